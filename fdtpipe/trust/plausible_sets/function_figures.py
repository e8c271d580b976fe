"""The figures of functions drawn from the plausible set: over all state vectors, or over a sample of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdtpipe.analysis.availability import below
from fdtpipe.analysis.distribution import with_rare_states
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.models.coherent import draws
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.structure.evaluation import ByDiagram, Figures
from fdtpipe.system import all_vectors, count_vectors, has_state, random_vectors

MOST_LISTED = 2**16
_SAMPLED_CELLS = 3_000_000
_FEWEST_SAMPLED = 20
_MOST_SAMPLED = 2_000


def plausible_figures(
    plausible: Plausible, estimate: ByDiagram, count: int, rng: np.random.Generator
) -> Iterator[Figures]:
    quantified = estimate.quantified
    causes = estimate.graph.causes
    sizes = causes.system.sizes
    probe = _Listing.of(quantified) if count_vectors(sizes) <= MOST_LISTED else _Sample.of(quantified, rng)
    vectors = causes.acting(probe.vectors)
    margins = draws.margins(plausible.at_least(vectors))
    directions = draws.directions(causes.own.sizes, vectors)
    for lean in draws.leans(len(causes.own.sizes), count, rng):
        posterior = estimate.distribution.posterior
        p = posterior(rng) if posterior else quantified.p
        level_given = probe.level_given(draws.levels(margins, directions, lean), p, rng)
        level = np.maximum((p[:, :, None] * level_given).sum(axis=1).mean(axis=0), 0)
        short = below(level_given)
        net_fall = -np.diff(short, axis=1, prepend=short[:, :1]) * has_state(sizes)[:, :, None]
        birnbaum = np.clip(net_fall, 0, 1) if estimate.has_cheap_birnbaum else None
        yield Figures(p, level / level.sum(), net_fall, birnbaum, monotone=True)


@dataclass(frozen=True, eq=False)
class _Listing:
    estimate: Quantification
    vectors: np.ndarray
    weights: np.ndarray  # Under the estimate's own probabilities.

    @classmethod
    def of(cls, estimate: Quantification) -> "_Listing":
        vectors = all_vectors(estimate.diagram.sizes)
        return cls(estimate, vectors, _of_the_others(vectors, estimate.p))

    def level_given(self, levels: np.ndarray, p: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """[i, s, j]: Pr{phi(s_i, x) = j}, for the function that has these levels."""
        weights = self.weights if p is self.estimate.p else _of_the_others(self.vectors, p)
        return _tally(self.vectors.T, levels[None], weights, p.shape[1], self.estimate.logic.n_levels)


@dataclass(frozen=True, eq=False)
class _Sample:
    """Random vectors, each with every component in every state. They measure how a draw differs from the estimate."""

    estimate: Quantification
    drawn: np.ndarray
    chance: np.ndarray  # [i, drawn vector]: that of drawing its other components' states.
    vectors: np.ndarray  # By i, by s, then as drawn. The best state stands in for those that a component lacks.
    own_levels: np.ndarray

    @classmethod
    def of(cls, estimate: Quantification, rng: np.random.Generator) -> "_Sample":
        """Half of the vectors follow flatter probabilities, so that rare failures are met too."""
        sizes = estimate.diagram.sizes
        p = estimate.p
        flat = with_rare_states(p, sizes)
        half = int(np.clip(_SAMPLED_CELLS // (p.size * len(p)), _FEWEST_SAMPLED, _MOST_SAMPLED)) // 2
        drawn = np.concatenate([random_vectors(p, half, rng), random_vectors(flat, half, rng)])
        chance = half * (_of_the_others(drawn, p) + _of_the_others(drawn, flat))
        states = np.minimum(np.arange(p.shape[1]), sizes[:, None] - 1)
        vectors = np.tile(drawn, (*p.shape, 1, 1))
        for i in range(len(p)):
            vectors[i, :, :, i] = states[i, :, None]
        vectors = vectors.reshape(-1, len(p))
        return cls(estimate, drawn, chance, vectors, estimate.diagram.evaluate(vectors))

    def level_given(self, levels: np.ndarray, p: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """As for a listing. Each draw weighs the sample anew, so that the sample's own error widens the intervals."""
        exact = self.estimate if p is self.estimate.p else Quantification(self.estimate.logic, p)
        weights = _of_the_others(self.drawn, p) / self.chance * rng.exponential(size=len(self.drawn))
        weights = np.tile(weights, p.shape[1])
        cells = np.repeat(np.arange(p.shape[1]), len(self.drawn))[None]
        theirs, own = (
            _tally(cells, each.reshape(len(p), -1), weights, p.shape[1], exact.logic.n_levels)
            for each in (levels, self.own_levels)
        )
        return exact.level_given + (theirs - own)


def _of_the_others(vectors: np.ndarray, p: np.ndarray) -> np.ndarray:
    """[i, vector]: the probability of the states of all components but i."""
    each = p[np.arange(len(p)), vectors].T
    ones = np.ones((1, len(vectors)))
    before = np.cumprod(each[:-1], axis=0)
    after = np.cumprod(each[:0:-1], axis=0)[::-1]
    return np.vstack([ones, before]) * np.vstack([after, ones])


def _tally(states: np.ndarray, levels: np.ndarray, weights: np.ndarray, width: int, n_levels: int) -> np.ndarray:
    """[i, s, j]: the weight of the cases with state s and level j. The arguments are [i, case], or broadcast to it."""
    cells = (np.arange(len(weights))[:, None] * width + states) * n_levels + levels
    return np.bincount(cells.ravel(), weights.ravel(), len(weights) * width * n_levels).reshape(-1, width, n_levels)
