"""The least and the greatest monotone table that agree with what is known, as diagrams."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fdtpipe.diagram.builder import GE, ZERO, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import from_values
from fdtpipe.errors import TooLargeError
from fdtpipe.models.dominance import Points
from fdtpipe.system import count_vectors, vector_probabilities

_NODE_BUDGET = 1_000_000
_FEWEST_AT_ONCE = 8
_MOST_LISTED = 2**20


class Completions(NamedTuple):
    lower: Diagram
    upper: Diagram
    settled: Diagram  # 1 where the two meet.
    complete: bool  # Whether every row had room.


def completions(points: Points, p: np.ndarray) -> Completions:
    """Rows enter by the probability that they settle, for as long as the diagrams fit."""
    below = _by_reach(points, points.lowest(), np.cumsum(p[:, ::-1], axis=1)[:, ::-1])
    above = _by_reach(points, points.dual.lowest(), np.cumsum(p, axis=1))
    needed = max(len(below), len(above))
    builder = Builder(points.sizes, limit=_NODE_BUDGET)
    lower = ZERO
    upper = builder.constant(points.n_levels - 1)
    settled = builder.apply(GE, lower, upper)
    done = 0
    with suppress(TooLargeError):
        while done < needed:
            more = np.arange(done, done + max(_FEWEST_AT_ONCE, done // 2))
            raised = below.take(more[more < len(below)]).raised(builder, lower)
            lowered = above.take(more[more < len(above)]).lowered(builder, upper)
            settled = builder.apply(GE, raised, lowered)  # The last step that may pass the limit.
            lower = raised
            upper = lowered
            done += len(more)
    return Completions(builder.diagram(lower), builder.diagram(upper), builder.diagram(settled), done >= needed)


def _by_reach(points: Points, needed: np.ndarray, cumulative: np.ndarray) -> Points:
    points = points.take(needed)
    reach = vector_probabilities(points.vectors, cumulative)
    return points.take(np.argsort(-reach, kind="stable"))


def envelopes(table: Diagram, unordered: tuple[int, ...]) -> tuple[Diagram, Diagram]:
    """The nearest monotone tables below and above one that is not. Those of a wide table are its ends."""
    if count_vectors(table.sizes) > _MOST_LISTED:
        return Diagram.constant(table.sizes, table.values.min()), Diagram.constant(table.sizes, table.values.max())
    lower = upper = table.table()
    for axis in range(lower.ndim):
        if axis not in unordered:
            lower = np.flip(np.minimum.accumulate(np.flip(lower, axis), axis=axis), axis)
            upper = np.maximum.accumulate(upper, axis=axis)
    return from_values(lower), from_values(upper)
