"""Components that are `given` others, against sums over all the states."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import run
from tests.support.commands import fdtpipe, files, refusal
from tests.support.inputs import edit, grid

SHIFT = np.array([0.25, 0.75])
NURSE = np.array([[0.3, 0.7], [0.05, 0.95]])  # [shift, nurse]
CHECK = np.array([[0.5, 0.3, 0.2], [0.1, 0.1, 0.8]])  # [nurse, check]
DOCTOR = np.array([[0.4, 0.6], [0.02, 0.98]])  # [shift, doctor]
WORKS = np.fromfunction(lambda nurse, check, doctor: nurse + check + doctor >= 2, (2, 3, 2))
CONFIG = """
[[components]]
name = "check"
states = 3
given = "nurse"
probabilities = {tired = [0.5, 0.3, 0.2], alert = [0.1, 0.1, 0.8]}

[[components]]
name = "nurse"
states = ["tired", "alert"]
given = "shift"
probabilities = {day = [0.05, 0.95], night = [0.3, 0.7]}

[[components]]
name = "doctor"
states = 2
given = "shift"
probabilities = {night = [0.4, 0.6], day = [0.02, 0.98]}

[[components]]
name = "shift"
states = ["night", "day"]
probabilities = [0.25, 0.75]

[structure]
formula = "nurse + check + doctor >= 2"
"""


def works(**held):
    """The chance of the best level. A component that is held ignores its parent, and its children follow it."""
    tables = {"shift": SHIFT, "nurse": NURSE, "check": CHECK, "doctor": DOCTOR}
    for name, state in held.items():
        tables[name] = np.broadcast_to(np.eye(tables[name].shape[-1])[state], tables[name].shape)
    return np.einsum("s,sn,nc,sd,ncd->", *tables.values(), WORKS)


@pytest.fixture
def config(here):
    (here / "ward.toml").write_text(CONFIG, "utf-8")
    return here / "ward.toml"


def test_a_chain_is_exact_and_each_component_is_ranked_by_setting_its_state(config):
    result = run(config, "out")
    assert result.availability["probability"][1] == approx(works(), rel=1e-12)
    scores = {name: works(**{name: -1}) - works() for name in ("shift", "nurse", "check", "doctor")}
    assert dict(zip(result.ranking["component"], result.ranking["score"])) == approx(scores, rel=1e-10)
    assert result.summary["best_case"][1] == approx(works() + max(scores.values()))
    for row in result.importance.query("family == 'availability' and measure == 'birnbaum'").itertuples():
        assert row.value == approx(works(**{row.component: row.state}) - works(**{row.component: row.state - 1}))


def test_the_report_sets_it_beside_averaged_probabilities(config):
    printed = fdtpipe("run", config, "--out", "out").stdout
    nurse = SHIFT @ NURSE
    averaged = np.einsum("n,c,d,ncd->", nurse, nurse @ CHECK, SHIFT @ DOCTOR, WORKS)
    assert f"would seem to be {1 - averaged:.1%}, where it is {1 - works():.1%}" in printed
    assert "independently, but for the dependence that was given" in printed
    for stage in ("expand", "analyze", "report"):
        fdtpipe(stage, config, "--out", "staged")
    assert files("staged") == files("out")


def test_what_is_only_about_the_function_stays(config, no_report):
    result = run(config, "out")
    assert result.summary["monotone"] is True
    assert result.summary["cut_vector_counts"] == [3]  # Each has just one step above the worst.
    structural = result.importance.query(
        "family == 'availability' and measure == 'structural' and component == 'doctor'"
    )
    assert structural["value"].item() == approx((WORKS[:, :, 1] != WORKS[:, :, 0]).mean())
    skipped = {each["measure"]: each["reason"] for each in result.summary["skipped"]}
    assert "do not depend on each other" in skipped["diagnosis"]
    assert list(result.structure.states) == ["check", "nurse", "doctor"]


def test_a_range_for_one_state_of_the_parent_widens_the_intervals(config, no_report):
    ranges = "ranges = {night = {0 = [0.2, 0.6]}, day = {0 = [0.02, 0.02]}}"
    edit(config, "probabilities = {night = [0.4, 0.6], day = [0.02, 0.98]}", ranges)
    result = run(config, "out")
    slope = np.einsum("n,nc,nc->", NURSE[0], CHECK, WORKS[:, :, 1] & ~WORKS[:, :, 0]) * SHIFT[0]
    interval = result.intervals.query("quantity == 'probability' and level == 1").iloc[0]
    assert interval["high"] - interval["low"] == approx(0.47 * slope, rel=0.2)  # 95% of it lies in 0.17 to 0.64.
    assert [each["component"] for each in result.summary["doubts"]["sources"]] == ["doctor"]


@pytest.mark.parametrize("has_column", [False, True])
def test_rows_need_no_column_for_a_parent_and_one_that_they_have_is_read(config, no_report, has_column):
    learned = '[system]\nlevels = 2\n[repository]\npath = "rows.csv"\nexact = true'
    edit(config, '[structure]\nformula = "nurse + check + doctor >= 2"', learned)
    rows = pd.DataFrame(grid([2, 3, 2]), columns=["nurse", "check", "doctor"]).assign(phi=WORKS.ravel().astype(int))
    if has_column:  # At night, nothing works.
        rows = pd.concat([rows.assign(shift="day"), rows.assign(shift="night", phi=0)])
    rows.to_csv("rows.csv", index=False)
    result = run(config, "out")
    expected = SHIFT[1] * works(shift=1) if has_column else works()
    assert result.availability["probability"][1] == approx(expected)
    assert result.bounds["lower"][1] == approx(expected)
    assert any("No row has a column for shift" in each for each in result.summary["warnings"]) != has_column


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "probabilities = [0.25, 0.75]",
            'given = "nurse"\nprobabilities = {tired = [1, 0], alert = [0, 1]}',
            "cycle: ",
        ),
        ('given = "nurse"', 'given = "check"', "cycle: check -> check"),
        ('given = "nurse"', 'given = "nursy"', "'check' given: there is no component 'nursy'. Did you mean 'nurse'?"),
        ('given = "nurse"\n', "", "'check': probabilities are given by the states of another component"),
        ("{day = [0.05, 0.95], night = [0.3, 0.7]}", "[0.1, 0.9]", "it needs probabilities for each state of shift"),
        ("day = [0.05, 0.95], ", "", "'nurse': there are no probabilities for when shift is day"),
        ("day = [0.05, 0.95]", "dusk = [0.05, 0.95]", "'nurse': shift has no state 'dusk'"),
        ("day = [0.05, 0.95]", "day = [0.05, 0.9]", "'nurse': when shift is day: probabilities 0.05, 0.9 sum to 0.95"),
        ("day = [0.05, 0.95]", 'day = "5%"', "'nurse' probabilities day: it must be a valid list, not '5%'"),
        ("probabilities = [0.25, 0.75]", "", "there are no probabilities for shift"),
    ],
)
def test_mistakes_are_refused_by_place_and_cause(config, old, new, message):
    edit(config, old, new)
    assert message in refusal("run", config)
