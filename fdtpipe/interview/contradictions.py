"""Finds an answer that contradicts an earlier one, for the expert to look at both."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdtpipe.interview.answers import Answer, whole_belief
from fdtpipe.interview.comparisons import Comparison, by_levels, by_odds
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import Rows
from fdtpipe.sheets.text import folded
from fdtpipe.trust.certainty import Certainty
from fdtpipe.trust.inquiry import Inquiry


class Said(NamedTuple):
    """An answer, and where it stands."""

    answer: Answer
    row: int
    file: str | None = None  # None for the expert's own answer, the only kind that they may change.


@dataclass(frozen=True)
class Contradiction:
    later: Said
    earlier: list[Said]  # The most alike first. The page shows only that one.


def pending_contradiction(
    own: Mapping[int, Answer], file: str, repository: Repository, inquiry: Inquiry
) -> Contradiction | None:
    """The latest contradiction that the expert has not kept. `own` are their answers, by row of `file`.

    Other people's rows count only if they are sure, and agree among themselves. On the very same situation they are
    a second opinion, and no contradiction. Experts' chances differ widely, so those are only set against their own.
    """
    sure = inquiry.sure
    by_part: dict[int, list[Said]] = {}
    for row, answer in own.items():
        if answer.percents:
            part, _ = answer.situation
            by_part.setdefault(part, []).append(Said(answer, row))
    origin = repository.origin
    is_own = ((origin["file"] == file) & origin["row"].isin(list(own))).to_numpy()
    found = []
    for part, answers in by_part.items():
        index = inquiry.by_table.direct(part)
        rows = inquiry.by_table.local_rows(part)
        if part in inquiry.by_table.hierarchy.by_chance:
            others = []
            comparison = by_odds(_percents(answers))
        else:
            of_others = np.flatnonzero(~is_own[index])
            others = _sound_rows(part, repository, index[of_others], rows.take(of_others), sure)
            comparison = by_levels(_percents([*answers, *others]), sure)
        found.append(_latest(answers, others, file, rows.unordered, comparison))
    return max(filter(None, found), key=lambda each: each.later.row, default=None)


def _percents(answers: list[Said]) -> np.ndarray:
    return np.array([said.answer.percents for said in answers], float)


def _sound_rows(part: int, repository: Repository, index: np.ndarray, rows: Rows, sure: float) -> list[Said]:
    """The sure rows that are in no contradiction, as answers: one for each distinct vector and level."""
    if not len(rows):
        return []
    certainty = Certainty.of(rows, sure)
    origin = repository.origin.iloc[index[certainty.first_rows()]].itertuples()
    judged = zip(certainty.points.vectors.tolist(), certainty.points.levels.tolist(), origin, certainty.contradicted)
    sound = []
    for vector, level, place, contradicted in judged:
        if not contradicted:
            answer = Answer((part, tuple(vector)), whole_belief(level, rows.n_levels), place.expert, time="")
            sound.append(Said(answer, place.row, place.file))
    return sound


def _latest(
    answers: list[Said], others: list[Said], file: str, unordered: tuple[int, ...], comparison: Comparison
) -> Contradiction | None:
    """The latest contradiction within one table."""
    everything = [*answers, *others]
    situations = [said.answer.situation for said in everything]
    vectors = np.array([vector for _, vector in situations])
    rows = np.array([said.row if said.file in (None, file) else 0 for said in everything])  # Other files come first.
    is_own = np.arange(len(everything)) < len(answers)
    expert = folded(answers[0].answer.expert)
    same_person = np.array([folded(said.answer.expert) == expert for said in everything])
    for k in reversed(range(len(answers))):
        if answers[k].answer.kept:
            continue
        steps = vectors - vectors[k]
        before = rows < rows[k]
        same_situation = ~steps.any(axis=1)
        repeated = same_situation & same_person
        compared = comparison(k)
        if (before & repeated & compared.same).any():
            continue  # Whatever it goes against, its twin did too.
        comparable = ~steps[:, unordered].any(axis=1) & ~same_situation
        no_better_yet_higher = comparable & (steps <= 0).all(axis=1) & compared.better
        no_worse_yet_lower = comparable & (steps >= 0).all(axis=1) & compared.worse
        clashes = no_better_yet_higher | no_worse_yet_lower | (repeated & compared.differs)
        earlier = np.flatnonzero(clashes & before)
        if len(earlier):
            distance = np.abs(steps[earlier]).sum(axis=1)
            nearest = earlier[np.lexsort((distance, ~is_own[earlier]))]  # The expert's own come first.
            return Contradiction(answers[k], [everything[i] for i in nearest])
    return None
