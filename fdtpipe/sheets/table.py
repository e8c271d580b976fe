"""A user's table, read against the columns that a system needs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError, counted, listed, located, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.sheets import numbers
from fdtpipe.sheets.formats import read_grids
from fdtpipe.sheets.grid import Grid, column_letter
from fdtpipe.sheets.header import Header, StateNames, find_header, positions
from fdtpipe.sheets.text import folded
from fdtpipe.system import Component, System

UNKNOWN = -1
_MOST_PROBLEMS = 30


@dataclass(frozen=True)
class Reading:
    """What a user may say about a file when it does not tell by itself."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None


class Table:
    """The rows under the header. Reading a column gathers its bad cells, and `check` reports them together."""

    def __init__(
        self, path: Path, grid: Grid, header: Header, wanted: list[Component], n_required: int, decimal: str | None
    ):
        """The first `n_required` of the wanted columns must be there."""
        self.grid, self.header, self.wanted = grid, header, wanted
        self.decimal, self.problems, self.n_problems = decimal, list[tuple[int, str]](), 0
        sheet = f", sheet {self.grid.sheet!r}" if self.grid.sheet else ""
        self.name, self.place = f"{path.name}{sheet}", f"{path}{sheet}"
        with located(self.place):
            self.require(wanted[:n_required])
            self.columns = {self.wanted[k]: positions(self.header, k, self.wanted[k]) for k in self.header.found}
            self.used = sorted(position for group in self.columns.values() for position in group)
            self.cells = self._body(self.grid.cells.iloc[self.header.first + self.header.height :])

    @classmethod
    def of_file(cls, path: Path, system: System, reading: Reading, optional: Sequence[str] = ()) -> "Table":
        """The file's one table that has a column for every component, and for the outcome."""
        wanted = wanted_columns(system, optional)
        with located(path):
            grid, header = _find(path, system, wanted, reading)
        return cls(path, grid, header, wanted, len(system.components) + 1, reading.decimal)

    @property
    def row_numbers(self) -> np.ndarray:
        return self.cells.index.to_numpy()

    def optional(self, name: str) -> int | None:
        """The position of an optional column, if the file has it."""
        return self.columns.get(Component(name, ()), [None])[0]

    def read(self, component: Component) -> np.ndarray:
        """States, UNKNOWN where there is none; or memberships [row, state], all NaN where there are none."""
        group = self.columns[component]
        return self.states(component) if len(group) == 1 else self._memberships(group)

    def states(self, component: Component, others_allowed: bool = False) -> np.ndarray:
        position, names = self.columns[component][0], StateNames(component)
        codes, texts = pd.factorize(self.cells[position])
        named = np.array([_or_unknown(names.by_name(text)) for text in texts], np.int16)
        if others_allowed:
            return named[codes]
        numbered = np.array([_or_unknown(names.by_number(text)) for text in texts], np.int16)
        states = np.where(named != UNKNOWN, named, numbered)
        self.complain(
            ((states == UNKNOWN) & ~numbers.is_unknown(pd.Series(texts)))[codes],
            position,
            lambda text: (
                f"is not a state of {component.name}.{suggestion(text, component.states)} "
                f"Its states are {listed(component.states)}."
            ),
        )
        twofold = (named != UNKNOWN) & (numbered != UNKNOWN) & (named != numbered)
        if twofold.any() and (named != states).any():
            name, number = texts[twofold][0], texts[named != states][0]
            notice(
                f"{self.name}, {self.header.place(position)}: {name!r} was read as the state of that name, "
                f"but {number!r} as a state's number, counted from 0. Write names only, to be sure."
            )
        return states[codes]

    def amounts(self, position: int, skip: np.ndarray | bool = False) -> np.ndarray:
        """Numbers of any size, NaN where the cell is unknown."""
        text = self.cells[position]
        doubtful = np.zeros(len(text), bool)
        for mark in () if self.decimal else ".,":
            cells = numbers.may_be_thousands(text, mark)
            doubtful |= cells & (cells.any() and not self._is_decimal(mark))
        advice = 'could have a decimal mark or a thousands mark. Set decimal to "." or "," to say which.'
        self.complain(doubtful, position, lambda _: advice)
        return self._numbers(position, self.decimal, np.asarray(skip) | doubtful)

    def complain(self, bad: np.ndarray, position: int, cause: Callable[[str], str]) -> None:
        self.n_problems += int(bad.sum())
        for number, text in self.cells[position][bad].iloc[:_MOST_PROBLEMS].items():
            value = quoted(text) if text else "an empty cell"
            self.problems.append((number, f"row {number}, {self.header.place(position)}: {value} {cause(text)}"))

    def check(self) -> None:
        lines = [text for _, text in sorted(self.problems)[:_MOST_PROBLEMS]]
        if self.n_problems > len(lines):
            lines.append(f"and {self.n_problems - len(lines):,} more.")
        if len(lines) == 1:
            raise InputError(f"{self.place}, {lines[0]}")
        if lines:
            raise InputError("\n  ".join([f"{self.place}: {self.n_problems:,} cells cannot be read.", *lines]))

    def _numbers(self, position: int, decimal: str | None, skip: np.ndarray | bool = False) -> np.ndarray:
        text = self.cells[position]
        values = numbers.read_numbers(text, decimal)
        if np.isnan(values).any():
            bad = np.isnan(values) & ~numbers.is_unknown(text) & ~np.asarray(skip)
            self.complain(bad, position, lambda _: "is not a number. Write one such as 0.6, or leave it empty.")
        return values

    def _memberships(self, group: list[int]) -> np.ndarray:
        values = np.column_stack([self._numbers(position, None) for position in group])
        advice = "is not a membership. Write a number from 0 to 1, or a percentage with its % sign."
        for position, column in zip(group, values.T):
            self.complain((column < 0) | (column > 1 + 1e-9), position, lambda _: advice)
        unknown = np.isnan(values).all(axis=1)
        for position, column in zip(group, values.T):
            if (gap := np.isnan(column) & ~unknown).any():  # Beside numbers, only an empty cell is plainly 0.
                marked = gap & numbers.is_unknown(self.cells[position]) & (self.cells[position] != "").to_numpy()
                self.complain(marked, position, lambda _: "stands beside numbers. Write 0, or empty the whole group.")
        return np.where(unknown[:, None], np.nan, np.nan_to_num(values))

    def _is_decimal(self, mark: str) -> bool:
        shown = {m for m in ".," if any(numbers.shows_decimal(self.cells[k], m) for k in self.used)}
        return shown == {mark} or (not shown and mark == "." and self.grid.delimiter != ";")

    def require(self, columns: Iterable[Component]) -> None:
        present = {self.wanted[k] for k in self.header.found}
        if missing := [column.name for column in columns if column not in present]:
            used = {position for found in self.header.found.values() for position, _ in found}
            others = [title for k, title in enumerate(self.header.titles) if title and k not in used]
            raise InputError(
                f"the header in row {self.grid.cells.index[self.header.first]} has no column for "
                f"{listed(missing)}.{suggestion(missing[0], others)} "
                f"Its other columns: {listed(map(quoted, others)) or 'none'}."
            )

    def _body(self, cells: pd.DataFrame) -> pd.DataFrame:
        titles, filled = self.header.titles, cells != ""
        self._tell_of_rows_above()
        remark = cells[0].str.startswith("#") & (filled.sum(axis=1) < min(len(self.used), 3))
        notes = remark | ~filled[self.used].any(axis=1)
        if notes.any():
            notice(f"{self.name}: passed over as holding no data: row {listed(cells.index[notes])}.")
            cells, filled = cells[~notes], filled[~notes]
        if self.grid.lengths is not None:
            self._check_lengths(self.grid.lengths, filled)
        ignored = [
            quoted(titles[k]) if titles[k] else f"column {column_letter(k)}"
            for k in sorted(set(range(len(titles))) - set(self.used))
            if titles[k] or filled[k].any()
        ]
        if ignored:
            notice(f"{self.name}: ignored {counted(len(ignored), 'column')}: {listed(ignored, 100)}.")
        return cells

    def _tell_of_rows_above(self) -> None:
        above = self.grid.cells.iloc[: self.header.first][self.used]
        like_data = (above != "").all(axis=1) & (above.nunique(axis=1) > 1) if len(above) else []
        if any(like_data):
            notice(f"{self.name}: not read, being above the header: row {listed(above.index[like_data])}.")

    def _check_lengths(self, lengths: pd.Series, filled: pd.DataFrame) -> None:
        """A field too many or too few shifts the others into the wrong columns."""
        top = lengths[self.grid.cells.index[self.header.first : self.header.first + self.header.height]]
        width, fields = int(top.max()), lengths[filled.index]
        bad = (fields <= self.used[-1]) | filled.iloc[:, width:].any(axis=1)
        if bad.any():
            number = bad.idxmax()
            row = self.grid.delimiter.join(self.grid.cells.loc[number][: fields[number]])
            raise InputError(
                f"row {number} has {counted(fields[number], 'cell')} where the header has {width}: {quoted(row)}. "
                f"Give every column a cell, and put quotes round one that holds {self.grid.delimiter!r}. "
                "A remark may start with #."
            )


def _or_unknown(state: int | None) -> int:
    return UNKNOWN if state is None else state


def wanted_columns(system: System, optional: Sequence[str]) -> list[Component]:
    """The components, the outcome, and the optional columns whose names the system has not taken."""
    required = [*system.components, system.outcome]
    taken = {folded(name) for column in required for name in (column.name, column.label)}
    return [*required, *(Component(name, ()) for name in optional if name not in taken)]


def grids_of(path: Path, wanted: Sequence[Component], reading: Reading) -> list[Grid]:
    headers = [name for column in wanted for name in (column.name, column.label) if name]
    words = [state for column in wanted for state in column.states]
    return read_grids(path, reading.sheet, reading.encoding, headers, words)


def columns_in(path: Path, offered: Sequence[Component], reading: Reading) -> list[Component]:
    """Those of the offered columns that the file's fullest header has, in its order."""
    with located(path):
        headers = [find_header(grid.top(), offered, {}) for grid in grids_of(path, offered, reading)]
        if not (found := max((header.found for header in headers if header), key=len, default={})):
            raise InputError("no row names a component or a subsystem.")
    return [offered[k] for k in found]


def _find(path: Path, system: System, wanted: list[Component], reading: Reading) -> tuple[Grid, Header]:
    """The one grid that holds the table, and its header."""
    grids = grids_of(path, wanted, reading)
    found = []
    for grid in grids:
        top, outcome = grid.top(), len(system.components)
        header = find_header(top, wanted, {})
        if header and outcome not in header.found:  # structure.csv calls the outcome so.
            header = find_header(top, wanted, {"level": outcome})
        found += [(grid, header)] if header else []
    if not found:
        rows = [row for grid in grids for row in grid.top()[:1]]
        seen = f"The first row is {quoted(listed(filter(None, rows[0])))}." if rows else "The file is empty."
        raise InputError(f"no row names the columns {listed([*system.names, system.name])}. {seen}")
    complete = [pair for pair in found if set(range(len(system.components) + 1)) <= set(pair[1].found)]
    if len(complete) > 1:
        sheets = listed(quoted(grid.sheet) for grid, _ in complete)
        raise InputError(f'the sheets {sheets} each hold such a table. Choose with sheet = "..." beside the path.')
    return complete[0] if complete else max(found, key=lambda pair: len(pair[1].found))
