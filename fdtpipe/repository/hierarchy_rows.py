"""Reads rows for a hierarchy: any number of sheets, each with the columns of one table, of several, or of all."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.models.dominance import SURE
from fdtpipe.notices import notice
from fdtpipe.repository.lessons import ANY, Lessons
from fdtpipe.repository.reading import OPTIONAL, Files, Part, Peaks, joined, not_empty, read_part, tell_of_gaps
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.sums import OnBadSum
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import Names, find_header
from fdtpipe.sheets.table import Table, grids_of, wanted_columns
from fdtpipe.sheets.text import folded
from fdtpipe.structure.subsystems import Declared
from fdtpipe.system import Component

ABOUT = "about"


def read_hierarchy_rows(
    files: Files, declared: Declared, on_bad_sum: OnBadSum = "error", peaks: Mapping[str, Peaks] | None = None
) -> Repository:
    wanted, tables = _wanted(declared.hierarchy), []
    for path, how in not_empty(files):
        with located(path):
            grids = grids_of(path, wanted, how)
        tables += tables_in(path, grids, declared.hierarchy, how.decimal)
    return read_tables(tables, declared, on_bad_sum, peaks or {})


def tables_in(path: Path, grids: Sequence[Grid], hierarchy: Hierarchy, decimal: str | None = None) -> list[Table]:
    """Each grid whose header names the outcome or a subsystem, and one more of the system's columns."""
    wanted, tables, others = _wanted(hierarchy), [], []
    for grid in grids:
        top = grid.top()
        header = find_header(top, wanted, {})
        if header and hierarchy.top not in header.found:  # structure.csv calls the outcome so.
            header = find_header(top, wanted, {"level": hierarchy.top})
        parts = [k for k in header.found if k <= hierarchy.top] if header else []
        if header and len(parts) > (len(grids) > 1) and (len(grids) == 1 or max(parts) in hierarchy.tables):
            tables.append(Table(path, grid, header, wanted, 0, decimal))
        elif top:
            others.append(grid)
    if not tables:
        seen = f"The first row is {quoted(listed(filter(None, others[0].top()[0])))}." if others else "It is empty."
        raise InputError(f"{path}: no row names the inputs and the state of a subsystem, or of the system. {seen}")
    if others:
        notice(f"{path.name}: passed over as holding no table: the sheet {listed(quoted(g.sheet) for g in others)}.")
    return tables


def read_tables(
    tables: Iterable[Table], declared: Declared, on_bad_sum: OnBadSum, peaks: Mapping[str, Peaks]
) -> Repository:
    parts = [_read(table, declared, on_bad_sum, peaks) for table in tables]
    repository = joined(parts, declared.hierarchy.columns, peaks)
    _tell_of_known_tables(Lessons.of(declared, repository), repository)
    return repository


def _wanted(hierarchy: Hierarchy) -> list[Component]:
    """The parts by their numbers, and then the optional columns."""
    if clash := [part.name for part in hierarchy.parts if ABOUT in (folded(part.name), folded(part.label))]:
        raise InputError(f"{clash[0]!r} needs another name or label: the column {ABOUT!r} names a row's table.")
    return wanted_columns(hierarchy.columns, (*OPTIONAL, ABOUT))


def _read(table: Table, declared: Declared, on_bad_sum: OnBadSum, peaks: Mapping[str, Peaks]) -> Part:
    hierarchy, about = declared.hierarchy, _about(table, declared.hierarchy)
    part = read_part(table, hierarchy.columns, on_bad_sum, peaks, hierarchy.tables)
    with located(table.place):
        for k in np.unique(about[about != ANY]):
            table.require(hierarchy.parts[i] for i in (*hierarchy.inputs[k], k))
        if (about == ANY).any() or table.optional(ABOUT) is None:
            about[about == ANY] = _implied(table, hierarchy)
    part.origin[ABOUT] = about

    # Only which cells are filled decides what a row teaches, so any state may stand in.
    filled = np.column_stack([~part.is_unknown(k) for k in range(len(hierarchy.parts))])
    targets = np.eye(hierarchy.sizes[-1])[0] * filled[:, -1:]
    outline = Lessons(declared, Rows.crisp(hierarchy.sizes[:-1], filled[:, :-1] - 1, targets), about)
    useful, answered = np.asarray(outline.teaches.any(axis=1)), filled[:, hierarchy.tables].any(axis=1)
    answered = np.where(about == ANY, answered, filled[np.arange(len(about)), about])
    if (bare := answered & ~useful).any():
        notice(f"{table.name}: left out for want of any input to its table: row {listed(table.row_numbers[bare])}.")
    tell_of_gaps(table, answered, (outline.needs & ~filled & ~outline.derived).sum(axis=1))
    idle = filled & useful[:, None] & ~outline.needs & ~outline.teaches
    if idle.any():
        names = listed(hierarchy.parts[k].name for k in np.flatnonzero(idle.any(axis=0)))
        rows = listed(table.row_numbers[idle.any(axis=1)])
        notice(f"{table.name}: not used, as the row teaches no table that takes them: {names} in row {rows}.")
    for k in np.flatnonzero(idle.any(axis=0)).tolist():
        part.forget(k, idle[:, k] & (about != ANY))
    return part.take(useful)


def _about(table: Table, hierarchy: Hierarchy) -> np.ndarray:
    if (position := table.optional(ABOUT)) is None:
        return np.full(len(table.cells), ANY)
    own = {k: hierarchy.parts[k] for k in hierarchy.tables}
    names, labels = Names((part.name, k) for k, part in own.items()), Names((p.title, k) for k, p in own.items())
    found = {text: names.find(text) or labels.find(text) or ANY for text in table.cells[position].unique()}
    about, choices = np.array(table.cells[position].map(found), np.int64), [part.name for part in own.values()]
    table.complain(
        (about == ANY) & (table.cells[position] != "").to_numpy(),
        position,
        lambda text: f"is not a subsystem, or the system.{suggestion(text, choices)} There are {listed(choices)}.",
    )
    return about


def _implied(table: Table, hierarchy: Hierarchy) -> int:
    """The part that a sheet with just one table's columns is about. A sheet must have all that its topmost need."""
    present = {k for k in table.header.found if k <= hierarchy.top}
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


def _tell_of_known_tables(lessons: Lessons, repository: Repository) -> None:
    for part, table in lessons.declared.known.items():
        if len(lessons.direct(part)):
            sure, vectors, states = lessons.local_rows(part).sure(SURE)
            if len(against := lessons.direct(part)[sure[table.evaluate(vectors) != states]]):
                notice(
                    f"The table of {lessons.hierarchy.parts[part].name} is known, and stands, but these rows give it "
                    f"another state: {listed(repository.places(against[:1000]))}."
                )
