"""Reads what the page sends. None of it is trusted."""

import re
from collections.abc import Mapping

from fdtpipe.errors import InputError, quoted
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.interview.answers import whole_belief
from fdtpipe.trust.records import Situation

LONGEST_REMARK = 2_000
Form = Mapping[str, str]


def situation_in(form: Form, hierarchy: Hierarchy) -> Situation:
    part = _whole(form.get("part", ""), "the table", hierarchy.tables)
    states = form.get("vector", "").split(",")
    if len(states) != len(inputs := hierarchy.inputs[part]):
        raise InputError(f"the situation must have {len(inputs)} states.")
    return part, tuple(_whole(state, "a state", range(hierarchy.sizes[k])) for k, state in zip(inputs, states))


def percents_in(form: Form, n_levels: int) -> tuple[int, ...]:
    """From one level, or from a belief that is split."""
    if "level" in form:
        return whole_belief(_whole(form["level"], "the level", range(n_levels)), n_levels)
    percents = tuple(_whole(form.get(f"percent{k}") or "0", "a percentage", range(101)) for k in range(n_levels))
    if sum(percents) != 100:
        raise InputError(f"the percentages add up to {sum(percents)}. They must add up to 100.")
    return percents


def remark_in(form: Form) -> str:
    if len(remark := form.get("remark", "")) > LONGEST_REMARK:
        raise InputError(f"a remark may have {LONGEST_REMARK:,} characters, and this has {len(remark):,}.")
    return remark


def row_in(form: Form) -> tuple[str, int]:
    """The version of the answers that the page shows, and a row of it."""
    return version_in(form), _whole(form.get("row", ""), "the row", range(1, 10**9))


def version_in(form: Form) -> str:
    return form.get("version", "")


def _whole(text: str, what: str, allowed: range) -> int:
    if not re.fullmatch("[0-9]{1,9}", text) or int(text) not in allowed:
        raise InputError(f"{what} must be a whole number from {allowed[0]} to {allowed[-1]}, not {quoted(text)}.")
    return int(text)
