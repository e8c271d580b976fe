"""The orders that `init` writes: by the words where they tell, and else by the rows."""

from dataclasses import replace

import numpy as np

from fdtpipe.repository.rows import Rows
from fdtpipe.sheets.column_guess import Guess
from fdtpipe.trust.orders import CLEAR_TREND, Comparison, best_reversals

_FEWEST_TO_REVERSE = 3
_MOST_CONTRADICTIONS = 0.1  # As a share of the pairs that could be one. Past this, the rows are not monotone.


def settle_orders(columns: list[Guess], rows: Rows) -> tuple[list[Guess], bool]:
    """`columns` end with the outcome, and the rows were read with their orders.

    Returns them in their best orders, and whether the rows then fit a monotone system.
    """
    comparison = Comparison([(range(len(columns)), rows)])
    outcome = len(columns) - 1
    columns = list(columns)
    states = comparison.states[0]

    def adopt(k: int, ranks: np.ndarray) -> None:
        comparison.adopt({k: ranks})
        columns[k] = replace(columns[k], states=tuple(np.array(columns[k].states, object)[np.argsort(ranks)]))

    def left_with(*reversed_: int) -> int:
        """The contradictions, if the free components then take their best directions."""
        comparison.adopt(comparison.reverse(*reversed_))
        left = best_reversals(comparison, free, [k for k in free if comparison.trend(k) < 0])[1]
        comparison.adopt(comparison.reverse(*reversed_))
        return left

    inputs = [k for k in range(outcome) if not columns[k].unordered]
    free = [k for k in inputs if not columns[k].basis]
    anchors = [k for k in inputs if columns[k].basis]
    if anchors and not columns[outcome].basis:
        if columns[outcome].loose:
            worth = sum(states[k] / (comparison.sizes[k] - 1) for k in anchors)
            adopt(outcome, _by_mean(states[outcome], np.asarray(worth), comparison.sizes[outcome]))
        trend = sum(map(comparison.trend, anchors)) / np.sqrt(len(anchors))
        own = left_with()
        other = left_with(outcome)
        if (other, trend) < (own, 0):
            adopt(outcome, comparison.reverse(outcome)[outcome])
            own, other, trend = other, own, -trend
        if _clear(own, other, trend) and not (columns[outcome].loose and comparison.sizes[outcome] > 2):
            columns[outcome] = replace(columns[outcome], basis="rows")

    for k in (k for k in free if columns[k].loose):
        adopt(k, _by_mean(states[k], states[outcome], comparison.sizes[k]))
    movable = [k for k in inputs if columns[k].basis != "words"]
    falling = [k for k in movable if comparison.trend(k) < -1]
    chosen = best_reversals(comparison, movable, falling)[0]
    for k in movable:
        others = comparison.reverse(*(i for i in chosen if i != k))
        kept = comparison.contradictions(others)
        turned = comparison.contradictions(others | comparison.reverse(k))
        trend = comparison.trend(k)
        sure = bool(columns[outcome].basis)
        clearly = _clear(turned, kept, -trend)
        if clearly or (k in free and turned <= kept and trend < -2):
            gain = (
                f"removes {kept - turned:,} of {kept:,} contradictions" if turned < kept else "fits the outcome's trend"
            )
            # Against its name, or on the word of a row or two, it stays in doubt.
            settled = clearly and sure and k in free and (kept - turned >= _FEWEST_TO_REVERSE or trend < -CLEAR_TREND)
            columns[k] = replace(
                columns[k], basis="rows" if settled else "", turned=f"reversing `{columns[k].name}` {gain}"
            )
        elif k in free and sure and _clear(kept, turned, trend):
            columns[k] = replace(columns[k], basis="rows")
        if columns[k].loose and comparison.sizes[k] > 2:
            columns[k] = replace(columns[k], basis="")
    for k in (k for k in movable if columns[k].turned):
        adopt(k, comparison.reverse(k)[k])

    total = comparison.contradictions()
    for k in (k for k, column in enumerate(columns) if column.basis in ("words", "name") and total):
        if _clear(comparison.contradictions(comparison.reverse(k)), total, 0):
            columns[k] = replace(columns[k], basis="")
    return columns, total <= _MOST_CONTRADICTIONS * comparison.comparable()


def _clear(own: int, other: int, trend: float) -> bool:
    """Whether the rows clearly favour one direction, from the contradictions with it and with the other."""
    return own == 0 < other or other >= 3 * own + 5 or (own <= other and trend > CLEAR_TREND)


def _by_mean(states: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """The rank of each state by the mean value of its rows."""
    means = np.bincount(states, values, size) / np.maximum(np.bincount(states, minlength=size), 1)
    return np.argsort(np.argsort(means, kind="stable"))
