"""The report for the person who decides: the plan in words and as a picture, the first page, and the workbook."""

import re
from dataclasses import replace
from datetime import datetime
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest
from PIL import Image
from pytest import approx
from python_calamine import CalamineWorkbook

from fdtpipe.decision.records import Decision, Plan
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.runs import run_stages
from fdtpipe.pipeline.stages import STAGES
from fdtpipe.report.page import run_page
from fdtpipe.report.utility_words import what_counts
from fdtpipe.report.verdict_words import advice
from fdtpipe.report.what_if.function import WhatIf
from fdtpipe.report.workbook import workbook_of
from fdtpipe.terminal import print_results
from fdtpipe.trust.records import Orders, RowBounds
from tests.support.commands import fdtpipe

# Harm follows if the pump is faulty, with a chance of 0.0002; else a delay, if the nurse is busy.
WARD = """
[system]
levels = ["harm", "delay", "fine"]
[structure]
formula = "min(2 * pump, 1 + nurse)"
[[components]]
name = "pump"
label = "=1+1"
states = ["faulty", "sound"]
probabilities = [0.0002, 0.9998]
[[components]]
name = "nurse"
states = ["001", "free"]
probabilities = [0.2, 0.8]
"""
ACTIONS = """
[analysis]
concern = "harm"
budget = 50
[[actions]]
name = "service"
cost = 10
probabilities = {pump = [0.0001, 0.9999]}
[[actions]]
name = "new pumps"
cost = 45
probabilities = {pump = [0.00005, 0.99995]}
[[actions]]
name = "night"
probabilities = {nurse = [0.5, 0.5]}
"""
LONG = "Replace all the infusion pumps on wards seven and eight, in phase"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("ward")


@pytest.fixture(scope="module")
def ward(out):
    (out / "ward.toml").write_text(WARD + ACTIONS)
    return run_stages(Project.load(out / "ward.toml"), list(STAGES), out)[1].results


def plan(actions, cost, share, best=0.5):
    """It removes that share of the harm, give or take a half."""
    gain = 0.0002 * share
    return Plan(actions, cost, gain, [0.0002 - gain, 0.2, 0.7998 + gain], gain / 2, 1.5 * gain, best)


def deciding(ward, plans, rival=None, budget=50, proved=True):
    actions = [plan(["a"], 10, 0.5), plan(["b"], 20, 0.1)]
    return replace(ward, decision=Decision(actions, plans, rival, budget, proved, 0.0002))


def learned(results, grade):
    bounds = RowBounds(
        sure=1,
        rows=9,
        rows_used=9,
        inferred=0.5,
        complete=True,
        table=None,
        contradictions=None,
        disputed=False,
        exact=False,
    )
    return replace(results, trust=replace(results.trust, bounds=bounds, stored_grade=grade))


def test_the_terminal_gives_the_plan_and_the_scenario(ward, capsys):
    print_results(ward)
    shown = " ".join(capsys.readouterr().out.split())
    assert (
        "Buy “new pumps”, for 45 of the budget of 50. "
        "That would remove 75% of “harm”, taking its chance from 1 in 5,000 to 1 in 20,000. Availability"
    ) in shown
    assert "Only “harm” counts" in shown and "Improve first" not in shown and "interval" not in shown
    assert "new pumps 45 75% 1 in 20,000 1 in 6,700 service 10 50% 1 in 10,000 1 in 10,000" in shown
    assert "fine 80.0% 50.0% delay 20.0% 50.0% harm 1 in 5,000 1 in 5,000" in shown
    assert "harm 2.00000e-04 1 in 5,000" in shown


def test_without_a_concern_both_rankings_are_shown(here):
    Path("ward.toml").write_text(WARD)
    shown = fdtpipe("run", "ward.toml", "--out", "out").stdout
    page = Path("out/report.html").read_text("utf-8")
    for text in (shown, page):
        assert "counts the same: “delay” to “fine” as much as “harm” to “delay”" in text
        assert "Improve first: nurse." in text and "There are two rankings" in text
        assert "1 for “harm”, 2 for “delay” or worse" in text
    assert re.search(r"for “harm” alone\n.*\n.*\n1 +=1\+1 \(pump\) +100% +1 in 5,000", shown)
    assert "is led by =1+1." in page and not re.search(
        r"\de-0", re.sub("<script.*?</script>|SHA-256 .*?<", "", page, flags=re.DOTALL)
    )


def test_a_concern_and_a_given_utility_in_words(ward):
    assert "would remove 100% of “harm”" in advice(replace(ward, decision=None))[1]
    assert what_counts(replace(ward, concern=1)) == ["Only “delay” or worse counts: a gain is a fall in its chance."]
    given = replace(ward, concern=None, utility=[-100, -1, 0])
    assert "“harm” to “delay” 99, “delay” to “fine” 1." in what_counts(given)[0]


def test_a_plan_in_doubt(ward):
    told = " ".join(advice(deciding(ward, [plan(["a", "b", "c"], 30, 0.5, best=0.8)], proved=False)))
    assert told.startswith("Buy “a”, “b” and “c”, for 30 of the budget of 50.")
    assert "The fall in the chance is 1 in 10,000, with a 95% interval of 1 in 20,000 to 1 in 6,700." in told
    assert "best plan found" in told and "the best plan is about 80%" in told


def test_a_toss_up_names_the_difference(ward):
    results = deciding(ward, [plan(["a", "b"], 30, 0.5)], rival=plan(["a", "c"], 35, 0.4, best=0.45))
    told = " ".join(advice(results))
    assert "toss-up" in told and "The other has “c” in place of “b”, for 35 (45% likely" in told
    assert "fdtpipe ask" not in told and "fdtpipe ask" in advice(learned(results, "rough"))[-1]


def test_nothing_to_buy(ward):
    assert advice(deciding(ward, [], budget=5)) == ["No action fits the budget of 5.", "The cheapest costs 10."]
    assert advice(deciding(ward, [])) == [
        "Buy nothing.",
        "No plan within the budget of 50 would lower the chance of “harm”.",
    ]


def test_no_plan_is_urged_on_weak_grounds(ward):
    assert advice(learned(ward, "guesswork"))[0] == "The rows cannot tell what to buy."
    for grade in ("unproven", "incomplete"):
        assert advice(learned(ward, grade))[0] == "It is too early to say what to buy."
    upset = replace(ward, trust=replace(ward.trust, orders=Orders([], ["pump"], upsetting=True)))
    assert advice(upset)[0].startswith("There is no advice")


def test_the_workbook_has_the_configs_words(ward, out):
    book = openpyxl.load_workbook(out / "results.xlsx")
    assert book.sheetnames == ["Verdict", "Chances", "Plans", "Actions", "Scenarios", "Ranking", "Probabilities"]
    rows = {page.title: list(page.values)[1:] for page in book}
    assert rows["Verdict"][0] == ("Date", datetime.fromisoformat("2023-11-14"))
    assert {row[0]: row[1] for row in rows["Chances"]} == approx({"fine": 0.79984, "delay": 0.19996, "harm": 0.0002})
    assert rows["Plans"][0][:4] == approx(("new pumps", 45, 0.75, 0.00015))
    assert rows["Scenarios"][0] == approx(("fine", 0.79984, 0.4999))
    assert rows["Ranking"][0][:4] == approx((1, "=1+1", "pump", 0.0002))
    assert book["Ranking"]["B2"].data_type == "s" and ("nurse", "001", 0.2) in rows["Probabilities"]


def test_any_text_stays_text_in_the_workbook():
    texts = ["=1+1", "001", "a\x00b\x1b", " <b>&amp; ", "_x0041_", "x" * 40_000]
    content = workbook_of({"Sheet": [("@title", texts), ("n", [1, 2.5e-300, float("nan"), None, float("inf"), 0])]})
    rows = CalamineWorkbook.from_filelike(BytesIO(content)).get_sheet_by_index(0).to_python()
    words, numbers = zip(*rows)
    assert words[:5] == ("@title", "=1+1", "001", "a\ufffdb\ufffd", " <b>&amp; ") and len(words[6]) == 32_767
    assert words[5] in ("_x0041_", "_x005F_x0041_")  # An older Calamine does not undo the escape.
    assert numbers == ("n", 1, 2.5e-300, "", "", "inf", 0)


CROWDING = """() => {
  const box = element => element.getBoundingClientRect();
  const svg = document.querySelector(".beside svg");
  const texts = [...svg.querySelectorAll("text")].map(box);
  const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right
    && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  const clipped = a => a.left < box(svg).left - 1 || a.right > box(svg).right;
  return texts.filter(a => clipped(a) || texts.some(b => meet(a, b))).length;
}"""


def test_the_first_page_holds_the_decision_and_its_picture_saves(ward, offline, tmp_path):
    names = [f"{LONG} {k}" for k in range(20)]
    plans = [plan(names[: k // 4 + 1], 12_500 * (k + 1), 1 - 0.96 ** (k + 1)) for k in range(80)]
    walls = [
        f"The rows hold {k} contradictions, which go against the order: {'row 104 against row 84; ' * 40}"
        for k in range(9)
    ]
    results = replace(deciding(ward, plans, plans[20], 10**6, proved=False), warnings=walls)
    (tmp_path / "report.html").write_text(run_page(results, WhatIf(None, "it is not wanted"), None), "utf-8")
    page = offline.new_page()
    page.goto((tmp_path / "report.html").as_uri())
    with page.expect_download() as saving:
        page.click(".beside .save-png")
    assert saving.value.suggested_filename == "Risk against cost.png"
    picture = Image.open(saving.value.path()).convert("RGBA")
    assert picture.width == 2 * int(page.get_attribute(".beside svg", "width")) + 32  # With its margins.
    assert picture.getextrema()[3] == (255, 255) and picture.getextrema()[0][0] < 100  # It is opaque, and not blank.
    assert page.locator(".save-png").count() == page.locator("svg").count()

    # Within its margins, a page is as narrow as A4 and as short as Letter.
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 695, "height": 957})
    assert page.evaluate("document.querySelector('.beside').getBoundingClientRect().bottom + scrollY") < 957
    assert page.evaluate("document.documentElement.scrollWidth") <= 695
    assert page.evaluate(CROWDING) == 0 and not page.locator(".save-png").first.is_visible()
    opening = page.inner_text(".beside")
    assert "Budget 1,000,000" in opening and "hold 0 contradictions" in opening and "row 104" not in opening
    assert all(wall.strip() in page.inner_text("body") for wall in walls)
    page.close()
