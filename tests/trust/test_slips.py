"""Experts who slip: what is doubted, what is checked, and when the result may be trusted."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import run
from fdtpipe.interview import views
from fdtpipe.interview.conversation import Interview
from fdtpipe.models.coherent.consensus import Chain
from fdtpipe.models.error_rates import ErrorRates, error_rates_of
from fdtpipe.pipeline.project import Project
from fdtpipe.repository.rows_by_table import RowsByTable
from testbed.random_hierarchies import Generated
from testbed.rehearsal import answering, interview_of, optimist, slipping, true_figures
from tests.support.commands import fdtpipe
from tests.support.inputs import edit, grid, rows_for, write_config, write_rows

TRUSTED = ("settled", "good")
P = [0.1, 0.3, 0.6]
PAIR = np.indices((3, 3))
ONE_TABLE = Generated(2, [3, 3, 3], [[0, 1]], [PAIR.min(axis=0)])
HIERARCHY = Generated(3, [3] * 5, [[0, 1], [3, 2]], [PAIR.max(axis=0), PAIR.min(axis=0)])
BEHIND_A_SUBSYSTEM = '[[subsystems]]\nname = "s"\nstates = 3\nformula = "x1"\n'
BOTH_SHAPES = pytest.mark.parametrize("subsystems", ["", BEHIND_A_SUBSYSTEM], ids=["one table", "a hierarchy"])


def series(here, subsystems=""):
    return write_config(here, [3, 3], 3, subsystems + rows_for("coherent"), [P, P])


def chance_of(result, level):
    return result.intervals.query(f"quantity == 'probability' and level == {level}").iloc[0]


def page_of_figures(config):
    interview = Interview(Project.load(config), config.with_name("more.csv"), "A", config.with_name("out"))
    return views.figures(interview, interview.figures())


def until_enough(system, name, expert, folder):
    interview = interview_of(system, name, folder)
    asked = []
    for _ in answering(interview, system, expert, np.random.default_rng(0)):
        asked.append(interview.step().own[-1].answer.situation)
        if interview.figures().stopping.enough:
            return asked
    raise AssertionError("Nothing was left to ask before it was enough.")


@BOTH_SHAPES
def test_a_slip_that_contradicts_nothing_is_doubted_named_and_asked_again(here, subsystems):
    """The best situation is said to fail, which settles all the others."""
    write_rows(here, [[2, 2]], [0], expert="A")
    config = series(here, subsystems)
    result = run(config, "out")
    assert chance_of(result, 0)["estimate"] == 1 and chance_of(result, 0)["low"] < 0.7
    assert result.summary["verdict"]["grade"] not in TRUSTED and not result.summary["bounds"]["certain"]
    (hinge,) = result.summary["answers_to_check"]
    assert (hinge["row"], hinge["state"], hinge["other"]) == (2, 0, 1)
    page = (here / "out/report.html").read_text("utf-8")
    assert "All rests on one person, A" in page and "It was never checked." in page
    assert "Do not stop yet" in fdtpipe("ask", config, "--expert", "B").stdout


@BOTH_SHAPES
@pytest.mark.usefixtures("no_report")
def test_each_answer_to_check_comes_with_what_would_change(here, subsystems):
    """In a complete table, only the answer's own situation would move."""
    write_rows(here, grid([3, 3]), grid([3, 3]).min(axis=1))
    hinges = run(series(here, subsystems)).summary["answers_to_check"]
    assert len(hinges) == 5
    for hinge in hinges:
        x1, x2 = grid([3, 3])[hinge["row"] - 2]
        assert abs(hinge["after"] - hinge["before"]) == approx(P[x1] * P[x2])


@BOTH_SHAPES
@pytest.mark.usefixtures("no_report")
def test_only_exact_rows_are_beyond_doubt(here, subsystems):
    write_rows(here, grid([3, 3]), grid([3, 3]).min(axis=1))
    config = series(here, subsystems)
    doubted = run(config, "out")
    assert doubted.summary["verdict"]["grade"] == "rough"
    edit(config, 'path = "rows.csv"', 'path = "rows.csv"\nexact = true')
    exact = run(config, "out")
    assert exact.summary["verdict"]["grade"] == "settled" and exact.summary["bounds"]["certain"]
    assert chance_of(exact, 2)[["low", "estimate", "high"]].tolist() == approx([0.36] * 3)
    assert exact.availability.equals(doubted.availability)
    assert "nothing left to ask" in fdtpipe("ask", config, "--expert", "B").stdout


@BOTH_SHAPES
@pytest.mark.usefixtures("no_report")
def test_exact_rows_show_a_bias_that_the_experts_share(here, subsystems):
    vectors = grid([3, 3])
    truth = vectors.min(axis=1)
    hopeful = np.minimum(truth + 1, 2)
    names = ["A"] * 9 + ["B"] * 9 + ["meter"] * 8
    write_rows(here, [*vectors, *vectors, *vectors[:8]], [*hopeful, *hopeful, *truth[:8]], expert=names)
    config = series(here, subsystems)
    edit(config, 'path = "rows.csv"', 'path = "rows.csv"\nexact = ["meter"]')
    result = run(config, "out")
    assert result.availability["probability"][0] == approx(0.19)
    bias = pd.read_csv("out/experts.csv").set_index("expert")["bias"]
    assert min(bias["A"], bias["B"]) > 0.8 and bias["meter"] == 0


@BOTH_SHAPES
@pytest.mark.usefixtures("no_report")
def test_a_pasted_sheet_is_no_check_and_wins_no_vote(here, subsystems):
    vectors = grid([3, 3])
    truth = vectors.min(axis=1)
    write_rows(here, np.tile(vectors, (4, 1)), np.tile(truth, 4), expert="A")
    config = series(here, subsystems)
    assert run(config).summary["verdict"]["grade"] == "rough"
    hopeful = np.minimum(truth + 1, 2)
    names = np.repeat(list("ABCCCC"), 9)
    write_rows(here, np.tile(vectors, (6, 1)), [*truth, *truth, *np.tile(hopeful, 4)], expert=names)
    assert run(config).availability["probability"].tolist() == approx([0.19, 0.45, 0.36])


@BOTH_SHAPES
@pytest.mark.parametrize(("beta", "follows_the_rows"), [(1.0, True), (0.5, False)])
@pytest.mark.usefixtures("no_report")
def test_it_is_enough_for_a_tree_only_if_its_report_is_trusted(here, subsystems, beta, follows_the_rows):
    """Five of the nine situations fail. So with a beta of a half, the tree is one leaf."""
    write_rows(here, grid([3, 3]), grid([3, 3]).min(axis=1))
    config = series(here, subsystems)
    edit(config, 'kind = "coherent"', f'kind = "fdt"\nalpha = 0\nbeta = {beta}')
    edit(config, 'path = "rows.csv"', 'path = "rows.csv"\nexact = true')
    printed = fdtpipe("ask", config).stdout
    assert ("That is enough" in printed) == follows_the_rows
    assert ("the published tree strays" in printed) != follows_the_rows
    assert (run(config).summary["verdict"]["grade"] in TRUSTED) == follows_the_rows
    assert ("the published tree strays" in page_of_figures(config)) != follows_the_rows


@pytest.mark.usefixtures("no_report")
def test_a_rare_level_is_judged_by_its_own_size(here):
    """Whether the middle state fails is open. That is 0.0005 either way, but five times the estimate."""
    write_rows(here, [[0], [2]], [0, 1])
    config = write_config(here, [3], 2, rows_for("coherent", exact=True), [[0.0001, 0.0005, 0.9994]])
    assert run(config).summary["verdict"]["grade"] not in TRUSTED
    edit(config, "0.0001, 0.0005, 0.9994", "0.1, 0.0005, 0.8995")
    assert run(config).summary["verdict"]["grade"] in TRUSTED


def test_an_answer_that_was_changed_counts_as_a_slip(here):
    def error_rate(status):
        notes = {"interview time": range(18), "interview status": [status] * 4 + [""] * 14}
        write_rows(here, np.tile(grid([3, 3]), (2, 1)), np.tile(grid([3, 3]).min(axis=1), 2), expert="A", **notes)
        project = Project.load(series(here))
        return 1 - error_rates_of(RowsByTable.of(project.declared, project.repository())).mean[0, 0]

    # Each row is checked by its twin. The prior adds 0.65 slips in 13 rows.
    assert error_rate("") == approx(0.65 / 31, rel=0.1)
    assert error_rate("changed after a contradiction") == approx(4.65 / 35, rel=0.15)


def test_a_wrong_answer_given_twice_is_as_likely_as_the_doubt_about_the_rate_makes_it():
    """Under a beta distribution, the mean square of the rate is a (a + 1) / (n (n + 1)), and not its mean squared."""
    rates = ErrorRates(np.array([[0.95, 0.05, 0, 0, 0, 0]]), np.array([40.0]))
    once, twice, exact = 1 - rates.of_rows(np.zeros(3, int), np.arange(3) == 2, np.array([1, 2, 2]))[:, 0]
    assert once == approx(0.05) and exact == 0
    assert twice**2 == approx(2 * 3 / (40 * 41), rel=0.05)


@BOTH_SHAPES
def test_one_optimist_does_not_outvote_two_experts_by_repeating(here, subsystems):
    """Three situations are raised twice each. All lie below one that each of the others gave twice."""
    config = write_config(here, [5, 3], 3, subsystems.replace("states = 3", "states = 5") + rows_for("coherent"))
    agreed = [([4, 2], 2), ([3, 2], 1), ([4, 1], 1), ([4, 0], 0)] * 2
    raised = [([0, 2], 2), ([1, 2], 2), ([2, 2], 2)] * 2 + [([4, 2], 2), ([4, 0], 0), ([3, 2], 2)]
    vectors, levels = zip(*agreed, *agreed, *raised)
    write_rows(here, vectors, levels, expert=["A"] * 8 + ["B"] * 8 + ["C"] * 9)
    project = Project.load(config)
    wrong = 1 - error_rates_of(RowsByTable.of(project.declared, project.repository())).mean[:, 0]
    assert wrong[2] > 0.3 and max(wrong[:2]) < 0.1


@pytest.mark.parametrize(
    "system", [pytest.param(ONE_TABLE, marks=pytest.mark.trial), HIERARCHY], ids=["one table", "a hierarchy"]
)
@pytest.mark.usefixtures("no_report")
def test_a_panel_ends_trusted_and_right(here, system):
    first = until_enough(system, "A", slipping(0), here)
    assert len(set(first)) < len(first), "Some answers are checked,"
    assert all(a != b for a, b in pairwise(first)), "but never at once."
    assert run(here / "system.toml").summary["verdict"]["grade"] in TRUSTED
    assert len(until_enough(system, "B", slipping(0.1), here)) >= 10
    assert len(until_enough(system, "C", optimist, here)) >= 10
    result = run(here / "system.toml")
    assert result.summary["verdict"]["grade"] in TRUSTED and not result.summary["one_expert"]
    assert result.availability["at_least"].tolist() == approx(true_figures(system)[0])


def test_an_interview_ends_where_the_expert_can_only_split_their_belief(here):
    interview = interview_of(ONE_TABLE, "A", here)
    for _ in range(60):
        question = interview.step().question
        if question is None:
            break
        vector = tuple(question.vector)
        sure = tuple(100 * (level == min(vector)) for level in range(3))
        interview.answer((question.part, vector), (0, 50, 50) if vector == (2, 2) else sure, "")
    assert interview.step().only_skipped_left and not interview.figures().stopping.enough


def test_the_chain_crosses_between_repeated_rows_that_contradict_each_other():
    """Three rows say that the worse vector works, and three that the better one fails."""
    odds = np.array([[0.03**3, 1], [1, 0.03**3]])
    monotone = [levels for levels in product(range(2), repeat=2) if levels[0] <= levels[1]]
    weights = np.array([odds[0, a] * odds[1, b] for a, b in monotone])
    chain = Chain(np.array([2]), np.array([[0], [1]]), np.full((2, 2), 0.5), odds, np.random.default_rng(0))
    assert chain.draws(odds, 4000).mean(axis=0) == approx(weights @ monotone / weights.sum(), abs=0.12)
