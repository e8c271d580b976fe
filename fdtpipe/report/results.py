"""The records that the page and the terminal read."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from fdtpipe.analysis.availability import Availability
from fdtpipe.analysis.causes import EVENT_STATES
from fdtpipe.analysis.importance import Importance
from fdtpipe.analysis.minimal_vectors import MinimalVectors
from fdtpipe.analysis.monotonicity import Monotonicity
from fdtpipe.analysis.over_time import OverTime
from fdtpipe.decision.records import Decision
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.repository.roles import Source
from fdtpipe.system import Component, System
from fdtpipe.trust.records import Intervals, Trust
from fdtpipe.trust.verdict import Verdict, judge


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


class Independence(NamedTuple):
    """What the common causes and the components' dependence change."""

    events: list[Component]  # The last components of the system, with any that act only through others.
    availability: list[float] | None  # As it would be without them.
    given: list[list[float]] | None  # The components' probabilities, before the events took their shares.
    parents: dict[str, str] | None = None  # Of the components that depend on others, by name.
    variants: list[list[float]] | None = None  # Their probabilities in each state of the parent, for the what-if.

    @property
    def in_words(self) -> str:
        has_groups = any(event.states == EVENT_STATES for event in self.events)
        causes = ["their common causes"] if has_groups else []
        return " and ".join(causes + (["the dependence that was given"] if self.parents else []))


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
    sources: list[Source] = field(default_factory=list)  # The tables of rows that were read.
    subsystems: Subsystems | None = None
    sampled_cases: int | None = None  # How many, if any figure is an estimate.
    independence: Independence | None = None
    utility: list[float] | None = None  # The worth of each level, which the gains go by. An older summary lacks it.
    concern: int | None = None  # Gains are the fall in the chance of this level or worse.
    worst_ranking: pd.DataFrame | None = None  # By the fall in the worst level's chance, if that has other leaders.
    decision: Decision | None = None

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.trust)

    @property
    def hierarchy(self) -> Hierarchy:
        return self.subsystems.hierarchy if self.subsystems else Hierarchy.of_one_table(self.own_system)

    @property
    def own_system(self) -> System:
        """As the rows and the model know it: without the events of common causes."""
        count = len(self.system.components) - len(self.independence.events if self.independence else ())
        return replace(self.system, components=self.system.components[:count])

    @property
    def ranking(self) -> pd.DataFrame:
        """With the intervals, where there are any."""
        own = self.importance.ranking
        resampled = self.trust.intervals.ranking
        return own if resampled is None else own.merge(resampled[["component", "low", "high", "first"]])
