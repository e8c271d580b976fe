"""One round of questions as files for an expert to fill in: a plain sheet, and a workbook in words."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from fdtpipe.errors import InputError
from fdtpipe.notices import collecting, notice
from fdtpipe.pipeline.folder import Folder
from fdtpipe.pipeline.phrasing import Phrasing
from fdtpipe.pipeline.project import Project
from fdtpipe.repository.hierarchy_rows import ABOUT
from fdtpipe.sheets.cells import shares_text
from fdtpipe.sheets.chance_cells import example_cell
from fdtpipe.sheets.formats import read_grids
from fdtpipe.sheets.interview_columns import EXPERT, STAMP, TIME
from fdtpipe.sheets.stamps import stamp_of
from fdtpipe.sheets.text import folded
from fdtpipe.trust.records import Question


@dataclass(frozen=True, eq=False)
class Round:
    project: Project
    phrasing: Phrasing
    questions: list[Question]
    expert: str | None
    n_rows: int  # So far. It tells a second round of the same questions from a sheet that was pasted twice.
    has_names: bool  # Whether the rows so far name their experts.
    needs_stamps: bool  # Without them it would seem pasted, or could not show that a level was on offer.

    def write(self, folder: Folder, states: pd.DataFrame) -> tuple[Path, Path]:
        """The sheet and the workbook, under the first name that is free, since earlier ones may hold answers."""
        drafts = folder.draft / "sheet.csv", folder.draft / "sheet.xlsx"
        folder.write_table(drafts[0].name, self._sheet(states), "utf-8-sig")  # Excel needs the mark.
        self._workbook().save(drafts[1])
        for number in count(1):
            stem = "answers" if number == 1 else f"answers-{number}"
            paths = folder.path / f"{stem}.csv", folder.path / f"{stem}.xlsx"
            if all(map(_is_free, paths, drafts)):
                break
        for path, draft in zip(paths, drafts):
            if path.exists():
                draft.unlink()
            else:
                draft.rename(folder.draft / path.name)
        return paths

    def _sheet(self, states: pd.DataFrame) -> pd.DataFrame:
        """Programs that fill in a sheet for no named expert take every cell with text for an input."""
        if self.expert:
            return states.assign(**{self._expert_title: self.expert}, **self._notes(self.questions))
        if self.has_names:
            states = states.assign(**{self._expert_title: ""})
        return states.assign(**self._notes(self.questions)) if self.needs_stamps else states

    def _notes(self, questions: list[Question]) -> dict[str, list[str]]:
        stamps = [stamp_of(self.project.hierarchy, question.part) for question in questions]
        return {TIME: [f"asked after row {self.n_rows}"] * len(questions), STAMP: stamps}

    @property
    def _expert_title(self) -> str:
        taken = {folded(name) for part in self.project.hierarchy.parts for name in (part.name, part.label)}
        return EXPERT if "expert" in taken else "expert"

    def _workbook(self) -> Any:
        from fdtpipe.sheets.questionnaire import Form, questionnaire  # openpyxl is slow to import.

        titles = sheet_titles(self.project)
        parts = list(dict.fromkeys(question.part for question in self.questions))
        name_column = self._expert_title if self.has_names and not self.expert else None
        forms = []
        for part in parts:
            numbered = {k: question for k, question in enumerate(self.questions, 1) if question.part == part}
            words = [self._in_words(number, question) for number, question in numbered.items()]
            hidden = self._hidden_columns(part, list(numbered.values()))
            outcome = self.project.hierarchy.parts[part]
            forms.append(Form(titles[part], outcome, self._introduction(part, parts), words, hidden, name_column))
        return questionnaire(forms)

    def _introduction(self, part: int, parts: list[int]) -> str:
        heading = f"{self.project.name}: questions"
        if self.expert:
            heading += f" for {self.expert}"
        if len(parts) > 1:
            heading += f". This is sheet {parts.index(part) + 1} of {len(parts)}"
        outcome = self.project.hierarchy.parts[part]
        if outcome.chance:
            task = f"Type how often each state occurs, as in “{example_cell(outcome.states)}”, or as a percentage."
            advice = (
                "One state takes the rest, and a state alone means always. If you cannot say, leave the cell empty."
            )
        else:
            task = "Choose each answer from its cell's list."
            split = shares_text(outcome.states[-2:], (30, 70))
            advice = f"If you are unsure, type how your belief is split, as in “{split}”, or leave the cell empty."
        states = [f"  • {state}" for state in self.phrasing.described_states(part)]
        return "\n".join([f"{heading}.", f"{task} From worst to best:", *states, advice])

    def _in_words(self, number: int, question: Question) -> str:
        hierarchy = self.project.hierarchy
        worded = self.phrasing.questions.get(question.part)
        heading = f"{worded} When:" if worded else f"{self.phrasing.default_question(question.part)} when:"
        lines = [f"{number}. {heading}"]
        for k, state in zip(hierarchy.inputs[question.part], question.vector):
            lines.append(f"  • {hierarchy.parts[k].title} is {self.phrasing.described_states(k)[state]}")
        return "\n".join(lines)

    def _hidden_columns(self, part: int, questions: list[Question]) -> dict[str, list[str]]:
        hierarchy = self.project.hierarchy
        columns = {}
        for position, k in enumerate(hierarchy.inputs[part]):
            each = hierarchy.parts[k]
            columns[each.name] = [each.states[question.vector[position]] for question in questions]
        if not hierarchy.is_one_table:
            columns[ABOUT] = [hierarchy.parts[part].name] * len(questions)
        if self.expert:
            columns[self._expert_title] = [self.expert] * len(questions)
        return columns | self._notes(questions)


def sheet_titles(project: Project) -> dict[int, str]:
    """The title of each table's sheet in a workbook."""
    hierarchy = project.hierarchy
    chosen = project.config.repository.sheet if project.config.repository else None
    if hierarchy.is_one_table:
        return {hierarchy.top: chosen if isinstance(chosen, str) else "Rows"}
    if chosen is not None:
        notice("[repository] sheet reads just one sheet of each workbook. Remove it, so that all of this one is read.")
    return {part: hierarchy.parts[part].name for part in hierarchy.tables}


def _is_free(path: Path, draft: Path) -> bool:
    """Whether there is no such file, or it is the same blank one. A workbook's bytes hold the time of saving."""
    if not path.exists():
        return True
    if path.suffix == ".csv":
        return path.read_bytes() == draft.read_bytes()
    try:
        return _cells(path) == _cells(draft)
    except InputError:
        return False


def _cells(workbook: Path) -> list[Any]:
    with collecting():
        return [(grid.sheet, grid.cells.rows()) for grid in read_grids(workbook)]
