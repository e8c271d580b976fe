"""Guesses where a file's table lies, when there is no config yet: its sheets, its header and its rows of data."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError
from fdtpipe.sheets import numbers
from fdtpipe.sheets.cell_block import CellBlock
from fdtpipe.sheets.column_guess import holds_memberships
from fdtpipe.sheets.finding import ON_ITS_SIDE
from fdtpipe.sheets.formats import read_grids
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import joined_titles
from fdtpipe.sheets.notes import SUMMARIES, not_data
from fdtpipe.sheets.role_guess import names_outcome
from fdtpipe.sheets.table import Reading
from fdtpipe.sheets.text import folded
from fdtpipe.system import TEXT

_NO_ROWS = "there are no rows under the header."


class Layout(NamedTuple):
    titles: list[str]
    labels: list[str]  # The text of each question, in a survey's export.
    body: pd.DataFrame
    sheet: str | None  # Where there was a choice.


def guess_layout(path: Path, reading: Reading) -> Layout:
    """The table on the largest sheet, with the rows of every other sheet that has the same titles."""
    grids = [grid for grid in read_grids(path, reading.sheet, reading.encoding) if len(grid.cells) > 1]
    if not grids:
        raise InputError("there is no table with a header and at least one row.")
    largest = max(grids, key=lambda grid: len(grid.cells) * grid.cells.width)
    titles, body = _titles_and_body(largest)
    others = [_rows_under(titles, grid) for grid in grids if grid is not largest]
    more_rows = [rows for rows in others if rows is not None]
    body = pd.concat([body, *more_rows], ignore_index=True).fillna("")
    body = body[(body != "").sum(axis=1) > 1]
    labels, body = _split_off_questions(body, len(titles))
    body = _without_notes(titles, body)
    if _on_its_side(titles, body):
        raise InputError(ON_ITS_SIDE)
    had_choice = (len(grids) > 1 and not more_rows) or reading.sheet
    return Layout(titles, labels, body, largest.sheet if had_choice else None)


def _rows_under(titles: list[str], grid: Grid) -> pd.DataFrame | None:
    """The rows of another sheet, if it has the same titles, in the order of those."""
    try:
        own_titles, body = _titles_and_body(grid)
    except InputError:
        return None
    positions = {folded(title): k for k, title in enumerate(own_titles) if title}
    if positions.keys() != {folded(title) for title in titles if title}:
        return None
    return pd.DataFrame({k: body[positions[folded(title)]] for k, title in enumerate(titles) if title})


def _titles_and_body(grid: Grid) -> tuple[list[str], pd.DataFrame]:
    """The header is the first row that is about as full as the rows of the table, or the row above that one."""
    rows = grid.top()
    widths = [_width(row) for row in rows]
    times = Counter(widths)
    usual = max(times, key=lambda width: (width > 1, times[width], width))
    wide_enough = max(usual * 0.6, min(usual, 2))
    first = next(k for k, width in enumerate(widths) if width >= wide_enough)
    for upper in (first, first - 1):
        if upper >= 0 and upper + 2 < len(rows) and widths[upper] > 1:
            body = grid.cells.between(upper + 2).to_frame()
            if titles := _two_row_titles(rows[upper], rows[upper + 1], body):
                return titles, body
    if len(set(rows[first]) - {""}) < widths[first]:  # Merged captions above the real titles.
        first += 1
    if first == len(rows):
        raise InputError("no row has a title of its own for each column.")
    return rows[first], grid.cells.between(first + 1).to_frame()


def _width(row: list[str]) -> int:
    """How many cells are filled. One text that is merged over the row counts once."""
    texts = [text for text in row if text]
    return len(texts) if len(set(texts)) > 1 else 1


def _two_row_titles(upper: list[str], lower: list[str], body: pd.DataFrame) -> list[str] | None:
    """The joined titles, if the two rows are merged names and their states, above columns of memberships."""
    titles = joined_titles(upper, lower)
    joined = [k for k, title in enumerate(titles) if title not in (upper[k], lower[k])]
    are_distinct = len({titles[k] for k in joined}) == len(joined)
    if joined and are_distinct and all(holds_memberships(body[k]) for k in joined):
        return titles
    return None


def _split_off_questions(body: pd.DataFrame, n_columns: int) -> tuple[list[str], pd.DataFrame]:
    """The text of each question and the other rows. A survey's export describes its columns in up to two rows."""
    labels = [""] * n_columns
    top = body[:2].to_numpy().tolist()
    descriptions = [k for k, row in enumerate(top) if "ImportId" in "".join(row) or "Start Date" in row]
    if not descriptions:
        return labels, body
    if "ImportId" not in "".join(top[0]):
        labels = top[0]
    return labels, body[descriptions[-1] + 1 :]


def _without_notes(titles: list[str], body: pd.DataFrame) -> pd.DataFrame:
    if body.empty:
        raise InputError(_NO_ROWS)
    is_numeric = [(~np.isnan(numbers.read_numbers(body[k]))).mean() > 0.6 for k in body]

    def is_data(position: int, text: str) -> bool:
        if is_numeric[position]:
            return not np.isnan(numbers.read_numbers(pd.Series([text], dtype=TEXT))[0])
        if (body[position] == text).sum() > 1:
            return True
        starts_like_note = re.match(rf"[(\[*]|(?:{SUMMARIES})\b", text.lower())
        is_sentence = re.search(r": |(\S+ ){4}", text)
        return not (starts_like_note or is_sentence)

    used = [k for k, title in enumerate(titles) if title]
    data = body[~not_data(CellBlock.of_frame(body), titles, used, is_data)]
    if data.empty:
        raise InputError(_NO_ROWS)
    return data


def _on_its_side(titles: list[str], body: pd.DataFrame) -> bool:
    """Whether the first column holds names, and the cells repeat along the rows and not down the columns."""
    first, *others = [k for k in body if (body[k] != "").any()]
    names = body[first]
    if not 2 <= len(body) <= 200 or len(others) < 3:
        return False
    if not names.is_unique or names.str.contains("^[0-9]").any():
        return False
    if any(map(names_outcome, names)) and not any(map(names_outcome, titles)):
        return True
    stems = {re.sub("[0-9]+", "", titles[k]) for k in others}
    titles_are_numbered = len(stems) == 1 and len(others) > len(body)
    titles_repeat = len({titles[k] for k in others}) < len(others) - 1
    cells = body[others]
    variety_along = (cells.nunique(axis=1) / len(others)).mean()
    variety_down = (cells.nunique() / len(body)).mean()
    return bool((titles_are_numbered or titles_repeat) and variety_along < 0.8 * variety_down)
