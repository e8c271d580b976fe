"""What the cells alone show of rows that were given for another form of their table."""

from collections.abc import Iterator

import numpy as np

from fdtpipe.hierarchy import Hierarchy
from fdtpipe.sheets.stamp_fit import Misfit, StampFitter
from fdtpipe.sheets.stamps import Stamp

NO_TABLE = -1
_LEAST_ALL_EMPTY = 5  # If so many rows of a table all leave an input empty, it was never asked about.

Misfits = Iterator[tuple[Misfit, np.ndarray]]  # Each with a mask of its rows.


def of_interview(fitter: StampFitter, filled: np.ndarray, about: np.ndarray, chosen: np.ndarray) -> Misfits:
    """Rows that an interview wrote fill just the inputs that their table had then. `filled` is [row, part]."""
    hierarchy = fitter.hierarchy
    patterns = np.column_stack([about, filled])
    for pattern in np.unique(patterns[chosen], axis=0):
        names_its_table = pattern[0] != NO_TABLE
        table = pattern[0] if names_its_table else hierarchy.top
        inputs = tuple(hierarchy.parts[k] for k in np.flatnonzero(pattern[1:]) if k != table)
        fit = fitter.fit(Stamp(hierarchy.parts[table], inputs), names_its_table)
        if isinstance(fit, Misfit):
            yield fit, chosen & (patterns == pattern).all(axis=1)


def by_hand(fitter: StampFitter, filled: np.ndarray, about: np.ndarray, chosen: np.ndarray, strict: bool) -> Misfits:
    """Rows that a person wrote may leave a state unknown, or say more than is needed. So only a pattern tells.

    If `strict`, an input is also new to the rows above the first that fills it.
    """
    hierarchy = fitter.hierarchy
    takes = _takes(hierarchy, about)
    gaps = takes & ~filled & chosen[:, None]
    strays = _strays(hierarchy, filled, takes, about) & chosen[:, None]
    is_used = (takes & filled).any(axis=0)
    has_moved = strays.any(axis=0) & (gaps.any(axis=0) | ~is_used)
    has_default = np.array([hierarchy.past_of(k).assumed is not None for k in range(len(hierarchy.parts))])
    for table in np.unique(about[chosen]).tolist():
        index = np.flatnonzero(about == table)
        never_yet = ~np.maximum.accumulate(filled[index], axis=0)
        is_new = never_yet if strict else never_yet[-1] & (len(index) >= _LEAST_ALL_EMPTY)
        gained = gaps[index] & (has_moved | is_new) & ~has_default
        lost = strays[index] & has_moved
        has_changed = (gained | lost).any(axis=1)
        if has_changed.any():
            lost_names = [hierarchy.parts[k].name for k in np.flatnonzero(lost.any(axis=0))]
            misfit = fitter.other_inputs(table, np.flatnonzero(gained.any(axis=0)).tolist(), lost_names)
            if not lost_names:
                misfit = misfit._replace(advice=f"{misfit.advice} Where its state is just unknown, write ?.")
            yield misfit, np.isin(np.arange(len(about)), index[has_changed])


def _takes(hierarchy: Hierarchy, about: np.ndarray) -> np.ndarray:
    """[row, part]: whether the row's table takes the part."""
    takes = np.zeros((len(about), len(hierarchy.parts)), bool)
    for table in np.unique(about[about != NO_TABLE]).tolist():
        takes[np.ix_(about == table, hierarchy.inputs[table])] = True
    return takes


def _strays(hierarchy: Hierarchy, filled: np.ndarray, takes: np.ndarray, about: np.ndarray) -> np.ndarray:
    """[row, part]: the filled cells that are not of the row's table, nor part of another table's whole situation."""
    strays = filled & ~takes
    strays[np.arange(len(about)), about] = False
    strays[:, hierarchy.top] = False
    for table in hierarchy.tables:
        inputs = list(hierarchy.inputs[table])
        is_whole = filled[:, inputs].all(axis=1)
        strays[np.ix_(is_whole, np.array([*inputs, table]))] = False
    return strays
