"""Rows that stand among the data but are none: remarks, units, totals, footnotes and a repeated header."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from fdtpipe.sheets import numbers
from fdtpipe.sheets.cell_block import CellBlock
from fdtpipe.system import TEXT

_TOTALS = r"(?:grand |sub-?)?totals?|sum|summe|gesamt|celkem|spolu|totaal|totale|razem|σ"
_AVERAGES = (
    r"average|avg|mean|median|count|min|max|minimum|maximum|std|stdev|sd|standard deviation|mittelwert|"
    r"durchschnitt|moyenne|promedio|media|průměr|priemer"
)
SUMMARIES = f"{_TOTALS}|{_AVERAGES}"
_MOST_AT_THE_BOTTOM = 30  # A longer run of rows without data is not taken for notes.
_MOST_AT_THE_TOP = 3
_MOST_EXAMINED = 1_000  # Of the rows that look like a total, or have a single cell.


def not_data(cells: CellBlock, titles: list[str], used: list[int], is_data: Callable[[int, str], bool]) -> np.ndarray:
    """A mask of the rows that hold no data.

    `is_data` tells whether a text is, or is meant for, a value of the column at a position.
    """
    n_filled = cells.filled.sum(axis=1)
    notes = _plain_notes(cells, n_filled, titles, used)

    def has_data(row: int) -> bool:
        texts = cells.row(row)
        return any(is_data(k, texts[k]) for k in used if texts[k])

    def sums_up(row: int, labels: str) -> bool:
        """Whether the row has one of the labels, and then only numbers."""
        texts = cells.row(row)
        position, label = next((k, text) for k, text in enumerate(texts) if text)
        if not re.fullmatch(rf"(?:{labels})\b.{{0,20}}", label.casefold()):
            return False
        rest = pd.Series([texts[k] for k in used if k != position], dtype=TEXT)
        numeric = ~np.isnan(numbers.read_numbers(rest)) | rest.isin(["", "-"]).to_numpy()
        return bool(numeric.all() and not (position in used and is_data(position, label)))

    def before_data(rows: np.ndarray, most: int, labels: str) -> np.ndarray:
        """Those of the rows that come before the first with data, if there are at most so many."""
        for count, row in enumerate(rows[: most + 1]):
            if has_data(row) and not sums_up(row, labels):
                return rows[:count]
        return rows[:0]

    for position in range(min(cells.width, used[0] + 1)):
        like_totals = cells.column(position).str.lower().str.match(rf"(?:{_TOTALS})\b")
        for row in np.flatnonzero(like_totals)[:_MOST_EXAMINED]:
            notes[row] |= sums_up(row, _TOTALS)
    if len(used) > 2:
        for row in np.flatnonzero(n_filled == 1)[:_MOST_EXAMINED]:
            notes[row] |= not has_data(row)
    others = np.flatnonzero(~notes)
    notes[before_data(others[::-1], _MOST_AT_THE_BOTTOM, SUMMARIES)] = True
    notes[before_data(others, _MOST_AT_THE_TOP, _TOTALS)] = True
    return notes


def _plain_notes(cells: CellBlock, n_filled: np.ndarray, titles: list[str], used: list[int]) -> np.ndarray:
    """A mask of the rows that are notes whatever the columns mean. `n_filled` counts each row's cells."""
    notes = ~cells.fills_any(used) | _repeated_headers(cells, titles, used)
    is_short = n_filled < min(len(used), 3)
    if is_short.any():
        notes |= is_short & cells.column(0).str.startswith("#").to_numpy()
    for position, title in enumerate(titles):
        if title == "Status" and position not in used:  # A survey's export marks its trial runs so.
            notes |= cells.holds(position, "Survey Preview")
    return notes


def _repeated_headers(cells: CellBlock, titles: list[str], used: list[int]) -> np.ndarray:
    repeats = np.ones(len(cells), bool)
    for position in used:
        repeats &= cells.holds(position, titles[position])
        if not repeats.any():
            break
    return repeats


def looks_summed(values: np.ndarray) -> bool:
    """Whether the last of these rows of numbers is the mean or the sum of the others, though nothing says so."""
    if len(values) < 4 or values.shape[1] < 3:
        return False
    last = values[-1]
    if np.isnan(last).any() or np.isnan(values[:-1]).all(axis=0).any():
        return False
    others = np.nan_to_num(values[:-1])
    if (others == last).all(axis=1).any():
        return False
    return any(np.allclose(last, summary, rtol=0, atol=0.006) for summary in (others.mean(axis=0), others.sum(axis=0)))
