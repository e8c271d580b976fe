"""Bounds, intervals and questions."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import beta

from fdtpipe import run
from fdtpipe.trust import bounding_tables, certainty
from tests.support import brute_force as brute
from tests.support.commands import fdtpipe, files, refusal
from tests.support.inputs import edit, example, grid, write_config, write_rows

ROWS = '[repository]\npath = "rows.csv"\n'
QUICK = ROWS + "[analysis]\nresamples = 0\n"


@pytest.mark.parametrize("budget", [10**6, 60])
@pytest.mark.parametrize("seed", range(15))
def test_the_truth_is_inside_the_bounds(here, no_report, seed, budget, monkeypatch):
    monkeypatch.setattr(bounding_tables, "_NODE_BUDGET", budget)
    rng = np.random.default_rng(seed)
    table = brute.random_table(rng, monotone=True, most=5)
    p, kept = (brute.random_probabilities(rng, table.shape), rng.permutation(table.size)[: rng.integers(1, table.size)])
    vectors, levels = grid(table.shape)[kept], table.ravel()[kept]
    write_rows(here, vectors, levels)
    result = run(write_config(here, table.shape, 4, QUICK, p))
    lower, upper = brute.bounds(table.shape, vectors, levels, 4)
    for row in result.bounds.itertuples():
        least, truth, most = (brute.chance(t, p, lambda x, t=t, j=row.level: t[x] >= j) for t in (lower, table, upper))
        assert row.lower - 1e-12 <= least <= truth + 1e-12 and truth <= most + 1e-12 and most <= row.upper + 1e-12
        if result.summary["bounds"]["complete"]:
            assert (row.lower, row.upper) == approx((least, most))
    if budget > 60:
        assert result.summary["bounds"]["inferred_probability"] == approx(
            brute.chance(table, p, lambda x: lower[x] < upper[x])
        )
    source = np.where(lower == upper, "implied", "inferred").ravel()
    source[kept] = "observed"
    structure = pd.read_csv(result.out / "structure.csv")
    source[(structure["level"] < lower.ravel()) | (structure["level"] > upper.ravel())] = "conflict"
    assert structure[["source", "lower", "upper"]].to_dict("list") == {
        "source": source.tolist(),
        "lower": lower.ravel().tolist(),
        "upper": upper.ravel().tolist(),
    }


def test_only_sure_rows_bound(here):
    (here / "rows.csv").write_text("x1:0,x1:1,phi,weight\n0.8,0.2,0,1\n0.3,0.7,1,1\n,,1,1\n0,1,1,0\n")
    config = write_config(here, [2], 2, QUICK, [[0.1, 0.9]])
    result = run(config)
    assert (result.summary["bounds"]["rows_used"], *result.bounds.iloc[1, 1:]) == approx((1, 0, 0.9))
    edit(config, "resamples = 0", "resamples = 0\nsure = 0.7")
    result = run(config)
    assert (result.summary["bounds"]["rows_used"], *result.bounds.iloc[1, 1:]) == approx((2, 0.9, 0.9))


def test_rows_past_the_cap_are_left_out_aloud(here, monkeypatch):
    monkeypatch.setattr(certainty, "_MOST_POINTS", 2)
    write_rows(here, [[2], [0], [2], [1]], [1, 0, 1, 1])
    result = run(write_config(here, [3], 2, QUICK, [[0.2, 0.3, 0.5]]))
    assert (result.summary["bounds"]["rows_used"], *result.bounds.iloc[1, 1:]) == approx((3, 0.5, 0.8))
    assert any("Only the first 2 distinct rows" in warning for warning in result.summary["warnings"])


def test_contradicting_rows_are_named_and_the_bounds_never_cross(here):
    write_rows(here, [[0, 0], [0, 1], [1, 1], [2, 1]], [0, 1, 0, 1])
    result = run(write_config(here, [3, 2], 2, QUICK, [[0.2, 0.3, 0.5], [0.4, 0.6]]))
    assert any("row 3 against row 4" in warning for warning in result.summary["warnings"])
    assert (result.out / "contradictions.csv").read_text().splitlines()[1:] == ["rows.csv,3,rows.csv,4"]
    assert result.bounds.iloc[1, 1:].tolist() == approx([0.5 * 0.6, 1 - 0.2 * 0.4])


def test_resampling_repeats_with_its_seed_and_can_be_turned_off(here):
    config = example("laparoscopy", here)
    first = run(config, "a")
    run(config, "b")
    assert files("a") == files("b")
    assert first.summary["resamples"] == 400
    assert first.ranking["first"].sum() == approx(1)
    assert (first.intervals["low"] <= first.intervals["estimate"]).all()
    assert set(first.intervals["quantity"]) == {"score", "probability", "at_least", "utility", "birnbaum"}
    edit(config, "[system]", "seed = 1\n[system]")
    assert not run(config, "a").intervals.equals(first.intervals)
    edit(config, "[model]", "[analysis]\nresamples = 0\n[model]")
    assert run(config, "a").intervals is None


def test_whole_experts_are_held_out(here):
    vectors, config = np.repeat(np.arange(4), 10)[:, None], write_config(here, [4], 2, ROWS)
    write_rows(here, vectors, vectors[:, 0] % 2)
    assert run(config).summary["cross_validation"]["error"] == 0
    write_rows(here, vectors, vectors[:, 0] % 2, expert=np.repeat(list("abcd"), 10))  # Each knows one state.
    assert run(config).summary["cross_validation"] == {
        "error": approx(1),
        "folds": 4,
        "guess_error": approx(0.5),
        "beats_guessing": False,
    }


def test_counts_enter_the_intervals(here):
    rest = 'counts = [3, 17]\n[structure]\nformula = "x1"\n[analysis]\nresamples = 3000'
    result = run(write_config(here, [2], 2, rest))
    row = result.intervals.query("quantity == 'probability' and level == 1").iloc[0]
    assert row["estimate"] == approx(0.85)
    assert [row["low"], row["high"]] == approx(beta(17.5, 3.5).ppf([0.025, 0.975]), abs=0.015)


@pytest.mark.parametrize(("noise", "pruned"), [(0, False), (0.2, True)])
def test_beta_auto_stops_early_only_on_noisy_rows(here, noise, pruned):
    rng = np.random.default_rng(0)
    vectors = rng.integers(0, 2, (300, 8))
    levels = vectors[:, 0] ^ (rng.random(300) < noise) if noise else vectors[:, :4].min(axis=1)
    write_rows(here, vectors, levels)
    result = run(write_config(here, [2] * 8, 2, ROWS + '[model]\nbeta = "auto"'))
    assert (result.summary["chosen_beta"] < 0.85) == pruned
    assert len(pd.read_csv(result.out / "rules.csv")) == (2 if pruned else 5)
    assert result.summary["cross_validation"]["error"] == approx(noise, abs=0.05)


def test_questions_are_open_distinct_and_in_the_users_words(here):
    config = example("laparoscopy", here, ("[repository]", "[repository]\nexact = true"))
    structure = pd.read_csv(run(config, "out").out / "structure.csv")
    shown = fdtpipe("ask", config, "-n", 4, "--out", "out").stdout
    questions = pd.read_csv("out/questions.csv")
    assert list(questions) == ["x1", "x2", "x3", "x4"]
    assert questions.merge(structure)["source"].tolist() == ["inferred"] * 4
    assert not questions.duplicated().any()
    assert shown.count(" surgeon is ") == 4


def test_questions_follow_the_probabilities(here):
    means = []
    for p in ([0.9, 0.09, 0.01], [0.01, 0.09, 0.9]):
        fdtpipe("ask", write_config(here, [3] * 4, 2, "", [p] * 4), "-n", 1, "--out", "out")
        means.append(pd.read_csv("out/questions.csv").to_numpy().mean())
    assert means[0] < 1 < means[1]


def test_an_elicitation_from_no_rows_to_certainty(here):
    states, names = {"=a": ["-", "+"], "b": ["low", "mid", "high"], "c": ["2", "1", "0"]}, ["=no", "yes"]
    table = (np.indices((2, 3, 3)).sum(axis=0) >= 3).astype(int)
    config, sheets = write_config(here, states, names, "[repository]\npath = []\n[model]\neffort = 0.1"), []
    model = '[model]\nkind = "coherent"\neffort = 0.1'
    while "nothing left to ask" not in fdtpipe("ask", config, "-n", 3, "--out", "out").stdout:
        sheets.append(f"out/answers{f'-{len(sheets) + 1}' if sheets else ''}.csv")
        sheet, vectors = pd.read_csv(sheets[-1], dtype=str), pd.read_csv("out/questions.csv").to_numpy()
        assert sheet["phi"].isna().all() and not sheet.iloc[:, 0].str.match("[-+=]").any()
        sheet.assign(phi=np.array(names)[table[tuple(vectors.T)]]).to_csv(sheets[-1], index=False)
        write_config(here, states, names, f"[repository]\npath = {sheets}\nexact = true\n{model}")
    assert len(sheets) <= 6
    assert (run(config, "out").structure.to_table() == table).all()


def test_questions_for_a_large_system_and_none_for_a_known_one(here):
    fdtpipe("ask", write_config(here, [3] * 40, 3, "", [[0.05, 0.15, 0.8]] * 40), "--out", "out")
    assert pd.read_csv("out/questions.csv").drop_duplicates().shape == (10, 40)
    assert "nothing to ask" in refusal("ask", example("oncology", here))
