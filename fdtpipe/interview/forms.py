"""Reads what the page sends. None of it is trusted."""

import re
from collections.abc import Mapping
from fractions import Fraction

from fdtpipe.errors import InputError, quoted
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.interview.answers import Percents, whole_belief
from fdtpipe.sheets.chance_cells import ChanceReader, chances_text, completed
from fdtpipe.sheets.frequencies import read_chance
from fdtpipe.system import Component
from fdtpipe.trust.records import Situation

LONGEST_REMARK = 2_000
Form = Mapping[str, str]


def situation_in(form: Form, hierarchy: Hierarchy) -> Situation:
    part = _whole(form.get("part", ""), "the table", hierarchy.tables)
    texts = form.get("vector", "").split(",")
    inputs = hierarchy.inputs[part]
    if len(texts) != len(inputs):
        raise InputError(f"the situation must have {len(inputs)} states.")
    states = tuple(_whole(text, "a state", range(hierarchy.sizes[k])) for k, text in zip(inputs, texts))
    return part, states


def percents_in(form: Form, part: Component) -> Percents:
    return _chances_in(form, part) if part.chance else _belief_in(form, len(part.states))


def _chances_in(form: Form, part: Component) -> Percents:
    """From how often each state occurs, but for the usual one, which takes the rest."""
    usual = _whole(form.get("usual", ""), "the usual state", range(len(part.states)))
    given = {k: _chance(form.get(f"often{k}", ""), state) for k, state in enumerate(part.states) if k != usual}
    if sum(given.values()) > 1:
        raise InputError(f"the chances add up to {float(100 * sum(given.values())):g}%, which is more than always.")
    chances = completed(part.states, given, usual)
    cell = chances_text(part.states, chances)
    try:
        reads_back = cell in part.states or ChanceReader(part).read(cell) == chances
    except InputError:
        reads_back = False
    if not reads_back:
        raise InputError(f"{quoted(cell)} could not be read back. Give rounder chances, or the states plainer names.")
    return tuple(100 * chance for chance in chances)


def _chance(text: str, state: str) -> Fraction:
    if not text.strip():
        raise InputError(f"say how often it is {quoted(state)}, even if that is never.")
    try:
        return read_chance(text)
    except InputError as error:
        raise InputError(f"{quoted(text)} {error}") from None


def _belief_in(form: Form, n_levels: int) -> Percents:
    """Each level's percentage, from one chosen level or from a belief that is split."""
    if "level" in form:
        level = _whole(form["level"], "the level", range(n_levels))
        return whole_belief(level, n_levels)
    texts = [form.get(f"percent{level}") or "0" for level in range(n_levels)]
    percents = tuple(_whole(text, "a percentage", range(101)) for text in texts)
    if sum(percents) != 100:
        raise InputError(f"the percentages add up to {sum(percents)}. They must add up to 100.")
    return percents


def remark_in(form: Form) -> str:
    remark = form.get("remark", "")
    if len(remark) > LONGEST_REMARK:
        raise InputError(f"a remark may have {LONGEST_REMARK:,} characters, and this has {len(remark):,}.")
    return remark


def rows_before_in(form: Form) -> int | None:
    """How many rows the expert had on the situation when the page asked it."""
    if "rows_before" not in form:
        return None
    return _whole(form["rows_before"], "the number of earlier rows", range(10**9))


def row_in(form: Form) -> tuple[str, int]:
    """The version of the answers that the page shows, and a row of it."""
    row = _whole(form.get("row", ""), "the row", range(1, 10**9))
    return version_in(form), row


def version_in(form: Form) -> str:
    return form.get("version", "")


def _whole(text: str, what: str, allowed: range) -> int:
    if not re.fullmatch("[0-9]{1,9}", text) or int(text) not in allowed:
        raise InputError(f"{what} must be a whole number from {allowed[0]} to {allowed[-1]}, not {quoted(text)}.")
    return int(text)
