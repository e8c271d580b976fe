"""Common causes, against closed forms and a listing of every event."""

from itertools import combinations, product
from math import comb, exp

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import CommonCause, InputError, Rates, StructureFunction, run
from fdtpipe.experiment.config import ExperimentSection
from fdtpipe.experiment.systems import KnownSystem
from fdtpipe.pipeline.project import Project
from tests.support import brute_force as brute
from tests.support.commands import fdtpipe, refusal
from tests.support.inputs import example, grid, rows_for, write_config, write_rows

PAIR = StructureFunction.from_formula("max(a, b)", {"a": 2, "b": 2})
GROUP = '[[common_causes]]\nname = "flood"\nmembers = ["x1", "x2"]\nbeta = 0.3\n'


def divided(p, members, shares, state):
    """The chance of each shared event, and the components' own probabilities.

    shares[k - 1] of a member's failures take k members down.
    """
    n = len(members)
    failed = min(sum(p[i][: state + 1]) for i in members)
    events = {
        each: failed * shares[k - 1] / comb(n - 1, k - 1) for k in range(2, n + 1) for each in combinations(members, k)
    }
    own = [np.array(row, float) for row in p]
    for i in members:
        if len(p[i]) == 2:  # As in Open-PSA.
            own[i] += failed * (1 - shares[0]) * np.array([-1, 1])
        else:  # Those from which the events lead to the given ones.
            spared = np.prod([1 - chance for each, chance in events.items() if i in each])
            stays = np.eye(len(p[i]))
            falls = stays[np.minimum(np.arange(len(p[i])), state)]
            own[i] = np.linalg.solve((spared * stays + (1 - spared) * falls).T, p[i])
    return events, own


def listed_chances(table, events, own, state):
    chances = np.zeros(table.max() + 1)
    for occur, vector in product(product([0, 1], repeat=len(events)), grid(table.shape)):
        chance = np.prod([q if on else 1 - q for q, on in zip(events.values(), occur)])
        hit = {i for each, on in zip(events, occur) if on for i in each}
        acting = tuple(min(s, state) if i in hit else s for i, s in enumerate(vector))
        chances[table[acting]] += chance * np.prod([row[s] for row, s in zip(own, vector)])
    return chances


def by_listing(table, p, members, shares, state=0):
    """The chance of each level."""
    return listed_chances(table, *divided(p, members, shares, state), state)


@pytest.mark.parametrize("state", [0, 1])
@pytest.mark.parametrize(
    ("factors", "shares"),
    [
        ({"beta": 0.2}, [0.8, 0, 0.2]),
        ({"mgl": [0.2, 0.25]}, [0.8, 0.15, 0.05]),
        ({"alpha": [0.85, 0.1, 0.05]}, [0.85 / 1.2, 0.2 / 1.2, 0.15 / 1.2]),
    ],
)
def test_any_structure_and_the_groups_score(factors, shares, state):
    rng = np.random.default_rng(state)
    table = rng.integers(0, 3, (3, 2, 3, 4))
    p, members = brute.random_probabilities(rng, table.shape), [0, 2, 3]
    cause = CommonCause("g", ["x1", "x3", "x4"], state=state, **factors)
    phi = StructureFunction.from_table(table).with_common_causes([cause])
    expected = by_listing(table, p, members, shares, state)
    assert phi.availability(p)["probability"].tolist() == approx(expected)
    _, own = divided(p, members, shares, state)
    without = listed_chances(table, {}, own, state)
    assert phi.ranking(p).set_index("component")["score"]["g"] == approx((without - expected) @ [0, 0.5, 1])


@pytest.mark.parametrize("state", [0, 1, 2])
@pytest.mark.parametrize("factors", [{"beta": 0.5}, {"mgl": [0.4, 0.5]}])
def test_a_multi_state_member_keeps_the_probabilities_that_it_was_given(state, factors):
    p = [[0.02, 0.18, 0.3, 0.5], [0.05, 0.15, 0.4, 0.4], [0.1, 0.2, 0.3, 0.4]]
    for name, given in zip("abc", p):
        member = StructureFunction.from_formula(name, dict.fromkeys("abc", 4))
        tired = member.with_common_causes([CommonCause("fatigue", ["a", "b", "c"], state=state, **factors)])
        assert tired.availability(p)["probability"].tolist() == approx(given)


def test_a_cause_that_a_member_has_no_room_for_is_weakened_with_a_warning():
    member = StructureFunction.from_formula("a", {"a": 3, "b": 3})
    tired = member.with_common_causes([CommonCause("fatigue", ["a", "b"], beta=0.9, state=1)])
    p = [[0.3, 0.01, 0.69], [0.2, 0.2, 0.6]]
    with pytest.warns(UserWarning, match="'fatigue'.*weakened"):
        assert tired.availability(p)["probability"].tolist() == approx(p[0])


def test_a_beta_factor_divides_the_rates():
    phi, lives = PAIR.with_common_causes([CommonCause("g", ["a", "b"], beta=0.1)]), [Rates(0.01)] * 2
    assert phi.mttf(lives) == approx(2 / 0.01 - 1 / (0.01 * 1.9))
    assert phi.availability_over_time(lives, [50])["at_least"][1] == approx(2 * exp(-0.5) - exp(-0.95))


@pytest.mark.parametrize(
    ("causes", "message"),
    [
        ([CommonCause("g", ["a"], 0.1)], "'g': it needs two or more"),
        ([CommonCause("g", ["a", "e"], 0.1)], "no component 'e'"),
        ([CommonCause("g", ["a", "b"])], "give one of beta"),
        ([CommonCause("g", ["a", "b"], 10)], "beta must be a number from 0 to 1"),
        ([CommonCause("g", ["a", "b"], 0.1, state=1)], "would do nothing"),
        ([CommonCause("a", ["a", "b"], 0.1)], "both named 'a'"),
        ([CommonCause("g", ["a", "b"], 0.1), CommonCause("g", ["c", "d"], 0.1)], "two common causes are named 'g'"),
        ([CommonCause(name, ["a", "b"], 0.1) for name in "gh"], "only one common-cause group"),
    ],
)
def test_refusals(causes, message):
    with pytest.raises(InputError, match=message):
        StructureFunction.from_formula("max(a, b, c, d)", dict.fromkeys("abcd", 2)).with_common_causes(causes)


TABLE = np.minimum(np.maximum(*np.indices((3, 3, 3))[:2]), np.indices((3, 3, 3))[2])
P = [[0.1, 0.2, 0.7], [0.2, 0.1, 0.7], [0.01, 0.02, 0.97]]
SOURCES = {
    "formula": '[structure]\nformula = "min(max(x1, x2), x3)"\n',
    "subsystems": '[[subsystems]]\nname = "s"\nstates = 3\nformula = "max(x1, x2)"\n'
    '[structure]\nformula = "min(s, x3)"\n',
    "coherent": rows_for("coherent", exact=True),
    "fdt": rows_for("fdt", exact=True),
}


@pytest.mark.parametrize("source", SOURCES)
def test_a_run_shows_what_independence_would_claim(here, source):
    write_rows(here, grid(TABLE.shape), TABLE.ravel())
    result = run(write_config(here, [3] * 3, 3, SOURCES[source] + GROUP, P), "out")
    expected = by_listing(TABLE, P, [0, 1], [0.7, 0.3])
    assert result.summary["availability"] == approx(expected) and "flood" in set(result.ranking["component"])
    assert result.summary["availability_if_independent"] == approx(by_listing(TABLE, P, [0, 1], [1, 0]))
    assert result.structure.availability(P)["probability"].tolist() == approx(expected)
    assert "Probability if independent" in (here / "out" / "report.html").read_text()
    if result.bounds is not None:
        spread = result.intervals.query("quantity == 'probability'")
        assert [*spread["low"], *spread["high"]] == approx([*expected, *expected])
        assert [result.bounds["lower"][2], result.bounds["upper"][2]] == approx([expected[2]] * 2)


def test_a_learned_hierarchy_keeps_its_intervals_and_bounds(here):
    config = example("theatre", here)
    config.write_text(config.read_text() + GROUP.replace('"x1", "x2"', '"generator", "battery"'))
    result = run(config, "out")
    summary = result.summary
    assert summary["availability"][0] > summary["availability_if_independent"][0]
    reached = result.availability["at_least"]
    intervals = result.intervals.query("quantity == 'at_least'")
    assert intervals["estimate"].tolist() == approx(reached.tolist())
    assert (intervals["high"] > intervals["low"]).any()
    assert (result.bounds["lower"] <= reached + 1e-12).all() and (reached <= result.bounds["upper"] + 1e-12).all()
    assert "flood" in set(result.intervals["component"])
    config.write_text(config.read_text().replace("beta = 0.3", "beta = 0.2"))
    assert "made from another config" in refusal("report", config, "--out", "out")


BOTH_DOWN = 0.03 + 0.97 * 0.07**2  # Of two members that each fail with 0.1, at a beta of 0.3.
PAIR_AS_SUBSYSTEM = '[[subsystems]]\nname = "s"\nstates = 2\ninputs = ["x1", "x2"]\n[structure]\nformula = "s"\n'


@pytest.mark.parametrize("subsystems", ["", PAIR_AS_SUBSYSTEM], ids=["one table", "a hierarchy"])
def test_a_cause_counts_in_what_is_left_to_ask(here, subsystems):
    outcome = "s" if subsystems else "phi"
    pd.DataFrame({"x1": [0, 1], "x2": [1, 0], outcome: [1, 1]}).to_csv("rows.csv", index=False)
    config = write_config(here, [2, 2], 2, subsystems + rows_for("coherent", exact=True) + GROUP, [[0.1, 0.9]] * 2)
    result = run(config, "out")
    assert result.bounds["lower"][1] == approx(1 - BOTH_DOWN)
    assert result.summary["bounds"]["inferred_probability"] == approx(BOTH_DOWN, abs=0.004)
    assert result.intervals.query("quantity == 'probability' and level == 0")["high"].item() == approx(BOTH_DOWN)
    assert "x1 is 0, x2 is 0?" in fdtpipe("ask", config, "--out", "out").stdout


def test_a_cause_counts_in_a_studys_cases(here):
    config = write_config(here, [2, 2], 2, '[structure]\nformula = "max(x1, x2)"\n' + GROUP, [[0.1, 0.9]] * 2)
    distribution = KnownSystem.of(Project.load(config), ExperimentSection(systems=["any"])).distribution
    expected = [BOTH_DOWN, 0.97 * 0.07 * 0.93, 0.97 * 0.07 * 0.93, 0.97 * 0.93**2]
    assert distribution.probabilities(grid([2, 2])).tolist() == approx(expected)
    cases = distribution.sample(100_000, np.random.default_rng(0))
    assert np.bincount(cases @ [2, 1]) / len(cases) == approx(expected, abs=0.003)
