"""What the runner needs from a kind of study."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from fdtpipe.report.wording import Sheet


class Piece(NamedTuple):
    """A piece of work, which gives the same rows of numbers whenever and wherever it runs."""

    key: str
    trials: int
    function: Callable[..., np.ndarray]
    arguments: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Conclusions:
    tables: dict[str, pd.DataFrame]  # By file name.
    curves: pd.DataFrame  # For plot_errors.
    caption: str
    findings: list[str]
    sheets: dict[str, Sheet]  # By title.


class Study(Protocol):
    @property
    def in_threads(self) -> bool:
        """Whether the work is nearly all compiled, so that threads serve and no process need start."""

    def pieces(self) -> Iterator[Piece]: ...

    def conclusions(self, rows_of: Callable[[str], np.ndarray]) -> Conclusions:
        """What the study found. `rows_of` gives a piece's rows by its key."""


def mean_with_interval(values: np.ndarray, most: float = 1.0) -> tuple[float, float, float]:
    """The mean, and its 95% interval by Student's t. One value gives no interval but the whole range."""
    from scipy.special import stdtrit

    mean = float(values.mean())
    if len(values) < 2:
        return mean, 0.0, most
    quantile = stdtrit(len(values) - 1, 0.975)
    half_width = float(quantile * values.std(ddof=1) / np.sqrt(len(values)))
    low = max(mean - half_width, 0.0)
    high = min(mean + half_width, most)
    return mean, low, high


def is_checkpoint(questions: int) -> bool:
    """Whether an interview measures its error after so many questions."""
    if questions <= 50:
        return questions % 5 == 0
    if questions <= 200:
        return questions % 10 == 0
    return questions % 100 == 0
