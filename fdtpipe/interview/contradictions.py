"""Finds an answer that contradicts an earlier one, for the expert to look at both."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdtpipe.interview.answers import Answer, whole_belief
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import Rows
from fdtpipe.trust.certainty import Certainty
from fdtpipe.trust.inquiry import Inquiry


class Said(NamedTuple):
    answer: Answer
    row: int
    file: str | None = None  # None for the expert's own answer, the only kind that they may change.


@dataclass(frozen=True)
class Contradiction:
    later: Said
    earlier: list[Said]  # The most alike first.


def pending_contradiction(
    own: Mapping[int, Answer], file: str, repository: Repository, inquiry: Inquiry
) -> Contradiction | None:
    """The latest that the expert has not kept. `own` are their answers, by row of `file`.

    Other people's rows count only if they are sure, and agree among themselves.
    """
    sure = inquiry.sure
    by_part: dict[int, list[Said]] = {}
    for row, answer in own.items():
        if answer.percents:
            by_part.setdefault(answer.situation[0], []).append(Said(answer, row))
    is_own = ((repository.origin["file"] == file) & repository.origin["row"].isin(list(own))).to_numpy()
    found = []
    for part, answers in by_part.items():
        index = inquiry.by_table.direct(part)
        rows = inquiry.by_table.local_rows(part)
        others = _sound_rows(part, repository, index[~is_own[index]], rows.take(np.flatnonzero(~is_own[index])), sure)
        found.append(_latest(answers, others, file, rows.unordered, sure))
    return max(filter(None, found), key=lambda each: each.later.row, default=None)


def _sound_rows(part: int, repository: Repository, index: np.ndarray, rows: Rows, sure: float) -> list[Said]:
    """One for each distinct vector and level."""
    if not len(rows):
        return []
    certainty = Certainty.of(rows, sure)
    origin = repository.origin.iloc[index[certainty.first_rows()]].itertuples()
    judged = zip(certainty.points.vectors.tolist(), certainty.points.levels.tolist(), origin, certainty.contradicted)
    return [
        Said(Answer((part, tuple(vector)), whole_belief(level, rows.n_levels), place.expert, ""), place.row, place.file)
        for vector, level, place, contradicted in judged
        if not contradicted
    ]


def _latest(
    answers: list[Said], others: list[Said], file: str, unordered: tuple[int, ...], sure: float
) -> Contradiction | None:
    """Within one table."""
    everything = [*answers, *others]
    vectors = np.array([said.answer.situation[1] for said in everything])
    percents = np.array([said.answer.percents for said in everything])
    rows = np.array([said.row if said.file in (None, file) else 0 for said in everything])
    low, high = _ranges(percents, sure)
    for k in reversed(range(len(answers))):
        if answers[k].answer.kept:
            continue
        steps = vectors - vectors[k]
        comparable = ~steps[:, unordered].any(axis=1)
        clashes = ((steps <= 0).all(axis=1) & (low > high[k])) | ((steps >= 0).all(axis=1) & (high < low[k]))
        clashes[: len(answers)] |= ~steps[: len(answers)].any(axis=1)  # The same question, answered in two tabs.
        if len(earlier := np.flatnonzero(clashes & comparable & (rows < rows[k]))):
            nearest = earlier[np.lexsort((np.abs(steps[earlier]).sum(axis=1), earlier >= len(answers)))]
            return Contradiction(answers[k], [everything[i] for i in nearest])
    return None


def _ranges(percents: np.ndarray, sure: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest level that each answer allows. A sure one allows just its likeliest."""
    is_sure = percents >= 100 * sure - 1e-7
    allowed = np.where(is_sure.any(axis=1, keepdims=True), is_sure, percents > 0)
    return allowed.argmax(axis=1), allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
