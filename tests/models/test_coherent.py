import tomllib
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.ensemble import ExtraTreesRegressor

from fdtpipe import CoherentClassifier, run
from fdtpipe.models.coherent import guided_search, learner, search, soft_search
from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.repair import consistent
from fdtpipe.models.coherent.subsystems import Block, as_config, blocks_of
from fdtpipe.models.dominance import Points
from fdtpipe.system import System
from testbed.expert_tables import load_table
from testbed.random_systems import KINDS, random_system
from tests.support import brute_force as brute
from tests.support.inputs import example, grid, write_config, write_rows


def sample(table, share, rng):
    kept = rng.permutation(table.size)[: max(2, round(share * table.size))]
    return grid(table.shape)[kept], table.ravel()[kept]


@pytest.fixture(params=["listed", "stand-in"])
def either_path(request, monkeypatch):
    if request.param == "stand-in":
        monkeypatch.setattr(learner, "MOST_VECTORS", 0)
        monkeypatch.setattr(guided_search, "is_needed", lambda sizes, n_rows: True)
    return request.param


@pytest.mark.filterwarnings("ignore:The blend is too large")
@pytest.mark.parametrize("seed", range(20))
def test_monotone_on_any_rows_and_agrees_with_consistent_ones(seed, either_path):
    rng = np.random.default_rng(seed)
    table = brute.random_table(rng, monotone=seed % 2, most=5)
    states, levels = sample(table, 0.5, rng)
    model = CoherentClassifier(table.shape, effort=0.2).fit(states, levels)
    learned, confidences = model.structure_function().to_table(), model.predict_proba(grid(table.shape))
    assert brute.is_monotone(learned)
    predicted = model.predict(grid(table.shape)).reshape(table.shape)
    assert brute.is_monotone(predicted)
    assert (predicted == learned)[tuple(states.T) if either_path == "stand-in" else ...].all()
    assert confidences.sum(axis=1) == approx(1)
    assert np.flatnonzero(model.predict(states) != levels).tolist() == model.overruled_.tolist()
    assert not (seed % 2 and len(model.overruled_))


@pytest.mark.parametrize("seed", range(10))
def test_contradictions_are_listed(seed):
    rng = np.random.default_rng(seed)
    states, levels = rng.integers(0, 3, (10, 2)), rng.integers(0, 3, 10)
    clash = (states[:, None] <= states).all(axis=2) & (levels[:, None] > levels)
    model = CoherentClassifier([3, 3], effort=0.1).fit(states, levels)
    assert model.contradictions_.tolist() == np.flatnonzero(clash.any(axis=0) | clash.any(axis=1)).tolist()


@pytest.mark.parametrize("seed", range(25))
def test_the_repair_sets_aside_the_least_weight(seed):
    rng = np.random.default_rng(seed)
    states, levels, weights = rng.integers(0, 3, (10, 2)), rng.integers(0, 3, 10), rng.integers(1, 4, 10) ** (seed % 2)
    clash = (states[:, None] <= states).all(axis=2) & (levels[:, None] > levels)
    subsets = map(np.array, product([False, True], repeat=10))
    least = min(weights[~kept].sum() for kept in subsets if not clash[kept][:, kept].any())
    kept = consistent(Points(np.array([3, 3]), 3, states, levels), weights, levels)
    assert weights[~kept].sum() == least and not clash[kept][:, kept].any()


def test_fuzzy_rows_and_unknown_cells():
    rng = np.random.default_rng(0)
    table = np.minimum(np.maximum(*np.indices((3, 3)))[..., None], np.arange(3))
    states, levels = np.tile(grid(table.shape), (3, 1)), np.tile(table.ravel(), 3)
    groups = [0.7 * np.eye(3)[column] + 0.1 for column in states.T]
    for group in groups:
        group[rng.random(len(group)) < 0.1] = np.nan
    model = CoherentClassifier(3, input="memberships").fit(np.hstack(groups), 0.6 * np.eye(3)[levels] + 0.4 / 3)
    assert (model.structure_function().to_table() == table).all()


def test_subsystems_are_found_and_compute_the_function():
    x = np.indices((3, 3, 3, 3, 2))
    table = np.minimum(x[0], x[2]) + np.maximum(x[1], x[3])  # x5 plays no part.
    model = CoherentClassifier(table.shape).fit(*sample(table, 0.7, np.random.default_rng(0)))
    assert {frozenset(block.components) for block in model.subsystems_[:-1]} == {
        frozenset(["x1", "x3"]),
        frozenset(["x2", "x4"]),
    }
    assert model.export_text().count("act as one three-state block") == 2
    known = pd.DataFrame(grid(table.shape).astype(str), columns=["x1", "x2", "x3", "x4", "x5"])
    for block in model.subsystems_:
        known = known.merge(block.rules, how="left")
    assert known["phi"].astype(int).tolist() == table.ravel().tolist()


def soft_tree_and_rows(seed):
    """A soft tree with three spare leaves, fitted to all the vectors of a small system."""
    table, rng = random_system("shared_components", seed), np.random.default_rng(seed)
    states, levels = grid(table.shape), table.ravel()
    evidence = Evidence(np.array(table.shape), states, np.eye(levels.max() + 1)[levels], np.ones(table.size))
    return soft_search.walk(soft_search.plain_sum(evidence, 3, rng), evidence, np.ones(1), 5000, rng)[0], evidence


@pytest.mark.parametrize("seed", range(4))
def test_a_soft_tree_is_monotone_and_beats_a_guess(seed):
    tree, evidence = soft_tree_and_rows(seed)
    at_least, levels = tree.at_least(evidence.vectors), evidence.likelihood.argmax(axis=1)
    assert all(brute.is_monotone(column.reshape(evidence.sizes)) for column in at_least.T)
    assert np.mean((at_least > 0.5).sum(axis=1) != levels) < (1 - np.bincount(levels).max() / len(levels)) / 2


@pytest.mark.parametrize("seed", range(4))
def test_a_tree_with_shared_components_is_one_function_in_every_form(seed):
    soft, evidence = soft_tree_and_rows(seed)
    rounded, vectors = soft.rounded(evidence.sizes, evidence.vectors, 5), evidence.vectors
    tree = search.improve(rounded, evidence, np.ones(2), 200, np.random.default_rng(0)).best
    levels, (builder, function) = tree.levels(vectors), tree.build(100_000)
    columns = list(vectors.T)
    for block in blocks_of(tree, np.arange(evidence.n_levels)):
        assert len(set(block.inputs)) == len(block.inputs)
        columns.append(block.table[tuple(columns[k] for k in block.inputs)])
    assert brute.is_monotone(levels.reshape(evidence.sizes))
    assert (columns[-1] == levels).all() and (builder.diagram(function).evaluate(vectors) == levels).all()


def test_the_subsystems_can_be_appended_to_a_config(tmp_path):
    x = np.indices((3, 3, 3, 3, 3))
    table = np.maximum(np.minimum(np.minimum(x[0], x[2]), x[4]), np.minimum(x[1], x[3]))
    rows = sample(table, 0.7, np.random.default_rng(0))
    text = CoherentClassifier(table.shape).fit(*rows).export_config()
    found = {(frozenset(each["inputs"]), each["states"]) for each in tomllib.loads(text)["subsystems"]}
    assert found == {(frozenset(["x1", "x3", "x5"]), 3), (frozenset(["x2", "x4"]), 3)}
    write_rows(tmp_path, *rows)
    rest = f'[repository]\npath = "rows.csv"\n[model]\nkind = "coherent"\n[analysis]\nresamples = 0\n{text}'
    result = run(write_config(tmp_path, [3] * 5, 3, rest), tmp_path / "out")
    assert np.mean(result.structure.to_table() == table) > 0.95


def test_names_stay_text_in_the_config_and_do_not_clash():
    names = ['a"\\\n[system]', "BLOCK 1", "idle\nseed = 1\x7f", "é\U0001f600"]
    system, states = System.of(dict.fromkeys(names, 2), 2), np.arange(2)
    series, parallel = np.minimum.outer(states, states), np.maximum.outer(states, states)
    read = tomllib.loads(as_config([Block([0, 1], series), Block([4, 3], parallel)], system))
    assert read == {"subsystems": [{"name": "block 1_", "states": 2, "inputs": names[:2]}]}
    assert as_config([Block([0, 1], series), Block([4, 3], series)], system) == as_config([], system) == ""
    shared = as_config([Block([0, 3], series), Block([4, 3], parallel)], system)
    assert tomllib.loads(shared.partition("[system] ")[2].splitlines()[0]) == {"inputs": ["block 1_", names[3]]}


def test_the_same_seed_gives_the_same_result():
    table = random_system("rough_random", 0)
    rows = sample(table, 0.2, np.random.default_rng(0))
    first, again, other = (
        CoherentClassifier(table.shape, random_state=seed).fit(*rows).predict_proba(grid(table.shape))
        for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).any()


def test_it_beats_extra_trees_across_kinds_of_system():
    errors = np.zeros(2)
    for kind in KINDS:
        table = random_system(kind, 500)
        rows, everything = sample(table, 0.3, np.random.default_rng(0)), grid(table.shape)
        models = CoherentClassifier(table.shape), ExtraTreesRegressor(random_state=0)
        errors += [np.mean(np.rint(model.fit(*rows).predict(everything)) != table.ravel()) for model in models]
    assert errors[0] < 0.7 * errors[1]


def test_text_labels_without_an_order_are_pointed_out():
    with pytest.warns(UserWarning, match="alphabetically, worst first: blue, green"):
        CoherentClassifier().fit([[0], [1]], ["blue", "green"])


def test_every_stage_takes_the_coherent_model(tmp_path):
    config = example("laparoscopy", tmp_path, ('"fdt"', '"coherent"'))
    result = run(config, tmp_path / "out")
    structure = pd.read_csv(result.out / "structure.csv")
    assert brute.is_monotone(structure["level"].to_numpy().reshape(2, 2, 3, 3))
    assert structure["level"].between(structure["lower"], structure["upper"]).all()
    assert (structure["confidence"][structure["source"] == "inferred"] < 1).all()
    assert any("beta: not used" in warning for warning in result.summary["warnings"])
    assert not (result.out / "rules.csv").exists()


def test_the_car_table(reference_data):
    table = load_table(reference_data, "car")
    falls = np.argwhere(np.diff(table, axis=3) < 0)
    model = CoherentClassifier(table.shape).fit(grid(table.shape), table.ravel())
    assert len(falls) == 18
    assert set(np.ravel_multi_index(falls.T, table.shape)) <= set(model.contradictions_)
    assert brute.is_monotone(model.structure_function().to_table())
    assert 0 < len(model.overruled_) <= 18
