"""The columns that say who gave a row, how much it counts and how sure it is."""

import re
from collections.abc import Sequence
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
    asked = table.reading.weight
    if asked is False or (position := table.optional(str(asked or "weight"))) is None:
        return np.ones(len(answered)), ""
    known_bad = table.n_problems
    values = table.amounts(position)
    title = quoted(table.header.titles[position])
    if table.n_problems == known_bad:
        advice = "is not a weight. Write a number from 0 to 1e15; an ordinary row has 1."
        has_unit = table.cells[position].str.contains(r"[^\W\deE]").to_numpy()
        table.complain(answered & (has_unit | ~((values >= 0) & (values <= 1e15))), position, lambda _: advice)
    if asked is None and (values[answered] != 1).any() and table.n_problems == known_bad:
        notice(
            f"{table.name}: the column {title} counts rows, "
            f"{values[answered].sum():,.6g} in all. If it is something else, set weight = false in [repository]; "
            f'if that is right, weight = "{table.header.titles[position]}".'
        )
    return values, f"the column {title}"


def experts(table: Table, of_sheet: bool) -> tuple[object, str]:
    """Each row's, or one for all. With `of_sheet`, rows that name none are by the expert whose sheet it is."""
    found = (table.optional(title) for title in table.reading.experts)
    position = next((k for k in found if k is not None), None)
    sheet = table.grid.sheet * of_sheet
    if position is None or (sheet and (table.cells[position] == "").all()):
        return sheet, "the sheet's name" * bool(sheet)
    named = table.cells[position]
    return named.mask(named == "", sheet).array, f"the column {quoted(table.header.titles[position])}"


def confidences(table: Table) -> tuple[np.ndarray, str]:
    """From 0 to 1. An empty cell is sure."""
    if (position := table.optional(table.reading.confidence)) is None:
        return np.ones(len(table.cells)), ""
    title = table.header.titles[position]
    text = table.cells[position]
    words = {folded(word): value for word, value in table.reading.words.items() if isinstance(value, float | int)}
    spoken = text.map({each: words.get(folded(each), np.nan) for each in text.unique()}).to_numpy(float)
    in_title = re.search(r"\b[01] ?(?:-|\u2013|to) ?([1-9][0-9]{0,2})\b|%", title)
    scale = table.reading.confidence_scale or (float(in_title[1] or 100) if in_title else 1.0)
    values = table.amounts(position, skip=~np.isnan(spoken))
    values = np.where(np.isnan(spoken), np.where(text.str.endswith("%"), values, values / scale), spoken)
    advice = f"is not a confidence from 0 to {scale:g}. For another scale, set confidence_scale in [repository]."
    table.complain((values < 0) | (values > 1), position, lambda _: advice)
    return np.nan_to_num(values, nan=1), f"the column {quoted(title)}, out of {scale:g}"


def sheets_of_experts(path: Path, tables: Sequence[Table]) -> list[bool]:
    """For each table of a workbook, whether another sheet has the same columns, so that each is some expert's."""
    shapes = [frozenset(column for column in table.columns if column.states) for table in tables]
    alike = [shapes.count(shape) > 1 for shape in shapes]
    if named := [quoted(table.grid.sheet) for table, own in zip(tables, alike) if own]:
        notice(
            f"{path.name}: the sheets {listed(named)} were read together. A row that names no expert has its sheet's "
            'name for one. To read just one, set sheet = "..." beside the path.'
        )
    return alike


def check_together(tables: Sequence[Table]) -> None:
    """An interview writes its own columns and names its states, so it needs neither check."""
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
    """Over all the tables, since a short one may well lack a state."""
    from_zero = set().union(*(table.from_zero for table in tables))
    places = {column: place for table in tables for column, place in table.from_one.items() if column not in from_zero}
    if places:
        notice(
            f"State 0 never occurs in {'; '.join(list(places.values())[:12])}. Numbers count from 0, so 1 was read as "
            "the second worst state. If they count from 1, every state is one too high.",
            serious=True,
        )
