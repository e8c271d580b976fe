"""A blank workbook for experts, which the reader takes back."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from fdtpipe import limits
from fdtpipe.quoting import printable
from fdtpipe.sheets.chance_cells import example_cell
from fdtpipe.sheets.grid import column_letter
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.workbooks.page import LISTS
from fdtpipe.system import Component

_ROWS = 10_000  # How far down the drop-down lists go.
_EXCEL_COLUMNS = 16_384
_LONGEST_PROMPT = 255  # Excel refuses a workbook with a longer one.


def blank_workbook(tables: Sequence[tuple[str, Sequence[Component]]], measured: Collection[str]) -> Any:
    """A sheet for each (title, columns). Each column has its states as a drop-down list, from a hidden sheet."""
    book = Workbook()
    listed_at = dict[Component, str]()
    lists = book.active
    lists.title = LISTS
    titles = set[str]()
    for title, columns in tables:
        page = book.create_sheet(free_title(title, titles), -1)
        page.freeze_panes = "A2"
        for position, column in enumerate(columns):
            limits.check(len(listed_at) + 2, _EXCEL_COLUMNS, "columns for a workbook")
            if column not in listed_at:
                listed_at[column] = write_list(lists, column_letter(len(listed_at)), column.states)
            letter = column_letter(position)
            heading = f"{column.label} ({column.name})" if column.label else column.name
            _heading(page, letter, heading, max(map(len, column.states)))
            choices = DataValidation("list", listed_at[column], allow_blank=True)
            choices.showErrorMessage = column.name not in measured and not column.chance
            choices.error = "Choose from the list."
            if column.chance and column is columns[-1]:
                ask_for_chances(choices, column)
            choices.add(f"{letter}2:{letter}{_ROWS}")
            page.add_data_validation(choices)
        names = {folded(name) for column in columns for name in (column.name, column.label)}
        if "expert" not in names:
            _heading(page, column_letter(len(columns)), "expert", 16)
    book.active = 0
    lists.sheet_state = "hidden"
    return book


def ask_for_chances(choices: Any, outcome: Component) -> None:
    """Let the cells of a drop-down list take any text, and tell how to write a chance when one is selected."""
    choices.showErrorMessage = False
    choices.showInputMessage = True
    choices.promptTitle = "How often?"
    prompt = f"Type the chances, as in “{example_cell(outcome.states)}”. A state alone means always."
    choices.prompt = printable(prompt)[:_LONGEST_PROMPT]


def free_title(wanted: str, taken: set[str]) -> str:
    """A sheet's title, as near to the wanted one as Excel allows. It is added to those taken."""
    allowed = re.sub(r"[\\/?*\[\]:\x00-\x1f]", " ", printable(wanted))
    plain = allowed[:31].strip(" '") or "Rows"
    title = plain
    number = 2
    while title.lower() in (*taken, LISTS, "history"):  # Excel keeps the last for itself.
        title = f"{plain[:25]} {number}"
        number += 1
    taken.add(title.lower())
    return title


def write_list(lists: Any, letter: str, states: Sequence[str]) -> str:
    """Write the states down a column of the hidden sheet. Returns the reference to those cells."""
    for row, state in enumerate(states, 1):
        write_text(lists[f"{letter}{row}"], state)
    return f"'{LISTS}'!${letter}$1:${letter}${len(states)}"


def _heading(page: Any, letter: str, title: str, widest: int) -> None:
    cell = write_text(page[f"{letter}1"], title)
    cell.font = Font(bold=True)
    cell.fill = PatternFill("solid", fgColor="E8EEF4")
    page.column_dimensions[letter].width = min(max(len(title), widest) + 4, 60)
    page.column_dimensions[letter].number_format = "@"  # Or Excel turns a state such as 1-2 into a date.


def write_text(cell: Any, text: str) -> Any:
    cell.value = printable(text)
    cell.data_type = "s"  # Never a formula.
    cell.number_format = "@"
    cell.quotePrefix = text.startswith(("=", "+", "-", "@"))
    return cell
