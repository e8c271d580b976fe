"""Tells a file's format from its content, and reads delimited text and Parquet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fdtpipe import limits
from fdtpipe.errors import InputError
from fdtpipe.sheets.grid import HEADER_ROWS, Grid, check_size
from fdtpipe.sheets.numbers import LOOKS_GROUPED
from fdtpipe.sheets.text import decode, folded, read_bytes
from fdtpipe.sheets.workbooks import OLD_EXCEL, ZIP, read_sheets

_DELIMITERS = "\t;,|"


def read_grids(
    path: Path,
    sheet: str | int | None = None,
    encoding: str | None = None,
    headers: Sequence[str] = (),
    words: Sequence[str] = (),
) -> list[Grid]:
    """The file's cells: one grid, or one per sheet. Expected `headers` and `words` settle how text is read."""
    data = read_bytes(path)
    if data.startswith((ZIP, OLD_EXCEL)):
        return read_sheets(data, sheet)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or path.suffix.lower() == ".parquet"):
        return [_parquet(data)]
    text = decode(data, path, encoding, [*headers, *words])
    return [_delimited(text, headers)]


def _parquet(data: bytes) -> Grid:
    try:
        about = pq.read_metadata(pa.BufferReader(data))
        check_size(about.num_rows, about.num_columns, about.num_rows * about.num_columns)
        unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        limits.check(unpacked, limits.UNPACKED_BYTES, "bytes once unpacked")
        leaves = list(range(about.num_columns))  # Read as dictionaries, so that text is sized before it is spread.
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=leaves).read()
        limits.check(sum(map(_text_bytes, table.columns)), 4 * limits.UNPACKED_BYTES, "bytes once unpacked")
        columns = [pa.chunked_array([[name], *_as_text(column)]) for name, column in zip(table.column_names, table)]
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"the Parquet file is damaged: {error}") from None
    return Grid.of_columns(columns)


def _text_bytes(column: pa.ChunkedArray) -> int:
    """At most what a dictionary column takes when each cell holds its own copy of its text."""
    if not pa.types.is_dictionary(column.type):
        return 0
    total = 0
    for chunk in column.chunks:
        lengths = pc.binary_length(chunk.dictionary).take(chunk.indices)
        total += pc.sum(lengths).as_py() or 0
    return total


def _as_text(column: pa.ChunkedArray) -> list[pa.Array]:
    try:
        if pa.types.is_decimal(column.type) and column.type.scale:  # Or a 0 would be 0E-9.
            column = column.cast(pa.string()).cast(pa.float64())
        text = column.cast(pa.string())
        if pa.types.is_floating(column.type):
            text = pc.replace_substring_regex(text, f"^({LOOKS_GROUPED})$", r"\10")
        return text.chunks
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # Lists and the like matter only if they are used.
        return [pa.repeat(f"<{column.type}>", len(column))]


def _delimited(text: str, headers: Sequence[str]) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[ \t,;]*(\r\n?|\n)', text):  # Excel hides this line, and does not count it.
        text = text[declared.end() :]
        delimiter = declared[1]
    else:
        delimiter = _likeliest_delimiter(text[: 2**20], tuple(map(folded, headers)))
    return Grid.of_rows(_records(text, delimiter), delimiter=delimiter)


def _likeliest_delimiter(text: str, names: tuple[str, ...]) -> str:
    absent = [each for each in _DELIMITERS if each not in text]
    candidates = [each for each in _DELIMITERS if each not in absent[1:]]  # Those that are absent all fit alike.
    return max(candidates, key=lambda candidate: _evidence(text, candidate, names))


def _evidence(text: str, delimiter: str, names: tuple[str, ...]) -> tuple[int, int]:
    """How well a delimiter fits: the most expected headers in one row, then the most rows of one length."""
    rows: list[list[str]] = []
    with suppress(InputError):
        rows.extend(islice(filter(any, _records(text, delimiter)), HEADER_ROWS))
    headers = {cell for cell in set().union(*rows) if folded(cell).startswith(names)}
    headers_by_row = [sum(map(headers.__contains__, row)) for row in rows]
    rows_by_length = Counter(len(row) for row in rows if len(row) > 1)
    return max(headers_by_row, default=0), max(rows_by_length.values(), default=0)


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline=None)
    number = 0
    line = 0
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        for number, row in enumerate(reader, 1):
            if reader.line_num > line + 1:  # The row spans several lines.
                _check_closed(row, delimiter, number)
            line = reader.line_num
            yield row
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise InputError(f"row {number + 1} cannot be read: {error}. Is a quote left open?") from None


def _check_closed(row: list[str], delimiter: str, number: int) -> None:
    """A quote that is left open takes the following rows into its cell, where they would be lost."""
    as_in_a_row = max(len(row) - 2, 1)
    for cell in row:
        later_lines = cell.split("\n")[1:]
        if any(line.count(delimiter) >= as_in_a_row for line in later_lines):
            raise InputError(
                f'row {number}: a quote (") is left open, so that the next rows fall into its cell. '
                "Close it or remove it."
            )
