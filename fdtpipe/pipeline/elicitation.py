"""Sheets for the experts: the next questions, and a blank workbook."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.notices import notice
from fdtpipe.pipeline.folder import Folder, drafting
from fdtpipe.pipeline.project import Project
from fdtpipe.system import System
from fdtpipe.trust.bounds import Certainty
from fdtpipe.trust.questions import asked_before, guide, next_questions


@dataclass(frozen=True, eq=False)
class Asked:
    system: System
    vectors: np.ndarray
    again: np.ndarray  # Which of them ask for a second opinion.
    sheet: Path | None


def ask(project: Project, n: int, out: Path) -> Asked:
    """Write questions.csv, and a sheet in the user's words with an empty outcome column."""
    _check_learns(project)
    config, system, repository = project.config, project.system, project.repository()
    certainty = Certainty.of(repository.rows, config.analysis.sure)
    if certainty.contradicted.any():
        rows = repository.places(certainty.rows(certainty.contradicted)[:12])
        notice(f"Some rows contradict each other, so any row may be wrong, and may be asked again: {', '.join(rows)}.")
    p = project.probabilities_or_equal(system)
    plausible = guide(repository.rows, CoherentLearner(config.seed, config.model.effort))
    vectors = next_questions(plausible, certainty.sound, p, n, config.seed)
    with drafting(out, [project.path, *project.inputs]) as folder:
        folder.write_table("questions.csv", system.frame(vectors))
        sheet = _write_sheet(folder, system, vectors, bool(repository.expert_names)) if len(vectors) else None
    return Asked(system, vectors, asked_before(vectors, repository.rows), sheet)


def _write_sheet(folder: Folder, system: System, vectors: np.ndarray, with_expert: bool) -> Path:
    """Under the first name that is free, since an earlier sheet may hold answers."""
    words = {c.name: np.array(c.states, object)[states] for c, states in zip(system.components, vectors.T)}
    empty = dict.fromkeys([system.name, "expert"] if with_expert else [system.name], "")
    folder.write_table("sheet", pd.DataFrame(words | empty), "utf-8-sig")  # Excel needs the mark.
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

    _check_learns(project)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the workbook's name must end in .xlsx.")
    if path.exists():
        raise InputError(f"{path} exists, and may hold answers. Choose another name.")
    sheet = project.config.repository.sheet if project.config.repository else None
    measured = {component.name for component in project.config.components if component.peaks}
    with drafting(path.parent) as folder:
        blank_workbook(project.system, measured, sheet).save(folder.draft / path.name)


def _check_learns(project: Project) -> None:
    if not project.learns:
        raise InputError(f"{project.path}: the [structure] is known, so there is nothing to ask the experts.")
