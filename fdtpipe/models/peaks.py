"""Chooses the peaks of all the measured columns of a table, as many as each earns."""

from collections.abc import Mapping

import numpy as np

from fdtpipe.models.model import most_confident
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.repository.partitions import earned_peaks, fuzzify, learn_peaks, placed_peaks
from fdtpipe.repository.rows import Rows, as_memberships, mean_states
from fdtpipe.repository.thresholds import find_thresholds

# Broad, even states generalise better where the classes lie apart. So they stay if a tree on them makes this much fewer
# errors than the thresholds do. Chosen on generated tables (scripts/random_tables.py, seeds below 100).
_EVEN_STATES, _EVEN_LEAD = 3, 1.5
_MOST_TRIAL_ROWS = 5_000


def learn_all_peaks(
    measured: Mapping[int, np.ndarray], others: list[tuple[np.ndarray, int]], mass: np.ndarray, n_states: int | None
) -> dict[int, np.ndarray]:
    """`others` are the columns that have their states, each with its size. mass[row, level] are the outcomes."""
    if not measured:
        return {}
    found = find_thresholds([*measured.values(), *(mean_states(column) for column, _ in others)], mass)
    pairs = list(zip(measured.items(), found.of_columns))
    even = {i: learn_peaks(values, n_states or _EVEN_STATES, mass.sum(axis=1)) for i, values in measured.items()}
    if n_states:
        placed = {i: placed_peaks(values, mass, own, n_states) for (i, values), own in pairs}
        return even | {i: peaks for i, peaks in placed.items() if peaks is not None}
    if not any(own for _, own in pairs):
        return even
    columns = [*((fuzzify(measured[i], peaks), _EVEN_STATES) for i, peaks in even.items()), *others]
    if found.error >= _EVEN_LEAD * _tree_error(columns, mass) and found.error > 0:
        return even
    return {i: earned_peaks(values, mass, own) for (i, values), own in pairs}


def _tree_error(columns: list[tuple[np.ndarray, int]], mass: np.ndarray) -> float:
    """On the rows that it learns from, as the mean over the levels."""
    kept = np.random.default_rng(0).permutation(np.flatnonzero(mass.any(axis=1)))[:_MOST_TRIAL_ROWS]
    mass, weights, sizes = mass[kept], mass[kept].sum(axis=1), np.array([size for _, size in columns])
    rows = Rows.of(sizes, [column[kept] for column, _ in columns], mass / weights[:, None], weights)
    right = as_memberships(most_confident(TreeLearner()(rows).confidences(rows)), rows.n_levels) * mass
    shown = mass.any(axis=0)
    return 1 - float(np.mean(right.sum(axis=0)[shown] / mass.sum(axis=0)[shown]))
