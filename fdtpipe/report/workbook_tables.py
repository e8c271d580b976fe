"""The tables of results.xlsx: the config's own words for components, states and levels, and numbers as numbers."""

from collections.abc import Sequence
from math import isinf
from typing import Any

import pandas as pd

from fdtpipe.decision.records import Decision, Plan
from fdtpipe.report import plan_words, ranking_words, utility_words, verdict_words, wording
from fdtpipe.report.day import report_day
from fdtpipe.report.ranking_words import Ranking
from fdtpipe.report.results import Results
from fdtpipe.system import all_vectors

Table = list[tuple[str, Sequence[Any]]]  # Each column's title and values. Users' titles may repeat.

MOST_ROWS = 1000
_MOST_LEVELS = 20  # As columns beside the plans.
_LOW = "95% interval: from"
_HIGH = "95% interval: to"


def tables_of(results: Results) -> dict[str, Table]:
    """The tables that these results have, by the sheet's title."""
    tables = {"Verdict": _verdict(results), "Chances": _chances(results)}
    if decision := results.decision:
        priced = [action for action in decision.actions if action.cost is not None]
        tables["Plans"] = _plans(results, decision, "Plan", plan_words.purchases(decision)[::-1])
        tables["Actions"] = _plans(results, decision, "Action", priced)
        tables["Scenarios"] = _scenarios(results)
    tables["Ranking"] = _ranking(ranking_words.own_ranking(results))
    if worst := ranking_words.worst_ranking(results):
        tables["Ranking for the worst outcome"] = _ranking(worst)
    tables["Subsystems"] = _subsystems(results)
    tables["Tables of chances"] = _tables_of_chances(results)
    tables["Over time"] = _over_time(results)
    tables["Logged cases"] = _cases(results)
    tables["Experts"] = _experts(results)
    tables["Probabilities"] = _probabilities(results)
    return {title: table for title, table in tables.items() if table}


def _columns(frame: pd.DataFrame, **titles: str) -> Table:
    """Those of the named columns that the frame has, under their titles."""
    return [(title, frame[name].tolist()) for name, title in titles.items() if name in frame]


def _outcomes(results: Results, frame: pd.DataFrame) -> tuple[str, list[str]]:
    return "Outcome", [results.system.levels[level] for level in frame["level"]]


def _verdict(results: Results) -> Table:
    rows: list[tuple[str, Any]] = [
        ("Date", report_day()),
        ("Grade", results.verdict.grade),
        ("Verdict", " ".join(verdict_words.verdict(results))),
        ("Advice", " ".join(verdict_words.advice(results))),
        ("What counts", " ".join(utility_words.what_counts(results))),
    ]
    if results.decision and results.decision.budget is not None:
        rows.append(("Budget", results.decision.budget))
    rows += [("Warning", warning) for warning in results.warnings]
    subjects, contents = zip(*rows)
    return [("Study", subjects), (results.provenance.name, contents)]


def _chances(results: Results) -> Table:
    """The best level first."""
    if results.availability is None:
        return []
    frame = results.availability.table[::-1]
    table: Table = [_outcomes(results, frame)]
    table += _columns(frame, probability=f"Chance{wording.moment(results.over_time)}", standard_error="Standard error")
    intervals = results.trust.intervals.of("probability")
    if intervals is not None:
        table += _columns(intervals[::-1], low=_LOW, high=_HIGH)
    table += _columns(frame, at_least="This or better")
    return [*table, ("Worth", utility_words.utility(results)[::-1])]


def _plans(results: Results, decision: Decision, title: str, plans: list[Plan]) -> Table:
    if not plans:
        return []
    frame = pd.DataFrame(plans)
    if decision.risk > 0:
        frame["share"] = frame["gain"] / decision.risk
    table: Table = [(title, ["; ".join(plan.actions) for plan in plans])]
    table += _columns(
        frame.dropna(axis=1, how="all"),
        cost="Cost",
        share="Share of the risk removed",
        gain="Gain",
        low=_LOW,
        high=_HIGH,
        best="Chance of being the best",
    )
    for level, name in reversed(list(enumerate(results.system.levels[:_MOST_LEVELS]))):
        table.append((f"Chance of {name}", [plan.levels[level] for plan in plans]))
    return table


def _scenarios(results: Results) -> Table:
    scenarios = plan_words.scenarios(results)
    if not scenarios:
        return []
    table: Table = [("Outcome", [*results.system.levels[::-1], "Gain", _LOW, _HIGH])]
    if results.availability:
        table.append(("Now", results.availability.of_levels[::-1]))
    return table + [(each.actions[0], [*each.levels[::-1], each.gain, each.low, each.high]) for each in scenarios]


def _ranking(ranking: Ranking) -> Table:
    frame = ranking.table
    if ranking.risk:
        frame = frame.assign(share=frame["score"] / ranking.risk)
    table = _columns(frame, rank="Rank", label="Component")
    if (frame["label"] != frame["component"]).any():
        table += _columns(frame, component="Name in the config")
    return table + _columns(
        frame,
        score="Score",
        standard_error="Standard error",
        low=_LOW,
        high=_HIGH,
        first="Chance of ranking first",
        share=f"Share of {ranking.outcome} removed",
    )


def _subsystems(results: Results) -> Table:
    if results.subsystems is None or not len(results.subsystems.figures):
        return []
    hierarchy = results.hierarchy
    frame = results.subsystems.figures
    parts = [hierarchy.parts[hierarchy.numbers[name]] for name in frame["subsystem"]]
    return [
        ("Subsystem", [part.title for part in parts]),
        ("State", [part.states[state] for part, state in zip(parts, frame["state"])]),
        *_columns(
            frame,
            probability="Chance" if results.availability else "Share of situations",
            standard_error="Standard error",
            potential="Improvement potential",
        ),
    ]


def _tables_of_chances(results: Results) -> Table:
    listing = results.trust.chances
    if listing is None:
        return []
    hierarchy = results.hierarchy
    rows = []
    for part in hierarchy.by_chance:
        local = hierarchy.local(part)
        for vector in all_vectors(local.sizes, 0, MOST_ROWS // len(local.levels) + 1):
            when = local.describe(vector)
            rows += [(hierarchy.parts[part].title, when, state) for state in local.levels]
        if len(rows) > MOST_ROWS:
            break
    # The listing's other columns bear users' names, so these three go by their place.
    figures = listing.iloc[: len(rows), -3:].set_axis(["chance", "low", "high"], axis=1).dropna(axis=1, how="all")
    return [*zip(["Table", "When", "State"], zip(*rows)), *_columns(figures, chance="Chance", low=_LOW, high=_HIGH)]


def _over_time(results: Results) -> Table:
    frame = results.over_time.availability if results.over_time else None
    if frame is None:
        return []
    times = ["steady state" if isinf(time) else time for time in frame["time"]]
    return [
        ("Time", times),
        _outcomes(results, frame),
        *_columns(frame, probability="Chance", at_least="This or better"),
    ]


def _cases(results: Results) -> Table:
    if results.trust.cases is None:
        return []
    frame = results.trust.cases[::-1]
    return [_outcomes(results, frame), *_columns(frame, seen="Seen", expected="Expected")]


def _experts(results: Results) -> Table:
    frame = results.trust.agreement.experts if results.trust.agreement else None
    if frame is None:
        return []
    return _columns(frame, expert="Expert", rows="Rows", agreement="Agreement", bias="Bias in levels")


def _probabilities(results: Results) -> Table:
    """The components' own, as they were given."""
    if results.availability is None:
        return []
    given = results.independence.given if results.independence else None
    rows = []
    for component, probabilities in zip(results.own_system.components, given or results.availability.of_states):
        rows += [(component.title, state, each) for state, each in zip(component.states, probabilities)]
    return list(zip(["Component", "State", "Probability"], zip(*rows)))
