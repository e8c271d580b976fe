"""The columns that say who gave a row, how much it counts and how sure it is."""

import re
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.notices import notice
from fdtpipe.sheets.table import Table
from fdtpipe.sheets.text import folded


class Source(NamedTuple):
    """One table that was read, and what served there as what. Each role is in words, or empty."""

    name: str
    rows: int
    weight: str = ""
    expert: str = ""
    confidence: str = ""


def weights(table: Table, answered: np.ndarray) -> tuple[np.ndarray, str]:
    """Each row's weight, and in words where the weights come from."""
    asked = table.reading.weight
    position = None if asked is False else table.optional(str(asked or "weight"))
    if position is None:
        return np.ones(len(answered)), ""
    problems_before = table.n_problems
    values = table.amounts(position)
    title = table.header.titles[position]
    if table.n_problems == problems_before:
        advice = "is not a weight. Write a number from 0 to 1e15; an ordinary row has 1."
        has_unit = table.cells.column(position).str.contains(r"[^\W\deE]").to_numpy()
        in_range = (values >= 0) & (values <= 1e15)
        table.complain(answered & (has_unit | ~in_range), position, lambda _: advice)
    if asked is None and (values[answered] != 1).any() and table.n_problems == problems_before:
        notice(
            f"{table.name}: the column {quoted(title)} counts rows, "
            f"{values[answered].sum():,.6g} in all. If it is something else, set weight = false in [repository]; "
            f'if that is right, weight = "{title}".'
        )
    return values, f"the column {quoted(title)}"


def experts(table: Table, of_sheet: bool) -> tuple[object, str]:
    """Each row's expert, or one for all; and in words where the names come from.

    With `of_sheet`, rows that name none are by the expert whose sheet it is.
    """
    positions = [table.optional(title) for title in table.reading.experts]
    position = next((k for k in positions if k is not None), None)
    sheet = table.grid.sheet if of_sheet else ""
    if position is None or (sheet and not table.cells.filled[:, position].any()):
        return sheet, "the sheet's name" if sheet else ""
    written = table.cells.column(position)
    names = written.mask(written == "", sheet) if sheet else written
    return names.array, f"the column {quoted(table.header.titles[position])}"


def confidences(table: Table) -> tuple[np.ndarray, str]:
    """Each row's confidence from 0 to 1, and in words where it comes from. An empty cell is sure."""
    position = table.optional(table.reading.confidence)
    if position is None:
        return np.ones(len(table.cells)), ""
    title = table.header.titles[position]
    text = table.cells.column(position)
    hedges = {folded(word): value for word, value in table.reading.words.items() if isinstance(value, float | int)}
    by_text = {each: hedges.get(folded(each), np.nan) for each in text.unique()}
    from_words = text.map(by_text).to_numpy(float)
    is_word = ~np.isnan(from_words)
    scale = table.reading.confidence_scale or _scale_in(title)
    amounts = table.amounts(position, skip=is_word)
    from_numbers = np.where(text.str.endswith("%"), amounts, amounts / scale)
    values = np.where(is_word, from_words, from_numbers)
    advice = f"is not a confidence from 0 to {scale:g}. For another scale, set confidence_scale in [repository]."
    table.complain((values < 0) | (values > 1), position, lambda _: advice)
    return np.nan_to_num(values, nan=1), f"the column {quoted(title)}, out of {scale:g}"


def _scale_in(title: str) -> float:
    """The top of the scale that a title names, as in "sure (1-5)" or "confidence %". Without one, it is 1."""
    found = re.search(r"\b[01] ?(?:-|\u2013|to) ?([1-9][0-9]{0,2})\b|%", title)
    if not found:
        return 1.0
    return 100.0 if found.group() == "%" else float(found[1])


def sheets_of_experts(path: Path, tables: Sequence[Table]) -> list[bool]:
    """For each table of a workbook, whether another sheet has the same columns, so that each is some expert's."""
    shapes = [frozenset(column for column in table.columns if column.states) for table in tables]
    has_twin = [shapes.count(shape) > 1 for shape in shapes]
    if named := [quoted(table.grid.sheet) for table in compress(tables, has_twin)]:
        notice(
            f"{path.name}: the sheets {listed(named)} were read together. A row that names no expert has its sheet's "
            'name for one. To read just one, set sheet = "..." beside the path.'
        )
    return has_twin


def check_together(tables: Sequence[Table]) -> None:
    """Check what only all the tables together can show.

    An interview writes its own columns and names its states, so its tables are left out.
    """
    if written := [table for table in tables if not table.of_interview]:
        _check_named_columns(written)
        _tell_of_numbering(written)


def _check_named_columns(tables: Sequence[Table]) -> None:
    """A column that a key names may be missing from some files, but not from all."""
    reading = tables[0].reading
    files = listed(table.name for table in tables)
    for key in ("weight", "expert", "confidence"):
        title = getattr(reading, key)
        if isinstance(title, str) and all(table.optional(title) is None for table in tables):
            raise InputError(f"{files}: there is no free column {title!r} to serve as {key}.")
    found = {folded(table.header.titles[k]) for table in tables for k in table.header.opinions}
    if missing := [title for title in reading.outcomes if folded(title) not in found]:
        raise InputError(f"{files}: there is no column {listed(map(quoted, missing))} to serve among the outcomes.")


def _tell_of_numbering(tables: Sequence[Table]) -> None:
    """Warn of states that may be numbered from 1. All the tables count, since a short one may well lack a state."""
    from_zero = set().union(*(table.from_zero for table in tables))
    places = {column: place for table in tables for column, place in table.from_one.items() if column not in from_zero}
    if places:
        shown = list(places.values())[:12]
        notice(
            f"State 0 never occurs in {'; '.join(shown)}. Numbers count from 0, so 1 was read as "
            "the second worst state. If they count from 1, every state is one too high.",
            serious=True,
        )
