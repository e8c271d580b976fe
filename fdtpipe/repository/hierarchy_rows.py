"""Reads rows for a hierarchy: any number of sheets, each with the columns of one table, of several, or of all."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.models.dominance import SURE
from fdtpipe.notices import notice
from fdtpipe.repository import roles
from fdtpipe.repository.measured import Peaks
from fdtpipe.repository.reading import Files, Part, joined, not_empty, read_part, tell_of_gaps
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import ANY, RowsByTable
from fdtpipe.repository.sums import OnBadSum
from fdtpipe.sheets.finding import (
    check_upright,
    find_opinions,
    grids_of,
    header_of,
    tell_of_other_sheets,
    wanted_columns,
)
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import Header, Names
from fdtpipe.sheets.table import Reading, Table
from fdtpipe.sheets.text import folded
from fdtpipe.structure.subsystems import Declared
from fdtpipe.system import Component

ABOUT = "about"


def read_hierarchy_rows(
    files: Files, declared: Declared, on_bad_sum: OnBadSum = "error", peaks: Mapping[str, Peaks] | None = None
) -> Repository:
    books = []
    _wanted(declared.hierarchy, Reading())  # So that a clash of names is told before any rows are gathered.
    for path, how in not_empty(files):
        grids = grids_of(path, _wanted(declared.hierarchy, how), how)
        books.append((path, tables_in(path, grids, declared.hierarchy, how)))
    return read_tables(books, declared, on_bad_sum, peaks or {})


def tables_in(path: Path, grids: Sequence[Grid], hierarchy: Hierarchy, reading: Reading) -> list[Table]:
    """Each grid whose header names the outcome or a subsystem, and one more of the system's columns."""
    wanted = _wanted(hierarchy, reading)
    tables = []
    for grid in grids:
        header = header_of(grid, wanted, hierarchy.top)
        if header and (
            reading.outcomes
            or not header.found.keys() & {*hierarchy.tables}
            or {*hierarchy.inputs[-1]} <= header.found.keys()
        ):
            find_opinions(grid, header, hierarchy.system.outcome, hierarchy.top, reading)
        parts = _present(header, hierarchy) if header else set()
        if header and len(parts) > 1 and (len(grids) == 1 or max(parts) in hierarchy.tables):
            tables.append(Table(path, grid, header, wanted, 0, reading))
    if not tables:
        check_upright(path, grids, hierarchy.parts)
        rows = [row for grid in grids for row in grid.top()[:1]]
        seen = f"The first row is {quoted(listed(filter(None, rows[0])))}." if rows else "It is empty."
        raise InputError(f"{path}: no row names the inputs and the state of a subsystem, or of the system. {seen}")
    tell_of_other_sheets(path, grids, tables, reading)
    return tables


def read_tables(
    books: Sequence[tuple[Path, list[Table]]], declared: Declared, on_bad_sum: OnBadSum, peaks: Mapping[str, Peaks]
) -> Repository:
    """`books` has each file's tables."""
    parts = [
        _read(table, declared, on_bad_sum, peaks, of_sheet)
        for path, tables in books
        for table, of_sheet in zip(tables, roles.sheets_of_experts(path, tables))
    ]
    roles.check_together([table for _, tables in books for table in tables])
    repository = joined(parts, declared.hierarchy.columns, peaks)
    _tell_of_known_tables(RowsByTable.of(declared, repository), repository)
    return repository


def _present(header: Header, hierarchy: Hierarchy) -> set[int]:
    """The parts that have columns."""
    return {k for k in header.found if k <= hierarchy.top} | ({hierarchy.top} if header.opinions else set())


def _wanted(hierarchy: Hierarchy, reading: Reading) -> list[Component]:
    """The parts by their numbers, and then the optional columns."""
    if clash := [part.name for part in hierarchy.parts if ABOUT in (folded(part.name), folded(part.label))]:
        raise InputError(f"{clash[0]!r} needs another name or label: the column {ABOUT!r} names a row's table.")
    return wanted_columns(hierarchy.columns, (*reading.optional, ABOUT))


def _read(table: Table, declared: Declared, on_bad_sum: OnBadSum, peaks: Mapping[str, Peaks], of_sheet: bool) -> Part:
    hierarchy = declared.hierarchy
    about = _about(table, declared.hierarchy)
    part = read_part(table, hierarchy.columns, on_bad_sum, peaks, hierarchy.tables, of_sheet)
    with located(table.place):
        for k in np.unique(about[about != ANY]):
            table.require(
                hierarchy.parts[i] for i in sorted({*hierarchy.inputs[k], k} - _present(table.header, hierarchy))
            )
        if (about == ANY).any() or table.optional(ABOUT) is None:
            about[about == ANY] = _implied(table, hierarchy)
    numbers = part.origin["row"].to_numpy()
    part.origin[ABOUT] = about = about[np.searchsorted(table.row_numbers, numbers)]

    # Only which cells are filled decides what a row teaches, so any state may stand in.
    filled = np.column_stack([~part.is_unknown(k) for k in range(len(hierarchy.parts))])
    targets = np.eye(hierarchy.sizes[-1])[0] * filled[:, -1:]
    outline = RowsByTable(declared, Rows.crisp(hierarchy.sizes[:-1], filled[:, :-1] - 1, targets), about)
    useful = np.asarray(outline.teaches.any(axis=1))
    answered = filled[:, hierarchy.tables].any(axis=1)
    answered = np.where(about == ANY, answered, filled[np.arange(len(about)), about])
    if (bare := answered & ~useful).any():
        notice(f"{table.name}: left out for want of any input to its table: row {listed(numbers[bare])}.")
    tell_of_gaps(table, part, answered, (outline.needs & ~filled & ~outline.derived).sum(axis=1))
    idle = filled & useful[:, None] & ~outline.needs & ~outline.teaches
    if idle.any():
        names = listed(hierarchy.parts[k].name for k in np.flatnonzero(idle.any(axis=0)))
        rows = listed(np.unique(numbers[idle.any(axis=1)]))
        notice(f"{table.name}: not used, as the row teaches no table that takes them: {names} in row {rows}.")
    for k in np.flatnonzero(idle.any(axis=0)).tolist():
        part.forget(k, idle[:, k] & (about != ANY))
    for k in hierarchy.tables:
        part.as_answers(k, hierarchy.sizes[k], outline.teaches[:, k])
    return part.take(useful)


def _about(table: Table, hierarchy: Hierarchy) -> np.ndarray:
    if (position := table.optional(ABOUT)) is None:
        return np.full(len(table.cells), ANY)
    own = {k: hierarchy.parts[k] for k in hierarchy.tables}
    names = Names((part.name, k) for k, part in own.items())
    labels = Names((p.title, k) for k, p in own.items())
    found = {text: names.find(text) or labels.find(text) or ANY for text in table.cells[position].unique()}
    about = np.array(table.cells[position].map(found), np.int64)
    choices = [part.name for part in own.values()]
    table.complain(
        (about == ANY) & (table.cells[position] != "").to_numpy(),
        position,
        lambda text: f"is not a subsystem, or the system.{suggestion(text, choices)} There are {listed(choices)}.",
    )
    return about


def _implied(table: Table, hierarchy: Hierarchy) -> int:
    """The part that a sheet with just one table's columns is about. A sheet must have all that its topmost need."""
    present = _present(table.header, hierarchy)
    lacks: list[list[int]] = [[k] for k in range(hierarchy.tables.start)]  # Of the inputs to each part's table.
    for k in hierarchy.tables:
        missing = [i for i in hierarchy.inputs[k] if i not in present and lacks[i]]
        begun = {i for i in missing if i in hierarchy.tables and present & hierarchy.under(i)}
        lacks.append(list(dict.fromkeys(each for i in missing for each in (lacks[i] if i in begun else [i]))))
    under = set[int]()
    for k in sorted(present & set(hierarchy.tables), reverse=True):
        if k not in under:
            table.require(hierarchy.parts[i] for i in lacks[k])
            under |= hierarchy.under(k)
    if not under:
        table.require([hierarchy.system.outcome])
    return max(present) if present == {max(present), *hierarchy.inputs[max(present)]} else ANY


def _tell_of_known_tables(by_table: RowsByTable, repository: Repository) -> None:
    for part, table in by_table.declared.known.items():
        if len(by_table.direct(part)):
            sure, vectors, states = by_table.local_rows(part).sure(SURE)
            if len(against := by_table.direct(part)[sure[table.evaluate(vectors) != states]]):
                notice(
                    f"The table of {by_table.hierarchy.parts[part].name} is known, and stands, but these rows give it "
                    f"another state: {listed(repository.places(against[:1000]))}."
                )
