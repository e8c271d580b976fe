"""Reads rows for a hierarchy: any number of sheets, each with the columns of one table, of several, or of all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.models.dominance import SURE
from fdtpipe.notices import notice
from fdtpipe.repository import roles
from fdtpipe.repository.measured import Peaks
from fdtpipe.repository.offered_levels import unoffered_levels
from fdtpipe.repository.reading import Files, Part, fill_in_assumed, joined, not_empty, read_part, tell_of_gaps
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import NOT_CRISP, Rows
from fdtpipe.repository.rows_by_table import ANY, RowsByTable
from fdtpipe.repository.standing import Exact, with_standing
from fdtpipe.repository.sums import OnBadSum
from fdtpipe.sheets.finding import (
    check_upright,
    find_opinions,
    grids_of,
    header_of,
    tell_of_other_sheets,
    wanted_columns,
)
from fdtpipe.sheets.former_names import with_former_states
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import Header, Names
from fdtpipe.sheets.interview_columns import ABOUT
from fdtpipe.sheets.revision import revised
from fdtpipe.sheets.table import Reading, Table
from fdtpipe.sheets.text import folded
from fdtpipe.structure.subsystems import Declared
from fdtpipe.system import Component


def read_hierarchy_rows(
    files: Files,
    declared: Declared,
    on_bad_sum: OnBadSum = "error",
    peaks: Mapping[str, Peaks] | None = None,
    exact: Exact = False,
) -> Repository:
    """Read the files as one repository, in which the subsystems count as components."""
    books = []
    _wanted(declared.hierarchy, Reading())  # So that a clash of names is told before any rows are gathered.
    for path, how in not_empty(files):
        sought = with_former_states(_wanted(declared.hierarchy, how), declared.hierarchy)
        grids = grids_of(path, sought, how)
        books.append((path, tables_in(path, grids, declared.hierarchy, how)))
    return read_tables(books, declared, on_bad_sum, peaks or {}, exact)


def tables_in(path: Path, grids: Sequence[Grid], hierarchy: Hierarchy, reading: Reading) -> list[Table]:
    """Each grid whose header names the outcome or a subsystem, and one more of the system's columns."""
    wanted = _wanted(hierarchy, reading)
    sought = with_former_states(wanted, hierarchy)
    tables = []
    read = []
    for grid in grids:
        header = header_of(grid, sought, hierarchy)
        if not header:
            continue
        if reading.outcomes or _may_hold_opinions(header, hierarchy):
            find_opinions(grid, header, sought[hierarchy.top], hierarchy.top, reading)
        present = revised(path, grid, header, hierarchy, reading.words)
        if present is None:
            read.append(grid.sheet)
            continue
        parts = _present(header, hierarchy)
        if len(parts) > 1 and (len(grids) == 1 or max(parts) in hierarchy.tables):
            tables.append(Table(path, *present, wanted, 0, reading))
            read.append(grid.sheet)
    if not read:
        check_upright(path, grids, hierarchy.parts)
        rows = [row for grid in grids for row in grid.top()[:1]]
        seen = f"The first row is {quoted(listed(filter(None, rows[0])))}." if rows else "It is empty."
        raise InputError(f"{path}: no row names the inputs and the state of a subsystem, or of the system. {seen}")
    tell_of_other_sheets(path, grids, read, reading)
    return tables


def read_tables(
    books: Sequence[tuple[Path, list[Table]]],
    declared: Declared,
    on_bad_sum: OnBadSum,
    peaks: Mapping[str, Peaks],
    exact: Exact = False,
) -> Repository:
    """The tables as one repository. `books` has each file's tables."""
    parts = []
    for path, tables in books:
        for table, of_sheet in zip(tables, roles.sheets_of_experts(path, tables)):
            parts.append(_read(table, declared, on_bad_sum, peaks, of_sheet))
    all_tables = [table for _, tables in books for table in tables]
    roles.check_together(all_tables)
    repository = joined(parts, declared.hierarchy.columns, peaks)
    by_table = RowsByTable.of(declared, repository)
    _check_hidden_chances(by_table, repository)
    _tell_of_known_tables(by_table, repository)
    if declared.hierarchy.top not in declared.known:
        repository = replace(repository, unoffered_levels=unoffered_levels(repository, all_tables))
    return with_standing(repository, declared, exact)


def _may_hold_opinions(header: Header, hierarchy: Hierarchy) -> bool:
    """Whether further columns may be experts' outcomes: it names no table, or all the inputs of the outcome."""
    names_a_table = any(part in header.found for part in hierarchy.tables)
    has_top_inputs = all(part in header.found for part in hierarchy.inputs[hierarchy.top])
    return has_top_inputs or not names_a_table


def _present(header: Header, hierarchy: Hierarchy) -> set[int]:
    """The parts that have columns."""
    parts = {k for k in header.found if k <= hierarchy.top}
    if header.opinions:
        parts.add(hierarchy.top)
    return parts


def _wanted(hierarchy: Hierarchy, reading: Reading) -> list[Component]:
    """The parts by their numbers, and then the optional columns."""
    if clash := [part.name for part in hierarchy.parts if ABOUT in (folded(part.name), folded(part.label))]:
        raise InputError(f"{clash[0]!r} needs another name or label: the column {ABOUT!r} names a row's table.")
    return wanted_columns(hierarchy.columns, (*reading.optional, ABOUT))


def _read(table: Table, declared: Declared, on_bad_sum: OnBadSum, peaks: Mapping[str, Peaks], of_sheet: bool) -> Part:
    """The rows of one sheet that teach some table. Notices tell what is left out."""
    hierarchy = declared.hierarchy
    about = _about(table, hierarchy)
    part = read_part(table, hierarchy.columns, on_bad_sum, peaks, hierarchy.tables, of_sheet)
    with located(table.place):
        present = _present(table.header, hierarchy)
        for k in np.unique(about[about != ANY]):
            missing = {*hierarchy.inputs[k], k} - present
            table.require(hierarchy.parts[i] for i in sorted(missing))
        if (about == ANY).any() or table.optional(ABOUT) is None:
            about[about == ANY] = _implied(table, hierarchy)
    numbers = part.origin["row"].to_numpy()
    about = about[np.searchsorted(table.row_numbers, numbers)]  # A row may come once for each expert.
    part.origin[ABOUT] = about

    if table.header.assumed:
        as_written = _outline(declared, _filled(part), about)
        fill_in_assumed(table, part, hierarchy, as_written.needs & ~as_written.derived)
    filled = _filled(part)
    outline = _outline(declared, filled, about)
    useful = np.asarray(outline.teaches.any(axis=1))
    fills_a_table = filled[:, hierarchy.tables].any(axis=1)
    fills_its_table = filled[np.arange(len(about)), about]
    answered = np.where(about == ANY, fills_a_table, fills_its_table)
    bare = answered & ~useful
    if bare.any():
        notice(f"{table.name}: left out for want of any input to its table: row {listed(numbers[bare])}.")
    unknown = outline.needs & ~filled & ~outline.derived
    tell_of_gaps(table, part, answered, unknown.sum(axis=1))

    idle = filled & useful[:, None] & ~outline.needs & ~outline.teaches
    idle_parts = np.flatnonzero(idle.any(axis=0)).tolist()
    if idle_parts:
        names = listed(hierarchy.parts[k].name for k in idle_parts)
        rows = listed(np.unique(numbers[idle.any(axis=1)]))
        notice(f"{table.name}: not used, as the row teaches no table that takes them: {names} in row {rows}.")
    for k in idle_parts:
        part.forget(k, idle[:, k] & (about != ANY))
    part.as_answers(table, hierarchy, {k: outline.teaches[:, k] for k in hierarchy.tables})
    return part.take(useful)


def _filled(part: Part) -> np.ndarray:
    """[row, part]: whether the state is given."""
    return np.column_stack([~part.is_unknown(k) for k in range(len(part.columns))])


def _outline(declared: Declared, filled: np.ndarray, about: np.ndarray) -> RowsByTable:
    """Rows that have state 0 wherever filled[row, part]. What a row teaches depends only on which cells it fills."""
    sizes = declared.hierarchy.sizes
    vectors = np.where(filled[:, :-1], 0, NOT_CRISP)
    targets = np.zeros((len(filled), sizes[-1]))
    targets[:, 0] = filled[:, -1]
    return RowsByTable(declared, Rows.crisp(sizes[:-1], vectors, targets), about)


def _about(table: Table, hierarchy: Hierarchy) -> np.ndarray:
    """The part that each row names in the column `about`, or ANY."""
    position = table.optional(ABOUT)
    if position is None:
        return np.full(len(table.cells), ANY)
    codes, texts = table.cells.distinct(position)
    names = Names((hierarchy.parts[k].name, k) for k in hierarchy.tables)
    labels = Names((hierarchy.parts[k].title, k) for k in hierarchy.tables)
    about = np.array([names.find(text) or labels.find(text) or ANY for text in texts], np.int64)[codes]
    choices = [hierarchy.parts[k].name for k in hierarchy.tables]
    table.complain(
        (about == ANY) & table.cells.filled[:, position],
        position,
        lambda text: f"is not a subsystem, or the system.{suggestion(text, choices)} There are {listed(choices)}.",
    )
    return about


def _implied(table: Table, hierarchy: Hierarchy) -> int:
    """The part that a sheet with just one table's columns is about, or else ANY.

    A sheet is refused unless it has all the columns that its topmost tables need.
    """
    present = _present(table.header, hierarchy)
    lacks = _lacking(present, hierarchy)
    under = set[int]()
    for k in sorted(present & set(hierarchy.tables), reverse=True):
        if k not in under:
            table.require(hierarchy.parts[i] for i in lacks[k])
            under |= hierarchy.under(k)
    if not under:
        table.require([hierarchy.system.outcome])
    topmost = max(present)
    own = {topmost, *hierarchy.inputs[topmost]}
    return topmost if present <= own <= present | table.header.assumed else ANY


def _lacking(present: set[int], hierarchy: Hierarchy) -> list[list[int]]:
    """For each part, the columns that must join those present before its state follows from them.

    Where some of a missing subsystem's own inputs are present, the rest of those are wanted in its place.
    """
    lacks = [[k] for k in range(hierarchy.tables.start)]
    for k in hierarchy.tables:
        wanted = []
        for i in hierarchy.inputs[k]:
            if i in present or not lacks[i]:
                continue
            is_begun = i in hierarchy.tables and present & hierarchy.under(i)
            wanted += lacks[i] if is_begun else [i]
        lacks.append(list(dict.fromkeys(wanted)))
    return lacks


def _check_hidden_chances(by_table: RowsByTable, repository: Repository) -> None:
    """Hidden states are learned from rows that give one sure state, which cannot follow from a state left to luck."""
    hierarchy = by_table.hierarchy
    for part in hierarchy.tables if hierarchy.by_chance else ():
        hidden = by_table.hidden(part)
        for k, passed in by_table.passed_through(part, hidden).items():
            if k in hierarchy.by_chance and passed.any():
                name = hierarchy.parts[k].name
                raise InputError(
                    f"{listed(repository.places(hidden[passed][:1000]))}: the table of {hierarchy.parts[part].name} "
                    f"gives one sure state, so its rows cannot leave out {name}, whose table gives chances. "
                    f"Give the state of {name} there, or set chance = true for {hierarchy.parts[part].name} too."
                )


def _tell_of_known_tables(by_table: RowsByTable, repository: Repository) -> None:
    """Give notice of sure rows that speak against a table that is known."""
    for part, table in by_table.declared.known.items():
        direct = by_table.direct(part)
        if not len(direct) or part in by_table.hierarchy.by_chance:
            continue
        sure, vectors, states = by_table.local_rows(part).sure(SURE)
        differs = table.evaluate(vectors) != states
        against = direct[sure[differs]]
        if len(against):
            notice(
                f"The table of {by_table.hierarchy.parts[part].name} is known, and stands, but these rows give it "
                f"another state: {listed(repository.places(against[:1000]))}."
            )
