"""A blank workbook for experts, which the reader takes back."""

import re
from collections.abc import Collection
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from fdtpipe import limits
from fdtpipe.quoting import printable
from fdtpipe.sheets.grid import column_letter
from fdtpipe.sheets.text import folded
from fdtpipe.system import System

_ROWS = 10_000
_LISTS = "fdtpipe lists"


def blank_workbook(system: System, measured: Collection[str], sheet: str | int | None) -> Any:
    """One column per component, each with its states as a drop-down list. The lists are on a hidden sheet."""
    limits.check(len(system.components) + 2, 16_384, "columns for a workbook")
    book = Workbook()
    page, lists = book.active, book.create_sheet(_LISTS)
    page.title = sheet if isinstance(sheet, str) and re.fullmatch(r"[^\\/?*\[\]:]{1,31}", sheet) else "Rows"
    page.freeze_panes, lists.sheet_state = "A2", "hidden"
    columns = [*system.components, system.outcome]
    for position, column in enumerate(columns):
        letter, title = (column_letter(position), f"{column.label} ({column.name})" if column.label else column.name)
        _heading(page, letter, title, max(map(len, column.states)))
        for row, state in enumerate(column.states, 1):
            _write(lists[f"{letter}{row}"], state)
        choices = DataValidation("list", f"'{_LISTS}'!${letter}$1:${letter}${len(column.states)}", allow_blank=True)
        choices.showErrorMessage, choices.error = column.name not in measured, "Choose from the list."
        choices.add(f"{letter}2:{letter}{_ROWS}")
        page.add_data_validation(choices)
    if "expert" not in {folded(name) for column in columns for name in (column.name, column.label)}:
        _heading(page, column_letter(len(columns)), "expert", 16)
    return book


def _heading(page: Any, letter: str, title: str, widest: int) -> None:
    cell = _write(page[f"{letter}1"], title)
    cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E8EEF4")
    page.column_dimensions[letter].width = min(max(len(title), widest) + 4, 60)
    page.column_dimensions[letter].number_format = "@"  # Or Excel turns a state such as 1-2 into a date.


def _write(cell: Any, text: str) -> Any:
    cell.value = printable(text)
    cell.data_type, cell.number_format = "s", "@"  # Never a formula.
    cell.quotePrefix = text.startswith(("=", "+", "-", "@"))
    return cell
