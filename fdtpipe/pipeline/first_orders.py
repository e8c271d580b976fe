"""The orders that `init` writes: by the words where they tell, and else by the rows."""

from dataclasses import replace

import numpy as np

from fdtpipe.repository.rows import Rows
from fdtpipe.sheets.column_guess import Guess
from fdtpipe.trust.orders import CLEAR_TREND, Comparison, best_reversals

_FEWEST_TO_REVERSE = 3  # A reversal that removes fewer contradictions stays in doubt, unless the trend is clear.
_MOST_CONTRADICTIONS = 0.1  # As a share of the pairs that could be one. Past this, the rows are not monotone.


def settle_orders(columns: list[Guess], rows: Rows) -> tuple[list[Guess], bool]:
    """The columns in their best orders, and whether the rows then fit a monotone system.

    `columns` end with the outcome, and the rows were read with their orders.
    """
    orders = _Orders(columns, rows)
    orders.settle_outcome()
    orders.settle_inputs()
    total = orders.comparison.contradictions()
    if total:
        orders.doubt_contradicted_words(total)
    return orders.columns, total <= _MOST_CONTRADICTIONS * orders.comparison.comparable()


class _Orders:
    """The columns and the comparison of their rows, which change their orders together."""

    def __init__(self, columns: list[Guess], rows: Rows):
        self.columns = list(columns)
        self.comparison = Comparison([(range(len(columns)), rows)])
        self.states = self.comparison.states[0]
        self.sizes = self.comparison.sizes
        self.outcome = len(columns) - 1
        self.inputs = [k for k in range(self.outcome) if not columns[k].unordered]
        self.free = [k for k in self.inputs if not columns[k].basis]  # Their words do not tell which end is the worst.

    def settle_outcome(self) -> None:
        """Where its words do not tell, order the outcome by the inputs whose words do."""
        outcome = self.outcome
        anchors = [k for k in self.inputs if self.columns[k].basis]
        if not anchors or self.columns[outcome].basis:
            return
        if self.columns[outcome].loose:
            worth = sum(self.states[k] / (self.sizes[k] - 1) for k in anchors)
            self._order_by_mean(outcome, np.asarray(worth))
        trend = sum(map(self.comparison.trend, anchors)) / np.sqrt(len(anchors))
        if_kept = self._fewest_contradictions()
        if_turned = self._fewest_contradictions(outcome)
        if if_turned < if_kept or (if_turned == if_kept and trend < 0):
            self._reverse(outcome)
            is_clear = _clear(if_turned, if_kept, -trend)
        else:
            is_clear = _clear(if_kept, if_turned, trend)
        if is_clear and not self._neighbours_unknown(outcome):
            self.columns[outcome] = replace(self.columns[outcome], basis="rows")

    def settle_inputs(self) -> None:
        for k in self.free:
            if self.columns[k].loose:
                self._order_by_mean(k, self.states[self.outcome])
        movable = [k for k in self.inputs if self.columns[k].basis != "words"]
        falling = [k for k in movable if self.comparison.trend(k) < -1]
        reversals = best_reversals(self.comparison, movable, falling).columns
        for k in movable:
            self.columns[k] = self._judged(k, [other for other in reversals if other != k])
            if self._neighbours_unknown(k):
                self.columns[k] = replace(self.columns[k], basis="")
        for k in movable:
            if self.columns[k].turned:
                self._reverse(k)

    def doubt_contradicted_words(self, total: int) -> None:
        """Put in doubt each order that the words gave, if its reverse would clearly lessen the contradictions."""
        for k, column in enumerate(self.columns):
            if column.basis in ("words", "name") and _clear(self.comparison.contradictions_reversing(k), total, 0):
                self.columns[k] = replace(column, basis="")

    def _judged(self, k: int, other_reversals: list[int]) -> Guess:
        """An input with what the rows say of its direction, given that those others are reversed."""
        column = self.columns[k]
        if_kept = self.comparison.contradictions_reversing(*other_reversals)
        if_turned = self.comparison.contradictions_reversing(*other_reversals, k)
        removed = if_kept - if_turned
        trend = self.comparison.trend(k)
        is_free = k in self.free
        # Against its name, or with the outcome in doubt, the rows cannot settle it.
        can_settle = is_free and bool(self.columns[self.outcome].basis)
        clearly_backwards = _clear(if_turned, if_kept, -trend)
        if clearly_backwards or (is_free and removed >= 0 and trend < -2):
            gain = f"removes {removed:,} of {if_kept:,} contradictions" if removed > 0 else "fits the outcome's trend"
            well_founded = removed >= _FEWEST_TO_REVERSE or trend < -CLEAR_TREND
            settled = clearly_backwards and can_settle and well_founded
            return replace(column, basis="rows" if settled else "", turned=f"reversing `{column.name}` {gain}")
        if can_settle and _clear(if_kept, if_turned, trend):
            return replace(column, basis="rows")
        return column

    def _fewest_contradictions(self, *reversed_columns: int) -> int:
        """The contradictions with these columns reversed, if the free inputs then take their best directions."""
        reversal = self.comparison.reverse(*reversed_columns)
        self.comparison.adopt(reversal)
        falling = [k for k in self.free if self.comparison.trend(k) < 0]
        fewest = best_reversals(self.comparison, self.free, falling).left
        self.comparison.adopt(reversal)  # The second reversal undoes the first.
        return fewest

    def _neighbours_unknown(self, k: int) -> bool:
        """Whether more is in doubt than the direction, which is all that the rows can settle."""
        return self.columns[k].loose and self.sizes[k] > 2

    def _order_by_mean(self, k: int, values: np.ndarray) -> None:
        """Order a column's states by the mean value of their rows."""
        sums = np.bincount(self.states[k], values, self.sizes[k])
        counts = np.bincount(self.states[k], minlength=self.sizes[k])
        order = np.argsort(sums / np.maximum(counts, 1), kind="stable")
        self._adopt(k, np.argsort(order))

    def _reverse(self, k: int) -> None:
        self._adopt(k, np.arange(self.sizes[k])[::-1])

    def _adopt(self, k: int, ranks: np.ndarray) -> None:
        self.comparison.adopt({k: ranks})
        column = self.columns[k]
        states = tuple(column.states[state] for state in np.argsort(ranks))
        self.columns[k] = replace(column, states=states)


def _clear(own: int, other: int, trend: float) -> bool:
    """Whether the rows clearly favour one direction, from the contradictions with it and with the other."""
    alone_fits = own == 0 and other > 0
    fits_far_better = other >= 3 * own + 5
    has_the_trend = own <= other and trend > CLEAR_TREND
    return alone_fits or fits_far_better or has_the_trend
