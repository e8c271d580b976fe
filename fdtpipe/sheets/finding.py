"""Finds a system's tables in a file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from fdtpipe.errors import InputError, listed, located, quoted
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import notice
from fdtpipe.sheets.chance_cells import ChanceReader
from fdtpipe.sheets.formats import read_grids
from fdtpipe.sheets.former_names import aliases_of, with_former_states
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import Header, StateNames, find_header
from fdtpipe.sheets.revision import revised
from fdtpipe.sheets.table import Reading, Table
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import is_typo
from fdtpipe.system import Component, System

EXPERT_TITLE = re.compile(r".*\b(expert|rater|judge|assessor|reviewer|respondent|panell?ist)|e ?[0-9]+$")
ON_ITS_SIDE = "the table is on its side, with the names down a column. Transpose it, so that each row is one situation."


class _Sheet(NamedTuple):
    grid: Grid
    header: Header


def wanted_columns(system: System, optional: Sequence[str]) -> list[Component]:
    """The components, the outcome, and the optional columns whose names the system has not taken."""
    required = [*system.components, system.outcome]
    taken = {folded(name) for column in required for name in (column.name, column.label)}
    free = {folded(name): name for name in optional if folded(name) not in taken}
    return required + [Component(name, ()) for name in free.values()]


def grids_of(path: Path, wanted: Sequence[Component], reading: Reading) -> list[Grid]:
    headers = [name for column in wanted for name in (column.name, column.label) if name]
    words = [state for column in wanted for state in column.states]
    with located(path):
        return read_grids(path, reading.sheet, reading.encoding, headers, words)


def columns_in(path: Path, offered: Sequence[Component], reading: Reading) -> list[Component]:
    """Those of the offered columns that the file's fullest header has, in its order."""
    headers = [find_header(grid.top(), offered, {}) for grid in grids_of(path, offered, reading)]
    found = max((header.found for header in headers if header), key=len, default={})
    if not found:
        raise InputError(f"{path}: no row names a component or a subsystem.")
    return [offered[k] for k in found]


def header_of(grid: Grid, wanted: Sequence[Component], hierarchy: Hierarchy) -> Header | None:
    top = grid.top()
    aliases = aliases_of(hierarchy)
    header = find_header(top, wanted, aliases)
    if header and hierarchy.top not in header.found:  # structure.csv calls the outcome so.
        header = find_header(top, wanted, {"level": hierarchy.top} | aliases)
    return header


def one_table(path: Path, system: System, reading: Reading) -> Table:
    tables = whole_tables(path, Hierarchy.of_one_table(system), reading, with_experts=False)
    if len(tables) > 1:
        sheets = listed(quoted(table.grid.sheet) for table in tables)
        raise InputError(
            f'{path}: the sheets {sheets} each hold such a table. Choose with sheet = "..." beside the path.'
        )
    return tables[0]


def whole_tables(path: Path, hierarchy: Hierarchy, reading: Reading, with_experts: bool = True) -> list[Table]:
    """Each sheet that has a column for every component, and for the outcome or for each expert's."""
    system = hierarchy.system
    wanted = wanted_columns(system, reading.optional if with_experts else ())
    sought = with_former_states(wanted, hierarchy)
    outcome = len(system.components)

    def n_required(header: Header) -> int:
        return outcome if header.opinions else outcome + 1

    grids = grids_of(path, sought, reading)
    found = []
    complete = []
    spent = []
    for grid in grids:
        header = header_of(grid, sought, hierarchy)
        if header is None:
            continue
        sheet = _Sheet(grid, header)
        if with_experts:
            find_opinions(grid, header, sought[outcome], outcome, reading)
            present = revised(path, grid, header, hierarchy, reading.words)
            if present is None:
                spent.append(grid.sheet)
                continue
            sheet = _Sheet(*present)
        found.append(sheet)
        if all(k in header.found or k in sheet.header.assumed for k in range(n_required(header))):
            complete.append(sheet)
    if not complete and not spent:
        check_upright(path, grids, wanted[: outcome + 1])
        if not found:
            columns = listed([*system.names, system.name])
            raise InputError(f"{path}: no row names the columns {columns}. {_first_row_in_words(grids)}")
        complete = [max(found, key=lambda sheet: len(sheet.header.found))]  # It will say what it lacks.
    tables = [Table(path, grid, header, wanted, n_required(header), reading) for grid, header in complete]
    tell_of_other_sheets(path, grids, [*spent, *(table.grid.sheet for table in tables)], reading)
    return tables


def _first_row_in_words(grids: Sequence[Grid]) -> str:
    for grid in grids:
        if rows := grid.top():
            cells = listed(cell for cell in rows[0] if cell)
            return f"The first row is {quoted(cells)}."
    return "The file is empty."


def find_opinions(grid: Grid, header: Header, outcome: Component, number: int, reading: Reading) -> None:
    """Where each expert has an outcome column, put those in the header in the place of the outcome, its `number`."""
    of_outcome = header.found.get(number, [])
    outcome_positions = {match.position for match in of_outcome}
    taken = header.taken - outcome_positions
    free = [k for k, title in enumerate(header.titles) if title and k not in taken]
    names = StateNames(outcome)
    chances = ChanceReader(outcome)
    body = grid.cells.between(header.end, header.end + 1_000)

    def is_answer(text: str, numbers_count: bool) -> bool:
        if names.find(text) is None:
            return outcome.chance and chances.fits(text)
        return numbers_count or not text[0].isdigit()

    def holds_levels(position: int) -> bool:
        """Whether most of its cells are levels. Numbers count only under a title that tells of an opinion."""
        title = folded(header.titles[position])
        tells_of_opinion = bool(EXPERT_TITLE.match(title)) or folded(outcome.name) in title
        numbers_count = tells_of_opinion and position not in outcome_positions
        texts = filter(None, body.column(position).tolist())
        is_level = [is_answer(text, numbers_count) for text in texts]
        return sum(is_level) > 0.6 * len(is_level)

    if reading.outcomes:
        asked = set(map(folded, reading.outcomes))
        opinions = [k for k in free if folded(header.titles[k]) in asked]
    else:
        has_own_column = any(match.state is None for match in of_outcome)
        if has_own_column or any(is_typo(header.titles[k], outcome.name) for k in free):
            return
        opinions = [k for k in free if holds_levels(k)]
        if len(opinions) < 2:
            return
    if opinions:
        header.opinions = opinions
        header.found.pop(number, None)


def check_upright(path: Path, grids: Sequence[Grid], wanted: Sequence[Component]) -> None:
    """Refuse a table that has the wanted names down one of its first columns."""
    for grid in grids:
        if len(grid.cells) == 0:
            continue
        top = grid.cells.between(0, 1_000)
        first_columns = [top.column(position).tolist() for position in range(min(top.width, 3))]
        header = find_header(first_columns, wanted, {})
        enough = max(2, min(len(wanted), len(grid.cells)) / 2)
        if header and len(header.found) >= enough:
            raise InputError(f"{path}: {ON_ITS_SIDE}")


def tell_of_other_sheets(path: Path, grids: Sequence[Grid], read: Sequence[str], reading: Reading) -> None:
    if others := [grid.sheet for grid in grids if grid.sheet not in read and len(grid.cells)]:
        notice(f"{path.name}: passed over as holding no whole table: the sheet {listed(map(quoted, others))}.")
    if unread := grids[0].unread_sheets:
        one_was_chosen = reading.sheet is not None
        why = "as another was chosen" if one_was_chosen else "being hidden"
        notice(f"{path.name}: not read, {why}: the sheet {listed(map(quoted, unread))}.", routine=one_was_chosen)
