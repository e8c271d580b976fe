"""The records that the page and the terminal read."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from fdtpipe.analysis.availability import Availability
from fdtpipe.analysis.importance import Importance
from fdtpipe.analysis.minimal_vectors import MinimalVectors
from fdtpipe.analysis.monotonicity import Monotonicity
from fdtpipe.analysis.over_time import OverTime
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.system import System
from fdtpipe.trust.records import Intervals, Trust


class InputHash(NamedTuple):
    file: str
    sha256: str


@dataclass(frozen=True)
class Provenance:
    """What it takes to reproduce a run or a study."""

    name: str
    versions: dict[str, str]
    config: dict[str, Any]  # As written, to be shown.
    input_hashes: list[InputHash]
    seed: int


@dataclass(frozen=True, eq=False)
class Subsystems:
    hierarchy: Hierarchy
    figures: pd.DataFrame  # Each one's state probabilities and improvement potential.


@dataclass(frozen=True, eq=False)
class Results:
    """All that the analysis of one system found."""

    system: System
    provenance: Provenance
    monotonicity: Monotonicity
    availability: Availability | None  # None without the components' probabilities.
    utility_is_given: bool
    importance: Importance
    cuts: MinimalVectors
    paths: MinimalVectors
    over_time: OverTime | None  # None if nothing changes with time.
    trust: Trust = field(default_factory=lambda: Trust(Intervals()))
    data_problems: list[str] | None = None  # None for a known structure function.
    warnings: list[str] = field(default_factory=list)  # Of all stages. They are added on saving.
    subsystems: Subsystems | None = None
    sampled_cases: int | None = None  # How many, if any figure is an estimate.

    @property
    def ranking(self) -> pd.DataFrame:
        """With the intervals, where there are any."""
        own, resampled = self.importance.ranking, self.trust.intervals.ranking
        return own if resampled is None else own.merge(resampled[["component", "low", "high", "first"]])
