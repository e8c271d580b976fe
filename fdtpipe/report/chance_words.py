"""Tables of chances, split outcomes and logged cases, in words and small tables."""

import pandas as pd

from fdtpipe.errors import counted, listed
from fdtpipe.report.results import Results
from fdtpipe.report.wording import Sheet, interval, number, percent
from fdtpipe.system import System, all_vectors
from fdtpipe.trust.records import SplitsMatter

_MOST_SITUATIONS = 64
_MOST_LEVELS = 20


def chance_sheets(results: Results) -> list[tuple[str, Sheet]]:
    """A heading and a sheet for each table of chances."""
    listing = results.trust.chances
    if listing is None:
        return []
    hierarchy = results.hierarchy
    sheets = []
    start = 0
    for part in hierarchy.by_chance:
        local = hierarchy.local(part)
        stop = start + local.n_vectors * len(local.levels)
        cut = f": the first {_MOST_SITUATIONS} of {local.n_vectors:,}" if local.n_vectors > _MOST_SITUATIONS else ""
        sheets.append((hierarchy.parts[part].title + cut, _chance_sheet(local, listing.iloc[start:stop, -3:])))
        start = stop
    return sheets


def _chance_sheet(local: System, chances: pd.DataFrame) -> Sheet:
    vectors = all_vectors(local.sizes, 0, _MOST_SITUATIONS)
    by_situation = chances.to_numpy(float).reshape(local.n_vectors, len(local.levels), -1)
    rows = []
    for vector, of_states in zip(vectors, by_situation):
        rows.append([local.describe(vector), *(_with_interval(*each) for each in of_states)])
    return Sheet(["When", *local.levels], rows)


def _with_interval(chance: float, low: float, high: float) -> str:
    ends = interval(low, high)
    return f"{percent(chance)} ({ends})" if ends else percent(chance)


def meaning_of_splits(results: Results) -> list[str]:
    hierarchy = results.hierarchy
    sentences = []
    if hierarchy.by_chance:
        names = listed(hierarchy.parts[part].title for part in hierarchy.by_chance)
        sentences.append(f"In the table of {names}, a split outcome says how often each state follows: it is chance.")
    if results.trust.has_splits:
        where = "Elsewhere, a" if hierarchy.by_chance else "A"
        sentences.append(f"{where} split outcome was read as doubt about the one true outcome, and not as chances.")
    return sentences


def splits_matter(results: Results, found: SplitsMatter) -> str:
    what = "the chance of" if results.availability else "the share of situations that give"
    return (
        "Split outcomes were read as doubt. If they say how often each outcome follows, "
        f"{what} “{results.system.levels[found.level]}” is not {percent(found.before)}, "
        f"but about {percent(found.after)}."
    )


def splits_warning(results: Results, found: SplitsMatter) -> str:
    hierarchy = results.hierarchy
    places = [
        "[system]" if part == hierarchy.top else f"the subsystem {hierarchy.parts[part].name}" for part in found.parts
    ]
    return (
        f"{splits_matter(results, found)} For that, set chance = true in {listed(places)}. "
        "If they are doubt about one true outcome, set chance = false."
    )


def cases_sheet(results: Results) -> Sheet | None:
    """The best level first. Of many levels, those with the most cases."""
    cases = results.trust.cases
    if cases is None:
        return None
    shown = cases[["seen", "expected"]].max(axis=1).nlargest(_MOST_LEVELS).index.sort_values(ascending=False)
    rows = [
        [results.system.levels[row.level], _count(row.seen), _count(row.expected), "" if row.agree else "at odds"]
        for row in cases.loc[shown].itertuples()
    ]
    return Sheet(["Outcome", "Seen", "Expected", ""], rows)


def cases_at_odds(results: Results) -> list[str]:
    """A sentence on the worst level at which the cases speak against the model, if there is one."""
    cases = results.trust.cases
    if cases is None or cases["agree"].all():
        return []
    row = cases[~cases["agree"]].iloc[0]
    return [
        f"The logged cases speak against the model: it expects “{results.system.levels[row['level']]}” in "
        f"{_count(row['expected'])} of {counted(round(cases['seen'].sum()), 'case')}, and {_count(row['seen'])} had it."
    ]


def _count(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else number(value, 3)
