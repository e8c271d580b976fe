"""Chances of each state, and chances of each state or worse. The step from one state to the next is a cut."""

import numpy as np

_ROUNDING = 1e-13


def to_cumulative(chances: np.ndarray) -> np.ndarray:
    """The chance [..., cut] of a state below each cut."""
    below = np.cumsum(chances, axis=-1)[..., :-1]
    return np.where(below > 1 - _ROUNDING, 1, below * (below > _ROUNDING))


def to_chances(cumulative: np.ndarray) -> np.ndarray:
    """The chances [..., state]. Cumulative chances that cross are put in order."""
    return np.diff(np.sort(cumulative, axis=-1), axis=-1, prepend=0, append=1)


def normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)
