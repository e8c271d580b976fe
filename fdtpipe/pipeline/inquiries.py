"""A project's inquiry and its next questions, which `ask` and the interview share."""

from dataclasses import replace

import numpy as np

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.errors import InputError
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.unoffered import precision_given, with_unoffered
from fdtpipe.quoting import one_line
from fdtpipe.repository.copies import LEAST_NAMED_RUN
from fdtpipe.repository.experts import expert_number
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.trust.assessment import tree_strays
from fdtpipe.trust.focus import Contest, Focus
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.records import Question, Situation
from fdtpipe.trust.splits import check_splits
from fdtpipe.trust.stopping import Caveat, StoppingAdvice

TREE_ADVICE = (
    "The questions and the figures assume that a better state never harms, but the report's model, the published tree, "
    'does not use that. It may still be rough when the answers are enough for kind = "coherent" under [model].'
)


def check_learns(project: Project) -> None:
    if not project.learns:
        raise InputError(f"{project.path}: the [structure] is known, so there is nothing to ask the experts.")


def expert_name(text: str) -> str:
    name = one_line(text)
    if not name:
        raise InputError("the expert's name is empty.")
    return name


def inquiry_of(
    project: Project,
    repository: Repository,
    distribution: Distribution,
    expert: str | None = None,
    contest: Contest | None = None,
) -> Inquiry:
    by_table = RowsByTable.of(project.declared, repository)
    return Inquiry.of(
        project.learner,
        by_table,
        distribution,
        project.config.analysis.sure,
        project.utility(project.system).tolist(),
        expert_number(repository.expert_names, expert),
        Focus(project.concern(project.system), contest),
    )


def advice_for(project: Project, repository: Repository, inquiry: Inquiry) -> StoppingAdvice | None:
    """Whether to go on, with all else that would keep a run of these rows from being trusted."""
    advice = inquiry.stopping_advice
    if advice is None:
        return None
    advice = replace(advice, precision=precision_given(repository, advice.precision))
    return replace(advice, caveat=_caveat(project, repository, inquiry, advice))


def _caveat(project: Project, repository: Repository, inquiry: Inquiry, advice: StoppingAdvice) -> Caveat | None:
    if not advice.enough:
        has_told_all = advice.precision.of_chances and not questions_for(inquiry, repository, 1)
        return "others must help" if has_told_all else None
    if project.learner.trees and tree_strays(project.learner, RowsByTable.of(project.declared, repository), inquiry):
        return "the tree strays"
    if check_splits(inquiry.by_table, project.splits_unsaid, inquiry.estimate, advice.intervals):
        return "splits matter"
    return None


def questions_for(
    inquiry: Inquiry, repository: Repository, n: int, skipped: frozenset[Situation] = frozenset()
) -> list[Question]:
    """The next questions. A check of the expert's own answer must look like any other, so it is not marked."""
    questions = with_unoffered(repository, inquiry.by_table.hierarchy, inquiry.questions(n, skipped), skipped)[:n]
    if inquiry.expert is None:
        return questions
    return [question._replace(again=_is_second_opinion(inquiry, question)) for question in questions]


def _is_second_opinion(inquiry: Inquiry, question: Question) -> bool:
    """Whether others have answered it, and the one who is asked has not."""
    rows = _rows_on(inquiry, question)
    answered_by = inquiry.by_table.rows.expert_numbers[rows]
    return len(rows) > 0 and inquiry.expert not in answered_by


def is_repeat(inquiry: Inquiry, asked: list[Question]) -> bool:
    """Whether the rows hold these very questions, one after another, and enough to be taken for a pasted sheet."""
    if len(asked) < LEAST_NAMED_RUN:
        return False
    starts = _rows_on(inquiry, asked[0])
    for offset, question in enumerate(asked):
        if not len(starts):
            break
        starts = np.intersect1d(starts, _rows_on(inquiry, question) - offset)
    return len(starts) > 0


def _rows_on(inquiry: Inquiry, question: Question) -> np.ndarray:
    """The rows that answer this very question."""
    same = (inquiry.by_table.local_rows(question.part).states == question.vector).all(axis=1)
    return inquiry.by_table.direct(question.part)[same]
