"""A workbook of questions in words, which the reader takes back.

The expert sees three columns: the question, the answer and a remark. The header that the reader goes by is a hidden
row, and the situations' states are in hidden columns.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Protection, Side
from openpyxl.worksheet.datavalidation import DataValidation

from fdtpipe.sheets.grid import column_letter
from fdtpipe.sheets.interview_columns import REMARK, STATUS
from fdtpipe.sheets.template import ask_for_chances, free_title, write_list, write_text
from fdtpipe.sheets.workbooks.page import LISTS
from fdtpipe.system import Component

_CAPTIONS_ROW = 2
_HEADER_ROW = 3
_WORDS_WIDTH = 80  # In characters.
_OPEN_WIDTH = 28
_LINE_HEIGHT = 15  # In points.
_MOST_LINES = 27  # Excel's tallest row.


class Form(NamedTuple):
    """The questions about one table, which get one sheet."""

    title: str
    outcome: Component
    introduction: str
    questions: list[str]
    hidden: dict[str, list[str]]  # The columns for the reader alone, by title.
    name_column: str | None  # The title of a column in which experts write their names, if they are to.


def questionnaire(forms: Sequence[Form]) -> Any:
    book = Workbook()
    lists = book.active
    lists.title = LISTS
    titles = set[str]()
    for number, form in enumerate(forms):
        page = book.create_sheet(free_title(form.title, titles), -1)
        _write_form(page, form)
        states = write_list(lists, column_letter(number), form.outcome.states)
        page.add_data_validation(_drop_down(form, states))
        _protect(page)
    book.active = 0
    lists.sheet_state = "hidden"
    return book


def _write_form(page: Any, form: Form) -> None:
    _write_words(page, 1, form.introduction)
    captions = {
        STATUS: "Question",
        form.outcome.name: "Your answer",
        REMARK: "Your remark",
    }  # STATUS may hold any text.
    if form.name_column:
        captions[form.name_column] = "Your name"
    for position, title in enumerate([*captions, *form.hidden]):
        write_text(page.cell(_HEADER_ROW, position + 1), title)
        column = page.column_dimensions[column_letter(position)]
        column.width = _OPEN_WIDTH if position else _WORDS_WIDTH
        column.hidden = title in form.hidden
    page.row_dimensions[_HEADER_ROW].hidden = True
    for position, caption in enumerate(captions.values(), 1):
        cell = write_text(page.cell(_CAPTIONS_ROW, position), caption)
        cell.font = Font("Calibri", 11, bold=True)
        cell.fill = PatternFill("solid", fgColor="E8EEF4")

    for number, question in enumerate(form.questions):
        row = _HEADER_ROW + 1 + number
        _write_words(page, row, question)
        for position in range(2, len(captions) + 1):
            _open_up(page.cell(row, position))
        for position, cells in enumerate(form.hidden.values(), len(captions) + 1):
            write_text(page.cell(row, position), cells[number])


def _write_words(page: Any, row: int, text: str) -> None:
    """In a row that is tall enough, since not every program fits rows to their text."""
    if _count_lines(text) > _MOST_LINES:
        text = text.replace("\n", ";")
    cell = write_text(page.cell(row, 1), text)
    cell.number_format = "General"  # An older Excel shows a long cell in the text format as ####.
    cell.alignment = Alignment(wrap_text=True, vertical="center")
    cell.border = Border(bottom=Side("thin", color="B9C3CD"))
    page.row_dimensions[row].height = _LINE_HEIGHT * min(_count_lines(text) + 1, _MOST_LINES)


def _count_lines(text: str) -> int:
    return sum(max(1, math.ceil(len(line) / (0.9 * _WORDS_WIDTH))) for line in text.split("\n"))


def _open_up(cell: Any) -> None:
    """Make it a cell for the expert to fill."""
    side = Side("thin", color="B9C3CD")
    cell.border = Border(left=side, right=side, bottom=side)
    cell.fill = PatternFill("solid", fgColor="FFFBE8")
    cell.alignment = Alignment(wrap_text=True, vertical="center")
    cell.number_format = "@"  # Or Excel turns a state such as 1-2 into a date.
    cell.protection = Protection(locked=False)


def _drop_down(form: Form, states: str) -> Any:
    """Other text only brings a warning, so that a belief can be split."""
    choices = DataValidation("list", states, allow_blank=True, showErrorMessage=True, errorStyle="warning")
    choices.error = "That is not in the list. Keep it only if it splits your belief."
    if form.outcome.chance:
        ask_for_chances(choices, form.outcome)
    choices.add(f"B{_HEADER_ROW + 1}:B{_HEADER_ROW + len(form.questions)}")
    return choices


def _protect(page: Any) -> None:
    """To sort or move the visible cells would part the answers from their situations. There is no password."""
    page.protection.sheet = True
    page.protection.formatRows = False
    page.protection.formatColumns = False
