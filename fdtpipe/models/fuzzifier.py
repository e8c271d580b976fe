"""The scikit-learn transformer that turns measurements into memberships."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import (
    _check_feature_names_in,
    _check_sample_weight,
    check_consistent_length,
    check_is_fitted,
    validate_data,
)

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, located
from fdtpipe.models.labels import is_matrix
from fdtpipe.models.measurements import Kind, as_numbers, in_words, kind_of
from fdtpipe.models.peaks import learn_all_peaks
from fdtpipe.models.refit import all_or_nothing
from fdtpipe.pickling import State, Versioned
from fdtpipe.repository.partitions import checked_peaks, fuzzify
from fdtpipe.repository.rows import as_memberships

_MOST_CLASSES = 100
_NAMES = {2: ("low", "high"), 3: ("low", "medium", "high"), 5: ("very low", "low", "medium", "high", "very high")}


class Fuzzifier(Versioned, TransformerMixin, BaseEstimator):
    """Turn each numeric column into triangular memberships, side by side, that sum to 1.

    Parameters
    ----------
    n_states : int or "auto"
        The number of states of a column whose partition is learned. With "auto", as many as the column earns.
        The peaks lie where the class changes. Without `y`, they lie at the middles of equal shares of the data.
    peaks : dict, optional
        For a column's name or position: the value at which each state is fully true, or "rising" or "falling" to
        learn them. One of those two words also serves for all the columns.

    Attributes
    ----------
    peaks_ : list of arrays
    n_states_ : list of int
    """

    __module__ = "fdtpipe"
    _inner_attributes = ("_kinds",)
    _kinds: Sequence[Kind] = ()

    def __init__(self, n_states: int | str = 3, peaks: Mapping[str | int, Sequence[float] | str] | str | None = None):
        self.n_states = n_states
        self.peaks = peaks

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        with all_or_nothing(self):
            columns = self._columns(X, reset=True)
            weights = _check_sample_weight(sample_weight, columns[0], dtype=float, ensure_non_negative=True)
            if not weights.any():
                raise InputError("Sample weights must contain at least one non-zero number.")
            wishes = Wishes.of(self, list(getattr(self, "feature_names_in_", [])), len(columns))
            measured = {i: column for i, column in enumerate(columns) if i not in wishes.given}
            others = [(fuzzify(columns[i], peaks), len(peaks)) for i, peaks in wishes.given.items()]
            peaks = wishes.given | learn_all_peaks(measured, others, _mass(y, weights), wishes.n_states)
            self.peaks_ = [peaks[i][:: -1 if i in wishes.falling else 1] for i in range(len(columns))]
            self.n_states_ = [len(peaks) for peaks in self.peaks_]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """A missing value belongs equally to every state."""
        check_is_fitted(self)
        columns = zip(self._columns(X, reset=False), self.peaks_)
        return np.hstack([as_memberships(fuzzify(column, peaks), len(peaks)) for column, peaks in columns])

    def _columns(self, X: Any, reset: bool) -> list[np.ndarray]:
        if reset:
            self._kinds = [kind_of(own) or "number" for _, own in X.items()] if isinstance(X, pd.DataFrame) else ()
        if set(self._kinds) <= {"number"}:
            return list(validate_data(self, X, dtype=float, ensure_all_finite="allow-nan", reset=reset).T)
        table = pd.DataFrame(validate_data(self, X, reset=reset, skip_check_array=True))
        columns = []
        for (name, column), kind in zip(table.items(), self._kinds):
            with located(f"column {name!r}"):
                columns.append(as_numbers(column, kind))
        return columns

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        states = map(peak_names, self.peaks_, self._kinds) if self._kinds else map(peak_names, self.peaks_)
        columns = zip(_check_feature_names_in(self, input_features), states)
        return np.array([f"{name}:{state}" for name, own in columns for state in own], object)

    def _to_state(self) -> State:
        return {"kinds": list(self._kinds)}

    def _from_state(self, state: State) -> None:
        if state["kinds"]:
            self._kinds = state["kinds"]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


class Wishes(NamedTuple):
    """A fuzzifier's parameters, checked. Columns are by position."""

    n_states: int | None  # None for as many as a column earns.
    given: dict[int, np.ndarray]
    falling: set[int]

    @classmethod
    def of(cls, fuzzifier: Fuzzifier, names: list[str], n_columns: int) -> "Wishes":
        count = fuzzifier.n_states
        peaks = fuzzifier.peaks
        if count != "auto" and not (isinstance(count, Integral) and 2 <= int(count) <= limits.STATES):
            raise InputError(f'n_states must be a whole number from 2 to {limits.STATES}, or "auto", not {count!r}.')
        if not (peaks is None or isinstance(peaks, Mapping | str)):
            raise InputError(f'peaks must be a dict by column, "rising" or "falling", not {peaks!r}.')
        wishes = cls(None if count == "auto" else int(count), {}, set())
        by_column: Mapping[Any, Any] = dict.fromkeys(range(n_columns), peaks) if isinstance(peaks, str) else peaks or {}
        for key, own in by_column.items():
            with located(f"peaks[{key!r}]"):
                if key not in names and key not in range(n_columns):
                    raise InputError(f"there is no such column. There are {listed(names or range(n_columns))}.")
                i = names.index(key) if isinstance(key, str) else int(key)
                if not (isinstance(own, str) and own in ("rising", "falling")):
                    wishes.given[i] = checked_peaks(own)
                elif own == "falling":
                    wishes.falling.add(i)
        return wishes


def _mass(y: Any, weights: np.ndarray) -> np.ndarray:
    """[row, class]. A `y` that is neither classes nor memberships counts as none."""
    if y is None:
        return weights[:, None]
    check_consistent_length(y := np.asarray(y), weights)
    if is_matrix(y):
        memberships = y.dtype.kind in "biuf" and ((y >= 0) & (y <= 1)).all()
        return weights[:, None] * (y if memberships else 1)
    codes, classes = pd.factorize(y.ravel())
    if len(classes) > _MOST_CLASSES or (codes < 0).any() or (y.dtype.kind == "f" and (y % 1).any()):
        return weights[:, None]
    return weights[:, None] * (codes[:, None] == np.arange(len(classes)))


def peak_names(peaks: np.ndarray, kind: Kind = "number") -> tuple[str, ...]:
    names = _NAMES.get(len(peaks)) or tuple(f"about {in_words(peak, kind)}" for peak in np.sort(peaks))
    if len(set(names)) < len(names):
        names = tuple(f"about {float(peak)!r}" for peak in np.sort(peaks))
    return names if peaks[0] < peaks[-1] else names[::-1]
