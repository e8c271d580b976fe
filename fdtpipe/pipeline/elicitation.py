"""Sheets for the experts: the next questions, and a blank workbook."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.errors import InputError, listed
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import notice
from fdtpipe.pipeline.folder import drafting
from fdtpipe.pipeline.phrasing import Phrasing
from fdtpipe.pipeline.probabilities import declared_distribution
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.question_sheets import Round, sheet_titles
from fdtpipe.quoting import printable
from fdtpipe.report import hierarchy_words
from fdtpipe.report.stopping_words import when_to_stop
from fdtpipe.report.trust_words import as_question
from fdtpipe.repository.experts import expert_number
from fdtpipe.repository.hierarchy_rows import ABOUT
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.system import TEXT
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.records import Question, Situation

_LEAST_RUN = 4  # Fewer questions that come again in the same order are never taken for a pasted sheet.
TREE_ADVICE = (
    "The questions and the figures assume that a better state never harms, but the report's model, the published tree, "
    'does not use that. It may still be rough when the answers are enough for kind = "coherent" under [model].'
)


@dataclass(frozen=True, eq=False)
class Asked:
    heading: str
    questions: list[str]
    descriptions: list[str]  # Of the states that the questions name.
    column: str  # Where the answers go.
    when_to_stop: list[str]
    files: tuple[Path, Path] | None  # The sheet and the workbook, or None if nothing is left to ask.


def ask(project: Project, n: int, out: Path, expert: str | None = None) -> Asked:
    """Write questions.csv, and a sheet and a workbook in the user's words with room for the answers."""
    check_learns(project)
    name = None if expert is None else expert_name(expert)
    hierarchy = project.hierarchy
    system = project.system
    phrasing = Phrasing.of(project.config, hierarchy)
    repository = project.repository()
    distribution = declared_distribution(project)
    inquiry = inquiry_of(project, repository, distribution, name)
    _tell_of_contradictions(repository, inquiry.bounds.contradicted())
    if project.config.model.kind == "fdt":
        notice(TREE_ADVICE)
    asked = questions_for(inquiry, n)
    stopping = inquiry.stopping_advice
    has_names = bool(repository.expert_names)
    this_round = Round(project, phrasing, asked, name, repository.n_rows, has_names, _is_repeat(inquiry, asked))
    with drafting(out, [project.path, *project.inputs]) as folder:
        folder.write_table("questions.csv", _questions_by_number(hierarchy, asked))
        files = this_round.write(folder, questions_in_words(hierarchy, asked)) if asked else None
    return Asked(
        heading=_heading(phrasing),
        questions=[_as_line(phrasing, question) for question in asked],
        descriptions=_descriptions(phrasing, asked),
        column=system.name if hierarchy.is_one_table else f"that `{ABOUT}` names, in each row",
        when_to_stop=when_to_stop(stopping, system.levels, not distribution.structural) if stopping else [],
        files=files,
    )


def expert_name(text: str) -> str:
    name = printable(" ".join(text.split()))
    if not name:
        raise InputError("the expert's name is empty.")
    return name


def inquiry_of(
    project: Project, repository: Repository, distribution: Distribution, expert: str | None = None
) -> Inquiry:
    by_table = RowsByTable.of(project.declared, repository)
    return Inquiry.of(
        project.learner,
        by_table,
        distribution,
        project.config.analysis.sure,
        project.utility(project.system).tolist(),
        expert_number(repository.expert_names, expert),
    )


def questions_for(inquiry: Inquiry, n: int, skipped: frozenset[Situation] = frozenset()) -> list[Question]:
    """The next questions. A check of the expert's own answer must look like any other, so it is not marked."""
    questions = inquiry.questions(n, skipped)
    if inquiry.expert is None:
        return questions
    return [question._replace(again=_is_second_opinion(inquiry, question)) for question in questions]


def _is_second_opinion(inquiry: Inquiry, question: Question) -> bool:
    """Whether others have answered it, and the one who is asked has not."""
    rows = _rows_on(inquiry, question)
    experts = inquiry.by_table.rows.experts
    answered_by = np.zeros(len(rows), int) if experts is None else experts[rows]
    return len(rows) > 0 and inquiry.expert not in answered_by


def _is_repeat(inquiry: Inquiry, asked: list[Question]) -> bool:
    """Whether the rows hold these very questions, one after another."""
    if len(asked) < _LEAST_RUN:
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


def _heading(phrasing: Phrasing) -> str:
    """What all the questions about a system of one table share."""
    hierarchy = phrasing.hierarchy
    if not hierarchy.is_one_table:
        return ""
    levels = listed(hierarchy.system.levels)
    worded = phrasing.questions.get(hierarchy.top)
    return f"{worded} ({levels}) When:" if worded else f"What is the outcome ({levels}) when:"


def _as_line(phrasing: Phrasing, question: Question) -> str:
    hierarchy = phrasing.hierarchy
    situation = as_question(hierarchy.local(question.part).describe(question.vector), question)
    if hierarchy.is_one_table:
        return situation
    if question.part not in phrasing.questions:
        return hierarchy_words.question(hierarchy, question)
    return f"{phrasing.questions[question.part]} ({listed(hierarchy.parts[question.part].states)}) When {situation}"


def _descriptions(phrasing: Phrasing, asked: list[Question]) -> list[str]:
    hierarchy = phrasing.hierarchy
    named = set[tuple[int, int]]()
    for question in asked:
        named.update(zip(hierarchy.inputs[question.part], question.vector))
        named.update((question.part, state) for state in range(hierarchy.sizes[question.part]))
    lines = []
    for k, state in sorted(named):
        if description := phrasing.descriptions[k][state]:
            lines.append(f"{phrasing.subject(k)} is {hierarchy.parts[k].states[state]}: {description}")
    return lines


def questions_in_words(hierarchy: Hierarchy, asked: list[Question]) -> pd.DataFrame:
    """A column for each part, which only the inputs of a question's table fill."""
    columns = _about_column(hierarchy, asked)
    for part, states in zip(hierarchy.parts, _states(hierarchy, asked).T):
        columns[part.name] = pd.Series(np.array([*part.states, None], object)[states], dtype=object)
    return pd.DataFrame(columns)


def _questions_by_number(hierarchy: Hierarchy, asked: list[Question]) -> pd.DataFrame:
    columns = _about_column(hierarchy, asked)
    for part, states in zip(hierarchy.parts[:-1], _states(hierarchy, asked).T):
        columns[part.name] = pd.arrays.IntegerArray(states.copy(), states < 0)
    return pd.DataFrame(columns)


def _about_column(hierarchy: Hierarchy, asked: list[Question]) -> dict[str, Any]:
    if hierarchy.is_one_table:
        return {}
    return {ABOUT: pd.array([hierarchy.parts[question.part].name for question in asked], TEXT)}


def _states(hierarchy: Hierarchy, asked: list[Question]) -> np.ndarray:
    """[question, part], with -1 where the question says nothing."""
    states = np.full((len(asked), len(hierarchy.parts)), -1)
    for row, question in zip(states, asked):
        row[list(hierarchy.inputs[question.part])] = question.vector
    return states


def _tell_of_contradictions(repository: Repository, rows: np.ndarray) -> None:
    if len(rows):
        places = ", ".join(repository.places(rows[:12]))
        notice(f"Some rows contradict each other, and may be asked again: {places}.")


def write_template(project: Project, path: Path) -> None:
    """A blank workbook with the states as drop-down lists."""
    from fdtpipe.sheets.template import blank_workbook

    check_learns(project)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the workbook's name must end in .xlsx.")
    if path.exists():
        raise InputError(f"{path} exists, and may hold answers. Choose another name.")
    measured = {component.name for component in project.config.components if component.peaks}
    hierarchy = project.hierarchy
    titles = sheet_titles(project)
    tables = []
    for part in project.declared.learned:
        tables.append((titles[part], [hierarchy.parts[k] for k in (*hierarchy.inputs[part], part)]))
    with drafting(path.parent) as folder:
        blank_workbook(tables, measured).save(folder.draft / path.name)


def check_learns(project: Project) -> None:
    if not project.learns:
        raise InputError(f"{project.path}: the [structure] is known, so there is nothing to ask the experts.")
