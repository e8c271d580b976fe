"""The scikit-learn transformer that turns measurements into memberships."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import _check_feature_names_in, _check_sample_weight, check_is_fitted, validate_data

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, located
from fdtpipe.repository.partitions import checked_peaks, fuzzify, learn_peaks
from fdtpipe.repository.rows import as_memberships

_NAMES = {2: ("low", "high"), 3: ("low", "medium", "high"), 5: ("very low", "low", "medium", "high", "very high")}


class Fuzzifier(TransformerMixin, BaseEstimator):
    """Turn each numeric column into triangular memberships, side by side, that sum to 1.

    Parameters
    ----------
    n_states : int
        The number of states of a column whose partition is learned. The peaks lie at the middle quantiles
        of equal shares of the data.
    peaks : dict, optional
        Your own partitions: for a column's name or position, the value at which each state is fully true.

    Attributes
    ----------
    peaks_ : list of arrays
    n_states_ : list of int
    """

    def __init__(self, n_states: int = 3, peaks: Mapping[str | int, Sequence[float]] | None = None):
        self.n_states = n_states
        self.peaks = peaks

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        X = validate_data(self, X, dtype=float, ensure_all_finite="allow-nan")
        weights = _check_sample_weight(sample_weight, X, dtype=float, ensure_non_negative=True)
        given = self._given(list(getattr(self, "feature_names_in_", [])), X.shape[1])
        self.peaks_ = [
            given[i] if i in given else learn_peaks(X[:, i], self.n_states, weights) for i in range(X.shape[1])
        ]
        self.n_states_ = [len(peaks) for peaks in self.peaks_]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """A missing value belongs equally to every state."""
        check_is_fitted(self)
        X = validate_data(self, X, dtype=float, ensure_all_finite="allow-nan", reset=False)
        return np.hstack(
            [as_memberships(fuzzify(column, peaks), len(peaks)) for column, peaks in zip(X.T, self.peaks_)]
        )

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        columns = zip(_check_feature_names_in(self, input_features), self.peaks_)
        return np.array([f"{name}:{state}" for name, peaks in columns for state in peak_names(peaks)], object)

    def _given(self, names: list[str], n_columns: int) -> dict[int, np.ndarray]:
        """The user's peaks by position, checked."""
        if not (isinstance(self.n_states, Integral) and 2 <= self.n_states <= limits.STATES):
            raise InputError(f"n_states must be a whole number from 2 to {limits.STATES}, not {self.n_states!r}.")
        given = {}
        for key, peaks in (self.peaks or {}).items():
            with located(f"peaks[{key!r}]"):
                if key not in names and key not in range(n_columns):
                    raise InputError(f"there is no such column. There are {listed(names or range(n_columns))}.")
                given[names.index(key) if isinstance(key, str) else int(key)] = checked_peaks(peaks)
        return given

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def peak_names(peaks: np.ndarray) -> tuple[str, ...]:
    names = _NAMES.get(len(peaks), tuple(f"about {peak:.12g}" for peak in np.sort(peaks)))
    return names if peaks[0] < peaks[-1] else names[::-1]
