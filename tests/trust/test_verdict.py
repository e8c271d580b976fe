"""The verdict, the advice, and second opinions."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import run
from tests.support.commands import fdtpipe, files
from tests.support.inputs import edit, grid, rows_for, write_config, write_rows
from tests.support.paths import CONFIGS

BOTH = pytest.mark.parametrize("kind", ["fdt", "coherent"])
SKEWED = [[0.3, 0.3, 0.4], [0.01, 0.04, 0.95], [0.01, 0.04, 0.95], [0.01, 0.04, 0.95]]


def openings(config):
    """What stands above the details, in the terminal and on the page; and the summary."""
    shown = fdtpipe("run", config, "--out", "out").stdout
    written = files("out")
    top = re.sub("<[^>]+>", "", written["report.html"].decode().partition("</h1>")[2].partition("<h2>")[0])
    return shown.partition("Components by importance")[0], top, json.loads(written["summary.json"])


@BOTH
def test_random_outcomes_get_no_advice(here, kind):
    rng = np.random.default_rng(0)
    levels = (rng.random(60) < 0.7).astype(int)
    write_rows(here, rng.integers(0, 3, (60, 4)), levels)
    *texts, summary = openings(write_config(here, [3] * 4, 2, rows_for(kind), SKEWED))
    assert summary["cross_validation"]["guess_error"] == approx(1 - levels.mean())
    for text in texts:
        assert "no better than guessing" in text and "Improve first" not in text
        assert f"commonest outcome gets {1 - levels.mean():.0%} wrong" in text


@BOTH
def test_good_rows_get_the_verdict_and_then_the_advice(here, kind):
    states = np.random.default_rng(0).integers(0, 3, (400, 4))
    levels = states.min(axis=1)
    levels[0] = 2 - levels[0] // 2 * 2
    write_rows(here, states, levels)
    *texts, summary = openings(write_config(here, [3] * 4, 3, rows_for(kind), SKEWED))
    assert summary["verdict"] == {"grade": "good", "toss_up": False}
    for text in texts:
        parts = ["can be trusted", "The risk that", "experts agree", "inferred", "Improve first: x1."]
        assert [text.index(part) for part in parts] == sorted(text.index(part) for part in parts)
        assert not re.search("resample|state vector|certain", text)


def test_rows_that_settle_everything_are_not_called_guesswork(here):
    write_rows(here, [[2, 0], [0, 1], [1, 1]], [0, 0, 1])
    config = write_config(here, [3, 2], 2, rows_for("coherent"), [[0.3, 0.3, 0.4], [0.1, 0.9]])
    text, _, summary = openings(config)
    assert summary["verdict"]["grade"] == "rough" and "Its bounds, if the rows are right" in text
    edit(config, "[repository]", "[repository]\nexact = true")
    text, _, summary = openings(config)
    assert summary["verdict"]["grade"] == "settled" and summary["bounds"]["certain"]
    assert "Improve first: x1." in text and "Its certain bounds" in text


def test_a_small_gap_does_not_settle_a_smaller_risk(here):
    write_rows(here, [[0], [2]], [0, 1])
    summary = run(write_config(here, [3], 2, rows_for("coherent"), [[0.0001, 0.01, 0.9899]])).summary
    assert summary["verdict"]["grade"] not in ("settled", "good")


def test_a_first_rank_that_could_go_either_way_is_a_toss_up(here):
    rest = 'counts = [5, 45]\n[[components]]\nname = "b"\nstates = 2\ncounts = [{}, 45]\n'
    rest += '[structure]\nformula = "min(x1, b)"'
    for text in openings(write_config(here, [2], 2, rest.format(5.5)))[:2]:
        assert "toss-up" in text and "Improve first" not in text
    assert "Improve first: b." in openings(write_config(here, [2], 2, rest.format(25)))[0]


def test_a_gain_is_never_from_0_to_0(here):
    rest = '[structure]\nformula = "1 + min(x1, x2)"'
    text = openings(write_config(here, [2, 2], 4, rest, [[0.4, 0.6], [0.1, 0.9]]))[0]
    assert "would take the chance of “2” from 54.0% to 90.0%." in text and "0% to 0%" not in text


def test_a_known_structure_says_so(here):
    assert "Nothing was inferred" in openings(CONFIGS / "oncology.toml")[0]


def test_a_disputed_vector_that_matters_is_asked_again(here):
    states = np.tile(grid([3, 3]), (4, 1))
    levels = states.min(axis=1)
    levels[[5, 14, 18]] = 2, 2, 1  # The experts split evenly on (1, 2), and one slips on (0, 0).
    write_rows(here, states, levels, expert=np.repeat(list("abcd"), 9))
    config = write_config(here, [3, 3], 3, rows_for("coherent"), [[0.1, 0.3, 0.6]] * 2)
    assert "1. x1 is 1, x2 is 2? (a second opinion)" in fdtpipe("ask", config, "--out", "out").stdout
    assert list(pd.read_csv("out/answers.csv")) == ["x1", "x2", "phi", "expert"]
    assert [0, 0] not in pd.read_csv("out/questions.csv").to_numpy().tolist()


def test_a_new_vector_beats_a_second_opinion_on_one_that_does_not_matter(here):
    states = np.tile(grid([3, 3])[:6], (4, 1))
    levels = states.min(axis=1)
    levels[[1, 7]] = 1
    write_rows(here, states, levels)
    config = write_config(here, [3, 3], 3, rows_for("coherent"), [[0.01, 0.09, 0.9]] * 2)
    assert "1. x1 is 2, x2 is 2?\n" in fdtpipe("ask", config, "--out", "out").stdout
