"""Fuzzy states for a measured quantity. Each state has a peak, and fades to 0 at its neighbours' peaks."""

from collections.abc import Sequence

import numpy as np

from fdtpipe.errors import InputError, listed


def checked_peaks(peaks: Sequence[float]) -> np.ndarray:
    values = np.array(peaks, float)
    steps = np.diff(values) if values.ndim == 1 else np.zeros(0)
    if not len(steps) or not np.isfinite(values).all() or not ((steps > 0).all() or (steps < 0).all()):
        raise InputError(f"peaks must be two or more numbers that only rise or only fall, not {listed(values.flat)}.")
    return values


def fuzzify(values: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Memberships [row, state] that sum to 1, also beyond the outer peaks. NaN stays NaN."""
    rising = np.argsort(peaks)
    return np.column_stack([np.interp(values, peaks[rising], rising == state) for state in range(len(peaks))])


def learn_peaks(values: np.ndarray, n_states: int, weights: np.ndarray | None = None) -> np.ndarray:
    """Rising peaks at the middle quantile of each of n_states equal shares of the values."""
    weights = np.ones(len(values)) if weights is None else weights
    known = ~np.isnan(values) & (weights > 0)
    distinct, group = np.unique(values[known], return_inverse=True)
    if len(distinct) < 2:
        centre = distinct.sum()
        return centre + max(1.0, abs(centre)) * np.arange(n_states)
    mass = np.bincount(group, weights[known])
    middles = (np.cumsum(mass) - mass / 2) / mass.sum()
    shares = (np.arange(n_states) + 0.5) / n_states
    peaks = np.interp(shares, middles, distinct)
    if (np.diff(peaks) <= 0).any():  # One value holds most of the weight.
        peaks = np.interp(np.linspace(middles[0], middles[-1], n_states), middles, distinct)
    return peaks
