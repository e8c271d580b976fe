"""The builder for large Boolean functions, made to take small ones, against plain evaluation."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import StructureFunction, TooLargeError, limits, run
from fdtpipe.diagram import binary
from fdtpipe.diagram.steps import Steps
from fdtpipe.structure import gates
from fdtpipe.structure.boolean import race
from tests.support import brute_force as brute
from tests.support.inputs import write_config

N = 9
STATES = {f"x{i + 1}": 2 for i in range(N)}


def random_formula(rng, depth, made):
    """Its text and its table. Parts that were `made` before come again."""
    if depth == 0 or rng.random() < 0.15:
        return made[rng.integers(len(made) if rng.random() < 0.4 else N)]
    texts, tables = zip(*(random_formula(rng, depth - 1, made) for _ in range(rng.integers(2, 5))))
    kind, k, listed = rng.choice(5, p=[0.35, 0.35, 0.15, 0.1, 0.05]), len(texts) // 2 + 1, ", ".join(texts)
    text = [f"min({listed})", f"max({listed})", f"at_least({k}, {listed})", f"(not {texts[0]})", "({} == {})"][kind]
    table = [np.all(tables, 0), np.any(tables, 0), np.sum(tables, 0) >= k, ~tables[0], tables[0] == tables[1]][kind]
    made.append((text.format(*texts), table))
    return made[-1]


@pytest.mark.parametrize("seed", range(60))
def test_random_gates(seed, monkeypatch):
    monkeypatch.setattr(gates, "_SMALL_NODES", 3 - 10 * N)
    monkeypatch.setattr(race, "_FIRST_STEPS", 1)
    monkeypatch.setattr(race, "_STEPS_PER_INPUT", seed % 2 * 10)
    monkeypatch.setattr(binary, "_LEAST_TIDIED", 8)
    leaves = list(zip(STATES, np.indices([2] * N) == 1))
    text, table = random_formula(np.random.default_rng(seed), 2 + seed % 3, leaves)
    phi = StructureFunction.from_formula(text, STATES)
    assert (phi.to_table() == table).all() and phi.is_monotone() == brute.is_monotone(1 * table)


def test_birnbaum_importance_without_the_diagram_of_pairs(monkeypatch):
    def too_large(*_):
        raise TooLargeError("too large")

    rng = np.random.default_rng(0)
    table, p = rng.integers(0, 3, (3, 2, 2, 3, 2, 2)), [rng.dirichlet([0.3] * size) for size in (3, 2, 2, 3, 2, 2)]
    monkeypatch.setattr(Steps, "of", too_large)
    found = StructureFunction.from_table(table).importance(p, ["availability"], ["birnbaum"])
    for row in found.itertuples():
        i = int(row.component[1]) - 1
        differs = np.diff(table >= row.level, axis=i).take([row.state - 1], axis=i)
        decides = np.broadcast_to(differs, table.shape)
        assert row.value == approx(brute.chance(table, p, decides.__getitem__), rel=1e-6)
    assert len(found) == 16


def test_a_costly_measure_costs_only_itself(here, monkeypatch):
    from fdtpipe.analysis import vectors

    monkeypatch.setattr(vectors, "joint_cut_probability", lambda *_: limits.check(2, 1, "nodes"))
    rest = (
        '[structure]\nformula = "min(x1, x2)"\n[analysis]\nfamilies = ["availability"]\nmeasures = ["fussell_vesely"]'
    )
    summary = run(write_config(here, [2, 2], 2, rest, [[0.1, 0.9]] * 2), "out").summary
    assert summary["availability"][1] == approx(0.81) and summary["skipped"][0]["measure"] == "fussell_vesely"


def test_the_hard_aralia_trees_match_scram(reference_data):
    for tree in pd.read_csv(reference_data / "hard-trees" / "expected.csv").itertuples():
        phi = StructureFunction.from_open_psa(reference_data / "hard-trees" / tree.file)
        assert float(f"{phi.availability()['below'][1]:.6g}") == tree.top_event_probability
