"""Random tables of measurements with a rare class, to tune and test the estimators on.

Seeds below 100 were used for tuning. Figures are reported on seeds from 1000.
"""

import numpy as np
from sklearn.datasets import make_classification

ROWS = 1000


def tails(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """It fails when one measurement is very low, or two others are both low. Three more play no part."""
    rng = np.random.default_rng(seed)
    x = rng.random((ROWS, 6))
    alone, first, second = rng.uniform([0.02, 0.1, 0.1], [0.08, 0.35, 0.35])
    return np.exp(3 * x), ~((x[:, 0] < alone) | ((x[:, 1] < first) & (x[:, 2] < second))) * 1


def margin(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """It fails in the lowest 5% to 15% of a weighted sum, with noise."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(ROWS, 6))
    score = x @ rng.dirichlet(np.ones(6)) + rng.normal(0, 0.08, ROWS)
    return x, (score > np.quantile(score, rng.uniform(0.05, 0.15))) * 1


def grades(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Three levels, of about 5%, 20% and 75%, from two parallel pairs in series. One label in fifty is random."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(ROWS, 5))
    score = np.minimum(x[:, :2].max(axis=1), x[:, 2:4].max(axis=1))
    levels = np.digitize(score, np.quantile(score, [0.05, 0.25]))
    return x, np.where(rng.random(ROWS) < 0.02, rng.permutation(levels), levels)


def clusters(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Scikit-learn's clusters, with a class of 10%. They are not monotone."""
    return make_classification(ROWS, 10, n_informative=4, weights=[0.1], class_sep=1.5, random_state=seed)


KINDS = {kind.__name__: kind for kind in (tails, margin, grades, clusters)}
