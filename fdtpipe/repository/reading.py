"""Reads files of experts' rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from fdtpipe.errors import counted, listed
from fdtpipe.notices import notice
from fdtpipe.repository.partitions import checked_peaks, fuzzify, learn_peaks
from fdtpipe.repository.repository import Repository, origin_of
from fdtpipe.repository.rows import NOT_CRISP, Rows, as_memberships
from fdtpipe.repository.sums import OnBadSum, settle_sums
from fdtpipe.sheets.table import Reading, Table
from fdtpipe.system import Component, System

Peaks = Sequence[float] | Literal["rising", "falling"]
Files = Sequence[tuple[Path, Reading]]
OPTIONAL = ("weight", "expert")


@dataclass
class Part:
    """One table's rows. The last column is the outcome. A measured component has its measurements beside its states."""

    columns: list[np.ndarray]
    measurements: dict[int, np.ndarray]
    weights: np.ndarray
    origin: pd.DataFrame

    def is_unknown(self, i: int) -> np.ndarray:
        return _unknown(self.columns[i]) & np.isnan(self.measurements.get(i, np.nan))

    def forget(self, i: int, rows: np.ndarray) -> None:
        self.columns[i][rows] = NOT_CRISP if self.columns[i].ndim == 1 else np.nan
        if i in self.measurements:
            self.measurements[i] = np.where(rows, np.nan, self.measurements[i])

    def take(self, rows: np.ndarray) -> "Part":
        measurements = {i: values[rows] for i, values in self.measurements.items()}
        return Part([column[rows] for column in self.columns], measurements, self.weights[rows], self.origin[rows])


def read_repository(
    files: Files, system: System, on_bad_sum: OnBadSum = "error", peaks: Mapping[str, Peaks] | None = None
) -> Repository:
    """Read the files as one repository. `peaks` names the components whose column holds a measurement."""
    parts = []
    for path, how in not_empty(files):
        table = Table.of_file(path, system, how, OPTIONAL)
        part = read_part(table, system, on_bad_sum, peaks or {}, [len(system.components)])
        answered = ~part.is_unknown(len(system.components))
        tell_of_gaps(table, answered, np.sum([part.is_unknown(i) for i in range(len(system.components))], axis=0))
        parts.append(part.take(answered))
    return joined(parts, system, peaks or {})


def not_empty(files: Files) -> Files:
    if empty := [path for path, _ in files if path.is_file() and path.stat().st_size == 0]:
        notice(f"{listed(path.name for path in empty)}: the file is empty.")
    return [(path, how) for path, how in files if path not in empty]


def read_part(
    table: Table, system: System, on_bad_sum: OnBadSum, peaks: Mapping[str, Peaks], answers: Sequence[int]
) -> Part:
    """A column that the table lacks is unknown. A row needs a weight if it fills one of the columns `answers`."""
    columns, measurements, count = [], {}, len(table.cells)
    for i, component in enumerate([*system.components, system.outcome]):
        positions = table.columns.get(component, [])
        if component.name in peaks and len(positions) == 1:
            columns.append(table.states(component, others_allowed=True))
            measurements[i] = table.amounts(positions[0], skip=columns[i] != NOT_CRISP)
        else:
            columns.append(table.read(component) if positions else np.full(count, NOT_CRISP, np.int16))
            measurements |= {i: np.full(count, np.nan)} if component.name in peaks else {}
    weights = _weights(table, ~np.all([_unknown(columns[i]) for i in answers], axis=0))
    table.check()
    named = zip([*system.names, system.name], columns)
    settle_sums(table, {name: column for name, column in named if column.ndim == 2}, on_bad_sum)
    position = table.optional("expert")
    experts = "" if position is None else table.cells[position].array
    return Part(columns, measurements, weights, origin_of(table.name, table.row_numbers, experts))


def tell_of_gaps(table: Table, answered: np.ndarray, unknown: np.ndarray) -> None:
    """`unknown` counts each row's unknown states."""
    if not answered.all():
        notice(f"{table.name}: left out for want of an outcome: row {listed(table.row_numbers[~answered])}.")
    if np.any(unknown := unknown * answered):
        notice(
            f"{table.name}: {counted(int(np.sum(unknown)), 'unknown state')} in row "
            f"{listed(table.row_numbers[unknown > 0])}. Every state counts equally there."
        )


def joined(parts: list[Part], system: System, peaks: Mapping[str, Peaks]) -> Repository:
    if not (parts := [part for part in parts if len(part.weights)]):
        return Repository.empty(system)
    weights, columns = np.concatenate([part.weights for part in parts]), []
    for i, component in enumerate(system.components):
        column = _stacked([part.columns[i] for part in parts], len(component.states))
        if component.name in peaks:
            values = np.concatenate([part.measurements[i] for part in parts])
            memberships = fuzzify(values, _peaks(component, peaks[component.name], values, weights))
            column = np.where(np.isnan(memberships), _spread(column, len(component.states)), memberships)
        columns.append(column)
    targets = np.concatenate([as_memberships(part.columns[-1], len(system.levels)) for part in parts])
    rows = Rows.of(system.sizes, columns, targets, weights)
    return Repository.of(system, rows, pd.concat([part.origin for part in parts], ignore_index=True))


def _weights(table: Table, answered: np.ndarray) -> np.ndarray:
    if (position := table.optional("weight")) is None:
        return np.ones(len(answered))
    known_bad, weights = table.n_problems, table.amounts(position)
    if table.n_problems == known_bad:
        advice = "is not a weight. Write a number from 0 to 1e15; an ordinary row has 1."
        table.complain(answered & ~((weights >= 0) & (weights <= 1e15)), position, lambda _: advice)
    return weights


def _unknown(column: np.ndarray) -> np.ndarray:
    return column == NOT_CRISP if column.ndim == 1 else np.isnan(column[:, 0])


def _spread(column: np.ndarray, size: int) -> np.ndarray:
    """Memberships, in which unknown stays NaN."""
    return np.where(_unknown(column)[:, None], np.nan, as_memberships(column, size))


def _stacked(columns: list[np.ndarray], size: int) -> np.ndarray:
    mixed = len({column.ndim for column in columns}) > 1
    return np.concatenate([_spread(column, size) if mixed else column for column in columns])


def _peaks(component: Component, peaks: Peaks, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if not isinstance(peaks, str):
        return checked_peaks(peaks)
    learned = learn_peaks(values, len(component.states), weights)[:: 1 if peaks == "rising" else -1]
    notice(f"{component.name}: the states' peaks were learned as {listed(f'{peak:.6g}' for peak in learned)}.")
    return learned
