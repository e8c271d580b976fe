"""Chances as experts write them, in rows and in complete tables."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from fdtpipe import InputError
from fdtpipe.notices import collecting
from fdtpipe.pipeline.project import Project
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.sheets.chance_cells import ChanceReader, chances_text
from fdtpipe.sheets.table import Reading
from fdtpipe.structure.chance_file import read_chances
from fdtpipe.system import Component, System
from tests.support.commands import fdtpipe
from tests.support.inputs import NASTY, rows_for, write_config
from tests.support.sheet_files import read

TWO = ["harm", "fine"]
THREE = ["severe", "minor", "fine"]


def system_of(levels, chance=True):
    return replace(System.of({"pump": ["off", "on"]}, levels), chance=chance)


def chances(tmp_path, text, levels=TWO, chance=True, **reading):
    content = f'pump,phi\noff,"{text}"\n'
    return read(tmp_path, content, system_of(levels, chance), **reading)[0].rows.targets[0].tolist()


def in_columns(tmp_path, cells, chance=True):
    content = f"pump,phi:severe,phi:minor,phi:fine\noff,{cells}\n"
    return read(tmp_path, content, system_of(THREE, chance))[0].rows.targets[0].tolist()


HARM = {
    0.02: "harm 2%|2 % harm|Harm: 0,02|harm (1 in 50)|1 in 50 harm|harm 1:50|harm 1/50|fine 98%|0 2%|harm 20 per 1000",
    1e-6: "harm 0.0001%|harm 1e-6|harm 1 in 1,000,000|harm 1 in 1.000.000; fine 100%|harm about one in a million",
    1e-4: "harm 1 in 10 000|harm 1 in 10\u202f000|harm 1 in 10'000|harm 1 in 10.000|1 in ten thousand harm",
    0.4: "harm 1 in 2,5|harm 1 in 2.5|harm 2 out of 5, otherwise fine|harm 1,000 in 2,500",
    0.015: "1,5% harm|harm 1,5%,fine 98,5%|harm 1,500%",
    0: "harm never|harm 0%|fine|fine always",
}


@pytest.mark.parametrize("harm", HARM)
def test_the_one_state_that_is_not_named_takes_the_rest(tmp_path, harm):
    for text in HARM[harm].split("|"):
        assert chances(tmp_path, text) == approx([harm, 1 - harm], rel=1e-12, abs=0), text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("severe 1 in 10,000, minor 2%", [0.0001, 0.02, 0.9799]),
        ("severe 1 in 50; minor", [0.02, 0.98, 0]),
        ("severe 1 in 50 else minor", [0.02, 0.98, 0]),
        ("fine; severe 1/50 / minor 1/4", [0.02, 0.25, 0.73]),
        ("severe 0.1%; minor 0.5%; fine 99%", [0.001, 0.005, 0.994]),
        ("severe 1 in a million; fine 100%", [1e-6, 0, 0.999999]),
        ("rare", [0.001, 0, 0.999]),
        ("awful 1%; OK", [0.01, 0, 0.99]),
    ],
)
def test_several_chances(tmp_path, text, expected):
    words = {"rare": "severe 1 in 1000; fine", "awful": "severe", "ok": "fine"}
    assert chances(tmp_path, text, THREE, words=words) == approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("severe 1 in 50", "rest of the time: minor, fine.*; else fine"),
        ("fine 99%", "rest of the time"),
        ("severe 2%; minor; fine", "Only one state can take the rest"),
        ("severe 2%; severe 3%", "names 'severe' twice"),
        ("severe 60%; minor 1 in 2", "add up to 110%"),
        ("severe 1%; minor 100%; else fine", "add up to 101%"),
        ("severe 1%; minor 2%; fine 90%", "add up to 93%"),
        ("severe 1 in 3,333; fine", "decimal mark or a thousands mark"),
        ("severe 1 in 1,500 million; fine", "decimal mark or a thousands mark"),
        ("severe 1:3; fine", "odds or a chance"),
        ("severe 50 in 1; fine", "more than always"),
        ("severe 1 in 0; fine", "divides by zero"),
        *((text, "is doubt, and phi needs chances") for text in ["probably fine", "minor or fine", "any"]),
        *(
            (text, "with their chances, as in")
            for text in [
                "2%",
                "severe 2; fine",
                "severe 50 to 1; fine",
                "severe 1-2%; fine",
                "severe <1%; fine",
                "minor 1 in 10, 000",
                "minor 1 in 10,2% severe",
                "severe 1 in 1,00,000; fine",
            ]
        ),
    ],
)
def test_what_has_no_one_meaning_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"row 2, .*{message}"):
        chances(tmp_path, text, THREE, words={"probably": 0.7})


def test_names_may_look_like_chances(tmp_path):
    assert chances(tmp_path, "1 in 5 1 in 50", ["1 in 5", "none"]) == [0.02, 0.98]
    assert chances(tmp_path, "lost, or late 2%", ["lost, or late", "in time"]) == [0.02, 0.98]
    with pytest.raises(InputError, match="two ways"):
        chances(tmp_path, "grade 1 100 in 2000", ["grade", "grade 1"])


NAMES = [*NASTY, "a, b", "a or b", "in", "1", "0", "100", "2%", "grade 1", "grade", "never", "Harm", "harm"]


@settings(max_examples=100)
@given(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True), st.data())
def test_what_is_written_reads_back_exactly(states, data):
    small = st.builds(Fraction, st.integers(0, 3), st.sampled_from([10, 11, 50, 1250, 3333, 10**4, 10**9]))
    others = [data.draw(small) for _ in states[1:]]
    expected = tuple(data.draw(st.permutations([1 - sum(others), *others])))
    text = chances_text(states, expected)
    assert text in states or ChanceReader(Component("phi", tuple(states))).read(text) == expected


def test_a_column_for_each_level(tmp_path):
    assert in_columns(tmp_path, '"1 in 10,000",2%,') == approx([0.0001, 0.02, 0.9799], rel=1e-12)
    assert in_columns(tmp_path, "1e-6,,1") == approx([1e-6, 0, 0.999999], rel=1e-12, abs=0)
    assert in_columns(tmp_path, ",1 in 4,75%") == [0, 0.25, 0.75]
    for cells, message in [
        ("1 in 50,,", "an empty cell may be 0, or may take"),
        (",0.33,0.66", "an empty cell may be 0, or may take"),
        ("1:2,0,", "odds or a chance"),
        ("0.1,0.1,0.1", "does not sum to 1"),
        (",x,x", "is doubt"),
    ]:
        with pytest.raises(InputError, match=message):
            in_columns(tmp_path, cells)


def test_without_the_key_the_error_names_it(tmp_path):
    for text in ("harm 2%", "harm 1 in 50"):
        with pytest.raises(InputError, match="chance = true"):
            chances(tmp_path, text, chance=False)
    with pytest.raises(InputError, match="chance = true"):
        in_columns(tmp_path, "1 in 50,0,", chance=False)


def test_a_lack_of_confidence_lowers_the_weight(tmp_path):
    rows = read(tmp_path, "pump,phi,sure\noff,harm 1e-6,0.5\non,fine,\n", system_of(TWO), confidence="sure")[0].rows
    assert rows.targets[:, 0].tolist() == [1e-6, 0] and rows.weights.tolist() == [0.5, 1]


def test_each_expert_may_have_a_column_of_chances(tmp_path):
    repository, _ = read(tmp_path, "pump,Ann,Bob\noff,harm 2%,harm 1 in 10\n", system_of(TWO))
    assert repository.rows.targets[:, 0].tolist() == [0.02, 0.1] and repository.expert_names == ["Ann", "Bob"]


def project_with(here, rows, more=""):
    rest = f'[[subsystems]]\nname = "s"\nstates = ["bad", "good"]\ninputs = ["x1"]\nchance = true\n{more}'
    (here / "rows.csv").write_text(rows)
    rest += rows_for("coherent") + "[repository.words]\nprobably = 0.7\n"
    return Project.load(write_config(here, [2, 2], 2, rest))


def test_equal_chances_are_an_answer_and_doubt_is_allowed_in_an_input(here):
    project = project_with(here, "about,x1,x2,s,phi\ns,0,,bad 50%,\nphi,,0,any,0\nphi,,1,probably good,1\n")
    written = project.repository()
    stored = Repository.from_frame(written.system, written.to_frame())
    rows = RowsByTable.of(project.declared, stored).local_rows(2)
    assert rows.targets.tolist() == [approx([0.5, 0.5])]


def test_chances_follow_a_renamed_state_and_a_hedge_stays_doubt(here):
    stamp = "s (poor / good) from x1 (0 / 1)"
    rows = f"about,x1,s,interview table\ns,0,poor 1 in 3000000,{stamp}\ns,1,poor 2%,\n"
    renamed = 'renamed = {poor = "bad"}\n'
    assert project_with(here, rows, renamed).repository().rows.group(2)[:, 0].tolist() == [1 / 3_000_000, 0.02]
    with pytest.raises(InputError, match="'probably bad' is doubt"):
        project_with(here, rows.replace("poor 2%", "probably poor"), renamed).repository()


def test_small_chances_bring_no_false_warning(tmp_path):
    rows = "".join(f"s{k},severe 1 in {k + 2}000; minor 2%,today\n" for k in range(16))
    system = replace(System.of({"pump": [f"s{k}" for k in range(16)]}, THREE), chance=True)
    repository, notices = read(tmp_path, "pump,phi,interview time\n" + rows, system)
    assert not notices and not repository.unoffered_levels
    rows = "".join(f"s{k},0.00{k + 1},0.01,0.98{9 - k}\n" for k in range(5))
    assert not read(tmp_path, "pump,phi:severe,phi:minor,phi:fine\n" + rows, system)[1]


def test_a_complete_table_of_chances(tmp_path):
    def table(text, header="a,b,phi\n", sizes=(3, 2)):
        (tmp_path / "table.csv").write_text(header + text)
        system = replace(System.of(dict(zip("abcd", sizes)), TWO), chance=True)
        with collecting():
            return read_chances(tmp_path / "table.csv", system, Reading()).array[..., 0].tolist()

    assert table("any,0,harm 1 in 10\n0,*,fine 90%\n>= 1,1,harm 1e-6\n") == [[0.1, 0.1], [0.1, 1e-6], [0.1, 1e-6]]
    assert table("1,0,fine\n0,0,harm\n0,1,harm\n1,1,fine\n", sizes=(2, 2)) == [[1, 1], [0, 0]]
    for text, message in [
        ("any,any,harm 1e-6\n2,1,harm 2e-6\n", "rows 2 and 3 give different chances where a is 2, b is 1"),
        ("0,0,harm 1%\n", "incomplete.* a is 0, b is 1"),
        ("any,any,harm or fine\n", "row 2, .* is doubt"),
        ("any,any,\n", "row 2, .* gives no chances"),
        ("?,any,harm 1%\n", "row 2, .* one sure state of a"),
    ]:
        with pytest.raises(InputError, match=message):
            table(text)
    with pytest.raises(InputError, match=r"row 2, .* do not add up to 1"):
        table("any,any,0.2,0.7\n", "a,b,phi:harm,phi:fine\n")
    with pytest.raises(InputError, match="situations for the table of chances"):
        table("", sizes=np.full(4, 100))


@pytest.mark.parametrize(
    ("titles", "cells", "levels"),
    [
        ("result", ["harm 1 in 5", "harm 2%", "harm 1 in 10 000"], ("harm", "no harm")),
        ("result", ["bad 5%", "bad 0.1%", "good"], ("bad", "good")),
        ("Ann,Bob", ["bad 5%,bad 1 in 9", "bad 0.1%,", "good,good"], ("bad", "good")),
        ("result:bad,result:good", ["1 in 5,", "2%,", "1 in 1000,"], ("bad", "good")),
    ],
)
def test_init_sees_chances_in_the_outcome_alone(here, titles, cells, levels):
    situations = ["slope 1 in 5,poor", "slope 1 in 10,fair", "slope 1 in 20,good"]
    lines = [f"{situation},{cell}\n" for situation, cell in zip(situations, cells)]
    (here / "rows.csv").write_text(f"road,pump,{titles}\n" + "".join(lines))
    fdtpipe("init", "rows.csv")
    system = Project.load(here / "rows.toml").system
    assert system.chance and system.levels == levels and system.sizes.tolist() == [3, 3]
