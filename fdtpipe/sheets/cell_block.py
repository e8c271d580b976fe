"""A block of cells of text, held by the column.

It calls Arrow directly. A data frame takes longer over each column than a short sheet takes to read.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fdtpipe.system import TEXT

ARROW_TEXT = pa.large_string()
EMPTY = pa.scalar("", ARROW_TEXT)


@dataclass(frozen=True, eq=False)
class CellBlock:
    """An empty cell is ''. A row is given by its place in the block, and a column by its position."""

    columns: Sequence[pa.ChunkedArray]
    numbers: np.ndarray  # Each row's number in the spreadsheet.
    filled: np.ndarray  # [row, position]: whether the cell holds anything.

    @classmethod
    def of_columns(cls, columns: Sequence[pa.ChunkedArray], numbers: Sequence[int] | np.ndarray) -> "CellBlock":
        filled = pc.not_equal(_end_to_end(columns), EMPTY).to_numpy()
        return cls(columns, np.array(numbers, np.int64), filled.reshape(len(columns), len(numbers)).T)

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], numbers: Sequence[int]) -> "CellBlock":
        pieces = split_columns(packed(rows), len(rows))
        return cls.of_columns([pa.chunked_array([piece]) for piece in pieces], numbers)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "CellBlock":
        return cls.of_columns([_as_arrow(frame[title]) for title in frame], frame.index.to_numpy())

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def width(self) -> int:
        return len(self.columns)

    def column(self, position: int) -> pd.Series:
        return pd.Series(self.columns[position], self.numbers, TEXT)

    def distinct(self, position: int) -> tuple[np.ndarray, list[str]]:
        """A code for each row, and the text of each code. The texts are in the order in which they first occur."""
        if not len(self):  # PyArrow 16 cannot encode a column with no rows.
            return np.zeros(0, np.int32), []
        encoded = self.columns[position].dictionary_encode().combine_chunks()
        return encoded.indices.to_numpy(), encoded.dictionary.to_numpy(zero_copy_only=False).tolist()

    def holds(self, position: int, text: str) -> np.ndarray:
        """Which rows have just this text in the column."""
        return pc.equal(self.columns[position], pa.scalar(text, ARROW_TEXT)).to_numpy()

    def fills_any(self, positions: Sequence[int]) -> np.ndarray:
        """Which rows have anything in these columns."""
        return np.asarray(self.filled[:, list(positions)].any(axis=1))

    def row(self, row: int) -> list[str]:
        texts = [""] * self.width
        for position in np.flatnonzero(self.filled[row]).tolist():
            texts[position] = self.columns[position][row].as_py()
        return texts

    def rows(self) -> list[list[str]]:
        return _end_to_end(self.columns).to_numpy().reshape(self.width, len(self)).T.tolist()

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({position: self.column(position) for position in range(self.width)}, copy=False)

    def between(self, start: int, stop: int | None = None) -> "CellBlock":
        """The rows from `start` to just before `stop`, or to the end."""
        numbers = self.numbers[start:stop]
        if len(numbers) == len(self):
            return self
        columns = [column.slice(min(start, len(self)), len(numbers)) for column in self.columns]
        return CellBlock(columns, numbers, self.filled[start:stop])

    def only(self, chosen: np.ndarray) -> "CellBlock":
        """The rows of a mask."""
        if chosen.all():
            return self
        mask = pa.array(chosen)
        return CellBlock([column.filter(mask) for column in self.columns], self.numbers[chosen], self.filled[chosen])

    def followed_by(self, lower: "CellBlock") -> "CellBlock":
        columns = [_end_to_end(pair) for pair in zip(self.columns, lower.columns, strict=True)]
        return CellBlock(columns, np.append(self.numbers, lower.numbers), np.vstack([self.filled, lower.filled]))

    def with_column(self, position: int, texts: pd.Series) -> "CellBlock":
        columns = list(self.columns)
        columns[position] = _as_arrow(texts)
        filled = self.filled.copy(order="F")
        filled[:, position] = (texts != "").to_numpy()
        return CellBlock(columns, self.numbers, filled)


def packed(rows: Sequence[Sequence[str]]) -> pa.Array:
    """The rows' cells in one array, column after column. A short row ends in empty cells."""
    return pa.array(list(chain.from_iterable(zip_longest(*rows, fillvalue=""))), ARROW_TEXT)


def split_columns(cells: pa.Array, height: int) -> list[pa.Array]:
    """The columns of cells that were `packed`."""
    return [cells.slice(start, height) for start in range(0, len(cells), height)]


def _as_arrow(texts: pd.Series) -> pa.ChunkedArray:
    return pa.table({"texts": texts}).column(0).cast(ARROW_TEXT)


def _end_to_end(columns: Sequence[pa.ChunkedArray]) -> pa.ChunkedArray:
    return pa.chunked_array([chunk for column in columns for chunk in column.chunks], ARROW_TEXT)
