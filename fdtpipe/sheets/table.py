"""A user's table, read against the columns that a system needs."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError, counted, listed, located, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.sheets import interview_columns, numbers
from fdtpipe.sheets.cells import CellReader, Words
from fdtpipe.sheets.grid import Grid, column_letter
from fdtpipe.sheets.header import Header, StateNames, positions
from fdtpipe.sheets.notes import looks_summed, not_data
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import meant
from fdtpipe.sheets.workbooks.page import UNCALCULATED
from fdtpipe.system import TEXT, Component

UNKNOWN = -1
CONFIDENCE_TITLE = re.compile(r"confiden|certain|\bsure", re.IGNORECASE)
TICKS = ["\u2713", "\u2714", "\u2714\ufe0f", "\u2611", "\u2705", "\u221a", "\u2022", "yes", "y", "true"]
CROSSES = ["x", "\u00d7", "\u2717", "\u2718", "\u2612"]
UNTICKED = ["\u2610", "no", "n", "false"]
_MOST_PROBLEMS = 30


@dataclass(frozen=True)
class Reading:
    """What a user may say about a file when it does not tell by itself."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    words: Words = field(default_factory=dict)
    # The titles of the columns that are no states.
    weight: str | bool | None = None  # False for none, and None for one titled so.
    expert: str | None = None
    confidence: str | None = None
    confidence_scale: float | None = None
    outcomes: Sequence[str] = ()

    @property
    def optional(self) -> list[str]:
        weight = "weight" if self.weight is None else self.weight
        return [title for title in (weight, *self.experts, self.confidence) if isinstance(title, str)]

    @property
    def experts(self) -> list[str | None]:
        """The first of these that a file has names its experts."""
        return [self.expert, "expert", interview_columns.EXPERT]


class Column(NamedTuple):
    values: np.ndarray  # States, UNKNOWN where there is none; or memberships [row, state], NaN where there are none.
    rules: np.ndarray | None = None  # Which rows name several states, if any does.


class Table:
    """The rows under the header. Reading a column gathers its bad cells, and `check` reports them together."""

    def __init__(
        self, path: Path, grid: Grid, header: Header, wanted: list[Component], n_required: int, reading: Reading
    ):
        """The first `n_required` of the wanted columns must be there."""
        self.grid = grid
        self.header = header
        self.wanted = wanted
        self.reading = reading
        self.problems = list[tuple[int, str]]()
        self.n_problems = 0
        self._by_position: list[str] = []  # The columns in which a named state is given by its number.
        # The columns in which state 0 occurs; and the places of those whose numbers may count from 1.
        self.from_zero = set[Component]()
        self.from_one = dict[Component, str]()
        sheet = f", sheet {self.grid.sheet!r}" if self.grid.sheet else ""
        self.name = f"{path.name}{sheet}"
        self.place = f"{path}{sheet}"
        with located(self.place):
            self.require(wanted[:n_required])
            self.columns = {self.wanted[k]: positions(self.header, k, self.wanted[k]) for k in self.header.found}
            self.used = sorted([*(position for group in self.columns.values() for position in group), *header.opinions])
            self.cells = self._body(self.grid.cells.iloc[self.header.first + self.header.height :])

    @property
    def row_numbers(self) -> np.ndarray:
        return self.cells.index.to_numpy()

    @property
    def of_interview(self) -> bool:
        return interview_columns.TIME in map(folded, self.header.titles)

    @property
    def skipped_rows(self) -> np.ndarray:
        """The numbers of the rows whose question was skipped in an interview."""
        if interview_columns.STATUS not in (titles := list(map(folded, self.header.titles))):
            return self.row_numbers[:0]
        status = self.cells[titles.index(interview_columns.STATUS)]
        return self.row_numbers[(status == interview_columns.SKIPPED).to_numpy()]

    def optional(self, title: str | None) -> int | None:
        """The position of an optional column, if the file has it."""
        found = (
            group[0]
            for column, group in self.columns.items()
            if not column.states and title and folded(column.name) == folded(title)
        )
        return next(found, None)

    def require(self, columns: Iterable[Component]) -> None:
        present = {self.wanted[k] for k in self.header.found}
        if missing := [column.name for column in columns if column not in present]:
            used = {position for found in self.header.found.values() for position, _ in found}
            others = [title for k, title in enumerate(self.header.titles) if title and k not in used]
            hint = suggestion(missing[0], others)
            if (
                missing == [[column for column in self.wanted if column.states][-1].name]
                and len(others) > 1
                and not hint
            ):
                hint = " If each expert has an outcome column, list those as `outcomes` in [repository]."
            raise InputError(
                f"the header in row {self.grid.cells.index[self.header.first]} has no column for "
                f"{listed(missing)}.{hint} Its other columns: {listed(map(quoted, others)) or 'none'}."
            )

    def read(self, component: Component) -> Column:
        if len(group := self.columns[component]) > 1:
            self.from_zero.add(component)
        return self.states(component, group[0]) if len(group) == 1 else self._memberships(group)

    def states(self, component: Component, position: int, measured: bool = False) -> Column:
        """In a `measured` column, a cell that names no state is left to `amounts`."""
        codes, distinct = pd.factorize(self.cells[position])
        texts = pd.Series(distinct)
        names = StateNames(component)
        states = named = np.array([_or_unknown(names.by_name(text)) for text in texts], np.int16)
        others = (named == UNKNOWN) & ~numbers.is_unknown(texts)
        if measured:
            others &= np.isnan(numbers.read_numbers(numbers.without_unit(texts)))
        else:
            numbered = np.array([_or_unknown(names.by_number(text)) for text in texts], np.int16)
            states = np.where(named != UNKNOWN, named, numbered)
            others = others & (numbered == UNKNOWN)
            self._check_numbers(component, position, texts, codes, named, numbered)
        if not others.any():
            return Column(states[codes])
        memberships = np.where(states[:, None] == UNKNOWN, np.nan, np.eye(names.size)[states])
        reader = CellReader(component, self.reading.words, not measured)
        rules = np.zeros(len(texts), bool)
        causes = dict[str, str]()
        remarks = dict[str, None]()
        for k in np.flatnonzero(others):
            try:
                memberships[k], rules[k], remark = reader.read(texts[k])
                remarks[remark] = None
            except InputError as error:
                causes[texts[k]] = str(error)
                if len(causes) > _MOST_PROBLEMS * 30:  # It is some other column, and the rest would only take time.
                    break
        if not measured:
            self.complain(texts.isin(list(causes)).to_numpy()[codes], position, causes.__getitem__)
        if told := listed(filter(None, remarks), 3):
            notice(f"{self.name}, {self.header.place(position)}: {told}.")
        return Column(memberships[codes], rules[codes] if rules.any() else None)

    def amounts(self, position: int, skip: np.ndarray | bool = False) -> np.ndarray:
        """Numbers of any size, NaN where the cell is unknown. They may all have one unit."""
        text = numbers.without_unit(self.cells[position])
        doubtful = np.zeros(len(text), bool)
        for mark in () if self.reading.decimal else ".,":
            cells = numbers.may_be_thousands(text, mark)
            doubtful |= cells & (cells.any() and not self._is_decimal(mark))
        advice = 'could have a decimal mark or a thousands mark. Set decimal to "." or "," to say which.'
        self.complain(doubtful, position, lambda _: advice)
        return self._numbers(position, text, self.reading.decimal, np.asarray(skip) | doubtful)

    def complain(self, bad: np.ndarray, position: int, cause: Callable[[str], str]) -> None:
        self.n_problems += int(bad.sum())
        for number, text in self.cells[position][bad].iloc[:_MOST_PROBLEMS].items():
            problem = f"{quoted(text) if text else 'an empty cell'} {cause(text)}"
            if text == UNCALCULATED:
                problem = "this is a formula that was never calculated. Open the workbook, and save it again."
            self.problems.append((number, f"row {number}, {self.header.place(position)}: {problem}"))

    def check(self) -> None:
        lines = [text for _, text in sorted(self.problems)[:_MOST_PROBLEMS]]
        if self.n_problems > len(lines):
            lines.append(f"and {self.n_problems - len(lines):,} more.")
        if len(lines) == 1:
            raise InputError(f"{self.place}, {lines[0]}")
        if lines:
            raise InputError("\n  ".join([f"{self.place}: {self.n_problems:,} cells cannot be read.", *lines]))
        if self._by_position:
            notice(
                f"{self.name}: numbers were read as positions, 0 the worst, in {listed(self._by_position)}.",
                routine=True,
            )

    def _check_numbers(
        self,
        component: Component,
        position: int,
        texts: pd.Series,
        codes: np.ndarray,
        named: np.ndarray,
        numbered: np.ndarray,
    ) -> None:
        """`named` and `numbered` are the states that each distinct text gives as a name, and as a position."""
        by_position = (named == UNKNOWN) & (numbered != UNKNOWN)
        has_digit = texts.str.contains("[0-9]").to_numpy()
        if by_position.any() and len(clashing := texts[has_digit & (named != UNKNOWN) & (named != numbered)]):
            cause = (
                f"is not a state of {component.name}, and cannot be a position, since {quoted(clashing.iloc[0])} in "
                f"this column is a name. Its states are {listed(component.states)}."
            )
            self.complain(by_position[codes], position, lambda _: cause)
        elif by_position.any():
            self._by_position.append(component.name)
        states = np.where(named != UNKNOWN, named, numbered)
        if 0 in states:
            self.from_zero.add(component)
        elif 1 in (counted_states := states[states == numbered]) and (by_position.any() or 2 in counted_states):
            self.from_one[component] = f"{self.name}, {self.header.place(position)}"

    def _numbers(
        self, position: int, text: pd.Series, decimal: str | None, skip: np.ndarray | bool = False
    ) -> np.ndarray:
        values = numbers.read_numbers(text, decimal)
        if np.isnan(values).any():
            bad = np.isnan(values) & ~numbers.is_unknown(text) & ~np.asarray(skip)
            self.complain(bad, position, lambda _: "is not a number. Write one such as 0.6, or leave it empty.")
        return values

    def _memberships(self, group: list[int]) -> Column:
        """A tick counts as 1, and several in a row are a rule."""
        values = np.column_stack([numbers.read_numbers(self.cells[k]) for k in group])
        ticks, crosses, unticked = np.zeros((3, *values.shape), bool)
        for k in np.flatnonzero(np.isnan(values).any(axis=0)):
            text = self.cells[group[k]].str.lower()
            ticks[:, k], crosses[:, k], unticked[:, k] = map(text.isin, (TICKS, CROSSES, UNTICKED))
            self._numbers(group[k], self.cells[group[k]], None, ticks[:, k] | crosses[:, k] | unticked[:, k])
        marked = ticks | crosses
        skipped = marked | unticked
        advice = "is not a membership. Write a number from 0 to 1, or a percentage with its % sign."
        for position, column in zip(group, values.T):
            self.complain((column < 0) | (column > 1 + 1e-9), position, lambda _: advice)
        count = marked.sum(axis=1)
        mixed = (ticks.any(axis=1) & crosses.any(axis=1)) | ((count > 0) & (values > 0).any(axis=1))
        unknown = np.isnan(values).all(axis=1) & (count == 0)
        for position, column, own, skip in zip(group, values.T, marked.T, skipped.T):
            self.complain(
                mixed & own, position, lambda _: "stands beside a number, or another kind of mark. Use one kind."
            )
            if (gap := np.isnan(column) & ~unknown & ~skip).any():  # Beside numbers, only an empty cell is plainly 0.
                doubt = gap & numbers.is_unknown(self.cells[position]) & (self.cells[position] != "").to_numpy()
                self.complain(doubt, position, lambda _: "stands beside numbers. Write 0, or empty the whole group.")
        values = np.where(count[:, None] > 0, marked / np.maximum(count, 1)[:, None], np.nan_to_num(values))
        return Column(np.where(unknown[:, None], np.nan, values), count > 1 if (count > 1).any() else None)

    def _is_decimal(self, mark: str) -> bool:
        shown = {m for m in ".," if any(numbers.shows_decimal(self.cells[k], m) for k in self.used)}
        return shown == {mark} or (not shown and mark == "." and self.grid.delimiter != ";")

    def _body(self, cells: pd.DataFrame) -> pd.DataFrame:
        self._tell_of_rows_above()
        if len(cells) and (notes := not_data(cells, self.header.titles, self.used, self._is_data)).any():
            rows = (f"{number} ({quoted(next(filter(None, row)))})" for number, *row in cells[notes][:12].itertuples())
            more = f" and {notes.sum() - 12:,} more" * bool(notes.sum() > 12)
            notice(f"{self.name}: passed over as holding no data: row {listed(rows)}{more}.")
            cells = cells[~notes]
        filled = cells != ""
        if self.grid.lengths is not None:
            self._check_lengths(self.grid.lengths, filled)
        self._tell_of_columns(filled)
        self._tell_of_marked_rows(cells)
        return cells

    def _is_data(self, position: int, text: str) -> bool:
        """Whether the text belongs in that column, be it misspelt."""
        outcome = [column for column in self.wanted if column.states][-1]
        column = next((each for each, group in self.columns.items() if position in group), outcome)
        cell = pd.Series([text], dtype=TEXT)
        if not column.states:  # A table may be named "total".
            return any(folded(text) in map(folded, (each.name, each.title)) for each in self.wanted)
        bare = numbers.without_unit(cell) if self._has_units(position) else cell
        if not np.isnan(numbers.read_numbers(bare)[0]) or text.lower() in TICKS + CROSSES:
            return True
        if StateNames(column).find(text) is not None or meant(text, column.states) or text == UNCALCULATED:
            return True
        try:
            return CellReader(column, self.reading.words).read(text) is not None
        except InputError:
            return False

    def _has_units(self, position: int) -> bool:
        return numbers.has_unit(self.grid.cells[position].iloc[:1_000]).sum() > 1

    def _tell_of_columns(self, filled: pd.DataFrame) -> None:
        titles = self.header.titles
        unused = [k for k in sorted(set(range(len(titles))) - set(self.used)) if titles[k] or filled[k].any()]
        if unused := [k for k in unused if folded(titles[k]) not in interview_columns.NOTES]:
            ignored = [quoted(titles[k]) if titles[k] else f"column {column_letter(k)}" for k in unused]
            sure = [titles[k] for k in unused if CONFIDENCE_TITLE.search(titles[k]) and not self.reading.confidence]
            hint = f' To use how sure each row is, set confidence = "{sure[0][:80]}" in [repository].' if sure else ""
            notice(f"{self.name}: ignored {counted(len(ignored), 'column')}: {listed(ignored, 100)}.{hint}")
        if loose := [
            f"{quoted(titles[position])} as {self.wanted[k].name}" for k, position in self.header.loose.items()
        ]:
            notice(f"{self.name}: read the column {listed(loose)}.")

    def _tell_of_marked_rows(self, cells: pd.DataFrame) -> None:
        for how, marked in (("hidden", self.grid.hidden_rows), ("struck out", self.grid.struck_rows)):
            if len(rows := cells.index.intersection(sorted(marked))):
                advice = "They count like any other. Delete them if they should not."
                notice(f"{self.name}: these rows are {how}: row {listed(rows)}. {advice}", serious=True)
        shares = [k for group in self.columns.values() if len(group) > 1 for k in group]
        if (
            3 < len(cells) <= 10_000
            and shares
            and looks_summed(np.column_stack([numbers.read_numbers(cells[k]) for k in shares]))
        ):
            notice(
                f"{self.name}: row {cells.index[-1]} looks like the mean or the sum of the others, yet counts.",
                serious=True,
            )

    def _tell_of_rows_above(self) -> None:
        above = self.grid.cells.iloc[: self.header.first][self.used]
        like_data = (above != "").all(axis=1) & (above.nunique(axis=1) > 1) if len(above) else []
        if any(like_data):
            notice(f"{self.name}: not read, being above the header: row {listed(above.index[like_data])}.")

    def _check_lengths(self, lengths: pd.Series, filled: pd.DataFrame) -> None:
        """A field too many or too few shifts the others into the wrong columns."""
        top = lengths[self.grid.cells.index[self.header.first : self.header.first + self.header.height]]
        width = int(top.max())
        fields = lengths[filled.index]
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
