"""Probabilities that are not known exactly: from counts of what was seen, or from ranges that someone gave."""

from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Protocol

import numpy as np

from fdtpipe.errors import InputError, listed, quoted

_JEFFREYS = 0.5  # The prior count of each state.
_REACH = NormalDist().inv_cdf(0.95)  # A range holds 90%, so each end is this many standard deviations out.
_GRID = np.linspace(-12, 12, 2401)  # In standard deviations.
_MOST_OVERFLOW = 0.1  # The chance that the ranged states take more than all, which is then drawn anew.
_TRIALS = 4_000


class Vague(Protocol):
    """What is known of one component's probabilities."""

    @property
    def estimate(self) -> np.ndarray: ...

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Probabilities that could be the true ones."""


class Counts:
    """How often each state was seen. They give a Dirichlet posterior."""

    def __init__(self, counts: Sequence[float], states: Sequence[str]):
        if len(counts) != len(states) or not 0 < sum(counts) < 1e300:
            raise InputError(f"counts must be {len(states)} numbers, one per state, and not all 0.")
        self._counts = np.array(counts)
        self.estimate = self._counts / sum(counts)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return rng.dirichlet(self._counts + _JEFFREYS)


class Ranges:
    """For every state but one, two ends between which its probability is 90% sure to lie.

    Its log odds are normal, so a small probability is lognormal, as is usual in risk assessment. The estimate is the
    mean, since a system's chances are linear in each component's, and so come out as their own means.
    """

    def __init__(self, ranges: Mapping[str, Sequence[float]], states: Sequence[str]):
        _check_ranges(ranges, states)
        self._is_ranged = np.array([state in ranges for state in states])
        ends = np.array([ranges[state] for state in states if state in ranges])
        low, high = np.log(ends / (1 - ends)).T
        self._middle = (low + high) / 2
        self._spread = (high - low) / (2 * _REACH)

        means = np.average(self._chances(_GRID[:, None]), axis=0, weights=np.exp(-(_GRID**2) / 2))
        trials = self._chances(np.random.default_rng(0).standard_normal((_TRIALS, len(ends))))
        if means.sum() >= 1 or (trials.sum(axis=1) > 1).mean() > _MOST_OVERFLOW:
            rest = states[int(self._is_ranged.argmin())]
            raise InputError(
                f"the ranges often add up to more than 1, and leave nothing for {quoted(rest)}. "
                "Narrow them, or let the commonest state take the rest."
            )
        self.estimate = self._with_rest(means)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        while True:
            chances = self._chances(rng.standard_normal(len(self._middle)))
            if chances.sum() <= 1:
                return self._with_rest(chances)

    def _chances(self, normals: np.ndarray) -> np.ndarray:
        log_odds = self._middle + self._spread * normals
        return np.exp(-np.logaddexp(0, -log_odds))

    def _with_rest(self, chances: np.ndarray) -> np.ndarray:
        p = np.full(len(self._is_ranged), 1 - chances.sum())
        p[self._is_ranged] = chances
        return p


def _check_ranges(ranges: Mapping[str, Sequence[float]], states: Sequence[str]) -> None:
    for state, ends in ranges.items():
        if state not in states:
            raise InputError(f"ranges: {quoted(state)} is none of its states, {listed(states)}.")
        if len(ends) != 2 or not 0 < ends[0] <= ends[1] < 1:
            raise InputError(
                f"ranges: that of {quoted(state)} must be [low, high], both above 0 and below 1, not {list(ends)}. "
                "For an end of 0, give the least that you could believe, such as 1e-6."
            )
    if len(ranges) != len(states) - 1:
        raise InputError(f"ranges: give one for every state but one, which takes the rest. It has {listed(states)}.")
