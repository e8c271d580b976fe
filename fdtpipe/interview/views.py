"""The page, and the pieces of it that are sent as the interview goes on."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader

from fdtpipe.errors import counted
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.interview import forms
from fdtpipe.interview.answers import answer_text
from fdtpipe.interview.conversation import Figures, Interview, Step
from fdtpipe.interview.narrowing import narrowing
from fdtpipe.interview.scale import SCALE
from fdtpipe.notices import in_order
from fdtpipe.pipeline.inquiries import TREE_ADVICE
from fdtpipe.pipeline.phrasing import Phrasing
from fdtpipe.quoting import printable
from fdtpipe.report.inline import inline_script
from fdtpipe.report.picture import level_colour
from fdtpipe.report.stopping_words import CAVEATS, what_is_left
from fdtpipe.report.wording import interval, number, percent
from fdtpipe.sheets.chance_cells import usual_state
from fdtpipe.sheets.frequencies import chance_text
from fdtpipe.trust.records import Situation
from fdtpipe.trust.stopping import StoppingAdvice

_MOST_LEADERS = 5
_MOST_LEVELS = 10
_DIGITS = "1234567890"
_LETTERS = "acdeghij"  # The other letters are commands.


class Fact(NamedTuple):
    """One input of a situation."""

    title: str
    state: str
    description: str  # Of that state.
    lowered: bool  # It is below its best state.
    other: str | None  # Its state in the situation that this is compared with, if that differs.


def page(interview: Interview) -> str:
    project = interview.project
    advice = TREE_ADVICE if project.config.model.kind == "fdt" else ""
    script = inline_script(_templates(), "page.js", "how_often.js")
    return _render("page.html", name=project.name, expert=interview.expert, advice=advice, script=script)


def step(interview: Interview, now: Step) -> str:
    hierarchy = interview.project.hierarchy
    asked = (now.question.part, tuple(now.question.vector)) if now.question else None
    return _render(
        "step.html",
        step=now,
        asked=asked,
        skipped=[said for said in now.own if said.answer.percents is None],
        warnings=in_order(now.warnings),
        file=interview.file.path.name,
        hierarchy=hierarchy,
        phrasing=interview.phrasing,
        facts=lambda situation, other=None: facts(interview.phrasing, situation, other),
    )


def facts(phrasing: Phrasing, situation: Situation, other: Situation | None) -> list[Fact]:
    """Each input of the situation, and where its state differs from that in the `other`."""
    hierarchy = phrasing.hierarchy
    compared = _states_by_input(hierarchy, other) if other else {}
    found = []
    for k, state in _states_by_input(hierarchy, situation).items():
        part = hierarchy.parts[k]
        lowered = part.ordered and state < len(part.states) - 1
        other_state = compared.get(k, state)
        differing = part.states[other_state] if other_state != state else None
        found.append(Fact(part.title, part.states[state], phrasing.descriptions[k][state], lowered, differing))
    return found


def _states_by_input(hierarchy: Hierarchy, situation: Situation) -> dict[int, int]:
    part, vector = situation
    return dict(zip(hierarchy.inputs[part], vector))


def keys_for(levels: Sequence[str]) -> list[str]:
    """The key that answers each level. Past the keys, a level has none.

    A digit's key never gives another level than the one of that name.
    """
    is_digit = [len(name) == 1 and name in _DIGITS for name in levels]
    if all(is_digit):
        return list(levels)
    keys = _LETTERS if any(is_digit) else _DIGITS
    return [keys[level] if level < len(keys) else "" for level in range(len(levels))]


def figures(interview: Interview, now: Figures) -> str:
    levels = interview.project.system.levels
    stopping = now.stopping
    if stopping is None:
        return _render("figures.html", stopping=None, n_rows=now.n_rows)
    return _render(
        "figures.html",
        stopping=stopping,
        n_rows=now.n_rows,
        quantity="chance" if interview.has_probabilities else "share of situations",
        chances=_chances(stopping, levels),
        best=levels[-1],
        narrowing=narrowing(interview.history),
        leaders=stopping.ranking.head(_MOST_LEADERS).itertuples(),
        caveats=CAVEATS,
        left=what_is_left(stopping, levels, interview.has_probabilities),
    )


def _chances(stopping: StoppingAdvice, levels: Sequence[str]) -> list[tuple[Any, ...]]:
    """Each level's name, colour and figures, the best first. Of many levels, the most probable."""
    _, estimates, _ = stopping.chances.T
    likeliest = np.argsort(-estimates, kind="stable")[:_MOST_LEVELS]
    shown = sorted(likeliest, reverse=True)
    return [(levels[level], level_colour(level, len(levels)), *stopping.chances[level]) for level in shown]


def _percent_text(share: int | Fraction) -> str:
    return chance_text(Fraction(share, 100))


def report_link(path: Path, token: str) -> str:
    return _render("report_link.html", path=path, token=token)


@cache
def _templates() -> Environment:
    templates = Environment(loader=PackageLoader("fdtpipe.interview"), autoescape=True, trim_blocks=True)
    templates.globals.update(counted=counted, percent=percent, number=number, answer_text=answer_text)
    templates.globals.update(interval=interval, scale=SCALE, usual_state=usual_state, percent_text=_percent_text)
    templates.globals.update(keys_for=keys_for, longest_remark=forms.LONGEST_REMARK)
    return templates


def _render(template: str, **content: Any) -> str:
    return printable(_templates().get_template(template).render(content))
