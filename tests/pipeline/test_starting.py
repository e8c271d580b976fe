"""`init`, `template` and `example`."""

import tomllib

import openpyxl
import pandas as pd
import pytest

from fdtpipe import run
from fdtpipe.examples import catalogue
from tests.support.commands import fdtpipe, refusal
from tests.support.inputs import edit, write_config
from tests.support.paths import ROOT
from tests.support.sheet_files import VARIANTS


def guessed(path):
    config = tomllib.loads(path.read_text("utf-8"))
    return {c["name"]: c["states"] for c in config["components"]}, config["system"]


@pytest.mark.parametrize("name", ["cancer", "laparoscopy_as_printed", "slides_multistate"])
def test_init_writes_a_config_that_runs(here, name):
    (here / "my rows.csv").write_bytes((ROOT / "data" / f"{name}.csv").read_bytes())
    fdtpipe("init", "my rows.csv")
    assert ("CHECK: some memberships" in (here / "my rows.toml").read_text()) == (name == "laparoscopy_as_printed")
    assert len(run("my rows.toml").ranking) == (3 if name == "slides_multistate" else 4)
    assert "exists" in refusal("init", "my rows.csv")


@pytest.mark.parametrize(
    "name", [name for name in VARIANTS if name not in ("cp1250", "case and spaces", "decomposed accents")]
)
def test_init_sees_through_every_form_of_file(here, name):
    (here / "rows.dat").write_bytes(VARIANTS[name] if isinstance(VARIANTS[name], bytes) else VARIANTS[name].encode())
    fdtpipe("init", "rows.dat")
    components, system = guessed(here / "rows.toml")
    assert {name: len(states) for name, states in components.items()} == {"x1": 2, "péče": 4}
    assert (system["name"], len(system["levels"])) == ("phi", 2)


def test_init_guesses_orders_measurements_and_the_outcome(here):
    rows = [
        f'{k},{["high", "low", "Medium"][k % 3]},{20 + k * k / 7},{["bad", "good"][k % 2]},"x""{k}",Jo'
        for k in range(30)
    ]
    (here / "d.csv").write_text("\n".join(["id,skill,age,result,why,expert", *rows]))
    assert "id, why" in fdtpipe("init", "d.csv", "--out", "sub/c.toml").stderr
    components, system = guessed(here / "sub" / "c.toml")
    assert components == {"skill": ["low", "Medium", "high"], "age": ["low", "medium", "high"]}
    assert (system["name"], system["levels"]) == ("result", ["bad", "good"])
    assert run("sub/c.toml").summary["bounds"]["rows"] == 30
    fdtpipe("init", "d.csv", "--outcome", "Skill")
    assert guessed(here / "d.toml")[1]["name"] == "skill"


@pytest.mark.parametrize(("word", "encoding"), [("Lénä-Baçvüvö", "cp1252"), ("отказ насоса", "cp1251")])
def test_init_guesses_a_code_page_and_says_so(here, word, encoding):
    (here / "d.csv").write_text(f"pump,phi\n{word},0\nok,1\n", encoding)
    assert f"was read as {encoding}" in fdtpipe("init", "d.csv").stderr
    assert word in guessed(here / "d.toml")[0]["pump"]


def test_the_blank_workbook_has_lists_and_reads_back(here):
    states = {"=pump": ["=1+1", "a, b"], "valve": ["None", "2", "-"]}
    config = write_config(here, states, ["bad", "@good"], 'label = "Inlet: valve"\n[repository]\npath = "blank.xlsx"')
    fdtpipe("template", config, "blank.xlsx")
    book = openpyxl.load_workbook("blank.xlsx")
    assert all(cell.data_type != "f" for page in book for row in page.iter_rows() for cell in row)
    lists = {}
    for choices in book.active.data_validations.dataValidation:
        sheet, cells = choices.formula1.split("!")
        lists[str(choices.sqref)[0]] = [row[0].value for row in book[sheet.strip("'")][cells]]
    assert lists == {"A": states["=pump"], "B": states["valve"], "C": ["bad", "@good"]}
    assert "no rows to learn from" in refusal("run", config)
    for row in (["a, b", "-", "@good"], ["=1+1", 2, "bad"]):
        book.active.append(row)
    book.active["A3"].data_type = "s"
    book.save("blank.xlsx")
    assert "may hold answers" in refusal("template", config, "blank.xlsx")
    run(config, "out")
    assert pd.read_parquet("out/repository.parquet")[["c0", "c1", "level"]].to_numpy().tolist() == [
        [1, 2, 1],
        [0, 1, 0],
    ]


def test_examples_are_listed_and_never_overwrite(here):
    assert len(fdtpipe("example").stdout.splitlines()) == len(list((ROOT / "configs").glob("*.toml")))
    assert "Did you mean 'laparoscopy'" in refusal("example", "laproscopy")
    fdtpipe("example", "laparoscopy", "demo")
    edit(here / "demo" / "laparoscopy.toml", "0.75", "0.8")
    assert "exists, with other content" in refusal("example", "laparoscopy", "demo")


@pytest.mark.parametrize("name", catalogue())
def test_every_example_runs_once_copied_out(here, name):
    command = fdtpipe("example", name, "demo").stdout.partition("Next: fdtpipe ")[2].split()
    if command[0] == "experiment":  # Cut down to a moment's work.
        path = here / command[1]
        lines = [line for line in path.read_text().splitlines() if not line.startswith(("repeats", "fractions"))]
        text = "\n".join([*lines, "repeats = 1", "" if name == "question_study" else "fractions = [0.5]"])
        path.write_text(
            text.replace('"system1.toml", "system2.toml", "system3.toml"', '"tiny.toml"')
            if name == "question_study"
            else text
        )
        write_config(here / "demo", [2, 2], 2, '[structure]\nformula = "min(x1, x2)"', name="tiny")
        command += ["--jobs", "1"]
    fdtpipe(*command, "--out", "out")
    assert (here / "out" / "report.html").stat().st_size > 3000
