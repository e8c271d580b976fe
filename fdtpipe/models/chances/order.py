"""What the answers imply of the other cells, if a better input never makes a worse state likelier."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.chances.answers import Answers
from fdtpipe.models.chances.cumulative import to_cumulative


@dataclass(frozen=True, eq=False)
class Order:
    """Bounds on the cumulative chances [cell, cut]. Where the answers break the order, the bounds cross."""

    at_least: np.ndarray
    at_most: np.ndarray
    broken: float  # The share of the answers that clearly break the order.
    reversed_cells: np.ndarray  # Those whose answer is out of order with another by a whole state.

    @property
    def greatest_breach(self) -> float:
        return float((self.at_least - self.at_most).max(initial=0))

    def imposed(self, cumulative: np.ndarray, slack: np.ndarray | float = 0) -> np.ndarray:
        lower = np.minimum(self.at_least, self.at_most)
        upper = np.maximum(self.at_least, self.at_most)
        return cumulative.clip(lower - slack, upper + slack)


def order_of(answers: Answers, unordered: tuple[int, ...]) -> Order:
    given = to_cumulative(answers.at_cells)
    shape = (*answers.sizes, given.shape[1])
    at_least = np.zeros(shape)
    at_most = np.ones(shape)
    at_least.reshape(-1, shape[-1])[answers.cells] = given
    at_most.reshape(-1, shape[-1])[answers.cells] = given
    for i in range(len(answers.sizes)):
        if i not in unordered:
            at_least = np.flip(np.maximum.accumulate(np.flip(at_least, i), i), i)
            at_most = np.minimum.accumulate(at_most, i)
    at_least = at_least.reshape(-1, shape[-1])
    at_most = at_most.reshape(-1, shape[-1])

    # One odd answer is out of order with many, so only the smaller side counts.
    too_low = _clearly_above(at_least[answers.cells], given).sum()
    too_high = _clearly_above(given, at_most[answers.cells]).sum()
    is_reversed = (at_least - at_most)[answers.cells].max(axis=1) > 0.5
    return Order(at_least, at_most, min(too_low, too_high) / max(len(given), 1), answers.cells[is_reversed])


def _clearly_above(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether the first has more than twice the odds of the second, at any cut."""
    return (first * (1 - second) > 2 * second * (1 - first)).any(axis=1)
