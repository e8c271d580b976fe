"""`fdtpipe ask`: the next questions for the experts, and whether to go on."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fdtpipe.notices import notice
from fdtpipe.pipeline.actions import catalogue_of
from fdtpipe.pipeline.deciding import contest_of, decision_so_far
from fdtpipe.pipeline.folder import drafting
from fdtpipe.pipeline.inquiries import (
    TREE_ADVICE,
    advice_for,
    check_learns,
    expert_name,
    inquiry_of,
    is_repeat,
    questions_for,
)
from fdtpipe.pipeline.phrasing import Phrasing
from fdtpipe.pipeline.probabilities import declared_probabilities
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.question_frames import questions_by_number, questions_in_words
from fdtpipe.pipeline.question_lines import as_line, how_to_write_chances, shared_heading, state_descriptions
from fdtpipe.pipeline.question_sheets import Round
from fdtpipe.pipeline.unoffered import tell_of_unoffered
from fdtpipe.report.stopping_words import on_the_plan, when_to_stop
from fdtpipe.repository.hierarchy_rows import ABOUT
from fdtpipe.repository.repository import Repository


@dataclass(frozen=True, eq=False)
class Asked:
    heading: str
    questions: list[str]
    descriptions: list[str]  # Of the states that the questions name.
    column: str  # Where the answers go.
    how_to_write: list[str]  # For the answers that are chances.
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
    tell_of_unoffered(repository)
    distribution, mission = declared_probabilities(project)
    catalogue = catalogue_of(project, mission)
    project.utility(system)  # A wrong one is refused here, with the config's name.
    inquiry = inquiry_of(project, repository, distribution, name)
    _tell_of_contradictions(repository, inquiry.bounds.contradicted())
    if project.config.model.kind == "fdt":
        notice(TREE_ADVICE)
    asked = questions_for(inquiry, repository, n)
    stopping = advice_for(project, repository, inquiry)
    decision = decision_so_far(catalogue, inquiry) if catalogue else None
    if catalogue and (contest := contest_of(catalogue, decision, inquiry.utility)):
        telling = questions_for(inquiry_of(project, repository, distribution, name, contest), repository, n)
        asked = [*telling, *(question for question in asked if question not in telling)][:n]
        if stopping and stopping.enough and telling:
            stopping = replace(stopping, caveat="plans are a toss-up")
    advice = when_to_stop(stopping, system.levels, not distribution.structural) if stopping else []
    has_names = bool(repository.expert_names)
    needs_stamps = is_repeat(inquiry, asked) or bool(repository.unoffered_levels)
    this_round = Round(project, phrasing, asked, name, repository.n_rows, has_names, needs_stamps)
    with drafting(out, [project.path, *project.inputs]) as folder:
        folder.write_table("questions.csv", questions_by_number(hierarchy, asked))
        files = this_round.write(folder, questions_in_words(hierarchy, asked)) if asked else None
    return Asked(
        heading=shared_heading(phrasing),
        questions=[as_line(phrasing, question) for question in asked],
        descriptions=state_descriptions(phrasing, asked),
        column=system.name if hierarchy.is_one_table else f"that `{ABOUT}` names, in each row",
        how_to_write=how_to_write_chances(phrasing, asked),
        when_to_stop=advice + on_the_plan(decision),
        files=files,
    )


def _tell_of_contradictions(repository: Repository, rows: np.ndarray) -> None:
    if len(rows):
        places = ", ".join(repository.places(rows[:12]))
        notice(f"Some rows contradict each other, and may be asked again: {places}.")
