"""Tells of the rows and columns of a table that are not read as its author may expect."""

import re
from collections.abc import Sequence

import numpy as np

from fdtpipe.errors import InputError, counted, listed, quoted
from fdtpipe.notices import notice
from fdtpipe.sheets import interview_columns, numbers
from fdtpipe.sheets.cell_block import CellBlock
from fdtpipe.sheets.grid import Grid, column_letter
from fdtpipe.sheets.header import Header
from fdtpipe.sheets.notes import looks_summed
from fdtpipe.sheets.text import folded
from fdtpipe.system import Component

CONFIDENCE_TITLE = re.compile(r"confiden|certain|\bsure", re.IGNORECASE)
_MOST_NOTES_SHOWN = 12


def rows_in_words(row_numbers: np.ndarray) -> str:
    """Such as 'row 4' or 'rows 2 to 9, 12'."""
    distinct = np.unique(row_numbers)
    firsts = distinct[np.diff(distinct, prepend=-1) > 1]
    lasts = distinct[np.diff(distinct, append=distinct[-1] + 2) > 1]
    spans = [str(first) if first == last else f"{first} to {last}" for first, last in zip(firsts, lasts)]
    return f"{'row' if len(distinct) == 1 else 'rows'} {listed(spans)}"


def tell_of_rows_above(name: str, above: CellBlock, used: list[int]) -> None:
    """`above` holds the rows above the header."""
    like_data = []
    for row in np.flatnonzero(above.filled[:, used].all(axis=1)).tolist():
        texts = above.row(row)
        if len({texts[position] for position in used}) > 1:
            like_data.append(above.numbers[row])
    if like_data:
        notice(f"{name}: not read, being above the header: row {listed(like_data)}.")


def tell_of_notes(name: str, notes: CellBlock) -> None:
    shown = []
    for number, row in zip(notes.numbers, notes.between(0, _MOST_NOTES_SHOWN).rows()):
        first_text = next(text for text in row if text)
        shown.append(f"{number} ({quoted(first_text)})")
    rows = listed(shown)
    if len(notes) > len(shown):
        rows += f" and {len(notes) - len(shown):,} more"
    notice(f"{name}: passed over as holding no data: row {rows}.")


def check_lengths(grid: Grid, header: Header, body: CellBlock, last_used: int) -> None:
    """In a text file, a field too many or too few shifts the others into the wrong columns."""
    if grid.lengths is None:
        return
    header_rows = grid.cells.numbers[header.first : header.end]
    width = int(grid.lengths[header_rows].max())
    lengths = grid.lengths[body.numbers]
    too_short = lengths <= last_used
    too_long = body.filled[:, width:].any(axis=1)
    bad = too_short | too_long
    if bad.any():
        first = int(bad.argmax())
        length = int(lengths[first])
        row = grid.delimiter.join(body.row(first)[:length])
        raise InputError(
            f"row {body.numbers[first]} has {counted(length, 'cell')} where the header has {width}: {quoted(row)}. "
            f"Give every column a cell, and put quotes round one that holds {grid.delimiter!r}. "
            "A remark may start with #."
        )


def tell_of_ignored_columns(
    name: str, titles: list[str], used: list[int], filled: np.ndarray, has_confidence: bool
) -> None:
    unused = sorted(set(range(len(titles))) - set(used))
    not_empty = [k for k in unused if titles[k] or filled[:, k].any()]
    ignored = [k for k in not_empty if folded(titles[k]) not in interview_columns.NOTES]
    if not ignored:
        return
    shown = [quoted(titles[k]) if titles[k] else f"column {column_letter(k)}" for k in ignored]
    message = f"{name}: ignored {counted(len(shown), 'column')}: {listed(shown, 100)}."
    confidences = [titles[k] for k in ignored if CONFIDENCE_TITLE.search(titles[k])]
    if confidences and not has_confidence:
        message += f' To use how sure each row is, set confidence = "{confidences[0][:80]}" in [repository].'
    notice(message)


def tell_of_loose_titles(name: str, header: Header, wanted: Sequence[Component]) -> None:
    loose = [f"{quoted(header.titles[position])} as {wanted[k].name}" for k, position in header.loose.items()]
    if loose:
        notice(f"{name}: read the column {listed(loose)}.")


def tell_of_marked_rows(name: str, grid: Grid, numbers_read: np.ndarray) -> None:
    advice = "They count like any other. Delete them if they should not."
    for how, marked in (("hidden", grid.hidden_rows), ("struck out", grid.struck_rows)):
        rows = numbers_read[np.isin(numbers_read, marked)]
        if len(rows):
            notice(f"{name}: these rows are {how}: row {listed(rows)}. {advice}", serious=True)


def tell_of_summed_row(name: str, cells: CellBlock, membership_columns: list[int]) -> None:
    if not membership_columns or not 3 < len(cells) <= 10_000:
        return
    values = np.column_stack([numbers.read_numbers(cells.column(k)) for k in membership_columns])
    if looks_summed(values):
        last = cells.numbers[-1]
        notice(f"{name}: row {last} looks like the mean or the sum of the others, yet counts.", serious=True)
