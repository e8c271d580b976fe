"""How the answers of one table compare with one of them: by their levels, or by their odds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.availability import below

_OUT_OF_ORDER = 3.5  # A factor of the odds. One step on the page's scale is just less.
_FAR_APART = 10 - 1e-6
_RAREST = 1e-6  # The scale tells no smaller chance from "never".


class Compared(NamedTuple):
    """Masks of the answers."""

    better: np.ndarray
    worse: np.ndarray
    differs: np.ndarray  # By so much that it cannot be about the same situation.
    same: np.ndarray


Comparison = Callable[[int], Compared]  # Of all the answers, with the one at this index.


def is_sure(percents: np.ndarray | float, sure: float) -> np.ndarray:
    """Whether each belief reaches the share `sure`, with slack for rounding: 100 * 0.55 is above 55."""
    return np.asarray(percents >= 100 * sure - 1e-7)


def by_levels(percents: np.ndarray, sure: float) -> Comparison:
    """For beliefs [answer, level]."""
    low, high = _ranges(percents, sure)
    likeliest = percents == percents.max(axis=1, keepdims=True)

    def compared(k: int) -> Compared:
        agrees = (likeliest & likeliest[k]).any(axis=1)
        same = agrees & (low == low[k]) & (high == high[k])
        return Compared(better=low > high[k], worse=high < low[k], differs=~agrees, same=same)

    return compared


def by_odds(percents: np.ndarray) -> Comparison:
    """For chances [answer, state]. They are rough, so only a wide gap in the odds of a worse state counts."""
    short = np.clip(below(percents / 100)[:, 1:], _RAREST, 1 - _RAREST)
    odds = short / (1 - short)

    def compared(k: int) -> Compared:
        safer_by = (odds[k] / odds).max(axis=1)
        riskier_by = (odds / odds[k]).max(axis=1)
        return Compared(
            better=safer_by > _OUT_OF_ORDER,
            worse=riskier_by > _OUT_OF_ORDER,
            differs=np.maximum(safer_by, riskier_by) > _FAR_APART,
            same=(percents == percents[k]).all(axis=1),
        )

    return compared


def _ranges(percents: np.ndarray, sure: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest level that each answer allows. A sure one allows just its likeliest."""
    sure_levels = is_sure(percents, sure)
    allowed = np.where(sure_levels.any(axis=1, keepdims=True), sure_levels, percents > 0)
    least = allowed.argmax(axis=1)
    greatest = allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
    return least, greatest
