"""How much each state vector matters, in a system that is one table."""

import numpy as np

from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.coherent.draws import Draws
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.system import all_vectors, count_vectors
from fdtpipe.trust.focus import Focus
from fdtpipe.trust.plausible_sets.cell_importance import CellImportance, stakes_of_levels
from fdtpipe.trust.tolerance import Tolerance

_MOST_LISTED = 2**18  # A system with more state vectors is sampled.
_SAMPLE = 4_000
_PROBES = 1_000  # The likeliest vectors, which tell roughly how rare each level is.


def vector_importance(
    draws: Draws, n_levels: int, distribution: Distribution, focus: Focus, rng: np.random.Generator
) -> CellImportance:
    vectors = _candidates(distribution, rng)
    logs = distribution.log_probabilities(vectors)
    probability = _shares(logs)
    probes = np.argsort(-logs - rng.gumbel(size=len(logs)))[:_PROBES]  # As if drawn one by one.
    levels = draws.levels(vectors[probes])
    weights = np.broadcast_to(probability[probes], levels.shape)
    chances = np.bincount(levels.ravel(), weights.ravel(), n_levels) / weights.sum()
    decides = np.broadcast_to(probability[:, None], (len(vectors), n_levels - 1))
    stakes = decides * stakes_of_levels(at_least(chances)[1:], Tolerance.of(False, focus.concern))
    if focus.contest:  # A vector counts for how much likelier it is under one plan than under the other.
        first, second = (
            _shares(Distribution(distribution.causes, p).log_probabilities(vectors)) for p in focus.contest.p
        )
        stakes = np.outer(np.abs(first - second), np.abs(np.diff(focus.contest.heights)))
    return CellImportance(vectors, probability, decides, stakes)


def _shares(logs: np.ndarray) -> np.ndarray:
    shares = np.exp(logs - logs.max()) + 1e-12
    return shares / shares.sum()


def _candidates(distribution: Distribution, rng: np.random.Generator) -> np.ndarray:
    """All the vectors, or a sample. Half of it is drawn with flatter probabilities, to reach beyond the settled."""
    sizes = distribution.causes.own.sizes
    if count_vectors(sizes) <= _MOST_LISTED:
        return all_vectors(sizes)
    drawn = np.concatenate([distribution.flattened(power).sample(_SAMPLE, rng) for power in (1, 1, 0.5, 0)])
    first, _ = distinct_rows(drawn)
    return drawn[first]
