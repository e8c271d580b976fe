"""The rankings in words and small tables: by what counts, and by the worst level where that has other leaders."""

from typing import NamedTuple

import pandas as pd

from fdtpipe.errors import listed
from fdtpipe.report.picture import shortened
from fdtpipe.report.results import Results
from fdtpipe.report.utility_words import chance_up_to, counted_level, fall
from fdtpipe.report.wording import Sheet, figure, interval, number, or_worse, sheet_of, whole_percent

_LEADERS = 3


class Ranking(NamedTuple):
    table: pd.DataFrame
    outcome: str | None = None  # If each score is the fall in the chance of this,
    risk: float = 0  # and that chance now. It is 0 without probabilities.
    is_chosen: bool = False  # Whether that outcome was singled out of several, so that the table speaks of it too.

    def bar_text(self, score: float) -> str:
        return whole_percent(score / self.risk) if self.risk else number(score, 3)

    @property
    def caption(self) -> str:
        if self.risk:
            return f"How much of {self.outcome} would go, if one component were always at its best:"
        gain = f"fall in the share of {self.outcome}" if self.outcome else "gain"
        return f"The {gain}, if one component were always at its best:"


def own_ranking(results: Results) -> Ranking:
    level = counted_level(results)
    if level is None:
        return Ranking(results.ranking)
    return _for_level(results, results.ranking, level, is_chosen=results.concern is not None)


def worst_ranking(results: Results) -> Ranking | None:
    if results.worst_ranking is None:
        return None
    return _for_level(results, results.worst_ranking, 0, is_chosen=True)


def _for_level(results: Results, table: pd.DataFrame, level: int, is_chosen: bool) -> Ranking:
    risk = chance_up_to(level, results.availability.of_levels) if results.availability else 0
    return Ranking(table, or_worse(results.system.levels, level), risk, is_chosen)


def about_score(results: Results) -> str:
    outcome = own_ranking(results).outcome
    gain = f"fall in the chance of {outcome}" if outcome else "gain in expected utility"
    return f"The score is the {gain} if the component were always in its best state."


def other_leaders(results: Results) -> str:
    """A sentence on the worst level's leaders, if it has others."""
    table = results.worst_ranking
    if table is None:
        return ""
    labels = table["label"][(table["rank"] <= _LEADERS) & (table["score"] > 0)]
    names = listed((shortened(label, 40) for label in labels), _LEADERS)
    return f"For “{results.system.levels[0]}” alone, the ranking differs, and is led by {names}."


def why_two_rankings(results: Results) -> str:
    worst = results.system.levels[0]
    return (
        f"There are two rankings, since the leaders against “{worst}” differ from the leaders overall. "
        "The first counts milder outcomes too, and the second only that one. "
        f'If it is what matters, set concern = "{worst}" in [analysis].'
    )


def ranking_sheet(ranking: Ranking, importance: pd.DataFrame | None, most: int | None = None) -> Sheet:
    table = ranking.table[:most]
    titles = [name if name == label else f"{label} ({name})" for name, label in zip(table["component"], table["label"])]
    columns = {"Rank": list(map(str, table["rank"])), "Component": titles}
    as_chances = ranking.is_chosen and ranking.risk > 0
    if as_chances:
        columns["Removes"] = list(map(ranking.bar_text, table["score"]))
    if as_chances and "standard_error" not in table:
        columns["Fall in the chance"] = list(map(fall, table["score"]))
    else:
        columns |= _figures("Score", table["score"], table.get("standard_error"))
    if "first" in table:
        shown = fall if "Fall in the chance" in columns else _three_digits
        columns["95% interval"] = [interval(low, high, shown) for low, high in zip(table["low"], table["high"])]
        columns["Ranks first"] = [f"{share:.0%}" for share in table["first"]]
    if importance is not None:
        columns |= _greatest_importance(table, importance)
    return sheet_of(columns, text_columns=2)


def _three_digits(score: float) -> str:
    return number(score, 3)


def _greatest_importance(table: pd.DataFrame, importance: pd.DataFrame) -> dict[str, list[str]]:
    for measure in ("birnbaum", "structural"):
        rows = importance[(importance["family"] == "availability") & (importance["measure"] == measure)]
        if len(rows):
            greatest = rows.sort_values("value").groupby("component").last().reindex(table["component"])
            return _figures(f"Greatest {measure.title()}", greatest["value"], greatest.get("standard_error"))
    return {}


def _figures(title: str, values: pd.Series, errors: pd.Series | None) -> dict[str, list[str]]:
    """One column by its title. With standard errors, it is marked as an estimate."""
    if errors is None:
        return {title: list(map(number, values))}
    return {f"{title} (estimate)": list(map(figure, values, errors))}
