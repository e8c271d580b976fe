"""What the questions are for, where that is not the chance of every level."""

from typing import NamedTuple

import numpy as np

_MARGIN = 0.02  # Of the greater gain: a difference between two plans that is too small to matter.


class Contest(NamedTuple):
    """Two plans that are a toss-up."""

    p: np.ndarray  # [plan, input, state]
    heights: np.ndarray  # The worth of each level, in units of the least difference between the plans that matters.

    @classmethod
    def of(cls, p: np.ndarray, utility: np.ndarray, gain: float) -> "Contest":
        return cls(p, utility / (_MARGIN * gain))


class Focus(NamedTuple):
    concern: int | None = None  # Only the chance of this level or worse counts.
    contest: Contest | None = None  # Only which of these is the better.


EVERYTHING = Focus()
