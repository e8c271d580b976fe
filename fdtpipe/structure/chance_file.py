"""Reads a complete table of chances from a file."""

from pathlib import Path

import numpy as np

from fdtpipe.sheets.finding import one_table
from fdtpipe.sheets.table import Reading
from fdtpipe.structure.chance_table import ChanceTable
from fdtpipe.system import System


def read_chances(path: Path, local: System, reading: Reading) -> ChanceTable:
    table = one_table(path, local, reading)
    states = [table.read(component).values for component in local.components]
    given = table.read(local.outcome).values
    chances = given if given.ndim == 2 else np.eye(len(local.levels))[given]
    table.check()
    array = np.full((*local.sizes, len(local.levels)), np.nan)
    array[tuple(states)] = chances
    return ChanceTable.checked(array, local)
