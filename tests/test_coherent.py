from itertools import product

import brute_force as brute
import numpy as np
import pandas as pd
import pytest
from expert_tables import load_table
from pytest import approx
from random_systems import KINDS, random_system
from sklearn.ensemble import ExtraTreesRegressor
from support import example, grid

from fdtpipe import CoherentClassifier, run
from fdtpipe.models.coherent import learner
from fdtpipe.models.coherent.repair import consistent
from fdtpipe.models.dominance import Points


def sample(table, share, rng):
    kept = rng.permutation(table.size)[: max(2, round(share * table.size))]
    return grid(table.shape)[kept], table.ravel()[kept]


@pytest.fixture(params=["blend", "one member"])
def either_path(request, monkeypatch):
    if request.param == "one member":
        monkeypatch.setattr(learner, "MOST_VECTORS", 0)


@pytest.mark.filterwarnings("ignore:The system is too large to blend")
@pytest.mark.parametrize("seed", range(20))
def test_monotone_on_any_rows_and_agrees_with_consistent_ones(seed, either_path):
    rng = np.random.default_rng(seed)
    table = brute.random_table(rng, monotone=seed % 2, most=5)
    states, levels = sample(table, 0.5, rng)
    model = CoherentClassifier(table.shape, effort=0.2).fit(states, levels)
    learned, confidences = model.structure_function().to_table(), model.predict_proba(grid(table.shape))
    assert brute.is_monotone(learned)
    assert (model.predict(grid(table.shape)) == learned.ravel()).all()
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
    with pytest.warns(UserWarning, match="alphabetically, worst first: bad, good"):
        CoherentClassifier().fit([[0], [1]], ["bad", "good"])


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
