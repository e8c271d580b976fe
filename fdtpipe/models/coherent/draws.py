"""Single functions from the plausible set, by a Gaussian copula with one overall factor and one for each component.

A model errs in a pattern: it is too hopeful throughout, or it makes too much of a component. So a draw leans one
way overall, and one way with each component: those are its factors. At any one vector, the draws fall as the beliefs
there say.
"""

from statistics import NormalDist

import numpy as np

_OVERALL = 0.17  # The variance of the overall lean. The components' leans have 1 between them.
_GRID = np.linspace(-5, 5, 401)
_BELOW = np.array([NormalDist().cdf(value) for value in _GRID])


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


def levels(margins: np.ndarray, directions: np.ndarray, lean: np.ndarray) -> np.ndarray:
    """One draw's level at each vector."""
    return ((directions @ lean)[:, None] < margins).sum(axis=1)
