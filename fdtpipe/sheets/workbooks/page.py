"""One sheet of a workbook of any format, and its cells as the user sees them."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any, NamedTuple

from fdtpipe import limits
from fdtpipe.sheets.grid import MOST_COLUMNS, Grid
from fdtpipe.sheets.numbers import LOOKS_GROUPED

LISTS = "fdtpipe lists"  # The template's own hidden sheet.
UNCALCULATED = "#a formula that was never calculated"


class _Merge(NamedTuple):
    """A merged range, without its first row. The columns are a slice."""

    start: int
    stop: int
    last_row: int


@dataclass
class Marks:
    """What a sheet shows besides its text. A reader may note a row's marks as late as when it yields the row."""

    hidden: list[int] = field(default_factory=list)
    struck: list[int] = field(default_factory=list)
    merges: dict[int, list[_Merge]] = field(default_factory=dict)  # By their first row.

    def merge(self, first_row: int, last_row: int, start: int, stop: int) -> None:
        """Rows count from 1, and the columns are a slice."""
        limits.check(stop, MOST_COLUMNS, "columns")
        self.merges.setdefault(first_row, []).append(_Merge(start, stop, last_row))


@dataclass(frozen=True)
class Page:
    title: str
    visible: bool
    rows: Callable[[Marks], Iterable[list[str]]]  # From row 1. To be called before the next page is fetched.

    def grid(self) -> Grid:
        marks = Marks()
        grid = Grid.of_rows(_merged(self.rows(marks), marks), self.title)
        return replace(grid, hidden_rows=marks.hidden, struck_rows=marks.struck)


def _merged(rows: Iterable[list[str]], marks: Marks) -> Iterator[list[str]]:
    """Every cell of a merged range holds the range's value."""
    open_merges: list[tuple[_Merge, str]] = []
    for number, row in enumerate(rows, 1):
        open_merges = [(merge, text) for merge, text in open_merges if merge.last_row >= number]
        open_merges += [(merge, row[merge.start]) for merge in marks.merges.get(number, []) if merge.start < len(row)]
        for merge, text in open_merges:
            row += [""] * (merge.stop - len(row))
            row[merge.start : merge.stop] = [text] * (merge.stop - merge.start)
        while row and not row[-1]:
            row.pop()
        yield row


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        if text[-4:-3] == "." and re.fullmatch(LOOKS_GROUPED, text):  # The first test only saves time.
            return f"{text}0"
        return text
    if type(value) is date:
        return str(datetime(value.year, value.month, value.day))
    return "" if value is None else str(value)
