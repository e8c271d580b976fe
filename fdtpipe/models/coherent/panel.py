"""How each expert errs."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fdtpipe.models.coherent.judgements import Judgements, sums

RIGHT, NEAR, FAR, RANDOM, HIGH, LOW = range(6)  # What an expert may do with the true level.
_PRIOR = np.array([7.0, 0.4, 0.05, 0.02, 0.1, 0.1])  # The panel starts as if it had done each this often.
_LIKE_THE_PANEL = 5.0  # An expert starts as if this many rows had shown the panel's habits.
_FAR_FALL = 0.4  # Each further level is this much less likely.
_STEPS = 25


@dataclass(frozen=True, eq=False)
class Panel:
    """habits[row] are its expert's chances of the true level, a near miss, a far one, any level, one up and one down.

    They are learned from the other rows, so that no row vouches for itself.
    """

    habits: np.ndarray
    n_levels: int

    @classmethod
    def erring(cls, judgements: Judgements, rate: float) -> "Panel":
        """Experts who are all alike. A lone expert has no bias, since there is nobody to compare with."""
        return cls(first_habits(judgements.experts, rate), judgements.n_levels)

    def likelihood(self, judgements: Judgements) -> np.ndarray:
        """[row, level]: the chance of the row's outcome, if that is the true level."""
        return likelihood(self.habits, judgements.outcomes)

    def refitted(self, judgements: Judgements, beliefs: np.ndarray) -> "Panel":
        """beliefs[row, level] are about the true level, and must not rest on the row itself."""
        chances = fits(beliefs, judgements.outcomes)
        return replace(self, habits=best_habits(self.habits, chances, judgements.weights, judgements.experts))

    def confusion(self, judgements: Judgements) -> np.ndarray:
        """[true level, level given], for an expert drawn in proportion to the rows."""
        habits = np.average(self.habits, axis=0, weights=judgements.weights)
        return np.tensordot(habits, self._moves, 1)

    def error_rate(self, judgements: Judgements) -> float:
        """That of the median row's expert, so that a few poor experts do not discredit the others."""
        rates = 1 - self.habits @ self._moves.diagonal(axis1=1, axis2=2).mean(axis=1)
        return float(np.quantile(rates, 0.5, weights=judgements.weights, method="inverted_cdf"))

    def would_say(self, rows: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """[case, level given], for a row's expert and a true level in each case."""
        return np.asarray(sum(self.habits[rows, k, None] * move[levels] for k, move in enumerate(self._moves)))

    @property
    def _moves(self) -> np.ndarray:
        return _moves(self.n_levels)


def first_habits(experts: np.ndarray, rate: float) -> np.ndarray:
    errors = _allowed(experts) * _PRIOR * (np.arange(len(_PRIOR)) != RIGHT)
    habits = rate * errors / errors.sum()
    habits[RIGHT] = 1 - rate
    return np.tile(habits, (len(experts), 1))


def likelihood(habits: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    return np.asarray(sum(habits[:, [k]] * (outcomes @ move.T) for k, move in enumerate(_moves(outcomes.shape[1]))))


def fits(beliefs: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """[row, habit]: the chance of the row's outcome, if its expert did that."""
    return np.column_stack([((beliefs @ move) * outcomes).sum(axis=1) for move in _moves(outcomes.shape[1])])


def best_habits(habits: np.ndarray, fits: np.ndarray, weights: np.ndarray, experts: np.ndarray) -> np.ndarray:
    """Those that best explain the rows, by expectation maximisation from the given ones."""
    prior = _PRIOR * _allowed(experts)
    weights = weights[:, None]
    for _ in range(_STEPS):
        credit = habits * fits + 1e-300
        credit /= credit.sum(axis=1, keepdims=True)
        counts = sums(experts, weights * credit, experts.max() + 1)
        own = np.minimum(weights, 1) * credit
        usual = np.maximum(counts.sum(axis=0) - own, 0) + prior
        habits = np.maximum(counts[experts] - own, 0) + _LIKE_THE_PANEL * usual / usual.sum(axis=1, keepdims=True)
        habits /= habits.sum(axis=1, keepdims=True)
    return habits


def _allowed(experts: np.ndarray) -> np.ndarray:
    return (np.arange(len(_PRIOR)) < HIGH) | (experts != experts[0]).any()


@cache
def _moves(n_levels: int) -> np.ndarray:
    """[habit, true level, level given]."""
    levels = np.arange(n_levels)
    distance = np.abs(levels - levels[:, None])
    moves = np.zeros((len(_PRIOR), n_levels, n_levels))
    moves[RIGHT] = distance == 0
    moves[NEAR] = distance == 1
    moves[RANDOM] = 1
    moves[FAR] = (distance > 0) * _FAR_FALL**distance
    moves[HIGH, levels, np.minimum(levels + 1, n_levels - 1)] = 1
    moves[LOW, levels, np.maximum(levels - 1, 0)] = 1
    return moves / moves.sum(axis=2, keepdims=True)
