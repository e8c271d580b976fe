"""Sheets for the experts: the next questions, and a blank workbook."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.errors import InputError, listed
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import notice
from fdtpipe.pipeline.folder import Folder, drafting
from fdtpipe.pipeline.probabilities import declared_distribution
from fdtpipe.pipeline.project import Project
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


@dataclass(frozen=True, eq=False)
class Asked:
    heading: str
    questions: list[str]
    column: str  # Where the answers go.
    when_to_stop: list[str]
    sheet: Path | None  # None if nothing is left to ask.


def ask(project: Project, n: int, out: Path) -> Asked:
    """Write questions.csv, and a sheet in the user's words with room for the answers."""
    check_learns(project)
    hierarchy = project.hierarchy
    system = project.system
    repository = project.repository()
    distribution = declared_distribution(project)
    utility = project.utility(system)
    inquiry = inquiry_of(project, repository, distribution)
    _tell_of_contradictions(repository, inquiry.bounds.contradicted())
    asked = inquiry.questions(n)
    stopping = inquiry.stopping_advice(utility) if asked else None
    words = questions_in_words(hierarchy, asked)
    if repository.expert_names:
        words = words.assign(expert="")
    with drafting(out, [project.path, *project.inputs]) as folder:
        folder.write_table("questions.csv", _questions_by_number(hierarchy, asked))
        sheet = _write_sheet(folder, words) if asked else None
    advice = when_to_stop(stopping, system.levels, not distribution.structural) if stopping else []
    if hierarchy.is_one_table:
        heading = f"What is the outcome ({listed(system.levels)}) when:"
        return Asked(heading, [as_question(system.describe(q.vector), q) for q in asked], system.name, advice, sheet)
    questions = [hierarchy_words.question(hierarchy, question) for question in asked]
    return Asked("", questions, f"that `{ABOUT}` names, in each row", advice, sheet)


def inquiry_of(
    project: Project, repository: Repository, distribution: Distribution, expert: str | None = None
) -> Inquiry:
    by_table = RowsByTable.of(project.declared, repository)
    return Inquiry(
        project.learner,
        by_table,
        distribution,
        project.config.analysis.sure,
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
    rows = inquiry.by_table.local_rows(question.part)
    same = (rows.states == question.vector).all(axis=1)
    experts = np.zeros(len(rows), int) if rows.experts is None else rows.experts
    return bool(same.any()) and inquiry.expert not in experts[same]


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
        notice(f"Some rows contradict each other, so any row may be wrong, and may be asked again: {places}.")


def _write_sheet(folder: Folder, words: pd.DataFrame) -> Path:
    """Under the first name that is free, since an earlier sheet may hold answers."""
    folder.write_table("sheet", words, "utf-8-sig")  # Excel needs the mark.
    draft = folder.draft / "sheet"
    paths = (folder.path / f"answers{f'-{k}' if k > 1 else ''}.csv" for k in count(1))
    path = next(path for path in paths if not path.exists() or path.read_bytes() == draft.read_bytes())
    if path.exists():
        draft.unlink()
    else:
        draft.rename(folder.draft / path.name)
    return path


def write_template(project: Project, path: Path) -> None:
    """A blank workbook with the states as drop-down lists."""
    from fdtpipe.sheets.template import blank_workbook

    check_learns(project)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the workbook's name must end in .xlsx.")
    if path.exists():
        raise InputError(f"{path} exists, and may hold answers. Choose another name.")
    sheet = project.config.repository.sheet if project.config.repository else None
    measured = {component.name for component in project.config.components if component.peaks}
    hierarchy = project.hierarchy
    if sheet is not None and not hierarchy.is_one_table:
        notice("[repository] sheet reads just one sheet of each workbook. Remove it, so that all of this one is read.")
    only_title = sheet if isinstance(sheet, str) else "Rows"
    tables = []
    for part in project.declared.learned:
        title = only_title if hierarchy.is_one_table else hierarchy.parts[part].name
        tables.append((title, [hierarchy.parts[k] for k in (*hierarchy.inputs[part], part)]))
    with drafting(path.parent) as folder:
        blank_workbook(tables, measured).save(folder.draft / path.name)


def check_learns(project: Project) -> None:
    if not project.learns:
        raise InputError(f"{project.path}: the [structure] is known, so there is nothing to ask the experts.")
