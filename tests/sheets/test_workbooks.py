"""Workbooks and Parquet files give what their user sees. The files in workbooks/ were saved by LibreOffice 7.4."""

import io
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from fdtpipe import InputError, TooLargeError
from fdtpipe.notices import collecting
from fdtpipe.sheets.workbooks import read_sheets
from fdtpipe.system import System
from tests.support.damage import damaged
from tests.support.paths import ROOT
from tests.support.sheet_files import read, workbook

SYSTEM = System.of({"pump": ["poor", "fair", "good"], "valve": ["failed", "working"]}, ["none", "partial", "full"])
SYSTEM = replace(SYSTEM, name="outcome")
SAVED = {kind: (ROOT / "tests" / "workbooks" / f"marks.{kind}").read_bytes() for kind in ("xlsx", "ods", "xls")}
SHEET = "xl/worksheets/sheet2.xml"  # Of `workbook`.
PLAIN = workbook([["pump", "valve", "outcome"], ["good", "working", 2], ["poor", "failed", "=0+1"]])


def part(data, name):
    return zipfile.ZipFile(io.BytesIO(data)).read(name)


def with_part(data, name, content):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for each in old.namelist():
            new.writestr(each, content if each == name else old.read(each))
    return file.getvalue()


def changed(data, name, old, new):
    content, count = re.subn(old, new, part(data, name), count=1)
    assert count
    return with_part(data, name, content)


@pytest.mark.parametrize("kind", SAVED)
def test_each_format_gives_the_same_rows_and_names_what_is_marked(tmp_path, kind):
    repository, notices = read(tmp_path, SAVED[kind], SYSTEM, decimal=",")
    assert repository.origin["row"].tolist() == [3, 4, 6, 7, 8, 9, 10]
    assert repository.rows.states.tolist() == [[2, 1], [1, 1], [0, 1], [2, 0], [0, 0], [0, 0], [0, 0]]
    assert repository.rows.weights.tolist() == [1.125, 2, 1, 0.5, 1, 1, 1]
    assert "are hidden: row 6." in notices and "struck out: row 7, 10." in notices
    assert "being hidden: the sheet 'Old'" in notices
    notes = read_sheets(SAVED[kind], None)[0].cells.column(5).str.lower().tolist()
    assert notes[2:] == ["true", "#div/0!", "a  b", "x", "x", "was full"] and notes[1].startswith("2024-03-01")
    assert len(read(tmp_path, SAVED[kind], SYSTEM, sheet="old")[0].rows) == 1
    with pytest.raises(InputError, match=r"no sheet 'New'\. The workbook has Rows, Old"):
        read(tmp_path, SAVED[kind], SYSTEM, sheet="New")


def test_a_struck_word_in_the_sheets_own_text_is_named(tmp_path):
    text = CellRichText(TextBlock(InlineFont(strike=True), "x"), "y")
    rows = [["pump", "valve", "outcome", "note"], [2, 1, 2, "x"], [0, 0, 0, text], [1, 1, 1]]
    assert "struck out: row 3." in read(tmp_path, workbook(rows), SYSTEM)[1]


def test_a_formula_counts_only_once_it_was_calculated(tmp_path):
    zero, one = (changed(PLAIN, SHEET, rb"<v ?/>|<v></v>", b"<v>%d</v>" % value) for value in (0, 1))
    for data in (PLAIN, zero):
        with pytest.raises(InputError, match=r"row 3, column C .*never calculated"):
            read(tmp_path, data, SYSTEM)
    assert "asks to be recalculated" in read(tmp_path, one, SYSTEM)[1]
    repository, notices = read(tmp_path, changed(zero, "xl/workbook.xml", rb'fullCalcOnLoad="1"', b""), SYSTEM)
    assert repository.rows.targets.argmax(axis=1).tolist() == [2, 0] and "calculated" not in notices


def test_a_lone_cell_far_away_costs_nothing():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1000000"] = "near", "far"
    book.save(file)
    cells = read_sheets(file.getvalue(), None)[0].cells.to_frame()
    assert (cells.index.tolist(), cells.iloc[0, 0], cells.iloc[1, -1]) == ([1, 1_000_000], "near", "far")


def test_false_sizes_are_harmless():
    data = changed(SAVED["xlsx"], "xl/sharedStrings.xml", rb'uniqueCount="\d+"', b'uniqueCount="999999999999"')
    data = changed(data, "xl/worksheets/sheet2.xml", rb'dimension ref="A1:C2"', b'dimension ref="A1:XFD1048576"')
    for name in ("xl/sharedStrings.xml", "xl/styles.xml"):  # So that the quick reader gets it.
        data = with_part(data, name, re.sub(rb"<strike[^>]*>", b"", part(data, name)))
    assert read_sheets(data, "Old")[0].cells.rows()[1] == ["poor", "failed", "full"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (rb'table:visibility="collapse"', b'table:number-rows-repeated="2000000000"'),
        (rb"<table:table-cell office:", b'<table:table-cell table:number-columns-repeated="2000000000" office:'),
        (rb'number-columns-spanned="1"', b'number-columns-spanned="2000000000"'),
    ],
)
def test_repeats_in_an_ods_file_meet_the_limits(old, new):
    with pytest.raises(TooLargeError):
        read_sheets(changed(SAVED["ods"], "content.xml", old, new), None)


def test_entities_in_an_ods_file_are_refused():
    with pytest.raises(InputError, match="entities"):
        read_sheets(changed(SAVED["ods"], "content.xml", rb"\?>", b'?><!DOCTYPE a [<!ENTITY b "c">]>'), None)


VALUES = (
    st.none()
    | st.booleans()
    | st.integers(-(10**9), 10**9)
    | st.floats(-1e9, 1e9)
    | st.text("ab <&é1.", max_size=4)
    | st.sampled_from([date(2024, 3, 1), datetime(2024, 3, 1, 12, 30), 1.125])
)


@settings(max_examples=60)
@given(st.lists(st.lists(VALUES, max_size=4), min_size=1, max_size=4), st.integers(1, 30))
def test_the_quick_reader_and_the_careful_one_agree(rows, column):
    """An error cell, far below, makes the careful one read the sheet."""
    quick, careful = (
        read_sheets(workbook([*rows, [], [last]], at=(2, column)), "Rows")[0].cells.to_frame()[:-1]
        for last in ("x", "#N/A")
    )
    assert quick.equals(careful)


def test_stored_numbers_ignore_the_decimal_mark(tmp_path):
    shares = {f"a:{k}": pa.array([Decimal(k), Decimal(1 - k)], pa.decimal128(38, 9)) for k in (0, 1)}
    for weights in (pa.array([1.125, 2.0]), pa.array([Decimal("1.125"), Decimal(2)])):
        pq.write_table(pa.table({**shares, "phi": [1, 0], "weight": weights}), file := io.BytesIO())
        for decimal in (",", ".", None):
            rows = read(tmp_path, file.getvalue(), System.of({"a": 2}, 2), decimal=decimal)[0].rows
            assert (rows.states.tolist(), rows.weights.tolist()) == ([[1], [0]], [1.125, 2])


def test_na_is_unknown_and_any_other_error_is_refused(tmp_path):
    header = ["pump", "valve", "outcome"]
    repository, notices = read(tmp_path, workbook([header, ["#N/A", 1, 2]]), SYSTEM)
    assert repository.rows.states.tolist() == [[-1, 1]] and "1 unknown state in row 2" in notices
    with pytest.raises(InputError, match="'#REF!' is not a state"):
        read(tmp_path, workbook([header, ["#REF!", 1, 2]]), SYSTEM)


INNER = [(SAVED["ods"], "content.xml"), (SAVED["xlsx"], "xl/worksheets/sheet1.xml"), (workbook([["a", 1.5]]), SHEET)]


@settings(max_examples=200)
@given(
    st.one_of(
        damaged([SAVED["xls"]]),
        *(damaged([part(*inner)]).map(lambda content, inner=inner: with_part(*inner, content)) for inner in INNER),
    )
)
def test_a_damaged_workbook_gives_cells_or_an_input_error(data):
    with suppress(InputError), collecting():
        assert all(isinstance(text, str) for grid in read_sheets(data, None) for row in grid.top() for text in row)
