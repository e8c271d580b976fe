"""The report: one page that needs no network, no script and no other file."""

import json
from collections import defaultdict
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader

from fdtpipe.analysis.measures import FAMILIES
from fdtpipe.errors import counted, listed
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.subsystems import subsystems
from fdtpipe.models.model import Model
from fdtpipe.models.tree.tree import Tree
from fdtpipe.quoting import printable
from fdtpipe.report import wording
from fdtpipe.report.drawings import draw_tree, plot_importance
from fdtpipe.report.picture import Picture, level_colour
from fdtpipe.report.wording import Sheet, Summary, number, percent
from fdtpipe.system import System

_FAMILIES = {
    "availability": "Each column is a level to be reached or bettered. A shortfall is any outcome below it.",
    "level": "Each column is one exact level.",
    "transition": "Each column is a fall from one level to another.",
}
_LEAVES, _ALL_LEAVES = 30, 1000
_MOST_CARDS, _MOST_COMPONENTS, _MOST_COLUMNS, _MOST_CUTS, _MOST_ROWS = 8, 20, 10, 8, 500


def render(template: str, summary: Summary, **content: Any) -> str:
    pages = Environment(loader=PackageLoader("fdtpipe.report"), autoescape=True, trim_blocks=True)
    config = json.dumps(summary["config"], indent=1, ensure_ascii=False)
    return printable(
        pages.get_template(template).render(title=summary["name"], summary=summary, config=config, **content)
    )


def run_page(system: System, summary: Summary, tables: dict[str, Any], model: Model | None) -> str:
    """`tables` are the analysis's, by their files' names, without .csv."""
    tables = defaultdict(lambda: None, tables)
    ranking, availability, questions = tables["ranking"], tables["availability"], summary.get("questions")
    source = f"learned from {counted(summary['bounds']['rows'], 'row')}" if model else "with a known structure"
    return render(
        "run.html",
        summary,
        subtitle=f"Reliability of a system of {counted(len(system.sizes), 'component')}, {source}.",
        moment=wording.moment(summary),
        cards=[] if availability is None else _cards(system, availability, tables["intervals"]),
        advice=wording.advice(summary, ranking),
        trust=wording.trust(summary),
        facts=wording.facts(system, summary),
        **_model(system, model),
        bars=plot_importance(ranking),
        ranking=wording.ranking_sheet(ranking.head(_MOST_ROWS), tables["importance"]),
        families=_families(system, tables["importance"], ranking),
        cuts=[] if tables["cut_vectors"] is None else _cuts(system, tables["cut_vectors"], summary),
        availability=availability is not None
        and wording.availability_sheet(system, availability, tables["intervals"], tables["bounds"]),
        curves=_curves(system, tables),
        questions=None if questions is None else [_situation(system, row) for row in np.array(questions)],
        problems=summary.get("data_problems"),
        contradictions=tables["contradictions"] is not None and _contradictions(tables["contradictions"]),
    )


def _cards(system: System, availability: pd.DataFrame, intervals: pd.DataFrame | None) -> list[dict[str, str]]:
    """The best level first. Of many levels, the most probable."""
    spread, cards = wording.interval_of(intervals, "probability"), []
    for level in sorted(availability["probability"].nlargest(_MOST_CARDS).index, reverse=True):
        card = {"name": system.levels[level], "chance": percent(availability["probability"][level])}
        if spread is not None:
            card["interval"] = f"{percent(spread['low'].iloc[level])} to {percent(spread['high'].iloc[level])}"
        cards.append(card | {"colour": level_colour(level, len(system.levels))})
    return cards


def _model(system: System, model: Model | None) -> dict[str, Any]:
    if isinstance(model, Tree):
        whole = draw_tree(model, system, _ALL_LEAVES) if model.n_leaves > _LEAVES else None
        title = (
            f"All {model.n_leaves} rules" if model.n_leaves <= _ALL_LEAVES else "More rules (rules.txt has them all)"
        )
        return {"tree": draw_tree(model, system, _LEAVES), "whole_tree": whole, "whole_tree_title": title}
    if not isinstance(model, CoherentModel):
        return {}
    shares = listed(f"{name} {share:.0%}" for name, share in sorted(model.shares.items(), key=lambda pair: -pair[1]))
    found = (
        f"These subsystems alone give {model.blocks_fit:.0%} of the rows their outcome. A block's state 0 is its worst."
    )
    sheets = []
    for subsystem in subsystems(model.blocks, system):
        grid = subsystem.grid()
        header = [f"{grid.columns.name} is {state}" if grid.columns.name else str(state) for state in grid.columns]
        rows = [[f"{grid.index.name} is {state}", *row] for state, row in zip(grid.index, grid.to_numpy().tolist())]
        sheets.append((subsystem.summary, Sheet(["", *header], rows)))
    blend = f"The model blends: {shares}. " if shares else ""
    return {"blend": blend + (found if sheets else "The rows show no clear subsystems."), "subsystems": sheets}


def _families(system: System, importance: pd.DataFrame, ranking: pd.DataFrame) -> list[Any]:
    leaders = {name: k for k, name in enumerate(ranking["component"][:_MOST_COMPONENTS])}
    shown = importance[importance["component"].isin(leaders) | importance["component"].isna()]
    components, families = dict(zip(system.names, system.components)), dict[str, list[Any]]()
    for (family, name), rows in shown.groupby(["family", "measure"], sort=False):
        columns, cells = dict[str, None](), dict[tuple[int, int, str], dict[str, str]]()
        for row in rows.itertuples():
            column = system.levels[row.level] + (
                "" if np.isnan(row.to_level) else f" \u2192 {system.levels[int(row.to_level)]}"
            )
            columns[column], step = None, f"Any component, state {row.state} \u2192 {row.state - 1}"
            if component := components.get(row.component):
                step = f"{component.title}: {component.states[row.state]} \u2192 {component.states[row.state - 1]}"
            cells.setdefault((leaders.get(row.component, 0), -row.state, step), {})[column] = (
                number(row.value) or "\u2013"
            )
        kept = list(columns)[:_MOST_COLUMNS]
        sheet = Sheet(["Step", *kept], [[key[2], *(cells[key][column] for column in kept)] for key in sorted(cells)])
        cut = len(kept) < len(columns) or (len(ranking) > len(leaders) and name != "diri")
        note = "This is the leading part. importance.csv has it all." if cut else ""
        families.setdefault(family, []).append((name, FAMILIES[family][name].meaning, sheet, note))
    return [(family, _FAMILIES[family], measures) for family, measures in families.items()]


def _situation(system: System, vector: np.ndarray, always_short: bool = False) -> str:
    lowered = np.flatnonzero(vector < system.sizes - 1)
    if len(vector) <= 8 and not always_short:
        return system.describe(vector)
    more = f" and {len(lowered) - 12} more" if len(lowered) > 12 else ""
    rest = "" if always_short else ", and all else is at its best"
    return system.describe(vector, lowered[:12]) + more + rest if len(lowered) else "every component is at its best"


def _cuts(system: System, cuts: pd.DataFrame, summary: Summary) -> list[tuple[str, list[str]]]:
    sections = []
    for level, rows in list(cuts.groupby("level"))[:_MOST_CARDS]:
        lines = [_cut(system, vector[1:], summary["probabilities"]) for vector in rows.head(_MOST_CUTS).to_numpy(int)]
        count = summary["cut_vector_counts"][level - 1]
        part = f": {len(lines)} of {wording.big(count)}" if count > len(lines) else ""
        sections.append((f"Below \u201c{system.levels[level]}\u201d{part}", lines))
    return sections


def _cut(system: System, vector: np.ndarray, p: list[list[float]] | None) -> str:
    chance = f" ({percent(prod(sum(row[: state + 1]) for row, state in zip(p, vector)))})" if p else ""
    return _situation(system, vector, always_short=True) + chance


def _curves(system: System, tables: dict[str, Any]) -> list[Picture]:
    names = {
        "availability_over_time": system.levels,
        "birnbaum_over_time": {c.name: c.title for c in system.components},
    }
    if tables["availability_over_time"] is None:
        return []
    from fdtpipe.report.curves import plot_over_time  # Matplotlib is slow to load, and most runs need none.

    return [plot_over_time(tables[table], names[table]) for table in names if tables[table] is not None]


def _contradictions(pairs: pd.DataFrame) -> Sheet:
    rows = [[f"{a}, row {i}", f"{b}, row {k}"] for a, i, b, k in pairs.head(30).itertuples(index=False)]
    rows += [["and more, in contradictions.csv", ""]] if len(pairs) > len(rows) else []
    return Sheet(["This row's states are no better", "than this row's, yet its outcome is"], rows, 2)
