"""The plan, the actions and the scenarios, in words and small tables."""

from collections.abc import Callable, Sequence

import numpy as np

from fdtpipe.decision.records import Decision, Plan
from fdtpipe.errors import counted
from fdtpipe.report.picture import shortened
from fdtpipe.report.results import Results
from fdtpipe.report.utility_words import chance_up_to, counted_level, effect, fall
from fdtpipe.report.wording import Sheet, interval, number, or_worse, percent, sheet_of, whole_percent

_LONGEST_NAME = 70
_ROOM_FOR_NAMES = 150  # In a sentence, in letters.
_MOST_LEVELS = 20
_SCENARIOS_ABREAST = 3  # More would not fit the width of a printed page.


def has_purchases(results: Results) -> bool:
    """Whether any action has a cost. The others are scenarios."""
    return results.decision is not None and any(action.cost is not None for action in results.decision.actions)


def purchases(decision: Decision) -> list[Plan]:
    """The best plans that buy something, by rising cost."""
    return [plan for plan in decision.plans if plan.actions]


def money(cost: float | None) -> str:
    if cost is None:
        return ""
    if cost < 1:
        return number(cost)
    return f"{cost:,.2f}".removesuffix(".00")


def advice(results: Results, decision: Decision) -> list[str]:
    """What to buy, and what that would do."""
    plans = purchases(decision)
    too_early = results.verdict.grade in ("unproven", "incomplete")
    if too_early and _affordable(decision):
        lead = [f"So far, the rows point to {_names(plans[-1].actions)}."] if plans else []
        return ["It is too early to say what to buy.", *lead]
    if not plans:
        return _buy_nothing(results, decision)
    plan = plans[-1]
    if decision.rival:
        return _toss_up(results, decision, plan, decision.rival)
    sentences = [f"Buy {_names(plan.actions)}, for {_price(plan, decision)}.", *_gain(results, plan, "That")]
    if not decision.proved:
        sentences.append("It is the best plan found: there are too many to prove that none is better.")
    if plan.best is not None and _is_in_doubt(decision):
        chance = "over 99%" if plan.best > 0.99 else f"about {plan.best:.0%}"
        sentences.append(f"The chance that it really is the best plan is {chance}.")
    return sentences


def _affordable(decision: Decision) -> bool:
    return decision.budget is None or _least_cost(decision) <= decision.budget


def _least_cost(decision: Decision) -> float:
    return min(action.cost for action in decision.actions if action.cost is not None)


def _is_in_doubt(decision: Decision) -> bool:
    return any(plan.low != plan.high for plan in [*decision.actions, *decision.plans])


def _buy_nothing(results: Results, decision: Decision) -> list[str]:
    if not _affordable(decision):
        return [
            f"No action fits the budget of {money(decision.budget)}.",
            f"The cheapest costs {money(_least_cost(decision))}.",
        ]
    level = counted_level(results)
    aim = "improve the outcome" if level is None else f"lower the chance of {or_worse(results.system.levels, level)}"
    within = "" if decision.budget is None else f" within the budget of {money(decision.budget)}"
    found = "" if decision.proved else " was found that"
    reason = f"No plan{within}{found} would {aim}."
    if decision.rival is None:
        return ["Buy nothing.", reason]
    return [
        "Whether to buy anything is a toss-up.",
        f"{reason} But {_names(decision.rival.actions)} may, for {money(decision.rival.cost)}.",
        _how_to_settle(results),
    ]


def _toss_up(results: Results, decision: Decision, plan: Plan, rival: Plan) -> list[str]:
    sentences = [
        "What to buy is a toss-up between two plans.",
        f"One is {_names(plan.actions)}, for {_price(plan, decision)}{_chance_of_best(plan)}.",
        *_gain(results, plan, "It"),
        f"The other {_difference(plan, rival)}, for {money(rival.cost)}{_chance_of_best(rival)}.",
    ]
    if not decision.proved:
        sentences.append("They are the best found: there are too many plans to prove that none is better.")
    return [*sentences, _how_to_settle(results)]


def _difference(plan: Plan, rival: Plan) -> str:
    """How the rival differs, since two long lists that are nearly alike are hard to compare."""
    added = [name for name in rival.actions if name not in plan.actions]
    dropped = [name for name in plan.actions if name not in rival.actions]
    if dropped == plan.actions:
        return f"is {_names(added)}"
    if added and dropped:
        return f"has {_names(added)} in place of {_names(dropped)}"
    return f"adds {_names(added)}" if added else f"does without {_names(dropped)}"


def _chance_of_best(plan: Plan) -> str:
    return "" if plan.best is None else f" ({plan.best:.0%} likely to be the best)"


def _how_to_settle(results: Results) -> str:
    if results.trust.bounds:
        return "`fdtpipe ask` chooses the questions that tell them apart, if answers can."
    return "Surer probabilities would tell them apart."


def _names(actions: list[str]) -> str:
    """As many as there is room for. The rest are counted."""
    if not actions:
        return "nothing"
    names = list[str]()
    for action in actions:
        name = f"“{shortened(action, _LONGEST_NAME)}”"
        if len(name) + sum(map(len, names)) > _ROOM_FOR_NAMES:
            break
        names.append(name)
    if len(actions) > len(names):
        names.append(counted(len(actions) - len(names), "more action"))
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def _price(plan: Plan, decision: Decision) -> str:
    if decision.budget is None:
        return f"a cost of {money(plan.cost)}"
    return f"{money(plan.cost)} of the budget of {money(decision.budget)}"


def _gain(results: Results, plan: Plan, subject: str) -> list[str]:
    sentences = [f"{subject} would {effect(results, plan.levels)}."] if results.availability else []
    shown = _gain_text(results)
    if ends := interval(plan.low, plan.high, shown):
        what = "gain in expected utility" if counted_level(results) is None else "fall in the chance"
        sentences.append(f"The {what} is {shown(plan.gain)}, with a 95% interval of {ends}.")
    return sentences


def _gain_text(results: Results) -> Callable[[float], str]:
    is_chance = counted_level(results) is not None
    rounding_error = 1e-9 * abs(results.decision.risk) if results.decision else 0

    def text(gain: float) -> str:
        if abs(gain) < rounding_error:
            gain = 0
        return fall(gain) if is_chance else number(gain, 3)

    return text


def about_plans(results: Results, decision: Decision) -> list[str]:
    best = "best" if decision.proved else "best found"
    sentences = [f"Each line is the {best} for its cost or less, with the dearest first."]
    level = counted_level(results)
    if level is None:
        sentences.append("The gain is in expected utility. A plan removes that share of what is now lost.")
    else:
        sentences.append(f"The gain is the fall in the chance of {or_worse(results.system.levels, level)}.")
    if _is_in_doubt(decision):
        sentences.append("“Is best” is the chance that no other plan gains more for the same money or less.")
    return sentences


def plans_sheet(results: Results) -> Sheet | None:
    """The dearest first, since that is the one to buy."""
    decision = results.decision
    if decision is None or not purchases(decision):
        return None
    plans = purchases(decision)[::-1]
    columns = {"Plan": ["; ".join(plan.actions) for plan in plans], **_figures(results, decision, plans)}
    if _is_in_doubt(decision):
        columns["Is best"] = ["" if plan.best is None else f"{plan.best:.0%}" for plan in plans]
    return sheet_of(columns)


def actions_sheet(results: Results) -> Sheet | None:
    """The actions that have a cost, by falling gain."""
    decision = results.decision
    if decision is None or not has_purchases(results):
        return None
    actions = sorted((each for each in decision.actions if each.cost is not None), key=lambda each: -each.gain)
    return sheet_of({"Action": [action.actions[0] for action in actions], **_figures(results, decision, actions)})


def _figures(results: Results, decision: Decision, plans: Sequence[Plan]) -> dict[str, list[str]]:
    shown = _gain_text(results)
    columns = {"Cost": [money(plan.cost) for plan in plans]}
    if decision.risk > 0:
        columns["Removes"] = [whole_percent(plan.gain / decision.risk) for plan in plans]
    level = counted_level(results)
    if level is not None:
        columns["Chance left"] = [percent(chance_up_to(level, plan.levels)) for plan in plans]
    columns["Gain"] = [shown(plan.gain) for plan in plans]
    columns["95% interval"] = [interval(plan.low, plan.high, shown) for plan in plans]
    return columns


def scenarios(results: Results) -> list[Plan]:
    return [action for action in results.decision.actions if action.cost is None] if results.decision else []


def scenario_sheets(results: Results) -> list[Sheet]:
    """The present and a few scenarios to a sheet, side by side."""
    every = scenarios(results)
    starts = range(0, len(every), _SCENARIOS_ABREAST)
    return [_scenario_sheet(results, every[start : start + _SCENARIOS_ABREAST]) for start in starts]


def _scenario_sheet(results: Results, compared: list[Plan]) -> Sheet:
    """The best level first. Of many levels, only the most probable are shown."""
    now = results.availability.of_levels if results.availability else None
    greatest = np.max([scenario.levels for scenario in compared] + ([now] if now else []), axis=0)
    likeliest = np.argsort(-greatest, kind="stable")[:_MOST_LEVELS]
    rows = []
    for level in sorted(likeliest, reverse=True):
        chances = [percent(scenario.levels[level]) for scenario in compared]
        rows.append([results.system.levels[level], percent(now[level]) if now else "", *chances])
    shown = _gain_text(results)
    rows.append(["The gain", "", *(shown(scenario.gain) for scenario in compared)])
    intervals = [interval(scenario.low, scenario.high, shown) for scenario in compared]
    if any(intervals):
        rows.append(["Its 95% interval", "", *intervals])
    return Sheet(["Outcome", "Now", *(scenario.actions[0] for scenario in compared)], rows)
