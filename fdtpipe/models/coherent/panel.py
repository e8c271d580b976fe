"""How each expert errs: a mixture of six kinds of response, whose rates are learned with a Dirichlet prior."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fdtpipe.models.coherent.judgements import Judgements, sums

# The kinds of response: the true level, a near miss, a far one, any level, one too high and one too low.
RIGHT, NEAR, FAR, RANDOM, HIGH, LOW = range(6)
_PRIOR = np.array([7.0, 0.4, 0.05, 0.02, 0.1, 0.1])  # The panel starts as if it had given each this often.
_LIKE_THE_PANEL = 5.0  # An expert starts as if this many rows had shown the panel's rates.
_FAR_FALL = 0.4  # Each further level is this much less likely.
_STEPS = 25


@dataclass(frozen=True, eq=False)
class Panel:
    """error_rates[row, kind] is the chance that the row's expert gives that kind of response, the right one included.

    A row's rates are learned from the other rows, so that no row vouches for itself.
    """

    error_rates: np.ndarray
    n_levels: int

    @classmethod
    def alike(cls, judgements: Judgements, rate: float) -> "Panel":
        """Experts who all err at this rate."""
        rates = first_error_rates(judgements.experts, rate)
        return cls(but_for_exact(rates, judgements.exact), judgements.n_levels)

    def likelihood(self, judgements: Judgements) -> np.ndarray:
        """[row, level]: the chance of the row's outcome, if that is the true level."""
        return likelihood(self.error_rates, judgements.outcomes)

    def refitted(self, judgements: Judgements, beliefs: np.ndarray) -> "Panel":
        """The panel that best explains the rows. beliefs[row, true level] must not rest on the row itself."""
        by_kind = chances_by_kind(beliefs, judgements.outcomes)
        weights = judgements.weights * ~judgements.exact
        error_rates = _best_error_rates(self.error_rates, by_kind, weights, judgements.experts)
        return replace(self, error_rates=but_for_exact(error_rates, judgements.exact))

    def confusion(self, judgements: Judgements) -> np.ndarray:
        """[true level, level given], for an expert drawn in proportion to the rows."""
        mean_rates = np.average(self.error_rates, axis=0, weights=judgements.weights)
        return np.tensordot(mean_rates, _confusions(self.n_levels), 1)

    def error_rate(self, judgements: Judgements) -> float:
        """How often the median row's expert is wrong. So a few poor experts do not discredit the others."""
        right_by_kind = _confusions(self.n_levels).diagonal(axis1=1, axis2=2).mean(axis=1)
        wrong = 1 - self.error_rates @ right_by_kind
        return float(np.quantile(wrong, 0.5, weights=judgements.weights, method="inverted_cdf"))

    def would_say(self, rows: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """[case, level given]: its chance, for a row's expert and a true level in each case."""
        chances = np.zeros((len(rows), self.n_levels))
        for kind, confusion in enumerate(_confusions(self.n_levels)):
            chances += self.error_rates[rows, kind, None] * confusion[levels]
        return chances


def first_error_rates(experts: np.ndarray, rate: float) -> np.ndarray:
    """[row, kind]: the rates of experts who err this often in all, with the kinds of error as in the prior."""
    errors = _prior(experts)
    errors[RIGHT] = 0
    rates = rate * errors / errors.sum()
    rates[RIGHT] = 1 - rate
    return np.tile(rates, (len(experts), 1))


def but_for_exact(error_rates: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """The rates[row, kind], with those of the exact rows always right."""
    return np.where(exact[:, None], np.arange(error_rates.shape[1]) == RIGHT, error_rates)


def likelihood(error_rates: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """[row, level]: the chance of the row's outcome, if that is the true level."""
    chances = np.zeros(outcomes.shape)
    for kind, confusion in enumerate(_confusions(outcomes.shape[1])):
        chances += error_rates[:, [kind]] * (outcomes @ confusion.T)
    return chances


def chances_by_kind(beliefs: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """[row, kind]: the chance of the row's outcome, if its expert gave that kind of response."""
    confusions = _confusions(outcomes.shape[1])
    return np.column_stack([((beliefs @ confusion) * outcomes).sum(axis=1) for confusion in confusions])


def _best_error_rates(rates: np.ndarray, by_kind: np.ndarray, weights: np.ndarray, experts: np.ndarray) -> np.ndarray:
    """The rates[row, kind] that best explain the other rows, by expectation maximisation from the given ones."""
    prior = _prior(experts)
    weights = weights[:, None]
    for _ in range(_STEPS):
        responsibility = rates * by_kind + 1e-300
        responsibility /= responsibility.sum(axis=1, keepdims=True)
        counts = sums(experts, weights * responsibility, experts.max() + 1)
        own_row = np.minimum(weights, 1) * responsibility
        of_panel = np.maximum(counts.sum(axis=0) - own_row, 0) + prior
        of_expert = np.maximum(counts[experts] - own_row, 0)
        rates = of_expert + _LIKE_THE_PANEL * of_panel / of_panel.sum(axis=1, keepdims=True)
        rates /= rates.sum(axis=1, keepdims=True)
    return rates


def _prior(experts: np.ndarray) -> np.ndarray:
    """The prior's counts. A lone expert has no bias, since there is nobody to compare with."""
    counts = _PRIOR.copy()
    if (experts == experts[0]).all():
        counts[[HIGH, LOW]] = 0
    return counts


@cache
def _confusions(n_levels: int) -> np.ndarray:
    """[kind, true level, level given]: the confusion matrix of each kind of response."""
    levels = np.arange(n_levels)
    distance = np.abs(levels - levels[:, None])
    odds = np.zeros((len(_PRIOR), n_levels, n_levels))
    odds[RIGHT] = distance == 0
    odds[NEAR] = distance == 1
    odds[RANDOM] = 1
    odds[FAR] = (distance > 0) * _FAR_FALL**distance
    odds[HIGH, levels, np.minimum(levels + 1, n_levels - 1)] = 1
    odds[LOW, levels, np.maximum(levels - 1, 0)] = 1
    return odds / odds.sum(axis=2, keepdims=True)
