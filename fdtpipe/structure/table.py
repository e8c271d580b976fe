"""A structure function from its complete table, in memory or in a file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError, listed, located
from fdtpipe.sheets.cells import IF_CHANCE
from fdtpipe.sheets.finding import one_table
from fdtpipe.sheets.table import UNKNOWN, Column, Reading, Table
from fdtpipe.system import Component, System, all_vectors

LEARN_INSTEAD = "To learn the rest from the rows, use [repository] in place of [structure]."


def checked_array(table: Any) -> np.ndarray:
    """The table as whole, non-negative numbers."""
    if hasattr(table, "columns"):  # Its rows and columns would pass for two components.
        raise InputError("this takes an array with one axis per component. For rows, use from_table_file.")
    try:
        values = np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        raise InputError("a table must be a regular array of levels, with one axis per component.") from None
    if values.ndim == 0 or values.size == 0:
        raise InputError("a table needs one axis per component, each with at least one state.")
    bad = ~(np.isfinite(values) & (values >= 0) & (values == np.round(values)))
    if bad.any():
        vector = tuple(np.argwhere(bad)[0].tolist())
        advice = f" The table is incomplete. {LEARN_INSTEAD}" if np.isnan(values[vector]) else ""
        raise InputError(f"the table has {values[vector]} at {vector}, which is not a level.{advice}")
    limits.check(int(values.max()) + 1, limits.LEVELS, "levels")
    return values.astype(np.int64)


def check_values(system: System, diagram: Diagram, count: int, what: str) -> None:
    """Refuse a function that gives anything but 0 to count - 1. `what` names those values: "levels" or "states"."""
    wrong = (diagram.values < 0) | (diagram.values >= count)
    if wrong.any():
        states, terminal = diagram.path(len(diagram.nodes) - 1, diagram.terminals[wrong])
        vector = [states.get(i, 0) for i in range(len(system.sizes))]
        where = f" where {system.describe(vector, sorted(states)[:12])}" if states else ""
        raise InputError(
            f"it gives {diagram.nodes[terminal, 1]}{where}, but {what} run from 0 to {count - 1}. "
            f"Bound it with min and max, or state more {what}."
        )


def read_table(path: Path, system: System, reading: Reading) -> np.ndarray:
    """The level of every vector, with one axis per component."""
    table = one_table(path, system, reading)
    columns = input_columns(table, system)
    levels = _sure(table, system.outcome, rules=False).values
    table.check()
    return levels[row_of_each_vector(table, system, columns, levels)]


def input_columns(table: Table, system: System) -> list[Column]:
    """Each component's column, whose cells must be sure states or rules."""
    return [_sure(table, component, rules=True) for component in system.components]


def row_of_each_vector(table: Table, system: System, columns: list[Column], answers: np.ndarray) -> np.ndarray:
    """A row that covers each vector, with one axis per component. Rows agree if they have the same `answers` number."""
    if any(column.rules is not None for column in columns):
        named = [_named(column.values, size) for column, size in zip(columns, system.sizes)]
        return _from_rules(table, system, named, answers)
    states = [column.values for column in columns]
    vectors, first, group = np.unique(np.column_stack(states), axis=0, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(answers != answers[first][group])
    if clashes.size:
        row = clashes[0]
        raise _clash(table, system, [first[group[row]], row], vectors[group[row]])
    if len(vectors) < system.n_vectors:
        expected = all_vectors(system.sizes, 0, len(vectors) + 1)
        differs = (expected[:-1] != vectors).any(axis=1)
        gap = np.append(differs, True).argmax()  # If none differs, the first missing vector follows them all.
        raise _incomplete(table, system, len(vectors), expected[gap])
    return first.reshape(system.sizes)


def _from_rules(table: Table, system: System, named: list[np.ndarray], answers: np.ndarray) -> np.ndarray:
    """A row for every vector, where named[component][row, state] says whether that row covers that state."""
    with located(table.place):
        limits.check(system.n_vectors, limits.TABLE_VECTORS, "state vectors for a table of rules", LEARN_INSTEAD)
        work = np.prod([each.sum(axis=1) for each in named], axis=0, dtype=float).sum()
        limits.check(int(work), limits.CELLS, "state vectors named by the rules")
    given_by = np.full(system.sizes, -1, np.int32)
    for row, answer in enumerate(answers):
        states = [np.flatnonzero(each[row]) for each in named]
        earlier = given_by[np.ix_(*states)]
        clashes = np.argwhere((earlier >= 0) & (answers[earlier] != answer))
        if len(clashes):
            cell = tuple(clashes[0])
            vector = [covered[k] for covered, k in zip(states, cell)]
            raise _clash(table, system, [earlier[cell], row], vector)
        given_by[np.ix_(*states)] = row
    if (given_by < 0).any():
        missing = np.unravel_index(given_by.argmin(), given_by.shape)
        raise _incomplete(table, system, int((given_by >= 0).sum()), missing)
    return given_by


def _named(values: np.ndarray, size: int) -> np.ndarray:
    """[row, state]: whether the row names the state, from a column of memberships or of states."""
    return values > 0 if values.ndim == 2 else values[:, None] == np.arange(size)


def _clash(table: Table, system: System, places: list[Any], vector: Iterable[Any]) -> InputError:
    rows = table.row_numbers[places]
    where = system.describe(vector)
    what = "chances" if system.chance else "levels"
    return InputError(
        f"{table.place}: rows {rows[0]} and {rows[1]} give different {what} where {where}. Mend one. {LEARN_INSTEAD}"
    )


def _incomplete(table: Table, system: System, count: int, missing: Iterable[Any]) -> InputError:
    return InputError(
        f"{table.place}: the table is incomplete, with {count:,} state vectors of "
        f"{listed(system.sizes, 20).replace(',', ' x')}. No row says what happens where "
        f"{system.describe(missing)}. {LEARN_INSTEAD}"
    )


def _sure(table: Table, component: Component, rules: bool) -> Column:
    """The component's column, as one sure state for each row. Where `rules` are allowed and given, as memberships."""
    known_bad = table.n_problems
    column = table.read(component)
    states = column.values
    is_rule = column.rules if rules else None
    if states.ndim == 2:
        crisp = (states.max(axis=1) == 1) & (states.sum(axis=1) == 1)
        states = np.where(crisp, states.argmax(axis=1), UNKNOWN)
    if table.n_problems == known_bad:
        cause = f"does not give one sure state of {component.name}. {LEARN_INSTEAD}"
        if not rules and column.values.ndim == 2:
            cause += f" {IF_CHANCE}"
        unsure = states == UNKNOWN
        if is_rule is not None:
            unsure &= ~is_rule
        table.complain(unsure, table.columns[component][0], lambda _: cause)
    return Column(states) if is_rule is None else column
