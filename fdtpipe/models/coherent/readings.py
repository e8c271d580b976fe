"""The state vectors that fuzzy rows may stand for."""

from typing import NamedTuple

import numpy as np

from fdtpipe.models.dominance import distinct_rows
from fdtpipe.repository.rows import NOT_CRISP, Rows


class Readings(NamedTuple):
    """A crisp row has one reading. The shares of a row's readings sum to 1."""

    row: np.ndarray
    vectors: np.ndarray
    share: np.ndarray
    log_membership: np.ndarray  # The log of the product of the vector's memberships.


def readings(rows: Rows, most: int) -> Readings:
    """Every vector of a row that allows at most `most`, and for any other row an even sample of that many.

    A row's readings depend on that row alone.
    """
    is_fuzzy = (rows.states == NOT_CRISP).any(axis=1)
    crisp = np.flatnonzero(~is_fuzzy)
    fuzzy = np.flatnonzero(is_fuzzy)
    parts = [Readings(crisp, rows.states[crisp], np.ones(len(crisp)), np.zeros(len(crisp)))]
    if len(fuzzy):
        found = _of_fuzzy_rows(rows.take(fuzzy), most)
        parts.append(found._replace(row=fuzzy[found.row]))
    return Readings(*map(np.concatenate, zip(*parts)))


def quantile_vectors(rows: Rows, count: int) -> np.ndarray:
    """[row, k, component]: an even sample, in which the k-th vector of a better row is never worse."""
    rng = np.random.default_rng(0)
    vectors = np.empty((len(rows), count, len(rows.sizes)), np.int16)
    for i, group in enumerate(shares_of(rows)):
        marks = (rng.permutation(count) + 0.5 + 1e-7) / count  # Off the round shares, where rounding would decide.
        vectors[:, :, i] = (np.cumsum(group, axis=1)[:, None, :-1] < marks[:, None]).sum(axis=2)
    return vectors


def shares_of(rows: Rows) -> list[np.ndarray]:
    """Each component's memberships [row, state], with sum 1."""
    return [_normalised(rows.group(i)) for i in range(len(rows.sizes))]


def _of_fuzzy_rows(rows: Rows, most: int) -> Readings:
    """Each row has `most` places. They list its vectors if that many do, and otherwise hold a Latin hypercube."""
    groups = shares_of(rows)
    choices = np.array([np.count_nonzero(group, axis=1) for group in groups])
    is_listed = np.log(choices).sum(axis=0)[:, None] <= np.log(most) + 1e-9
    vectors = np.empty((len(rows), most, len(groups)), np.int16)
    logs = np.zeros((len(rows), most))
    rest = np.tile(np.arange(most), (len(rows), 1))
    rng = np.random.default_rng(0)
    for i, (group, count) in enumerate(zip(groups, choices)):
        # The digits of a place's number tell which of each component's possible states it lists.
        rest, digit = np.divmod(rest, count[:, None])
        listed = (np.cumsum(group > 0, axis=1)[:, None] <= digit[:, :, None]).sum(axis=2)
        marks = (rng.permutation(most) + 0.5) / most
        drawn = (np.cumsum(group, axis=1)[:, None] < marks[:, None]).sum(axis=2)
        drawn[:, 0] = group.argmax(axis=1)  # A sample could well miss the most likely vector.
        vectors[:, :, i] = np.where(is_listed, listed, drawn)
        logs += np.log(np.take_along_axis(group, vectors[:, :, i], axis=1))
    in_first_pass = rest == 0  # Later places repeat the list.
    share = np.where(is_listed, np.exp(logs) * in_first_pass, 1 / most)

    row, place = np.nonzero(share)
    high, low = np.divmod(row, 2**15)  # distinct_rows takes 16-bit numbers.
    first, same = distinct_rows(np.column_stack([high, low, vectors[row, place]]))
    merged_share = np.bincount(same, share[row, place])
    row = row[first]
    place = place[first]
    return Readings(row, vectors[row, place], merged_share, logs[row, place])


def _normalised(memberships: np.ndarray) -> np.ndarray:
    total = memberships.sum(axis=1, keepdims=True)
    uniform = np.full(memberships.shape, 1 / memberships.shape[1])
    return np.divide(memberships, total, out=uniform, where=total > 0)
