"""Systems far too large to list, against closed forms and peers."""

import pickle
import re
from functools import reduce
from math import comb

import numpy as np
import pytest
from pytest import approx
from sklearn.ensemble import ExtraTreesRegressor

from fdtpipe import CoherentClassifier, StructureFunction, TooLargeError, limits, run
from fdtpipe.structure.function import graph_of
from testbed.ordinal_regression import ordinal_regression
from testbed.random_hierarchies import random_hierarchy
from tests.support.inputs import write_config, write_rows


def names(n):
    return [f"x{i + 1}" for i in range(n)]


def test_a_thousand_components_in_parallel_groups():
    x, p = names(1000), [[0.1, 0.2, 0.7]] * 1000
    groups = ", ".join(f"parallel({', '.join(x[k : k + 5])})" for k in range(0, 1000, 5))
    phi = StructureFunction.from_formula(f"series({groups})", dict.fromkeys(x, 3))
    assert phi.availability(p)["at_least"].tolist() == approx([1, (1 - 0.1**5) ** 200, (1 - 0.3**5) ** 200])
    with pytest.warns(UserWarning, match=r"Skipped fussell_vesely \(availability\).*`measures`"):
        table = phi.importance(p)
    birnbaum = table.query("family == 'availability' and measure == 'birnbaum' and state == 2 and level == 2")
    assert birnbaum["value"].tolist() == approx([0.3**4 * (1 - 0.3**5) ** 199] * 1000)
    assert (phi.count_minimal_cut_vectors(2), phi.count_minimal_path_vectors(2)) == (200, 5**200)


def test_a_skipped_measure_comes_when_named(monkeypatch):
    from fdtpipe.analysis import importance

    monkeypatch.setattr(importance, "MOST_UNION_WORK", 0)
    phi, p = StructureFunction.from_formula("min(a, b)", {"a": 2, "b": 2}), [[0.1, 0.9], [0.2, 0.8]]
    with pytest.warns(UserWarning, match="Skipped fussell_vesely"):
        assert "fussell_vesely" not in set(phi.importance(p, ["availability"])["measure"])
    assert phi.importance(p, ["availability"], ["fussell_vesely"])["value"].tolist() == approx([0.1 / 0.28, 0.2 / 0.28])


def test_a_capacity_sum():
    x, p = names(200), [0.1, 0.2, 0.3, 0.4]
    phi = StructureFunction.from_formula(" + ".join(x), dict.fromkeys(x, 4))
    assert phi.availability([p] * 200)["probability"].to_numpy() == approx(
        reduce(np.convolve, [p] * 200), rel=1e-9, abs=0
    )


def test_k_out_of_n_counts_exactly():
    phi = StructureFunction.from_formula(f"at_least(60, {', '.join(names(150))})", dict.fromkeys(names(150), 2))
    assert (phi.count_minimal_path_vectors(), phi.count_minimal_cut_vectors()) == (comb(150, 60), comb(150, 91))


@pytest.mark.parametrize("inner_first", [False, True])
def test_deep_nesting_meets_no_recursion_limit(inner_first):
    x, formula, works = names(4000), "x1", 0.9
    for k, name in enumerate(x[1:]):
        formula = f"{'min' if k % 2 else 'max'}({f'{formula}, {name}' if inner_first else f'{name}, {formula}'})"
        works = works * 0.9 if k % 2 else 1 - (1 - works) * 0.1
    phi = StructureFunction.from_formula(formula, dict.fromkeys(x, 2))
    assert phi.availability([[0.1, 0.9]] * 4000)["probability"][1] == approx(works)
    assert phi.is_monotone()
    assert len(phi.minimal_cut_vectors()) == 2000


def test_the_node_limit_gives_a_clear_message(monkeypatch):
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 20_000)
    weights = np.random.default_rng(0).integers(10**5, 10**6, 40)
    formula = " + ".join(f"{weight} * {name}" for weight, name in zip(weights, names(40))) + " >= 10000000"
    with pytest.raises(TooLargeError, match="limit of 20,000 nodes"):
        StructureFunction.from_formula(formula, dict.fromkeys(names(40), 2))


@pytest.mark.parametrize(("kind", "count"), [("fdt", 300), ("fdt", 3000), ("coherent", 300)])
def test_a_repository_of_forty_components_runs(tmp_path, kind, count):
    vectors = np.random.default_rng(0).integers(0, 3, (count, 40))
    levels = np.digitize(vectors.sum(axis=1), [38, 43])
    write_rows(tmp_path, vectors, levels)
    rest = f'[repository]\npath = "rows.csv"\n[model]\nkind = "{kind}"\n'
    rest += "effort = 0.1\n" if kind == "coherent" else ""
    rest += "[analysis]\nresamples = 0"
    result = run(write_config(tmp_path, [3] * 40, 3, rest, p=[[0.3, 0.4, 0.3]] * 40), tmp_path / "out")
    assert [result.structure(vector) for vector in vectors[:300]] == levels[:300].tolist()
    sample = np.random.default_rng(1).choice(3, (20_000, 40), p=[0.3, 0.4, 0.3])
    assert result.summary["availability"] == approx(
        np.bincount(graph_of(result.structure).diagram.evaluate(sample)) / 20_000, abs=0.015
    )
    truth = reduce(np.convolve, [[0.3, 0.4, 0.3]] * 40)
    assert (
        (result.bounds["lower"][1:] <= [truth[38:].sum(), truth[43:].sum()])
        & (result.bounds["upper"][1:] >= [truth[38:].sum(), truth[43:].sum()])
    ).all()
    assert result.summary["monotone"] is (kind == "coherent")
    assert any("structure.csv is left out" in warning for warning in result.summary["warnings"])
    assert not any("fell back" in warning for warning in result.summary["warnings"])
    assert len(result.summary["questions"]) == 5


@pytest.fixture(scope="module")
def thirty():
    """A hierarchy of 30 components, 300 rows of it, the model that they give, and fresh cases."""
    system, rng = random_hierarchy(30, 500, "assessment", 2), np.random.default_rng(0)
    rows, cases = system.cases(300, rng), system.cases(3000, rng)
    return system, rows, CoherentClassifier(system.sizes[:30], effort=0.5).fit(rows, system.levels(rows)), cases


@pytest.mark.trial
def test_a_large_hierarchy_is_learned_better_than_by_the_peers(thirty):
    system, rows, model, cases = thirty
    trees = np.rint(ExtraTreesRegressor(random_state=0).fit(rows, system.levels(rows)).predict(cases))
    ordinal = ordinal_regression(rows, system.levels(rows), system.sizes[-1], cases).argmax(axis=1)
    ours, *peers = (np.mean(found != system.levels(cases)) for found in (model.predict(cases), trees, ordinal))
    assert ours < 0.85 * min(peers)
    assert len(model.shares_) == 5 and sum(model.shares_.values()) == approx(1) and model.subsystems_


def test_a_large_blend_is_monotone_and_follows_the_rows(thirty):
    system, rows, model, cases = thirty
    better = np.minimum(cases + (np.random.default_rng(1).random(cases.shape) < 0.05), np.array(system.sizes[:30]) - 1)
    assert (model.predict(better) >= model.predict(cases)).all()
    assert (model.predict(rows) == system.levels(rows)).all() and (model.predict_proba(rows).max(axis=1) == 1).all()


def test_the_diagram_of_a_large_blend_follows_the_rows_and_tells_how_near_it_is(thirty):
    system, rows, model, cases = thirty
    model = pickle.loads(pickle.dumps(model))
    before = model.predict(cases)
    with pytest.warns(UserWarning, match="nearest one that fits") as caught:
        phi = model.structure_function()
    diagram, told = graph_of(phi).diagram, int(re.search(r"(\d+)%", str(caught[-1].message))[1])
    assert (diagram.evaluate(rows) == system.levels(rows)).all() and (model.predict(cases) == before).all()
    assert 100 * np.mean(diagram.evaluate(cases) != before) == approx(told, abs=2.5)
    for cut in phi.minimal_cut_vectors(1, limit=5)[list(phi.states)].to_numpy().astype(int):
        raised = [cut + step for step in np.eye(30, dtype=int) if (cut + step < system.sizes[:30]).all()]
        assert diagram.evaluate(cut[None])[0] < 1 <= diagram.evaluate(np.array(raised)).min()


@pytest.mark.filterwarnings("error")
@pytest.mark.trial
def test_subsystems_are_found_among_a_hundred_components():
    rows, cases = np.split(np.random.default_rng(0).integers(0, 3, (1300, 100)), [300])

    def truth(x):
        return np.minimum(np.maximum(x[:, 7], x[:, 93]), np.maximum(x[:, 40], x[:, 61]))

    model = CoherentClassifier([3] * 100, effort=0.3).fit(rows, truth(rows))
    assert {frozenset(each.components) for each in model.subsystems_[:-1]} == {
        frozenset(["x8", "x94"]),
        frozenset(["x41", "x62"]),
    }
    assert (graph_of(model.structure_function()).diagram.evaluate(cases) == truth(cases)).all()


@pytest.mark.filterwarnings("ignore:The blend is too large")
@pytest.mark.parametrize("count", [1, 2, 5, 60])
def test_few_rows_unknown_cells_and_a_fixed_component_on_a_large_system(count):
    rng, sizes = np.random.default_rng(count), [1, 16, *[2] * 24]
    rows = rng.integers(0, sizes, (count, 26)).astype(float)
    rows[rng.random(rows.shape) < 0.03] = np.nan
    model = CoherentClassifier(sizes, effort=0.05).fit(rows, rng.dirichlet([0.2] * 3, count))
    assert model.predict_proba(rows).sum(axis=1) == approx(1)
    low, high = (
        graph_of(model.structure_function()).diagram.evaluate(x)
        for x in np.sort(rng.integers(0, sizes, (2, 500, 26)), axis=0)
    )
    assert (low <= high).all()
