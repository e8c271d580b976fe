"""Actions and plans, against a listing of all the sets of actions."""

import json
from functools import reduce
from itertools import combinations
from math import exp

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import run
from fdtpipe.decision import exhaustive
from fdtpipe.structure.composition import Composition
from testbed.random_hierarchies import random_hierarchy
from tests.support.commands import fdtpipe, files, refusal
from tests.support.inputs import edit, grid, write_config, write_rows

pytestmark = pytest.mark.usefixtures("no_report")


def action(name, cost, **keys):
    lines = ["[[actions]]", f'name = "{name}"', *([] if cost is None else [f"cost = {cost}"])]
    for key, value in keys.items():
        if isinstance(value, dict):
            value = "{" + ", ".join(f"{target} = {json.dumps(each)}" for target, each in value.items()) + "}"
        lines.append(f"{key} = {value}")
    return "\n" + "\n".join(lines) + "\n"


def plans_of(result):
    return pd.read_csv(result.out / "plans.csv")


def best_at_each_cost(gains_and_costs):
    """(cost, gain) of the sets that gain more than any that costs no more."""
    found = [(0, 0)]
    for gain, cost in sorted(gains_and_costs, key=lambda pair: (pair[1], -pair[0])):
        if gain > found[-1][1] + 1e-12:
            found.append((cost, gain))
    return np.array(found[1:])


def expected_worth(worths, p):
    return reduce(lambda table, chances: np.tensordot(chances, table, 1), p, worths)


@pytest.mark.parametrize("engine", ["one table", "diagram", "elimination"])
@pytest.mark.parametrize("seed", range(2))
def test_the_plans_are_those_of_a_listing(here, monkeypatch, seed, engine):
    """Some actions do harm, change two components, change the same one, or exclude others."""
    rng = np.random.default_rng(seed)
    system = random_hierarchy(8, seed, shared=2)
    sizes = system.sizes[:8]
    levels = system.states(grid(sizes))[:, -1]
    if engine == "one table":
        levels = np.where(rng.random(len(levels)) < 0.2, 0, levels)  # It is no longer monotone.
        write_rows(here, grid(sizes), levels)
        p = [rng.dirichlet(np.ones(size)).tolist() for size in sizes]
        config = write_config(here, sizes, int(system.sizes[-1]), '[structure]\npath = "rows.csv"', p)
    else:
        config = system.write_config(here / "system.toml", True)
    if engine == "elimination":
        monkeypatch.setattr(Composition, "diagram_within", lambda composition, budgets: None)
    before = run(config, "before")
    names = list(before.structure.states)
    p = before.summary["probabilities"]

    changes = [
        {i: rng.dirichlet(2.0 ** np.arange(sizes[i])).tolist() for i in rng.choice(8, 1 + (k % 4 == 0), replace=False)}
        for k in range(10)
    ]
    costs = rng.integers(0, 30, 10) / 10
    text = "".join(
        action(f"a{k}", costs[k], probabilities={names[i]: new for i, new in changes[k].items()}, excludes=excludes)
        for k, excludes in enumerate([["a1", "a2"], *[[]] * 8, ["a3"]])
    )
    config.write_text(config.read_text("utf-8") + "\n[analysis]\nbudget = 6.5\n" + text, "utf-8")
    result = run(config, "out")

    worths = levels.reshape(sizes) / (system.sizes[-1] - 1)
    listed = {}
    for chosen in (set(each) for size in range(1, 9) for each in combinations(range(10), size)):
        changed = [i for k in chosen for i in changes[k]]
        clash = len(set(changed)) < len(changed) or any(pair <= chosen for pair in ({0, 1}, {0, 2}, {3, 9}))
        cost = round(costs[list(chosen)].sum(), 6)
        if not clash and (cost <= 6.5 or len(chosen) == 1):
            after = dict(enumerate(p)) | {i: new for k in chosen for i, new in changes[k].items()}
            name = "; ".join(f"a{k}" for k in sorted(chosen))
            listed[name] = expected_worth(worths, after.values()) - expected_worth(worths, p), cost
    plans = plans_of(result)
    assert plans[["cost", "gain"]].to_numpy() == approx(best_at_each_cost(listed.values()))
    assert plans["gain"].tolist() == approx([listed[name][0] for name in plans["actions"]])
    alone = pd.read_csv("out/actions.csv")
    assert alone["gain"].tolist() == approx([listed[name][0] for name in alone["action"]], abs=1e-14)
    assert result.summary["decision"]["proved"] and (plans["best"] == 1).all()
    assert plans["low"].tolist() == approx(plans["high"].tolist())


def pairs_in_series(here, count, budget):
    """Each pair is redundant, so the gains of its two actions do not add up. Returns the frontier, pair by pair."""
    rng = np.random.default_rng(count)
    fails = rng.uniform(1e-5, 1e-4, (count + count % 2))
    then = fails * rng.uniform(0.05, 0.6, len(fails))
    costs = rng.integers(1, 12, len(fails))
    formula = "min(" + ", ".join(f"max(x{i + 1}, x{i + 2})" for i in range(0, len(fails), 2)) + ")"
    text = "".join(action(f"a{i}", costs[i], probabilities={f"x{i + 1}": [then[i], 1 - then[i]]}) for i in range(count))
    rest = f'[structure]\nformula = "{formula}"\n[analysis]\nbudget = {budget}\n{text}'
    config = write_config(here, [2] * len(fails), 2, rest, [[each, 1 - each] for each in fails.tolist()])
    log_works = {0: 0.0}  # The greatest at each cost.
    for i in range(0, len(fails), 2):
        ways = [[(0, fails[k]), (costs[k], then[k])][: 1 + (k < count)] for k in (i, i + 1)]
        after = {}
        for cost, so_far in log_works.items():
            for (first_cost, first), (second_cost, second) in ((a, b) for a in ways[0] for b in ways[1]):
                total = cost + first_cost + second_cost
                after[total] = max(after.get(total, -1), so_far + np.log1p(-first * second))
        log_works = after
    gains = [(np.expm1(each) - np.expm1(log_works[0]), cost) for cost, each in log_works.items() if cost <= budget]
    return config, best_at_each_cost((1e9 * gain, cost) for gain, cost in gains) / [1, 1e9]


def test_twenty_five_actions_on_a_very_reliable_system_are_proved(here):
    config, expected = pairs_in_series(here, 25, 50)
    result = run(config, "out")
    assert result.summary["decision"]["proved"]
    assert plans_of(result)[["cost", "gain"]].to_numpy() == approx(expected, rel=1e-7, abs=0)


def test_more_are_marked_as_the_best_found_and_come_close(here):
    config, expected = pairs_in_series(here, 30, 30)
    result = run(config, "out")
    assert not result.summary["decision"]["proved"] and plans_of(result)["best"].isna().all()
    assert 0.99 * expected[-1, 1] < plans_of(result)["gain"].max() <= expected[-1, 1] * (1 + 1e-7)


def test_a_search_that_is_cut_short_still_spends_the_budget(here, monkeypatch):
    monkeypatch.setattr("fdtpipe.decision.gains._SEARCH_WORK", 0)
    config, expected = pairs_in_series(here, 30, 30)
    plans = plans_of(run(config, "out"))
    assert 30 - 11 < plans["cost"].max() <= 30  # No action costs more than 11.
    assert 0.5 * expected[-1, 1] < plans["gain"].max() <= expected[-1, 1] * (1 + 1e-7)


PAIR = """
[[components]]
name = "a"
states = 2
{a}

[[components]]
name = "b"
states = 2
{b}

[structure]
formula = "{formula}"
"""


def pair(here, more, a="probabilities = [0.1, 0.9]", b="probabilities = [0.2, 0.8]", formula="max(a, b)"):
    (here / "pair.toml").write_text(PAIR.format(a=a, b=b, formula=formula) + more, "utf-8")
    return here / "pair.toml"


@pytest.mark.parametrize("most", [25, 0])
def test_two_actions_on_one_component_exclude_each_other_unless_the_config_says_what_they_give(here, monkeypatch, most):
    monkeypatch.setattr(exhaustive, "MOST_ACTIONS", most)
    more = action("oil", 1, probabilities={"a": [0.08, 0.92]}) + action("new", 2, probabilities={"a": [0.05, 0.95]})
    assert plans_of(run(pair(here, more), "out"))["actions"].tolist() == ["oil", "new"]
    more += action("both", None, together=["oil", "new"], probabilities={"a": [0.01, 0.99]})
    plans = plans_of(run(pair(here, more), "out"))
    assert plans["actions"].tolist() == ["oil", "new", "oil; new"]
    assert plans.iloc[-1][["cost", "gain"]].tolist() == approx([3, 0.09 * 0.2])


def test_rates_keep_what_an_action_leaves_alone(here):
    more = action("faster", 1, mttr={"a": 1}) + action("sturdier", 1, failure_rate={"b": 0.001})
    config = pair(here, "[analysis]\nmission_time = 100" + more, "mttf = 10\nmttr = 5", "failure_rate = 0.01")
    gains = pd.read_csv(run(config, "out").out / "actions.csv")["gain"]
    assert gains.tolist() == approx([(1 / 3 - 1 / 11) * (1 - exp(-1)), (exp(-0.1) - exp(-1)) / 3])


def test_a_common_cause_follows_its_members_and_its_factor(here):
    def fails(a, b, beta):
        shared = beta * min(a, b)
        return shared + (1 - shared) * (a - shared) * (b - shared)

    more = '[[common_causes]]\nname = "flood"\nmembers = ["a", "b"]\nbeta = 0.3\n'
    more += action("wall", 1, beta={"flood": 0}) + action("new", 1, probabilities={"a": [0.02, 0.98]})
    result = run(pair(here, more), "out")
    after = [fails(0.1, 0.2, 0), fails(0.02, 0.2, 0.3), fails(0.02, 0.2, 0)]
    gains = [*pd.read_csv("out/actions.csv")["gain"], plans_of(result)["gain"].iloc[-1]]
    assert gains == approx(fails(0.1, 0.2, 0.3) - np.array(after))


def test_a_scenario_is_only_compared(here):
    more = action("night", None, probabilities={"a": [1, 0]})
    result = run(pair(here, more), "out")
    assert not (result.out / "plans.csv").exists()
    assert pd.read_csv("out/actions.csv")["cost"].isna().all()
    assert result.summary["decision"]["actions"][0]["levels"] == approx([0.2, 0.8])
    result = run(pair(here, more + action("new", 1, probabilities={"b": [0.1, 0.9]})), "out")
    assert plans_of(result)["actions"].tolist() == ["new"]


def test_gains_come_from_the_same_draws_as_the_scores_and_a_toss_up_is_told(here):
    more = "[analysis]\nbudget = 1\n" + "".join(action(name, 1, probabilities={name: [0, 1]}) for name in "ab")
    config = pair(here, more, "ranges = {0 = [0.01, 0.1]}", "ranges = {0 = [0.01, 0.11]}", "min(a, b)")
    result = run(config, "out")
    ranking = result.ranking.set_index("component").loc[["a", "b"]]
    assert pd.read_csv("out/actions.csv")[["gain", "low", "high"]].to_numpy() == approx(
        ranking[["score", "low", "high"]].to_numpy()
    )
    assert plans_of(result)[["actions", "best"]].to_numpy().tolist() == [["b", approx(ranking["first"]["b"])]]
    assert result.summary["decision"]["rival"]["actions"] == ["a"]
    edit(config, "[0.01, 0.11]", "[0.2, 0.3]")
    assert run(config, "out").summary["decision"]["rival"] is None


def test_what_an_action_gives_may_be_in_doubt(here):
    more = "\n[[actions]]\nname = 'new'\ncost = 1\nranges = {a = {0 = [0.01, 0.05]}}"
    plan = plans_of(run(pair(here, more), "out")).iloc[0]
    # 95% of that range lies in 0.0086 to 0.058.
    assert [plan["low"], plan["high"]] == approx([0.2 * (0.1 - 0.058), 0.2 * (0.1 - 0.0086)], rel=0.15)


def test_a_changed_action_needs_only_a_new_analysis(here):
    config = pair(here, action("=new", 1, probabilities={"a": [0.02, 0.98]}))
    run(config, "staged")
    edit(config, "cost = 1", "cost = 2")
    fdtpipe("analyze", config, "--out", "staged")
    run(config, "whole")
    assert files("staged") == files("whole")
    assert "'=new" in (here / "whole" / "plans.csv").read_text("utf-8")


NEW = {"probabilities": {"a": [0, 1]}}


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (action("x", 1), "actions 'x': it changes nothing"),
        (action("x", -1, **NEW), "actions 'x' cost: it must be greater than or equal to 0"),
        (action("x", 1, **NEW) * 2, "two actions are named 'x'"),
        (action("x", 1, probabilities={"aa": [0, 1]}), "actions 'x': there is no component 'aa'"),
        (action("x", 1, probabilities={"a": [0.5, 0.6]}), "actions 'x': a: probabilities 0.5, 0.6 sum to 1.1"),
        (action("x", 1, mttf={"a": 5}, **NEW), "actions 'x': a: give only one of probabilities, mttf"),
        (action("x", 1, mttf={"a": 5}), "actions 'x': a: it is never repaired"),
        (action("x", 1, mttr={"a": 5}), "actions 'x': a: repair_rate and mttr go with"),
        (action("x", 1, beta={"a": 0.1}), "actions 'x': there is no common cause 'a'"),
        (action("x", 1, excludes=["y"], **NEW), "actions 'x': excludes: there is no other action 'y'"),
        (action("x", 1, **NEW) + action("z", None, together=["x", "y"], **NEW), "there is no other action 'y'"),
        (
            action("x", 1, **NEW)
            + action("y", 1, probabilities={"b": [0, 1]})
            + action("z", None, together=["x", "y"], **NEW),
            "it must give just what all of those actions change, which is nothing",
        ),
        ("[analysis]\nconcern = 1", "concern: '1' is the best level"),
        ('[analysis]\nconcern = "harm"', "concern: phi has no state 'harm'"),
    ],
)
def test_mistakes_are_refused_by_place_and_cause(here, more, message):
    assert message in refusal("run", pair(here, more))


def test_a_new_failure_rate_never_drops_a_repair_in_silence(here):
    config = pair(here, "[analysis]\nmission_time = 9" + action("x", 1, mttf={"a": 50}), "rates = [[0, 1], [0.1, 0]]")
    assert "Give repair_rate or mttr too" in refusal("run", config)


def test_actions_need_probabilities(here):
    assert "there are none" in refusal("run", pair(here, action("x", 1, **NEW), "", ""))


def test_the_share_removed_is_paired_with_the_risk_and_to_buy_nothing_may_be_a_toss_up(here):
    """The pair fails with chance a * b, so to halve b removes half, whatever a is."""
    vague = "ranges = {0 = [0.001, 0.1]}"
    decision = run(pair(here, action("x", 1, probabilities={"b": [0.1, 0.9]}), vague), "out").summary["decision"]
    assert decision["plans"][0]["removes"] == approx([0.5, 0.5])
    decision = run(
        pair(here, action("x", 1, probabilities={"a": [0.026, 0.974]}), "ranges = {0 = [0.002, 0.08]}"), "out"
    ).summary["decision"]
    assert not decision["plans"] and decision["rival"]["actions"] == ["x"]
