"""Fuzzy states for a measured quantity. Each state has a peak, and fades to 0 at its neighbours' peaks."""

from collections.abc import Sequence

import numpy as np

from fdtpipe.errors import InputError, listed
from fdtpipe.repository.thresholds import Threshold

_MOST_THRESHOLDS = 4  # Of one column, that earn peaks of their own.
_ENOUGH_INFORMATION = 0.8  # Even peaks serve if they give this share of the information that the best ones give.


def checked_peaks(peaks: Sequence[float]) -> np.ndarray:
    try:
        values = np.array(peaks, float)
    except (TypeError, ValueError):
        raise InputError(f'peaks must be a list of numbers, "rising" or "falling", not {peaks!r}.') from None
    steps = np.diff(values) if values.ndim == 1 else np.zeros(0)
    monotone = (steps > 0).all() or (steps < 0).all()
    if len(steps) == 0 or not np.isfinite(values).all() or not monotone:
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
        centre = distinct.sum()  # The one value, or 0 if there is none.
        return centre + max(1.0, abs(centre)) * np.arange(n_states)
    mass = np.bincount(group, weights[known])
    middles = (np.cumsum(mass) - mass / 2) / mass.sum()
    shares = (np.arange(n_states) + 0.5) / n_states
    peaks = np.interp(shares, middles, distinct)
    if (np.diff(peaks) <= 0).any():  # One value holds most of the weight.
        peaks = np.interp(np.linspace(middles[0], middles[-1], n_states), middles, distinct)
    return peaks


def by_rarity(mass: np.ndarray) -> np.ndarray:
    """Weights for the rows, under which a rare level counts as much as any."""
    return (mass / np.maximum(mass.sum(axis=0), 1e-300)).sum(axis=1)


def earned_peaks(values: np.ndarray, mass: np.ndarray, thresholds: Sequence[Threshold]) -> np.ndarray:
    """A peak on each side of each threshold, and two more for the column's trend. mass[row, level] are the outcomes."""
    kept = thresholds[:_MOST_THRESHOLDS]
    broad = learn_peaks(values, 2, by_rarity(mass))
    outside = [peak for peak in broad if not any(each.below <= peak <= each.above for each in kept)]
    return np.unique(outside + _sides(kept))


def placed_peaks(
    values: np.ndarray, mass: np.ndarray, thresholds: Sequence[Threshold], n_states: int
) -> np.ndarray | None:
    """Just n_states peaks that follow the thresholds. None if peaks at even shares tell nearly as much."""
    if not thresholds:
        return None
    even = learn_peaks(values, n_states, mass.sum(axis=1))
    sides = sorted(set(_sides(thresholds[: n_states // 2])))
    options = [_filled(sides, even)]
    cuts = np.sort([(each.below + each.above) / 2 for each in thresholds[: n_states - 1]])
    if len(cuts) > 1:
        middles = (cuts[1:] + cuts[:-1]) / 2  # So that neighbouring states cross at the thresholds.
        lowest = 2 * cuts[0] - middles[0]
        highest = 2 * cuts[-1] - middles[-1]
        options.append(_filled([lowest, *middles, highest], even))
    best = max(options, key=lambda peaks: _information(values, mass, peaks))
    if _information(values, mass, even) < _ENOUGH_INFORMATION * _information(values, mass, best):
        return best
    return None


def _sides(thresholds: Sequence[Threshold]) -> list[float]:
    return [side for each in thresholds for side in (each.below, each.above)]


def _filled(peaks: list[float], even: np.ndarray) -> np.ndarray:
    """The peaks, made as many as `even` with those of it that lie furthest from the others."""
    while len(peaks) < len(even):
        to_nearest = np.abs(even[:, None] - peaks).min(axis=1)
        peaks.append(even[to_nearest.argmax()])
    return np.sort(peaks)


def _information(values: np.ndarray, mass: np.ndarray, peaks: np.ndarray) -> float:
    """What a fuzzy tree of this one column tells of the outcomes, in nats."""
    known = ~np.isnan(values)
    memberships = fuzzify(values[known], peaks)
    mass = mass[known]
    leaves = memberships.T @ mass + 1e-300
    prior = mass.sum(axis=0) / mass.sum()
    chances = memberships @ (leaves / leaves.sum(axis=1, keepdims=True))
    log_ratios = np.log((chances + 1e-12) / (prior + 1e-12))
    return float((mass * log_ratios).sum())
