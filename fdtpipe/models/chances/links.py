"""The scales on which the inputs' effects on a cumulative chance may add up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Curve = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Link:
    score: Curve  # Of a chance.
    chance: Curve  # Of a score.
    slope: Curve  # Of the score, at a chance.


def logit(chances: np.ndarray) -> np.ndarray:
    return np.log(chances) - np.log1p(-chances)


def expit(scores: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.maximum(scores, -700)))


def _probit(chances: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return ndtri(chances)


def _normal_below(scores: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    return ndtr(scores)


LINEAR = Link(lambda p: p, lambda score: score.clip(0, 1), np.ones_like)
LOGIT = Link(logit, expit, lambda p: 1 / (p * (1 - p)))
PROBIT = Link(_probit, _normal_below, lambda p: np.sqrt(2 * np.pi) * np.exp(_probit(p) ** 2 / 2))
NOISY_OR = Link(lambda p: -np.log1p(-p), lambda score: -np.expm1(-score.clip(0)), lambda p: 1 / (1 - p))
NOISY_AND = Link(np.log, lambda score: np.exp(score.clip(None, 0)), lambda p: 1 / p)
