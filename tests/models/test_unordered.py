"""Columns whose states have no order, and measured columns in a config."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import CoherentClassifier, run
from fdtpipe.structure.function import graph_of
from tests.support.commands import fdtpipe
from tests.support.inputs import edit, grid, rows_for, write_config

SITES = np.array(["north", "east", "south"])
VECTORS = grid([3, 3, 3])
P = [[0.5, 0.3, 0.2], [0.1, 0.2, 0.7], [0.2, 0.2, 0.6]]


def truth(vectors):
    """In series at the first site, in parallel at the second, and by one component at the third."""
    site, a, b = vectors.T[:3]
    return np.choose(site, [np.minimum(a, b), np.maximum(a, b), a])


def config_for(folder, vectors, kind):
    pd.DataFrame({"site": SITES[vectors[:, 0]], "a": vectors[:, 1], "b": vectors[:, 2], "phi": truth(vectors)}).to_csv(
        folder / "rows.csv", index=False
    )
    config = write_config(folder, {"site": SITES.tolist(), "a": 3, "b": 3}, 3, rows_for(kind), P)
    edit(config, 'name = "site"', 'name = "site"\nordered = false')
    return config


@pytest.mark.parametrize("kind", ["coherent", "fdt"])
def test_a_run_learns_each_site_and_ranks_only_what_can_improve(here, kind):
    config = config_for(here, VECTORS, kind)
    edit(config, "[repository]", "[repository]\nexact = true")
    result = run(config, "out")
    chances = np.prod([np.take(p, states) for p, states in zip(P, VECTORS.T)], axis=0)
    assert result.summary["availability"] == approx(np.bincount(truth(VECTORS), chances))
    gains = {
        name: chances @ (truth(np.where(np.arange(3) == i, 2, VECTORS)) - truth(VECTORS)) / 2
        for i, name in ((1, "a"), (2, "b"))
    }
    assert dict(zip(result.ranking["component"], result.ranking["score"])) == approx(gains)
    assert "site" not in {*result.importance["component"], *result.intervals["component"]}
    assert result.summary["monotone"] and result.summary["verdict"]["grade"] == "settled"
    assert all(each.startswith("Routine") for each in result.summary["warnings"])
    assert "no order: north, east, south" in (here / "out" / "report.html").read_text()


def test_a_row_bounds_only_its_own_site(here):
    given = VECTORS[np.random.default_rng(0).random(27) < 0.4]
    run(config := config_for(here, given, "coherent"), "out")
    table = pd.read_csv("out/structure.csv")
    for vector, lower, upper in zip(VECTORS, table["lower"], table["upper"]):
        own = given[given[:, 0] == vector[0]]
        assert lower == truth(own[(own <= vector).all(axis=1)]).max(initial=0)
        assert upper == truth(own[(own >= vector).all(axis=1)]).min(initial=2)
    chances = np.prod([np.take(p, states) for p, states in zip(P, VECTORS.T)], axis=0)
    assert pd.read_csv("out/bounds.csv")["lower"][2] == approx(chances @ (table["lower"] == 2))
    fdtpipe("ask", config, "-n", 3, "--out", "out")
    assert (table.merge(pd.read_csv("out/questions.csv"))["source"] == "inferred").tolist() == [True] * 3


def test_a_rule_holds_at_every_site_that_it_names(here):
    config = config_for(here, VECTORS, "coherent")
    (here / "rows.csv").write_text("site,a,b,phi\nany,0,any,0\nnorth or south,2,0,2\neast,2,2,1\n")
    run(config, "out")
    table = pd.read_csv("out/structure.csv")
    assert (table.query("a == 0")["upper"] == 0).all()
    assert table.query("a == 2 and b == 2")["level"].tolist() == [2, 1, 2]


def test_init_knows_a_site(here):
    config_for(here, VECTORS, "coherent")
    fdtpipe("init", "rows.csv")
    written = tomllib.loads((here / "rows.toml").read_text())
    assert [each.get("ordered") for each in written["components"]] == [False, None, None]
    assert written["model"]["kind"] == "coherent"


@pytest.mark.filterwarnings("ignore:The blend is too large")
@pytest.mark.parametrize("n", [3, 14])
def test_the_estimator_takes_a_zero_for_no_order(n):
    rng = np.random.default_rng(0)
    rows, cases = rng.integers(0, 3, (2, 500, n))
    model = CoherentClassifier(3, monotonic_cst=[0] + [1] * (n - 1), effort=0.2).fit(rows, truth(rows))
    diagram = graph_of(model.structure_function()).diagram
    assert (model.predict(rows) == truth(rows)).all() and (diagram.evaluate(rows) == truth(rows)).all()
    assert model.score(cases, truth(cases)) > 0.97 and np.mean(diagram.evaluate(cases) == truth(cases)) > 0.97
    better = np.minimum(cases + (rng.random(cases.shape) < 0.3) * (np.arange(n) > 0), 2)
    assert (model.predict(better) >= model.predict(cases)).all() and model.structure_function().is_monotone()


@pytest.mark.parametrize("kind", ["coherent", "fdt"])
@pytest.mark.parametrize(("peaks", "sign"), [("rising", 1), ("falling", -1)])
def test_a_configs_peaks_are_placed_by_the_outcome(here, kind, peaks, sign):
    values = np.arange(200)
    pd.DataFrame({"x": sign * values, "phi": (values >= 10) * 1}).to_csv("rows.csv", index=False)
    config = write_config(here, {"x": ["worst", "fair", "best"]}, 2, f'peaks = "{peaks}"\n{rows_for(kind)}')
    result = run(config, "out")
    assert result.structure.to_table().tolist() == [0, 1, 1]
    told = f"placed where the outcome changes: {sign * 9}, {sign * 10}, "
    assert any(told in each and "hold 5%, " in each for each in result.summary["warnings"])
