"""The repository: experts' rows from one or more files, each with the place that it came from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from fdtpipe.errors import counted, listed
from fdtpipe.notices import notice
from fdtpipe.repository.experts import UNNAMED, numbered_experts
from fdtpipe.repository.partitions import checked_peaks, fuzzify, learn_peaks
from fdtpipe.repository.rows import NOT_CRISP, Rows, as_memberships, crisp_states
from fdtpipe.repository.sums import OnBadSum, settle_sums
from fdtpipe.sheets.table import Reading, Table
from fdtpipe.system import Component, System

Peaks = Sequence[float] | Literal["rising", "falling"]


@dataclass(frozen=True, eq=False)
class Repository:
    """`origin` has each row's `file`, its `row` there, and its `expert`, which may be ''."""

    system: System
    rows: Rows
    origin: pd.DataFrame
    expert_names: Sequence[str] = ()  # Empty if no row names its expert.

    @classmethod
    def of(cls, system: System, rows: Rows, origin: pd.DataFrame) -> "Repository":
        experts, names = numbered_experts(origin["expert"])
        if set(names) <= {UNNAMED}:
            return cls(system, rows, origin)
        return cls(system, replace(rows, experts=experts), origin, names)

    @classmethod
    def empty(cls, system: System) -> "Repository":
        rows = Rows.crisp(system.sizes, np.zeros((0, len(system.sizes))), np.zeros((0, len(system.levels))))
        return cls(system, rows, _origin("", np.zeros(0, np.int64), ""))

    def places(self, index: Iterable[int]) -> list[str]:
        """'row 7', with the file's name where there are several."""
        several, chosen = self.origin["file"].nunique() > 1, self.origin.iloc[list(index)]
        return [f"{file} row {row}" if several else f"row {row}" for file, row in zip(chosen["file"], chosen["row"])]

    def sources(self) -> np.ndarray | None:
        """A number for each row's source, if several experts are named: its expert, or else the row itself."""
        named = np.array([name != UNNAMED for name in self.expert_names])
        if self.rows.experts is None or named.sum() < 2:
            return None
        codes = pd.factorize(pd.Series(self.rows.experts).where(named[self.rows.experts]))[0]
        return np.where(codes >= 0, codes, named.sum() + np.cumsum(codes < 0) - 1)

    def to_frame(self) -> pd.DataFrame:
        """Columns are named by position, so that no name of the user's can clash: c0 or c0:0, c0:1, ..."""
        columns = {"weight": self.rows.weights}
        groups = [(f"c{i}", states, i) for i, states in enumerate(self.rows.states.T)]
        for name, states, i in [*groups, ("level", crisp_states(self.rows.targets), None)]:
            if (states != NOT_CRISP).all() or (i is not None and not len(self.rows.memberships)):
                columns[name] = states
            else:
                memberships = self.rows.targets if i is None else self.rows.group(i)
                columns |= {f"{name}:{state}": values for state, values in enumerate(memberships.T)}
        return pd.concat([self.origin, pd.DataFrame(columns)], axis=1)

    @classmethod
    def from_frame(cls, system: System, frame: pd.DataFrame) -> "Repository":
        def column(name: str, size: int) -> np.ndarray:
            return frame[name if name in frame else [f"{name}:{state}" for state in range(size)]].to_numpy()

        columns = [column(f"c{i}", size) for i, size in enumerate(system.sizes)]
        targets = as_memberships(column("level", len(system.levels)), len(system.levels))
        rows = Rows.of(system.sizes, columns, targets, frame["weight"].to_numpy())
        return cls.of(system, rows, frame[["file", "row", "expert"]])


@dataclass
class _Part:
    """One file's rows. A measured component has its measurements beside its states."""

    columns: list[np.ndarray]
    measurements: dict[int, np.ndarray]
    targets: np.ndarray
    weights: np.ndarray
    origin: pd.DataFrame


def read_repository(
    files: Sequence[tuple[Path, Reading]],
    system: System,
    on_bad_sum: OnBadSum = "error",
    peaks: Mapping[str, Peaks] | None = None,
) -> Repository:
    """Read the files as one repository. `peaks` names the components whose column holds a measurement."""
    peaks = peaks or {}
    if empty := [path for path, _ in files if path.is_file() and path.stat().st_size == 0]:
        notice(f"{listed(path.name for path in empty)}: the file is empty.")
        files = [(path, how) for path, how in files if path not in empty]
    parts = [
        _read(Table.of_file(path, system, how, ("weight", "expert")), system, on_bad_sum, peaks) for path, how in files
    ]
    if not sum(len(part.weights) for part in parts):
        return Repository.empty(system)
    weights = np.concatenate([part.weights for part in parts])
    columns = []
    for i, component in enumerate(system.components):
        column = _joined([part.columns[i] for part in parts], len(component.states))
        if component.name in peaks:
            values = np.concatenate([part.measurements[i] for part in parts])
            memberships = fuzzify(values, _peaks(component, peaks[component.name], values, weights))
            column = np.where(np.isnan(memberships), _spread(column, len(component.states)), memberships)
        columns.append(column)
    rows = Rows.of(system.sizes, columns, np.concatenate([part.targets for part in parts]), weights)
    return Repository.of(system, rows, pd.concat([part.origin for part in parts], ignore_index=True))


def _read(table: Table, system: System, on_bad_sum: OnBadSum, peaks: Mapping[str, Peaks]) -> _Part:
    columns, measurements, count = [], {}, len(table.cells)
    for i, component in enumerate(system.components):
        positions = table.columns[component]
        if component.name in peaks and len(positions) == 1:
            columns.append(table.states(component, others_allowed=True))
            measurements[i] = table.amounts(positions[0], skip=columns[i] != NOT_CRISP)
        else:
            columns.append(table.read(component))
            measurements |= {i: np.full(count, np.nan)} if component.name in peaks else {}
    outcome = table.read(system.outcome)
    answered = ~_unknown(outcome)
    weights = _weights(table, answered)
    table.check()
    named = zip([*system.names, system.name], [*columns, outcome])
    settle_sums(table, {name: column for name, column in named if column.ndim == 2}, on_bad_sum)
    if not answered.all():
        notice(f"{table.name}: left out for want of an outcome: row {listed(table.row_numbers[~answered])}.")
    unknown = sum(_unknown(column) & np.isnan(measurements.get(i, np.nan)) for i, column in enumerate(columns))
    if np.any(unknown := unknown * answered):
        notice(
            f"{table.name}: {counted(int(np.sum(unknown)), 'unknown state')} in row "
            f"{listed(table.row_numbers[unknown > 0])}. Every state counts equally there."
        )
    position = table.optional("expert")
    experts = "" if position is None else table.cells[position].array[answered]
    return _Part(
        [column[answered] for column in columns],
        {i: values[answered] for i, values in measurements.items()},
        as_memberships(outcome[answered], len(system.levels)),
        weights[answered],
        _origin(table.name, table.row_numbers[answered], experts),
    )


def _weights(table: Table, answered: np.ndarray) -> np.ndarray:
    if (position := table.optional("weight")) is None:
        return np.ones(len(answered))
    known_bad, weights = table.n_problems, table.amounts(position)
    if table.n_problems == known_bad:
        advice = "is not a weight. Write a number from 0 to 1e15; an ordinary row has 1."
        table.complain(answered & ~((weights >= 0) & (weights <= 1e15)), position, lambda _: advice)
    return weights


def _origin(file: str, rows: np.ndarray, experts: object) -> pd.DataFrame:
    return pd.DataFrame({"file": file, "row": rows, "expert": experts}).astype({"file": "str", "expert": "str"})


def _unknown(column: np.ndarray) -> np.ndarray:
    return column == NOT_CRISP if column.ndim == 1 else np.isnan(column[:, 0])


def _spread(column: np.ndarray, size: int) -> np.ndarray:
    """Memberships, in which unknown stays NaN."""
    return np.where(_unknown(column)[:, None], np.nan, as_memberships(column, size))


def _joined(columns: list[np.ndarray], size: int) -> np.ndarray:
    mixed = len({column.ndim for column in columns}) > 1
    return np.concatenate([_spread(column, size) if mixed else column for column in columns])


def _peaks(component: Component, peaks: Peaks, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if not isinstance(peaks, str):
        return checked_peaks(peaks)
    learned = learn_peaks(values, len(component.states), weights)[:: 1 if peaks == "rising" else -1]
    notice(f"{component.name}: the states' peaks were learned as {listed(f'{peak:.6g}' for peak in learned)}.")
    return learned
