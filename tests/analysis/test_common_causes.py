"""Common causes, against closed forms and a listing of every event."""

from itertools import combinations, product
from math import comb, exp

import numpy as np
import pytest
from pytest import approx

from fdtpipe import CommonCause, InputError, Rates, StructureFunction, run
from tests.support import brute_force as brute
from tests.support.commands import refusal
from tests.support.inputs import example, grid, rows_for, write_config, write_rows

PAIR = StructureFunction.from_formula("max(a, b)", {"a": 2, "b": 2})
GROUP = '[[common_causes]]\nname = "flood"\nmembers = ["x1", "x2"]\nbeta = 0.3\n'


def by_listing(table, p, members, shares, state=0):
    """The chance of each level, where shares[k - 1] of a member's failures take k members down."""
    n, failed = len(members), min(sum(p[i][: state + 1]) for i in members)
    events = {
        each: failed * shares[k - 1] / comb(n - 1, k - 1) for k in range(2, n + 1) for each in combinations(members, k)
    }
    own, chances = [np.array(row, float) for row in p], np.zeros(table.max() + 1)
    for i in members:
        low, left = own[i][: state + 1].sum(), own[i][: state + 1].sum() - failed * (1 - shares[0])
        own[i] *= np.where(np.arange(len(own[i])) <= state, left / low, (1 - left) / (1 - low))
    for occur, vector in product(product([0, 1], repeat=len(events)), grid(table.shape)):
        chance = np.prod([q if on else 1 - q for q, on in zip(events.values(), occur)])
        hit = {i for each, on in zip(events, occur) if on for i in each}
        acting = tuple(min(s, state) if i in hit else s for i, s in enumerate(vector))
        chances[table[acting]] += chance * np.prod([row[s] for row, s in zip(own, vector)])
    return chances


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
    without = by_listing(table, p, members, [shares[0], 0, 0], state)
    assert phi.ranking(p).set_index("component")["score"]["g"] == approx((without - expected) @ [0, 0.5, 1])


def test_a_beta_factor_divides_the_rates():
    phi, lives = PAIR.with_common_causes([CommonCause("g", ["a", "b"], beta=0.1)]), [Rates(0.01)] * 2
    assert phi.mttf(lives) == approx(2 / 0.01 - 1 / (0.01 * 1.9))
    assert phi.availability_over_time(lives, [50])["at_least"][1] == approx(2 * exp(-0.5) - exp(-0.95))


@pytest.mark.parametrize(
    ("causes", "message"),
    [
        ([CommonCause("g", ["a"], 0.1)], "'g': it needs two or more"),
        ([CommonCause("g", ["a", "c"], 0.1)], "no component 'c'"),
        ([CommonCause("g", ["a", "b"])], "give one of beta"),
        ([CommonCause("g", ["a", "b"], 10)], "beta must be a number from 0 to 1"),
        ([CommonCause("g", ["a", "b"], 0.1, state=1)], "would do nothing"),
        ([CommonCause("a", ["a", "b"], 0.1)], "both named 'a'"),
        ([CommonCause(name, ["a", "b"], 0.1) for name in "gh"], "only one common-cause group"),
    ],
)
def test_refusals(causes, message):
    with pytest.raises(InputError, match=message):
        PAIR.with_common_causes(causes)


TABLE = np.minimum(np.maximum(*np.indices((3, 3, 3))[:2]), np.indices((3, 3, 3))[2])
P = [[0.1, 0.2, 0.7], [0.2, 0.1, 0.7], [0.01, 0.02, 0.97]]
SOURCES = {
    "formula": '[structure]\nformula = "min(max(x1, x2), x3)"\n',
    "subsystems": '[[subsystems]]\nname = "s"\nstates = 3\nformula = "max(x1, x2)"\n'
    '[structure]\nformula = "min(s, x3)"\n',
    "coherent": rows_for("coherent"),
    "fdt": rows_for("fdt"),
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


def test_a_learned_hierarchy_says_what_it_leaves_out(here):
    config = example("theatre", here)
    config.write_text(config.read_text() + GROUP.replace('"x1", "x2"', '"generator", "battery"'))
    summary = run(config, "out").summary
    assert summary["availability"][0] > summary["availability_if_independent"][0]
    assert any("no intervals and no bounds" in each for each in summary["warnings"])
    config.write_text(config.read_text().replace("beta = 0.3", "beta = 0.2"))
    assert "made from another config" in refusal("report", config, "--out", "out")
