"""The report: one page that needs no network and no other file. Only its what-if and its buttons need scripts."""

import json
import re
from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader

from fdtpipe.analysis.minimal_vectors import MinimalVectors
from fdtpipe.analysis.over_time import OverTime
from fdtpipe.errors import counted, listed
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.subsystems import subsystems
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.models.tree.tree import Tree
from fdtpipe.quoting import printable
from fdtpipe.report import (
    assumptions,
    chance_words,
    doubt_words,
    hierarchy_words,
    plan_words,
    ranking_words,
    trust_words,
    utility_words,
    verdict_words,
    wording,
)
from fdtpipe.report.brief_warnings import in_brief
from fdtpipe.report.day import day_in_words
from fdtpipe.report.drawings import draw_ranking, draw_tree
from fdtpipe.report.hierarchy_drawing import draw_hierarchy
from fdtpipe.report.importance_sheets import families
from fdtpipe.report.inline import inline_script
from fdtpipe.report.picture import Picture, level_colour
from fdtpipe.report.plan_drawing import draw_plans
from fdtpipe.report.results import Provenance, Results
from fdtpipe.report.situation_words import below_best, situation
from fdtpipe.report.what_if.function import WhatIf
from fdtpipe.report.wording import Sheet, percent
from fdtpipe.system import System
from fdtpipe.trust.records import DoubtfulRow

_PAGES = Environment(loader=PackageLoader("fdtpipe.report"), autoescape=True, trim_blocks=True)
_PAGES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
_WHAT_IF_SCRIPTS = [
    f"what_if/{name}.js"
    for name in (
        "engine",
        "network",
        "evidence",
        "diagnosis",
        "diagnosis_diagram",
        "diagnosis_network",
        "action",
        "words",
        "situation",
        "diagnosis_panel",
        "panel",
    )
]
_LEAVES = 30  # In the first drawing of a tree.
_ALL_LEAVES = 1000  # In the drawing that the reader may unfold.
_LEADERS = 6  # In the picture on the first page.
_MOST_BARS = 15
_MOST_CARDS = 8
_MOST_CUTS = 8
_MOST_ROWS = 500
_MOST_CONTRADICTIONS = 30


def render(template: str, provenance: Provenance, **content: Any) -> str:
    config = json.dumps(provenance.config, indent=1, ensure_ascii=False)
    content |= {"day": day_in_words(), "png_script": inline_script(_PAGES, "save_png.js")}
    page = _PAGES.get_template(template).render(title=provenance.name, provenance=provenance, config=config, **content)
    return printable(page)


def run_page(results: Results, what_if: WhatIf, model: FittedSystem | None) -> str:
    """The page of a run. `model` is None for a known system."""
    system = results.system
    ranking = results.ranking
    availability = results.availability
    trust = results.trust
    source = f"learned from {counted(trust.bounds.rows, 'row')}" if trust.bounds else "with a known structure"
    contradictions = trust.bounds.contradictions if trust.bounds else None
    return render(
        "run.html",
        results.provenance,
        subtitle=f"Reliability of a system of {counted(len(results.own_system.sizes), 'component')}, {source}.",
        moment=wording.moment(results.over_time),
        cards=_cards(results, availability.table) if availability else [],
        grade=results.verdict.grade,
        verdict=verdict_words.verdict(results),
        advice=verdict_words.advice(results),
        certain=trust.bounds and trust.bounds.certain,
        about_bounds=trust_words.bounds(results),
        about_intervals=trust_words.intervals(trust),
        doubts=doubt_words.doubts_sheet(results),
        cases=chance_words.cases_sheet(results),
        chances=chance_words.chance_sheets(results),
        experts=trust_words.experts_sheet(trust),
        to_check=trust_words.answers_to_check(results),
        second_look=_second_look(results, trust.agreement.second_look if trust.agreement else []),
        warnings=results.warnings,
        brief_warnings=in_brief(results.warnings),
        what_counts=utility_words.what_counts(results),
        **_decision(results),
        assumed_orders=assumptions.orders_sheet(results),
        assumed_sources=[
            *assumptions.dependences(results),
            *assumptions.sources(results),
            *chance_words.meaning_of_splits(results),
        ],
        key_figures=wording.key_figures(results),
        **_model(results, model),
        **_rankings(results),
        intervals=trust.intervals,
        families=families(system, results.importance.measures, ranking),
        what_if=what_if,
        script=what_if.data and inline_script(_PAGES, *_WHAT_IF_SCRIPTS),
        cuts=_cuts(system, results.cuts, availability.of_states if availability else None),
        availability=wording.availability_sheet(results),
        curves=_curves(system, results.over_time),
        questions=_questions(results),
        by_chance=bool(results.hierarchy.by_chance),
        problems=results.data_problems,
        contradictions=contradictions is not None and _contradictions(contradictions),
    )


def _cards(results: Results, availability: pd.DataFrame) -> list[dict[str, str]]:
    """A card for each level, the best first. Of many levels, only the most probable have one."""
    system = results.system
    spread = results.trust.intervals.of("probability")
    cards = []
    for level in sorted(availability["probability"].nlargest(_MOST_CARDS).index, reverse=True):
        card = {"name": system.levels[level], "chance": percent(availability["probability"][level])}
        if "standard_error" in availability:
            value, error = availability.loc[level, ["probability", "standard_error"]]
            shown = wording.chance(value, error, results.sampled_cases)
            # The standard error, or the remark in brackets, goes in smaller print.
            card["chance"], card["estimate"] = re.split(r" (?=[\u00b1(])|$", shown, maxsplit=1)
        if spread is not None:
            card["interval"] = wording.interval(spread["low"].iloc[level], spread["high"].iloc[level])
        cards.append(card | {"colour": level_colour(level, len(system.levels))})
    return cards


def _decision(results: Results) -> dict[str, Any]:
    """What the page shows of the actions, by the template's names."""
    decision = results.decision
    if decision is None:
        return {}
    return {
        "plan_picture": draw_plans(results, decision),
        "plans": plan_words.plans_sheet(results),
        "about_plans": plan_words.about_plans(results, decision),
        "actions": plan_words.actions_sheet(results),
        "scenarios": plan_words.scenario_sheets(results),
    }


def _rankings(results: Results) -> dict[str, Any]:
    """What the page shows of the ranking, and of any other for the worst level, by the template's names."""
    own = ranking_words.own_ranking(results)
    worst = ranking_words.worst_ranking(results)
    content = {
        "about_bars": own.caption,
        "leaders": draw_ranking(own.table, _LEADERS, own.bar_text, "The leading components"),
        "all_are_leaders": len(own.table) <= _LEADERS,
        "bars": draw_ranking(own.table, _MOST_BARS, own.bar_text),
        "about_score": ranking_words.about_score(results),
        "ranking": ranking_words.ranking_sheet(own, results.importance.measures, _MOST_ROWS),
    }
    if worst is None:
        return content
    return content | {
        "why_two_rankings": ranking_words.why_two_rankings(results),
        "other_leaders": ranking_words.other_leaders(results),
        "about_worst_bars": worst.caption,
        "worst_bars": draw_ranking(worst.table, _MOST_BARS, worst.bar_text, "The components, for the worst outcome"),
        "worst_ranking": ranking_words.ranking_sheet(worst, None, _MOST_ROWS),
    }


def _model(results: Results, fitted: FittedSystem | None) -> dict[str, Any]:
    """What the page shows of the model, by the template's names."""
    if results.subsystems:
        return _hierarchy(results, fitted.trees if fitted else {})
    model = fitted.models.get(fitted.hierarchy.top) if fitted else None
    if isinstance(model, Tree):
        return _tree(results.own_system, model)
    if isinstance(model, CoherentModel):
        return _coherent_model(results.own_system, model)
    return {}


def _tree(system: System, tree: Tree) -> dict[str, Any]:
    whole = draw_tree(tree, system, _ALL_LEAVES) if tree.n_leaves > _LEAVES else None
    title = f"All {tree.n_leaves} rules" if tree.n_leaves <= _ALL_LEAVES else "More rules (rules.txt has them all)"
    return {"tree": draw_tree(tree, system, _LEAVES), "whole_tree": whole, "whole_tree_title": title}


def _coherent_model(system: System, model: CoherentModel) -> dict[str, Any]:
    sheets = [(subsystem.summary, _grid_sheet(subsystem.grid())) for subsystem in subsystems(model.blocks, system)]
    sentences = []
    if model.shares:
        members = sorted(model.shares, key=model.shares.__getitem__, reverse=True)
        shares = listed(f"{name} {model.shares[name]:.0%}" for name in members)
        sentences.append(f"The model blends: {shares}.")
    if sheets:
        sentences.append(f"These subsystems alone give {model.blocks_fit:.0%} of the rows their outcome.")
        sentences.append("A block's state 0 is its worst.")
    else:
        sentences.append("The rows show no clear subsystems.")
    return {"blend": " ".join(sentences), "subsystems": sheets}


def _grid_sheet(grid: pd.DataFrame) -> Sheet:
    header = [f"{grid.columns.name} is {state}" if grid.columns.name else str(state) for state in grid.columns]
    rows = [[f"{grid.index.name} is {state}", *row] for state, row in zip(grid.index, grid.to_numpy().tolist())]
    return Sheet(["", *header], rows)


def _hierarchy(results: Results, trees: Mapping[int, Tree]) -> dict[str, Any]:
    hierarchy = results.hierarchy
    tables = results.trust.tables or []
    cells = results.trust.cells
    plain = [table for table in tables if table.part not in hierarchy.by_chance]
    sheets = [] if cells is None else hierarchy_words.cell_sheets(hierarchy, plain, cells)
    drawn = {part: draw_tree(tree, hierarchy.local(part), _LEAVES) for part, tree in trees.items()}
    return {
        "hierarchy": draw_hierarchy(hierarchy, tables),
        "subsystem_figures": hierarchy_words.subsystems_sheet(results),
        "learned_tables": hierarchy_words.tables_sheet(results),
        "cells": [(heading, sheet, drawn.get(part)) for part, heading, sheet in sheets],
        "has_trees": bool(trees),
    }


def _questions(results: Results) -> list[str] | None:
    questions = results.trust.questions
    if questions is None:
        return None
    if results.subsystems or results.hierarchy.by_chance:
        return [hierarchy_words.question(results.hierarchy, asked) for asked in questions]
    system = results.own_system
    return [trust_words.as_question(situation(system, np.array(asked.vector)), asked) for asked in questions]


def _second_look(results: Results, rows: list[DoubtfulRow]) -> list[str]:
    hierarchy = results.hierarchy
    lines = []
    for row in rows:
        table = hierarchy.local(row.part)
        expert = f" ({row.expert})" if row.expert else ""
        subject = "" if hierarchy.is_one_table else f" of {hierarchy.parts[row.part].title}"
        when = f" when {situation(table, np.array(row.vector))}" if row.vector else ""
        lines.append(
            f"{row.file}, row {row.row}{expert} says “{table.levels[row.level]}”{subject}{when}. "
            f"The consensus is “{table.levels[row.consensus]}”, {min(row.confidence, 0.99):.0%} sure."
        )
    return lines


def _cuts(system: System, cuts: MinimalVectors, p: list[list[float]] | None) -> list[tuple[str, list[str]]]:
    """A heading for each level, and a line for each of its likeliest cut vectors."""
    if cuts.table is None or cuts.counts is None:
        return []
    sections = []
    for level, rows in list(cuts.table.groupby("level"))[:_MOST_CARDS]:
        vectors = rows.head(_MOST_CUTS).to_numpy(int)[:, 1:]  # The first column is the level.
        lines = [_cut(system, vector, p) for vector in vectors]
        count = cuts.counts[level - 1]
        part = f": {len(lines)} of {wording.big(count)}" if count > len(lines) else ""
        sections.append((f"To {wording.or_worse(system.levels, level - 1)}{part}", lines))
    return sections


def _cut(system: System, vector: np.ndarray, p: list[list[float]] | None) -> str:
    words = below_best(system, vector)
    if not p:
        return words
    chance = prod(sum(of_states[: state + 1]) for of_states, state in zip(p, vector))
    return f"{words} ({percent(chance)})"


def _curves(system: System, over_time: OverTime | None) -> list[Picture]:
    if over_time is None or over_time.availability is None:
        return []
    from fdtpipe.report.curves import plot_over_time  # Matplotlib is slow to load, and most runs need none.

    curves: list[Picture] = [plot_over_time(over_time.availability, system.levels)]
    if over_time.birnbaum is not None:
        curves.append(plot_over_time(over_time.birnbaum, {c.name: c.title for c in system.components}))
    return curves


def _contradictions(pairs: pd.DataFrame) -> Sheet:
    rows = []
    for file, row, other_file, other_row in pairs.head(_MOST_CONTRADICTIONS).itertuples(index=False):
        rows.append([f"{file}, row {row}", f"{other_file}, row {other_row}"])
    if len(pairs) > len(rows):
        rows.append(["and more, in contradictions.csv", ""])
    return Sheet(["This row's states are no better", "than this row's, yet its outcome is"], rows, 2)
