"""The intervals from the plausible set."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import beta

from fdtpipe import TooLargeError, run
from fdtpipe.diagram.steps import Steps
from fdtpipe.trust.plausible_sets import function_figures
from testbed.interval_trial import trial
from testbed.random_systems import KINDS
from testbed.simulated_experts import case
from tests.support.commands import fdtpipe
from tests.support.inputs import grid, rows_for, write_config, write_rows

BOTH = pytest.mark.parametrize("kind", ["fdt", "coherent"])


@pytest.mark.parametrize("kind", ["fdt", pytest.param("coherent", marks=pytest.mark.trial)])
def test_they_hold_the_truth_without_being_wide(kind, no_report):
    means = pd.DataFrame(trial(kind, 500, system, 60, slips) for system in KINDS for slips in (0, 0.15))
    means = means.mean(numeric_only=True)
    assert min(means["availability"], means["score"]) >= 0.88
    assert means["availability width"] < 0.35 and means["score width"] < 0.15


@BOTH
def test_exact_rows_that_settle_everything_leave_no_width(here, kind):
    write_rows(here, grid([3, 3]), grid([3, 3]).min(axis=1))
    result = run(write_config(here, [3, 3], 3, rows_for(kind, exact=True), [[0.1, 0.2, 0.7], [1e-12, 0, 1 - 1e-12]]))
    for end in ("low", "high"):
        assert result.intervals[end].to_numpy() == approx(result.intervals["estimate"], rel=1e-3, abs=1e-15)
    assert result.ranking["first"].tolist() == [1, 0]


@BOTH
def test_they_stay_within_the_certain_bounds(here, kind):
    table, p, states, levels = case("block_diagram", 500, 40, 0)
    write_rows(here, states, levels)
    result = run(write_config(here, table.shape, int(table.max()) + 1, rows_for(kind, exact=True), p))
    spread, bounds = result.intervals.query("quantity == 'at_least'").reset_index(), result.bounds
    assert (spread["low"] >= np.minimum(bounds["lower"], spread["estimate"]) - 1e-9).all()
    assert (spread["high"] <= np.maximum(bounds["upper"], spread["estimate"]) + 1e-9).all()


@BOTH
def test_a_level_that_no_row_shows_may_still_be_true(here, kind):
    states = grid([3, 3, 3])[grid([3, 3, 3]).min(axis=1) < 2]
    write_rows(here, states, states.min(axis=1))
    result = run(write_config(here, [3] * 3, 3, rows_for(kind), [[0.1, 0.1, 0.8]] * 3))
    row = result.intervals.query("quantity == 'probability' and level == 2")
    assert [row["estimate"].item(), row["high"].item()] == approx([0, 0.8**3])


def test_many_opinions_on_one_vector_decide_it(here):
    write_rows(here, [[0], [1]] * 45, [0, 1] * 36 + [0, 0] * 9)
    result = run(write_config(here, [2], 2, rows_for("coherent"), [[0.3, 0.7]]))
    assert result.intervals.query("quantity == 'probability' and level == 1")["low"].item() == approx(0.7)


@pytest.mark.parametrize("most_listed", [2**16, 0])
def test_counts_and_rows_enter_together(here, monkeypatch, most_listed):
    monkeypatch.setattr(function_figures, "MOST_LISTED", most_listed)
    write_rows(here, [[0], [1]], [0, 1])
    rest = "counts = [3, 17]\n" + rows_for("coherent", exact=True) + "[analysis]\nresamples = 2000"
    row = run(write_config(here, [2], 2, rest)).intervals.query("quantity == 'probability' and level == 1").iloc[0]
    assert [row["low"], row["high"]] == approx(beta(17.5, 3.5).ppf([0.025, 0.975]), abs=0.02)


def test_a_sample_of_the_vectors_gives_what_a_listing_does(here, monkeypatch):
    table, p, states, levels = case("weighted_sum", 500, 40, 0.15)
    write_rows(here, states, levels)
    config = write_config(here, table.shape, int(table.max()) + 1, rows_for("fdt") + "[analysis]\nresamples = 2000", p)
    listed = run(config).intervals
    monkeypatch.setattr(function_figures, "MOST_LISTED", 0)
    assert run(config).intervals[["low", "high"]].to_numpy() == approx(listed[["low", "high"]].to_numpy(), abs=0.06)


@pytest.mark.parametrize(
    ("kind", "covers"),
    [
        ("fdt", "not an error that the model makes every time"),
        ("coherent", "the nearest monotone system, not the real"),
    ],
)
def test_a_system_that_is_not_monotone_is_told_from_slips(here, kind, covers):
    states = grid([3] * 5)
    write_rows(here, states, (states[:, 0] == states[:, 1]).astype(int))
    config = write_config(here, [3] * 5, 2, rows_for(kind), [[0.2, 0.3, 0.5]] * 5)
    shown = fdtpipe("run", config).stdout
    assert "The rows say that the system is not monotone" in shown and covers in shown
    write_rows(here, states, states[:, 0].clip(0, 1) ^ (np.random.default_rng(0).random(243) < 0.15))
    shown = fdtpipe("run", config).stdout
    assert "The rows say" not in shown and "take contradictions as the experts' slips" in shown


def test_intervals_past_a_limit_do_not_cost_the_run(here, monkeypatch):
    def too_large(*_):
        raise TooLargeError("past the limit.")

    monkeypatch.setattr(Steps, "of", too_large)
    monkeypatch.setattr("fdtpipe.analysis.quantification.rises", too_large)
    write_rows(here, [[0, 0], [0, 1], [1, 0], [1, 1]], [0, 1, 1, 1])
    result = run(write_config(here, [2, 2], 2, rows_for("fdt"), [[0.5, 0.5]] * 2))
    assert result.intervals is None and result.summary["availability"] == approx([0.25, 0.75])
    assert "Skipped the intervals: past the limit." in result.summary["warnings"]


FALLING = [[0], [1]] * 45  # With the levels below, the system is not monotone, so the tree is refitted.
BEHIND_A_SUBSYSTEM = '[[subsystems]]\nname = "s"\nstates = 2\nformula = "x1"\n'


@pytest.mark.parametrize("subsystems", ["", BEHIND_A_SUBSYSTEM], ids=["one table", "a hierarchy"])
def test_whole_experts_are_resampled(here, subsystems):
    config = write_config(here, [2], 2, subsystems + rows_for("fdt") + "[analysis]\nresamples = 400", [[0.3, 0.7]])
    levels = [1, 0] * 36 + [0, 0] * 9  # One of five experts thinks that nothing works.

    def lowest_chance_and_source():
        result = run(config, "out")
        low = result.intervals.query("quantity == 'probability' and level == 1")["low"].item()
        return low, result.summary["resampled"]

    write_rows(here, FALLING, levels)
    assert lowest_chance_and_source() == (approx(0.3), "rows")
    write_rows(here, FALLING, levels, expert=np.repeat(list("abcde"), 18))
    assert lowest_chance_and_source() == (0, "experts")  # That one is drawn three times or more in 5.8% of resamples.


@pytest.mark.parametrize("subsystems", ["", BEHIND_A_SUBSYSTEM], ids=["one table", "a hierarchy"])
def test_whole_experts_are_held_out(here, subsystems):
    config = write_config(here, [2], 2, subsystems + rows_for("fdt"), [[0.3, 0.7]])
    vectors = [[0]] * 20 + [[1]] * 20
    levels = [0] * 20 + [1] * 20
    write_rows(here, vectors, levels)
    assert run(config, "out").summary["cross_validation"]["error"] == 0
    write_rows(here, vectors, levels, expert=["a"] * 20 + ["b"] * 20)  # Neither has seen the other's situation.
    assert run(config, "out").summary["cross_validation"]["error"] == approx(1)
