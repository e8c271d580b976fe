"""results.xlsx as bytes, which are the same for the same results on the same day."""

import io
from datetime import date, datetime, time
from math import isinf, isnan
from numbers import Real
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.writer.excel import ExcelWriter

from fdtpipe.report.day import report_day
from fdtpipe.report.results import Results
from fdtpipe.report.workbook_tables import MOST_ROWS, Table, tables_of
from fdtpipe.sheets.grid import column_letter
from fdtpipe.sheets.template import write_text

_WIDEST = 90  # In characters. Longer text is wrapped.
_NUMBER_WIDTH = 12
_BOLD = Font("Calibri", 11, bold=True)
_HEADER_FILL = PatternFill("solid", fgColor="E8EEF4")
_WRAPPED = Alignment(wrap_text=True, vertical="top")


def results_workbook(results: Results) -> bytes:
    day = report_day()
    book = Workbook()
    book.remove(book.active)
    for title, table in tables_of(results, day).items():
        _write_table(book.create_sheet(title), table)
    book.properties.creator = "fdtpipe"
    book.properties.created = datetime.combine(day, time())
    book.properties.modified = book.properties.created
    return _saved(book)


def _write_table(page: Any, table: Table) -> None:
    page.freeze_panes = "A2"
    for position, (title, values) in enumerate(table, 1):
        shown = values[:MOST_ROWS]
        heading = write_text(page.cell(1, position), title)
        heading.font = _BOLD
        heading.fill = _HEADER_FILL
        for row, value in enumerate(shown, 2):
            _write_value(page.cell(row, position), value)
        widest = max([_NUMBER_WIDTH, len(title), *(len(value) for value in shown if isinstance(value, str))])
        page.column_dimensions[column_letter(position - 1)].width = min(widest + 2, _WIDEST)
    _, first_column = table[0]
    if len(first_column) > MOST_ROWS:
        write_text(page.cell(MOST_ROWS + 2, 1), "The CSV files have the other rows.")


def _write_value(cell: Any, value: Any) -> None:
    if isinstance(value, str):
        write_text(cell, value)
        if len(value) > _WIDEST:
            cell.number_format = "General"  # An older Excel shows a long cell in the text format as ####.
            cell.alignment = _WRAPPED
    elif isinstance(value, date):
        cell.value = value
        cell.alignment = Alignment(horizontal="left")
    elif isinstance(value, Real) and isinf(value):
        write_text(cell, str(value))  # A workbook has no such number.
    elif isinstance(value, Real) and not isnan(value):
        cell.value = value


def _saved(book: Any) -> bytes:
    """`Workbook.save` would stamp the time on the workbook, and on each file in its archive."""
    stamped = io.BytesIO()
    ExcelWriter(book, ZipFile(stamped, "w")).save()
    timeless = io.BytesIO()
    with ZipFile(stamped) as source, ZipFile(timeless, "w") as target:
        for name in source.namelist():
            target.writestr(ZipInfo(name), source.read(name), ZIP_DEFLATED)
    return timeless.getvalue()
