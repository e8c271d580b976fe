"""Sheets for the experts: the next questions, and a blank workbook."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError, listed
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import notice
from fdtpipe.pipeline.folder import Folder, drafting
from fdtpipe.pipeline.project import Project
from fdtpipe.report import hierarchy_words
from fdtpipe.report.outlook_words import when_to_stop
from fdtpipe.report.trust_words import SECOND_OPINION
from fdtpipe.repository.hierarchy_rows import ABOUT
from fdtpipe.repository.repository import Repository
from fdtpipe.system import TEXT, System, equal_probabilities
from fdtpipe.trust.records import TableQuestion


@dataclass(frozen=True, eq=False)
class Asked:
    heading: str
    questions: list[str]
    column: str  # Where the answers go.
    when_to_stop: list[str]
    sheet: Path | None  # None if nothing is left to ask.


class _Round(NamedTuple):
    heading: str
    questions: list[str]
    column: str
    by_number: pd.DataFrame
    in_words: pd.DataFrame


def ask(project: Project, n: int, out: Path) -> Asked:
    """Write questions.csv, and a sheet in the user's words with room for the answers."""
    check_learns(project)
    system = project.system
    repository = project.repository()
    mission = project.mission(system)
    utility = project.utility(system)
    inquiry = project.inquiry(repository, mission.p if mission else equal_probabilities(system.sizes))
    _tell_of_contradictions(repository, inquiry.contradicted())
    asked = inquiry.questions(n)
    found = _of_tables(project.hierarchy, asked) if project.has_subsystems else _of_whole(system, asked)
    outlook = inquiry.outlook(utility) if asked else None
    with drafting(out, [project.path, *project.inputs]) as folder:
        folder.write_table("questions.csv", found.by_number)
        words = found.in_words.assign(expert="") if repository.expert_names else found.in_words
        sheet = _write_sheet(folder, words) if asked else None
    advice = when_to_stop(outlook, system.levels, mission is not None) if outlook else []
    return Asked(found.heading, found.questions, found.column, advice, sheet)


def _of_whole(system: System, asked: list[TableQuestion]) -> _Round:
    vectors = np.array([each.vector for each in asked], np.int16).reshape(-1, len(system.components))
    words = {c.name: np.array(c.states, object)[states] for c, states in zip(system.components, vectors.T)}
    return _Round(
        heading=f"What is the outcome ({listed(system.levels)}) when:",
        questions=[f"{system.describe(each.vector)}?{SECOND_OPINION * each.again}" for each in asked],
        column=system.name,
        by_number=system.frame(vectors),
        in_words=pd.DataFrame(words | {system.name: ""}),
    )


def _of_tables(hierarchy: Hierarchy, asked: list[TableQuestion]) -> _Round:
    return _Round(
        heading="",
        questions=[hierarchy_words.question(hierarchy, each) for each in asked],
        column=f"that `{ABOUT}` names, in each row",
        by_number=questions_table(hierarchy, asked, in_words=False),
        in_words=questions_table(hierarchy, asked, in_words=True),
    )


def questions_table(hierarchy: Hierarchy, asked: list[TableQuestion], in_words: bool) -> pd.DataFrame:
    """`about`, and a column for each part, which only that table's inputs fill. By number, the outcome has none."""
    states = np.full((len(asked), len(hierarchy.parts)), -1)
    for row, question in zip(states, asked):
        row[list(hierarchy.inputs[question.part])] = question.vector
    columns = {ABOUT: pd.array([hierarchy.parts[question.part].name for question in asked], TEXT)}
    for part, own in zip(hierarchy.parts if in_words else hierarchy.parts[:-1], states.T):
        words = np.array([*part.states, None], object)[own]
        columns[part.name] = pd.Series(words, dtype=object) if in_words else pd.arrays.IntegerArray(own.copy(), own < 0)
    return pd.DataFrame(columns)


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
    tables = [(sheet if isinstance(sheet, str) else "Rows", [*project.system.components, project.system.outcome])]
    if project.has_subsystems:
        if sheet is not None:
            notice(
                "[repository] sheet reads just one sheet of each workbook. Remove it, so that all of this one is read."
            )
        parts = project.declared.hierarchy.parts
        inputs = project.declared.hierarchy.inputs
        tables = [(parts[k].name, [parts[i] for i in (*inputs[k], k)]) for k in project.declared.learned]
    with drafting(path.parent) as folder:
        blank_workbook(tables, measured).save(folder.draft / path.name)


def check_learns(project: Project) -> None:
    if not project.learns:
        raise InputError(f"{project.path}: the [structure] is known, so there is nothing to ask the experts.")
