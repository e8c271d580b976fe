"""A file's cells as text, before any meaning is given to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fdtpipe import limits
from fdtpipe.quoting import CSV_APOSTROPHE
from fdtpipe.sheets.cell_block import ARROW_TEXT, EMPTY, CellBlock, packed, split_columns

HEADER_ROWS = 200  # The header must be among this many rows that are not empty.
MOST_COLUMNS = 100_000
_CHUNK_CELLS = 500_000  # How many cells wait as Python's strings before they are packed.


@dataclass(frozen=True)
class Grid:
    """Trimmed text, '' where empty. Rows carry the spreadsheet's numbers, and empty rows are left out."""

    cells: CellBlock
    sheet: str = ""
    delimiter: str = ""  # Only a text file has one.
    lengths: np.ndarray | None = None  # The fields in each row of a text file, by the row's number.
    # What a workbook shows its reader besides the text.
    hidden_rows: Sequence[int] = ()
    struck_rows: Sequence[int] = ()  # With a cell that is struck out, wholly or in part.
    unread_sheets: Sequence[str] = ()  # The workbook's sheets that are hidden, or were not chosen.

    @classmethod
    def of_columns(cls, columns: Sequence[pa.ChunkedArray]) -> "Grid":
        """The rows are numbered from 1."""
        height = len(columns[0]) if columns else 0
        trimmed = [_trimmed(column.cast(ARROW_TEXT).fill_null("")) for column in columns]
        return cls(_without_empty_rows(trimmed, np.arange(1, height + 1)))

    @classmethod
    def of_rows(cls, rows: Iterable[Sequence[str]], sheet: str = "", delimiter: str = "") -> "Grid":
        """Rows are packed into columns chunk by chunk, since Python's strings are ten times the size."""
        chunks: list[list[pa.Array]] = []
        waiting: list[Sequence[str]] = []
        numbers = []
        lengths = []
        width = 0
        for number, row in enumerate(rows, 1):
            if any(row):
                waiting.append(row)
                numbers.append(number)
                lengths.append(len(row))
                width = max(width, len(row))
            if number > limits.ROWS or width > MOST_COLUMNS or len(numbers) * width > limits.CELLS:
                check_size(number, width, len(numbers) * width)
            if len(waiting) * width > _CHUNK_CELLS:
                chunks.append(_trimmed_columns(waiting))
                waiting = []
        if waiting:
            chunks.append(_trimmed_columns(waiting))
        columns = [_column(chunks, position) for position in range(width)]
        fields = np.zeros(numbers[-1] + 1 if numbers else 0, np.int32)
        fields[numbers] = lengths
        return cls(_without_empty_rows(columns, numbers), sheet, delimiter, fields if delimiter else None)

    def top(self) -> list[list[str]]:
        """The first rows, among which the header must be."""
        return self.cells.between(0, HEADER_ROWS).rows()


def check_size(rows: int, columns: int, cells: int) -> None:
    limits.check(rows, limits.ROWS, "rows")
    limits.check(columns, MOST_COLUMNS, "columns")
    limits.check(cells, limits.CELLS, "cells")


def column_letter(position: int) -> str:
    """A spreadsheet's name for a column: A, B, ..., Z, AA, ..."""
    rounds, letter = divmod(position, 26)
    prefix = column_letter(rounds - 1) if rounds > 0 else ""
    return prefix + chr(ord("A") + letter)


def _trimmed_columns(rows: list[Sequence[str]]) -> list[pa.Array]:
    return split_columns(_trimmed(packed(rows)), len(rows))


def _column(chunks: list[list[pa.Array]], position: int) -> pa.ChunkedArray:
    """One column of all the chunks. It is empty in a chunk whose rows end before it."""
    pieces = [chunk[position] if position < len(chunk) else pa.repeat(EMPTY, len(chunk[0])) for chunk in chunks]
    return pa.chunked_array(pieces, ARROW_TEXT)


def _trimmed(cells: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    trimmed = pc.utf8_trim_whitespace(cells)
    if pc.any(pc.starts_with(trimmed, "'")).as_py():
        return pc.replace_substring_regex(trimmed, *CSV_APOSTROPHE)
    return trimmed


def _without_empty_rows(columns: Sequence[pa.ChunkedArray], numbers: Sequence[int] | np.ndarray) -> CellBlock:
    cells = CellBlock.of_columns(columns, numbers)
    return cells.only(cells.fills_any(range(cells.width)))
