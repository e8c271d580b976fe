"""Probabilities that are given as ranges, and whose doubt matters most."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, logit
from scipy.stats import norm

from fdtpipe import InputError, run
from tests.support.commands import fdtpipe
from tests.support.inputs import edit, grid, rows_for, write_config, write_rows

STATES = {"pump": ["faulty", "fine"], "valve": ["stuck", "slow", "free"]}
P = [[0.01, 0.99], [0.02, 0.08, 0.9]]
PUMP = "probabilities = [0.01, 0.99]"
VALVE = "probabilities = [0.02, 0.08, 0.9]"
SERIES = '[structure]\nformula = "min(2 * pump, valve)"\n[analysis]\nresamples = 2000\n'


def log_odds(low, high):
    return norm((logit(low) + logit(high)) / 2, (logit(high) - logit(low)) / (2 * norm.ppf(0.95)))


def mean_of(low, high):
    return log_odds(low, high).expect(expit)


def middle_95(low, high):
    return expit(log_odds(low, high).ppf([0.025, 0.975]))


@pytest.fixture
def config(here):
    return write_config(here, STATES, ["down", "reduced", "full"], SERIES, P)


def ends(doubt):
    return [doubt["low"], doubt["high"]]


def test_a_range_gives_its_mean_and_its_own_interval(config):
    edit(config, PUMP, "ranges = {faulty = [0.001, 0.02]}")
    edit(config, "min(2 * pump, valve)", "2 * pump")
    down = run(config).intervals.query("quantity == 'probability'").iloc[0]
    assert down["estimate"] == approx(mean_of(0.001, 0.02))
    assert ends(down) == approx(middle_95(0.001, 0.02), rel=0.15)


def test_the_state_with_no_range_takes_the_rest(config):
    edit(config, VALVE, "ranges = {free = [0.7, 0.9], stuck = [0.01, 0.01]}")
    free = mean_of(0.7, 0.9)
    expected = [1 - 0.99 * 0.99, 0.99 * (0.99 - free), 0.99 * free]
    assert run(config).availability["probability"].tolist() == approx(expected)


def test_each_doubt_is_shown_alone_and_the_widest_is_to_be_measured(config, here):
    edit(config, PUMP, "ranges = {faulty = [0.001, 0.02]}")
    edit(config, VALVE, "ranges = {stuck = [0.002, 0.004], slow = [0.07, 0.09]}")
    doubts = run(config, "out").summary["doubts"]
    pump, valve = doubts["sources"]
    assert (doubts["level"], pump["component"], valve["component"]) == (0, "pump", "valve")
    assert ends(pump) == approx(1 - (1 - middle_95(0.001, 0.02)) * (1 - mean_of(0.002, 0.004)), rel=0.1)
    assert ends(valve) == approx(1 - (1 - middle_95(0.002, 0.004)) * (1 - mean_of(0.001, 0.02)), rel=0.02)
    fdtpipe("report", config, "--out", "out")
    page = (here / "out/report.html").read_text("utf-8")
    assert "Measure pump next" in page and "What to measure next" in page and "taken as exact" not in page


def test_a_circumstance_with_no_order_can_be_the_doubt_that_matters(config):
    edit(config, VALVE, "ordered = false\nranges = {slow = [0.05, 0.3], stuck = [0.1, 0.1]}")
    edit(config, "min(2 * pump, valve)", "2 * pump * (valve != 1)")
    (valve,) = run(config).summary["doubts"]["sources"]
    assert ends(valve) == approx(0.01 + 0.99 * middle_95(0.05, 0.3), rel=0.1)


def test_bare_probabilities_are_said_to_be_taken_as_exact(config):
    assert "The probabilities were taken as exact." in fdtpipe("run", config).stdout
    edit(config, PUMP, "counts = [1, 99]")
    printed = fdtpipe("run", config).stdout
    assert "The probabilities of 1 component were taken as exact." in printed and "Measure pump next" in printed
    edit(config, "resamples = 2000", "resamples = 0")
    assert "The probabilities were taken as exact." in fdtpipe("run", config).stdout


@pytest.mark.parametrize("subsystems", ["", '[[subsystems]]\nname = "s"\nstates = 2\nformula = "x1"\n'])
def test_the_doubt_about_the_structure_stands_beside_it(here, subsystems):
    config = write_config(here, [2, 3], 2, subsystems + rows_for("coherent", exact=True), P)
    edit(config, PUMP, "ranges = {0 = [0.005, 0.015]}")
    vectors = grid([2, 3])
    write_rows(here, vectors[[0, 2, 5]], [0, 0, 1])
    assert "Ask the experts before you measure" in fdtpipe("run", config).stdout
    write_rows(here, vectors, np.minimum(*vectors.T))
    printed = fdtpipe("run", config).stdout
    assert "can be trusted" in printed and "That is if the probabilities are right." in printed
    assert "Measure x1 next" in printed and "That is enough" in fdtpipe("ask", config).stdout


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ("{stuck = [0.01, 0.02]}", "every state but one"),
        ("{stuck = [0.1, 0.2], slow = [0.1, 0.2], free = [0.6, 0.8]}", "every state but one"),
        ("{stuck = [0.01, 0.02], fast = [0.1, 0.2]}", "'fast' is none of its states"),
        ("{stuck = [0, 0.02], slow = [0.1, 0.2]}", "For an end of 0"),
        ("{stuck = [0.02, 0.01], slow = [0.1, 0.2]}", "'stuck' must be .low, high."),
        ("{stuck = [1, 5], slow = [10, 20]}", "below 1"),
        ("{stuck = [0.02], slow = [0.1, 0.2]}", "'stuck' must be .low, high."),
        ("{stuck = [0.3, 0.7], slow = [0.3, 0.7]}", "leave nothing for 'free'"),
        (f"{{stuck = [0.01, 0.02], slow = [0.1, 0.2]}}\n{VALVE}", "only one of probabilities, ranges"),
    ],
)
def test_bad_ranges_are_refused_by_component(config, ranges, message):
    edit(config, VALVE, f"ranges = {ranges}")
    with pytest.raises(InputError, match=f"valve.*{message}"):
        run(config)
