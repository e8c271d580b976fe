"""Reads files of experts' rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from fdtpipe.errors import counted, listed, quoted
from fdtpipe.hierarchy import Hierarchy, Past
from fdtpipe.notices import notice
from fdtpipe.repository import roles
from fdtpipe.repository.copies import find_copies, other_cells, row_hashes
from fdtpipe.repository.experts import UNNAMED, numbered_experts
from fdtpipe.repository.measured import Peaks, find_peaks
from fdtpipe.repository.offered_levels import unoffered_levels
from fdtpipe.repository.partitions import fuzzify
from fdtpipe.repository.repository import Repository, origin_of
from fdtpipe.repository.roles import Source
from fdtpipe.repository.rows import CORRECTED, DISCOUNTED, NOT_CRISP, ORDINARY, Rows, as_memberships, unknown_cells
from fdtpipe.repository.rules import rules_as_rows
from fdtpipe.repository.standing import Exact, with_standing
from fdtpipe.repository.sums import OnBadSum, settle_sums
from fdtpipe.sheets.finding import whole_tables
from fdtpipe.sheets.interview_columns import CHANGED
from fdtpipe.sheets.layout_checks import rows_in_words
from fdtpipe.sheets.table import Column, Reading, Table
from fdtpipe.sheets.typos import is_typo
from fdtpipe.structure.subsystems import Declared
from fdtpipe.system import TEXT, Component, System

Files = Sequence[tuple[Path, Reading]]
_NUDGE = 1e-12


@dataclass
class Part:
    """One table's rows. The last column is the outcome. A measured component has its measurements beside its states."""

    columns: list[np.ndarray]
    measurements: dict[int, np.ndarray]
    rules: dict[int, np.ndarray]  # By component: which rows hold for each of the states that they name.
    weights: np.ndarray
    confidences: np.ndarray
    origin: pd.DataFrame
    source: Source
    corrected: np.ndarray
    other_cells: np.ndarray  # A hash of each row's cells that are not read.

    def is_unknown(self, i: int) -> np.ndarray:
        return unknown_cells(self.columns[i]) & np.isnan(self.measurements.get(i, np.nan))

    def forget(self, i: int, rows: np.ndarray) -> None:
        """Make column i unknown in these rows."""
        self.columns[i][rows] = NOT_CRISP if self.columns[i].ndim == 1 else np.nan
        if i in self.measurements:
            self.measurements[i] = np.where(rows, np.nan, self.measurements[i])
        if i in self.rules:
            self.rules[i] = self.rules[i] & ~rows

    def as_answers(self, table: Table, hierarchy: Hierarchy, teaches: Mapping[int, np.ndarray]) -> None:
        """Take each table's column as an answer, in the rows that teach it."""
        gives_chances = np.zeros(len(self.weights), bool)
        for i, rows in teaches.items():
            if i in hierarchy.by_chance:
                table.refuse_doubt(hierarchy.parts[i], self.origin["row"].to_numpy()[rows])
                self._mark_equal_chances(i, rows)
                gives_chances |= rows
            else:
                self._as_beliefs(i, hierarchy.sizes[i], rows)
        # An equal share for every state would swamp a small chance, so there a lack of confidence lowers the weight.
        self.weights = np.where(gives_chances, self.weights * self.confidences, self.weights)

    def _mark_equal_chances(self, i: int, rows: np.ndarray) -> None:
        """Equal memberships are how `Rows` hold an empty cell, so an answer of equal chances is moved off them."""
        column = self.columns[i]
        if column.ndim == 2:
            is_even = rows & (np.ptp(column, axis=1) == 0)
            column[is_even, 0] -= _NUDGE
            column[is_even, -1] += _NUDGE

    def _as_beliefs(self, i: int, size: int, rows: np.ndarray) -> None:
        """In a plain answer, several states are doubt, and so is a lack of confidence."""
        if i in self.rules:
            self.rules[i] = self.rules[i] & ~rows
        if (self.confidences[rows] < 1).any():
            sure = np.where(rows, self.confidences, 1)[:, None]
            self.columns[i] = sure * _spread(self.columns[i], size) + (1 - sure) / size

    def take(self, rows: np.ndarray) -> "Part":
        return Part(
            columns=[column[rows] for column in self.columns],
            measurements={i: each[rows] for i, each in self.measurements.items()},
            rules={i: each[rows] for i, each in self.rules.items()},
            weights=self.weights[rows],
            confidences=self.confidences[rows],
            origin=self.origin.iloc[rows],
            source=self.source,
            corrected=self.corrected[rows],
            other_cells=self.other_cells[rows],
        )


def read_repository(
    files: Files,
    system: System,
    on_bad_sum: OnBadSum = "error",
    peaks: Mapping[str, Peaks] | None = None,
    exact: Exact = False,
    past: Mapping[int, Past] | None = None,
) -> Repository:
    """Read the files as one repository. `peaks` names the components whose column holds a measurement."""
    hierarchy = replace(Hierarchy.of_one_table(system), past=past or {})
    parts = []
    outcome = len(system.components)
    tables = list[Table]()
    for path, how in not_empty(files):
        in_file = whole_tables(path, hierarchy, how)
        tables += in_file
        for table, of_sheet in zip(in_file, roles.sheets_of_experts(path, in_file)):
            part = read_part(table, system, on_bad_sum, peaks or {}, [outcome], of_sheet)
            answered = ~part.is_unknown(outcome)
            fill_in_assumed(table, part, hierarchy, np.broadcast_to(answered[:, None], (len(answered), outcome)))
            n_unknown = np.sum([part.is_unknown(i) for i in range(outcome)], axis=0)
            tell_of_gaps(table, part, answered, n_unknown)
            part.as_answers(table, hierarchy, {outcome: answered})
            parts.append(part.take(answered))
    roles.check_together(tables)
    repository = joined(parts, system, peaks or {})
    repository = replace(repository, unoffered_levels=unoffered_levels(repository, tables))
    return with_standing(repository, Declared(hierarchy, {}), exact)


def not_empty(files: Files) -> Files:
    """The files that hold anything. The others get a notice."""
    if empty := [path for path, _ in files if path.is_file() and path.stat().st_size == 0]:
        notice(f"{listed(path.name for path in empty)}: the file is empty.")
    return [(path, how) for path, how in files if path not in empty]


def read_part(
    table: Table,
    system: System,
    on_bad_sum: OnBadSum,
    peaks: Mapping[str, Peaks],
    answers: Sequence[int],
    of_sheet: bool,
) -> Part:
    """Read one table. A column that it lacks is unknown.

    A row needs a weight if it fills one of the columns `answers`. Where each expert has an outcome column, the rows
    come once for each.
    """
    components = [*system.components, system.outcome]
    read, measurements = _read_columns(table, components, peaks)
    columns = [column.values for column in read]
    titles = [table.header.titles[k] for k in table.header.opinions]
    opinions = [table.states(system.outcome, position).values for position in table.header.opinions]
    answer_columns = [columns[i] for i in answers] + opinions
    answered = ~np.all([unknown_cells(column) for column in answer_columns], axis=0)
    weights, weight_source = roles.weights(table, answered)
    confidences, confidence_source = roles.confidences(table)
    table.check()
    named = zip([*system.names, system.name, *titles], [*columns, *opinions])
    groups = {name: column for name, column in named if column.ndim == 2}
    chances = {each.name: groups.pop(each.name) for each in components if each.chance and each.name in groups}
    settle_sums(table, groups, on_bad_sum, [*(components[i].name for i in answers), *titles])
    settle_sums(table, chances, "error" if on_bad_sum == "error" else "normalize")  # Chances cannot be kept so.

    experts, expert_source = roles.experts(table, of_sheet)
    rules = {i: column.rules for i, column in enumerate(read[:-1]) if column.rules is not None}
    origin = origin_of(table.name, table.row_numbers, experts)
    source = Source(table.name, 0, weight_source, expert_source, confidence_source)
    part = Part(
        columns,
        measurements,
        rules,
        weights,
        confidences,
        origin,
        source,
        table.has_status(CHANGED),
        other_cells(table),
    )
    if not opinions:
        return part
    return _by_expert(part, table, dict(zip(titles, opinions)), system.outcome)


def _read_columns(
    table: Table, components: list[Component], peaks: Mapping[str, Peaks]
) -> tuple[list[Column], dict[int, np.ndarray]]:
    """Each component's column, and the measurements of those that have peaks."""
    count = len(table.cells)
    columns = []
    measurements = {}
    for i, component in enumerate(components):
        positions = table.columns.get(component, [])
        if component.name in peaks:
            measurements[i] = np.full(count, np.nan)
        if not positions:
            column = Column(np.full(count, NOT_CRISP, np.int16))
        elif component.name in peaks and len(positions) == 1:
            column = table.states(component, positions[0], measured=True)
            measurements[i] = table.amounts(positions[0], skip=~unknown_cells(column.values))
        else:
            column = table.read(component)
        columns.append(column)
    return columns, measurements


def _by_expert(part: Part, table: Table, opinions: dict[str, np.ndarray], outcome: Component) -> Part:
    """The rows once for each expert who gave an outcome. A row stays once, without one, if nobody did."""
    if not table.reading.outcomes:
        notice(f"{table.name}: the columns {listed(map(quoted, opinions))} were each read as one expert's outcome.")
    given = ~np.array([unknown_cells(column) for column in opinions.values()])
    given[0] |= ~given.any(axis=0)
    expert, row = np.nonzero(given)
    part = part.take(row)
    part.columns[-1] = _stacked(list(opinions.values()), len(outcome.states))[given.ravel()]
    part.origin = part.origin.assign(expert=pd.array(list(opinions), TEXT).take(expert))
    part.source = part.source._replace(expert="the titles of the outcome columns")
    return part


def fill_in_assumed(table: Table, part: Part, hierarchy: Hierarchy, needs: np.ndarray) -> None:
    """Put a new input's assumed state into its empty cells. `needs` is [row, part]."""
    numbers = part.origin["row"].to_numpy()
    places = np.searchsorted(table.row_numbers, numbers)  # A row may come once for each expert.
    for k, past in hierarchy.past.items():
        if past.assumed is None:
            continue
        component = hierarchy.parts[k]
        rows = needs[:, k] & table.is_empty(component)[places]
        if rows.any():
            column = part.columns[k]
            column[rows] = past.assumed if column.ndim == 1 else np.eye(len(component.states))[past.assumed]
            state = quoted(component.states[past.assumed])
            notice(
                f"{table.name}: {component.name} is assumed {state} in {rows_in_words(numbers[rows])}.", routine=True
            )


def tell_of_gaps(table: Table, part: Part, answered: np.ndarray, unknown: np.ndarray) -> None:
    """Give notice of rows with no outcome, and of unknown states. `unknown` counts those in each row."""
    name = table.name
    numbers = part.origin["row"].to_numpy()
    left_out = ~answered & ~np.isin(numbers, table.skipped_rows)
    if left_out.any():
        notice(f"{name}: left out for want of an outcome: row {listed(numbers[left_out])}.")
    unknown = np.where(answered, unknown, 0)
    has_gaps = unknown > 0
    if has_gaps.any():
        rows, first = np.unique(numbers[has_gaps], return_index=True)  # A row may come once for each expert.
        count = int(unknown[has_gaps][first].sum())
        notice(f"{name}: {counted(count, 'unknown state')} in row {listed(rows)}. Every state counts equally there.")


def joined(parts: list[Part], system: System, peaks: Mapping[str, Peaks]) -> Repository:
    """The rows of all the tables as one repository, with the measurements turned into memberships."""
    read = [part.source._replace(rows=part.origin["row"].nunique()) for part in parts]
    parts = [part for part in parts if len(part.weights)]
    if not parts:
        return Repository.empty(system)
    weights = np.concatenate([part.weights for part in parts])
    columns = [_stacked([part.columns[i] for part in parts], size) for i, size in enumerate(system.sizes)]
    outcomes = np.concatenate([_spread(part.columns[-1], len(system.levels)) for part in parts])
    measured = {i: np.concatenate([part.measurements[i] for part in parts]) for i in parts[0].measurements}
    for i, found in find_peaks(system, peaks, measured, columns, weights, outcomes).items():
        memberships = fuzzify(measured[i], found)
        columns[i] = np.where(np.isnan(memberships), _spread(columns[i], len(found)), memberships)
    origin = pd.concat([part.origin for part in parts], ignore_index=True)
    standing = np.where(np.concatenate([part.corrected for part in parts]), CORRECTED, ORDINARY).astype(np.int8)
    unread = np.concatenate([part.other_cells for part in parts])
    standing[_copies(columns, outcomes, [weights, unread], origin)] = DISCOUNTED
    index, rules = rules_as_rows(_rule_marks(parts), columns, system.unordered)
    targets = as_memberships(outcomes, len(system.levels))
    rows = Rows.of(system.sizes, columns, targets[index], weights[index])
    origin = origin.iloc[index].reset_index(drop=True)
    repository = Repository.of(system, replace(rows, rules=rules, standing=standing[index]), origin, read)
    _tell_of_like_names(repository.expert_names)
    return repository


def _copies(
    columns: list[np.ndarray], outcomes: np.ndarray, more: list[np.ndarray], origin: pd.DataFrame
) -> np.ndarray:
    """Which rows were pasted twice. `more` is all else that they hold."""
    count = len(origin)
    about = np.array(origin.get("about", np.full(count, len(columns))))
    answers = row_hashes([outcomes], count)
    inputs = list(columns)
    for i in np.intersect1d(np.arange(len(columns)), pd.unique(about)):
        cells = row_hashes([columns[i]], count)
        inputs[i] = cells * (about != i)
        answers += cells * (about == i)
    situations = row_hashes([about, *more, *inputs], count)
    experts, names = numbered_experts(origin["expert"])
    is_named = np.array([name != UNNAMED for name in names])
    return find_copies(situations, answers, experts, is_named[experts])


def _rule_marks(parts: list[Part]) -> dict[int, np.ndarray]:
    """For each component that any rule is about, which rows of all the tables are such rules."""
    in_rules = {i for part in parts for i, rows in part.rules.items() if rows.any()}
    marks = {}
    for i in sorted(in_rules):
        marks[i] = np.concatenate([part.rules.get(i, np.zeros(len(part.weights), bool)) for part in parts])
    return marks


def _tell_of_like_names(names: Sequence[str]) -> None:
    if pairs := [f"{a!r} and {b!r}" for a, b in combinations(names[:200], 2) if is_typo(a, b)]:
        notice(f"These count as different experts, though their names are nearly the same: {listed(pairs)}.")


def _spread(column: np.ndarray, size: int) -> np.ndarray:
    """The column as memberships, in which an unknown cell stays NaN."""
    return np.where(unknown_cells(column)[:, None], np.nan, as_memberships(column, size))


def _stacked(columns: list[np.ndarray], size: int) -> np.ndarray:
    """The columns end to end. They become memberships if some are states and some are not."""
    mixed = len({column.ndim for column in columns}) > 1
    return np.concatenate([_spread(column, size) if mixed else column for column in columns])
