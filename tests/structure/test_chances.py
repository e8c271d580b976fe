"""Known tables of chances, against sums over all the states."""

import pickle
from math import exp

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import InputError, StructureFunction, Subsystem, run
from fdtpipe.analysis.circuits.elimination import Elimination
from tests.support.chance_plant import LEVELS, OUTCOME, TEAM, P, held, levels, write_plant
from tests.support.commands import fdtpipe, files, refusal
from tests.support.inputs import edit

UTILITY = np.array([0, 0.5, 1])


def plant():
    parts = [
        Subsystem("team", 2, ["a", "b"], table=TEAM, chance=True),
        Subsystem("phi", LEVELS, ["team", "b", "c"], table=OUTCOME, chance=True),
    ]
    return StructureFunction.from_subsystems({name: len(p) for name, p in P.items()}, parts)


def short_of(level, p):
    return levels(p)[:level].sum()


def test_availability_scores_and_subsystems_are_exact():
    phi = plant()
    assert phi.availability(P)["probability"].tolist() == approx(levels(P), rel=1e-12)
    ranking = phi.ranking(P)
    scores = {name: (levels(held(P, name, -1)) - levels(P)) @ UTILITY for name in P}
    assert dict(zip(ranking["component"], ranking["score"])) == approx(scores, rel=1e-10)
    subsystems = phi.subsystems(P)
    assert subsystems["probability"].tolist() == approx(np.einsum("a,b,abt->t", P["a"], P["b"], TEAM))
    with_strong_team = np.einsum("b,c,bcl->l", P["b"], P["c"], OUTCOME[1])
    assert subsystems["potential"][0] == approx((with_strong_team - levels(P)) @ UTILITY)


def test_the_measures_that_keep_their_meaning_are_exact_and_the_others_are_skipped_by_name():
    with pytest.warns(UserWarning, match=r"Skipped .*fussell_vesely \(availability\).*birnbaum \(transition\).*sure"):
        table = plant().importance(P)
    table = table[table["family"] == "availability"]
    assert set(table["measure"]) == {"birnbaum", "criticality", "diagnosis", "raw", "rrw"}
    for row in table.itertuples():
        p = P[row.component]
        short = short_of(row.level, P)
        given = [short_of(row.level, held(P, row.component, state)) for state in range(len(p))]
        step = given[row.state - 1] - given[row.state]
        expected = {
            "birnbaum": abs(step),
            "criticality": max(step, 0) * p[row.state - 1] / short,
            "diagnosis": np.dot(p, given * (np.arange(len(p)) < row.state)) / short,
            "raw": given[row.state - 1] / short,
            "rrw": short / given[row.state],
        }
        assert row.value == approx(expected[row.measure], rel=1e-9, abs=1e-15)


def test_a_rare_outcome_keeps_its_digits():
    table = [[1e-9, 1 - 1e-9], [1e-13, 1 - 1e-13]]
    phi = StructureFunction.from_subsystems({"a": 2}, [Subsystem("phi", 2, ["a"], table=table, chance=True)])
    assert phi.availability([[0.001, 0.999]])["probability"][0] == approx(1.0999e-12, rel=1e-9, abs=0)
    assert phi.ranking([[0.001, 0.999]])["score"][0] == approx(0.9999e-12, rel=1e-9, abs=0)


def test_sampling_draws_the_luck(monkeypatch):
    monkeypatch.setattr(Elimination, "plan", lambda circuit: None)
    with pytest.warns(UserWarning, match="estimates from a sample"):
        table = plant().availability(P)
    assert (np.abs(table["probability"] - levels(P)) < 4 * table["standard_error"]).all()
    assert table["standard_error"].max() < 0.002


def test_what_needs_a_sure_outcome_says_so():
    phi = plant()
    for call in (lambda: phi([0, 0, 0]), phi.to_table, phi.minimal_cut_vectors):
        with pytest.raises(InputError, match="one sure outcome, and here a table gives chances"):
            call()


def test_it_pickles():
    assert pickle.loads(pickle.dumps(plant())).availability(P)["probability"].tolist() == approx(levels(P))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": [[0.5, 0.4], [0, 1]]}, r"sum to 1. Where a is 0, they are \[0.5, 0.4\]"),
        ({"table": [[1.5, -0.5], [0, 1]]}, "between 0 and 1"),
        ({"table": [0, 1]}, r"the shape \(2, 2\), not \(2,\)"),
        ({"formula": "a"}, "a formula gives one sure state"),
    ],
)
def test_bad_tables_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        StructureFunction.from_subsystems({"a": 2}, [Subsystem("phi", 2, ["a"], chance=True, **keys)])


def test_a_run_lists_the_chances_and_its_stages_give_the_same_files(here):
    config = write_plant(here)
    result = run(config, "out")
    assert result.availability["probability"].tolist() == approx(levels(P))
    listed = pd.read_csv(here / "out" / "chances.csv")
    assert list(listed) == ["about", "a", "b", "c", "team", "state", "chance", "low", "high"]
    of_team = listed[listed["about"] == "team"]
    assert of_team[["c", "team"]].isna().all(axis=None)
    assert of_team["chance"].tolist() == approx(TEAM[tuple(of_team[["a", "b", "state"]].to_numpy(int).T)])
    of_outcome = listed[listed["about"] == "phi"]
    assert of_outcome["low"].tolist() == approx(OUTCOME[tuple(of_outcome[["team", "b", "c", "state"]].to_numpy(int).T)])
    assert "In the table of team, phi, a split outcome says how often" in (here / "out" / "report.html").read_text(
        "utf-8"
    )
    for stage in ("expand", "analyze", "report"):
        fdtpipe(stage, config, "--out", "staged")
    assert files("staged") == files("out")


def test_results_over_time(here, no_report):
    result = run(write_plant(here, {"c": "states = 2\nfailure_rate = 0.01"}, "[analysis]\ntimes = [0, 50]"), "out")
    assert "Skipped the MTTF" in result.summary["warnings"][-1]
    at_50 = P | {"c": [1 - exp(-0.5), exp(-0.5)]}
    availability = pd.read_csv("out/availability_over_time.csv")
    assert availability["probability"].tolist() == approx([*levels(held(P, "c", 1)), *levels(at_50)])
    birnbaum = pd.read_csv("out/birnbaum_over_time.csv").query("time == 50 and component == 'b' and level == 1")
    assert birnbaum["value"].item() == approx(abs(short_of(1, held(at_50, "b", 0)) - short_of(1, held(at_50, "b", 1))))


def test_a_formula_takes_no_chances_and_a_study_no_table_of_them(here):
    config = write_plant(here)
    (here / "study.toml").write_text('[experiment]\nsystems = ["plant.toml"]', "utf-8")
    assert "no table may give chances" in refusal("experiment", "study.toml")
    edit(config, 'path = "outcome.csv"', 'formula = "team + c * b"')
    assert "chance = true needs a table or rows" in refusal("run", config)
