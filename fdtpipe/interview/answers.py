"""An interview's answers as a table of text, in the form that a repository reads."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from fdtpipe.errors import InputError, located
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import collecting
from fdtpipe.quoting import for_csv
from fdtpipe.repository.hierarchy_rows import ABOUT
from fdtpipe.sheets.cells import CellReader, shares_text
from fdtpipe.sheets.finding import grids_of
from fdtpipe.sheets.header import Names, StateNames, find_header
from fdtpipe.sheets.interview_columns import EXPERT, KEPT, NOTES, REMARK, SKIPPED, STATUS, TIME
from fdtpipe.sheets.table import Reading
from fdtpipe.sheets.text import folded
from fdtpipe.system import Component
from fdtpipe.trust.records import Situation


@dataclass(frozen=True)
class Answer:
    situation: Situation
    percents: tuple[int, ...] | None  # The belief in each level, or None if the question was skipped.
    expert: str
    time: str
    remark: str = ""
    kept: bool = False  # The expert has seen that it contradicts earlier rows, and stands by it.


@dataclass(frozen=True, eq=False)
class AnswerSheet:
    """Every cell of the file, so that what a user has added by hand is written back.

    Rows are numbered as in a spreadsheet, and as the repository numbers them.
    """

    hierarchy: Hierarchy
    rows: Sequence[Sequence[str]]
    header: int  # The number of the header's row.
    columns: dict[str, int]  # The position of each of the interview's own.
    delimiter: str = ","

    @classmethod
    def blank(cls, hierarchy: Hierarchy) -> "AnswerSheet":
        return cls(hierarchy, [[]], 1, {})._with_all_columns()

    @classmethod
    def read(cls, path: Path, hierarchy: Hierarchy) -> "AnswerSheet":
        wanted = _wanted(hierarchy)
        with collecting() as guesses:
            grid = grids_of(path, wanted, Reading())[0]
        if not len(grid.cells):
            return cls.blank(hierarchy)
        header = find_header(grid.top(), wanted, {})
        with located(path):
            if not grid.delimiter or header is None or TIME not in map(folded, header.titles):
                raise InputError(
                    f"this is not an interview's CSV file, with the column {TIME!r}, so it is left as it is. "
                    "Give the answers a file of their own. Rows that you have already belong in [repository] path."
                )
            if guesses:  # To write it back after a wrong guess would spoil the remarks for good.
                raise InputError('its encoding is not certain. Open it, and save it as "CSV UTF-8".')
            for k, found in header.found.items():
                if len(found) > 1 or found[0][1] is not None:
                    raise InputError(f"{wanted[k].name} must have just one column for the interview to go on.")
        written = dict(zip(grid.cells.index, grid.cells.to_numpy().tolist()))
        rows = [written.get(number, [""] * grid.cells.shape[1]) for number in range(1, max(written) + 1)]
        columns = {wanted[k].name: found[0][0] for k, found in header.found.items()}
        return cls(hierarchy, rows, int(grid.cells.index[header.first]), columns, grid.delimiter)._with_all_columns()

    def to_bytes(self) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator="\n")
        writer.writerows([cell and for_csv(cell) for cell in row] for row in self.rows)
        return text.getvalue().encode("utf-8-sig")  # Excel needs the mark.

    @cached_property
    def answers(self) -> dict[int, Answer]:
        """By row. One that a user has made into something else, such as a rule, is left out."""
        found = {number: self._answer(row) for number, row in enumerate(self.rows, 1) if number > self.header}
        return {number: answer for number, answer in found.items() if answer}

    def with_answer(self, answer: Answer, old: int | None = None) -> "AnswerSheet":
        """As the last row. The `old` row goes, and hands on the cells of any other columns."""
        (part, vector) = answer.situation
        parts = self.hierarchy.parts
        cells = {parts[k].name: parts[k].states[state] for k, state in zip(self.hierarchy.inputs[part], vector)}
        cells[parts[part].name] = shares_text(parts[part].states, answer.percents) if answer.percents else ""
        cells |= {ABOUT: parts[part].name} if self.hierarchy.subsystems else {}
        cells |= {self._expert_title: answer.expert, TIME: answer.time, REMARK: answer.remark}
        cells[STATUS] = SKIPPED if answer.percents is None else KEPT * answer.kept
        row = list(self.rows[old - 1]) if old else [""] * len(self.rows[0])
        for title, text in cells.items():
            row[self.columns[title]] = text
        return replace(self, rows=[*(self.without(old) if old else self).rows, row])

    def with_cell(self, number: int, title: str, text: str) -> "AnswerSheet":
        rows = [list(row) for row in self.rows]
        rows[number - 1][self.columns[title]] = text
        return replace(self, rows=rows)

    def without(self, number: int) -> "AnswerSheet":
        return replace(self, rows=[*self.rows[: number - 1], *self.rows[number:]])

    def _with_all_columns(self) -> "AnswerSheet":
        """The config may have gained subsystems since the file was begun."""
        missing = [column.name for column in _wanted(self.hierarchy) if column.name not in self.columns]
        rows = [[*row, *(title * (k == self.header) for title in missing)] for k, row in enumerate(self.rows, 1)]
        added = {title: position for position, title in enumerate(missing, len(self.rows[0]))}
        return replace(self, rows=rows, columns=self.columns | added)

    @cached_property
    def _expert_title(self) -> str:
        return _expert_title(self.hierarchy)

    @cached_property
    def _states(self) -> list[StateNames]:
        return [StateNames(part) for part in self.hierarchy.parts]

    @cached_property
    def _tables(self) -> Names:
        return Names((self.hierarchy.parts[k].name, k) for k in self.hierarchy.tables)

    def _answer(self, row: Sequence[str]) -> Answer | None:
        hierarchy = self.hierarchy
        cells = {title: row[position] for title, position in self.columns.items()}
        part = self._tables.find(cells[ABOUT]) if hierarchy.subsystems else hierarchy.top
        if part is None or not cells[TIME]:
            return None
        states = [self._states[k].find(cells[hierarchy.parts[k].name]) for k in hierarchy.inputs[part]]
        vector = tuple(state for state in states if state is not None)
        said = cells[hierarchy.parts[part].name]
        percents = self._percents(part, said) if said else None
        if len(vector) < len(states) or (said and percents is None):
            return None
        expert = cells[self._expert_title]
        kept = cells[STATUS] == KEPT
        return Answer((part, vector), percents, expert, cells[TIME], cells[REMARK], kept)

    def _percents(self, part: int, said: str) -> tuple[int, ...] | None:
        own = self.hierarchy.parts[part]
        if (level := self._states[part].find(said)) is not None:
            return whole_belief(level, len(own.states))
        try:
            return tuple(np.rint(100 * CellReader(own, {}).read(said).memberships).astype(int).tolist())
        except InputError:  # The repository's reader will say what is wrong with it.
            return None


def whole_belief(level: int, n_levels: int) -> tuple[int, ...]:
    return tuple(100 * (k == level) for k in range(n_levels))


def _wanted(hierarchy: Hierarchy) -> list[Component]:
    about = [Component(ABOUT, ())] if hierarchy.subsystems else []
    return [*about, *hierarchy.parts, *(Component(title, ()) for title in (_expert_title(hierarchy), *NOTES))]


def _expert_title(hierarchy: Hierarchy) -> str:
    taken = {folded(name) for part in hierarchy.parts for name in (part.name, part.label)}
    return EXPERT if "expert" in taken else "expert"
