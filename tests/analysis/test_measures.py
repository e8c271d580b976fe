"""Every measure, derivative and vector against brute force, on random systems."""

from dataclasses import replace
from itertools import product
from math import prod

import numpy as np
import pytest
from pytest import approx

from fdtpipe import FuzzyDecisionTreeClassifier, InputError, StructureFunction
from fdtpipe.diagram import from_tree
from fdtpipe.diagram.builder import Builder
from fdtpipe.errors import TooLargeError
from fdtpipe.structure.function import graph_of
from fdtpipe.structure.system_graph import SystemGraph
from tests.support import brute_force as brute
from tests.support.inputs import grid


def system(seed):
    """A table, probabilities, and the function with its components in a random order."""
    rng = np.random.default_rng(seed)
    table = brute.random_table(rng, monotone=seed % 2)
    if seed % 5 == 0:  # A component that does not matter.
        table = np.stack([table, table], axis=rng.integers(table.ndim + 1))
    builder = Builder(np.array(table.shape), rng.permutation(table.ndim))
    system = graph_of(StructureFunction.from_table(table)).system
    phi = StructureFunction(SystemGraph.of_one_table(system, builder.diagram(builder.table(table))))
    return table, brute.random_probabilities(rng, table.shape, zeros=seed % 3 == 0), phi


def assert_measures(phi, table, p):
    expected = brute.importance(table, p, len(phi.levels))
    assert brute.as_dict(phi.importance(p)) == approx(expected, rel=1e-9, abs=1e-13, nan_ok=True)
    utility = np.arange(len(phi.levels)) ** 2
    scores = phi.ranking(p, utility).set_index("component")["score"]
    assert dict(scores) == approx({f"x{i + 1}": brute.score(table, p, utility, i) for i in range(table.ndim)})
    assert (np.diff(scores) < 1e-8).all()


@pytest.mark.parametrize("seed", range(60))
def test_measures(seed):
    table, p, phi = system(seed)
    assert (phi.to_table() == table).all()
    assert phi.is_monotone() == brute.is_monotone(table)
    for j, *row in phi.availability(p).itertuples(index=False):
        assert row == approx([brute.chance(table, p, event.item) for event in (table == j, table >= j, table < j)])
    assert_measures(phi, table, p)


@pytest.mark.parametrize("seed", range(40))
def test_vectors_and_their_order(seed):
    table, p, phi = system(seed)
    for j in range(1, len(phi.levels)):
        cuts, paths = phi.minimal_cut_vectors(j, p).to_numpy(), phi.minimal_path_vectors(j, p).to_numpy()
        assert sorted(map(tuple, cuts)) == brute.cut_vectors(table, j)
        assert sorted(map(tuple, paths)) == brute.path_vectors(table, j)
        assert (phi.count_minimal_cut_vectors(j), phi.count_minimal_path_vectors(j)) == (len(cuts), len(paths))
        assert (np.diff([prod(p[i][: s + 1].sum() for i, s in enumerate(c)) for c in cuts]) < 1e-12).all()
        assert (np.diff([prod(p[i][s:].sum() for i, s in enumerate(c)) for c in paths]) < 1e-12).all()


def test_a_capped_list_holds_the_most_probable():
    names, q = [f"x{i}" for i in range(12)], np.random.default_rng(0).uniform(0.01, 0.5, 12)
    phi = StructureFunction.from_formula(f"at_least(7, {', '.join(names)})", dict.fromkeys(names, 2))
    with pytest.warns(UserWarning, match="Only the 5 most probable"):
        cuts = phi.minimal_cut_vectors(1, np.column_stack([q, 1 - q]), limit=5)
    best = sorted((q[np.array(c) == 0].prod() for c in brute.cut_vectors(phi.to_table(), 1)), reverse=True)
    assert [q[row == 0].prod() for row in cuts.to_numpy()] == approx(best[:5])
    assert cuts.attrs["count"] == len(best) == 924


@pytest.mark.parametrize("seed", range(12))
def test_derivatives_and_their_inverses(seed):
    table, p, phi = system(seed)
    if table.ndim == 1:
        with pytest.raises(InputError, match="there are none"):
            phi.derivative("x1", 1, 0)
        return
    i, levels = seed % table.ndim, range(len(phi.levels))
    for s, r in product(range(table.shape[i]), repeat=2):
        before, after = table.take(s, i), table.take(r, i)
        expected = {("II",): before > after}
        for j in levels:
            expected |= {("I", j): (before == j) & (after < j), ("III", j): (before >= j) & (after < j)}
            expected |= {("direct", j, h): (before == j) & (after == h) for h in levels if h != j}
        for kind, marked in expected.items():
            assert (phi.derivative(f"x{i + 1}", s, r, *kind).to_table() == marked).all()
        states = phi.boundary_states(f"x{i + 1}", s, r, p=p).to_numpy()
        assert sorted(states.tolist()) == np.argwhere(before > after).tolist()


@pytest.mark.parametrize("seed", range(0, 20, 2))
def test_a_violation_is_a_real_one(seed):
    table, _, phi = system(seed)
    if (found := phi.monotonicity_violation()) is None:
        assert brute.is_monotone(table)
    else:
        step = np.subtract(found.better, found.worse)
        assert step.tolist() == [int(name == found.component) for name in phi.states]
        assert (table[found.worse], table[found.better]) == (found.worse_level, found.better_level)
        assert found.better_level < found.worse_level


@pytest.mark.parametrize("seed", range(16))
def test_a_tree_that_is_kept_unordered_gives_the_same_measures(seed, monkeypatch):
    def too_large(*_):
        raise TooLargeError

    table, p, _ = system(seed)
    monkeypatch.setattr(from_tree, "_ordered", too_large)
    phi = FuzzyDecisionTreeClassifier(table.shape).fit(grid(table.shape), table.ravel()).structure_function()
    assert (phi.to_table() == table).all()
    assert phi.is_monotone() == brute.is_monotone(table)
    names = ["structural", "modified_structural", "birnbaum", "birnbaum_inverse", "criticality", "raw", "rrw", "diri"]
    expected = {key: value for key, value in brute.importance(table, p, len(phi.levels)).items() if key[1] in names}
    assert brute.as_dict(phi.importance(p, measures=names)) == approx(expected, abs=1e-13, nan_ok=True)
    with pytest.raises(TooLargeError, match="ordered = true"):
        phi.minimal_cut_vectors(1)


@pytest.mark.parametrize("level", [0, 1])
def test_constant_functions(level):
    table, p = np.full((2, 3), level), [[0.5, 0.5], [0.2, 0.3, 0.5]]
    phi = StructureFunction.from_table(table)
    assert_measures(phi, table, p)
    assert phi.minimal_cut_vectors(1).to_numpy().tolist() == ([] if level else [[1, 2]])
    assert phi.minimal_path_vectors(1).to_numpy().tolist() == ([[0, 0]] if level else [])


def test_tiny_values_keep_their_digits():
    names = [f"x{i}" for i in range(12)]
    phi = StructureFunction.from_formula(f"series(a, parallel({', '.join(names)}))", dict.fromkeys(["a", *names], 2))
    flipped = replace(graph_of(phi).diagram, known_monotone=True)
    p = [[0.3, 0.7]] + [[0.01, 0.99]] * 12
    for function in (phi, StructureFunction(SystemGraph.of_one_table(graph_of(phi).system, flipped))):
        birnbaum = function.importance(p, ["availability"], ["birnbaum"])["value"]
        assert birnbaum[1:].tolist() == approx([0.7 * 0.01**11] * 12, rel=1e-12, abs=0)
    assert phi.availability([[0, 1], *p[1:]])["below"][1] == approx(1e-24, rel=1e-12, abs=0)


def test_a_difference_lost_to_rounding_is_summed_anew():
    names = [f"x{i}" for i in range(12)]
    system = graph_of(StructureFunction.from_formula("a", dict.fromkeys([*names, "a"], 2))).system
    builder = Builder(system.sizes)  # With `a` last, both branches of x0 fail with a chance near 0.3.
    table = np.minimum(np.indices([2] * 13)[:12].max(axis=0), np.arange(2))
    phi = StructureFunction(SystemGraph.of_one_table(system, builder.diagram(builder.table(table))))
    birnbaum = phi.importance([[0.01, 0.99]] * 12 + [[0.3, 0.7]], ["availability"], ["birnbaum"])["value"]
    assert birnbaum[:12].tolist() == approx([0.7 * 0.01**11] * 12, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda phi: phi.availability([[0.5, 0.4], [0.5, 0.5]]), "x1: probabilities 0.5, 0.4 sum to 0.9"),
        (lambda phi: phi.availability([[0.5, 0.5], [1.5, -0.5]]), "x2: probabilities must lie between"),
        (lambda phi: phi.availability([[0.5, 0.5], [float("nan"), 1]]), "x2: probabilities must lie between"),
        (lambda phi: phi.availability([[1.0], [0.2, 0.3, 0.5]]), "x1: probabilities must be 2 numbers"),
        (lambda phi: phi.availability([[0.5, 0.5]]), "given for 1 components, not 2"),
        (lambda phi: phi.availability({"x1": [0, 1], "x3": [0, 1]}), "no component 'x3'"),
        (lambda phi: phi.availability(), "needs the components' probabilities"),
        (lambda phi: phi.importance(measures=["birnbaum"]), "needs the components' probabilities"),
        (lambda phi: phi.importance(measures=["birnbam"]), "Did you mean 'birnbaum'"),
        (lambda phi: phi.importance(families=["levels"]), "Did you mean 'level'"),
        (lambda phi: phi.minimal_cut_vectors(2), "level must be from 1 to 1"),
        (lambda phi: phi.derivative("x1", 1, 0, "III"), "with a level"),
        (lambda phi: phi([0, 2]), "x2 has no state"),
        (lambda _: StructureFunction.from_table([[0, 1], [1, np.nan]]), r"incomplete.*\[repository\]"),
        (lambda phi: StructureFunction.from_table(phi.minimal_cut_vectors()), "one axis per component"),
        (lambda _: StructureFunction.from_table([0, 0.5]), "not a level"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call(StructureFunction.from_table([[0, 0], [0, 1]]))
