"""The scikit-learn transformer that turns measurements into memberships."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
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

_MOST_CLASSES = 100  # A y with more distinct values is an amount, and does not place the peaks.
_NAMES = {2: ("low", "high"), 3: ("low", "medium", "high"), 5: ("very low", "low", "medium", "high", "very high")}


class Fuzzifier(Versioned, TransformerMixin, BaseEstimator):
    """Turn each numeric column into triangular memberships, side by side, that sum to 1.

    A value belongs to the two states whose peaks lie on either side of it, linearly. Use it in a `Pipeline`, or hand
    it to a classifier as `fuzzifier=`.

    Parameters
    ----------
    n_states : int or "auto", default 3
        The number of states of a column whose peaks are learned. With "auto", as many as the column earns.
        The peaks lie where the class changes. Without `y`, they lie at the middles of equal shares of the data.
    peaks : dict, "rising" or "falling", optional
        For a column's name or position: the value at which each state is fully true, worst state first.
        "rising" or "falling" in their place learns them, and "falling" makes the lowest values the best.
        One of those two words also serves for all the columns.

    Attributes
    ----------
    peaks_ : list of ndarray
        Each column's peaks, worst state first. Dates and durations are in seconds.
    n_states_ : list of int
        Each column's number of states.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray
        The names of the columns, if X had names that are all text.

    Examples
    --------
    >>> import pandas as pd
    >>> from fdtpipe import Fuzzifier
    >>> ages = pd.DataFrame({"age": [20, 45, 80]})
    >>> fuzzifier = Fuzzifier(peaks={"age": [30, 50, 70]})
    >>> fuzzifier.fit_transform(ages)
    array([[1.  , 0.  , 0.  ],
           [0.25, 0.75, 0.  ],
           [0.  , 0.  , 1.  ]])
    >>> fuzzifier.get_feature_names_out().tolist()
    ['age:low', 'age:medium', 'age:high']
    """

    __module__ = "fdtpipe"
    _inner_attributes = ("_kinds",)
    _kinds: Sequence[Kind] = ()

    def __init__(self, n_states: int | str = 3, peaks: Mapping[str | int, Sequence[float] | str] | str | None = None):
        self.n_states = n_states
        self.peaks = peaks

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Learn the peaks that are not given.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_rows, n_columns)
            Numbers, with NaN for unknown. A DataFrame may also hold dates and durations.
        y : array-like of shape (n_rows,) or (n_rows, n_levels), optional
            Classes or memberships, which place the peaks. Any other `y` counts as none.
        sample_weight : array-like of shape (n_rows,), optional
            Each row's weight. By default it is 1.

        Returns
        -------
        self
            The fitted fuzzifier. A fit that fails leaves it as it was.
        """
        with all_or_nothing(self):
            columns = self._columns(X, reset=True)
            weights = _check_sample_weight(sample_weight, columns[0], dtype=float, ensure_non_negative=True)
            if not weights.any():
                raise InputError("Sample weights must contain at least one non-zero number.")
            settings = PeakSettings.of(self, list(getattr(self, "feature_names_in_", [])), len(columns))
            measured = {i: column for i, column in enumerate(columns) if i not in settings.given}
            others = [(fuzzify(columns[i], peaks), len(peaks)) for i, peaks in settings.given.items()]
            learned = learn_all_peaks(measured, others, _mass(y, weights), settings.n_states)
            peaks = settings.given | learned
            self.peaks_ = [peaks[i][::-1] if i in settings.falling else peaks[i] for i in range(len(columns))]
            self.n_states_ = [len(peaks) for peaks in self.peaks_]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """The memberships of each value.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_rows, n_columns)
            Rows in the form that `fit` had. A missing value belongs equally to every state.

        Returns
        -------
        ndarray of shape (n_rows, sum(n_states_))
            Each column's memberships, side by side.
        """
        check_is_fitted(self)
        columns = zip(self._columns(X, reset=False), self.peaks_)
        return np.hstack([as_memberships(fuzzify(column, peaks), len(peaks)) for column, peaks in columns])

    def _columns(self, X: Any, reset: bool) -> list[np.ndarray]:
        """Each column of X as numbers. With `reset`, it first learns which are dates or durations."""
        if reset:
            self._kinds = ()
            if isinstance(X, pd.DataFrame):
                self._kinds = [kind_of(column) or "number" for _, column in X.items()]
        if set(self._kinds) <= {"number"}:
            numbers = validate_data(self, X, dtype=float, ensure_all_finite="allow-nan", reset=reset)
            return list(numbers.T)
        table = pd.DataFrame(validate_data(self, X, reset=reset, skip_check_array=True))
        columns = []
        for (name, column), kind in zip(table.items(), self._kinds):
            with located(f"column {name!r}"):
                columns.append(as_numbers(column, kind))
        return columns

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the columns that `transform` gives.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of the columns of X. By default they are those that `fit` saw, or x0, x1, ...

        Returns
        -------
        ndarray of str
            Names such as "age:low", from which a classifier takes its components and their states.
        """
        check_is_fitted(self)
        columns = _check_feature_names_in(self, input_features)
        kinds: Iterable[Kind] = self._kinds or repeat("number")
        names = []
        for column, peaks, kind in zip(columns, self.peaks_, kinds):
            names += [f"{column}:{state}" for state in peak_names(peaks, kind)]
        return np.array(names, object)

    def _to_state(self) -> State:
        return {"kinds": list(self._kinds)}

    def _from_state(self, state: State) -> None:
        if state["kinds"]:
            self._kinds = state["kinds"]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


class PeakSettings(NamedTuple):
    """A fuzzifier's parameters, checked. Columns are by position."""

    n_states: int | None  # None for as many as a column earns.
    given: dict[int, np.ndarray]  # The peaks that the user gave.
    falling: set[int]  # The columns whose learned peaks are to fall.

    @classmethod
    def of(cls, fuzzifier: Fuzzifier, names: list[str], n_columns: int) -> "PeakSettings":
        count = fuzzifier.n_states
        peaks = fuzzifier.peaks
        if count != "auto" and not (isinstance(count, Integral) and 2 <= int(count) <= limits.STATES):
            raise InputError(f'n_states must be a whole number from 2 to {limits.STATES}, or "auto", not {count!r}.')
        if not (peaks is None or isinstance(peaks, Mapping | str)):
            raise InputError(f'peaks must be a dict by column, "rising" or "falling", not {peaks!r}.')
        settings = cls(None if count == "auto" else int(count), {}, set())
        if isinstance(peaks, str):
            peaks = dict.fromkeys(range(n_columns), peaks)
        by_column: Mapping[Any, Any] = peaks or {}
        for key, own in by_column.items():
            with located(f"peaks[{key!r}]"):
                if key not in names and key not in range(n_columns):
                    raise InputError(f"there is no such column. There are {listed(names or range(n_columns))}.")
                i = names.index(key) if isinstance(key, str) else int(key)
                if not (isinstance(own, str) and own in ("rising", "falling")):
                    settings.given[i] = checked_peaks(own)
                elif own == "falling":
                    settings.falling.add(i)
        return settings


def _mass(y: Any, weights: np.ndarray) -> np.ndarray:
    """Each row's weight in each class. A `y` that is neither classes nor memberships counts as none."""
    if y is None:
        return weights[:, None]
    y = np.asarray(y)
    check_consistent_length(y, weights)
    if is_matrix(y):
        memberships = y.dtype.kind in "biuf" and ((y >= 0) & (y <= 1)).all()
        return weights[:, None] * (y if memberships else 1)
    codes, classes = pd.factorize(y.ravel())
    has_missing = (codes < 0).any()
    if len(classes) > _MOST_CLASSES or has_missing or (y.dtype.kind == "f" and (y % 1).any()):
        return weights[:, None]
    return weights[:, None] * (codes[:, None] == np.arange(len(classes)))


def peak_names(peaks: np.ndarray, kind: Kind = "number") -> tuple[str, ...]:
    """The names of the states that have these peaks, such as "low" or "about 30"."""
    names = _NAMES.get(len(peaks)) or tuple(f"about {in_words(peak, kind)}" for peak in np.sort(peaks))
    if len(set(names)) < len(names):
        names = tuple(f"about {float(peak)!r}" for peak in np.sort(peaks))
    return names if peaks[0] < peaks[-1] else names[::-1]
