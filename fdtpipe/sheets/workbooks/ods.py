"""OpenDocument spreadsheets, as LibreOffice saves them.

They are read here, since calamine tells of no merged, hidden or struck cell in them, and gives an error as empty.
"""

import io
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from fdtpipe import limits
from fdtpipe.errors import InputError
from fdtpipe.sheets.grid import MOST_COLUMNS
from fdtpipe.sheets.workbooks.page import UNCALCULATED, Marks, Page, as_text

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_SHEET = f"{_TABLE}table"
_ROW = f"{_TABLE}table-row"
_COLUMN = f"{_TABLE}table-column"
_PARAGRAPH = f"{_TEXT}p"
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}

Events = Iterator[tuple[str, Element]]


def pages(archive: ZipFile) -> Iterator[Page]:
    struck_styles = set[str | None]()
    hidden_styles = set[str | None]()
    parts = ["styles.xml", "content.xml"] if "styles.xml" in archive.namelist() else ["content.xml"]
    for part in parts:
        events = _events(archive.read(part))
        for event, element in events:
            if event == "start" and element.tag == _SHEET:
                title = element.get(f"{_TABLE}name", "")
                visible = element.get(f"{_TABLE}style-name") not in hidden_styles
                yield Page(title, visible, partial(_rows, events, element, struck_styles))
            elif event == "end" and element.tag == f"{_STYLE}style":
                _note_style(element, struck_styles, hidden_styles)
            elif event == "end" and element.tag == _ROW:  # Of a sheet that is not read.
                element.clear()


def _note_style(style: Element, struck_styles: set[str | None], hidden_styles: set[str | None]) -> None:
    """Add the style's name to those that strike text out, or hide a sheet, if it does so."""
    properties = {key: value for child in style for key, value in child.items()}
    lines = {properties.get(f"{_STYLE}text-line-through-{key}") for key in ("style", "type")} - {None}
    inherits_line = style.get(f"{_STYLE}parent-style-name") in struck_styles
    if "none" not in lines and (lines or inherits_line):
        struck_styles.add(style.attrib[f"{_STYLE}name"])
    if properties.get(f"{_TABLE}display") == "false":
        hidden_styles.add(style.attrib[f"{_STYLE}name"])


def _events(xml: bytes) -> Events:
    if b"<!ENTITY" in xml or b"\0" in xml:
        raise InputError("the workbook defines XML entities, or is not in UTF-8. Save it again.")
    return iterparse(io.BytesIO(xml), ("start", "end"))


def _rows(events: Events, sheet: Element, struck_styles: set[str | None], marks: Marks) -> Iterator[list[str]]:
    """Empty rows and cells are only spelled out before a filled one, as a sheet often ends with a million of them."""
    last = 0  # The number of the last row that was read.
    last_yielded = 0
    column_styles = list[str | None]()
    for event, element in events:
        if element is sheet:
            return
        if event == "end" and element.tag == _COLUMN:
            count = min(_count(element, "columns-repeated"), MOST_COLUMNS - len(column_styles))
            column_styles += [element.get(f"{_TABLE}default-cell-style-name")] * count
        elif event == "end" and element.tag == _ROW:
            first = last + 1
            last += _count(element, "rows-repeated")
            row, styles = _row(element, first, column_styles, marks)
            if row:
                limits.check(last, limits.ROWS, "rows")
                repeats = range(first, last + 1)
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    marks.hidden += repeats
                if styles & struck_styles:
                    marks.struck += repeats
                for _ in range(last_yielded + 1, first):
                    yield []
                for _ in repeats:
                    yield list(row)
                last_yielded = last
            element.clear()


def _row(
    element: Element, number: int, column_styles: list[str | None], marks: Marks
) -> tuple[list[str], set[str | None]]:
    """The text of each cell, and the styles of those that have any."""
    row = list[str]()
    styles = set[str | None]()
    start = 0
    for cell in element:
        stop = start + _count(cell, "columns-repeated")
        if text := _text(cell):
            limits.check(stop, MOST_COLUMNS, "columns")
            row += [""] * (start - len(row))
            row += [text] * (stop - start)
            column_style = column_styles[start] if start < len(column_styles) else None
            default = element.get(f"{_TABLE}default-cell-style-name") or column_style
            styles.add(cell.get(f"{_TABLE}style-name", default))
            styles.update(span.get(f"{_TEXT}style-name") for span in cell.iter(f"{_TEXT}span"))
            height = _count(cell, "rows-spanned")
            width = _count(cell, "columns-spanned")
            if height * width > 1:
                marks.merge(number, number + height - 1, start, start + width)
        start = stop
    return row, styles


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _text(cell: Element) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(_shown(each) for each in cell if each.tag == _PARAGRAPH)  # A comment's text lies deeper.
    if kind is None and not shown and f"{_TABLE}formula" in cell.attrib:
        return UNCALCULATED
    if kind in ("float", "percentage", "currency") and not shown.startswith(("#", "Err:", "TRUE", "FALSE")):
        return as_text(float(cell.attrib[f"{_OFFICE}value"]))
    if kind == "boolean":
        return cell.attrib[f"{_OFFICE}boolean-value"].title()
    return cell.get(f"{_OFFICE}date-value") or cell.get(f"{_OFFICE}string-value") or shown


def _shown(element: Element) -> str:
    inner = (_SPACES.get(each.tag, "") + _shown(each) + (each.tail or "") for each in element)
    return (element.text or "") + "".join(inner)
