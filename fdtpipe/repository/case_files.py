"""Reads files of logged cases. They may have any of the system's columns, and need just one outcome or subsystem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fdtpipe.errors import InputError, counted, listed
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import notice
from fdtpipe.repository.cases import Cases
from fdtpipe.repository.measured import Peaks
from fdtpipe.repository.reading import Part, joined, not_empty, read_part
from fdtpipe.repository.rows import NOT_CRISP, crisp_states
from fdtpipe.sheets.finding import grids_of, header_of, tell_of_other_sheets, wanted_columns
from fdtpipe.sheets.former_names import with_former_states
from fdtpipe.sheets.layout_checks import rows_in_words
from fdtpipe.sheets.revision import revised
from fdtpipe.sheets.table import Reading, Table
from fdtpipe.structure.subsystems import Declared

_COUNT_TITLES = ("count", "weight")


def read_cases(paths: Sequence[Path], reading: Reading, declared: Declared, peaks: Mapping[str, Peaks]) -> Cases:
    """Of the `reading`, only what bears on the cells applies: the rest is about the experts' files."""
    hierarchy = declared.hierarchy
    reading = Reading(encoding=reading.encoding, decimal=reading.decimal, words=reading.words)
    files = not_empty([(path, reading) for path in paths])
    parts = [_read(table, hierarchy, peaks) for path, _ in files for table in _tables_in(path, hierarchy, reading)]
    fixed_peaks = {name: each for name, each in peaks.items() if not isinstance(each, str)}
    rows = joined(parts, hierarchy.columns, fixed_peaks).rows
    cases = Cases.of(declared, replace(rows, experts=None, standing=None))
    for part in declared.learned_chances:
        _tell_of_idle_cases(cases, part)
    return cases


def _tables_in(path: Path, hierarchy: Hierarchy, reading: Reading) -> list[Table]:
    wanted = wanted_columns(hierarchy.columns, _COUNT_TITLES)
    sought = with_former_states(wanted, hierarchy)
    grids = grids_of(path, sought, reading)
    tables = []
    for grid in grids:
        header = header_of(grid, sought, hierarchy)
        if header is None or header.found.keys().isdisjoint(hierarchy.tables):
            continue
        counts = [wanted[k].name for k in header.found if k > hierarchy.top]
        if len(counts) > 1:
            raise InputError(f"{path}: the columns {listed(counts)} both say how many cases a row is. Keep one.")
        if present := revised(path, grid, header, hierarchy, reading.words):
            tables.append(Table(path, *present, wanted, 0, replace(reading, weight=counts[0] if counts else False)))
    if not tables:
        raise InputError(f"{path}: the cases have no column for {hierarchy.system.name}, which is what happened.")
    tell_of_other_sheets(path, grids, [table.grid.sheet for table in tables], reading)
    return tables


def _read(table: Table, hierarchy: Hierarchy, peaks: Mapping[str, Peaks]) -> Part:
    part = read_part(table, hierarchy.columns, "error", peaks, hierarchy.tables, of_sheet=False)
    for i, measurements in list(part.measurements.items()):
        name = hierarchy.parts[i].name
        if isinstance(peaks[name], str):
            if not np.isnan(measurements).all():
                raise InputError(
                    f"{table.place}: to read the measurements of {name} in cases, give its peaks as numbers."
                )
            del part.measurements[i]
    for k in hierarchy.tables:
        column = part.columns[k]
        if column.ndim == 2:
            is_split = (crisp_states(column) == NOT_CRISP) & ~part.is_unknown(k)
            position = table.columns[hierarchy.parts[k]][0]
            table.complain(is_split, position, lambda _: "is not one state. A case says what did happen.")
    table.check()
    is_idle = np.all([part.is_unknown(k) for k in hierarchy.tables], axis=0)
    if is_idle.any():
        notice(f"{table.name}: left out for want of an outcome: {rows_in_words(table.row_numbers[is_idle])}.")
    return replace(part, rules={}).take(~is_idle)  # A case that names several states was in one of them.


def _tell_of_idle_cases(cases: Cases, part: int) -> None:
    total = cases.by_table.rows.weights.sum()
    idle = round(total - cases.count(part))
    if idle:
        name = cases.by_table.hierarchy.parts[part].name
        notice(
            f"The table of {name} does not learn from {idle:,} of {counted(round(total), 'case')}, which lack its "
            "state or one of its inputs. If details were logged more often when things went wrong, the rest mislead."
        )
