"""Diagnosis by a diagram, by elimination and by sampling, against a listing of every vector."""

from collections import defaultdict
from dataclasses import replace
from itertools import product
from math import comb, prod

import numpy as np
import pytest
from pytest import approx

from fdtpipe import CommonCause, InputError, StructureFunction, Subsystem, TooLargeError
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.analysis.diagnosis import by_elimination
from fdtpipe.diagram.from_tree import from_tree
from fdtpipe.structure.function import graph_of
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import System
from tests.support.diagnosis import Listing

WAYS = ["diagram", "elimination"]


def by(way, phi):
    return phi if way == "diagram" else StructureFunction(replace(graph_of(phi), own_diagram=None))


def joint_of(table, p, level):
    return {v: prod(own[s] for own, s in zip(p, v)) * (table[v] == level) for v in np.ndindex(table.shape)}


def assert_as_listed(phi, p, level, known, joint):
    names = list(phi.states)
    sizes = [len(states) for states in phi.states.values()]
    given = {names[i]: state for i, state in known.items()}
    expected = Listing(joint, sizes, known)
    if not expected.chances:
        with pytest.raises(InputError, match="this cannot happen"):
            phi.diagnose(p, level, given)
        return
    found = phi.diagnose(p, level, given)
    assert found["probability"].tolist() == approx(expected.marginals, rel=1e-9, abs=0)
    explanations = found.attrs["explanations"]
    assert [each["probability"] for each in explanations] == approx(expected.likeliest, rel=1e-9, abs=0)
    vectors = [
        tuple(states.index(each["states"].get(name, states[-1])) for name, states in phi.states.items())
        for each in explanations
    ]
    assert len(set(vectors)) == len(vectors)
    assert [expected.chances[vector] for vector in vectors] == approx(expected.likeliest, rel=1e-9, abs=0)
    if len(expected.chances) == 1:
        assert found.attrs["check_next"] is None
    else:
        assert expected.information[names.index(found.attrs["check_next"])] > expected.information.max() - 1e-8


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(6))
def test_random_tables(way, seed):
    rng = np.random.default_rng(seed)
    table = np.broadcast_to(rng.integers(0, 3, (3, 2, 1, 4)), (3, 2, 2, 4))  # The third has no bearing.
    p = [rng.dirichlet(np.ones(size)) if seed else np.full(size, 1 / size) for size in table.shape]
    if seed % 2:
        p[0] = [0.3, 0, 0.7]
    phi = by(way, StructureFunction.from_table(table))
    for level, known in product(range(3), [{}, {0: 1}, {1: 0, 3: 2}, {0: 2, 1: 1, 2: 0, 3: 0}]):
        assert_as_listed(phi, p, level, known, joint_of(table, p, level))


def test_a_tree_with_no_order():
    """One branch tests x2 before x3, and the other the other way round."""
    component = np.array([0, 1, 2, -1, 2, 1, -1, -1, -1, -1, -1])
    first = np.array([1, 3, 5, 0, 7, 9, 0, 0, 0, 0, 0])
    value = np.array([0, 0, 0, 0, 0, 0, 1, 0, 1, 1, 0])
    diagram = from_tree(np.array([2, 2, 2]), component, first, value, ordered=False)
    phi = StructureFunction(SystemGraph.of_one_table(System.of([2, 2, 2], 2), diagram))
    table = np.array([[[0, 0], [0, 1]], [[1, 1], [0, 1]]])
    p = [[0.3, 0.7], [0.2, 0.8], [0.45, 0.55]]
    assert not diagram.ordered
    for level, known in product(range(2), [{}, {0: 0}, {2: 0}]):
        assert_as_listed(phi, p, level, known, joint_of(table, p, level))


@pytest.mark.parametrize("way", WAYS)
def test_rare_outcomes_keep_their_digits(way):
    phi = StructureFunction.from_formula("min(max(a, b), max(c, d, e))", dict.fromkeys("abcde", 2))
    p = [[q, 1 - q] for q in (1e-6, 2e-6, 1e-9, 3e-9, 1e-8)]
    table = np.fromfunction(lambda a, b, c, d, e: (a | b) & (c | d | e), (2,) * 5, dtype=int)
    for level, known in product(range(2), [{}, {0: 0}, {0: 1}]):
        assert_as_listed(by(way, phi), p, level, known, joint_of(table, p, level))


def flooded_plant():
    parts = [Subsystem("pair", 2, formula="max(a, b)"), Subsystem("plant", 3, formula="pair + min(b, c)")]
    phi = StructureFunction.from_subsystems(dict.fromkeys("abc", 2), parts)
    return phi.with_common_causes([CommonCause("flood", ["a", "b"], beta=0.4)]), [[0.1, 0.9], [0.2, 0.8], [0.3, 0.7]]


def flooded_joint(level):
    joint = defaultdict(float)
    for own_a, own_b, c, dry in product(range(2), repeat=4):
        chance = [0.06, 0.94][own_a] * [0.16, 0.84][own_b] * [0.3, 0.7][c] * [0.04, 0.96][dry]
        a = own_a * dry
        b = own_b * dry
        joint[a, b, c, dry] += chance * (max(a, b) + min(b, c) == level)
    return joint


@pytest.mark.parametrize("way", WAYS)
def test_a_members_state_is_the_one_that_the_system_sees(way):
    phi, p = flooded_plant()
    for level, known in product(range(3), [{}, {0: 0}, {0: 1}, {3: 0}, {1: 0, 3: 1}]):
        assert_as_listed(by(way, phi), p, level, known, flooded_joint(level))


def test_a_group_of_several_events_is_alike_both_ways_and_its_switch_explains_nothing():
    phi = StructureFunction.from_formula("a + b + c >= 3", dict.fromkeys("abc", 3))
    phi = phi.with_common_causes([CommonCause("wear", list("abc"), mgl=[0.4, 0.3], state=1)])
    p = [[0.1, 0.2, 0.7], [0.05, 0.3, 0.65], [0.15, 0.25, 0.6]]
    first, second = (by(way, phi).diagnose(p, 0, {"a": 1}) for way in WAYS)
    assert first["probability"].tolist() == approx(second["probability"].tolist())
    chances = [[each["probability"] for each in found.attrs["explanations"]] for found in (first, second)]
    assert chances[0] == approx(chances[1])
    assert not any("wear" in each["states"] for each in first.attrs["explanations"])


@pytest.mark.parametrize("way", WAYS)
def test_many_equal_explanations(way):
    names = [f"x{i}" for i in range(24)]
    phi = StructureFunction.from_formula(f"{' + '.join(names)} >= 20", dict.fromkeys(names, 2))
    found = by(way, phi).diagnose([[0.1, 0.9]] * 24, 0).attrs["explanations"]
    total = sum(comb(24, k) * 0.1**k * 0.9 ** (24 - k) for k in range(5, 25))
    assert [each["probability"] for each in found] == approx([0.1**5 * 0.9**19 / total] * 5)
    assert len({tuple(each["states"]) for each in found}) == 5


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(by_elimination, "_SEARCH_WORK", 0)
    monkeypatch.setattr(by_elimination, "_FEWEST_SPLITS", 1)
    phi, p = flooded_plant()
    with pytest.warns(UserWarning, match="cut short"):
        by("elimination", phi).diagnose(p, 0)


def test_sampling_gives_standard_errors_or_refuses(monkeypatch):
    monkeypatch.setattr(Elimination, "plan", lambda circuit: None)
    phi, p = flooded_plant()
    phi = by("sampling", phi)
    with pytest.warns(UserWarning, match="standard_error"):
        found = phi.diagnose(p, 0, {"c": 0})
    expected = Listing(flooded_joint(0), [2] * 4, {2: 0})
    assert (abs(found["probability"] - expected.marginals) <= 4 * found["standard_error"]).all()
    assert found["standard_error"].max() < 0.005
    assert [each["probability"] for each in found.attrs["explanations"]] == approx(expected.likeliest, abs=0.02)
    with pytest.raises(TooLargeError, match="too rare to sample, or cannot happen"):
        phi.diagnose(p, 0, {"a": 1})


def test_names_and_bad_input():
    phi = StructureFunction.from_formula("max(a, b)", dict.fromkeys("ab", ("down", "up")), ["off", "on"])
    p = [[0.1, 0.9]] * 2
    assert phi.diagnose(p, "on", {"a": "down"})["probability"].tolist() == [1, 0, 0, 1]
    for arguments, message in [
        ((p, "off", {"a": "up"}), "never 'off' while a is up"),
        (([[0, 1]] * 2, "off", {"a": "up"}), r"never 'off'\.$"),
        ((p, 2), "has no state '2'"),
        ((p, 0, {"c": 0}), "no component 'c'"),
        ((p, 0, {"a": "broken"}), "has no state 'broken'"),
        ((p, 0, [0, 1]), "given must be a dict"),
        ((None, 0), "needs the components' probabilities"),
    ]:
        with pytest.raises(InputError, match=message):
            phi.diagnose(*arguments)
