"""The rows of one table that are sure enough to bound it, and their contradictions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.models.dominance import SURE, Points, distinct_rows, is_among
from fdtpipe.notices import notice
from fdtpipe.repository.rows import Rows

OBSERVED = "observed"
IMPLIED = "implied"
INFERRED = "inferred"
CONFLICT = "conflict"
_MOST_POINTS = 100_000  # Rows are compared in pairs. Bounds from fewer rows are wider, but they still hold.
_MOST_PAIRS = 10_000

Marks = dict[str, np.ndarray]  # For each vector its `source`, and its `lower` and `upper` level.


@dataclass(frozen=True, eq=False)
class Certainty:
    """The rows that are sure enough, as distinct points. Those in a contradiction bound nothing."""

    points: Points
    point_of_row: np.ndarray  # -1 for a row that is not used.
    contradicted: np.ndarray

    @classmethod
    def of(cls, rows: Rows, sure: float = SURE) -> "Certainty":
        used, vectors, levels = rows.sure(sure)
        first, group = distinct_rows(np.column_stack([vectors, levels]))
        if len(first) > _MOST_POINTS:
            notice(f"Only the first {_MOST_POINTS:,} distinct rows count for the bounds and the contradictions.")
        earliest = np.argsort(first)[:_MOST_POINTS]
        point_of_group = np.full(len(first), -1)
        point_of_group[earliest] = np.arange(len(earliest))
        point_of_row = np.full(len(rows), -1)
        point_of_row[used] = point_of_group[group]
        points = Points(rows.sizes, rows.n_levels, vectors, levels, rows.unordered).take(first[earliest])
        return cls(points, point_of_row, points.contradicted())

    @cached_property
    def sound(self) -> Points:
        """The points that are in no contradiction."""
        return self.points.take(~self.contradicted)

    def rows(self, points: np.ndarray) -> np.ndarray:
        """The rows behind the marked points."""
        return np.flatnonzero(np.append(points, False)[self.point_of_row])

    def first_rows(self) -> np.ndarray:
        """For each point, the first row behind it."""
        numbers, first = np.unique(self.point_of_row, return_index=True)
        return first[numbers >= 0]

    def contradictions(self) -> tuple[np.ndarray, int]:
        """Pairs of rows (a, b), where a is no better than b yet has the higher level, and how many there are."""
        if not self.contradicted.any():
            return np.empty((0, 2), int), 0
        pairs, count = self.points.contradictions(self.contradicted, _MOST_PAIRS)
        return self.first_rows()[pairs], count

    def marks(self, vectors: np.ndarray) -> Marks:
        observed = is_among(vectors, self.points.vectors)
        return marks_of(observed, self.sound.lower(vectors), self.sound.upper(vectors))


def marks_of(observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Marks:
    source = np.select([observed, lower == upper], [OBSERVED, IMPLIED], INFERRED)
    return {"source": source, "lower": lower, "upper": upper}


def with_conflicts(marks: Marks, levels: np.ndarray) -> Marks:
    """The marks of a model's levels. One that the bounds rule out is a conflict."""
    outside = (levels < marks["lower"]) | (levels > marks["upper"])
    return marks | {"source": np.where(outside, CONFLICT, marks["source"])}
