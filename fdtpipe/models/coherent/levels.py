"""Beliefs about a level, as at_least[vector, j - 1] for phi >= j, or as chances[vector, level]."""

import numpy as np

from fdtpipe.analysis import availability

_EDGE = 1e-3  # A belief that is not certain stays this far from 0 and 1.


def chances_of(at_least: np.ndarray) -> np.ndarray:
    """[vector, level]: the chance of each level."""
    return np.maximum(-np.diff(at_least, axis=1, prepend=1, append=0), 0)


def at_least_of(chances: np.ndarray) -> np.ndarray:
    """[vector, j - 1]: the chance of level j or a higher one."""
    return availability.at_least(chances)[:, 1:]


def uniform_belief(n_levels: int) -> np.ndarray:
    """[1, j - 1]: the belief that all levels are equally likely."""
    return at_least_of(np.full((1, n_levels), 1 / n_levels))


def median(at_least: np.ndarray) -> np.ndarray:
    """Each vector's median level. Unlike its likeliest level, that is monotone wherever the beliefs are."""
    return (at_least > 0.5).sum(axis=1)


def lead_of_best(scores: np.ndarray) -> np.ndarray:
    """By how much each vector's best level beats its second best, from scores[vector, level]."""
    ranked = np.sort(scores, axis=1)
    return ranked[:, -1] - ranked[:, -2]


def logistic(margin: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(margin / 2)


def never_certain(at_least: np.ndarray) -> np.ndarray:
    """The beliefs, kept a little way from 0 and 1."""
    return np.clip(at_least, _EDGE, 1 - _EDGE)


def sharpened(at_least: np.ndarray, power: float) -> np.ndarray:
    """The beliefs with their odds raised to a power. The median stays, and no belief is quite certain."""
    clipped = np.clip(at_least, _EDGE / 10, 1 - _EDGE / 10)
    log_odds = np.log(clipped / (1 - clipped))
    return never_certain(logistic(power * log_odds))


def within(at_least: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The beliefs made certain where the bounds are, and never quite certain elsewhere."""
    levels = np.arange(1, at_least.shape[1] + 1)
    surely_reached = levels <= lower[:, None]
    possible = levels <= upper[:, None]
    return np.where(surely_reached, 1, np.clip(at_least, 0.01, 0.99) * possible)


def led_by(chances: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The chances, changed as little as it takes for the given level of each vector to be the likeliest."""
    own = np.arange(len(levels)), levels
    top = (chances[own] + chances.max(axis=1)) / 2
    led = np.minimum(chances, top[:, None] * (1 - 4 * _EDGE))
    led[own] = top
    return led / led.sum(axis=1, keepdims=True)
