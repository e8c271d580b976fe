"""A user's table, read against the columns that a system needs."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.sheets import interview_columns, layout_checks, numbers
from fdtpipe.sheets.cell_block import CellBlock
from fdtpipe.sheets.cells import IF_CHANCE, CellReader, Words
from fdtpipe.sheets.chance_cells import example_cell
from fdtpipe.sheets.chance_columns import completed_rows
from fdtpipe.sheets.frequencies import is_chance, read_chance
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import Header, StateNames, positions
from fdtpipe.sheets.notes import not_data
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.ticks import CROSSES, TICKS, UNTICKED
from fdtpipe.sheets.typos import meant
from fdtpipe.sheets.workbooks.page import UNCALCULATED
from fdtpipe.system import TEXT, Component

UNKNOWN = -1
_DIGIT = re.compile("[0-9]")
_MOST_PROBLEMS = 30  # The bad cells that an error lists.
_MOST_BAD_TEXTS = 900  # With more distinct ones, it is some other column, and the rest would only take time.

_NO_MEMBERSHIP = "is not a membership. Write a number from 0 to 1, or a percentage with its % sign."
_MIXED_MARKS = "stands beside a number, or another kind of mark. Use one kind."
_PARTLY_UNKNOWN = "stands beside numbers. Write 0, or empty the whole group."
_ZERO_OR_REST = "may be 0, or may take what the other chances leave. Write its chance, or 0."
_OLDER_ROWS = " If the config has changed since, keep the rows with the key `formerly`, or `assumed` for a new input."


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
        self.from_zero = set[Component]()  # The columns in which state 0 occurs.
        self.from_one = dict[Component, str]()  # The places of the columns whose numbers may count from 1.
        self._doubts = dict[int, np.ndarray]()  # By position: which cells are hedges, or name several states.
        sheet = f", sheet {grid.sheet!r}" if grid.sheet else ""
        self.name = f"{path.name}{sheet}"
        self.place = f"{path}{sheet}"
        with located(self.place):
            self.require(wanted[:n_required])
            self.columns = {wanted[k]: positions(header, k, wanted[k]) for k in header.found}
            of_columns = [position for group in self.columns.values() for position in group]
            self.used = sorted(of_columns + header.opinions)
            self.cells = self._body()

    @property
    def _outcome(self) -> Component:
        """The last wanted column that has states."""
        return [column for column in self.wanted if column.states][-1]

    @property
    def row_numbers(self) -> np.ndarray:
        return self.cells.numbers

    @property
    def of_interview(self) -> bool:
        return interview_columns.TIME in map(folded, self.header.titles)

    @property
    def skipped_rows(self) -> np.ndarray:
        """The numbers of the rows whose question was skipped in an interview."""
        return self.row_numbers[self.has_status(interview_columns.SKIPPED)]

    @property
    def stamped_rows(self) -> np.ndarray:
        """The numbers of the rows that tell what they were asked about."""
        titles = enumerate(self.header.titles)
        of_stamps = [position for position, title in titles if folded(title) == interview_columns.STAMP]
        return self.row_numbers[self.cells.fills_any(of_stamps)]

    def has_status(self, status: str) -> np.ndarray:
        """Which rows an interview has marked so."""
        titles = list(map(folded, self.header.titles))
        if interview_columns.STATUS not in titles:
            return np.zeros(len(self.cells), bool)
        return self.cells.holds(titles.index(interview_columns.STATUS), status)

    def is_empty(self, component: Component) -> np.ndarray:
        """Which rows have nothing in the component's columns, not even a question mark."""
        positions = self.columns.get(component, [])
        return ~self.cells.fills_any(positions)

    def optional(self, title: str | None) -> int | None:
        """The position of an optional column, if the file has it."""
        if not title:
            return None
        for column, group in self.columns.items():
            if not column.states and folded(column.name) == folded(title):
                return group[0]
        return None

    def require(self, columns: Iterable[Component]) -> None:
        present = {self.wanted[k] for k in (*self.header.found, *self.header.assumed)}
        missing = [column.name for column in columns if column not in present]
        if not missing:
            return
        of_experts = any(not column.states for column in self.wanted)  # A complete table has no optional columns.
        advice = _OLDER_ROWS if of_experts else ""
        taken = self.header.taken
        others = [title for k, title in enumerate(self.header.titles) if title and k not in taken]
        hint = suggestion(missing[0], others)
        if missing == [self._outcome.name] and len(others) > 1 and not hint:
            hint = " If each expert has an outcome column, list those as `outcomes` in [repository]."
        raise InputError(
            f"the header in row {self.grid.cells.numbers[self.header.first]} has no column for "
            f"{listed(missing)}.{hint} Its other columns: {listed(map(quoted, others)) or 'none'}.{advice}"
        )

    def read(self, component: Component) -> Column:
        group = self.columns[component]
        if len(group) == 1:
            return self.states(component, group[0])
        self.from_zero.add(component)
        return self._memberships(component, group)

    def states(self, component: Component, position: int, measured: bool = False) -> Column:
        """One column of states or phrases. In a `measured` column, a cell that names no state is left to `amounts`."""
        # Each distinct text is read once, and `codes` spreads the results over the rows.
        codes, texts = self.cells.distinct(position)
        names = StateNames(component)
        named = np.array([_or_unknown(names.by_name(text)) for text in texts], np.int16)
        if measured:
            states = named
            is_number = ~np.isnan(numbers.read_numbers(numbers.without_unit(pd.Series(texts, dtype=TEXT))))
        else:
            numbered = np.array([_or_unknown(names.by_number(text)) for text in texts], np.int16)
            states = np.where(named != UNKNOWN, named, numbered)
            is_number = numbered != UNKNOWN
            self._check_numbers(component, position, texts, codes, named, numbered)
        others = np.flatnonzero((named == UNKNOWN) & ~is_number).tolist()
        phrases = [k for k in others if not numbers.says_unknown(texts[k])]
        if not phrases:
            return Column(states[codes])

        memberships = np.where(states[:, None] == UNKNOWN, np.nan, np.eye(names.size)[states])
        reader = CellReader(component, self.reading.words, numbered=not measured)
        rules = np.zeros(len(texts), bool)
        hedged = np.zeros(len(texts), bool)
        causes = dict[str, str]()
        remarks = list[str]()
        for k in phrases:
            try:
                meaning = reader.read(texts[k])
            except InputError as error:
                causes[texts[k]] = str(error)
                if len(causes) > _MOST_BAD_TEXTS:
                    break
                continue
            memberships[k] = meaning.memberships
            rules[k] = meaning.rule
            hedged[k] = meaning.hedge is not None
            if meaning.remark:
                remarks.append(meaning.remark)
        if causes and not measured:
            is_bad = np.array([text in causes for text in texts])
            self.complain(is_bad[codes], position, lambda text: causes[text])
        if remarks:
            notice(f"{self.name}, {self.header.place(position)}: {listed(dict.fromkeys(remarks), 3)}.")
        if component.chance:
            self._doubts[position] = (rules | hedged)[codes]
        return Column(memberships[codes], rules[codes] if rules.any() else None)

    def refuse_doubt(self, component: Component, row_numbers: np.ndarray) -> None:
        """In these rows, the column that was read is to give chances. To be unsure of a state is no chance of it."""
        positions = self.columns.get(component, [])
        if component == self._outcome:
            positions = positions + self.header.opinions
        example = quoted(example_cell(component.states))
        cause = f"is doubt, and {component.name} needs chances. Say how often, as in {example}, or leave it empty."
        is_chosen = np.isin(self.row_numbers, row_numbers)
        for position in self._doubts.keys() & positions:
            self.complain(self._doubts[position] & is_chosen, position, lambda _: cause)
        if self.problems:
            self.check()

    def amounts(self, position: int, skip: np.ndarray | bool = False) -> np.ndarray:
        """Numbers of any size, NaN where the cell is unknown. They may all have one unit."""
        text = numbers.without_unit(self.cells.column(position))
        doubtful = np.zeros(len(text), bool)
        if not self.reading.decimal:
            for mark in ".,":
                may_be_thousands = numbers.may_be_thousands(text, mark)
                if may_be_thousands.any() and not self._is_decimal(mark):
                    doubtful |= may_be_thousands
        advice = 'could have a decimal mark or a thousands mark. Set decimal to "." or "," to say which.'
        self.complain(doubtful, position, lambda _: advice)
        return self._numbers(position, text, self.reading.decimal, np.asarray(skip) | doubtful)

    def complain(self, bad: np.ndarray, position: int, cause: Callable[[str], str]) -> None:
        """Note the cells of a column that are `bad`. `cause` words what is wrong with a cell's text."""
        if not bad.any():
            return
        self.n_problems += int(bad.sum())
        for number, text in self.cells.column(position)[bad].iloc[:_MOST_PROBLEMS].items():
            cell = quoted(text) if text else "an empty cell"
            problem = f"{cell} {cause(text)}"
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
        texts: list[str],
        codes: np.ndarray,
        named: np.ndarray,
        numbered: np.ndarray,
    ) -> None:
        """`named` and `numbered` are the states that each distinct text gives as a name, and as a position."""
        states = np.where(named != UNKNOWN, named, numbered)
        if 0 in states:
            self.from_zero.add(component)
        if (numbered == UNKNOWN).all():
            return
        by_position = (named == UNKNOWN) & (numbered != UNKNOWN)
        only_names = (named != UNKNOWN) & (named != numbered)
        clashing = [text for text in compress(texts, only_names) if _DIGIT.search(text)]
        if by_position.any() and clashing:
            cause = (
                f"is not a state of {component.name}, and cannot be a position, since {quoted(clashing[0])} in "
                f"this column is a name. Its states are {listed(component.states)}."
            )
            self.complain(by_position[codes], position, lambda _: cause)
        elif by_position.any():
            self._by_position.append(component.name)
        in_numbers = states[states == numbered]
        if 0 not in states and 1 in in_numbers and (by_position.any() or 2 in in_numbers):
            self.from_one[component] = f"{self.name}, {self.header.place(position)}"

    def _numbers(
        self, position: int, text: pd.Series, decimal: str | None, skip: np.ndarray | bool = False
    ) -> np.ndarray:
        values = numbers.read_numbers(text, decimal)
        if np.isnan(values).any():
            bad = np.isnan(values) & ~numbers.is_unknown(text) & ~np.asarray(skip)
            self.complain(bad, position, lambda _: "is not a number. Write one such as 0.6, or leave it empty.")
        return values

    def _memberships(self, component: Component, group: list[int]) -> Column:
        """A column for each state. A tick or a cross counts as 1, and several in a row are a rule."""
        values = np.column_stack([numbers.read_numbers(self.cells.column(position)) for position in group])
        in_words = self._chances_in_words(component, group, values)
        values = np.where(np.isnan(values), in_words, values)
        ticks, crosses, unticked = self._marks(group, values)
        marked = ticks | crosses
        n_marks = marked.sum(axis=1)
        has_mark = n_marks > 0
        unknown = np.isnan(values).all(axis=1) & ~has_mark

        out_of_range = (values < 0) | (values > 1 + 1e-9)
        mixed = (ticks.any(axis=1) & crosses.any(axis=1)) | (has_mark & (values > 0).any(axis=1))
        gaps = np.isnan(values) & ~unknown[:, None] & ~marked & ~unticked
        for state, position in enumerate(group):
            self.complain(out_of_range[:, state], position, lambda _: _NO_MEMBERSHIP)
            self.complain(mixed & marked[:, state], position, lambda _: _MIXED_MARKS)
            if gaps[:, state].any():  # Beside numbers, only an empty cell is plainly 0.
                text = self.cells.column(position)
                says_unknown = numbers.is_unknown(text) & (text != "").to_numpy()
                self.complain(gaps[:, state] & says_unknown, position, lambda _: _PARTLY_UNKNOWN)

        by_marks = marked / np.maximum(n_marks, 1)[:, None]
        memberships = np.where(has_mark[:, None], by_marks, np.nan_to_num(values))
        rules = n_marks > 1
        if component.chance:
            memberships = self._with_the_rest(group, memberships, ~unknown)
            self._doubts |= {position: rules & marked[:, state] for state, position in enumerate(group)}
        memberships[unknown] = np.nan
        return Column(memberships, rules if rules.any() else None)

    def _chances_in_words(self, component: Component, group: list[int], values: np.ndarray) -> np.ndarray:
        """[row, state]: what the cells such as "1 in 50" give, and NaN in the rest. One that is complained of is 0."""
        chances = np.full(values.shape, np.nan)
        for state, position in enumerate(group):
            no_number = np.isnan(values[:, state])
            if not no_number.any():
                continue
            codes, texts = self.cells.distinct(position)
            by_text = np.full(len(texts), np.nan)
            causes = dict[str, str]()
            for k in np.unique(codes[no_number]).tolist():
                if not is_chance(texts[k]):
                    continue
                by_text[k] = 0
                if not component.chance:
                    causes[texts[k]] = f"is not a number. {IF_CHANCE}"
                    continue
                try:
                    by_text[k] = read_chance(texts[k])
                except InputError as error:
                    causes[texts[k]] = str(error)
            is_bad = np.array([text in causes for text in texts])
            self.complain(is_bad[codes], position, causes.__getitem__)
            chances[:, state] = by_text[codes]
        return chances

    def _with_the_rest(self, group: list[int], given: np.ndarray, answered: np.ndarray) -> np.ndarray:
        is_empty = ~self.cells.filled[:, group] & answered[:, None]
        chances, unclear = completed_rows(given, is_empty)
        for state, position in enumerate(group):
            self.complain(unclear[:, state], position, lambda _: _ZERO_OR_REST)
        return chances

    def _marks(self, group: list[int], values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Masks [row, state] of the ticks, the crosses and the unticked boxes. Other text is complained of."""
        ticks = np.zeros(values.shape, bool)
        crosses = np.zeros(values.shape, bool)
        unticked = np.zeros(values.shape, bool)
        for state in np.flatnonzero(np.isnan(values).any(axis=0)):
            position = group[state]
            text = self.cells.column(position).str.lower()
            ticks[:, state] = text.isin(TICKS)
            crosses[:, state] = text.isin(CROSSES)
            unticked[:, state] = text.isin(UNTICKED)
            is_mark = ticks[:, state] | crosses[:, state] | unticked[:, state]
            is_read = ~np.isnan(values[:, state])
            self._numbers(position, self.cells.column(position), None, skip=is_mark | is_read)
        return ticks, crosses, unticked

    def _is_decimal(self, mark: str) -> bool:
        """Whether the table's cells, or else its delimiter, show this to be its decimal mark."""
        shown = {each for each in ".," if any(numbers.shows_decimal(self.cells.column(k), each) for k in self.used)}
        if shown:
            return shown == {mark}
        return mark == "." and self.grid.delimiter != ";"

    def _body(self) -> CellBlock:
        """The rows of data under the header. The user is told of all that is passed over."""
        grid = self.grid
        header = self.header
        layout_checks.tell_of_rows_above(self.name, grid.cells.between(0, header.first), self.used)
        cells = grid.cells.between(header.end)
        if len(cells):
            notes = not_data(cells, header.titles, self.used, self._is_data)
            if notes.any():
                layout_checks.tell_of_notes(self.name, cells.only(notes))
                cells = cells.only(~notes)
        has_confidence = bool(self.reading.confidence)
        # Rows of small chances all lie close to their mean, so there that tells nothing.
        groups = [group for column, group in self.columns.items() if len(group) > 1 and not column.chance]
        membership_columns = [position for group in groups for position in group]
        layout_checks.check_lengths(grid, header, cells, self.used[-1])
        layout_checks.tell_of_ignored_columns(self.name, header.titles, self.used, cells.filled, has_confidence)
        layout_checks.tell_of_loose_titles(self.name, header, self.wanted)
        layout_checks.tell_of_marked_rows(self.name, grid, cells.numbers)
        layout_checks.tell_of_summed_row(self.name, cells, membership_columns)
        return cells

    def _is_data(self, position: int, text: str) -> bool:
        """Whether the text belongs in that column, be it misspelt."""
        column = next((each for each, group in self.columns.items() if position in group), self._outcome)
        if not column.states:  # A table may be named "total".
            return folded(text) in self._wanted_names
        if StateNames(column).find(text) is not None or text.lower() in TICKS + CROSSES or text == UNCALCULATED:
            return True
        cell = pd.Series([text], dtype=TEXT)
        if self._has_units(position):
            cell = numbers.without_unit(cell)
        is_number = not np.isnan(numbers.read_numbers(cell)[0])
        if is_number or meant(text, column.states):
            return True
        reader = CellReader(column, self.reading.words)
        if column.chance and (is_chance(text) or reader.chances.fits(text)):
            return True
        try:
            reader.read(text)
        except InputError:
            return False
        return True

    @cached_property
    def _wanted_names(self) -> set[str]:
        return {folded(name) for column in self.wanted for name in (column.name, column.title)}

    def _has_units(self, position: int) -> bool:
        return numbers.has_unit(self.grid.cells.column(position).iloc[:1_000]).sum() > 1


def _or_unknown(state: int | None) -> int:
    return UNKNOWN if state is None else state
