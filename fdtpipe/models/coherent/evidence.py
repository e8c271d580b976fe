"""Turns rows of any kind into the crisp, weighted points that the monotone models learn from."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.dominance import SURE, Points, distinct_rows
from fdtpipe.repository.rows import NOT_CRISP, Rows

_DRAWS = 4


@dataclass(frozen=True, eq=False)
class Evidence:
    points: Points
    weights: np.ndarray
    sure_weights: np.ndarray  # The part of each weight that comes from rows which the result must agree with.
    point_of_row: np.ndarray  # For each sure row its point, and -1 for the others.

    @classmethod
    def of(cls, rows: Rows, rng: np.random.Generator) -> "Evidence":
        """A fuzzy row counts as its most likely vector and level, with less weight the less sure it is.

        Where a row leaves that open, as an unknown cell does, it is shared out over a few of the choices.
        """
        vectors, levels, sureness = rows.hardened()
        clear, open_ = (np.flatnonzero((sureness > 0) & (rows.weights > 0)), (sureness == 0) & (rows.weights > 0))
        drawn, drawn_weights = _drawn(rows.take(np.flatnonzero(open_)), rng)
        cells = np.concatenate([np.column_stack([vectors, levels])[clear], drawn]).astype(np.int16)
        first, group = distinct_rows(cells)
        weights = np.bincount(group, np.append((rows.weights * sureness)[clear], drawn_weights), len(first))
        sure = sureness[clear] >= SURE - 1e-9
        sure_weights = np.bincount(group[: len(clear)], rows.weights[clear] * sure, len(first))
        point_of_row = np.full(len(rows), -1)
        point_of_row[clear[sure]] = group[: len(clear)][sure]
        points = Points(rows.sizes, rows.n_levels, cells[first, :-1], cells[first, -1].astype(np.int64))
        return cls(points, weights, sure_weights, point_of_row)


def _drawn(rows: Rows, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Rows of [vector, level] that spread evenly over each group's most likely states, and their weights."""
    cells = np.repeat(np.column_stack([rows.states, np.full(len(rows), NOT_CRISP)]), _DRAWS, axis=0)
    for i in np.flatnonzero((cells == NOT_CRISP).any(axis=0)).tolist():
        memberships = rows.targets if i == len(rows.sizes) else rows.group(i)
        ties = np.cumsum(memberships == memberships.max(axis=1, keepdims=True), axis=1)
        turns = rng.permuted(np.tile(np.arange(_DRAWS), (len(rows), 1)), axis=1) + rng.integers(
            720, size=(len(rows), 1)
        )
        cells[:, i] = (ties[:, None, :] <= (turns % ties[:, -1:])[:, :, None]).sum(axis=2).ravel()
    return cells, np.repeat(rows.weights / (2 * _DRAWS), _DRAWS)
