"""Chooses, across all the tables, the questions that do most for the result of the whole system."""

import heapq
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from fdtpipe.models.coherent.inference import clear_points
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.repository.rows import Rows
from fdtpipe.trust.plausible_sets.asked import Vectors, asked_before, not_passed
from fdtpipe.trust.plausible_sets.cell_importance import CellImportance
from fdtpipe.trust.records import Question, Situation

_POOL = 150  # The cells of a table that serve as candidates, and as the measure of what an answer tells.
_PLAIN_DOUBT = 0.01  # That of any open cell, however well the plausible tables agree on it.
_SURE_ENOUGH = 0.99  # When experts err, a cell whose state has this belief is not asked about.
_SLIP = 0.1  # How often an answer is then taken to be wrong.


class _Ranked(NamedTuple):
    merit: float
    question: Question


def next_questions(
    plausible: PlausibleTables,
    importance: Mapping[int, CellImportance],
    sure: float,
    count: int,
    passed: frozenset[Situation] = frozenset(),
) -> list[Question]:
    """Up to `count` questions, best first.

    Rows with memberships of at least `sure` settle cells, unless some contradict.
    """
    by_table = []
    for part, of_cells in importance.items():
        passed_here = [vector for k, vector in passed if k == part]
        by_table.append(_ranked(plausible, part, of_cells, sure, count, passed_here))
    merged = heapq.merge(*by_table, key=lambda ranked: -ranked.merit)
    return [ranked.question for ranked in islice(merged, count)]


def _ranked(
    plausible: PlausibleTables, part: int, importance: CellImportance, sure: float, count: int, passed: Vectors
) -> Iterator[_Ranked]:
    """One table's questions with their merits: the doubt about the outcome that an answer would remove.

    The doubt at a cell is the variance of reaching each state, times the chance that the outcome depends on that.
    What one question will tell no longer counts for the next.
    """
    rows = plausible.by_table.local_rows(part)
    size = importance.decides.shape[1] + 1
    steps = np.arange(1, size)
    is_open = _open_steps(importance.vectors, steps, rows, sure, plausible.flawless)
    is_open &= not_passed(importance.vectors, passed)[:, None]
    worth = (importance.decides + 1e-3 * importance.probability[:, None] + 1e-12) * is_open
    pool, states = _candidates(plausible, part, importance.vectors, worth, max(_POOL, count))
    if not len(pool):
        return

    n_versions = len(states)
    slip = 0 if plausible.flawless else _SLIP
    confusion = (1 - slip) * np.eye(size) + slip / size
    answers = confusion[states].astype(np.float32)  # [version, cell, answer]
    reached = states[:, :_POOL, None] >= steps
    deviations = (reached - reached.mean(axis=0)) * np.sqrt(worth[pool[:_POOL]])
    doubt = deviations.reshape(n_versions, -1).astype(np.float32)
    plain_doubt = _PLAIN_DOUBT * worth[pool].sum(axis=1)
    again = asked_before(importance.vectors[pool], rows)
    for _ in range(len(pool)):
        told = ((answers.reshape(n_versions, -1).T @ doubt) ** 2).sum(axis=1).reshape(-1, size)  # [cell, answer]
        # Two versions more for each answer, so that one stray version does not pass for a finding.
        support = answers.sum(axis=0) + 2
        merit = plain_doubt + (told / support).sum(axis=1) / n_versions
        best = int(merit.argmax())
        question = Question(part, importance.vectors[pool[best]].tolist(), bool(again[best]))
        yield _Ranked(float(merit[best]), question)
        plain_doubt[best] = -np.inf
        answer = answers[:, best]
        mean_given_answer = answer.T @ doubt / (answer.sum(axis=0)[:, None] + 1e-9)
        doubt -= answer @ mean_given_answer


def _open_steps(vectors: np.ndarray, steps: np.ndarray, rows: Rows, sure: float, flawless: bool) -> np.ndarray:
    """[cell, s - 1]: whether the sure rows leave it open that the cell reaches s. If experts err, they settle none."""
    points = clear_points(rows, sure)
    if not flawless:
        points = points.take(np.zeros(0, int))
    lower = points.lower(vectors)[:, None]
    upper = points.upper(vectors)[:, None]
    return (lower < steps) & (steps <= upper)


def _candidates(
    plausible: PlausibleTables, part: int, vectors: np.ndarray, worth: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Up to `most` open cells, the most doubtful first, and their states[version, cell]."""
    n_open = worth.any(axis=1).sum()
    pool = np.argsort(-worth.sum(axis=1), kind="stable")[: min(8 * most, n_open)]
    states = plausible.states(part, vectors[pool])
    steps = np.arange(1, worth.shape[1] + 1)
    variance = (states[:, :, None] >= steps).var(axis=0)
    doubt = (worth[pool] * (variance + _PLAIN_DOUBT)).sum(axis=1)
    kept = np.argsort(-doubt, kind="stable")
    if not plausible.flawless:
        kept = kept[variance[kept].max(axis=1) > _SURE_ENOUGH * (1 - _SURE_ENOUGH)]
    kept = kept[:most]
    return pool[kept], states[:, kept]
