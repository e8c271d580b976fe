"""Excel's workbooks from before 2007."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd

from fdtpipe.sheets.workbooks.page import Marks, Page, as_text


def pages(data: bytes) -> Iterator[Page]:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    for sheet in book.sheets():
        yield Page(sheet.name, not sheet.visibility, partial(_rows, book, sheet))


def _rows(book: Any, sheet: Any, marks: Marks) -> Iterator[list[str]]:
    for top, below, start, stop in sheet.merged_cells:
        marks.merge(top + 1, below, start, stop)
    marks.hidden += [k + 1 for k, row in sheet.rowinfo_map.items() if row.hidden]
    for k, cells in enumerate(sheet.get_rows()):
        row = [_text(cell, book.datemode) for cell in cells]
        filled = [position for position, text in enumerate(row) if text]
        fonts = [book.xf_list[cells[position].xf_index].font_index for position in filled]
        fonts += [font for position in filled for _, font in sheet.rich_text_runlist_map.get((k, position), ())]
        if any(book.font_list[font].struck_out for font in fonts):
            marks.struck.append(k + 1)
        yield row


def _text(cell: Any, date_mode: int) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#an error"))
    if cell.ctype == xlrd.XL_CELL_DATE:
        return as_text(xlrd.xldate_as_datetime(cell.value, date_mode))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return as_text(bool(cell.value))
    return as_text(cell.value)
