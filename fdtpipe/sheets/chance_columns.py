"""The chances of a table that has a column for each state."""

from typing import NamedTuple

import numpy as np

from fdtpipe.sheets.numbers import rounding_tolerance

_NOTHING = 1e-12  # What sums of floats may leave over.


class Completed(NamedTuple):
    chances: np.ndarray  # [row, state]
    unclear: np.ndarray  # The empty cells that may be 0, or may take the rest.


def completed_rows(given: np.ndarray, is_empty: np.ndarray) -> Completed:
    """What the numbers leave goes to a row's one empty cell, or to its greatest if that was just rounded.

    Both arguments are [row, state], and `given` is 0 in the empty cells. Sums that are further off stay so.
    """
    left = np.round(1 - given.sum(axis=1, keepdims=True), 15)
    n_empty = is_empty.sum(axis=1, keepdims=True)
    is_close = np.abs(left) <= rounding_tolerance(given.shape[1])
    has_rest = (left > _NOTHING) & (n_empty > 0)
    # Beside 0.33 and 0.66, an empty cell may well mean 0. Beside just 0.99 it cannot.
    may_be_rounded = is_close & ((given > 0).sum(axis=1, keepdims=True) > 1)
    unclear = is_empty & has_rest & ((n_empty > 1) | may_be_rounded)
    is_greatest = given == given.max(axis=1, keepdims=True)
    takers = np.where(has_rest, is_empty, is_greatest & is_close)
    shares = takers / np.maximum(takers.sum(axis=1, keepdims=True), 1)
    return Completed(given + shares * left, unclear)
