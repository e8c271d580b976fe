"""The figures of functions drawn from the plausible set: over all state vectors, or over a sample of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdtpipe.analysis.availability import below
from fdtpipe.analysis.distribution import with_rare_states
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.models.coherent.draws import Draws
from fdtpipe.structure.evaluation import ByDiagram, Figures
from fdtpipe.system import all_vectors, count_vectors, has_state, random_vectors

MOST_LISTED = 2**16  # A system with more state vectors is sampled.
_SAMPLED_CELLS = 3_000_000  # States in the whole sample, once each component is put in every state.
_FEWEST_SAMPLED = 20
_MOST_SAMPLED = 2_000


def plausible_figures(draws: Draws, estimate: ByDiagram, rng: np.random.Generator) -> Iterator[Figures]:
    """The figures of each function, under its own draw of any probabilities that are uncertain."""
    quantified = estimate.quantified
    causes = estimate.graph.causes
    sizes = causes.inputs.sizes
    probe = _Listing.of(quantified) if count_vectors(sizes) <= MOST_LISTED else _Sample.of(quantified, rng)
    for levels in draws.levels(causes.acting(probe.vectors)):
        posterior = estimate.distribution.posterior
        p = posterior(rng) if posterior else quantified.p
        level_given = probe.level_given(levels, p, rng)
        by_component = (p[:, :, None] * level_given).sum(axis=1)  # Each gives an estimate of the levels' chances.
        level = np.maximum(by_component.mean(axis=0), 0)
        below_given = below(level_given)
        net_fall = -np.diff(below_given, axis=1, prepend=below_given[:, :1]) * has_state(sizes)[:, :, None]
        birnbaum = np.clip(net_fall, 0, 1) if estimate.has_cheap_birnbaum else None
        yield Figures(p, level / level.sum(), net_fall, birnbaum, monotone=True)


@dataclass(frozen=True, eq=False)
class _Listing:
    """All the state vectors, which give a draw's figures exactly."""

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
    estimated_levels: np.ndarray  # Of those vectors.

    @classmethod
    def of(cls, estimate: Quantification, rng: np.random.Generator) -> "_Sample":
        """Draw the sample. Half of it follows flatter probabilities, so that rare failures are met too."""
        sizes = estimate.diagram.sizes
        p = estimate.p
        flat = with_rare_states(p, sizes)
        affordable = _SAMPLED_CELLS // (p.size * len(p))
        half = int(np.clip(affordable, _FEWEST_SAMPLED, _MOST_SAMPLED)) // 2
        drawn = np.concatenate([random_vectors(p, half, rng), random_vectors(flat, half, rng)])
        chance = half * (_of_the_others(drawn, p) + _of_the_others(drawn, flat))
        states = np.minimum(np.arange(p.shape[1]), sizes[:, None] - 1)
        vectors = np.tile(drawn, (*p.shape, 1, 1))
        for i in range(len(p)):
            vectors[i, :, :, i] = states[i, :, None]
        vectors = vectors.reshape(-1, len(p))
        return cls(estimate, drawn, chance, vectors, estimate.diagram.evaluate(vectors))

    def level_given(self, levels: np.ndarray, p: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """[i, s, j]: an estimate of Pr{phi(s_i, x) = j}, for the function that has these levels.

        Each draw weighs the sample anew, so that the sample's own error widens the intervals.
        """
        exact = self.estimate if p is self.estimate.p else Quantification(self.estimate.logic, p)
        width = p.shape[1]
        n_levels = exact.logic.n_levels
        weights = _of_the_others(self.drawn, p) / self.chance * rng.exponential(size=len(self.drawn))
        weights = np.tile(weights, width)
        states = np.repeat(np.arange(width), len(self.drawn))[None]
        of_draw = _tally(states, levels.reshape(len(p), -1), weights, width, n_levels)
        of_estimate = _tally(states, self.estimated_levels.reshape(len(p), -1), weights, width, n_levels)
        return exact.level_given + (of_draw - of_estimate)


def _of_the_others(vectors: np.ndarray, p: np.ndarray) -> np.ndarray:
    """[i, vector]: the probability of the states of all components but i."""
    each = p[np.arange(len(p)), vectors].T
    ones = np.ones((1, len(vectors)))
    before = np.cumprod(each[:-1], axis=0)
    after = np.cumprod(each[:0:-1], axis=0)[::-1]
    return np.vstack([ones, before]) * np.vstack([after, ones])


def _tally(states: np.ndarray, levels: np.ndarray, weights: np.ndarray, width: int, n_levels: int) -> np.ndarray:
    """[i, s, j]: the weight of the cases with state s and level j. The arguments are [i, case], or broadcast to it."""
    n = len(weights)
    cells = (np.arange(n)[:, None] * width + states) * n_levels + levels
    sums = np.bincount(cells.ravel(), weights.ravel(), n * width * n_levels)
    return sums.reshape(-1, width, n_levels)
