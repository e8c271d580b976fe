"""Whose doubt matters most: that about one component's probabilities, or that about the learned tables."""

import numpy as np

from fdtpipe.structure.evaluation import Evaluation
from fdtpipe.trust.intervals import interval_ends
from fdtpipe.trust.records import Doubt, Doubts, Intervals

_SHOWN = 10
_NO_WIDTH = 1e-9  # As a share of the chance or of its opposite.


def doubts(estimate: Evaluation, intervals: Intervals, of_tables: Intervals | None) -> Doubts | None:
    """`intervals` are for all the doubt together. None if no probability is in doubt that could move a chance."""
    of_levels = intervals.of("probability")
    if of_levels is None or not estimate.distribution.vague:
        return None
    sizes = np.minimum(of_levels["estimate"], 1 - of_levels["estimate"])
    level = int(np.argmax((of_levels["high"] - of_levels["low"]) / np.maximum(sizes, 1e-300)))

    chances = of_levels["estimate"][level] + _moves(estimate, level, intervals.resamples)
    lows, highs = np.clip(interval_ends(chances), 0, 1).tolist()
    each = map(Doubt, estimate.graph.system.names, lows, highs)
    found = [doubt for doubt in each if doubt.width > _NO_WIDTH * sizes[level]]
    if not found:
        return None
    found.sort(key=lambda doubt: -doubt.width)
    del found[_SHOWN:]
    if of_tables and (from_tables := of_tables.of("probability")) is not None:
        low, high = from_tables.loc[level, ["low", "high"]]
        found.append(Doubt(None, float(low), float(high)))
    return Doubts(level, sorted(found, key=lambda doubt: -doubt.width))


def _moves(estimate: Evaluation, level: int, count: int) -> np.ndarray:
    """[draw, component]: how far the level's chance moves if only that component has its drawn probabilities.

    The chance is linear in those, so this is exact.
    """
    own = estimate.figures(with_birnbaum=False)
    rng = np.random.default_rng(estimate.seed)
    drawn = np.array([estimate.distribution.drawn(rng).p for _ in range(count)])
    more_below = np.cumsum(drawn - own.p, axis=2)[:, :, :-1]  # The rise in Pr{x_i < s}, for each s from 1.
    falls = np.pad(own.net_fall[:, 1:], ((0, 0), (0, 0), (0, 1)))  # Of Pr{phi >= j}, which is 0 past the best level.
    moves = (more_below * (falls[:, :, level + 1] - falls[:, :, level])).sum(axis=2)
    return estimate.graph.causes.summed(moves, axis=1)
