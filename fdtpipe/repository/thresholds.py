"""The values of measurements at which the outcome changes, found by a small crisp tree.

A split must gain more than it takes to describe it, so noise gives none.
"""

from typing import NamedTuple

import numpy as np

from fdtpipe.system import as_shares

_FEWEST_ROWS = 10
_MOST_SPLITS = 48


class Threshold(NamedTuple):
    """A change of the outcome, which lies between two neighbouring values."""

    gain: float
    below: float
    above: float


_NONE = Threshold(0.0, 0.0, 0.0)


class _Leaf(NamedTuple):
    rows: np.ndarray
    # Its best split.
    column: int
    threshold: Threshold


def find_thresholds(columns: list[np.ndarray], mass: np.ndarray) -> list[list[Threshold]]:
    """Each column's thresholds, the most telling first.

    A column is NaN where unknown. mass[row, level] is each row's weight, shared out by its memberships.
    """
    mass = mass[:, mass.any(axis=0)]
    all_rows = np.flatnonzero(mass.any(axis=1))
    mean_weight = mass.sum() / max(len(all_rows), 1)
    if 0 < mean_weight < 1:  # Small weights do not make the rows few.
        mass = mass / mean_weight
    found: list[list[Threshold]] = [[] for _ in columns]
    if mass.sum() < _FEWEST_ROWS:
        return found

    def leaf_of(rows: np.ndarray) -> _Leaf:
        leaf_mass = mass[rows]
        is_pure = leaf_mass.any(axis=0).sum() < 2
        if is_pure:
            return _Leaf(rows, 0, _NONE)
        options = [_best_split(column[rows], leaf_mass, len(columns)) for column in columns]
        best = max(options)
        return _Leaf(rows, options.index(best), best)

    leaves = [leaf_of(all_rows)]
    for _ in range(_MOST_SPLITS):
        leaves.sort(key=lambda leaf: leaf.threshold.gain)
        rows, column, threshold = leaves.pop()
        if threshold.gain <= 0:
            break
        found[column].append(threshold)
        values = columns[column][rows]
        leaves.append(leaf_of(rows[values <= threshold.below]))
        leaves.append(leaf_of(rows[values > threshold.below]))
    return [_apart(thresholds) for thresholds in found]


def _best_split(values: np.ndarray, mass: np.ndarray, n_columns: int) -> Threshold:
    n_known = np.count_nonzero(~np.isnan(values))
    rising = np.argsort(values)[:n_known]
    values = values[rising]
    running = np.cumsum(mass[rising], axis=0)
    places = np.flatnonzero(values[1:] > values[:-1])
    if len(places) == 0:
        return _NONE
    left = running[places]
    total = running[-1]
    gains = (_entropy(total) - _entropy(left) - _entropy(total - left)).round(6)
    # To describe a split takes its column and place, and the chances of the levels in one more leaf.
    n_chances = max(np.count_nonzero(total) - 1, 1)
    price = np.log(len(places) * n_columns) + n_chances * np.log(max(total.sum(), 2)) / 2
    best = places[gains.argmax()]
    net_gain = round(float(gains.max() - price), 6)
    return Threshold(net_gain, values[best], values[best + 1])


def _entropy(mass: np.ndarray) -> np.ndarray:
    """The entropy of the level in nats, summed over the rows. The last axis of `mass` is the level."""
    shares = as_shares(mass)
    logs = np.log(np.maximum(shares, 1e-300))
    return -(mass * logs).sum(axis=-1)


def _apart(thresholds: list[Threshold]) -> list[Threshold]:
    """Branches may find the same threshold. The most telling of those is kept."""
    kept = list[Threshold]()
    for each in sorted(thresholds, reverse=True):
        if all(each.above <= other.below or other.above <= each.below for other in kept):
            kept.append(each)
    return kept
