"""What the two classifiers share: their three forms of input, their targets and their predictions."""

from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    _check_sample_weight,
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from fdtpipe import limits
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.errors import InputError, located
from fdtpipe.models import encoding
from fdtpipe.models.fuzzifier import Fuzzifier
from fdtpipe.models.model import TIE, Model, most_confident
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.function import StructureFunction
from fdtpipe.system import Component, System


class RowsClassifier(ClassifierMixin, BaseEstimator):
    n_states: Any
    input: str
    fuzzifier: Fuzzifier | None
    _needs_order = False  # Whether the order of a column's categories matters to the model.

    def _learn(self, rows: Rows) -> Model:
        raise NotImplementedError

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """`y` is labels, or a matrix of memberships with one column per level."""
        self._model = self._learn(self._training_rows(X, y, sample_weight))
        return self

    def _training_rows(self, X: Any, y: Any, sample_weight: Any) -> Rows:
        """Also learns how to read X and y."""
        if self.input not in ("auto", "memberships"):
            raise InputError(f'input must be "auto" or "memberships", not {self.input!r}.')
        if self.input == "memberships" and self.n_states is None:
            raise InputError('input="memberships" needs n_states, to tell the components apart.')
        if y is None:
            raise InputError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        table = self._table(X, reset=True)
        targets, levels = self._targets(y)
        check_consistent_length(table, targets)
        weights = _check_sample_weight(sample_weight, targets, dtype=float, ensure_non_negative=True)
        if not weights.any():
            raise InputError("Sample weights must contain at least one non-zero number.")
        names = [*getattr(self, "feature_names_in_", (f"x{i + 1}" for i in range(table.shape[1])))]
        if self.n_states is None:
            worth = targets @ np.arange(len(levels)) if self._needs_order else None
            self._coders = encoding.learned_coders(table, names, weights, self.fuzzifier or Fuzzifier(), worth)
        else:
            self._coders = encoding.declared_coders(len(names), self.n_states, self.input == "memberships")
        self._system = System(self._components(names), levels)
        return self._rows(table, targets, weights)

    def predict_proba(self, X: Any) -> np.ndarray:
        """One column for each of `classes_`."""
        confidences = self._confidences(X)
        greatest = confidences.max(axis=1, keepdims=True)
        return np.where(confidences >= greatest - TIE, greatest, confidences)[:, self._class_levels]

    def predict(self, X: Any) -> np.ndarray:
        """The class of greatest confidence; on a tie, the lower level."""
        confidences, rising = self._confidences(X), np.argsort(self._class_levels)
        return self.classes_[rising[most_confident(confidences[:, self._class_levels[rising]])]]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Accuracy. Fuzzy targets count as their most likely level."""
        return super().score(X, np.asarray(y).argmax(axis=1) if _is_matrix(y) else y, sample_weight)

    def structure_function(self) -> StructureFunction:
        """The level of every state vector, as a decision diagram."""
        check_is_fitted(self)
        return StructureFunction(SystemLogic(self._system, self._model.diagram()))

    def _confidences(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        confidences = self._chances(self._rows(self._table(X, reset=False)))
        if len(self._class_levels) == confidences.shape[1]:
            return confidences
        confidences = confidences * np.isin(np.arange(confidences.shape[1]), self._class_levels)
        return confidences / confidences.sum(axis=1, keepdims=True)  # A level that is no class has no column.

    def _chances(self, rows: Rows) -> np.ndarray:
        return self._model.confidences(rows)

    def _table(self, X: Any, reset: bool) -> pd.DataFrame:
        if isinstance(X, pd.DataFrame) and X.size and not any(kind.kind == "c" for kind in X.dtypes):
            return validate_data(self, X, reset=reset, skip_check_array=True)
        if isinstance(X, list) and np.asarray(X).dtype.kind == "U":  # Or NumPy turns the numbers into text too.
            X = np.array(X, object)
        return pd.DataFrame(validate_data(self, X, reset=reset, dtype=None, ensure_all_finite=False), copy=False)

    def _rows(self, table: pd.DataFrame, *outcome: np.ndarray) -> Rows:
        columns = []
        for name, coder in zip(self._system.names, self._coders):
            with located(name):
                columns.append(coder.encode(table))
        return Rows.of(self._system.sizes, columns, *outcome)

    def _components(self, names: list[str]) -> tuple[Component, ...]:
        states = [coder.states for coder in self._coders]
        if self.input == "memberships":
            starts = np.cumsum([0, *map(len, states)])
            groups = [[name.rpartition(":") for name in names[a:b]] for a, b in pairwise(starts)]
            stems = [{stem for stem, _, _ in group} for group in groups]
            if all(len(stem) == 1 and "" not in stem for stem in stems):  # Columns such as "surgeon:tired".
                return tuple(Component(group[0][0], tuple(state for *_, state in group)) for group in groups)
            names = [f"x{i + 1}" for i in range(len(states))]
        return tuple(map(Component, names, states))

    def _targets(self, y: Any) -> tuple[np.ndarray, tuple[str, ...]]:
        """Memberships [row, level] and the levels' names. Sets the classes, and the level of each."""
        if _is_matrix(y):
            targets = check_array(y, dtype=float, input_name="y")
            if (bad := ((targets < 0) | (targets > 1 + 1e-9)).any(axis=1) | ~targets.any(axis=1)).any():
                raise InputError(f"row {bad.argmax()} of y must be memberships from 0 to 1, and not all 0.")
            self.classes_ = self._class_levels = np.arange(targets.shape[1])
            return targets, tuple(map(str, self.classes_))
        labels = column_or_1d(y, warn=True)
        if pd.isna(labels).any():
            raise InputError(f"Input y contains NaN, in row {pd.isna(labels).argmax()}.")
        check_classification_targets(check_array(labels, ensure_2d=False, dtype=None, input_name="y"))
        self.classes_, codes = np.unique(labels, return_inverse=True)
        limits.check(len(self.classes_), limits.LEVELS, "classes")
        levels = self.classes_.tolist()
        if getattr(getattr(y, "dtype", None), "ordered", False):
            levels = y.dtype.categories.tolist()
        elif self.classes_.dtype.kind in "iuf" and levels[0] >= 0 and levels[-1] < limits.LEVELS:
            levels = list(range(max(int(levels[-1]), 1) + 1))
        self._class_levels = np.array([levels.index(label) for label in self.classes_.tolist()])
        return self._class_levels[codes, None] == np.arange(len(levels)), tuple(map(str, levels))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags


def _is_matrix(y: Any) -> bool:
    shape = y.shape if hasattr(y, "shape") else np.asarray(y).shape
    return len(shape) == 2 and shape[1] > 1
