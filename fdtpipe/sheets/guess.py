"""Guesses a table's columns and states when there is no config yet."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.errors import InputError, located
from fdtpipe.sheets import numbers
from fdtpipe.sheets.formats import read_grids
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import joined_titles
from fdtpipe.sheets.table import Reading
from fdtpipe.sheets.text import folded

_MOST_WHOLE_STATES = 10
_NOT_STATES = re.compile(
    r"(no|nr|id|#|№|row|index|case|unnamed: ?\d+|__index_level_\d+__|comments?|notes?|remarks?|date)\.?"
)
# Words that have a usual order, from less or worse to more or better.
_LADDER = [
    *("fatal", "failed", "failure", "broken", "down", "off", "no", "false", "none", "very bad", "bad", "very low"),
    *("vlow", "low", "poor", "weak", "small", "degraded", "partial", "fair", "med", "medium", "moderate", "average"),
    *("sufficient", "ok", "good", "high", "big", "large", "strong", "very good", "vgood", "very high", "vhigh"),
    *("excellent", "perfect", "full", "working", "up", "on", "yes", "true"),
]


@dataclass(frozen=True)
class Guess:
    """A column, or a group of membership columns. Without `states`, it holds a measurement."""

    name: str
    states: tuple[str, ...]


@dataclass(frozen=True)
class Guessed:
    columns: list[Guess]
    ignored: list[str]
    sheet: str | None  # Where there was a choice.


def guess_columns(path: Path, reading: Reading) -> Guessed:
    with located(path):
        grids = [grid for grid in read_grids(path, reading.sheet, reading.encoding) if len(grid.cells) > 1]
        if not grids:
            raise InputError("there is no table with a header and at least one row.")
        grid = max(grids, key=lambda each: each.cells.size)
        titles, body = _header(grid)
        columns, ignored = _columns(titles, body)
    return Guessed(columns, ignored, grid.sheet if len(grids) > 1 or reading.sheet else None)


def _header(grid: Grid) -> tuple[list[str], pd.DataFrame]:
    """The header is the first row that is about as full as the rows of the table, or the row above that one."""
    rows = grid.top()
    filled = [sum(map(bool, row)) if len(set(row) - {""}) > 1 else 1 for row in rows]
    usual = max(Counter(filled).items(), key=lambda pair: (pair[0] > 1, pair[1], pair[0]))[0]
    first = next(k for k, count in enumerate(filled) if count >= max(usual * 0.6, min(usual, 2)))
    for upper in (first, first - 1):
        if upper >= 0 and upper + 2 < len(rows) and filled[upper] > 1:
            titles = joined_titles(rows[upper], rows[upper + 1])
            body = grid.cells.iloc[upper + 2 :]
            joined = [k for k, title in enumerate(titles) if title not in (rows[upper][k], rows[upper + 1][k])]
            if (
                joined
                and len({titles[k] for k in joined}) == len(joined)
                and all(_memberships(body[k]) for k in joined)
            ):
                return titles, body
    first += len(set(rows[first]) - {""}) < filled[first]  # Merged captions above the real titles.
    if first == len(rows):
        raise InputError("no row has a title of its own for each column.")
    return rows[first], grid.cells.iloc[first + 1 :]


def _memberships(text: pd.Series) -> bool:
    values = numbers.read_numbers(text[~numbers.is_unknown(text)])
    return bool(((values >= 0) & (values <= 1)).all())


def _columns(titles: list[str], body: pd.DataFrame) -> tuple[list[Guess], list[str]]:
    body = body[(body != "").sum(axis=1) > 1]
    if body.empty:
        raise InputError("there are no rows under the header.")
    columns, ignored = dict(_membership_groups(titles, body)), []
    for position, title in enumerate(titles):
        if title and position not in columns and folded(title) not in ("weight", "expert"):
            columns[position] = _crisp(title, body[position])
            ignored += [] if columns[position] else [title]
    return list(dict.fromkeys(filter(None, map(columns.get, range(len(titles)))))), ignored


def _membership_groups(titles: list[str], body: pd.DataFrame) -> Iterator[tuple[int, Guess | None]]:
    """Columns whose titles share a stem, and whose values mostly sum to about 1."""
    groups: dict[str, list[tuple[int, str, str]]] = {}
    for position, title in enumerate(titles):
        parts = re.fullmatch(r"(.+?)\s*[:=]\s*(.+)", title) or re.fullmatch(r"(.+)[._](.+)", title)
        if parts and _memberships(body[position]):
            groups.setdefault(folded(parts[1]), []).append((position, parts[1], parts[2]))
    for members in groups.values():
        positions, stems, states = zip(*members)
        values = np.array([numbers.read_numbers(body[position]) for position in positions])
        sound = (np.abs(np.nansum(values, axis=0) - 1) < 0.25) | np.isnan(values).all(axis=0)
        # Binary components named pump_a and pump_b must not pass for one component with two states.
        if len(members) > 1 and (":" in titles[positions[0]] or sound.mean() > 0.8):
            numbered = all(re.fullmatch("[0-9]{1,9}", state) for state in states)
            guess = Guess(stems[0], tuple(sorted(states, key=int)) if numbered else states)
            yield from ((position, guess) for position in positions)


def _crisp(title: str, text: pd.Series) -> Guess | None:
    """None for a row number, a comment, or a column with one value."""
    values = numbers.read_numbers(known := text[~numbers.is_unknown(text)])
    numeric = not np.isnan(values).any()
    counts_rows = numeric and len(values) > 4 and (np.diff(values) == 1).all()
    if _NOT_STATES.fullmatch(folded(title)) or counts_rows or not len(known):
        return None
    if numeric:
        distinct = np.unique(values)
        if len(distinct) > _MOST_WHOLE_STATES or (distinct != np.round(distinct)).any():
            return Guess(title, ())
        as_numbers = distinct[0] == 0 and distinct[-1] < _MOST_WHOLE_STATES  # Then a gap is a state that no row shows.
        states = [f"{value:.0f}" for value in (np.arange(max(distinct[-1], 1) + 1) if as_numbers else distinct)]
    else:
        spellings = text[~text.isin(["", "?"])].unique()[: 10 * limits.STATES].tolist()
        states = list({folded(name): name for name in reversed(spellings)}.values())[::-1]
        if len(states) > max(_MOST_WHOLE_STATES, min(len(text) // 2, limits.STATES)) or len(known) < len(text) / 3:
            return None
        states.sort(key=_rung)
    return Guess(title, tuple(states)) if len(states) > 1 else None


def _rung(state: str) -> tuple[int, float]:
    if number := re.match(r"-?[0-9]{1,15}", state):
        return 0, int(number[0])
    return 1, _LADDER.index(word) if (word := folded(state)) in _LADDER else _LADDER.index("medium")
