"""Logged cases teach tables of chances, and are set beside what any model expects."""

import pandas as pd
import pytest
from pytest import approx

from fdtpipe import run
from tests.support.commands import fdtpipe, refusal
from tests.support.inputs import edit

COMPONENTS = """
[[components]]
name = "pump"
states = ["faulty", "fine"]
probabilities = [0.1, 0.9]

[[components]]
name = "nurse"
states = ["tired", "alert"]
probabilities = [0.2, 0.8]
"""
KNOWN = (
    '[system]\nlevels = ["harm", "safe"]\n[structure]\nformula = "max(pump, nurse)"\n[repository]\ncases = "log.csv"\n'
)
LEARNED = (
    '[system]\nlevels = ["harm", "safe"]\nchance = true\n[model]\nkind = "coherent"\n[repository]\ncases = "log.csv"\n'
)
SITUATIONS = ["faulty,tired", "faulty,alert", "fine,tired", "fine,alert"]
HARM = [0.5, 0.1, 0.04, 0.01]
TRUTH = 0.02 * 0.5 + 0.08 * 0.1 + 0.18 * 0.04 + 0.72 * 0.01


def write(here, keys, log):
    (here / "log.csv").write_text(log, "utf-8")
    (here / "ward.toml").write_text(keys + COMPONENTS, "utf-8")
    return here / "ward.toml"


def log_of(count):
    rows = [f"{each},harm,{count * p:g}\n{each},safe,{count * (1 - p):g}\n" for each, p in zip(SITUATIONS, HARM)]
    return "pump,nurse,phi,count\n" + "".join(rows)


def write_panel(here, factors):
    """Each expert's chances of harm are off by their own factor."""
    rows = [
        f"{each},{factor * p},{1 - factor * p},{name}\n"
        for name, factor in factors.items()
        for each, p in zip(SITUATIONS, HARM)
    ]
    (here / "rows.csv").write_text("pump,nurse,phi:harm,phi:safe,expert\n" + "".join(rows), "utf-8")


def test_a_known_system_expects_each_case_in_its_own_situation(here):
    log = "pump,nurse,phi\n" + "faulty,tired,harm\n" + "fine,tired,safe\n" * 3 + "faulty,?,safe\n" * 5 + ",,safe\n" * 50
    printed = fdtpipe("run", write(here, KNOWN, log), "--out", "out")
    expected = 1 + 5 * 0.2 + 50 * 0.02
    compared = pd.read_csv("out/expected_and_seen.csv")
    assert compared["seen"].tolist() == [1, 58]
    assert compared["expected"].tolist() == approx([expected, 59 - expected])
    assert "speak against" not in printed.stdout + printed.stderr
    assert "What was seen" in (here / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("log", ["pump,nurse,phi\nfine,tired,harm\n", "phi,count\nharm,1\nsafe,1999\n"])
def test_cases_that_speak_against_the_model_are_in_the_verdict(here, no_report, log):
    result = run(write(here, KNOWN, log), "out")
    assert "The logged cases speak against the model: it expects “harm” in" in result.summary["warnings"][0]


def test_cases_leave_a_plain_table_as_it_is_but_take_away_its_grade(here, no_report):
    rows = "pump,nurse,phi\nfaulty,tired,harm\nfaulty,alert,safe\nfine,tired,safe\nfine,alert,safe\n"
    (here / "rows.csv").write_text(rows, "utf-8")
    config = write(here, LEARNED.replace("chance = true\n", "") + 'path = "rows.csv"\nexact = true\n', log_of(100))
    result = run(config, "out")
    assert result.availability["probability"][0] == approx(0.02)
    assert result.summary["verdict"]["grade"] == "rough"


@pytest.mark.parametrize("kind", ["coherent", "fdt"])
def test_cases_alone_teach_a_table_of_chances(here, kind):
    result = run(write(here, LEARNED.replace("coherent", kind), log_of(5000)), "out")
    harm = result.intervals.query("quantity == 'probability'").iloc[0]
    assert harm["estimate"] == approx(TRUTH, rel=0.02)
    # By the binomial's own variance, the interval is 0.0048 wide.
    assert 0.003 < harm["high"] - harm["low"] < 0.008
    assert result.summary["verdict"]["grade"] == "good"


def test_many_cases_outweigh_the_experts_and_leave_their_agreement_alone(here, no_report):
    write_panel(here, {"A": 0.1, "B": 0.1, "C": 0.004})
    config = write(here, LEARNED + 'path = "rows.csv"\n', log_of(5000))
    with_cases = run(config, "with")
    assert with_cases.availability["probability"][0] == approx(TRUTH, rel=0.1)
    edit(config, 'cases = "log.csv"', "")
    without = run(config, "without")
    assert without.availability["probability"][0] < 0.11 * TRUTH
    assert with_cases.summary["agreement"] == without.summary["agreement"]
    experts = pd.read_csv("with/experts.csv")
    assert experts.equals(pd.read_csv("without/experts.csv"))
    assert experts["agreement"][2] == 0


def test_cases_that_lack_an_input_are_counted_out(here, no_report):
    result = run(write(here, LEARNED, log_of(100) + "fine,,harm,3\n"), "out")
    assert any("does not learn from 3 of 403 cases" in each for each in result.summary["warnings"])


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("pump,nurse,phi\nfine,alert,harm 2%; safe 98%\n", "row 2, column C"),
        ("pump,nurse\nfine,alert\n", "the cases have no column for phi"),
        ("pump,nurse,phi,count,weight\nfine,alert,safe,1,1\n", "both say how many cases a row is"),
        ("pump,nurse,phi\nfine,awake,safe\n", "'awake' is not a state of nurse"),
    ],
)
def test_bad_logs_are_refused(here, log, message):
    assert message in refusal("run", write(here, KNOWN, log))
