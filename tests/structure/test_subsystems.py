"""Hierarchies whose tables are known, against a listing of every vector."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import InputError, StructureFunction, Subsystem, TooLargeError, run
from fdtpipe.analysis.circuits import circuit, elimination
from fdtpipe.structure import system_graph
from fdtpipe.structure.evaluation import by_circuit
from testbed.random_hierarchies import random_hierarchy
from tests.support.commands import fdtpipe, files, refusal
from tests.support.hierarchies import by_listing, declared
from tests.support.inputs import write_config

SHAPES = [(6, 0), (7, 3), (6, 9)]  # Components, and inputs that feed one more table.


@pytest.fixture
def no_diagram(monkeypatch):
    monkeypatch.setattr(system_graph, "FULL_BUDGETS", ())


@pytest.fixture
def no_elimination(monkeypatch):
    monkeypatch.setattr(elimination, "_MOST_WORK", 0)
    monkeypatch.setattr(by_circuit, "_MOST_CASES", 1_000)


def listed_figures(generated):
    """The chance of each level; each subsystem's chances and potential; each component's score."""
    states, chance = by_listing(generated)
    utility, subsystems = np.linspace(0, 1, generated.sizes[-1]), range(generated.n, len(generated.sizes) - 1)
    worth = chance @ utility[states[:, -1]]
    of_states = [np.bincount(states[:, k], chance, generated.sizes[k]) for k in subsystems]
    held = [by_listing(generated, (k, generated.sizes[k] - 1))[0][:, -1] for k in subsystems]
    best = [states[:, i] == generated.sizes[i] - 1 for i in range(generated.n)]
    return (
        np.bincount(states[:, -1], chance, generated.sizes[-1]),
        np.concatenate(of_states),
        np.repeat([chance @ utility[levels] - worth for levels in held], list(map(len, of_states))),
        np.array([np.average(utility[states[own, -1]], weights=chance[own]) - worth for own in best]),
    )


def scores_of(phi, generated):
    return phi.ranking(generated.p).set_index("component").loc[generated.names[: generated.n]]


def check_exact(generated):
    phi = StructureFunction.from_subsystems(*declared(generated))
    levels, of_states, potentials, scores = listed_figures(generated)
    assert phi.availability(generated.p)["probability"].to_numpy() == approx(levels, abs=1e-12)
    assert scores_of(phi, generated)["score"].to_numpy() == approx(scores, abs=1e-12)
    table = phi.subsystems(generated.p)
    assert list(table) == ["subsystem", "state", "probability", "potential"]
    assert approx(np.array([of_states, potentials]), abs=1e-12) == table[["probability", "potential"]].to_numpy().T
    return phi


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("n", "shared"), SHAPES)
def test_figures_are_exact_with_shared_inputs(n, shared, seed):
    generated = random_hierarchy(n, seed, shared=shared)
    assert (check_exact(generated).to_table().ravel() == by_listing(generated)[0][:, -1]).all()


@pytest.mark.parametrize("in_steps", [False, True])
@pytest.mark.parametrize(("n", "shared"), SHAPES)
def test_they_stay_exact_without_a_diagram(no_diagram, monkeypatch, n, shared, in_steps):
    if in_steps:
        monkeypatch.setattr(circuit, "_MOST_CELLS", 0)
    generated = random_hierarchy(n, 5, shared=shared)
    phi, flat = check_exact(generated), StructureFunction.from_table(levels_of(generated))
    with pytest.warns(UserWarning, match="Skipped .*none fits"):
        birnbaum = phi.importance(generated.p)
    assert birnbaum["value"].to_numpy() == approx(flat.importance(generated.p, ["availability"], ["birnbaum"])["value"])
    assert "no diagram" in repr(phi) and phi.is_monotone() and phi([1] * n) == flat([1] * n)
    with pytest.raises(TooLargeError, match="needs a decision diagram"):
        phi.minimal_cut_vectors()


def levels_of(generated):
    return by_listing(generated)[0][:, -1].reshape(generated.sizes[: generated.n])


def test_subsystems_stay_exact_where_only_a_diagram_fits(no_elimination):
    check_exact(random_hierarchy(6, 1, shared=9))


@pytest.mark.filterwarnings("ignore:Skipped")
@pytest.mark.parametrize("monotone", [True, False])
def test_estimates_lie_within_their_standard_errors(no_diagram, no_elimination, monotone):
    generated = random_hierarchy(7, 2, shared=4)
    if not monotone:
        generated.tables[1] = np.roll(generated.tables[1], 1, axis=0)
    phi, flat = (
        StructureFunction.from_subsystems(*declared(generated)),
        StructureFunction.from_table(levels_of(generated)),
    )
    with pytest.warns(UserWarning, match="estimates from a sample"):
        tables = phi.availability(generated.p), phi.subsystems(generated.p), scores_of(phi, generated)
        birnbaum, again = phi.importance(generated.p), phi.availability(generated.p)
    levels, of_states, potentials, scores = listed_figures(generated)
    gaps = [
        (tables[0]["probability"] - levels) / tables[0]["standard_error"],
        (tables[1]["probability"] - of_states) / tables[1]["standard_error"],
        (tables[1]["potential"] - potentials) / tables[1]["potential_standard_error"],
        (tables[2]["score"] - scores) / tables[2]["standard_error"],
        (birnbaum["value"] - flat.importance(generated.p, ["availability"], ["birnbaum"])["value"])
        / birnbaum["standard_error"],
    ]
    gaps = np.concatenate(gaps)
    assert np.abs(gaps).max() < 4.5 and 0.4 < np.std(gaps) < 1.6
    assert again.equals(tables[0])


def test_a_level_that_was_not_drawn_is_not_0(no_diagram, no_elimination, here):
    rest = (
        '[[subsystems]]\nname = "s"\nstates = 2\nformula = "max(x1, x2)"\n[structure]\nformula = "2 * s * max(s, x3)"'
    )
    config = write_config(here, [2, 2, 2], ["down", "never", "up"], rest, p=[[1e-5, 1 - 1e-5]] * 3)
    shown = fdtpipe("run", config, "--out", "out").stdout
    down, never, _ = pd.read_csv("out/availability.csv").itertuples()
    assert 0 < down.probability <= down.standard_error and never.probability == never.standard_error == 0
    assert "under 7.50000e-05 (not drawn)" in shown and "estimates from 40,000 random cases" in shown
    assert "The sample cannot tell which component matters most" in shown and "Improve first" not in shown
    assert ">under 1 in 13,000</b>" in (here / "out/report.html").read_text("utf-8")


def test_a_sampled_run_marks_its_figures_and_goes_stage_by_stage(no_diagram, no_elimination, here):
    config = random_hierarchy(7, 3, shared=4).write_config(here / "system.toml", known=True)
    config.write_text(config.read_text().replace("probabilities =", "counts =", 1))
    result = run(config, "whole")
    for stage in ("ingest", "induce", "expand", "analyze", "report"):
        fdtpipe(stage, config, "--out", "staged")
    assert files("whole") == files("staged")
    assert result.summary["sampled_cases"] == 40_000 and result.summary["resamples"] == 200
    assert result.summary["standard_errors"] == approx(result.availability["standard_error"].tolist())
    assert all("standard_error" in table for table in (result.ranking, result.importance, result.subsystems))
    assert "Score (estimate)" in (here / "whole/report.html").read_text("utf-8")


def test_a_tree_of_four_hundred_components_is_exact():
    generated = random_hierarchy(400, 0)
    chances = list(generated.p)
    for inputs, table, size in zip(generated.inputs, generated.tables, generated.sizes[400:]):
        joint = np.prod(np.meshgrid(*(chances[k] for k in inputs), indexing="ij"), axis=0)
        chances.append(np.bincount(table.ravel(), joint.ravel(), size))
    phi = StructureFunction.from_subsystems(*declared(generated))
    assert phi.availability(generated.p)["probability"].to_numpy() == approx(chances[-1])
    assert phi.subsystems(generated.p)["probability"].to_numpy() == approx(np.concatenate(chances[400:-1]))


MIXED = """
[[subsystems]]
name = "both"
states = 3
path = "both.csv"
[[subsystems]]
name = "pair"
states = ["none", "one", "two"]
formula = "x1 + x2"
[structure]
formula = "min(both, pair + x1)"
"""


def test_a_config_mixes_formulas_and_tables_in_any_order(here):
    (here / "both.csv").write_text("pair,x3,both\n" + "".join(f"{a},{b},{a * b}\n" for a in range(3) for b in range(2)))
    config = write_config(here, [2, 2, 2], 3, MIXED, p=[[0.1, 0.9], [0.2, 0.8], [0.5, 0.5]])
    result = run(config, "out")
    assert result.availability["probability"].tolist() == approx([0.51, 0.13, 0.36])
    assert result.subsystems["subsystem"].tolist() == ["pair"] * 3 + ["both"] * 3
    assert result.subsystems["probability"].tolist() == approx([0.02, 0.26, 0.72, 0.51, 0.13, 0.36])
    assert result.subsystems["potential"][0] == approx(0.5 - 0.425)
    assert result.structure.subsystems([[0.1, 0.9], [0.2, 0.8], [0.5, 0.5]])["potential"][0] == approx(0.075)
    assert [each["file"] for each in result.summary["input_hashes"]] == ["both.csv"]
    (here / "both.csv").write_text((here / "both.csv").read_text().replace("1,1,1", "1,1,2"))
    assert "made from other data" in refusal("analyze", config, "--out", "out")


def subsystem(name, inputs, more=""):
    return f'[[subsystems]]\nname = "{name}"\nstates = 2\ninputs = {json.dumps(inputs)}\n{more}\n'


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (subsystem("a", ["x1", "b"]) + subsystem("b", ["a"]), "cycle: a -> b -> a"),
        (subsystem("a", ["x1", "a"]), "cycle: a -> a"),
        (subsystem("a", ["phi"]), "'phi' is the outcome, so to take it would make a cycle"),
        (subsystem("a", ["x11"]), "inputs of 'a': 'x11' is not a component or a subsystem. Did you mean 'x1'?"),
        (subsystem("a", ["x1", "x1"]), "'x1' is listed twice"),
        (subsystem("x1", ["x2"]), "a subsystem and a component are both named 'x1'"),
        (subsystem("a", ["x1"]) * 2, "a subsystem and another subsystem are both named 'a'"),
        (subsystem("a", []), "subsystems 'a': it needs inputs, a formula or a path"),
        (subsystem("about", ["x1"]), "'about' needs another name"),
        (subsystem("a", ["x1"]) + '[structure]\nformula = "min(a, x2)"', "nothing takes x3 as an input"),
        (subsystem("a", ["x1"], 'formula = "min(x1, x2)"'), "the subsystem 'a': the formula has x2, which its inputs"),
        (subsystem("a", ["x1", "x2"], 'formula = "x1 + x2"'), "gives 2 where x1 is 1, x2 is 1, but states run from 0"),
        (subsystem("a", ["x1"], 'formula = "x1"\npath = "a.csv"'), "a formula or a path, not both"),
        (subsystem("a", ["x1"], 'path = "a.csv"'), "the subsystem 'a': a.csv"),
        (subsystem("a", ["x1"]) + '[structure]\npath = "m.dxi"', "the system: m.dxi: the file does not exist"),
    ],
)
def test_a_wrong_hierarchy_is_refused_by_name(here, rest, message):
    assert message in refusal("run", write_config(here, [2, 2, 2], 2, rest).name)


@pytest.mark.parametrize("rest", ["", subsystem("a", ["x1"])])
def test_a_component_that_the_system_leaves_out_is_refused(here, rest):
    config = write_config(here, [2, 2, 2], 2, rest)
    config.write_text(config.read_text().replace("[system]", f'[system]\ninputs = ["{"a" if rest else "x1"}", "x2"]'))
    assert "nothing takes x3 as an input" in refusal("run", config)


def test_the_python_api_refuses_what_it_cannot_read():
    states = {"a": 2, "b": 2}
    for subsystems, message in [
        ([Subsystem("top", 2, ["a", "b"])], "no formula and no table for top"),
        ([Subsystem("top", 2, ["a", "b"], table=[0, 1])], r"shape \(2,\), but its inputs have \[2, 2\]"),
        ([Subsystem("top", 2, ["a", "b"], table=[[0, 1], [1, 2]])], "gives 2 where a is 1, b is 1"),
        ([Subsystem("top", 2, "ab")], "inputs must be a list of names"),
        ([], "a list of Subsystem"),
    ]:
        with pytest.raises(InputError, match=message):
            StructureFunction.from_subsystems(states, subsystems)
    with pytest.raises(InputError, match="not made from subsystems"):
        StructureFunction.from_table([0, 1]).subsystems()
