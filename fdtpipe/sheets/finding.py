"""Finds a system's tables in a file."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from fdtpipe.errors import InputError, listed, located, quoted
from fdtpipe.notices import notice
from fdtpipe.sheets.formats import read_grids
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import Header, StateNames, find_header
from fdtpipe.sheets.table import Reading, Table
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import is_typo
from fdtpipe.system import Component, System

EXPERT_TITLE = re.compile(r".*\b(expert|rater|judge|assessor|reviewer|respondent|panell?ist)|e ?[0-9]+$")
ON_ITS_SIDE = "the table is on its side, with the names down a column. Transpose it, so that each row is one situation."


def wanted_columns(system: System, optional: Sequence[str]) -> list[Component]:
    """The components, the outcome, and the optional columns whose names the system has not taken."""
    required = [*system.components, system.outcome]
    taken = {folded(name) for column in required for name in (column.name, column.label)}
    free = {folded(name): name for name in optional if folded(name) not in taken}
    return [*required, *(Component(name, ()) for name in free.values())]


def grids_of(path: Path, wanted: Sequence[Component], reading: Reading) -> list[Grid]:
    headers = [name for column in wanted for name in (column.name, column.label) if name]
    words = [state for column in wanted for state in column.states]
    with located(path):
        return read_grids(path, reading.sheet, reading.encoding, headers, words)


def columns_in(path: Path, offered: Sequence[Component], reading: Reading) -> list[Component]:
    """Those of the offered columns that the file's fullest header has, in its order."""
    headers = [find_header(grid.top(), offered, {}) for grid in grids_of(path, offered, reading)]
    if not (found := max((header.found for header in headers if header), key=len, default={})):
        raise InputError(f"{path}: no row names a component or a subsystem.")
    return [offered[k] for k in found]


def header_of(grid: Grid, wanted: Sequence[Component], outcome: int) -> Header | None:
    header = find_header(top := grid.top(), wanted, {})
    if header and outcome not in header.found:  # structure.csv calls the outcome so.
        header = find_header(top, wanted, {"level": outcome})
    return header


def one_table(path: Path, system: System, reading: Reading) -> Table:
    tables = whole_tables(path, system, reading, with_experts=False)
    if len(tables) > 1:
        sheets = listed(quoted(table.grid.sheet) for table in tables)
        raise InputError(
            f'{path}: the sheets {sheets} each hold such a table. Choose with sheet = "..." beside the path.'
        )
    return tables[0]


def whole_tables(path: Path, system: System, reading: Reading, with_experts: bool = True) -> list[Table]:
    """Each sheet that has a column for every component, and for the outcome or for each expert's."""
    wanted = wanted_columns(system, reading.optional if with_experts else ())
    outcome = len(system.components)
    grids = grids_of(path, wanted, reading)
    found = [(grid, header) for grid in grids if (header := header_of(grid, wanted, outcome))]
    for grid, header in found if with_experts else ():
        find_opinions(grid, header, wanted[outcome], outcome, reading)
    complete = [(g, h) for g, h in found if set(range(outcome + (not h.opinions))) <= h.found.keys()]
    if not complete:
        check_upright(path, grids, wanted[: outcome + 1])
        if not found:
            rows = [row for grid in grids for row in grid.top()[:1]]
            seen = f"The first row is {quoted(listed(filter(None, rows[0])))}." if rows else "The file is empty."
            raise InputError(f"{path}: no row names the columns {listed([*system.names, system.name])}. {seen}")
        complete = [max(found, key=lambda pair: len(pair[1].found))]  # It will say what it lacks.
    tables = [Table(path, g, h, wanted, outcome + (not h.opinions), reading) for g, h in complete]
    tell_of_other_sheets(path, grids, tables, reading)
    return tables


def find_opinions(grid: Grid, header: Header, outcome: Component, number: int, reading: Reading) -> None:
    """Where each expert has an outcome column, put those in the header in the place of the outcome, its `number`."""
    own = dict(header.found.get(number, []))
    names = StateNames(outcome)
    taken = {position for k, found in header.found.items() if k != number for position, _ in found}
    free = [k for k, title in enumerate(header.titles) if title and k not in taken]
    body = grid.cells.iloc[header.first + header.height :][:1_000]

    def holds_levels(position: int) -> bool:
        title = folded(header.titles[position])
        texts = pd.Series(body[position][body[position] != ""], dtype=object)
        numbers_too = position not in own and (EXPERT_TITLE.match(title) or folded(outcome.name) in title)
        levels = [names.find(text) is not None and (bool(numbers_too) or not text[0].isdigit()) for text in texts]
        return len(levels) > 0 and sum(levels) > 0.6 * len(levels)

    if reading.outcomes:
        opinions = [k for k in free if folded(header.titles[k]) in map(folded, reading.outcomes)]
    elif (
        None in own.values()
        or any(is_typo(header.titles[k], outcome.name) for k in free)
        or len(opinions := list(filter(holds_levels, free))) < 2
    ):
        return
    if opinions:
        header.opinions = opinions
        header.found.pop(number, None)


def check_upright(path: Path, grids: Sequence[Grid], wanted: Sequence[Component]) -> None:
    for grid in grids:
        header = find_header(grid.cells.iloc[:1_000, :3].T.to_numpy().tolist(), wanted, {}) if len(grid.cells) else None
        if header and len(header.found) >= max(2, min(len(wanted), len(grid.cells)) / 2):
            raise InputError(f"{path}: {ON_ITS_SIDE}")


def tell_of_other_sheets(path: Path, grids: Sequence[Grid], tables: Sequence[Table], reading: Reading) -> None:
    read = {table.grid.sheet for table in tables}
    if others := [grid.sheet for grid in grids if grid.sheet not in read and len(grid.cells)]:
        notice(f"{path.name}: passed over as holding no whole table: the sheet {listed(map(quoted, others))}.")
    if unread := grids[0].unread_sheets:
        why = "being hidden" if reading.sheet is None else "as another was chosen"
        notice(
            f"{path.name}: not read, {why}: the sheet {listed(map(quoted, unread))}.", routine=reading.sheet is not None
        )
