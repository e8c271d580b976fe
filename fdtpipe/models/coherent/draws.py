"""Single functions from the plausible set.

A draw follows the model's beliefs, by a Gaussian copula with one overall factor and one for each component. It also
takes the true levels of the judged vectors anew, so any row may be a slip in it, each on its own.

A model errs in a pattern: it is too hopeful throughout, or it makes too much of a component. So a draw leans one
way overall, and one way with each component: those are its factors. At any one vector, the draws fall as the beliefs
there say.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from fdtpipe.models.coherent.levels import logistic
from fdtpipe.models.coherent.panel import Panel
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.dominance import SURE, Points, packed, thermometer, with_mirrors
from fdtpipe.models.error_rates import ErrorRates
from fdtpipe.models.exact import clear_points
from fdtpipe.repository.rows import Rows
from fdtpipe.system import all_vectors, count_vectors

_OVERALL = 0.17  # The variance of the overall lean. The components' leans have 1 between them.
_GRID = np.linspace(-5, 5, 401)
_BELOW = np.array([NormalDist().cdf(value) for value in _GRID])
_GUESS_STEEPNESS = 6.0
_LEAST_DOUBT = 0.05  # Of the model, where rows settle a level. Any less stands for slips, which are drawn apart.
_CELLS_AT_ONCE = 32_000_000
_MOST_KEPT = 4_096  # Up to so many vectors, the levels of all are worked out once.

Belief = Callable[[np.ndarray], np.ndarray]  # From vectors, at_least[vector, j - 1] among the modelled levels.


@dataclass(frozen=True, eq=False)
class Draws:
    """So many functions, which answer for any vectors."""

    sizes: np.ndarray
    unordered: tuple[int, ...]
    modelled: np.ndarray  # The system's levels that the draws can give. The fields below number them from 0.
    judged: np.ndarray  # Vectors, with their mirrors.
    judged_levels: np.ndarray  # [draw, judged vector]
    leans: np.ndarray
    belief: Belief

    @classmethod
    def of(cls, plausible: Plausible, error_rates: ErrorRates, count: int, rng: np.random.Generator) -> "Draws":
        judgements = plausible.noise.judgements
        rates = error_rates.of_rows(judgements.experts, judgements.exact, judgements.weights)
        noise = replace(plausible.noise, panel=Panel(rates, judgements.n_levels))
        judged, judged_levels = noise.drawn_levels(plausible.prior_of_readings(), count, rng)
        sizes = plausible.binding.sizes
        return cls(
            sizes=sizes,
            unordered=plausible.binding.unordered,
            modelled=plausible.modelled,
            judged=judged,
            judged_levels=judged_levels,
            leans=leans(len(sizes), count, rng),
            belief=lambda vectors: plausible.at_least(vectors)[:, plausible.modelled[1:] - 1],
        )

    @classmethod
    def guessed(cls, rows: Rows, count: int, rng: np.random.Generator) -> "Draws":
        """Without a model: the level rises with the mean state, within what the undisputed rows allow."""
        points = clear_points(rows, SURE)
        sound = points.take(~points.contradicted())
        cuts = np.arange(1, rows.n_levels) / rows.n_levels

        def guess(vectors: np.ndarray) -> np.ndarray:
            mean = (vectors / np.maximum(rows.sizes - 1, 1)).mean(axis=1, keepdims=True)
            return logistic(_GUESS_STEEPNESS * (mean - cuts))

        judged, _ = with_mirrors(sound.vectors, rows.sizes, rows.unordered)
        judged_levels = np.tile(sound.levels, (count, 1))
        drawn_leans = leans(len(rows.sizes), count, rng)
        return cls(rows.sizes, rows.unordered, np.arange(rows.n_levels), judged, judged_levels, drawn_leans, guess)

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        """[draw, vector]: each function's level."""
        if count_vectors(self.sizes) <= _MOST_KEPT:
            return self._table[:, np.ravel_multi_index(tuple(vectors.T), tuple(self.sizes))]
        n_pieces = 1 + len(vectors) * len(self.leans) * len(self.modelled) // _CELLS_AT_ONCE
        return np.hstack([self._levels(piece) for piece in np.array_split(vectors, n_pieces)])

    @cached_property
    def _table(self) -> np.ndarray:
        return self._levels(all_vectors(self.sizes))

    def _levels(self, vectors: np.ndarray) -> np.ndarray:
        mirrored, sizes = with_mirrors(vectors, self.sizes, self.unordered)
        top = len(self.modelled) - 1
        middle = np.sort(self.judged_levels, axis=0)[len(self.leans) // 2]
        usual = Points(sizes, top + 1, self.judged, middle.astype(np.int64))
        usual_lower = usual.lower(mirrored)
        usual_upper = usual.upper(mirrored)
        lower = _lower(sizes, top, self.judged, self.judged_levels, mirrored)
        upper = top - _lower(sizes, top, sizes - 1 - self.judged, top - self.judged_levels, sizes - 1 - mirrored)
        leaning = self.leans @ directions(self.sizes, vectors).T
        drawn = np.zeros(leaning.shape, np.int16)
        for level, belief in enumerate(self.belief(vectors).T, 1):
            is_held = level <= usual_lower
            is_barred = level > usual_upper
            is_sure = (is_held | is_barred) & (np.minimum(belief, 1 - belief) < _LEAST_DOUBT)
            reached = leaning < margins(np.where(is_sure, is_held, belief))
            # The model has learned from every row, so it cannot tell what would hold if one were a slip. In a draw
            # where it is, all that only that row had settled is a toss-up.
            is_freed = (is_held & (lower < level)) | (is_barred & (upper >= level))
            reached = np.where(is_freed, leaning < 0, reached)
            reached |= ~is_held & (lower >= level)
            reached &= is_barred | (upper >= level)
            drawn += reached
        return self.modelled.astype(np.int16)[drawn]


def _lower(sizes: np.ndarray, top: int, judged: np.ndarray, drawn: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """[draw, vector]: the greatest of the drawn[draw, judged vector] levels at or below each vector."""
    least = drawn.min(axis=0)
    in_all = Points(sizes, top + 1, judged, least.astype(np.int64)).lower(vectors)
    # Few judged vectors vary, so each of those is taken in turn, with the draws as bits.
    varying = np.flatnonzero(least < drawn.max(axis=0))
    lacks = ~packed(thermometer(vectors, sizes))
    needs = packed(thermometer(judged[varying], sizes))
    gives = packed(drawn[:, varying].T[:, None] >= np.arange(1, top + 1)[:, None])  # [varying, j - 1, word]
    reached = np.zeros((len(vectors), *gives.shape[1:]), np.int64)
    for own_needs, own_gives in zip(needs, gives):
        reached[~(lacks & own_needs).any(axis=1)] |= own_gives
    bits = np.unpackbits(reached.view(np.uint8), axis=2, count=len(drawn), bitorder="little")
    return np.maximum(bits.sum(axis=1, dtype=np.int16).T, in_all.astype(np.int16))


def margins(at_least: np.ndarray) -> np.ndarray:
    """How far a draw must lean, in standard deviations, to lose each level."""
    return np.interp(at_least, _BELOW, _GRID, left=-np.inf, right=np.inf).astype(np.float32)


def directions(sizes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """[vector, lean]: the factor loadings, which tell how each lean acts on each vector. A row has length 1."""
    middle = (sizes - 1) / 2
    centred = (vectors - middle) / np.maximum(middle, 0.5)
    loadings = np.column_stack([np.ones(len(vectors)), centred])
    loadings *= np.sqrt([_OVERALL, *np.full(len(sizes), 1 / len(sizes))])
    return (loadings / np.linalg.norm(loadings, axis=1, keepdims=True)).astype(np.float32)


def leans(n_components: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """[draw, lean]: standard normal factors. They come in antithetic pairs, which steadies the intervals."""
    half = rng.standard_normal(((count + 1) // 2, n_components + 1), np.float32)
    return np.concatenate([half, -half])[:count]
