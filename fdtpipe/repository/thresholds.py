"""The values of measurements at which the outcome changes, found by a small crisp tree.

A split must gain more than it takes to describe it, so noise gives none.
"""

from typing import NamedTuple

import numpy as np

_FEWEST_ROWS = 10
_MOST_SPLITS = 48


class Threshold(NamedTuple):
    """It lies between two neighbouring values."""

    gain: float
    below: float
    above: float


_NONE = Threshold(0.0, 0.0, 0.0)


def find_thresholds(columns: list[np.ndarray], mass: np.ndarray) -> list[list[Threshold]]:
    """For each column, the most telling first.

    A column is NaN where unknown. mass[row, level] is each row's weight, shared out by its memberships.
    """
    mass = mass[:, mass.any(axis=0)]
    everything = np.flatnonzero(mass.any(axis=1))
    mass = mass / min(1, mass.sum() / max(len(everything), 1) or 1)  # Small weights do not make the rows few.
    found: list[list[Threshold]] = [[] for _ in columns]

    def leaf(rows: np.ndarray) -> tuple[Threshold, int, np.ndarray]:
        own = mass[rows]
        pure = own.any(axis=0).sum() < 2
        options = [_NONE] if pure else [_best(column[rows], own, len(columns)) for column in columns]
        return max(options), options.index(max(options)), rows

    leaves = [leaf(everything)]
    for _ in range(_MOST_SPLITS if mass.sum() >= _FEWEST_ROWS else 0):
        leaves.sort(key=lambda each: each[0].gain)
        if leaves[-1][0].gain <= 0:
            break
        threshold, i, rows = leaves.pop()
        found[i].append(threshold)
        leaves += [
            leaf(rows[side]) for side in (columns[i][rows] <= threshold.below, columns[i][rows] > threshold.below)
        ]
    return [_apart(own) for own in found]


def _best(values: np.ndarray, mass: np.ndarray, n_columns: int) -> Threshold:
    rising = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    values = values[rising]
    running = np.cumsum(mass[rising], axis=0)
    if not len(places := np.flatnonzero(values[1:] > values[:-1])):
        return _NONE
    left = running[places]
    total = running[-1]
    gains = (_entropy(total) - _entropy(left) - _entropy(total - left)).round(6)
    price = np.log(len(places) * n_columns) + max(np.count_nonzero(total) - 1, 1) * np.log(max(total.sum(), 2)) / 2
    best = places[gains.argmax()]
    return Threshold(round(float(gains.max() - price), 6), values[best], values[best + 1])


def _entropy(mass: np.ndarray) -> np.ndarray:
    """In nats, summed over the rows."""
    return -(mass * np.log(np.maximum(mass / np.maximum(mass.sum(axis=-1, keepdims=True), 1e-300), 1e-300))).sum(
        axis=-1
    )


def _apart(thresholds: list[Threshold]) -> list[Threshold]:
    """Branches may find the same threshold. The most telling of those is kept."""
    kept = list[Threshold]()
    for each in sorted(thresholds, reverse=True):
        if all(each.above <= other.below or other.above <= each.below for other in kept):
            kept.append(each)
    return kept
