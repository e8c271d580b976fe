"""Chooses the peaks of all the measured columns of a table, as many as each earns."""

from collections.abc import Mapping

import numpy as np

from fdtpipe.models.model import most_confident
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.repository.partitions import by_rarity, earned_peaks, fuzzify, learn_peaks, placed_peaks
from fdtpipe.repository.rows import Rows, mean_states
from fdtpipe.repository.thresholds import Threshold, find_thresholds

# Chosen on generated tables (testbed/random_tables.py, seeds below 100).
_BROAD_STATES = 3
_FINE_STATES = 5
_FOLDS = 3
_MOST_TRIAL_ROWS = 3_000
Others = list[tuple[np.ndarray, int]]  # The columns that have their states, each with its size.


def learn_all_peaks(
    measured: Mapping[int, np.ndarray], others: Others, mass: np.ndarray, n_states: int | None
) -> dict[int, np.ndarray]:
    """mass[row, level] are the outcomes, times the weights. Without `n_states`, as many as each column earns."""
    if not (columns := list(measured.values())):
        return {}
    found = _thresholds(columns, others, mass)
    if n_states is None:
        best = int(_merits(columns, others, mass).round(9).argmax()) if any(found) else 1
        return dict(zip(measured, _options(columns, mass, found)[best]))
    placed = {i: placed_peaks(values, mass, own, n_states) for (i, values), own in zip(measured.items(), found)}
    return {i: learn_peaks(measured[i], n_states, mass.sum(axis=1)) if p is None else p for i, p in placed.items()}


def _thresholds(columns: list[np.ndarray], others: Others, mass: np.ndarray) -> list[list[Threshold]]:
    return find_thresholds([*columns, *(mean_states(column) for column, _ in others)], mass)[: len(columns)]


def _options(columns: list[np.ndarray], mass: np.ndarray, found: list[list[Threshold]]) -> list[list[np.ndarray]]:
    """Sharp peaks suit rules, broad ones classes that lie apart, and fine ones a rare class with a soft edge."""
    sharp = [earned_peaks(values, mass, own) for values, own in zip(columns, found)]
    broad = [learn_peaks(values, _BROAD_STATES, mass.sum(axis=1)) for values in columns]
    return [sharp, broad, [learn_peaks(values, _FINE_STATES, by_rarity(mass)) for values in columns]]


def _merits(columns: list[np.ndarray], others: Others, mass: np.ndarray) -> np.ndarray:
    """Each option's balanced accuracy, by a tree on held-out rows. Equal rows share a fold."""
    used = np.flatnonzero(mass.any(axis=1))
    group = np.unique(np.nan_to_num(np.column_stack(columns)[used]), axis=0, return_inverse=True)[1].ravel()
    turn = np.random.default_rng(0).permutation(group.max() + 1)[group]
    used = used[turn < _MOST_TRIAL_ROWS]
    fold = turn[turn < _MOST_TRIAL_ROWS] % _FOLDS
    columns = [each[used] for each in columns]
    others = [(c[used], size) for c, size in others]
    mass = mass[used]
    weights = mass.sum(axis=1)
    worth = mass / np.maximum(mass.sum(axis=0), 1e-300)
    merits = np.zeros(3)
    for held in (fold == k for k in np.unique(fold)):
        given = mass * ~held[:, None]
        for k, peaks in enumerate(_options(columns, given, _thresholds(columns, others, given))):
            both = [*((fuzzify(values, own), len(own)) for values, own in zip(columns, peaks)), *others]
            rows = Rows.of(np.array([size for _, size in both]), [c for c, _ in both], mass / weights[:, None])
            found = TreeLearner()(rows.weighted(weights * ~held)).confidences(rows.take(np.flatnonzero(held)))
            merits[k] += worth[np.flatnonzero(held), most_confident(found)].sum()
    return merits
