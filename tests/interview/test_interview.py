"""The interview through its web application: the answers on disk, contradictions, and who is let in."""

import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from fdtpipe import run
from fdtpipe.interview import views
from fdtpipe.interview.conversation import Figures, Interview
from fdtpipe.interview.server import application
from fdtpipe.interview.views import keys_for
from fdtpipe.interview.warm_up import Compiling
from fdtpipe.notices import collecting
from fdtpipe.pipeline.project import Project, answers_beside
from fdtpipe.sheets.interview_columns import CHANGED
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.records import Question
from testbed.random_hierarchies import random_hierarchy
from tests.support.commands import fdtpipe, refusal
from tests.support.hierarchies import by_listing
from tests.support.inputs import NASTY, edit, grid, rows_for, write_config, write_rows
from tests.support.paths import CONFIGS, ROOT

COHERENT, TOKEN, ORIGIN = '[model]\nkind = "coherent"\n', "secret", "http://127.0.0.1:8000"
EXACT = "[repository]\nexact = true\n" + COHERENT  # No answer is checked, so an interview is short.
LEVELS = ["bad", "fair", "good"]
EVEN = "bad 1 in 3; fair 1 in 3; else good"


class Tab:
    """Does what the page's script does, on a server of its own."""

    def __init__(self, config, expert="A", answers=None):
        self.path, ready = answers or answers_beside(config), threading.Event()
        self.interview = Interview(Project.load(config), self.path, expert, config.parent / "out")
        self.client = application(self.interview, 8000, TOKEN, Compiling(), ready).test_client()
        self.top = self.interview.project.hierarchy.top
        ready.set()

    def get(self, name):
        response = self.client.get(f"/{name}?token={TOKEN}", base_url=ORIGIN)
        assert response.status_code == 200, response.text
        return response.text

    def post(self, action, status=204, **fields):
        response = self.client.post(
            f"/{action}?token={TOKEN}", base_url=ORIGIN, data=fields, headers={"Origin": ORIGIN}
        )
        assert response.status_code == status, response.text
        return response.text

    def forms(self, action):
        """The hidden fields of each such form."""
        found = re.findall(f'<form action="{action}"(.*?)</form>', self.get("step"), re.DOTALL)
        return [dict(re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', form)) for form in found]

    def question(self):
        forms = self.forms("answer")
        return (int(forms[0]["part"]), tuple(map(int, forms[0]["vector"].split(",")))) if forms else None

    def say(self, vector, level=None, part=None, action="answer", status=204, **more):
        fields = {"part": part or self.top, "vector": ",".join(map(str, vector))} | more
        return self.post(action, status, **fields, **({} if level is None else {"level": level}))

    def text(self, name="step"):
        return " ".join(unescape(re.sub("<.*?>", " ", self.get(name))).split())

    def rows(self, *columns):
        table = pd.read_csv(self.path, dtype=str, keep_default_na=False)
        return table[list(columns)].to_numpy().tolist() if columns else table


@pytest.fixture
def config(here):
    return write_config(here, [3, 3], LEVELS, COHERENT + "effort = 0", [[0.1, 0.2, 0.7], [0.2, 0.3, 0.5]])


def test_a_hierarchy_from_no_rows_to_its_function(here):
    system = random_hierarchy(5, 1001)
    tab, asked = Tab(config := system.write_config(here / "system.toml", False, EXACT)), []
    assert "none before the first answer" in tab.text("figures")
    while question := tab.question():
        asked.append(question)
        tab.say(question[1], system.tables[question[0] - system.n][question[1]], question[0])
    assert len(set(asked)) == len(asked) == len(tab.rows()) < sum(table.size for table in system.tables)
    assert "Nothing is left to ask" in tab.text() and "That is enough" in tab.text("figures")
    result = run(config, "again")
    assert (result.structure.to_table().ravel() == by_listing(system)[0][:, -1]).all()
    assert result.summary["verdict"]["grade"] == "settled" and result.summary["data_problems"] == []
    assert f"{result.availability['probability'].iloc[-1]:.1%}" in tab.text("figures")


def test_the_figures_count_a_common_cause(here):
    cause = '[[common_causes]]\nname = "flood"\nmembers = ["x1", "x2"]\nbeta = 0.3\n'
    tab = Tab(write_config(here, [2, 2], 2, EXACT + cause, [[0.1, 0.9]] * 2))
    for vector in grid([2, 2]):
        tab.say(vector, vector.max())
    assert f"{0.03 + 0.97 * 0.07**2:.1%}" in tab.text("figures")


def test_a_table_that_cannot_matter_needs_no_answers(here):
    tab = Tab(write_config(here, [2, 2], 2, '[[subsystems]]\nname = "s"\nstates = 2\ninputs = ["x1"]\n' + EXACT))
    for x2, s in grid([2, 2]):
        tab.say([x2, s], x2)
    assert "Nothing is left to ask" in tab.text() and "That is enough" in tab.text("figures")


def test_an_answer_is_on_disk_with_its_expert_and_time_and_the_next_run_names_it(config):
    Tab(config, "  Expert  B ").say([1, 2], 1, remark="=on a\ngood day, perhaps")
    columns = ["x1", "x2", "phi", "expert", "interview time", "interview remark", "interview status"]
    ((*said, time, remark, status),) = Tab(config).rows(*columns)
    assert (said, remark, status) == (["1", "2", "fair", "Expert B"], "'=on a good day, perhaps", "")
    assert abs((datetime.now().astimezone() - datetime.fromisoformat(time)).total_seconds()) < 3600
    assert "system.interview.csv" in fdtpipe("run", config).stdout
    summary = run(config, "out").summary
    assert [each["file"] for each in summary["input_hashes"]] == ["system.interview.csv"]
    assert summary["data_problems"] == [] and "system.interview.csv: 1 row" in Path("out/report.html").read_text(
        "utf-8"
    )


def test_the_answers_join_the_repository_once_and_other_data_replaces_both(here):
    write_rows(here, [[0, 0], [2, 2]], [0, 2])
    config = write_config(here, [3, 3], LEVELS, rows_for("coherent"))
    before = Path("rows.csv").read_bytes()
    Tab(config).say([1, 1], 1)
    assert run(config).summary["bounds"]["rows"] == 3 and Path("rows.csv").read_bytes() == before
    assert "system.interview.csv was not read" in (result := fdtpipe("run", config, "--data", "rows.csv")).stderr
    assert "interview" not in result.stdout
    edit(config, '"rows.csv"', '["system.interview.csv", "rows.csv"]')
    assert run(config).summary["bounds"]["rows"] == 3 == Tab(config).interview.step().n_rows


def test_the_keys_for_other_files_do_not_apply_to_the_answers(here):
    keys = '[repository]\nexpert = "who"\nweight = "n"\nencoding = "cp1250"\ndecimal = ","\n'
    Tab(config := write_config(here, [3, 3], 3, COHERENT + keys), "Zoë").say([1, 2], 1)
    Tab(config, "Zoë").say([2, 2], 2)
    assert run(config, "out").summary["data_problems"] == []
    assert pd.read_csv("out/experts.csv")[["expert", "rows"]].to_numpy().tolist() == [["Zoë", 2]]


def test_answers_in_another_file(config):
    Tab(config).say([0, 0], 0)
    tab = Tab(config, "B", Path("other.csv"))
    with collecting() as warnings:
        tab.interview.check()
    assert "only if you add it to [repository] path" in warnings[0]
    tab.say([2, 2], 2)
    assert "Open the report" in tab.post("report", 200)
    assert all(f"{name}: 1 row" in tab.get("report.html") for name in ("system.interview.csv", "other.csv"))


def test_what_is_sent_twice_or_from_a_second_tab_is_kept_once(config):
    tab, other = Tab(config), Tab(config, "a")
    tab.say([0, 2], 1, remark="first")
    before = tab.path.read_bytes()
    for each in (tab, other):
        each.say([0, 2], 1, remark="first")
        each.say([0, 2], action="skip")
    assert tab.path.read_bytes() == before
    other.say([0, 2], 1, remark="second")
    other.say([2, 0], action="skip", remark="unsure")
    tab.say([2, 0], 1)
    assert tab.rows("x1", "phi", "interview remark") == [["0", "fair", "first / second"], ["2", "fair", "unsure"]]
    other.say([2, 0], 2)
    assert "They are about the same situation" in tab.text()
    tab.post("change", level=1, **tab.forms("change")[0])
    assert tab.rows("x1", "phi") == [["0", "fair"], ["2", "fair"], ["2", "fair"]]


def put_next(monkeypatch, vector):
    """Has the inquiry ask this of the one table, unless it was skipped."""

    def questions(inquiry, count, passed=()):
        return [] if (2, vector) in passed else [Question(2, list(vector), True)]

    monkeypatch.setattr(Inquiry, "questions", questions)


def test_a_check_is_a_new_row_once_and_looks_like_any_question(config, monkeypatch):
    put_next(monkeypatch, (1, 1))
    tab = Tab(config)
    first = tab.forms("answer")[0]
    tab.post("answer", level=1, remark="telltale", **first)
    tab.say([2, 2], 2)
    check = tab.forms("answer")[0]
    assert check == first | {"rows_before": "1"}
    assert "second opinion" not in tab.text() and "telltale" not in tab.get("step")
    tab.post("answer", level=1, **first)  # From a stale tab.
    assert len(tab.rows()) == 2
    for form in (check, check, first):
        tab.post("answer", level=1, **form)
        tab.post("skip", **form)
    assert tab.rows("x1", "phi") == [["1", "fair"], ["2", "good"], ["1", "fair"]] and not tab.forms("keep")
    tab.post("skip", **tab.forms("answer")[0])
    assert len(tab.rows()) == 4 and tab.question() is None


def test_without_the_count_only_the_last_row_can_be_sent_again(config):
    tab = Tab(config)
    for vector in ([1, 1], [1, 1], [2, 2], [1, 1], [1, 1]):
        tab.say(vector, 1)
    assert tab.rows("x1") == [["1"], ["2"], ["1"]]


def test_a_check_that_differs_is_changed_as_a_slip_and_its_twin_stays(config):
    tab = Tab(config)
    tab.say([1, 1], 1)
    tab.say([1, 1], 2, rows_before=1)
    assert "They are about the same situation" in tab.text()
    for form in tab.forms("change"):
        level = {"2": 2, "3": 1}[form["row"]]
        tab.post("change", level=level, **form)
        assert tab.rows("phi", "interview status") == [[LEVELS[level], ""], [LEVELS[level], CHANGED]]
        assert not tab.forms("keep")
        tab.post("undo", **tab.forms("undo")[0])


def test_a_check_that_agrees_reopens_nothing(config):
    tab = Tab(config)
    tab.say([1, 1], 1)
    tab.say([2, 1], 0)
    tab.post("keep", **tab.forms("keep")[0])
    for vector, level in [([1, 1], 1), ([2, 1], 0)]:
        tab.say(vector, level, rows_before=1)
        assert tab.interview.step().contradiction is None
    assert len(tab.rows()) == 4


def test_another_persons_answer_is_a_second_opinion(config, monkeypatch):
    put_next(monkeypatch, (1, 1))
    tab = Tab(config, "B")
    assert "second opinion" not in tab.text()
    Tab(config).say([1, 1], 1)
    assert "a second opinion" in tab.text() and tab.interview.step().inquiry.expert == 1
    tab.say([1, 1], 2)
    assert not tab.forms("keep") and "second opinion" not in tab.text()


def test_interviews_at_the_same_time_lose_nothing(config):
    def answer_all(tab):
        for vector in grid([3, 3]):
            tab.say(vector, min(vector))

    tabs = [Tab(config, expert) for expert in "ABC"]  # Flask parses Python for its routes: in 3.11, not thread-safe.
    with ThreadPoolExecutor() as threads:
        list(threads.map(answer_all, tabs))
    assert Tab(config).rows()["expert"].value_counts().to_dict() == {"A": 9, "B": 9, "C": 9}


def test_undo_takes_back_one_step_of_ones_own(config):
    tab = Tab(config)
    tab.say(tab.question()[1], 1)
    Tab(config, "B").say([0, 0], 0)
    question, before = tab.question(), tab.path.read_bytes()
    tab.say(question[1], 1)
    tab.post("undo", **(undo := tab.forms("undo")[0]))
    assert "nothing was done" in tab.post("undo", 409, **undo)
    assert tab.path.read_bytes() == before and tab.question() == question
    later = Tab(config)
    later.post("undo", **later.forms("undo")[0])
    assert later.rows("expert") == [["B"]] and not later.forms("undo")


@pytest.mark.parametrize("hierarchy", [False, True])
def test_what_was_skipped_is_not_asked_again(here, hierarchy):
    subsystem = '[[subsystems]]\nname = "s"\nstates = 2\ninputs = ["x1", "x2"]\n' * hierarchy
    config = write_config(here, [2, 2, 2], 2, subsystem + COHERENT)
    tab = Tab(config)
    asked = []
    while question := tab.question():
        assert question not in asked
        asked.append(question)
        tab.post("skip", **tab.forms("answer")[0])
    assert len(asked) >= 7 and "so some doubt remains" in Tab(config).text()
    assert "Nothing is left" not in tab.text()
    assert "enough" not in tab.text("figures")
    tab.post("change", level=0, **tab.forms("change")[0])
    assert tab.rows()["interview status"].tolist() == ["skipped"] * (len(asked) - 1) + [""]
    assert run(config).summary["data_problems"] == []


def test_a_contradiction_shows_both_and_either_may_be_changed_or_kept(config):
    tab = Tab(config)
    tab.say([1, 1], 1)
    tab.say([0, 2], 2)
    tab.say([2, 1], 0)
    assert len(tab.rows()) == 3 and tab.question() is None
    latest, earlier = Tab(config).forms("change")
    assert (latest["vector"], earlier["vector"]) == ("2,1", "1,1")
    for form, level, expected in [(latest, 2, ["fair", "good", "good"]), (earlier, 0, ["good", "bad", "bad"])]:
        tab.post("change", level=level, **form)
        assert tab.rows()["phi"].tolist() == expected and not tab.forms("keep")
        tab.post("undo", **tab.forms("undo")[0])
    tab.post("keep", **tab.forms("keep")[0])
    assert Tab(config).question() and tab.rows()["phi"].tolist() == ["fair", "good", "bad"]


def test_contradictions_come_one_pair_at_a_time_and_end(config):
    tab = Tab(config)
    for vector, level in [([0, 1], 2), ([1, 1], 2), ([2, 1], 0)]:
        tab.say(vector, level)

    def shown():
        return [form["vector"] for form in tab.forms("change")]

    assert shown() == ["2,1", "1,1"]
    tab.post("change", level=1, **tab.forms("change")[1])  # Not far enough, and now it goes against the first too.
    assert shown() == ["1,1", "0,1"]
    tab.post("keep", **tab.forms("keep")[0])
    assert shown() == ["2,1", "0,1"]
    tab.post("keep", **tab.forms("keep")[0])
    assert shown() == [] and len(tab.rows()) == 3


def test_the_config_words_the_question_and_describes_the_states(config, monkeypatch):
    edit(config, "[system]", '[system]\nquestion = "How <b>well</b>?"\ndescriptions = {bad = "It stops."}')
    edit(config, 'name = "x2"', 'name = "x2"\ndescriptions = {0 = "Not there.", 1 = "At half speed."}')
    put_next(monkeypatch, (0, 1))
    text = Tab(config).text()
    assert "How <b>well</b>? x1 0 below its best x2 1 At half speed. below its best" in text
    assert "bad It stops. 1 fair 2 good 3" in text and "Not there" not in text


@pytest.mark.parametrize(
    ("wanted", "said"),
    [(0, "That is enough"), (1, "1 more of your answers is wanted"), (7, "7 more of your answers are wanted")],
)
def test_it_is_not_enough_while_second_opinions_are_wanted(config, wanted, said):
    tab = Tab(config)
    tab.say([1, 1], 1)
    stopping = tab.interview.figures().stopping
    stopping = replace(stopping, precision=replace(stopping.precision, enough=True), second_opinions=wanted)
    shown = views.figures(tab.interview, Figures(1, stopping))
    assert said in shown and ("That is enough" in shown) == (wanted == 0)


@pytest.mark.parametrize("seed", range(3))
def test_contradictions_are_those_of_a_comparison_of_all_pairs(here, seed):
    rng, config = np.random.default_rng(seed), write_config(here, [3, 2, 3], 4, COHERENT + "effort = 0")
    edit(config, 'name = "x2"', 'name = "x2"\nordered = false')
    tab, said, found = Tab(config), [], 0
    for vector in rng.permutation(grid([3, 2, 3]))[:10]:
        low = rng.integers(3)
        high = low + rng.integers(2)
        tab.say(vector, **({"level": low} if low == high else {f"percent{low}": 35, f"percent{high}": 65}))
        expected = {
            tuple(other)
            for other, least, most in said
            if other[1] == vector[1]
            and (((other <= vector).all() and least > high) or ((other >= vector).all() and most < low))
        }
        contradiction = tab.interview.step().contradiction
        assert ({each.answer.situation[1] for each in contradiction.earlier} if contradiction else set()) == expected
        if contradiction:
            tab.post("keep", **tab.forms("keep")[0])
        said.append((vector, low, high))
        found += len(expected)
    assert found


def test_other_peoples_rows_are_shown_but_never_changed(here):
    write_rows(here, [[1, 1], [0, 2], [0, 2]], [1, 2, 0], expert="C")
    tab = Tab(config := write_config(here, [3, 3], LEVELS, rows_for("coherent")))
    Tab(config, "B").say([2, 0], 1)
    tab.say([1, 2], 1)  # It goes against only a row that is in a contradiction already.
    assert tab.question()
    tab.say([2, 1], 0)
    assert "From rows.csv, row 2, by C" in tab.text() and "also goes against 1 more" in tab.text()
    assert [(each.file, each.row) for each in tab.interview.step().contradiction.earlier] == [
        ("rows.csv", 2),
        ("system.interview.csv", 2),
    ]
    own = tab.forms("change")[0]
    assert "not an answer by A" in tab.post("change", 400, **own | {"row": 2, "vector": "2,0", "level": 0})


NAMES = [*NASTY, "a, b", "x or y", "50%", "1", "0", "-", "?", "n/a", "# 1", "total", "any", "a; b", "žltý", "Max", "@x"]


@settings(max_examples=30)
@given(st.permutations(NAMES), st.booleans(), st.sampled_from([(100, 0, 0), (0, 0, 100), (0, 30, 70), (33, 33, 34)]))
def test_any_names_are_read_back_as_they_were_meant(tmp_path_factory, names, hierarchy, percents):
    states, levels = {names[0]: names[1:4], "expert": names[4:6]}, names[6:9]
    subsystem = f'[[subsystems]]\nname = "{"mean" if hierarchy else ""}"\nstates = 3\ninputs = ["expert"]\n' * hierarchy
    tab = Tab(write_config(tmp_path_factory.mktemp("names"), states, levels, subsystem), names[9])
    shares = {f"percent{k}": percent for k, percent in enumerate(percents)}
    tab.say([2, 1], remark=" ".join(names), **shares)
    tab.say([1], part=2, **shares) if hierarchy else tab.say([0, 1], **shares)
    with collecting() as warnings:
        repository = tab.interview.project.repository([tab.path])
    assert warnings == [] and repository.origin["expert"].tolist() == [names[9]] * 2
    assert repository.rows.states[0, [0, -1]].tolist() == [2, 1] and repository.rows.states[1, 1] == 1
    assert 100 * repository.rows.targets[0] == approx(percents)
    assert tab.interview.file.sheet.answers[2].remark == " ".join(names)


def test_a_table_may_be_named_like_a_total(here):
    config = write_config(
        here, [2, 2], 2, '[[subsystems]]\nname = "total"\nstates = 2\ninputs = ["x1"]\n' + rows_for("coherent")
    )
    Path("rows.csv").write_text("about,x1,x2,total,phi\nphi,,1,1,1\ntotal,0,,0,\ntotal,1,,1,\n")
    assert run(config).summary["bounds"]["rows"] == 3


def test_a_file_that_was_edited_in_a_spreadsheet_keeps_all_its_cells(config):
    lines = [
        "Our interview;;;;;;;;",
        ";;;;;;;;",
        "Phi;x2;x1;expert;Interview Time;interview remark;checked;interview status;interview table",
        "fair;1;1;A;21.12.2026 10:00;déjà vu, déjà dit;yes;;",
        "bad;0;any;A;;;no;;",
    ]
    answers_beside(config).write_text("\r\n".join(lines), "cp1252", newline="")
    assert 'save it as "CSV UTF-8"' in refusal("interview", config)
    answers_beside(config).write_text("\r\n".join(lines), "utf-8", newline="")
    answers_beside(config).chmod(0o640)
    tab = Tab(config)
    tab.say([2, 2], 0)
    tab.post("change", level=0, **tab.forms("change")[1])
    *kept, changed = tab.path.read_text("utf-8-sig").splitlines()
    assert kept[:4] == [*lines[:3], lines[4]] and kept[4].startswith("bad;2;2;A;")
    assert re.fullmatch(f"bad;1;1;A;.*;déjà vu, déjà dit;yes;{CHANGED};.*", changed)
    assert tab.path.stat().st_mode & 0o777 == 0o640


def test_a_config_may_gain_subsystems(config):
    Tab(config).say([1, 1], 1)
    edit(config, "[model]", '[[subsystems]]\nname = "s"\nstates = 2\ninputs = ["x1"]\n[model]')
    Tab(config).say([2], 1, part=2)
    assert Tab(config).rows("about", "x1", "s", "phi") == [["", "1", "", "fair"], ["s", "2", "1", ""]]
    assert run(config).summary["bounds"]["rows"] == 2


def test_stored_answers_open_whole(here):
    shutil.copytree(ROOT / "tests" / "answers", here, dirs_exist_ok=True)
    said = [each.answer for each in Tab(here / "v1.toml").interview.step().own]
    assert [(each.situation, each.percents, each.remark, each.kept) for each in said] == [
        ((3, (1, 0)), (0, 100), "=one is enough", False),
        ((4, (1, 1)), (0, 30, 70), "", False),
        ((4, (0, 1)), None, "never seen", False),
        ((3, (1, 1)), (100, 0), "", True),
    ]
    summary = run("v1.toml").summary
    assert summary["bounds"]["rows"] == 4 and summary["data_problems"] == []


def test_stored_chances_open_whole(here):
    shutil.copytree(ROOT / "tests" / "answers", here, dirs_exist_ok=True)
    with (interview := Tab(here / "v3.toml").interview).file.held() as sheet:
        percents = [list(map(float, answer.percents)) for answer in sheet.answers.values()]
    assert percents == [[0.1, 99.9], [50, 50], [0.0001, 2.3, 97.6999], [0, 0, 100]]
    assert interview.project.repository().n_rows == 4


@pytest.fixture
def of_chances(here):
    config = write_config(here, [2, 2], LEVELS, COHERENT + "effort = 0", [[0.1, 0.9]] * 2)
    edit(config, "[system]", "[system]\nchance = true")
    return config


def how_often(bad, fair="never"):
    return {"usual": 2, "often0": bad, "often1": fair}


def test_chances_are_stored_in_words_and_read_back_exactly(of_chances):
    tab = Tab(of_chances)
    assert "How often is the outcome in each state when" in tab.text()
    for same in ("1 in a million", "0.0001%"):  # The second is sent again.
        tab.say([1, 1], rows_before=0, **how_often(same, "2,5%"))
    tab.say([0, 1], action="skip")
    tab.say([0, 0], usual=0, often1="1 in 3", often2="1/3")
    assert tab.rows("phi") == [["bad 1 in 1,000,000; fair 1 in 40; else good"], [""], [EVEN]]
    step = Tab(of_chances).interview.step()
    assert step.inquiry.by_table.local_rows(tab.top).targets.tolist() == [[1e-6, 0.025, 0.974999], approx([1 / 3] * 3)]
    assert not step.contradiction and not step.warnings and "The chance of each outcome" in tab.text("figures")
    for fields, message in [
        (how_often("50"), "'50' is not a chance"),
        (how_often("1%", " "), "say how often it is 'fair'"),
        (how_often("half", "60%"), "add up to 110%"),
        ({"level": 0}, "the usual state"),
    ]:
        assert message in tab.say([1, 0], status=400, **fields)


@pytest.mark.parametrize(
    ("vector", "bad", "is_shown"),
    [
        ([1, 1], "1 in 30", False),
        ([1, 1], "1 in 25", True),
        ([0, 0], "1 in 1000", True),
        ([0, 0], "half", False),
        ([1, 0], "half", False),
        ([0, 1], "1 in 500", False),
        ([0, 1], "1 in 1000", True),
    ],
)
def test_chances_that_are_far_out_of_order_are_shown(of_chances, monkeypatch, vector, bad, is_shown):
    monkeypatch.setattr(Inquiry, "questions", lambda *_: [])
    tab = Tab(of_chances)
    tab.say([0, 1], **how_often("1%"))
    tab.say(vector, **how_often(bad))
    assert ("These answers are far apart" in tab.text()) == is_shown
    if is_shown:
        tab.post("change", **tab.forms("change")[0], **how_often("1 in 100"))
        assert tab.rows("phi")[-1] == ["bad 1 in 100; else good"] and "far apart" not in tab.text()
        tab.post("undo", **tab.forms("undo")[0])
        tab.post("keep", **tab.forms("keep")[0])
    assert "Nothing is left to ask" in tab.text()


def test_a_failed_write_says_so_and_leaves_the_file(config, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tab := Tab(config)).say([1, 1], 1)
    before = tab.path.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", full)
        assert "No space left" in tab.say([2, 2], 2, status=400)
    assert tab.path.read_bytes() == before and len(tab.interview.step().own) == 1


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"level": 3}, "the level must be a whole number from 0 to 2"),
        ({"level": -1}, "the level must be"),
        ({"level": 0, "vector": "1"}, "must have 2 states"),
        ({"level": 0, "vector": "1,3"}, "a state must be"),
        ({"level": 0, "part": 0}, "the table must be"),
        ({"percent0": 60, "percent2": 30}, "add up to 90"),
        ({"percent0": "nan"}, "a percentage must be"),
        ({}, "add up to 0"),
        ({"level": 0, "remark": "x" * 2001}, "a remark may have 2,000 characters"),
    ],
)
def test_bad_answers_are_refused(config, fields, cause):
    tab = Tab(config)
    assert cause in tab.post("answer", 400, **{"part": 2, "vector": "1,1"} | fields)
    assert not tab.path.exists()


@pytest.mark.parametrize(
    ("token", "headers"),
    [
        ("", {}),
        ("secre", {}),
        ("sécret", {}),
        (TOKEN, {"Host": "other.example:8000"}),
        (TOKEN, {"Host": "127.0.0.1:8001"}),
        (TOKEN, {"Origin": "http://other.example"}),
        (TOKEN, {"Origin": "http://127.0.0.1:8001"}),
        (TOKEN, {"Origin": "null"}),
    ],
)
def test_every_route_needs_the_token_the_host_and_the_origin(config, token, headers):
    tab, fields = Tab(config), {"part": 2, "vector": "1,1", "level": 1}
    for rule in tab.client.application.url_map.iter_rules():
        for method in rule.methods:
            response = tab.client.open(
                rule.rule, method=method, base_url=ORIGIN, query_string={"token": token}, headers=headers, data=fields
            )
            assert response.status_code == 403 and TOKEN not in response.text
    assert not tab.path.exists()


def test_requests_are_limited_and_only_a_post_changes_anything(config):
    tab = Tab(config)
    tab.say([1, 1], 1, status=413, padding="x" * 200_000)
    response = tab.client.get(f"/answer?token={TOKEN}&part=2&vector=1,1&level=1", base_url=ORIGIN)
    assert response.status_code == 405 and not tab.path.exists()
    assert response.headers["Cache-Control"] == "no-store" and response.headers["X-Frame-Options"] == "DENY"
    assert "no rows to learn from" in tab.post("report", 400)


def test_what_cannot_work_is_refused_before_the_start(config):
    write_rows(config.parent, [[0, 0]], [0])
    before = Path("rows.csv").read_bytes()
    assert "not an interview's CSV file" in refusal("interview", config, "--answers", "rows.csv")
    assert Path("rows.csv").read_bytes() == before
    assert "ends in .csv" in refusal("interview", config, "--answers", "answers.xlsx")
    assert "a folder that exists" in refusal("interview", config, "--answers", "nowhere/answers.csv")
    assert "name is empty" in refusal("interview", config, "--expert", " ")
    assert "nothing to ask" in refusal("interview", CONFIGS / "system1.toml")
    Tab(config).say([1, 1], 1)
    edit(answers_beside(config), ",fair,", ",middling,")
    assert "system.interview.csv, row 2, column C (phi): 'middling' is not a state" in refusal("interview", config)


def test_the_tree_is_advised_against(here):
    tab = Tab(write_config(here, [2, 2], 2, ""))
    assert 'kind = "coherent"' in tab.text("") and "coherent" not in Tab(write_config(here, [2], 2, COHERENT)).text("")


@pytest.mark.parametrize(
    ("levels", "keys"),
    [(LEVELS, "123"), (["0", "1", "2"], "012"), (["5", "3", "1"], "531"), (["none", "1", "2"], "acd")],
)
def test_a_digit_never_gives_a_level_of_another_number(levels, keys):
    assert keys_for(levels) == list(keys)
