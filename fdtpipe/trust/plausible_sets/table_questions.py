"""Chooses, across all the tables, the questions that do most for the result of the whole system."""

import heapq
from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from fdtpipe.models.coherent.inference import clear_points
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.trust.plausible_sets.asked import Vectors, asked_before, not_passed
from fdtpipe.trust.plausible_sets.cell_importance import CellImportance
from fdtpipe.trust.records import Question, Situation

_POOL = 150  # The cells of a table that serve as candidates, and as the measure of what an answer tells.
_PLAIN_DOUBT = 0.01  # That of any open cell, however well the plausible tables agree on it.
_SURE_ENOUGH = 0.99  # When experts err, a cell whose state has this belief is not asked about.
_SLIP = 0.1  # How often an answer is then taken to be wrong.


def next_questions(
    plausible: PlausibleTables,
    importance: Mapping[int, CellImportance],
    sure: float,
    count: int,
    passed: frozenset[Situation] = frozenset(),
) -> list[Question]:
    """Up to `count`, best first. Rows with memberships of at least `sure` settle cells, unless some contradict."""
    ranked = (
        _ranked(plausible, part, own, sure, count, [vector for k, vector in passed if k == part])
        for part, own in importance.items()
    )
    return [question for _, question in islice(heapq.merge(*ranked, key=lambda pair: -pair[0]), count)]


def _ranked(
    plausible: PlausibleTables, part: int, importance: CellImportance, sure: float, count: int, passed: Vectors
) -> Iterator[tuple[float, Question]]:
    """One table's questions with their merits: the doubt about the outcome that an answer would remove.

    The doubt at a cell is the variance of reaching each state, times the chance that the outcome depends on that.
    What one question will tell no longer counts for the next.
    """
    rows = plausible.by_table.local_rows(part)
    size = importance.decides.shape[1] + 1
    points = clear_points(rows, sure)
    steps = np.arange(1, size)
    most = max(_POOL, count)
    if not plausible.flawless:
        points = points.take(np.zeros(0, int))
    open_ = (points.lower(importance.vectors)[:, None] < steps) & (steps <= points.upper(importance.vectors)[:, None])
    open_ &= not_passed(importance.vectors, passed)[:, None]
    worth = (importance.decides + 1e-3 * importance.probability[:, None] + 1e-12) * open_
    pool = np.argsort(-worth.sum(axis=1), kind="stable")[: min(8 * most, open_.any(axis=1).sum())]
    states = plausible.states(part, importance.vectors[pool])
    variance = (states[:, :, None] >= steps).var(axis=0)
    kept = np.argsort(-(worth[pool] * (variance + _PLAIN_DOUBT)).sum(axis=1), kind="stable")
    if not plausible.flawless:
        kept = kept[variance[kept].max(axis=1) > _SURE_ENOUGH * (1 - _SURE_ENOUGH)]
    pool = pool[kept[:most]]
    states = states[:, kept[:most]]
    if not len(pool):
        return

    slip = 0 if plausible.flawless else _SLIP
    answers = ((1 - slip) * np.eye(size) + slip / size)[states].astype(np.float32)  # [version, cell, answer]
    reached = states[:, :_POOL, None] >= steps
    doubt = (
        ((reached - reached.mean(axis=0)) * np.sqrt(worth[pool[:_POOL]])).reshape(len(states), -1).astype(np.float32)
    )
    plain = _PLAIN_DOUBT * worth[pool].sum(axis=1)
    again = asked_before(importance.vectors[pool], rows)
    for _ in range(len(pool)):
        # Two versions more for each answer, so that one stray version does not pass for a finding.
        told = (answers.reshape(len(states), -1).T @ doubt) ** 2
        merit = plain + (told.sum(axis=1).reshape(-1, size) / (answers.sum(axis=0) + 2)).sum(axis=1) / len(states)
        best = int(merit.argmax())
        yield float(merit[best]), Question(part, importance.vectors[pool[best]].tolist(), bool(again[best]))
        own = answers[:, best]
        plain[best] = -np.inf
        doubt -= own @ (own.T @ doubt / (own.sum(axis=0)[:, None] + 1e-9))
