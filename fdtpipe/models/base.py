"""What the two classifiers share: their three forms of input, their targets and their predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import _check_sample_weight, check_consistent_length, check_is_fitted, validate_data

from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.errors import InputError, listed, located
from fdtpipe.models import encoding
from fdtpipe.models.columns import ColumnReader
from fdtpipe.models.fuzzifier import Fuzzifier
from fdtpipe.models.labels import Labels, is_matrix, read_labels
from fdtpipe.models.model import TIE, Model, most_confident
from fdtpipe.models.refit import all_or_nothing
from fdtpipe.notices import notice
from fdtpipe.pickling import State, Versioned, system_from_state, system_to_state
from fdtpipe.repository.rows import Rows, unknown_cells
from fdtpipe.structure.function import StructureFunction
from fdtpipe.system import Component, System

_MUCH_UNSEEN = 0.2
_MUCH_MISSING = 0.5
_FEW_ROWS = 10


class RowsClassifier(Versioned, ClassifierMixin, BaseEstimator):
    n_states: Any
    input: str
    fuzzifier: Fuzzifier | None
    # A user's subclass whose __init__ was written before these two parameters came does not set them.
    levels: Any = None
    class_weight: Any = None
    _doubts: Sequence[str]  # What an analysis of the structure function should be warned of.
    _inner_attributes: ClassVar[tuple[str, ...]] = ("_system", "_coders", "_class_levels", "_doubts", "_model")
    _monotone = False

    def _learn(self, rows: Rows) -> Model:
        raise NotImplementedError

    def _directions(self, names: list[str]) -> np.ndarray | None:
        """For each component 1, -1 or 0, if the user has stated them."""
        return None

    def _labels(self, y: Any, table: pd.DataFrame) -> Labels:
        return read_labels(y, self.levels, self.n_states is not None, str(getattr(y, "name", "")))

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """`y` is labels, or a matrix of memberships with one column per level."""
        with all_or_nothing(self):
            self._model = self._learn(self._training_rows(X, y, sample_weight)[0])
        return self

    def _training_rows(self, X: Any, y: Any, sample_weight: Any) -> tuple[Rows, Labels]:
        """Also learns how to read X and y."""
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
        return replace(self._rows(table, labels.targets, weights), unordered=self._system.unordered), labels

    def _learn_columns(self, table: pd.DataFrame, labels: Labels, weights: np.ndarray) -> list[str]:
        """Sets the coders and the system. Returns the columns whose order is a guess."""
        names = [*getattr(self, "feature_names_in_", (f"x{i + 1}" for i in range(table.shape[1])))]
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
            for i in np.flatnonzero(directions < 0) if directions is not None else ():
                coders[i] = encoding.Reversed(coders[i])
                components[i] = replace(components[i], states=components[i].states[::-1])
        for i in np.flatnonzero(directions == 0) if directions is not None else ():
            components[i] = replace(components[i], ordered=False)
        self._coders = coders
        self._system = System(tuple(components), tuple(map(str, labels.levels)))
        return guessed

    def predict_proba(self, X: Any) -> np.ndarray:
        """One column for each of `classes_`."""
        confidences = self._confidences(X)
        greatest = confidences.max(axis=1, keepdims=True)
        return np.where(confidences >= greatest - TIE, greatest, confidences)[:, self._class_levels]

    def predict(self, X: Any) -> np.ndarray:
        """The class of greatest confidence; on a tie, the lower level."""
        confidences = self._confidences(X)
        rising = np.argsort(self._class_levels)
        return self.classes_[rising[most_confident(confidences[:, self._class_levels[rising]])]]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Accuracy. Fuzzy targets count as their most likely level."""
        if is_matrix(y):
            y = np.asarray(y).argmax(axis=1)
            y = y if np.isscalar(self.levels) or self.levels is None else np.asarray(self.levels)[y]
        return super().score(X, y, sample_weight)

    def structure_function(self) -> StructureFunction:
        """The level of every state vector, as a decision diagram."""
        check_is_fitted(self)
        for doubt in self._doubts:
            notice(doubt)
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
            _tell_of_unknown(name, table.iloc[:, coder.position], columns[-1])
        return Rows.of(self._system.sizes, columns, *outcome)

    def _components(self, names: list[str], states: list[tuple[str, ...]]) -> tuple[Component, ...]:
        if self.input == "memberships":
            starts = np.cumsum([0, *map(len, states)])
            groups = [[name.rpartition(":") for name in names[a:b]] for a, b in pairwise(starts)]
            stems = [{stem for stem, _, _ in group} for group in groups]
            if all(len(stem) == 1 and "" not in stem for stem in stems):  # Columns such as "surgeon:tired".
                return tuple(Component(group[0][0], tuple(state for *_, state in group)) for group in groups)
            names = [f"x{i + 1}" for i in range(len(states))]
        return tuple(map(Component, names, states))

    def _to_state(self) -> State:
        """Each classifier adds its model."""
        if not self.__sklearn_is_fitted__():
            return {"fitted": False}
        return {
            "fitted": True,
            "system": system_to_state(self._system),
            "coders": [encoding.coder_to_state(coder) for coder in self._coders],
            "class_levels": self._class_levels,
            "doubts": list(self._doubts),
        }

    def _from_state(self, state: State) -> None:
        if state["fitted"]:
            self._system = system_from_state(state["system"])
            self._coders = [encoding.coder_from_state(coder) for coder in state["coders"]]
            self._class_levels = state["class_levels"]
            self._doubts = state["doubts"]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags


def _class_weights(wanted: Any, labels: Labels, weights: np.ndarray) -> np.ndarray | float:
    """For each row. A fuzzy outcome gets the mean, by its memberships."""
    if wanted is None:
        return 1.0
    shares = labels.targets / labels.targets.sum(axis=1, keepdims=True)
    if isinstance(wanted, str) and wanted == "balanced":
        totals = weights @ shares
        return shares @ np.divide(totals.sum(), totals * np.count_nonzero(totals), out=0 * totals, where=totals > 0)
    if not isinstance(wanted, Mapping):
        raise InputError(f'class_weight must be "balanced", a dict by class, or None, not {wanted!r}.')
    lacking = [label for label in labels.classes.tolist() if label not in wanted]
    if lacking and (strays := [key for key in wanted if key not in labels.levels]):
        raise InputError(f"class_weight names {listed(strays)}, but the classes are {listed(labels.classes)}.")
    of_levels = np.array([wanted.get(level, 1) for level in labels.levels], float)
    if not (np.isfinite(of_levels) & (of_levels >= 0)).all():
        raise InputError(f"class_weight must hold numbers from 0, not {wanted!r}.")
    return shares @ of_levels


def _doubts(labels: Labels, guessed: list[str], stated: bool) -> list[str]:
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
    if (unseen := unknown & cells.notna().to_numpy()).mean() >= _MUCH_UNSEEN:
        examples = listed(dict.fromkeys(map(repr, cells[unseen].iloc[:100].tolist())), 3)
        notice(f"{name}: {unseen.mean():.0%} of the cells count as unknown, since training did not show {examples}.")
    elif unknown.mean() >= _MUCH_MISSING and len(cells) >= _FEW_ROWS:
        notice(f"{name}: {unknown.mean():.0%} of the cells are unknown. Every state counts equally there.")
