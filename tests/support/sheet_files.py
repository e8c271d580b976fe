"""One small sheet in the many forms in which people save it, and a way to read it."""

import io
import unicodedata

import openpyxl
import pandas as pd

from fdtpipe.notices import collecting
from fdtpipe.repository.reading import read_repository
from fdtpipe.sheets.table import Reading
from fdtpipe.system import System

SYSTEM = System.of({"x1": ["off", "on"], "péče": ["None", "NA", "2", "skvělá"]}, ["zlé", "good"])
HEADER = ["x1:0", "x1:1", "péče", "phi", "weight"]
ROWS = [[0.6, 0.4, "None", "zlé", 1], [0.25, 0.75, "skvělá", "good", 2.5], [0, 1, "NA", "good", 1], [1, 0, 2, "zlé", 3]]
MEMBERSHIPS = [[0.6, 0.4, 1, 0, 0, 0], [0.25, 0.75, 0, 0, 0, 1], [0, 1, 0, 1, 0, 0], [1, 0, 0, 0, 1, 0]]


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


CLEAN = text([HEADER, *ROWS])
TWO_ROWS = [["x1", None, "péče", "phi", "weight"], ["off", "on", None, None, None], *ROWS]


def workbook(rows, at=(1, 1), merges=(), others=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, content in [*others, ("Rows", rows)]:
        page = book.create_sheet(title)
        for r, c in ((r, c) for r, row in enumerate(content) for c in range(len(row))):
            page.cell(at[0] + r, at[1] + c, content[r][c])
    for cells in merges:
        page.merge_cells(cells)
    book.save(file)
    return file.getvalue()


def read(tmp_path, content, system=SYSTEM, on_bad_sum="error", **reading):
    """The repository and its notices."""
    (tmp_path / "rows").write_bytes(content if isinstance(content, bytes) else content.encode())
    with collecting() as notices:
        return read_repository([(tmp_path / "rows", Reading(**reading))], system, on_bad_sum), " ".join(notices)


VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1250")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": text([HEADER, *ROWS], "\t"),
    "semicolons and decimal commas": text([HEADER, *ROWS], ";").replace(".", ","),
    "sep line": "sep=;\n" + text([HEADER, *ROWS], ";"),
    "quoted decimal commas": CLEAN.replace("0.6,0.4", '"0,6", "0,4"'),
    "percentages": CLEAN.replace("0.6,0.4", "60%,40 %"),
    "title, empty rows and columns": "Survey of x1, phi and more\n\n"
    + text([["", *HEADER, ""], [""] * 7, *(["", *r, ""] for r in ROWS)]),
    "row numbers and comments": text(
        [["No", *HEADER, "x1 note"], *([k, *r, '"a, b;\nc"'] for k, r in enumerate(ROWS))]
    ),
    "remarks": "# x1 was hard to judge\n" + CLEAN + "# the end\n",
    "other order": text([row[::-1] for row in [HEADER, *ROWS]]),
    "case and spaces": text([HEADER, *ROWS], " ,\u00a0").upper(),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    **{f"x1{mark}0": CLEAN.replace("x1:", f"x1{mark}") for mark in ("_", ".", "=", " : ")},
    "states by name": CLEAN.replace("x1:0,x1:1", "x1:off,X1:On"),
    "levels by number": CLEAN.replace("zlé", "0").replace("good", "1.0"),
    "two-row header": text(TWO_ROWS).replace("None,péče", ",péče").replace("None,None,None", ",,"),
    "xlsx": workbook([HEADER, *ROWS]),
    "xlsx away from A1": workbook(
        [["Survey"], [], HEADER, *ROWS], at=(3, 4), merges=["D3:H3"], others=[("Notes", [["x1"]])]
    ),
    "xlsx merged header": workbook(TWO_ROWS, merges=["A1:B1", "C1:C2", "D1:D2", "E1:E2"]),
    "xlsx merged data": workbook([HEADER, *ROWS[:2], [0, 1, "NA", None, 1], ROWS[3]], merges=["D3:D4"]),
    "parquet": pd.DataFrame(ROWS, columns=HEADER)
    .astype({"péče": str, "phi": "category"})
    .assign(tags=[[1]] * 4)
    .to_parquet(),
}
