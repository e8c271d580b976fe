"""The peer on human judgements: a cumulative logistic model, linear in the states, with no negative weight."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit


def ordinal_regression(states: np.ndarray, levels: np.ndarray, n_levels: int, asked: np.ndarray) -> np.ndarray:
    """[vector, level]: the chances at the asked vectors, by maximum likelihood with a slight ridge."""
    n = states.shape[1]
    centre = states.mean(axis=0)

    def chances(theta, x):
        at_least = expit(((x - centre) @ theta[:n])[:, None] - np.cumsum(theta[n:]))
        return -np.diff(at_least, axis=1, prepend=1, append=0)

    def loss(theta):
        return -np.log(chances(theta, states)[np.arange(len(levels)), levels] + 1e-12).sum() + 0.01 * theta @ theta

    start = np.concatenate([np.full(n, 0.3), [1 - n_levels / 2], np.ones(n_levels - 2)])
    limits = [(0, None)] * n + [(None, None)] + [(0, None)] * (n_levels - 2)
    return chances(minimize(loss, start, bounds=limits).x, asked)
