"""The true levels of the vectors that were judged, given a prior, the rows, and that the system is monotone."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent import consensus_kernels as kernels
from fdtpipe.models.coherent.levels import at_least_of, median
from fdtpipe.models.coherent.repair import consistent
from fdtpipe.models.dominance import Points, at_most_of, packed

_MOST_SAMPLED = 3_000  # Past this, the vectors that are least in doubt keep their first level.
_WARM_UP = 30
_SWEEPS = 120
_SPACING = 2  # Sweeps between draws.
_DRAWS_PER_HEAT = 25
_COOLING = np.linspace(0.2, 1, 20)  # Powers of the odds, for one sweep each.
_UNIT = 1000  # An anchor's belief is kept as a whole number of these parts.


def infer(
    sizes: np.ndarray, vectors: np.ndarray, prior: np.ndarray, log_likelihood: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """[vector, level]: the posterior by Gibbs sampling, from each vector's prior and the likelihood of its rows."""
    odds = odds_of(log_likelihood + np.log(prior + 1e-9))
    chain = Chain(sizes, vectors, prior, odds, rng)
    chain.chances(odds, _WARM_UP)
    return chain.chances(odds, _SWEEPS)


def odds_of(logs: np.ndarray) -> np.ndarray:
    """[vector, level]: the odds against each vector's likeliest level, from their logarithms. None is quite 0."""
    return np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -200))


class Chain:
    """A Markov chain over the monotone levels of distinct vectors."""

    def __init__(
        self, sizes: np.ndarray, vectors: np.ndarray, prior: np.ndarray, odds: np.ndarray, rng: np.random.Generator
    ):
        start = _monotone_start(sizes, vectors, prior, odds)
        each_level = np.arange(prior.shape[1])
        sureness = odds[np.arange(len(odds)), start.levels] / odds.sum(axis=1)
        sampled, fixed = np.split(np.argsort(sureness, kind="stable"), [_MOST_SAMPLED])
        chosen = vectors[sampled]
        self._rng = rng
        self._start = start.levels
        self._sampled = sampled
        self._levels = start.levels[sampled]
        self._allowed = np.ones((len(chosen), len(each_level)), bool)
        if len(fixed):
            rest = start.take(fixed)
            self._allowed &= rest.lower(chosen)[:, None] <= each_level
            self._allowed &= rest.upper(chosen)[:, None] >= each_level
        under = at_most_of(chosen, sizes) > np.eye(len(chosen), dtype=bool)  # [a, b]: whether a < b
        self._below = packed(under.T)
        self._above = packed(under)
        self._reached = packed(self._levels >= each_level[:, None])

    def chances(self, odds: np.ndarray, sweeps: int) -> np.ndarray:
        """[vector, level]: each level's share of the next so many sweeps."""
        chances = np.eye(odds.shape[1])[self._start]
        chances[self._sampled] = self._sweep(odds[self._sampled] * self._allowed, sweeps) / sweeps
        return chances

    def draws(self, odds: np.ndarray, count: int) -> np.ndarray:
        """[draw, vector]: levels from the posterior."""
        drawn = np.tile(self._start.astype(np.int16), (count, 1))
        own = odds[self._sampled] * self._allowed
        for number, levels in enumerate(drawn):
            if number % _DRAWS_PER_HEAT == 0:
                self.anneal(odds)
            self._sweep(own, _SPACING)
            levels[self._sampled] = self._levels
        return drawn

    def anneal(self, odds: np.ndarray) -> None:
        """Flatten the odds, and bring them back by degrees.

        Where repeated rows contradict each other, no single step leads from the one side to the other.
        """
        own = odds[self._sampled] * self._allowed
        for power in _COOLING:
            self._sweep(own**power, 1)

    def _sweep(self, odds: np.ndarray, count: int) -> np.ndarray:
        tally = np.zeros(odds.shape)
        uniforms = self._rng.random((count, len(odds)))
        kernels.sweep(self._below, self._above, odds, uniforms, self._levels, self._reached, tally)
        return tally


def _monotone_start(sizes: np.ndarray, vectors: np.ndarray, prior: np.ndarray, odds: np.ndarray) -> Points:
    """Each vector's likeliest level, with the cheapest changes that make them monotone."""
    likeliest = Points(sizes, prior.shape[1], vectors, odds.argmax(axis=1))
    lead = 0.1 - np.log(np.sort(odds, axis=1)[:, -2])
    kept = likeliest.take(consistent(likeliest, lead, median(at_least_of(prior))))
    return Points(sizes, prior.shape[1], vectors, kept.lower(vectors))


@dataclass(frozen=True, eq=False)
class Anchors:
    """Beliefs at the judged vectors. They bound the beliefs at all others, as flawless rows bound the levels."""

    each_level: list[Points]  # For each j, the belief in phi >= j in the place of a level.

    @classmethod
    def of(cls, sizes: np.ndarray, vectors: np.ndarray, at_least: np.ndarray) -> "Anchors":
        whole = np.round(_UNIT * at_least).astype(np.int64)
        return cls([Points(sizes, _UNIT + 1, vectors, column) for column in whole.T])

    def clip(self, at_least: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The beliefs, kept within the bounds that the anchors put on these vectors."""
        least = np.column_stack([points.lower(vectors) for points in self.each_level]) / np.float32(_UNIT)
        most = np.column_stack([points.upper(vectors) for points in self.each_level]) / np.float32(_UNIT)
        # Sampled anchors can cross. Then it matters which bound comes last, so both orders count.
        most_last = np.minimum(np.maximum(at_least, least), most)
        least_last = np.maximum(np.minimum(at_least, most), least)
        return (most_last + least_last) / 2
