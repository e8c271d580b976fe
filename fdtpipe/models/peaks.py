"""Chooses the peaks of all the measured columns of a table, as many as each earns."""

from collections.abc import Mapping

import numpy as np

from fdtpipe.models.model import most_confident
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.repository.partitions import by_rarity, earned_peaks, fuzzify, learn_peaks, placed_peaks
from fdtpipe.repository.rows import Rows, mean_states
from fdtpipe.repository.thresholds import Threshold, find_thresholds

# These four were chosen on generated tables (testbed/random_tables.py, seeds below 100).
_BROAD_STATES = 3  # Of the option with peaks at equal shares of the rows.
_FINE_STATES = 5  # Of the option with peaks at equal shares of each class.
_FOLDS = 3  # Of the trial between the options.
_MOST_TRIAL_ROWS = 3_000  # Distinct rows in that trial.

_BROAD_OPTION = 1  # Its place among the options.
Others = list[tuple[np.ndarray, int]]  # The columns that have their states, each with its size.


def learn_all_peaks(
    measured: Mapping[int, np.ndarray], others: Others, mass: np.ndarray, n_states: int | None
) -> dict[int, np.ndarray]:
    """The peaks of each measured column: `n_states` of them, or else as many as the column earns.

    mass[row, level] are the outcomes, times the weights.
    """
    if not measured:
        return {}
    columns = list(measured.values())
    thresholds = _thresholds(columns, others, mass)
    if n_states is None:
        best = _BROAD_OPTION
        if any(thresholds):
            best = int(_accuracies(columns, others, mass).round(9).argmax())
        return dict(zip(measured, _options(columns, mass, thresholds)[best]))
    peaks = {}
    for (i, values), own in zip(measured.items(), thresholds):
        placed = placed_peaks(values, mass, own, n_states)
        peaks[i] = learn_peaks(values, n_states, mass.sum(axis=1)) if placed is None else placed
    return peaks


def _thresholds(columns: list[np.ndarray], others: Others, mass: np.ndarray) -> list[list[Threshold]]:
    """For each measured column, the values at which the outcome changes. The other columns help to find them."""
    other_states = [mean_states(column) for column, _ in others]
    return find_thresholds([*columns, *other_states], mass)[: len(columns)]


def _options(columns: list[np.ndarray], mass: np.ndarray, thresholds: list[list[Threshold]]) -> list[list[np.ndarray]]:
    """Three sets of peaks for the columns.

    Sharp peaks suit rules, broad ones classes that lie apart, and fine ones a rare class with a soft edge.
    """
    sharp = [earned_peaks(values, mass, own) for values, own in zip(columns, thresholds)]
    broad = [learn_peaks(values, _BROAD_STATES, mass.sum(axis=1)) for values in columns]
    fine = [learn_peaks(values, _FINE_STATES, by_rarity(mass)) for values in columns]
    return [sharp, broad, fine]


def _accuracies(columns: list[np.ndarray], others: Others, mass: np.ndarray) -> np.ndarray:
    """Each option's balanced accuracy, up to a common factor, by a tree on held-out rows."""
    used, folds = _trial_rows(columns, mass)
    columns = [column[used] for column in columns]
    others = [(column[used], size) for column, size in others]
    mass = mass[used]
    weights = mass.sum(axis=1)
    share_of_class = mass / np.maximum(mass.sum(axis=0), 1e-300)
    accuracies = np.zeros(3)
    for fold in np.unique(folds):
        is_training = folds != fold
        held_out = np.flatnonzero(~is_training)
        training_mass = mass * is_training[:, None]
        thresholds = _thresholds(columns, others, training_mass)
        for option, peaks in enumerate(_options(columns, training_mass, thresholds)):
            rows = _fuzzified_rows(columns, peaks, others, mass / weights[:, None])
            tree = TreeLearner()(rows.weighted(weights * is_training))
            predicted = most_confident(tree.confidences(rows.take(held_out)))
            accuracies[option] += share_of_class[held_out, predicted].sum()
    return accuracies


def _trial_rows(columns: list[np.ndarray], mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A sample of the rows that have weight, and the fold of each. Equal rows share a fold."""
    used = np.flatnonzero(mass.any(axis=1))
    cells = np.nan_to_num(np.column_stack(columns)[used])
    _, group = np.unique(cells, axis=0, return_inverse=True)
    turn = np.random.default_rng(0).permutation(group.max() + 1)[group.ravel()]
    sampled = turn < _MOST_TRIAL_ROWS
    return used[sampled], turn[sampled] % _FOLDS


def _fuzzified_rows(columns: list[np.ndarray], peaks: list[np.ndarray], others: Others, targets: np.ndarray) -> Rows:
    cells = [fuzzify(values, own) for values, own in zip(columns, peaks)]
    cells += [column for column, _ in others]
    sizes = [len(own) for own in peaks]
    sizes += [size for _, size in others]
    return Rows.of(np.array(sizes), cells, targets)
