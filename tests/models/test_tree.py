"""The compiled tree against the plain one."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import FuzzyDecisionTreeClassifier
from fdtpipe.structure.function import graph_of
from tests.support import reference_tree as reference
from tests.support.inputs import grid
from tests.support.paths import ROOT


def random_group(rng, count, size, kind):
    crisp = np.eye(size)[rng.integers(size, size=count)]
    if kind == "unknown":
        crisp[rng.random(count) < 0.2] = np.nan
    if kind != "fuzzy":
        return crisp
    fuzzy = rng.dirichlet(np.full(size, 0.7), count).round(1) + 0.1 * crisp
    return fuzzy / fuzzy.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("seed", range(150))
def test_the_same_leaves_predictions_and_function(seed):
    rng = np.random.default_rng(seed)
    sizes, count = rng.integers(2, 5, rng.integers(1, 6)).tolist(), rng.integers(2, 60)
    kinds = [["crisp"], ["crisp", "unknown"], ["fuzzy"], ["crisp", "unknown", "fuzzy"]][seed % 4]
    given = [random_group(rng, count, size, rng.choice(kinds)) for size in sizes]
    groups = [np.nan_to_num(group, nan=1 / group.shape[1]) for group in given]
    targets = random_group(rng, count, rng.integers(2, 5), "fuzzy" if seed % 3 == 0 else "crisp")
    weights = np.append(1, rng.choice([0, 0.5, 1, 3], count - 1)) if seed % 5 == 0 else np.ones(count)
    settings = {
        "alpha": rng.choice([0, 0, 0.1]),
        "beta": rng.choice([1, 1, 0.75, 0.5]),
        "min_weight": rng.choice([1, 1, 0, 3]),
        "max_depth": rng.choice([None, None, 0, 2]),
        "ordered": seed % 7 < 2,
    }
    expected = reference.leaves(groups, targets, weights, **settings)
    tree = FuzzyDecisionTreeClassifier(sizes, input="memberships", **settings).fit(np.hstack(given), targets, weights)
    rules = tree.rules_
    paths = [
        {i: s for i, s in enumerate(row) if s is not pd.NA} for row in rules.filter(regex=r"^x\d").to_numpy(object)
    ]
    assert paths == [dict(path) for path in expected]
    assert rules.filter(like="confidence").to_numpy() == approx(np.array([c for c, _ in expected.values()]))
    assert rules["frequency"].tolist() == approx([frequency for _, frequency in expected.values()])
    assert tree.predict_proba(np.hstack(given)) == approx(reference.classify(expected, groups))
    on_grid = reference.classify(expected, [np.eye(size)[states] for size, states in zip(sizes, grid(sizes).T)])
    assert (tree.structure_function().to_table().ravel() == on_grid.round(11).argmax(axis=1)).all()


@pytest.fixture(scope="module")
def laparoscopy():
    rows = pd.read_csv(ROOT / "data" / "laparoscopy.csv")
    return FuzzyDecisionTreeClassifier([2, 2, 3, 3], input="memberships", beta=0.75).fit(
        rows.iloc[:, :10], rows.iloc[:, 10:]
    )


def test_explain_follows_the_papers_walk(laparoscopy):
    assert laparoscopy.explain([0, 1, 1, 0]).splitlines() == [
        "At the root: 1 (0.460)",
        "  x3 is 1: 1 (0.417)",
        "    x1 is 0: 0 (0.756)",
        "IF x3 is 1 AND x1 is 0 THEN 0 (0.756)",
    ]


def test_exports(laparoscopy):
    assert len(laparoscopy.rules_) == len(laparoscopy.export_text().splitlines()) == 13
    assert laparoscopy.export_dot().count("shape=box") == 13
    assert laparoscopy.feature_importances_.sum() == approx(1)


def test_the_diagram_is_reduced():
    states = grid([3] * 6)
    tree = FuzzyDecisionTreeClassifier([3] * 6).fit(states, states.min(axis=1))
    assert len(graph_of(tree.structure_function()).diagram.nodes) == 3 + 1 + 2 * 5  # The minimum so far is 1 or 2.


def test_a_tree_outgrows_its_first_buffers():
    rng = np.random.default_rng(0)
    groups, targets = [rng.dirichlet([1, 1], 3) for _ in range(11)], rng.dirichlet([1, 1], 3)
    tree = FuzzyDecisionTreeClassifier(2, input="memberships", min_weight=0).fit(np.hstack(groups), targets)
    assert len(tree.rules_) == 2**11
    deep = np.vstack([np.eye(60), np.zeros((500, 60))])
    assert (FuzzyDecisionTreeClassifier(2).fit(deep, deep.any(axis=1)).predict(deep) == deep.any(axis=1)).all()
