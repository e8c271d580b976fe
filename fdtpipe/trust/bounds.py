"""What the rows alone make certain, if the system is monotone."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import at_least, level_probabilities
from fdtpipe.analysis.common_causes import Causes
from fdtpipe.diagram.builder import GE, ZERO, Builder
from fdtpipe.errors import TooLargeError
from fdtpipe.models.dominance import SURE, Points, distinct_rows, is_among
from fdtpipe.notices import notice
from fdtpipe.repository.rows import Rows
from fdtpipe.system import vector_probabilities

OBSERVED = "observed"
IMPLIED = "implied"
INFERRED = "inferred"
CONFLICT = "conflict"
_MOST_POINTS = 100_000  # Rows are compared in pairs. Bounds from fewer rows are wider, but they still hold.
_MOST_PAIRS = 10_000
_NODE_BUDGET = 1_000_000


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
        number = np.full(len(first), -1)
        point_of_row = np.full(len(rows), -1)
        number[earliest] = np.arange(len(earliest))
        point_of_row[used] = number[group]
        points = Points(rows.sizes, rows.n_levels, vectors, levels, rows.unordered).take(first[earliest])
        return cls(points, point_of_row, points.contradicted())

    @property
    def sound(self) -> Points:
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
        pairs, count = self.points.contradictions(self.contradicted, _MOST_PAIRS)
        return self.first_rows()[pairs], count

    def marks(self, vectors: np.ndarray) -> dict[str, np.ndarray]:
        """For each vector its `source`, and its `lower` and `upper` level."""
        return sources(is_among(vectors, self.points.vectors), self.sound.lower(vectors), self.sound.upper(vectors))


def sources(observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> dict[str, np.ndarray]:
    source = np.where(observed, OBSERVED, np.where(lower == upper, IMPLIED, INFERRED))
    return {"source": source, "lower": lower, "upper": upper}


def with_conflicts(marks: dict[str, np.ndarray], levels: np.ndarray) -> dict[str, np.ndarray]:
    """The marks of a model's levels. One that the bounds rule out is a conflict."""
    outside = (levels < marks["lower"]) | (levels > marks["upper"])
    return marks | {"source": np.where(outside, CONFLICT, marks["source"])}


@dataclass(frozen=True, eq=False)
class Bounds:
    lower: np.ndarray  # On Pr{phi >= j}.
    upper: np.ndarray
    inferred: float  # Pr{lower(x) < upper(x)}
    complete: bool  # False if the diagrams had no room for some rows.

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"level": np.arange(len(self.lower)), "lower": self.lower, "upper": self.upper})


def bounds(points: Points, p: np.ndarray, causes: Causes | None = None) -> Bounds:
    """With `causes`, p has their events too."""
    builder, lower, upper, settled, complete = bounding_diagrams(points, p[: len(points.sizes)])

    def chances(function: int, n_values: int) -> np.ndarray:
        diagram = builder.diagram(function)
        return level_probabilities(causes.diagram(diagram) if causes else diagram, n_values, p)

    least, most = (at_least(chances(function, points.n_levels)) for function in (lower, upper))
    least[0] = most[0] = 1
    inferred = chances(settled, 2)[0]
    return Bounds(np.minimum(least, most), most, min(float(inferred), 1), complete)


def bounding_diagrams(points: Points, p: np.ndarray) -> tuple[Builder, int, int, int, bool]:
    """The least level, the greatest, where they meet, and whether all rows had room.

    Rows enter by the probability that they settle, for as long as the diagrams fit.
    """
    below = _by_reach(points, points.lowest(), np.cumsum(p[:, ::-1], axis=1)[:, ::-1])
    above = _by_reach(points, points.dual.lowest(), np.cumsum(p, axis=1))
    builder = Builder(points.sizes, limit=_NODE_BUDGET)
    lower = ZERO
    upper = builder.constant(points.n_levels - 1)
    settled = builder.apply(GE, lower, upper)
    done = 0
    with suppress(TooLargeError):
        while done < max(len(below), len(above)):
            more = np.arange(done, done + max(8, done // 2))
            new_lower = below.take(more[more < len(below)]).raised(builder, lower)
            new_upper = above.take(more[more < len(above)]).lowered(builder, upper)
            lower = new_lower
            upper = new_upper
            settled = builder.apply(GE, new_lower, new_upper)
            done += len(more)
    return builder, lower, upper, settled, done >= max(len(below), len(above))


def _by_reach(points: Points, needed: np.ndarray, cumulative: np.ndarray) -> Points:
    points = points.take(needed)
    return points.take(np.argsort(-vector_probabilities(points.vectors, cumulative), kind="stable"))
