"""The situations of one table that sure rows speak of."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.dominance import Points, distinct_rows
from fdtpipe.models.exact import exact_rows
from fdtpipe.repository.rows import NOT_CRISP, Rows


@dataclass(frozen=True, eq=False)
class Answered:
    points: Points  # Each situation once, with the state that most of its rows give.
    first_rows: np.ndarray  # For each point, the first of the table's rows that gives that state.
    votes: np.ndarray  # [point, state]: the weight of the rows that give it.
    exact: np.ndarray  # Which points an exact row gives.

    @classmethod
    def of(cls, rows: Rows, sure: float) -> "Answered":
        places, vectors, states = rows.sure(sure)
        first, point_of_row = distinct_rows(vectors)
        said = np.eye(rows.n_levels)[states]
        votes = sums(point_of_row, np.maximum(rows.weights[places, None], 1) * said, len(first))
        exact_votes = sums(point_of_row, exact_rows(rows)[places, None] * said, len(first))
        exact = exact_votes.sum(axis=1) > 0
        most_said = np.where(exact, exact_votes.argmax(axis=1), votes.argmax(axis=1))
        points = Points(rows.sizes, rows.n_levels, vectors[first], most_said, rows.unordered)
        agreeing = np.flatnonzero(states == most_said[point_of_row])
        _, earliest = np.unique(point_of_row[agreeing], return_index=True)
        return cls(points, places[agreeing[earliest]], votes, exact)

    def take(self, kept: np.ndarray) -> "Answered":
        return Answered(self.points.take(kept), self.first_rows[kept], self.votes[kept], self.exact[kept])


def open_steps(points: Points, vectors: np.ndarray) -> np.ndarray:
    """[vector, s - 1]: whether the points leave it open that the vector reaches s."""
    steps = np.arange(1, points.n_levels)
    return (points.lower(vectors)[:, None] < steps) & (steps <= points.upper(vectors)[:, None])


def times_answered(rows: Rows) -> np.ndarray:
    """For each cell of a small table, how many rows are about it for sure, by themselves or as rules."""
    times = np.zeros(rows.sizes)
    is_rule = np.zeros(len(rows), bool)
    for named in rows.rules.values():
        is_rule |= named.any(axis=1)
    is_crisp = (rows.states != NOT_CRISP).all(axis=1) & (rows.weights > 0)
    np.add.at(times, tuple(rows.states[is_crisp & ~is_rule].T), 1)
    for row in np.flatnonzero(is_crisp & is_rule):
        states = [[state] for state in rows.states[row].tolist()]
        for i, named in rows.rules.items():
            states[i] = np.flatnonzero(named[row]).tolist() or states[i]
        times[np.ix_(*states)] += 0.5  # A rule is two rows.
    return times.ravel()


def totals_at(vectors: np.ndarray, others: np.ndarray, amounts: np.ndarray | float = 1.0) -> np.ndarray:
    """For each vector, the sum of the amounts of the others that equal it."""
    distinct, group = distinct_rows(np.concatenate([vectors, others]))
    own, of_others = np.split(group, [len(vectors)])
    return np.bincount(of_others, np.broadcast_to(amounts, len(others)), len(distinct))[own]
