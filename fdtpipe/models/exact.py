"""Rows as points: those that contradict each other, and those that are beyond doubt."""

import numpy as np

from fdtpipe.models.dominance import Points, distinct_rows
from fdtpipe.repository.rows import EXACT, Rows
from fdtpipe.repository.rows_by_table import RowsByTable


def clear_points(rows: Rows, sure: float) -> Points:
    """The distinct rows that have one most likely vector and level, with memberships of at least `sure`."""
    _, vectors, levels = rows.sure(sure)
    first, _ = distinct_rows(np.column_stack([vectors, levels]))
    return Points(rows.sizes, rows.n_levels, vectors[first], levels[first], rows.unordered)


def exact_rows(rows: Rows) -> np.ndarray:
    """Which rows of one table are marked exact. Any that contradict each other cannot be, in a monotone system."""
    exact = rows.stand_as(EXACT)
    if exact.any():
        marked = rows.weighted(rows.weights * exact)
        points = clear_points(marked, 0)
        places, vectors, levels = marked.sure(0)
        exact[places] = (points.lower(vectors) <= levels) & (levels <= points.upper(vectors))
    return exact


def exact_in(by_table: RowsByTable) -> np.ndarray:
    """Which rows are exact in every table that they teach."""
    exact = by_table.rows.stand_as(EXACT)
    if exact.any():
        for part in by_table.declared.learned:
            exact[by_table.direct(part)] &= exact_rows(by_table.local_rows(part))
    return exact


def contradict(by_table: RowsByTable, sure: float) -> bool:
    """Whether rows that are so sure contradict each other: in a table or, if all tables are monotone, as wholes."""
    rows = [by_table.local_rows(part) for part in by_table.declared.learned]
    if not by_table.declared.not_monotone:
        rows.append(by_table.whole_rows.rows)
    return any(clear_points(each, sure).contradicted().any() for each in rows if len(each))
