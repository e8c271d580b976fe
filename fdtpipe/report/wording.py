"""The results in plain words and small tables, for the terminal and the page alike."""

from dataclasses import dataclass
from math import isinf, isnan, log10

import pandas as pd

from fdtpipe.analysis.over_time import OverTime
from fdtpipe.errors import listed
from fdtpipe.report.results import Results

_MOST_LEVELS = 20  # In the table of availability.
_MOST_IN_WORDS = 8  # The levels that get a sentence, or a place in one.


@dataclass(frozen=True)
class Sheet:
    """A table of text. The first `text_columns` hold words, and the rest numbers."""

    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1


def number(value: float, digits: int = 4) -> str:
    if isnan(value):
        return ""
    if isinf(value):
        return "inf"
    return f"{value + 0:.{digits}g}"  # Adding 0 turns -0 into 0.


def probability(value: float) -> str:
    return f"{value:.6f}" if value >= 1e-3 or value == 0 else f"{value:.5e}"


def percent(share: float) -> str:
    """A percentage, with enough digits that nothing short of certain reads as 0% or 100%."""
    if share >= 1 - 1e-13 or share == 0:
        return f"{100 * share:.0f}%"
    if abs(share) < 1e-5:
        return f"{100 * share:.1e}%"
    from_certain = min(abs(share), 1 - share)
    decimals = 1
    while from_certain * 10 ** (decimals + 2) < 9.5:
        decimals += 1
    return f"{100 * share:.{decimals}f}%"


def figure(value: float, error: float | None = None) -> str:
    """An estimate comes with its standard error."""
    if error is None or isnan(error):
        return number(value)
    return f"{number(value, 3)} \u00b1 {number(error, 1)}"


def chance(value: float, error: float | None, cases: int | None, in_percent: bool = True) -> str:
    """An estimate from so many `cases` comes with its standard error. What none of them showed may still happen."""
    shown = percent if in_percent else probability
    if not (error and cases):
        return shown(value)
    if value < 0.75 / cases:
        return f"under {shown(3 / cases)} (not drawn)"
    shown_error = f"{100 * error:.1g}%" if in_percent else number(error, 1)
    return f"{shown(value)} \u00b1 {shown_error}"


def big(count: int) -> str:
    """A count that may be too large for a float."""
    if count < 10**15:
        return f"{count:,}"
    digits = str(count)
    return f"about {digits[0]}.{digits[1:3]}e{len(digits) - 1}"


def moment(over_time: OverTime | None) -> str:
    if over_time is None:
        return ""
    return " in the steady state" if isinf(over_time.moment) else f" at time {over_time.moment:g}"


def availability_sheet(results: Results) -> Sheet | None:
    """The chance of each level, the best first. Of many levels, only the most probable are shown."""
    if results.availability is None:
        return None
    system = results.system
    availability = results.availability.table
    bounds = results.trust.bounds
    mark = " (estimate)" if "standard_error" in availability else ""

    def chances(column: str, of_errors: str) -> list[str]:
        errors = availability.get(of_errors, [None] * len(availability))
        pairs = zip(availability[column], errors)
        return [chance(value, error, results.sampled_cases, in_percent=False) for value, error in pairs]

    columns = {"Outcome": list(system.levels), f"Probability{mark}": chances("probability", "standard_error")}
    intervals = results.trust.intervals.of("probability")
    if intervals is not None:
        columns["95% interval"] = _ranges(intervals["low"], intervals["high"])
    columns[f"This or better{mark}"] = chances("at_least", "at_least_standard_error")
    if results.independence and results.independence.availability:
        columns["Probability if independent"] = list(map(probability, results.independence.availability))
    if bounds and bounds.table is not None:
        which = "the rows" if bounds.consistent else "the other rows"
        title = "Its certain bounds" if bounds.certain else f"Its bounds, if {which} are right"
        columns[title] = _ranges(bounds.table["lower"], bounds.table["upper"])
    shown = sorted(availability["probability"].nlargest(_MOST_LEVELS).index, reverse=True)
    rows = [[column[level] for column in columns.values()] for level in shown]
    return Sheet(list(columns), rows)


def _ranges(lows: pd.Series, highs: pd.Series) -> list[str]:
    return [f"{_end(low)} to {_end(high)}" for low, high in zip(lows, highs)]


def _end(value: float) -> str:
    """Three digits. Close to 1, it takes more to show how close."""
    nines = int(-log10(1 - value)) if 0.9 < value < 1 - 1e-12 else 0
    return number(value, max(3, nines + 2))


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
    return Sheet(list(columns), [list(row) for row in zip(*columns.values())], text_columns=2)


def _figures(title: str, values: pd.Series, errors: pd.Series | None) -> dict[str, list[str]]:
    """One column by its title. With standard errors, it is marked as an estimate."""
    if errors is None:
        return {title: list(map(number, values))}
    return {f"{title} (estimate)": list(map(figure, values, errors))}


def key_figures(results: Results) -> list[str]:
    """The utility, the results over time, and the number of minimal cut vectors."""
    levels = results.system.levels
    sentences = _on_availability(results)
    if results.over_time:
        sentences += _on_time(results.over_time, levels)
    if counts := results.cuts.counts:
        by_level = [f"{big(count)} for “{level}”" for count, level in zip(counts, levels[1:])]
        shown = listed(by_level, _MOST_IN_WORDS) if len(counts) > 1 else big(counts[0])
        sentences.append(f"Minimal cut vectors: {shown}.")
    return sentences


def _on_availability(results: Results) -> list[str]:
    availability = results.availability
    if not availability:
        return []
    levels = results.system.levels
    sentences = []
    if len(levels) > _MOST_LEVELS:
        sentences.append(f"Only the most probable of the {len(levels):,} levels are shown here.")
    if results.utility_is_given:
        sampled = "standard_error" in availability.table
        worth = f"estimated at {number(availability.utility, 3)}" if sampled else number(availability.utility, 6)
        sentences.append(f"The expected utility is {worth}.")
    if results.independence and results.independence.availability:
        if_independent = percent(results.independence.availability[0])
        if_so = "If the components were independent" if results.independence.parents else "Without the common causes"
        sentences.append(
            f"{if_so}, the chance of “{levels[0]}” would seem to be {if_independent}, "
            f"where it is {percent(availability.of_levels[0])}."
        )
    return sentences


def _on_time(over_time: OverTime, levels: tuple[str, ...]) -> list[str]:
    sentences = []
    if over_time.frequency is not None:
        for row in over_time.frequency.head(_MOST_IN_WORDS).itertuples():
            if row.frequency > 0:
                sentences.append(
                    f"It falls below “{levels[row.level]}” with a frequency of {number(row.frequency)}; "
                    f"the mean up time is {number(row.mean_up_time)}, "
                    f"and the mean down time {number(row.mean_down_time)}."
                )
    if over_time.mttf:
        for level, mean in zip(levels[1:], over_time.mttf[:_MOST_IN_WORDS]):
            sentences.append(f"The mean time until it falls below “{level}” (MTTF) is {number(mean, 6)}.")
    if over_time.steady_state and not isinf(over_time.moment):
        best = percent(over_time.steady_state[-1])
        sentences.append(f"In the steady state, the chance of “{levels[-1]}” is {best}.")
    return sentences
