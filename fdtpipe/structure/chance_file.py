"""Reads a complete table of chances from a file."""

from pathlib import Path

import numpy as np

from fdtpipe.errors import located
from fdtpipe.sheets.finding import one_table
from fdtpipe.sheets.table import UNKNOWN, Reading, Table
from fdtpipe.structure.chance_table import ChanceTable, check_size
from fdtpipe.structure.table import LEARN_INSTEAD, input_columns, row_of_each_vector
from fdtpipe.system import SUM_TOLERANCE, Component, System

_DECIMALS = 14  # Two rows that agree so far give the same chances.


def read_chances(path: Path, local: System, reading: Reading) -> ChanceTable:
    with located(path):
        check_size(local)
    table = one_table(path, local, reading)
    columns = input_columns(table, local)
    chances = _chances(table, local.outcome)
    table.check()
    _, answers = np.unique(chances.round(_DECIMALS), axis=0, return_inverse=True)
    rows = row_of_each_vector(table, local, columns, answers.ravel())
    return ChanceTable.checked(chances[rows], local)


def _chances(table: Table, outcome: Component) -> np.ndarray:
    """[row, state]. The table is told of the rows that give none, or whose sum is off."""
    known_bad = table.n_problems
    given = table.read(outcome).values
    if given.ndim == 1:
        given = np.where(given[:, None] == UNKNOWN, np.nan, np.eye(len(outcome.states))[given])
    if table.n_problems > known_bad:
        return given
    position = table.columns[outcome][0]
    totals = given.sum(axis=1)
    table.complain(np.isnan(totals), position, lambda _: f"gives no chances of {outcome.name}. {LEARN_INSTEAD}")
    is_off = np.abs(totals - 1) > SUM_TOLERANCE
    table.complain(is_off, position, lambda _: f"and the other chances of {outcome.name} there do not add up to 1.")
    table.refuse_doubt(outcome, table.row_numbers)
    return given
