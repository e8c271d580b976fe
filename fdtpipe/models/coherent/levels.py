"""Beliefs about a level, as at_least[vector, j - 1] for phi >= j, or as chances[vector, level]."""

import numpy as np

from fdtpipe.analysis import availability

_EDGE = 1e-3


def chances_of(at_least: np.ndarray) -> np.ndarray:
    return np.maximum(-np.diff(at_least, axis=1, prepend=1, append=0), 0)


def at_least_of(chances: np.ndarray) -> np.ndarray:
    return availability.at_least(chances)[:, 1:]


def blind(n_levels: int) -> np.ndarray:
    """[1, j - 1]: the belief that all levels are equally likely."""
    return at_least_of(np.full((1, n_levels), 1 / n_levels))


def median(at_least: np.ndarray) -> np.ndarray:
    """Unlike the most likely level, this is monotone wherever the beliefs are."""
    return (at_least > 0.5).sum(axis=1)


def logistic(margin: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(margin / 2)


def sharpened(at_least: np.ndarray, power: float) -> np.ndarray:
    """With the odds raised to a power. The median stays, and no belief is quite certain."""
    held = np.clip(at_least, _EDGE / 10, 1 - _EDGE / 10)
    return np.clip(logistic(power * np.log(held / (1 - held))), _EDGE, 1 - _EDGE)


def within(at_least: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The beliefs made certain where the bounds are, and never quite certain elsewhere."""
    levels = np.arange(1, at_least.shape[1] + 1)
    return np.where(levels <= lower[:, None], 1, np.clip(at_least, 0.01, 0.99) * (levels <= upper[:, None]))


def led_by(chances: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The chances, changed as little as it takes for the given level of each vector to be the likeliest."""
    own = np.arange(len(levels)), levels
    top = (chances[own] + chances.max(axis=1)) / 2
    led = np.minimum(chances, top[:, None] * (1 - 4 * _EDGE))
    led[own] = top
    return led / led.sum(axis=1, keepdims=True)
