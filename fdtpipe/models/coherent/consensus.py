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
_UNIT = 1000  # An anchor's belief is kept as a whole number of these parts.


def infer(
    sizes: np.ndarray, vectors: np.ndarray, prior: np.ndarray, log_likelihood: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """[vector, level]: the posterior by Gibbs sampling, from each vector's prior and the likelihood of its rows."""
    logs = log_likelihood + np.log(prior + 1e-9)
    odds = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -200))
    start = _monotone_start(sizes, vectors, prior, odds)
    each_level = np.arange(prior.shape[1])
    chances = np.eye(len(each_level))[start.levels]

    sureness = (odds * chances).sum(axis=1) / odds.sum(axis=1)
    sampled, fixed = np.split(np.argsort(sureness, kind="stable"), [_MOST_SAMPLED])
    chosen = vectors[sampled]
    levels = start.levels[sampled]
    odds = odds[sampled]
    if len(fixed):
        rest = start.take(fixed)
        odds *= rest.lower(chosen)[:, None] <= each_level
        odds *= rest.upper(chosen)[:, None] >= each_level

    under = at_most_of(chosen, sizes) > np.eye(len(chosen), dtype=bool)  # [a, b]: whether a < b
    below = packed(under.T)
    above = packed(under)
    reached = packed(levels >= each_level[:, None])
    for count in (_WARM_UP, _SWEEPS):
        tally = np.zeros(odds.shape)
        uniforms = rng.random((count, len(levels)))
        kernels.sweep(below, above, odds, uniforms, levels, reached, tally)
    chances[sampled] = tally / _SWEEPS
    return chances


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
