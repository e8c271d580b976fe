"""Reads the sheets of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.text import folded

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def read_sheets(data: bytes, sheet: str | int | None) -> list[Grid]:
    """The chosen sheet, by name or by number from 1, or else every visible one."""

    @cache
    def book(values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.check(unpacked, limits.UNPACKED_BYTES, "bytes in the unpacked workbook", "Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it would not keep.
            return [Grid.of_rows(_rows(book, title), title) for title in _titles(book(True), sheet)]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail in zip, in XML or anywhere in openpyxl.
        raise InputError(f"this is not a sound .xlsx workbook ({error}). Save it again as .xlsx.") from None


def _titles(book: Any, sheet: str | int | None) -> list[str]:
    titles = [page.title for page in book.worksheets]
    if sheet is None:
        return [page.title for page in book.worksheets if page.sheet_state == "visible"]
    chosen = [title for k, title in enumerate(titles, 1) if sheet == k or folded(str(sheet)) == folded(title)]
    if not chosen:
        raise InputError(f"there is no sheet {quoted(sheet)}. The workbook has {listed(titles)}.")
    return chosen[:1]


def _rows(book: Any, title: str) -> Iterator[list[str]]:
    """Each row's text. Every cell of a merged range holds the range's value, as the user sees it."""
    page = book(True)[title]
    with page._get_source() as source:  # The streaming reader tells neither merges nor formulas.
        xml = source.read()
    merges: dict[int, list[tuple[int, int, int]]] = {}
    for reference in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        merges.setdefault(top, []).append((left - 1, right, bottom))
    written = _cells(book(False)[title]) if _FORMULA.search(xml) else None
    del xml
    spread: list[tuple[int, int, int, str]] = []
    for number, cells in enumerate(_cells(page), 1):
        row = [_text(cell) for cell in cells]
        for k, cell in enumerate(next(written) if written else ()):
            if cell.data_type == "f" and not row[k] and cells[k].data_type not in ("s", "str"):
                row[k] = "#a formula that was never calculated"
        spread = [merge for merge in spread if merge[2] >= number]
        spread += [(*merge, row[merge[0]]) for merge in merges.get(number, []) if merge[0] < len(row)]
        for left, right, _, text in spread:
            row += [""] * (right - len(row))
            row[left:right] = [text] * (right - left)
        while row and not row[-1]:
            row.pop()
        yield row


def _cells(page: Any) -> Iterator[Any]:
    page.reset_dimensions()  # Some programs store a wrong size, and rows past it would be lost.
    return page.iter_rows(min_row=1, min_col=1)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value)):
        return f"{value!r}0"  # A true number must not look like one with a thousands mark.
    return "" if value is None else str(value)
