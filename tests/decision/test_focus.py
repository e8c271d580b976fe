"""A concern, and a toss-up between two plans, steer the ranking, the questions and "enough"."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import run
from tests.support import brute_force as brute
from tests.support.commands import fdtpipe
from tests.support.inputs import edit, grid, write_config, write_rows

pytestmark = pytest.mark.usefixtures("no_report")
ROWS = '[repository]\npath = "rows.csv"\nexact = true\n[model]\nkind = "coherent"\neffort = 0\n'
# x1 alone decides the worst level, and the others the best.
TABLE = np.fromfunction(lambda a, b, c: a * (1 + (b + c >= 4)), (2, 4, 4), dtype=int)
P = [[0.01, 0.99], [0.25] * 4, [0.25] * 4]


def test_a_concern_ranks_by_its_chance_and_the_default_shows_the_worst_levels_leaders_too(here):
    write_rows(here, grid(TABLE.shape), TABLE.ravel())
    config = write_config(here, TABLE.shape, 3, '[structure]\npath = "rows.csv"', P)
    by_default = run(config, "out")
    assert by_default.ranking["component"].tolist()[-1] == "x1"
    of_worst = pd.read_csv("out/ranking_for_worst_level.csv").set_index("component")["score"]
    expected = [brute.score(TABLE, list(map(np.array, P)), [0, 1, 1], i) for i in range(3)]
    assert of_worst[["x1", "x2", "x3"]].tolist() == approx(expected)
    edit(config, "[structure]", "[analysis]\nconcern = 0\n[structure]")
    result = run(config, "out")
    assert result.ranking.iloc[0][["component", "score"]].tolist() == ["x1", approx(0.01)]
    assert not (result.out / "ranking_for_worst_level.csv").exists()


def test_rows_that_settle_the_concern_are_enough_for_it_alone(here):
    write_rows(here, np.array([[0, 3, 3], [1, 0, 0], [1, 3, 3]]), np.array([0, 1, 2]))
    config = write_config(here, TABLE.shape, 3, ROWS, P)
    assert run(config, "out").summary["verdict"]["grade"] not in ("good", "settled")
    edit(config, "[model]", "[analysis]\nconcern = 0\n[model]")
    assert run(config, "out").summary["verdict"]["grade"] == "good"
    printed = fdtpipe("ask", config).stdout
    assert "That is enough" in printed and "Other chances may be further off" in printed


@pytest.mark.parametrize("subsystems", ["", '[[subsystems]]\nname = "s"\nstates = 2\nformula = "x1"\n'])
def test_ask_chooses_the_question_that_tells_two_plans_apart(here, monkeypatch, subsystems):
    """All is settled but three situations. The commonest is as likely under both plans, so only the others tell."""
    monkeypatch.setattr("fdtpipe.decision.plans._CLEAR", 0.95)  # Whichever way the learner's prior leans.
    table = np.zeros((2, 2, 3), int)
    table[1, 1] = table[:, :, 2] = table[1, 0, 1] = 1
    p = [[0.2, 0.8], [0.2, 0.8], [0.6, 0.1, 0.3]]
    vectors = grid(table.shape)
    is_open = [vector in ([1, 1, 0], [0, 1, 1], [1, 0, 1]) for vector in vectors.tolist()]
    write_rows(here, vectors[~np.array(is_open)], table.ravel()[~np.array(is_open)])
    config = write_config(here, table.shape, 2, subsystems + ROWS, p)

    def first_question():
        printed = fdtpipe("ask", config, "-n", 1, "--out", "out").stdout
        asked = pd.read_csv("out/questions.csv").rename(columns={"s": "x1"}).dropna(axis=1)
        return asked[["x1", "x2", "x3"]].iloc[0].tolist(), printed

    assert first_question()[0] == [1, 1, 0]
    actions = "".join(f'[[actions]]\nname = "{x}"\ncost = 1\nprobabilities = {{{x} = [0, 1]}}\n' for x in ("x1", "x2"))
    config.write_text(config.read_text("utf-8") + "\n[analysis]\nbudget = 1\n" + actions, "utf-8")
    question, printed = first_question()
    assert question in ([0, 1, 1], [1, 0, 1])
    assert "It is a toss-up with" in printed
