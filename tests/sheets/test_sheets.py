"""Files as people save them give the same rows as the clean file, or a message that names the place."""

import numpy as np
import pytest
from pytest import approx

from fdtpipe import InputError
from fdtpipe.repository.reading import read_repository
from fdtpipe.sheets.table import Reading
from fdtpipe.system import System
from tests.support.commands import refusal
from tests.support.inputs import example
from tests.support.sheet_files import CLEAN, HEADER, MEMBERSHIPS, ROWS, SYSTEM, VARIANTS, read, text, workbook


@pytest.mark.parametrize("name", VARIANTS)
def test_the_same_rows(tmp_path, name):
    rows = read(tmp_path, VARIANTS[name])[0].rows
    assert rows.memberships.tolist() == MEMBERSHIPS
    assert (rows.targets.argmax(axis=1).tolist(), rows.weights.tolist()) == ([0, 1, 1, 0], [1, 2.5, 1, 3])


@pytest.mark.parametrize(
    ("word", "encoding"), [("отказ", "cp1251"), ("βλάβη", "cp1253"), ("故障", "cp932"), ("défaut", "cp1252")]
)
def test_code_pages_are_recognised_by_the_configs_words(tmp_path, word, encoding):
    repository, notices = read(tmp_path, f"a,phi\nok,1\n{word},0\n".encode(encoding), System.of({"a": [word, "ok"]}, 2))
    assert (repository.rows.states.ravel().tolist(), notices) == ([1, 0], "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            CLEAN.replace("good", "god", 1),
            r"rows, row 3, column D \(phi\): 'god' is not a state of phi. Did you mean 'good'",
        ),
        ("Title\n\n" + CLEAN.replace("0.25", "a quarter"), r"row 5, column A \(x1:0\): 'a quarter' is not a number"),
        (workbook([HEADER, [0.6, 0.4, "x", "zlé", 1]], at=(7, 3)), r"sheet 'Rows', row 8, column E \(péče\): 'x'"),
        (CLEAN.replace("0.6,0.4", "60,40"), "2 cells.*\n.*'60' is not a membership.*% sign"),
        (CLEAN.replace("0.6,0.4", "n/a,1"), "'n/a' stands beside numbers"),
        (CLEAN.encode() + "0,1,NA,zlé,1".encode("cp1252"), "line 6 is not UTF-8 text like the rest"),
        ("x1,péče,phi,phi\n0,NA,0,1\n1,NA,1,1\n", "phi is given more than once"),
        (CLEAN.replace("0.6,0.4", "0,6,0,4"), "row 2 has 7 cells where the header has 5"),
        (CLEAN + "0,1,NA\n", "row 6 has 3 cells"),
        (CLEAN.replace("2.5", '"1,250"'), "row 3, column E .*'1,250' could have a decimal mark or a thousands mark"),
        (text([HEADER, *ROWS], ";").replace(".", ",").replace("2,5", "1.250"), "'1.250' could have"),
        (CLEAN.replace("2.5", "-1"), "'-1' is not a weight"),
        (CLEAN.replace("2.5", ""), "an empty cell is not a weight"),
        (CLEAN.replace("x1:1", "x1:2"), "column B .*x1 has no state '2'"),
        (CLEAN.replace("x1:1", "x1:off"), "column A .* and column B .* are the same state"),
        (CLEAN.replace("x1:1", "other"), "there is no column x1:on"),
        (CLEAN.replace("weight", "phi"), "phi is given more than once"),
        (CLEAN.replace("phi", "fi"), "header in row 1 has no column for phi.*'fi'"),
        (CLEAN.replace("zlé,1", 'zlé,"1'), "row 2: a quote"),
        (workbook([HEADER, ["=1-B2", 0.4, "NA", "zlé", 1]]), "row 2, column A .*formula that was never calculated"),
        (workbook([HEADER, ["#DIV/0!", 0.4, "NA", "zlé", 1]]), "'#DIV/0!' is not a number"),
        (workbook([HEADER, *ROWS])[:900], "not a sound .xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        ("a,b\n1,2\n", "no row names the columns x1, péče, phi"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else None,
)
def test_messages(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_options_settle_what_is_ambiguous(tmp_path):
    assert read(tmp_path, CLEAN.replace("2.5", '"1,250"'), decimal=".")[0].rows.weights[1] == 1250
    assert read(tmp_path, CLEAN.replace("2.5", '"1,250"'), decimal=",")[0].rows.weights[1] == 1.25
    two = workbook([HEADER, *ROWS], others=[("Draft", [HEADER, ROWS[0]])])
    assert [len(read(tmp_path, two, sheet=sheet)[0].rows) for sheet in ("draft", "Rows", 2)] == [1, 4, 1]


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (VARIANTS["row numbers and comments"], "ignored 2 columns: 'No', 'x1 note'"),
        (VARIANTS["remarks"], "holding no data: row 7"),
        (CLEAN + "0,1,NA,,1\n", "left out for want of an outcome: row 6"),
        (CLEAN + ",,?,good,1\n", "2 unknown states in row 6"),
        (CLEAN, "the column 'weight' counts rows, 7.5 in all"),
        ("x1,péče,phi\non,NA,good\n", ""),
        ("", "the file is empty"),
        (text([ROWS[0], HEADER, *ROWS]), "above the header: row 1"),
    ],
)
def test_nothing_is_dropped_in_silence(tmp_path, content, notice):
    notices = read(tmp_path, content)[1]
    assert notice in notices if notice else not notices


def test_a_name_wins_over_a_number_and_a_mix_is_refused(tmp_path):
    system = System.of({"doors": ["2", "4", "more"]}, 2)
    assert read(tmp_path, "doors,phi\n2,0\n4,1\n", system)[0].rows.states.ravel().tolist() == [0, 1]
    with pytest.raises(InputError, match="'1' is not a state of doors, and cannot be a position"):
        read(tmp_path, "doors,phi\n2,0\n4,1\n1,1\n", system)
    assert read(tmp_path, "doors:0,doors:1,doors:2,phi\n0,0,1,1\n", system)[0].rows.states.tolist() == [[2]]


def test_unknown_cells_are_uniform_and_blank_memberships_are_zero(tmp_path):
    rows = read(tmp_path, text([HEADER, ["", "", "", "good", 1], ["", 1, "NA", "good", 1]]))[0].rows
    assert np.hstack([rows.group(0), rows.group(1)]).tolist() == [
        [0.5, 0.5, 0.25, 0.25, 0.25, 0.25],
        [0, 1, 0, 1, 0, 0],
    ]


def test_sums(tmp_path):
    system, header = System.of({"a": 3}, 2), "a:0,a:1,a:2,phi\n"
    assert read(tmp_path, header + "0.33,0.33,0.33,1\n", system)[0].rows.memberships == approx(1 / 3)
    for policy, expected in (("normalize", [0.25, 0.75, 0]), ("keep", [0.1, 0.3, 0])):
        repository, notices = read(tmp_path, header + "0.1,0.3,0,1\n", system, policy)
        assert repository.rows.memberships[0] == approx(expected)
        assert "row 2 (a, sum 0.4)" in notices
    with pytest.raises(InputError, match="Zeros cannot be scaled"):
        read(tmp_path, header + "0,0,0,1\n", system, "normalize")


def test_the_table_as_printed_has_four_bad_groups(here):
    message = refusal("run", example("laparoscopy_as_printed", here, ('on_bad_sum = "normalize"', "")))
    assert message.splitlines()[1:5] == [
        "  row 6, x3: 0.1 + 0.2 + 0 = 0.3",
        "  row 9, x4: 0 + 0.6 + 0.6 = 1.2",
        "  row 11, phi: 0 + 0.1 + 0 = 0.1",
        "  row 14, x2: 0.2 + 0.9 = 1.1",
    ]
    assert '"normalize"' in message and '"keep"' in message


def test_files_of_both_forms_are_read_together(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN, "utf-8")
    (tmp_path / "b.csv").write_text("expert,x1,péče,phi\nAnna,on,2,good\n anna ,off,2,zlé\nBo,off,NA,zlé\n", "utf-8")
    repository = read_repository([(tmp_path / name, Reading(weight="weight")) for name in ("a.csv", "b.csv")], SYSTEM)
    assert repository.rows.memberships[:5].tolist() == [*MEMBERSHIPS, [0, 1, 0, 0, 1, 0]]
    assert repository.places([3, 4]) == ["a.csv row 5", "b.csv row 2"]
    assert repository.sources().tolist() == [2, 3, 4, 5, 0, 0, 1]
