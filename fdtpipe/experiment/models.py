"""The models that a deletion study can compare. To add one, add an entry to MODELS."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.pipeline.project import tree_learner
from fdtpipe.repository.rows import Rows

Predict = Callable[[Any, Rows, np.ndarray, int], np.ndarray]


class Entry(NamedTuple):
    # (the model's settings, rows to learn from, vectors, seed) -> confidences[vector, level], or just the levels
    predict: Predict
    batch: int  # Trials in one piece of work, which should take a second or so.


def _tree(settings: Any, rows: Rows, vectors: np.ndarray, seed: int) -> np.ndarray:
    return tree_learner(settings, seed)(rows).confidences(Rows.crisp(rows.sizes, vectors))


def _coherent(settings: Any, rows: Rows, vectors: np.ndarray, seed: int) -> np.ndarray:
    return CoherentLearner(seed, settings.effort)(rows).confidences(Rows.crisp(rows.sizes, vectors))


def _majority(settings: Any, rows: Rows, vectors: np.ndarray, seed: int) -> np.ndarray:
    return np.tile(rows.targets.sum(axis=0) / rows.targets.sum(), (len(vectors), 1))


def _scikit_learn(module: str, estimator: str) -> Predict:
    """With default settings, on each row's most likely states and level. A regression is rounded."""

    def predict(settings: Any, rows: Rows, vectors: np.ndarray, seed: int) -> np.ndarray:
        model = getattr(import_module(f"sklearn.{module}"), estimator)(random_state=seed)
        model.fit(*rows.hardened()[:2])
        if not hasattr(model, "predict_proba"):
            return np.rint(model.predict(vectors))
        confidences = np.zeros((len(vectors), rows.n_levels))
        confidences[:, model.classes_] = model.predict_proba(vectors)
        return confidences

    return predict


MODELS = {
    "fdt": Entry(_tree, 250),
    "coherent": Entry(_coherent, 4),
    "majority": Entry(_majority, 250),
    "cart": Entry(_scikit_learn("tree", "DecisionTreeClassifier"), 100),
    "random_forest": Entry(_scikit_learn("ensemble", "RandomForestRegressor"), 8),
    "extra_trees": Entry(_scikit_learn("ensemble", "ExtraTreesRegressor"), 8),
}
