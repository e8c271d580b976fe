"""Reads the sheets of a workbook: .xlsx, .ods or .xls."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import replace

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.workbooks.page import LISTS, Page

ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_sheets(data: bytes, sheet: str | int | None) -> list[Grid]:
    """The chosen sheet, by name or by number from 1, or else every visible one."""
    grids = list[Grid]()
    unread = list[str]()
    try:
        for number, page in enumerate(_pages(data), 1):
            if sheet is None:
                is_wanted = page.visible
            else:
                is_wanted = not grids and (sheet == number or folded(str(sheet)) == folded(page.title))
            if is_wanted:
                grids.append(page.grid())
            elif page.title != LISTS:
                unread.append(page.title)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail in zip, in XML or anywhere in its reader.
        kind = ".xlsx or .ods workbook" if data.startswith(ZIP) else "old .xls workbook, or it has a password"
        raise InputError(f"this is not a sound {kind} ({error}). Save it again as a plain .xlsx.") from None
    if not grids:
        lacking = "visible sheet" if sheet is None else f"sheet {quoted(sheet)}"
        raise InputError(f"there is no {lacking}. The workbook has {listed(unread) or 'none'}.")
    return [replace(grid, unread_sheets=unread) for grid in grids]


def _pages(data: bytes) -> Iterator[Page]:
    if data.startswith(OLD_EXCEL):
        from fdtpipe.sheets.workbooks import xls

        return xls.pages(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.check(unpacked, limits.UNPACKED_BYTES, "bytes in the unpacked workbook", "Save it as CSV.")
    if "content.xml" in archive.namelist():
        from fdtpipe.sheets.workbooks import ods

        return ods.pages(archive)
    from fdtpipe.sheets.workbooks import xlsx

    return xlsx.pages(data, archive)
