"""The results in plain words and small tables, for the terminal and the page alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import isinf, isnan

from fdtpipe.analysis.over_time import OverTime
from fdtpipe.errors import listed
from fdtpipe.report.results import Results

_MOST_LEVELS = 20  # In the table of availability.
_MOST_IN_WORDS = 8  # The levels that get a sentence, or a place in one.
SMALL = 1e-3  # A chance under this reads as "1 in ...".
_NEARLY_SURE = 1e-5  # Closer than this to 1, a percentage is a row of nines.
_LEAST_DECIMAL = 1e-9  # Under this, the zeros are too many to count.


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
    text = f"{value + 0:.{digits}g}"  # Adding 0 turns -0 into 0.
    return f"{Decimal(text):f}" if _LEAST_DECIMAL <= abs(value) < 1 else text


def probability(value: float) -> str:
    """Six digits, to check against a published figure."""
    return f"{value:.6f}" if value >= SMALL or value == 0 else f"{value:.5e}"


def percent(share: float) -> str:
    """A chance as people say it. Nothing short of certain reads as 0% or 100%."""
    if share <= 0:
        return "0%"
    if share >= 1 - 1e-13:
        return "100%"
    if share < SMALL:
        return _one_in(share)
    if 1 - share < 0.95 * _NEARLY_SURE:
        return f"all but {_one_in(1 - share)}"
    from_certain = min(share, 1 - share)
    decimals = 1
    while from_certain * 10 ** (decimals + 2) < 9.5:
        decimals += 1
    return f"{100 * share:.{decimals}f}%"


def _one_in(share: float) -> str:
    """To two significant digits. A float could not hold the inverse of the least chances."""
    count = Decimal(f"{1 / Decimal(float(share)):.1e}")
    exponent = count.adjusted()
    if exponent < 9:
        return f"1 in {count:,.0f}"
    if exponent < 12:
        return f"1 in {count.scaleb(-9).normalize():f} billion"
    if exponent < 15:
        return f"1 in {count.scaleb(-12).normalize():f} trillion"
    return f"1 in {count.scaleb(-exponent):.1f} x 10^{exponent}"


def whole_percent(share: float) -> str:
    """A share of something, with decimals only where it would else read as none or all."""
    size = abs(share)
    if size < 1e-9:
        return "0%"
    if size < 0.001:
        return "under 0.1%" if share > 0 else "about 0%"
    if 0.999 < share < 1 - 1e-12:
        return "over 99.9%"
    return f"{share:.1%}" if size < 0.01 or 0.99 < size <= 0.999 else f"{share:.0%}"


def interval(low: float | None, high: float | None, shown: Callable[[float], str] = percent) -> str:
    """Nothing if there is no interval, or if its ends print alike."""
    if low is None or high is None or isnan(low) or shown(low) == shown(high):
        return ""
    return f"{shown(low)} to {shown(high)}"


def or_worse(levels: Sequence[str], level: int) -> str:
    """This level and all below it."""
    return f"“{levels[level]}” or worse" if level else f"“{levels[0]}”"


def sheet_of(columns: dict[str, list[str]], text_columns: int = 1) -> Sheet:
    """A sheet of the columns that are not blank."""
    filled = {title: cells for title, cells in columns.items() if any(cells)}
    return Sheet(list(filled), [list(row) for row in zip(*filled.values())], text_columns)


def figure(value: float, error: float | None = None) -> str:
    """An estimate comes with its standard error."""
    if error is None or isnan(error):
        return number(value)
    return f"{number(value, 3)} \u00b1 {number(error, 1)}"


def chance(value: float, error: float | None, cases: int | None, shown: Callable[[float], str] = percent) -> str:
    """An estimate from so many `cases` comes with its standard error. What none of them showed may still happen."""
    if not (error and cases):
        return shown(value)
    if value < 0.75 / cases:
        return f"under {shown(3 / cases)} (not drawn)"
    text = shown(value)
    if "1 in" in text:
        rarer_side = max(min(value, 1 - value), error)
        return f"{text} \u00b1 {error / rarer_side:.0%} of that"
    shown_error = f"{number(100 * error, 1)}%" if text.endswith("%") else number(error, 1)
    return f"{text} \u00b1 {shown_error}"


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


def availability_sheet(results: Results, precise: bool = False) -> Sheet | None:
    """The chance of each level, the best first. Of many levels, only the most probable are shown.

    If `precise`, the probabilities have six digits.
    """
    if results.availability is None:
        return None
    availability = results.availability.table
    levels = sorted(availability["probability"].nlargest(_MOST_LEVELS).index, reverse=True)
    availability = availability.loc[levels]
    bounds = results.trust.bounds
    mark = " (estimate)" if "standard_error" in availability else ""
    plainly = _decimal_unless_small if precise else percent

    def chances(column: str, of_errors: str, shown: Callable[[float], str]) -> list[str]:
        errors = availability.get(of_errors, [None] * len(availability))
        pairs = zip(availability[column], errors)
        return [chance(value, error, results.sampled_cases, shown) for value, error in pairs]

    columns = {
        "Outcome": [results.system.levels[level] for level in levels],
        f"Probability{mark}": chances("probability", "standard_error", probability if precise else percent),
    }
    if precise and not mark:
        columns["In words"] = [percent(value) if 0 < value < SMALL else "" for value in availability["probability"]]
    intervals = results.trust.intervals.of("probability")
    if intervals is not None:
        columns["95% interval"] = [interval(row.low, row.high) for row in intervals.iloc[levels].itertuples()]
    columns[f"This or better{mark}"] = chances("at_least", "at_least_standard_error", plainly)
    if results.independence and results.independence.availability:
        columns["Probability if independent"] = [plainly(results.independence.availability[k]) for k in levels]
    if bounds and bounds.table is not None:
        which = "the rows" if bounds.consistent else "the other rows"
        title = "Its certain bounds" if bounds.certain else f"Its bounds, if {which} are right"
        rows = bounds.table.iloc[levels].itertuples()
        columns[title] = [interval(row.lower, row.upper) or percent(row.lower) for row in rows]
    return sheet_of(columns)


def _decimal_unless_small(value: float) -> str:
    return percent(value) if 0 < value < SMALL else probability(value)


def key_figures(results: Results) -> list[str]:
    """The utility, the results over time, and the number of minimal cut vectors."""
    levels = results.system.levels
    sentences = _on_availability(results)
    if results.over_time:
        sentences += _on_time(results.over_time, levels)
    if counts := results.cuts.counts:
        by_level = [f"{big(count)} for {or_worse(levels, level)}" for level, count in enumerate(counts)]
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
                    f"It falls to {or_worse(levels, row.level - 1)} with a frequency of {number(row.frequency)}; "
                    f"the mean up time is {number(row.mean_up_time)}, "
                    f"and the mean down time {number(row.mean_down_time)}."
                )
    if over_time.mttf:
        for level, mean in enumerate(over_time.mttf[:_MOST_IN_WORDS]):
            sentences.append(f"The mean time until it falls to {or_worse(levels, level)} (MTTF) is {number(mean, 6)}.")
    if over_time.steady_state and not isinf(over_time.moment):
        best = percent(over_time.steady_state[-1])
        sentences.append(f"In the steady state, the chance of “{levels[-1]}” is {best}.")
    return sentences
