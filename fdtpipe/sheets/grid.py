"""A file's cells as text, before any meaning is given to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fdtpipe import limits
from fdtpipe.quoting import CSV_APOSTROPHE
from fdtpipe.system import TEXT

HEADER_ROWS = 200  # The header must be among this many rows that are not empty.
MOST_COLUMNS = 100_000
_CHUNK_CELLS = 500_000  # How many cells wait as Python's strings before they are packed.


@dataclass(frozen=True)
class Grid:
    """Trimmed text, '' where empty. Rows carry the spreadsheet's numbers, and empty rows are left out."""

    cells: pd.DataFrame
    sheet: str = ""
    delimiter: str = ""  # Only a text file has one.
    lengths: pd.Series | None = None  # The fields in each row of a text file.
    # What a workbook shows its reader besides the text.
    hidden_rows: Sequence[int] = ()
    struck_rows: Sequence[int] = ()  # With a cell that is struck out, wholly or in part.
    unread_sheets: Sequence[str] = ()  # The workbook's sheets that are hidden, or were not chosen.

    @classmethod
    def of_columns(cls, columns: Sequence[pa.ChunkedArray], numbers: Sequence[int], **about: object) -> "Grid":
        cells = pd.DataFrame({k: _trimmed(column) for k, column in enumerate(columns)}, copy=False)
        cells.index = pd.Index(numbers, dtype=np.int64)
        filled = (cells != "").any(axis=1)
        return cls(cells if filled.all() else cells[filled], **about)  # type: ignore[arg-type]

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
                chunks.append(_packed(waiting))
                waiting = []
        if waiting:
            chunks.append(_packed(waiting))
        columns = [_column(chunks, position) for position in range(width)]
        fields = pd.Series(lengths, numbers, np.int64) if delimiter else None
        return cls.of_columns(columns, numbers, sheet=sheet, delimiter=delimiter, lengths=fields)

    def top(self) -> list[list[str]]:
        """The first rows, among which the header must be."""
        return self.cells.iloc[:HEADER_ROWS].to_numpy().tolist()


def check_size(rows: int, columns: int, cells: int) -> None:
    limits.check(rows, limits.ROWS, "rows")
    limits.check(columns, MOST_COLUMNS, "columns")
    limits.check(cells, limits.CELLS, "cells")


def column_letter(position: int) -> str:
    """A spreadsheet's name for a column: A, B, ..., Z, AA, ..."""
    rounds, letter = divmod(position, 26)
    prefix = column_letter(rounds - 1) if rounds > 0 else ""
    return prefix + chr(ord("A") + letter)


def _packed(rows: list[Sequence[str]]) -> list[pa.Array]:
    return [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]


def _column(chunks: list[list[pa.Array]], position: int) -> pa.ChunkedArray:
    """One column of all the chunks. It is empty in a chunk whose rows end before it."""
    pieces = [chunk[position] if position < len(chunk) else pa.repeat("", len(chunk[0])) for chunk in chunks]
    return pa.chunked_array(pieces)


def _trimmed(column: pa.ChunkedArray) -> pd.Series:
    """Arrow is called directly, since a wide sheet has many short columns and pandas takes long over each."""
    trimmed = pc.utf8_trim_whitespace(column.cast(pa.large_string()).fill_null(""))
    text = pd.Series(trimmed, dtype=TEXT)
    if pc.any(pc.starts_with(trimmed, "'")).as_py():
        text = text.str.replace(*CSV_APOSTROPHE, regex=True)
    return text
