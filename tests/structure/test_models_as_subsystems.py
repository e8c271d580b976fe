"""A network, a PLA file, a fault tree or any function as one table of a larger system."""

from math import exp

import numpy as np
import pytest
from pytest import approx

from fdtpipe import CommonCause, InputError, StructureFunction, Subsystem, run
from tests.support.commands import fdtpipe, files, refusal
from tests.support.inputs import edit, grid
from tests.support.open_psa_files import write_two_trees

A_NOT_B = ".i 2\n.o 1\n.ilb a b\n10 1\n.e\n"


def plant(table, inputs=None, states=("a", "b", "c"), formula="min(part, c)"):
    parts = [Subsystem("part", 2, inputs, table=table), Subsystem("plant", 2, formula=formula)]
    return StructureFunction.from_subsystems(dict.fromkeys(states, 2), parts)


def test_inputs_go_by_name_or_else_by_place(here):
    (here / "part.pla").write_text(A_NOT_B, "utf-8")
    a, b, c = grid([2, 2, 2]).T
    expected = (a & ~b & c).tolist()
    assert plant("part.pla").to_table().ravel().tolist() == expected
    assert plant("part.pla", ["b", "a"]).to_table().ravel().tolist() == expected
    assert plant("part.pla", ["p", "q"], ["p", "q", "c"]).to_table().ravel().tolist() == expected


@pytest.mark.parametrize(
    ("inputs", "message"),
    [(["a"], "1 inputs, but its model has 2"), (["b", "p"], "b is in the wrong place")],
)
def test_inputs_that_could_be_misread_are_refused(here, inputs, message):
    (here / "part.pla").write_text(A_NOT_B, "utf-8")
    with pytest.raises(InputError, match=f"the subsystem 'part'.*{message}"):
        plant("part.pla", inputs, ["a", "b", "c", "p"])


def test_states_that_the_model_has_in_another_order_are_refused():
    model = StructureFunction.from_formula("a", {"a": ["bad", "good"]})
    parts = [Subsystem("part", 2, table=model), Subsystem("plant", 2, formula="part")]
    with pytest.raises(InputError, match="a has two states, in the order bad, good"):
        StructureFunction.from_subsystems({"a": ["good", "bad"]}, parts)


def test_a_function_brings_its_common_causes():
    pair = StructureFunction.from_formula("max(a, b)", {"a": 2, "b": 2})
    phi = plant(pair.with_common_causes([CommonCause("flood", ["a", "b"], beta=0.3)]))
    works = (1 - (0.03 + 0.97 * 0.07**2)) * 0.9
    assert phi.availability([[0.1, 0.9]] * 3)["probability"][1] == approx(works)


def test_fault_trees_bring_their_events_and_lives_through_every_stage(here):
    config = write_two_trees(here)
    result = run(config, "whole")
    assert result.availability["probability"][1] == approx((1 - (1 - exp(-0.1)) * 0.1) * exp(-0.2))
    later = result.structure.availability_over_time(None, [500])["probability"][1]
    assert later == approx((1 - (1 - exp(-0.5)) * 0.1) * exp(-1))
    for stage in ("expand", "analyze", "report"):
        fdtpipe(stage, config, "--out", "staged")
    assert files("whole") == files("staged")
    edit(here / "valves.xml", "0.002", "0.003")
    assert "made from other data" in refusal("analyze", config, "--out", "staged")


def test_two_fault_trees_that_disagree_on_an_event_are_refused(here):
    assert "two fault trees give a different probabilities" in refusal("run", write_two_trees(here, valve="a"))


def test_a_network_takes_subsystems_as_its_edges():
    bridge = StructureFunction.from_network({"left": ["s", "m"], "c": ["m", "t"], "d": ["s", "t"]}, demands=[1])
    parts = [Subsystem("left", 2, formula="max(a, b)"), Subsystem("plant", 2, table=bridge)]
    phi = StructureFunction.from_subsystems(dict.fromkeys("abcd", 2), parts)
    a, b, c, d = grid([2] * 4).T
    assert np.array_equal(phi.to_table().ravel(), (a | b) & c | d)


@pytest.mark.parametrize(
    ("after", "added"),
    [
        ("levels = 2", '[[components]]\nname = "a"\nstates = ["working", "failed"]'),
        ('name = "pumps"', 'states = ["working", "failed"]'),
    ],
)
def test_a_fault_trees_states_may_not_be_listed_the_other_way_round(here, after, added):
    config = write_two_trees(here)
    edit(config, after, f"{after}\n{added}")
    assert "in the order failed, working" in refusal("run", config)


def test_a_whole_fault_tree_with_swapped_names_runs_with_a_warning(here):
    write_two_trees(here)
    config = here / "pumps.toml"
    text = 'structure.path = "pumps.xml"\ncomponents = [{name = "b", states = ["working", "failed"]}]'
    config.write_text(text, "utf-8")
    assert "'working' is what the file has as 'failed'" in fdtpipe("run", config).stderr
