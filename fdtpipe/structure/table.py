"""A structure function from its complete table, in memory or in a file."""

from pathlib import Path
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError, listed
from fdtpipe.sheets.table import UNKNOWN, Reading, Table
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
    """Refuse a function that gives anything but 0 to count - 1. `what` those are: levels, or states."""
    if (wrong := (diagram.values < 0) | (diagram.values >= count)).any():
        states, terminal = diagram.path(len(diagram.nodes) - 1, diagram.terminals[wrong])
        vector = [states.get(i, 0) for i in range(len(system.sizes))]
        where = f" where {system.describe(vector, sorted(states)[:12])}" if states else ""
        raise InputError(
            f"it gives {diagram.nodes[terminal, 1]}{where}, but {what} run from 0 to {count - 1}. "
            f"Bound it with min and max, or state more {what}."
        )


def read_table(path: Path, system: System, reading: Reading) -> np.ndarray:
    """The level of every vector, with one axis per component."""
    table = Table.of_file(path, system, reading)
    *states, levels = (_crisp(table, column) for column in (*system.components, system.outcome))
    table.check()
    vectors, first, group = np.unique(np.column_stack(states), axis=0, return_index=True, return_inverse=True)
    if (clash := np.flatnonzero(levels != levels[first][group])).size:
        rows = table.row_numbers[[first[group[clash[0]]], clash[0]]]
        raise InputError(
            f"{table.place}: rows {rows[0]} and {rows[1]} give different levels where "
            f"{system.describe(vectors[group[clash[0]]])}. Mend one. {LEARN_INSTEAD}"
        )
    if len(vectors) < system.n_vectors:
        expected = all_vectors(system.sizes, 0, len(vectors) + 1)
        gap = np.append((expected[:-1] != vectors).any(axis=1), True).argmax()
        raise InputError(
            f"{table.place}: the table is incomplete, with {len(vectors):,} state vectors of "
            f"{listed(system.sizes, 20).replace(',', ' x')}. No row says what happens where "
            f"{system.describe(expected[gap])}. {LEARN_INSTEAD}"
        )
    return levels[first].reshape(system.sizes)


def _crisp(table: Table, component: Component) -> np.ndarray:
    known_bad = table.n_problems
    states = table.read(component)
    if states.ndim == 2:
        crisp = (states.max(axis=1) == 1) & (states.sum(axis=1) == 1)
        states = np.where(crisp, states.argmax(axis=1), UNKNOWN)
    if table.n_problems == known_bad:
        cause = f"does not give one sure state of {component.name}. {LEARN_INSTEAD}"
        table.complain(states == UNKNOWN, table.columns[component][0], lambda _: cause)
    return states
