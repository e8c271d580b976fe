"""The results in plain words and small tables, for the terminal and the page alike."""

from dataclasses import dataclass
from math import isinf, isnan

import pandas as pd

from fdtpipe.analysis.over_time import OverTime
from fdtpipe.errors import listed
from fdtpipe.report.results import Results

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


def figure(value: float, error: float | None = None) -> str:
    """An estimate comes with its standard error."""
    return number(value) if error is None or isnan(error) else f"{number(value, 3)} \u00b1 {number(error, 1)}"


def chance(value: float, error: float | None, cases: int | None, in_percent: bool = True) -> str:
    """An estimate from so many `cases` comes with its standard error. What none of them showed may still happen."""
    shown = percent if in_percent else probability
    if not (error and cases):
        return shown(value)
    if value < 0.75 / cases:
        return f"under {shown(3 / cases)} (not drawn)"
    return f"{shown(value)} \u00b1 {f'{100 * error:.1g}%' if in_percent else number(error, 1)}"


def big(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about {str(count)[0]}.{str(count)[1:3]}e{len(str(count)) - 1}"


def moment(over_time: OverTime | None) -> str:
    if over_time is None:
        return ""
    return " in the steady state" if isinf(over_time.moment) else f" at time {over_time.moment:g}"


def interval_of(intervals: pd.DataFrame | None, quantity: str) -> pd.DataFrame | None:
    rows = None if intervals is None else intervals[intervals["quantity"] == quantity]
    return rows if rows is not None and len(rows) else None


def availability_sheet(results: Results) -> Sheet | None:
    """The best level first. Of many levels, the most probable."""
    if results.availability is None:
        return None
    system = results.system
    availability = results.availability.table
    bounds = results.trust.bounds
    mark = " (estimate)" if "standard_error" in availability else ""

    def chances(column: str, of_errors: str) -> list[str]:
        errors = availability.get(of_errors, [None] * len(availability))
        return [chance(*each, results.sampled_cases, False) for each in zip(availability[column], errors)]

    columns = {"Outcome": list(system.levels), f"Probability{mark}": chances("probability", "standard_error")}
    if (spread := interval_of(results.trust.intervals.table, "probability")) is not None:
        columns["95% interval"] = _ranges(spread["low"], spread["high"])
    columns[f"This or better{mark}"] = chances("at_least", "at_least_standard_error")
    if results.independence and results.independence.availability:
        columns["Probability if independent"] = list(map(probability, results.independence.availability))
    if bounds and bounds.table is not None:
        columns["Its certain bounds" if bounds.certain else "Its bounds, if the other rows are right"] = _ranges(
            bounds.table["lower"], bounds.table["upper"]
        )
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
        **_figures("Score", ranking["score"], ranking.get("standard_error")),
    }
    if "first" in ranking:
        columns["95% interval"] = _ranges(ranking["low"], ranking["high"])
        columns["Ranks first"] = [f"{share:.0%}" for share in ranking["first"]]
    for measure in ("birnbaum", "structural"):
        rows = importance[(importance["family"] == "availability") & (importance["measure"] == measure)]
        if len(rows):
            greatest = rows.sort_values("value").groupby("component").last().reindex(ranking["component"])
            columns |= _figures(f"Greatest {measure.title()}", greatest["value"], greatest.get("standard_error"))
            break
    return Sheet(list(columns), [list(row) for row in zip(*columns.values())], 2)


def _figures(title: str, values: pd.Series, errors: pd.Series | None) -> dict[str, list[str]]:
    return (
        {title: list(map(number, values))}
        if errors is None
        else {f"{title} (estimate)": list(map(figure, values, errors))}
    )


def key_figures(results: Results) -> list[str]:
    """The utility, the results over time, and the number of minimal cut vectors."""
    levels = results.system.levels
    availability = results.availability
    over_time = results.over_time
    sentences = []
    if availability and len(levels) > _MOST_LEVELS:
        sentences.append(f"Only the most probable of the {len(levels):,} levels are shown here.")
    if availability and results.utility_is_given:
        sampled = "standard_error" in availability.table
        worth = f"estimated at {number(availability.utility, 3)}" if sampled else number(availability.utility, 6)
        sentences.append(f"The expected utility is {worth}.")
    if availability and results.independence and (claimed := results.independence.availability):
        sentences.append(
            f"Without the common causes, the chance of “{levels[0]}” would seem to be {percent(claimed[0])}, "
            f"where it is {percent(availability.of_levels[0])}."
        )
    for row in over_time.frequency.head(8).itertuples() if over_time and over_time.frequency is not None else ():
        if row.frequency > 0:
            sentences.append(
                f"It falls below “{levels[row.level]}” with a frequency of {number(row.frequency)}; "
                f"the mean up time is {number(row.mean_up_time)}, and the mean down time {number(row.mean_down_time)}."
            )
    if over_time and over_time.mttf:
        for level, mean in zip(levels[1:], over_time.mttf[:8]):
            sentences.append(f"The mean time until it falls below “{level}” (MTTF) is {number(mean, 6)}.")
    if over_time and over_time.steady_state and not isinf(over_time.moment):
        best = percent(over_time.steady_state[-1])
        sentences.append(f"In the steady state, the chance of “{levels[-1]}” is {best}.")
    if counts := results.cuts.counts:
        each = (f"{big(count)} for “{level}”" for count, level in zip(counts, levels[1:]))
        sentences.append(f"Minimal cut vectors: {listed(each, 8) if len(counts) > 1 else big(counts[0])}.")
    return sentences
