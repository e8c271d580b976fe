"""An interview's answers as a table of text, in the form that a repository reads."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np

from fdtpipe.errors import InputError, located
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import collecting
from fdtpipe.quoting import for_csv
from fdtpipe.sheets.cell_block import CellBlock
from fdtpipe.sheets.cells import CellReader, shares_text
from fdtpipe.sheets.chance_cells import ChanceReader, chances_text
from fdtpipe.sheets.finding import grids_of
from fdtpipe.sheets.former_names import aliases_of
from fdtpipe.sheets.grid import HEADER_ROWS
from fdtpipe.sheets.header import Header, Names, StateNames, find_header
from fdtpipe.sheets.interview_columns import ABOUT, CHANGED, EXPERT, KEPT, NOTES, REMARK, SKIPPED, STAMP, STATUS, TIME
from fdtpipe.sheets.revision import Revision
from fdtpipe.sheets.stamps import stamp_of
from fdtpipe.sheets.table import Reading
from fdtpipe.sheets.text import folded
from fdtpipe.system import Component
from fdtpipe.trust.records import Situation

Percents = tuple[int | Fraction, ...]  # For each level: the belief in it, which is whole, or its exact chance.


@dataclass(frozen=True)
class Answer:
    situation: Situation
    percents: Percents | None  # None if the question was skipped.
    expert: str
    time: str
    remark: str = ""
    kept: bool = False  # The expert has seen that it contradicts earlier rows, and stands by it.
    changed: bool = False  # The expert first gave another answer, and changed it on seeing a contradiction.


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
        filled_rows = grid.cells.rows()
        header = find_header(filled_rows[:HEADER_ROWS], wanted, {})
        with located(path):
            if not grid.delimiter or header is None or TIME not in map(folded, header.titles):
                raise InputError(
                    f"this is not an interview's CSV file, with the column {TIME!r}, so it is left as it is. "
                    "Give the answers a file of their own. Rows that you have already belong in [repository] path."
                )
            if guesses:  # To write it back after a wrong guess would spoil the remarks for good.
                raise InputError('its encoding is not certain. Open it, and save it as "CSV UTF-8".')
            columns = {}
            for k, found in header.found.items():
                position, state = found[0]
                if len(found) > 1 or state is not None:
                    raise InputError(f"{wanted[k].name} must have just one column for the interview to go on.")
                columns[wanted[k].name] = position
        written = dict(zip(grid.cells.numbers.tolist(), filled_rows))
        width = grid.cells.width
        rows = [written.get(number) or [""] * width for number in range(1, max(written) + 1)]
        header_row = int(grid.cells.numbers[header.first])
        return cls(hierarchy, rows, header_row, columns, grid.delimiter)._with_all_columns()

    def to_bytes(self) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator="\n")
        for row in self.rows:
            writer.writerow([for_csv(cell) if cell else cell for cell in row])
        return text.getvalue().encode("utf-8-sig")  # Excel needs the mark.

    @cached_property
    def answers(self) -> dict[int, Answer]:
        """The answers by row. One that is set aside, or that a user has made into a rule or the like, is left out."""
        if len(self.rows) == self.header:
            return {}
        kept = self._revision.cells.only(~self._revision.set_aside)
        found = {number: self._answer(row) for number, row in zip(kept.numbers.tolist(), kept.rows())}
        return {number: answer for number, answer in found.items() if answer}

    def has_same_answers(self, other: "AnswerSheet") -> bool:
        """Equal cells under equal titles give equal answers, so those need be read only if the cells differ."""
        if self.rows == other.rows and self.header == other.header and self.columns == other.columns:
            return True
        return self.answers == other.answers

    def with_answer(self, answer: Answer, old: int | None = None) -> "AnswerSheet":
        """The sheet with the answer as its last row. The `old` row goes, and hands on any other columns' cells."""
        stamped = self._with_stamps()
        if old:
            row = list(self.rows[old - 1])
            for position in self._header.taken:  # Among them are those under former names.
                row[position] = ""
            others = stamped.without(old).rows
        else:
            row = [""] * len(self.rows[0])
            others = stamped.rows
        for title, text in self._cells(answer).items():
            row[self.columns[title]] = text
        return replace(self, rows=[*others, row])

    def with_cell(self, number: int, title: str, text: str) -> "AnswerSheet":
        rows = [list(row) for row in self.rows]
        rows[number - 1][self.columns[title]] = text
        return replace(self, rows=rows)

    def without(self, number: int) -> "AnswerSheet":
        return replace(self, rows=[*self.rows[: number - 1], *self.rows[number:]])

    def _cells(self, answer: Answer) -> dict[str, str]:
        """The answer's text, by the title of each column."""
        part, vector = answer.situation
        parts = self.hierarchy.parts
        about = parts[part]
        cells = {parts[k].name: parts[k].states[state] for k, state in zip(self.hierarchy.inputs[part], vector)}
        cells[about.name] = answer_text(about, answer.percents) if answer.percents else ""
        if self.hierarchy.subsystems:
            cells[ABOUT] = about.name
        cells[self._expert_title] = answer.expert
        cells[TIME] = answer.time
        cells[REMARK] = answer.remark
        cells[STAMP] = stamp_of(self.hierarchy, part)
        if answer.percents is None:
            cells[STATUS] = SKIPPED
        elif answer.kept:
            cells[STATUS] = KEPT
        else:
            cells[STATUS] = CHANGED if answer.changed else ""
        return cells

    def _with_stamps(self) -> "AnswerSheet":
        """The sheet with a stamp on each answer of an earlier release that is written just as it would be now."""
        of_stamp = self.columns[STAMP]
        own = set(self.columns.values())
        before_expert = range(self.columns[self._expert_title])  # A column there may be an input that was removed.
        others = [position for position in before_expert if position not in own]
        rows = list(self.rows)
        for number, answer in self.answers.items():
            row = rows[number - 1]
            part, _ = answer.situation
            if row[of_stamp] or any(row[position] for position in others):
                continue
            if part == self.hierarchy.top and self._revision.levels_never_given:
                continue
            cells = self._cells(answer)
            names = [self.hierarchy.parts[k].name for k in (*self.hierarchy.inputs[part], part)]
            if all(row[self.columns[name]] == cells[name] for name in names):
                rows[number - 1] = [*row[:of_stamp], cells[STAMP], *row[of_stamp + 1 :]]
        return replace(self, rows=rows)

    def _with_all_columns(self) -> "AnswerSheet":
        """The sheet with any columns that it lacks. The config may have gained subsystems since it was begun."""
        missing = [column.name for column in _wanted(self.hierarchy) if column.name not in self.columns]
        if not missing:
            return self
        rows = []
        for number, row in enumerate(self.rows, 1):
            new_cells = missing if number == self.header else [""] * len(missing)
            rows.append([*row, *new_cells])
        added = {title: position for position, title in enumerate(missing, len(self.rows[0]))}
        return replace(self, rows=rows, columns=self.columns | added)

    @cached_property
    def _header(self) -> Header:
        """With the columns of the parts, under their present names and their former ones."""
        header = find_header([list(self.rows[self.header - 1])], self.hierarchy.parts, aliases_of(self.hierarchy))
        assert header is not None
        return header

    @cached_property
    def _revision(self) -> Revision:
        numbers = range(self.header + 1, len(self.rows) + 1)
        cells = CellBlock.of_rows(self.rows[self.header :], numbers)
        return Revision(cells, self._header, self.hierarchy, {})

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
        columns = self.columns
        part = self._tables.find(row[columns[ABOUT]]) if hierarchy.subsystems else hierarchy.top
        time = row[columns[TIME]]
        if part is None or not time:
            return None
        states = [self._state(k, row[columns[hierarchy.parts[k].name]]) for k in hierarchy.inputs[part]]
        vector = tuple(state for state in states if state is not None)
        said = row[columns[hierarchy.parts[part].name]]
        percents = self._percents(part, said) if said else None
        if len(vector) < len(states) or (said and percents is None):
            return None
        expert = row[columns[self._expert_title]]
        remark = row[columns[REMARK]]
        status = row[columns[STATUS]]
        return Answer((part, vector), percents, expert, time, remark, kept=status == KEPT, changed=status == CHANGED)

    def _state(self, part: int, text: str) -> int | None:
        return self._states[part].find(text) if text else self.hierarchy.past_of(part).assumed

    def _percents(self, part: int, said: str) -> Percents | None:
        component = self.hierarchy.parts[part]
        level = self._states[part].find(said)
        if level is not None:
            return whole_belief(level, len(component.states))
        try:
            if component.chance:
                chances = ChanceReader(component).read(said)
                return chances and tuple(100 * chance for chance in chances)
            memberships = CellReader(component, {}).read(said).memberships
        except InputError:  # The repository's reader will say what is wrong with it.
            return None
        return tuple(np.rint(100 * memberships).astype(int).tolist())


def answer_text(part: Component, percents: Percents) -> str:
    """The answer as its cell has it."""
    if part.chance:
        return chances_text(part.states, [Fraction(percent, 100) for percent in percents])
    return shares_text(part.states, list(map(int, percents)))


def whole_belief(level: int, n_levels: int) -> tuple[int, ...]:
    """The percents of an answer that is sure of this level."""
    return tuple(100 if k == level else 0 for k in range(n_levels))


def _wanted(hierarchy: Hierarchy) -> list[Component]:
    """The interview's own columns, in the order in which it writes them."""
    about = [Component(ABOUT, ())] if hierarchy.subsystems else []
    notes = [Component(title, ()) for title in (_expert_title(hierarchy), *NOTES)]
    return [*about, *hierarchy.parts, *notes]


def _expert_title(hierarchy: Hierarchy) -> str:
    taken = {folded(name) for part in hierarchy.parts for name in (part.name, part.label)}
    return EXPERT if "expert" in taken else "expert"
