"""Tells the user of a monotone estimator when the rows run against its orders, and how to mend that."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fdtpipe.errors import listed
from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.models.model import most_confident
from fdtpipe.notices import notice
from fdtpipe.repository.rows import Rows, mean_states

_CLEAR = 3.5  # A trend of this many standard errors is clear.
_FEW_MISSED = 0.02  # A model that misses no more than this share of the rows gets no warning.
_MANY_MISSED = 0.2  # One that misses this share more than it must is warned of, even with no clear trend.
_MOST_ROWS = 5_000  # The trends come from a sample of this size.
_MOST_TRIED = 300  # The share that is missed comes from this many rows.


def warn_of_trends(
    model: CoherentModel, rows: Rows, names: Sequence[str], labels: list[Any], directions: np.ndarray
) -> None:
    """Warns if the model misses rows that run against the order of the labels or of a column.

    `labels` are those of the levels, and `directions` the present monotonic_cst.
    """
    shuffled = np.random.default_rng(0).permutation(np.flatnonzero(rows.weights))
    rows = rows.take(shuffled[:_MOST_ROWS])
    vectors, levels, _ = rows.hardened()
    tried = rows.take(np.arange(min(len(rows), _MOST_TRIED)))
    predicted = most_confident(model.judgements(tried))
    missed = float(np.average(predicted != levels[: len(tried)], weights=tried.weights))
    if missed <= _FEW_MISSED:
        return
    states = np.column_stack([mean_states(rows.group(i)) for i in range(len(rows.sizes))])
    states = (states - states.mean(axis=0)) / np.maximum(states.std(axis=0), 1e-9)
    has_order = directions != 0
    slopes = _slopes(states, levels) * has_order
    falling = slopes < -_CLEAR
    order = _order_of_levels(states @ has_order, levels)
    relabelled = f"levels={[labels[j] for j in order]}"
    start = "The rows run against the order"
    if order not in (sorted(order), sorted(order)[::-1]):
        notice(
            f"{start} of the labels. If that is wrong, pass {relabelled}, worst first. "
            "A wrapper such as BaggingClassifier numbers the labels by the alphabet."
        )
    elif falling.any():
        mend = f"monotonic_cst={np.where(falling, -directions, directions).tolist()}"
        all_fall = order[0] > order[-1] and slopes.max() < _CLEAR
        other = f" If the labels are in reverse, pass {relabelled}." if all_fall else ""
        which = listed(name for name, falls in zip(names, falling) if falls)
        notice(f"{start} of {which}: the level falls where it should rise. If it truly does, pass {mend}.{other}")
    elif missed > _MANY_MISSED + _unavoidable(vectors, rows) and rows.experts is None:
        notice(
            f"The monotone function goes against {missed:.0%} of the rows. They may be noisy, or run against the "
            "order. State that of the labels with `levels`, and give a column that has none a 0 in `monotonic_cst`."
        )


def falls_with_numbers(table: pd.DataFrame, levels: np.ndarray) -> bool:
    """Whether, on the whole, the level falls as the table's numeric columns rise."""
    ranks = table.select_dtypes("number").rank(pct=True).astype(float).fillna(0.5).to_numpy()
    return bool(ranks.sum(axis=1) @ (levels - levels.mean()) < -1e-9)


def _unavoidable(vectors: np.ndarray, rows: Rows) -> float:
    """The share of the rows that any function of the states must miss."""
    first, group = distinct_rows(vectors)
    mass = sums(group, rows.weights[:, None] * rows.targets, len(first))
    return float(1 - mass.max(axis=1).sum() / mass.sum())


def _slopes(states: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The slopes of a linear regression of the levels on the states, each in its standard errors."""
    inverse = np.linalg.inv(states.T @ states + np.eye(states.shape[1]))
    centred = levels - levels.mean()
    slopes = inverse @ states.T @ centred
    residuals = centred - states @ slopes
    variance = (residuals**2).sum() / max(len(levels) - states.shape[1], 1)
    return slopes / np.sqrt(variance * inverse.diagonal() + 1e-12)


def _order_of_levels(totals: np.ndarray, levels: np.ndarray) -> list[int]:
    """The levels that occur, by the mean total of their rows' states. They stay as they are unless that is clear."""
    shown, level, counts = np.unique(levels, return_inverse=True, return_counts=True)
    means = np.bincount(level, totals) / counts
    errors = np.std(totals - means[level]) * np.sqrt(1 / counts[:, None] + 1 / counts) + 1e-12
    rises = ((means - means[:, None]) / errors)[np.triu_indices(len(shown), 1)]
    if rises.min(initial=0) > -_CLEAR:
        return shown.tolist()
    if rises.max() > _CLEAR:
        return shown[np.argsort(means)].tolist()
    return shown[::-1].tolist()
