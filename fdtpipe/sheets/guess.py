"""Guesses a table's columns and states when there is no config yet."""

import re
from dataclasses import dataclass, field, replace
from itertools import combinations, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.errors import located
from fdtpipe.sheets import interview_columns
from fdtpipe.sheets.chance_guess import guess_chances, holds_chances
from fdtpipe.sheets.column_guess import (
    Guess,
    guess_column,
    holds_memberships,
    is_bookkeeping,
    ordered,
    read_memberships,
    says_one_in,
)
from fdtpipe.sheets.layout_guess import Layout, guess_layout
from fdtpipe.sheets.role_guess import guess_opinions, guess_outcome, guess_roles, names_outcome
from fdtpipe.sheets.stamps import read_stamp
from fdtpipe.sheets.table import Reading
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import is_typo
from fdtpipe.sheets.vocabulary import plain


@dataclass
class Guessed:
    columns: list[Guess] = field(default_factory=list)
    outcome: Guess | None = None  # By its name, or by how it goes with the others.
    ignored: list[str] = field(default_factory=list)
    sheet: str | None = None  # Where there was a choice.
    roles: dict[str, str] = field(default_factory=dict)  # The titles of the expert, the weight and the confidence.
    opinions: list[str] = field(default_factory=list)  # Outcome columns, one for each expert.
    alike: list[tuple[str, str]] = field(default_factory=list)  # Titles that are nearly the same.


class _MembershipColumn(NamedTuple):
    position: int
    name: str
    state: str


def guess_columns(path: Path, reading: Reading) -> Guessed:
    with located(path):
        return _columns(guess_layout(path, reading))


def _columns(layout: Layout) -> Guessed:
    titles = layout.titles
    body = layout.body
    guessed = Guessed(sheet=layout.sheet)
    by_position = _membership_groups(titles, body)
    titled = [k for k, title in enumerate(titles) if title and folded(title) not in interview_columns.NOTES]
    ungrouped = [k for k in titled if k not in by_position]
    in_survey = any(plain(title) in ("timestamp", "start date", "start time") for title in titles)
    guessed.roles = guess_roles({titles[k]: body[k] for k in ungrouped}, in_survey)
    stamped = _stamped_columns(titles, body)
    free = [k for k in ungrouped if titles[k] not in guessed.roles.values()]
    of_chances = _chance_columns([k for k in free if not is_bookkeeping(titles[k], body[k], in_survey)], layout)
    for k in free:
        if k in of_chances:
            continue
        if folded(titles[k]) in stamped:
            guess: Guess | None = stamped[folded(titles[k])]
        elif is_bookkeeping(titles[k], body[k], in_survey):
            guess = None
        else:
            guess = guess_column(titles[k], body[k], layout.labels[k])
        if guess is None:
            guessed.ignored.append(titles[k])
        else:
            by_position[k] = guess

    positions = sorted(by_position)
    of_states = [k for k in positions if titles[k] == by_position[k].name and not by_position[k].measured]
    opinions = of_chances if len(of_chances) > 1 else guess_opinions(titles, body, of_states)
    guessed.opinions = [titles[k] for k in opinions]
    guessed.columns = list(dict.fromkeys(by_position[k] for k in positions if k not in opinions))
    if of_chances:
        guessed.outcome = _chance_outcome(of_chances, layout, stamped)
    elif opinions:
        all_opinions = pd.concat([body[k] for k in opinions], ignore_index=True)
        guessed.outcome = guess_column("outcome", all_opinions)
    if guessed.outcome:
        guessed.columns.append(guessed.outcome)
    else:
        candidates = [column for column in guessed.columns if column.chance] or guessed.columns
        guessed.outcome = guess_outcome(candidates, {by_position[k]: body[k] for k in of_states})
    names = [column.name for column in guessed.columns[:200]]
    guessed.alike = [(first, second) for first, second in combinations(names, 2) if _are_alike(first, second)]
    return guessed


def _chance_columns(candidates: list[int], layout: Layout) -> list[int]:
    """The outcome's columns, if they give chances. Elsewhere, "slope 1 in 10" is a state."""
    titled = [k for k in candidates if names_outcome(layout.titles[k])]
    last_first = reversed(titled or candidates)
    return sorted(takewhile(lambda k: holds_chances(layout.body[k]), last_first))


def _chance_outcome(positions: list[int], layout: Layout, stamped: dict[str, Guess]) -> Guess | None:
    cells = pd.concat([layout.body[k] for k in positions], ignore_index=True)
    if len(positions) > 1:
        return guess_chances("outcome", cells)
    title = layout.titles[positions[0]]
    if folded(title) in stamped:
        return replace(stamped[folded(title)], chance=True)
    return guess_chances(title, cells, layout.labels[positions[0]])


def _stamped_columns(titles: list[str], body: pd.DataFrame) -> dict[str, Guess]:
    """By folded name, the columns whose states need no guess, as a stamp lists them. The latest stamp counts."""
    columns = {}
    for k, title in enumerate(titles):
        if folded(title) == interview_columns.STAMP:
            for stamp in filter(None, map(read_stamp, body[k].drop_duplicates(keep="last"))):
                for part in (*stamp.inputs, stamp.outcome):
                    columns[folded(part.name)] = Guess(part.name, part.states, "words")
    return columns


def _are_alike(first: str, second: str) -> bool:
    """Whether the second title is a typo of the first, or what a program calls a copy of it."""
    return is_typo(first, second) or bool(re.fullmatch(rf"{re.escape(first)}(\.1| ?\(?(2|copy)\))", second))


def _membership_groups(titles: list[str], body: pd.DataFrame) -> dict[int, Guess]:
    """By position, the columns whose titles share a name, and whose values mostly sum to about 1."""
    groups: dict[str, list[_MembershipColumn]] = {}
    for position, title in enumerate(titles):
        parts = re.fullmatch(r"(.+?)\s*[:=]\s*(.+)", title) or re.fullmatch(r"(.+)[._](.+)", title)
        if parts and holds_memberships(body[position]):
            name, state = parts.groups()
            groups.setdefault(folded(name), []).append(_MembershipColumn(position, name, state))
    by_position: dict[int, Guess] = {}
    for group in groups.values():
        if len(group) < 2:
            continue
        values = np.array([read_memberships(body[column.position]) for column in group])
        sums_to_one = np.abs(np.nansum(values, axis=0) - 1) < 0.25
        unknown = np.isnan(values).all(axis=0)
        # Binary components named pump_a and pump_b must not pass for one component with two states.
        if ":" in titles[group[0].position] or (sums_to_one | unknown).mean() > 0.8:
            guess = ordered(group[0].name, [column.state for column in group], in_columns=True)
            guess = replace(guess, chance=any(says_one_in(body[column.position]).any() for column in group))
            by_position |= {column.position: guess for column in group}
    return by_position
