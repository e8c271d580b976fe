"""results.xlsx as bytes, which are the same for the same results on the same day.

The XML is written here. To load openpyxl and save with it takes longer than all the rest of a small run, and it stamps
the time on the workbook.
"""

import io
import re
from collections.abc import Mapping
from datetime import date
from html import escape
from math import isinf, isnan
from numbers import Real
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from fdtpipe.quoting import printable
from fdtpipe.report.workbook_tables import MOST_ROWS, Table
from fdtpipe.sheets.grid import column_letter

_WIDEST = 90  # In characters. Longer text is wrapped.
_NARROWEST = 12
_LONGEST_TEXT = 32_767  # Excel refuses a longer cell.
_DAY_ZERO = date(1899, 12, 30)

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"

# The styles of cells, by their places in cellXfs. With quotePrefix, text stays text even when it is edited.
_TEXT = 1
_HEADING = 2
_WRAPPED = 3
_DATE = 4
_STYLES = f"""<styleSheet xmlns="{_MAIN}">
<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="3"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>
<fill><patternFill patternType="solid"><fgColor rgb="FFE8EEF4"/></patternFill></fill></fills>
<borders count="1"><border/></borders>
<cellStyleXfs count="1"><xf/></cellStyleXfs>
<cellXfs count="5"><xf xfId="0"/>
<xf xfId="0" quotePrefix="1"/>
<xf xfId="0" quotePrefix="1" fontId="1" fillId="2" applyFont="1" applyFill="1"/>
<xf xfId="0" quotePrefix="1" applyAlignment="1"><alignment wrapText="1"/></xf>
<xf xfId="0" numFmtId="164" applyNumberFormat="1" applyAlignment="1"><alignment horizontal="left"/></xf></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""


def workbook_of(tables: Mapping[str, Table]) -> bytes:
    """A sheet for each table. The titles must be ones that Excel allows."""
    paths = [f"worksheets/sheet{number}.xml" for number in range(1, len(tables) + 1)]
    parts = {
        "[Content_Types].xml": _content_types(paths),
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": _list_of_sheets(list(tables)),
        "xl/_rels/workbook.xml.rels": _relationships(dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}),
        "xl/styles.xml": _STYLES,
    }
    for path, table in zip(paths, tables.values()):
        parts[f"xl/{path}"] = _sheet(table)
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name, xml in parts.items():
            timeless = ZipInfo(name)
            archive.writestr(timeless, f'<?xml version="1.0" encoding="UTF-8"?>\n{xml}', ZIP_DEFLATED)
    return content.getvalue()


def _content_types(sheet_paths: list[str]) -> str:
    kinds = {"workbook.xml": "sheet.main", "styles.xml": "styles"} | dict.fromkeys(sheet_paths, "worksheet")
    parts = [f'<Override PartName="/xl/{path}" ContentType="{_TYPES}.{kind}+xml"/>' for path, kind in kinds.items()]
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{"".join(parts)}</Types>'
    )


def _relationships(kinds: Mapping[str, str]) -> str:
    links = [
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    ]
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(links)}</Relationships>'


def _list_of_sheets(titles: list[str]) -> str:
    sheets = [f'<sheet name="{escape(title)}" sheetId="{k}" r:id="rId{k}"/>' for k, title in enumerate(titles, 1)]
    return (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{''.join(sheets)}</sheets></workbook>"
    )


def _sheet(table: Table) -> str:
    rows = dict[int, list[str]]()
    widths = []
    for position, (title, values) in enumerate(table):
        letter = column_letter(position)
        shown = list(values[:MOST_ROWS])
        if position == 0 and len(values) > MOST_ROWS:
            shown.append("and more")
        rows.setdefault(1, []).append(_text_cell(f"{letter}1", title, _HEADING))
        for row, value in enumerate(shown, 2):
            rows.setdefault(row, []).append(_cell(f"{letter}{row}", value))
        widest = max(_NARROWEST, len(title), *(len(value) for value in shown if isinstance(value, str)))
        width = min(widest, _WIDEST) + 2
        widths.append(f'<col min="{position + 1}" max="{position + 1}" width="{width}" customWidth="1"/>')
    data = "".join(f'<row r="{row}">{"".join(cells)}</row>' for row, cells in rows.items())
    frozen_heading = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    return (
        f'<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">{frozen_heading}</sheetView>'
        f"</sheetViews><cols>{''.join(widths)}</cols><sheetData>{data}</sheetData></worksheet>"
    )


def _cell(place: str, value: Any) -> str:
    if isinstance(value, str):
        return _text_cell(place, value, _WRAPPED if len(value) > _WIDEST else _TEXT)
    if isinstance(value, date):
        return f'<c r="{place}" s="{_DATE}"><v>{(value - _DAY_ZERO).days}</v></c>'
    if not isinstance(value, Real) or isnan(value):
        return ""
    if isinf(value):
        return _text_cell(place, str(value), _TEXT)  # A workbook has no such number.
    return f'<c r="{place}"><v>{value}</v></c>'


def _text_cell(place: str, text: str, style: int) -> str:
    """A string, and so never a formula or a number."""
    plain = escape(printable(text[:_LONGEST_TEXT]))
    plain = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", plain)  # Or Excel reads _x0041_ as A.
    return f'<c r="{place}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{plain}</t></is></c>'
