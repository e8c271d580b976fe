"""Which rows teach which tables, and the sheets that carry them."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import InputError, run
from fdtpipe.notices import collecting
from fdtpipe.pipeline.project import Project
from fdtpipe.repository.rows_by_table import RowsByTable
from tests.support.commands import fdtpipe, refusal

CONFIG = """
components = [
    {name = "fan", states = ["off", "on"]}, {name = "power", states = ["off", "on"]},
    {name = "a", states = 3}, {name = "b", states = 3}, {name = "operator", states = ["poor", "good"]},
]
[system]
name = "plant"
levels = ["down", "derated", "full"]
inputs = ["cooling", "supply", "operator", "power"]
[[subsystems]]
name = "cooling"
label = "Cooling / air"
states = ["lost", "weak", "normal"]
inputs = ["fan", "power"]
[[subsystems]]
name = "supply"
states = 3
formula = "min(2 * power, max(a, b))"
[repository]
path = "rows.csv"
"""
ALL = "about,fan,power,a,b,operator,cooling,supply,plant\n"
COOLING, SUPPLY, PLANT = 5, 6, 7


@pytest.fixture
def read(here):
    def read(text):
        (here / "plant.toml").write_text(CONFIG)
        (here / "rows.csv").write_text(text)
        with collecting() as notices:
            project = Project.load(here / "plant.toml")
            return RowsByTable.of(project.declared, project.repository()), " ".join(notices)

    return read


def taught(by_table):
    return [by_table.local_rows(part).states.tolist() for part in (COOLING, PLANT)]


def test_a_row_teaches_all_that_it_can_and_formulas_fill_in(read):
    by_table, told = read(ALL + ",on,on,1,2,good,weak,,derated\n,off,on,,,,lost,,\n")
    assert taught(by_table) == [[[1, 1], [0, 1]], [[1, 2, 1, 1]]] and told == ""


def test_a_row_about_a_table_teaches_only_that(read):
    by_table, told = read(ALL + "PLANT,on,on,,,good,weak,2,derated\nCooling / air,off,on,,,,lost,,\n")
    assert taught(by_table) == [[[0, 1]], [[1, 2, 1, 1]]]
    assert "not used, as the row teaches no table that takes them: fan in row 2" in told


def test_a_shared_input_does_not_teach_the_table_below(read):
    assert taught(read(ALL + ",,on,,,good,weak,2,derated\n")[0]) == [[], [[1, 2, 1, 1]]]


def test_a_missing_state_is_hidden_only_if_something_under_it_is_given(read):
    by_table, told = read(ALL + ",on,on,1,2,good,,,full\nplant,,on,,,good,,2,full\n")
    assert (by_table.hidden(PLANT).tolist(), by_table.local_rows(PLANT).states.tolist()) == ([0], [[-1, 2, 1, 1]])
    assert "1 unknown state in row 3" in told


def test_memberships_pass_through_a_formula(read):
    header = "fan,power,a:0,a:1,a:2,b,operator,cooling:lost,cooling:weak,cooling:normal,plant\n"
    rows = read(header + "on,on,0.5,0.3,0.2,1,good,0,0.4,0.6,full\n")[0].local_rows(PLANT)
    assert rows.group(0)[0] == approx([0, 0.4, 0.6]) and rows.group(1)[0] == approx([0, 0.8, 0.2])


def test_rows_that_teach_nothing_or_deny_a_formula_are_named(read):
    by_table, told = read(ALL + "cooling,on,on,,,,,,\n,,,,,,weak,,\n,,on,2,2,,,1,\n")
    assert "for want of an outcome: row 2" in told and "any input to its table: row 3" in told
    assert "supply is known, and stands, but these rows give it another state: row 4" in told
    assert taught(by_table) == [[], []]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ALL + "coolng,on,on,,,,weak,,\n", r"row 2, column A \(about\): 'coolng' is not a subsystem.* mean 'cooling'"),
        (ALL + "fan,on,on,,,,weak,,\n", "'fan' is not a subsystem, or the system"),
        ("about,fan,cooling\ncooling,on,weak\n", "has no column for power"),
        ("fan,powr,cooling\non,on,weak\n", "has no column for power. Did you mean 'powr'?"),
        ("fan,power,a,b,operater,cooling,plant\non,on,1,1,good,weak,full\n", "has no column for operator"),
        ("fan,power,a,b,operator,outcome\non,on,1,1,good,full\n", "has no column for plant"),
        ("x,y\n1,2\n", "no row names the inputs and the state"),
        ("fan,power,cooling\non,on,fine\n", "'fine' is not a state of cooling"),
    ],
)
def test_a_sheet_that_cannot_be_read_names_the_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_template_has_a_sheet_for_each_learned_table_and_reads_back(read, here):
    read(ALL)
    fdtpipe("template", "plant.toml", "experts.xlsx")
    assert "no rows to learn from" in refusal("run", "plant.toml", "--data", "experts.xlsx")
    book = openpyxl.load_workbook("experts.xlsx")
    assert [page.title for page in book if page.sheet_state == "visible"] == ["cooling", "plant"]
    assert [cell.value for cell in book["cooling"][1]] == ["fan", "power", "Cooling / air (cooling)", "expert"]
    book["cooling"].append(["on", "on", "normal", "A"])
    book["cooling"].append(["off", "on", "lost", "B"])
    book["plant"].append(["normal", "2", "good", "on", "full", "A"])
    book["plant"].append(["lost", "2", "good", "on", "down", "A"])
    book.create_sheet("notes").append(["fan", "is the one on the roof"])
    book.save("experts.xlsx")
    result = run("plant.toml", "out", "experts.xlsx")
    assert [result.structure([fan, 1, 2, 2, 1]) for fan in (0, 1)] == [0, 2]
    assert pd.read_csv("out/experts.csv")["rows"].tolist() == [3, 1]
    assert result.summary["data_problems"] == [
        "experts.xlsx: passed over as holding no whole table: the sheet 'notes'."
    ]


def test_any_names_make_sound_sheets(here):
    names = ["a/b", "a?b", "x" * 40, "x" * 41, "=1+1"]
    parts = "".join(f'[[subsystems]]\nname = "{name}"\nstates = 2\ninputs = ["c"]\n' for name in names)
    (here / "odd.toml").write_text('[system]\nlevels = 2\n[[components]]\nname = "c"\nstates = 2\n' + parts)
    fdtpipe("template", "odd.toml", "odd.xlsx")
    book = openpyxl.load_workbook("odd.xlsx")
    assert book.sheetnames[:5] == ["a b", "a b 2", "x" * 31, "x" * 25 + " 2", "=1+1"]
    for page in book.worksheets[:5]:
        assert page["B1"].data_type == "s"
        page.append([1, 1])
    book.save("odd.xlsx")
    project = Project.load(here / "odd.toml", [here / "odd.xlsx"])
    assert project.repository().origin["about"].tolist() == [1, 2, 3, 4, 5]
