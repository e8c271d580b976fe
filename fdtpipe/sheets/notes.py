"""Rows that stand among the data but are none: remarks, units, totals, footnotes and a repeated header."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from fdtpipe.sheets import numbers

_TOTALS = r"(?:grand |sub-?)?totals?|sum|summe|gesamt|celkem|spolu|totaal|totale|razem|σ"
_AVERAGES = (
    r"average|avg|mean|median|count|min|max|minimum|maximum|std|stdev|sd|standard deviation|mittelwert|"
    r"durchschnitt|moyenne|promedio|media|průměr|priemer"
)
SUMMARIES = f"{_TOTALS}|{_AVERAGES}"
_MOST_AT_AN_END = 30
_MOST_AT_THE_TOP = 3


def not_data(
    cells: pd.DataFrame, titles: list[str], used: list[int], is_data: Callable[[int, str], bool]
) -> np.ndarray:
    """Which rows. `is_data` tells whether a text is, or is meant for, a value of the column at a position."""
    filled = cells != ""
    found = (cells[0].str.startswith("#") & (filled.sum(axis=1) < min(len(used), 3))) | ~filled[used].any(axis=1)
    found |= (cells[used] == [titles[k] for k in used]).all(axis=1)
    for position in (k for k, title in enumerate(titles) if title == "Status" and k not in used):
        found |= cells[position] == "Survey Preview"
    notes = found.to_numpy(copy=True)

    def first_text(place: int) -> tuple[int, str]:
        return next((k, text) for k, text in enumerate(cells.iloc[place]) if text)

    def has_data(place: int) -> bool:
        return any(is_data(k, text) for k, text in cells.iloc[place][used].items() if text)

    def sums_up(place: int, labels: str) -> bool:
        """A label, and then only numbers."""
        position, label = first_text(place)
        if not re.fullmatch(rf"(?:{labels})\b.{{0,20}}", label.casefold()):
            return False
        rest = cells.iloc[place][[k for k in used if k != position]]
        numeric = ~np.isnan(numbers.read_numbers(rest)) | rest.isin(["", "-"]).to_numpy()
        return bool(numeric.all() and not (position in used and is_data(position, label)))

    for position in range(min(cells.shape[1], used[0] + 1)):
        for place in np.flatnonzero(cells[position].str.lower().str.match(rf"(?:{_TOTALS})\b"))[:1_000]:
            notes[place] |= sums_up(place, _TOTALS)
    for place in np.flatnonzero(filled.sum(axis=1) == 1)[:1_000] if len(used) > 2 else ():
        notes[place] |= not has_data(place)
    left = np.flatnonzero(~notes)
    for ends, most, labels in ((left[::-1], _MOST_AT_AN_END, SUMMARIES), (left, _MOST_AT_THE_TOP, _TOTALS)):
        run = next((k for k, place in enumerate(ends[: most + 1]) if has_data(place) and not sums_up(place, labels)), 0)
        notes[ends[:run]] = True
    return notes


def looks_summed(values: np.ndarray) -> bool:
    """Whether the last of these rows of numbers is the mean or the sum of the others, though nothing says so."""
    if len(values) < 4 or values.shape[1] < 3 or np.isnan(values[-1]).any() or np.isnan(values[:-1]).all(axis=0).any():
        return False
    others = np.nan_to_num(values[:-1])
    new = not (others == values[-1]).all(axis=1).any()
    return new and any(np.allclose(values[-1], each, rtol=0, atol=0.006) for each in (others.mean(0), others.sum(0)))
