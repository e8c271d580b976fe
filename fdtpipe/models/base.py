"""What the two classifiers share: their three forms of input, their targets and their predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import _check_sample_weight, check_consistent_length, check_is_fitted, validate_data

from fdtpipe.errors import InputError, listed, located
from fdtpipe.models import encoding
from fdtpipe.models.columns import ColumnReader
from fdtpipe.models.fuzzifier import Fuzzifier
from fdtpipe.models.labels import Labels, is_matrix, read_labels
from fdtpipe.models.model import TIE, Model, most_confident
from fdtpipe.models.refit import all_or_nothing
from fdtpipe.notices import notice
from fdtpipe.pickling import State, Versioned
from fdtpipe.repository.rows import Rows, unknown_cells
from fdtpipe.structure.function import StructureFunction
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import Component, System

_MUCH_UNSEEN = 0.2  # A column is warned of if training did not show this share of its cells.
_MUCH_MISSING = 0.5  # A column is warned of if this share of its cells is unknown.
_FEW_ROWS = 10  # With fewer rows, missing cells are no cause for a warning.


class RowsClassifier(Versioned, ClassifierMixin, BaseEstimator):
    """A classifier that turns X and y into Rows, and leaves the learning to its subclass."""

    n_states: Any
    input: str
    fuzzifier: Fuzzifier | None
    # A user's subclass whose __init__ was written before these two parameters came does not set them.
    levels: Any = None
    class_weight: Any = None
    _doubts: Sequence[str]  # What an analysis of the structure function should be warned of.
    _inner_attributes: ClassVar[tuple[str, ...]] = ("_system", "_coders", "_class_levels", "_doubts", "_model")
    _monotone = False  # Whether the model needs an order for every column.

    def _learn(self, rows: Rows) -> Model:
        raise NotImplementedError

    def _directions(self, names: list[str]) -> np.ndarray | None:
        """For each component 1, -1 or 0, if the user has stated them."""
        return None

    def _labels(self, y: Any, table: pd.DataFrame) -> Labels:
        return read_labels(y, self.levels, self.n_states is not None, str(getattr(y, "name", "")))

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn from the rows.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_rows, n_columns)
            Any table, states or memberships, as `n_states` and `input` say. NaN is an unknown cell.
        y : array-like of shape (n_rows,) or (n_rows, n_levels)
            Labels, or memberships with one column per level, worst first.
        sample_weight : array-like of shape (n_rows,), optional
            Each row's weight. By default it is 1.

        Returns
        -------
        self
            The fitted classifier. A fit that fails leaves it as it was.
        """
        with all_or_nothing(self):
            rows, _ = self._training_rows(X, y, sample_weight)
            self._model = self._learn(rows)
        return self

    def _training_rows(self, X: Any, y: Any, sample_weight: Any) -> tuple[Rows, Labels]:
        """Learns how to read X and y, and returns them as read."""
        if self.input not in ("auto", "memberships"):
            raise InputError(f'input must be "auto" or "memberships", not {self.input!r}.')
        if self.input == "memberships" and self.n_states is None:
            raise InputError('input="memberships" needs n_states, to tell the components apart.')
        if y is None:
            raise InputError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        table = self._table(X, reset=True)
        labels = self._labels(y, table)
        check_consistent_length(table, labels.targets)
        weights = _check_sample_weight(sample_weight, labels.targets, dtype=float, ensure_non_negative=True)
        weights = weights * _class_weights(self.class_weight, labels, weights)
        if not weights.any():
            raise InputError("Sample weights must contain at least one non-zero number.")
        self.classes_ = labels.classes
        self._class_levels = labels.class_levels
        guessed = self._learn_columns(table, labels, weights)
        self._doubts = _doubts(labels, guessed, stated=self.levels is not None or is_matrix(y))
        rows = self._rows(table, labels.targets, weights)
        return replace(rows, unordered=self._system.unordered), labels

    def _learn_columns(self, table: pd.DataFrame, labels: Labels, weights: np.ndarray) -> list[str]:
        """Sets the coders and the system. Returns the columns whose order is a guess."""
        names = list(getattr(self, "feature_names_in_", _default_names(table.shape[1])))
        if self.n_states is None:
            reader = ColumnReader(weights[:, None] * labels.targets, self._monotone, self._directions(names))
            coders = reader.coders(table, names, self.fuzzifier)
            directions = reader.directions
            guessed = reader.guessed
            components = [Component(name, coder.states) for name, coder in zip(names, coders)]
        else:
            coders = encoding.declared_coders(len(names), self.n_states, self.input == "memberships")
            guessed = []
            components = list(self._components(names, [coder.states for coder in coders]))
            directions = self._directions([component.name for component in components])
            for i in _with_direction(directions, -1):
                coders[i] = encoding.Reversed(coders[i])
                components[i] = replace(components[i], states=components[i].states[::-1])
        for i in _with_direction(directions, 0):
            components[i] = replace(components[i], ordered=False)
        self._coders = coders
        self._system = System(tuple(components), tuple(map(str, labels.levels)))
        return guessed

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each class.

        The tree gives its confidences. The coherent model gives the chance of each level in a fresh judgement.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_rows, n_columns)
            Rows in the form that `fit` had. NaN is an unknown cell.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            One column for each of `classes_`. Each row sums to 1.
        """
        confidences = self._confidences(X)
        greatest = confidences.max(axis=1, keepdims=True)
        with_exact_ties = np.where(confidences >= greatest - TIE, greatest, confidences)
        return with_exact_ties[:, self._class_levels]

    def predict(self, X: Any) -> np.ndarray:
        """The class of greatest probability; on a tie, the lower level.

        For the coherent model, that is the consensus level.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_rows, n_columns)
            Rows in the form that `fit` had. NaN is an unknown cell.

        Returns
        -------
        ndarray of shape (n_rows,)
            One of `classes_` for each row.
        """
        confidences = self._confidences(X)
        worst_first = np.argsort(self._class_levels)
        chosen = most_confident(confidences[:, self._class_levels[worst_first]])
        return self.classes_[worst_first[chosen]]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy of `predict`.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_rows, n_columns)
            Rows in the form that `fit` had. NaN is an unknown cell.
        y : array-like of shape (n_rows,) or (n_rows, n_levels)
            The true labels, or memberships. Those count as their most likely level.
        sample_weight : array-like of shape (n_rows,), optional
            Each row's weight. By default it is 1.

        Returns
        -------
        float
            The share of the weight that is predicted right.
        """
        if is_matrix(y):
            y = np.asarray(y).argmax(axis=1)
            if self.levels is not None and not np.isscalar(self.levels):
                y = np.asarray(self.levels)[y]
        return super().score(X, y, sample_weight)

    def structure_function(self) -> StructureFunction:
        """The learned function, for reliability analysis.

        It warns if the order of some states or of the labels was a guess. Past about a million state vectors,
        the coherent model's function only comes near `predict`, and a warning tells how near.

        Returns
        -------
        StructureFunction
            The level of every state vector.
        """
        check_is_fitted(self)
        for doubt in self._doubts:
            notice(doubt)
        return StructureFunction(SystemGraph.of_one_table(self._system, self._model.diagram()))

    def _confidences(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        confidences = self._chances(self._rows(self._table(X, reset=False)))
        if len(self._class_levels) == confidences.shape[1]:
            return confidences
        # A level that is no class has no column, so the classes share its confidence.
        is_class = np.isin(np.arange(confidences.shape[1]), self._class_levels)
        confidences = confidences * is_class
        return confidences / confidences.sum(axis=1, keepdims=True)

    def _chances(self, rows: Rows) -> np.ndarray:
        return self._model.confidences(rows)

    def _table(self, X: Any, reset: bool) -> pd.DataFrame:
        if isinstance(X, pd.DataFrame) and X.size and not any(kind.kind == "c" for kind in X.dtypes):
            return validate_data(self, X, reset=reset, skip_check_array=True)
        if isinstance(X, list) and np.asarray(X).dtype.kind == "U":  # Or NumPy turns the numbers into text too.
            X = np.array(X, object)
        cells = validate_data(self, X, reset=reset, dtype=None, ensure_all_finite=False)
        return pd.DataFrame(cells, copy=False)

    def _rows(self, table: pd.DataFrame, *outcome: np.ndarray) -> Rows:
        columns = []
        for name, coder in zip(self._system.names, self._coders):
            with located(name):
                columns.append(coder.encode(table))
            _tell_of_unknown(name, table.iloc[:, coder.position], columns[-1])
        return Rows.of(self._system.sizes, columns, *outcome)

    def _components(self, names: list[str], states: list[tuple[str, ...]]) -> tuple[Component, ...]:
        if self.input == "memberships":
            if named := _components_named_by(names, states):
                return named
            names = _default_names(len(states))
        return tuple(map(Component, names, states))

    def _to_state(self) -> State:
        """Each classifier adds its model."""
        if not self.__sklearn_is_fitted__():
            return {"fitted": False}
        return {
            "fitted": True,
            "system": self._system.to_dict(),
            "coders": [encoding.coder_to_state(coder) for coder in self._coders],
            "class_levels": self._class_levels,
            "doubts": list(self._doubts),
        }

    def _from_state(self, state: State) -> None:
        if state["fitted"]:
            self._system = System.from_dict(state["system"])
            self._coders = [encoding.coder_from_state(coder) for coder in state["coders"]]
            self._class_levels = state["class_levels"]
            self._doubts = state["doubts"]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.string = True
        return tags


def _default_names(count: int) -> list[str]:
    return [f"x{i + 1}" for i in range(count)]


def _with_direction(directions: np.ndarray | None, wanted: int) -> list[int]:
    """The components for which the user has stated that direction."""
    return [] if directions is None else np.flatnonzero(directions == wanted).tolist()


def _components_named_by(columns: list[str], states: list[tuple[str, ...]]) -> tuple[Component, ...]:
    """The components that columns such as "surgeon:tired" name, or none if some columns are named otherwise."""
    starts = np.cumsum([0, *map(len, states)])
    components = []
    for start, stop in pairwise(starts):
        parts = [column.rpartition(":") for column in columns[start:stop]]
        names = {name for name, _, _ in parts}
        if len(names) != 1 or "" in names:
            return ()
        components.append(Component(names.pop(), tuple(state for _, _, state in parts)))
    return tuple(components)


def _class_weights(wanted: Any, labels: Labels, weights: np.ndarray) -> np.ndarray | float:
    """Each row's class weight. A fuzzy outcome gets the mean, by its memberships."""
    if wanted is None:
        return 1.0
    shares = labels.targets / labels.targets.sum(axis=1, keepdims=True)
    if isinstance(wanted, str) and wanted == "balanced":
        totals = weights @ shares
        n_classes = np.count_nonzero(totals)
        of_levels = np.divide(totals.sum(), totals * n_classes, out=np.zeros_like(totals), where=totals > 0)
        return shares @ of_levels
    if not isinstance(wanted, Mapping):
        raise InputError(f'class_weight must be "balanced", a dict by class, or None, not {wanted!r}.')
    lacking = [label for label in labels.classes.tolist() if label not in wanted]
    strays = [key for key in wanted if key not in labels.levels]
    if lacking and strays:
        raise InputError(f"class_weight names {listed(strays)}, but the classes are {listed(labels.classes)}.")
    of_levels = np.array([wanted.get(level, 1) for level in labels.levels], float)
    if not (np.isfinite(of_levels) & (of_levels >= 0)).all():
        raise InputError(f"class_weight must hold numbers from 0, not {wanted!r}.")
    return shares @ of_levels


def _doubts(labels: Labels, guessed: list[str], stated: bool) -> list[str]:
    """Warnings about the orders that were guessed. `stated` is whether the user gave the levels."""
    doubts = []
    if guessed:
        doubts.append(
            f"The order of the states of {listed(guessed)} is a guess, and an analysis takes the first as the worst. "
            "To state it, use an ordered pandas Categorical, or list the names in n_states."
        )
    if labels.alphabetical:
        doubts.append(labels.warning)
    elif not stated and labels.levels[0] == 0 and labels.classes.min() > 0:
        doubts.append("No row has the label 0, yet 0 counts as the worst level. To state the levels, pass `levels`.")
    return doubts


def _tell_of_unknown(name: str, cells: pd.Series, encoded: np.ndarray) -> None:
    unknown = unknown_cells(encoded)
    if unknown.mean() < _MUCH_UNSEEN:
        return
    unseen = unknown & cells.notna().to_numpy()
    if unseen.mean() >= _MUCH_UNSEEN:
        first_cells = cells[unseen].iloc[:100].tolist()
        examples = listed(dict.fromkeys(map(repr, first_cells)), 3)
        notice(f"{name}: {unseen.mean():.0%} of the cells count as unknown, since training did not show {examples}.")
    elif unknown.mean() >= _MUCH_MISSING and len(cells) >= _FEW_ROWS:
        notice(f"{name}: {unknown.mean():.0%} of the cells are unknown. Every state counts equally there.")
