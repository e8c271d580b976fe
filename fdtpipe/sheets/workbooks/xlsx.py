"""Excel's workbooks.

Calamine reads a plain sheet many times faster than openpyxl. But it gives an error cell as empty, tells of no formula
or font, and fills the whole rectangle that the cells span. So openpyxl reads the other sheets.
"""

import io
import re
import warnings
from collections.abc import Iterator
from functools import cache, cached_property, partial
from typing import Any
from zipfile import ZipFile

import openpyxl
from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils import column_index_from_string, range_boundaries
from python_calamine import CalamineWorkbook

from fdtpipe.notices import notice
from fdtpipe.sheets.workbooks.page import UNCALCULATED, Marks, Page, as_text

_TAG = rb"<(?:\w+:)?"
_TRUE = rb"=[\"'](?:1|true)[\"']"
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN_ROW = re.compile(_TAG + rb"row(?=[^<>]*\s(?:hidden" + _TRUE + rb"|ht=[\"']0[\"']))[^<>]*\sr=[\"'](\d+)")
_ROW = re.compile(_TAG + rb"row\b[^<>]*?\sr=[\"'](\d+)(?:[^<]|<(?!/?(?:\w+:)?row\b))*+")
_STRIKE = re.compile(rb"strike\s*(?:/>|></|val" + _TRUE + rb")")
_FORMULA = re.compile(_TAG + rb"f[\s>/]")
_CALCULATED = re.compile(rb"(?:f>|" + _TAG + rb"f\s[^<>]*/>)\s*" + _TAG + rb"v>(?!0?<)")
_STALE = re.compile(rb"fullCalcOnLoad" + _TRUE)
_ERROR = re.compile(rb"t=[\"']e[\"']")
_UNPLACED_CELL = re.compile(_TAG + rb'c(?! r="[A-Z]{1,3}[0-9]{1,7}")[\s/>]')
_MOST_FILLED = 16_000_000  # The cells of the largest rectangle that calamine may fill.


def pages(data: bytes, archive: ZipFile) -> Iterator[Page]:
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles that it would not keep.
        book = _Book(data, archive)
        for sheet in book.opened(values=True).worksheets:
            yield Page(sheet.title, sheet.sheet_state == "visible", partial(book.rows, sheet))


class _Book:
    def __init__(self, data: bytes, archive: ZipFile):
        self.data = data
        self.opened = cache(self._open)
        parts = [archive.read(name) for name in archive.namelist() if re.fullmatch(r"[^/]+/[^/]+\.xml", name)]
        self.has_strikes = any(_STRIKE.search(part) for part in parts)
        self.is_stale = any(_STALE.search(part) for part in parts)  # It asks to be recalculated when opened.

    def _open(self, values: bool) -> Any:
        options = {"read_only": True, "keep_links": False, "rich_text": self.has_strikes}
        return openpyxl.load_workbook(io.BytesIO(self.data), data_only=values, **options)

    @cached_property
    def calamine(self) -> CalamineWorkbook:
        return CalamineWorkbook.from_filelike(io.BytesIO(self.data))

    def rows(self, sheet: Any, marks: Marks) -> Iterator[list[str]]:
        with sheet._get_source() as source:  # Neither reader tells of all this.
            xml = source.read()
        _note_marks(xml, marks)
        has_formulas = bool(_FORMULA.search(xml))
        is_plain = not (has_formulas or self.has_strikes or _ERROR.search(xml))
        if is_plain and _is_compact(xml):
            try:
                values = self.calamine.get_sheet_by_name(sheet.title).to_python(skip_empty_area=False)
                return (list(map(as_text, row)) for row in values)
            except BaseException as error:  # Its panics are no Exception. openpyxl is more lenient, or says why not.
                if isinstance(error, KeyboardInterrupt):
                    raise
        zeros_stand_in = self.is_stale and not _CALCULATED.search(xml)  # As a program writes formulas.
        if has_formulas and self.is_stale and not zeros_stand_in:
            notice(
                f"The sheet {sheet.title!r} asks to be recalculated, so its formulas may show old values. "
                "Open it in a spreadsheet program, and save it.",
                serious=True,
            )
        written = _cells(self.opened(values=False)[sheet.title]) if has_formulas else None
        struck = marks.struck if self.has_strikes else None
        return _careful_rows(_cells(sheet), written, zeros_stand_in, struck)


def _note_marks(xml: bytes, marks: Marks) -> None:
    for reference in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        marks.merge(top, bottom, left - 1, right)
    marks.hidden += map(int, _HIDDEN_ROW.findall(xml))
    if _STRIKE.search(xml):  # In text that stands in the sheet itself, and not among the shared strings.
        for row in _ROW.finditer(xml):
            if _STRIKE.search(row.group()):
                marks.struck.append(int(row[1]))


def _is_compact(xml: bytes) -> bool:
    """Whether the rectangle round the cells is surely small enough to fill."""
    # To save time, only the columns past Z and the rows from 100,000 on are looked for.
    far_columns = set(re.findall(rb'c r="([A-Z]{2,3})', xml))
    far_rows = re.findall(rb'c r="[A-Z]+([0-9]{6,7})', xml)
    width = max((column_index_from_string(letters.decode()) for letters in far_columns), default=26)
    height = max(map(int, far_rows), default=10**5)
    return not _UNPLACED_CELL.search(xml) and width * height <= _MOST_FILLED


def _careful_rows(
    rows: Iterator[Any], written: Iterator[Any] | None, zeros_stand_in: bool, struck: list[int] | None
) -> Iterator[list[str]]:
    """The rows as openpyxl reads them. `written` has the same cells with their formulas."""
    for number, cells in enumerate(rows, 1):
        row = [as_text(cell.value) for cell in cells]
        as_written = next(written) if written else ()
        for k, cell in enumerate(as_written):
            no_value = not row[k] and cells[k].data_type not in ("s", "str")
            if cell.data_type == "f" and (no_value or (zeros_stand_in and row[k] in ("0", "False"))):
                row[k] = UNCALCULATED
        if struck is not None and any(_is_struck(cell) for cell, text in zip(cells, row) if text):
            struck.append(number)
        yield row


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some programs store a wrong size, and rows past it would be lost.
    return sheet.iter_rows(min_row=1, min_col=1)


def _is_struck(cell: Any) -> bool:
    runs = cell.value if isinstance(cell.value, CellRichText) else ()
    fonts = [getattr(each, "font", None) for each in (cell, *runs)]
    return any(getattr(font, "strike", False) for font in fonts)
