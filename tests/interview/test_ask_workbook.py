"""`fdtpipe ask` for an expert in another town: the workbook, and whose answers it holds."""

from pathlib import Path

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

from fdtpipe.notices import collecting
from fdtpipe.pipeline.project import Project
from fdtpipe.sheets.stamps import stamp_of
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.records import Question
from tests.support.commands import fdtpipe, files, refusal
from tests.support.inputs import NASTY, edit, grid, rows_for, write_config, write_rows

LEVELS = ["bad", "fair", "good"]
MODEL = '[model]\nkind = "coherent"\neffort = 0\n'
SUBSYSTEM = '[[subsystems]]\nname = "s"\nstates = ["off", "on"]\ninputs = ["x1", "x2"]\n'


@pytest.fixture
def put(monkeypatch):
    """Has the inquiry ask these (part, vector), and give no advice. Returns the numbers of the experts it was for."""

    def putting(*situations):
        experts = []

        def questions(inquiry, *_):
            experts.append(inquiry.expert)
            return [Question(part, list(vector), False) for part, vector in situations]

        monkeypatch.setattr(Inquiry, "questions", questions)
        monkeypatch.setattr(Inquiry, "stopping_advice", None)
        return experts

    return putting


def forms(book):
    """As the expert sees each question: its words, its answer's cell and the list of that cell."""
    found = {}
    for page in book.worksheets:
        for choices in page.data_validations.dataValidation:
            title, cells = choices.formula1.split("!")
            states = [cell.value for (cell,) in book[title.strip("'")][cells]]
            assert choices.errorStyle == "warning"
            for row, column in choices.sqref.ranges.copy().pop().cells:
                words = page.cell(row, 1).value
                found[int(words.split(".")[0])] = words, page.cell(row, column), states
    return [found[number] for number in sorted(found)]


def fill(path, *answers):
    book = load_workbook(path)
    for (_, cell, _), answer in zip(forms(book), answers):
        assert not cell.protection.locked
        cell.value = answer
        cell.data_type = "s"
        cell.offset(column=1).value = "a remark, in words"
    book.save(path)


def read(config, *paths):
    with collecting() as warnings:
        return Project.load(config, list(map(Path, paths))).repository(), warnings


def test_the_workbook_of_one_table_reads_back_as_the_experts(here):
    config = write_config(here, [3, 3], LEVELS, MODEL + '[repository]\nexpert = "who"')
    assert "answers.xlsx" in fdtpipe("ask", config, "-n", 3, "--expert", " Dr  B ", "--out", "out").stdout
    vectors = pd.read_csv("out/questions.csv").to_numpy().tolist()
    shown = forms(load_workbook("out/answers.xlsx"))
    assert all(f"x1 is {x1}\n  • x2 is {x2}" in words for (x1, x2), (words, _, _) in zip(vectors, shown, strict=True))
    fill("out/answers.xlsx", "good", "fair 30%; good 70%", "bad")
    pd.read_csv("out/answers.csv").assign(phi=["good", "fair 30%; good 70%", "bad"]).to_csv("filled.csv", index=False)
    for path in ("out/answers.xlsx", "filled.csv"):
        repository, warnings = read(config, path)
        assert warnings == [] and repository.expert_names == ["Dr B"]
        assert repository.rows.states.tolist() == vectors
        assert repository.rows.targets.ravel() == approx([0, 0, 1, 0, 0.3, 0.7, 1, 0, 0])


def test_a_hierarchy_has_a_sheet_and_a_list_for_each_table_in_the_configs_words(here, put):
    config = write_config(here, [2, 2, 2], LEVELS, SUBSYSTEM + 'descriptions = {off = "No flow."}\n' + MODEL)
    edit(config, "[system]", '[system]\nquestion = "How does it end?"\ndescriptions = {bad = "It stops."}')
    put((3, (1, 0)), (4, (1, 0)), (3, (0, 1)), (4, (1, 1)))
    printed = fdtpipe("ask", config, "--out", "out").stdout
    assert "2. How does it end? (bad, fair, good) When x3 is 1, s is off?" in printed
    assert "  s is off: No flow.\n  the outcome is bad: It stops.\n" in printed
    book = load_workbook("out/answers.xlsx")
    shown = forms(book)
    assert [states for _, _, states in shown] == [["off", "on"], LEVELS] * 2
    assert shown[1][0] == "2. How does it end? When:\n  • x3 is 1\n  • s is off (No flow.)"
    assert "sheet 2 of 2" in book["phi"]["A1"].value and "bad (It stops.)" in book["phi"]["A1"].value
    assert stamp_of(Project.load(config).hierarchy, 3) in [cell.value for cell in book["s"][4]]

    fill("out/answers.xlsx", "off", "fair", "on", None)
    repository, warnings = read(config, "out/answers.xlsx")
    assert warnings == ["answers.xlsx, sheet 'phi': left out for want of an outcome: row 5."]
    assert repository.rows.states.tolist() == [[1, 0, -1, 0], [0, 1, -1, 1], [-1, -1, 1, 0]]
    assert repository.origin["about"].tolist() == [3, 3, 4] and repository.rows.targets[2].tolist() == [0, 1, 0]


@pytest.mark.parametrize("levels", [["=x", "a, b", "very " * 60 + "long"], ["total", "-", "50%"], NASTY[:3]])
def test_users_text_stays_text(here, put, levels):
    config = write_config(here, {"=a": levels, "expert": ["1-2", "#N/A"], "Question": 2}, levels, MODEL)
    put(*[(3, (state, 1, 1)) for state in range(3)])
    fdtpipe("ask", config, "--expert", "=me", "--out", "out")
    book = load_workbook("out/answers.xlsx")
    assert {cell.data_type for page in book for row in page for cell in row if cell.value} == {"s"}
    assert forms(book)[0][2] == levels
    fill("out/answers.xlsx", *levels)
    repository, warnings = read(config, "out/answers.xlsx")
    assert warnings == [] and repository.expert_names == ["=me"]
    assert repository.rows.states.tolist() == [[0, 1, 1], [1, 1, 1], [2, 1, 1]]
    assert repository.rows.targets.argmax(axis=1).tolist() == [0, 1, 2]


def test_blank_files_do_not_pile_up_and_answers_are_never_replaced(here, put):
    config = write_config(here, [3, 3], LEVELS, MODEL)
    put((2, (1, 1)))
    for _ in range(2):
        fdtpipe("ask", config, "--out", "out")
    assert sorted(files("out")) == ["answers.csv", "answers.xlsx", "questions.csv"]
    assert Path("out/answers.csv").read_text("utf-8-sig") == "x1,x2,phi\n1,1,\n"
    fill("out/answers.xlsx", "fair")
    Path("out/answers-2.xlsx").write_bytes(b"PK\x03\x04 damaged")
    before = files("out")
    for _ in range(2):
        assert "answers-3.xlsx" in fdtpipe("ask", config, "--out", "out").stdout
    assert before.items() < files("out").items() and len(files("out")) == len(before) + 2


def test_the_questions_are_for_that_expert_and_a_check_is_not_marked(here, put):
    write_rows(here, [[1, 1], [0, 2]], [1, 1], expert=["A", "B"])
    config = write_config(here, [3, 3], LEVELS, rows_for("coherent"))
    experts = put((2, (1, 1)), (2, (0, 2)))
    printed = fdtpipe("ask", config, "--expert", "b", "--out", "out").stdout
    assert "x2 is 1? (a second opinion)\n" in printed and "x2 is 2?\n" in printed
    assert fdtpipe("ask", config, "--expert", "C", "--out", "out").stdout.count("second opinion") == 2
    fdtpipe("ask", config, "--out", "out")
    assert experts == [1, 2, None] and load_workbook("out/answers-3.xlsx").active["D2"].value == "Your name"
    assert "name is empty" in refusal("ask", config, "--expert", " ")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_second_round_of_the_same_questions_is_no_pasted_sheet(here, put, suffix):
    config = write_config(here, [4, 4], LEVELS, MODEL)
    put(*[(2, vector) for vector in grid([4, 4]).tolist()])
    answers = [LEVELS[total // 3] for total in grid([4, 4]).sum(axis=1)]
    paths = [f"out/answers.{suffix}", f"out/answers-2.{suffix}"]
    for path, data in zip(paths, [[], ["--data", paths[0]]]):
        fdtpipe("ask", config, "-n", 16, "--out", "out", *data)
        if suffix == "csv":
            pd.read_csv(path).assign(phi=answers).to_csv(path, index=False)
        else:
            fill(path, *answers)
    repository, warnings = read(config, *paths)
    assert warnings == [] and repository.n_rows == 32 and repository.rows.standing is None


def test_the_advice_comes_even_when_nothing_is_left_to_ask(here, monkeypatch):
    write_rows(here, grid([2, 2]), [0, 0, 0, 1])
    monkeypatch.setattr(Inquiry, "questions", lambda *_: [])
    printed = fdtpipe("ask", write_config(here, [2, 2], 2, rows_for("coherent")), "--out", "out").stdout
    assert "nothing left to ask" in printed and "Ranking: " in printed and list(files("out")) == ["questions.csv"]


def test_chances_are_asked_for_and_read_back(here, put):
    config = write_config(here, [2, 2], ["harm", "fine"], MODEL)
    edit(config, "[system]", "[system]\nchance = true")
    put((2, (0, 1)), (2, (1, 1)))
    said = " ".join(fdtpipe("ask", config, "--out", "out", "--expert", "A").stdout.split())
    assert "How often is the outcome “harm”" in said and 'as in "harm 1 in 50"' in said
    fdtpipe("template", config, "blank.xlsx")
    for book in map(load_workbook, ["out/answers.xlsx", "blank.xlsx"]):
        choices = book.worksheets[0].data_validations.dataValidation[-1]
        assert not choices.showErrorMessage and "harm 1 in 50" in choices.prompt
    assert forms(load_workbook("out/answers.xlsx"))[0][0].startswith("1. How often")
    fill("out/answers.xlsx", "harm 1 in 2,500", "fine")
    pd.read_csv("out/answers.csv").assign(phi=["harm 0.04%", "harm never"]).to_csv("filled.csv", index=False)
    for path in ("out/answers.xlsx", "filled.csv"):
        repository, warnings = read(config, path)
        assert repository.rows.targets.tolist() == [[0.0004, 0.9996], [0, 1]] and not warnings
