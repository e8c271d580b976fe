"""The results in plain words and small tables, for the terminal and the page alike."""

from dataclasses import dataclass
from math import isinf, isnan
from typing import Any

import pandas as pd

from fdtpipe.errors import listed
from fdtpipe.system import System

Summary = dict[str, Any]
_MOST_LEVELS = 20


@dataclass(frozen=True)
class Sheet:
    """A table of text. The first `text_columns` hold words, and the rest numbers."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1


def number(value: float, digits: int = 4) -> str:
    return "" if isnan(value) else "inf" if isinf(value) else f"{value + 0:.{digits}g}"


def probability(value: float) -> str:
    return f"{value:.6f}" if value >= 1e-3 or value == 0 else f"{value:.5e}"


def percent(share: float) -> str:
    """With enough digits that nothing short of certain reads as 0% or 100%."""
    if share >= 1 - 1e-13 or share == 0:
        return f"{100 * share:.0f}%"
    if abs(share) < 1e-5:
        return f"{100 * share:.1e}%"
    decimals = 1
    while min(abs(share), 1 - share) * 10 ** (decimals + 2) < 9.5:
        decimals += 1
    return f"{100 * share:.{decimals}f}%"


def big(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about {str(count)[0]}.{str(count)[1:3]}e{len(str(count)) - 1}"


def moment(summary: Summary) -> str:
    time = summary.get("time")
    return "" if time is None else " in the steady state" if isinstance(time, str) else f" at time {time:g}"


def interval_of(intervals: pd.DataFrame | None, quantity: str) -> pd.DataFrame | None:
    rows = None if intervals is None else intervals[intervals["quantity"] == quantity]
    return rows if rows is not None and len(rows) else None


def availability_sheet(
    system: System, availability: pd.DataFrame, intervals: pd.DataFrame | None, bounds: pd.DataFrame | None
) -> Sheet:
    """The best level first. Of many levels, the most probable."""
    columns = {"Outcome": list(system.levels), "Probability": list(map(probability, availability["probability"]))}
    if (spread := interval_of(intervals, "probability")) is not None:
        columns["95% interval"] = _ranges(spread["low"], spread["high"])
    columns["This or better"] = list(map(probability, availability["at_least"]))
    if bounds is not None:
        columns["Its certain bounds"] = _ranges(bounds["lower"], bounds["upper"])
    shown = sorted(availability["probability"].nlargest(_MOST_LEVELS).index, reverse=True)
    return Sheet(list(columns), [[column[level] for column in columns.values()] for level in shown])


def _ranges(low: pd.Series, high: pd.Series) -> list[str]:
    return [f"{number(a, 3)} to {number(b, 3)}" for a, b in zip(low, high)]


def ranking_sheet(ranking: pd.DataFrame, importance: pd.DataFrame) -> Sheet:
    titles = [
        name if name == label else f"{label} ({name})" for name, label in zip(ranking["component"], ranking["label"])
    ]
    columns = {
        "Rank": list(map(str, ranking["rank"])),
        "Component": titles,
        "Score": list(map(number, ranking["score"])),
    }
    if "first" in ranking:
        columns["95% interval"] = _ranges(ranking["low"], ranking["high"])
        columns["Ranks first"] = [f"{share:.0%}" for share in ranking["first"]]
    for measure in ("birnbaum", "structural"):
        rows = importance[(importance["family"] == "availability") & (importance["measure"] == measure)]
        if len(rows):
            greatest = rows.groupby("component")["value"].max().reindex(ranking["component"])
            columns[f"Greatest {measure.title()}"] = list(map(number, greatest))
            break
    return Sheet(list(columns), [list(row) for row in zip(*columns.values())], 2)


def advice(summary: Summary, ranking: pd.DataFrame) -> list[str]:
    """What to improve first, and by how much it would help."""
    leaders, top = ranking[ranking["rank"] == 1], ranking.iloc[0]
    if top["score"] <= 0:
        return ["No one component, held in its best state, would improve the outcome."]
    alone = len(leaders) == 1
    sentences = [f"Improve first{'' if alone else ', equally'}: {listed(leaders['label'], 4)}."]
    if summary["availability"] is None:
        return [*sentences, "This ranks by structure alone. Give the components' probabilities to get availability."]

    def change(level: int) -> str:
        now, then = summary["availability"][level], summary["best_case"][level]
        return f"“{summary['levels'][level]}” from {percent(now)} to {percent(then)}"

    also_worst = len(summary["levels"]) > 2 or summary["availability"][-1] > 0.99
    sentences.append(
        f"Keeping {'it' if alone else top['label']} in its best state would take the chance of {change(-1)}"
        + (f", and that of {change(0)}." if also_worst else ".")
    )
    if "first" in ranking and alone:
        sentences.append(f"It ranks first in {top['first']:.0%} of {summary['resamples']} resamples.")
    return sentences


def facts(system: System, summary: Summary) -> list[str]:
    sentences = []
    if summary["availability"] and len(system.levels) > _MOST_LEVELS:
        sentences.append(f"Only the most probable of the {len(system.levels):,} levels are shown here.")
    if summary["utility"] is not None and "utility" in summary["config"].get("system", {}):
        sentences.append(f"The expected utility is {number(summary['utility'], 6)}.")
    for level, mean in list(zip(system.levels[1:], summary.get("mttf", [])))[:8]:
        sentences.append(f"The mean time until it falls below “{level}” (MTTF) is {number(float(mean), 6)}.")
    if "steady_state" in summary and not isinstance(summary["time"], str):
        best = percent(summary["steady_state"][-1])
        sentences.append(f"In the steady state, the chance of “{system.levels[-1]}” is {best}.")
    if counts := summary["cut_vector_counts"]:
        each = (f"{big(count)} for “{level}”" for count, level in zip(counts, system.levels[1:]))
        sentences.append(f"Minimal cut vectors: {listed(each, 8) if len(counts) > 1 else big(counts[0])}.")
    return sentences


def trust(summary: Summary) -> list[str]:
    sentences = []
    if bounds := summary.get("bounds"):
        what = "probability" if "inferred_probability" in bounds else "state vectors"
        share = percent(bounds.get("inferred_probability", bounds.get("inferred_share")))
        sentences.append(
            "The certain bounds assume a monotone system. They use the rows with memberships of at least "
            f"{bounds['sure']:g} and no contradiction: {bounds['rows_used']:,} of {bounds['rows']:,}."
        )
        sentences.append(f"Inference alone decides {'' if bounds['complete'] else 'at most '}{share} of the {what}.")
    if check := summary.get("cross_validation"):
        sentences.append(f"In cross-validation, the model missed {check['error']:.0%} of the held-out rows.")
    if "chosen_beta" in summary:
        sentences.append(f"Cross-validation chose beta = {summary['chosen_beta']:g}.")
    return sentences
