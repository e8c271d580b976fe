"""Guesses what one column is, and its states, from its title and its cells."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.sheets import numbers, vocabulary
from fdtpipe.sheets.cells import ANY, HEDGES, mentions
from fdtpipe.sheets.frequencies import is_chance
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.ticks import CROSSES, TICKS, UNTICKED
from fdtpipe.sheets.typos import is_typo
from fdtpipe.system import TEXT

_MOST_WHOLE_STATES = 10  # A column with more distinct numbers is a measurement.
_FIRST_HEDGE = 0.7  # The membership that a first config gives to every hedge.
_BOOKKEEPING = re.compile(
    r"(expert|no|nr|id|#|№|row|index|case|scenario|situation|unnamed: ?\d+|index level \d+|(comment|note|remark|reason|"
    r"explanation|justification|feedback)s?\b.*|.* (comments?|notes?|remarks?|id)|date|timestamp|submitted( at)?|"
    r"(start|end|completion|last modified|recorded|submission) (time|date)|(total )?points\b.*|quiz feedback|"
    r"(case|row|scenario|serial) (no|nr|number|#)|ip ?address|duration \(in seconds\)|recipient .*|external reference|"
    r"location l(at|ong)itude|distribution channel|user language|e-?mail( address)?|user ?name|(full |your )?name)\.?"
)
_CIRCUMSTANCE = re.compile(
    r"(.* )?(site|shift|ward|location|region|country|city|department|hospital|line|type|kind|category|sex|gender|"
    r"colou?r|make|brand|vendor|supplier|manufacturer|season|weekday|day)"
)
_OF_SURVEYS = {"status", "progress", "finished", "score", "total score", "language"}  # Elsewhere, they may be states.
_STAMP = r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}(?:[ T].*)?|[0-9]{1,2}:[0-9]{2}.*|https?://.*"
EMAIL = r"[^@ ]+@[^@ ]+\.[^@ ]+"


@dataclass(frozen=True)
class Guess:
    """A column, or a group of membership columns, with its states from worst to best."""

    name: str
    states: tuple[str, ...]
    basis: Literal["words", "name", "rows", ""] = ""  # What tells which end is the worst. Without any, it is in doubt.
    loose: bool = False  # The words do not even tell which states are neighbours.
    measured: bool = False
    unordered: bool = False  # A circumstance, such as the site.
    turned: str = ""  # Why, if the rows reversed it.
    label: str = ""
    chance: bool = False  # An outcome whose cells give chances.
    words: dict[str, float | str] = field(default_factory=dict, compare=False)  # Its hedges, and its typos.


def ordered(name: str, states: list[str], label: str = "", in_columns: bool = False) -> Guess:
    """A column with its states in the order that the words suggest.

    States that are `in_columns` of memberships stand in some order already, if perhaps backwards.
    """
    order = vocabulary.order_of(states)
    if order.by == "unknown":
        return Guess(name, order.states, loose=not in_columns, label=label)
    if order.by == "worth":
        return Guess(name, order.states, "words", label=label)
    leaning = vocabulary.leaning(label or name)
    if leaning < 0:
        return Guess(name, order.states[::-1], "name", label=label)
    if leaning > 0 or vocabulary.usually_rises(states) or folded(name) == "phi":
        return Guess(name, order.states, "name", label=label)
    return Guess(name, order.states, label=label)


def is_bookkeeping(title: str, text: pd.Series, in_survey: bool) -> bool:
    """Whether a column only keeps the books: by its title, or by cells that are times, addresses or row numbers."""
    words = vocabulary.plain(title)
    if _BOOKKEEPING.fullmatch(words) or (in_survey and words in _OF_SURVEYS):
        return True
    known = text[~numbers.is_unknown(text)]
    if known.empty:
        return True
    counts_rows = len(known) > 4 and (np.diff(numbers.read_numbers(known)) == 1).all()
    return bool(counts_rows or known.str.fullmatch(f"(?:{_STAMP}|{EMAIL})").mean() > 0.8)


def read_memberships(text: pd.Series) -> np.ndarray:
    """The numbers in a column, with 1 for a tick or a cross, and 0 for an unticked box."""
    lower = text.str.lower()
    text = text.mask(lower.isin(TICKS + CROSSES), "1")
    text = text.mask(lower.isin(UNTICKED), "0")
    text = text.mask(says_one_in(text), "0")  # It is mostly small, and only rough sums are taken here.
    return numbers.read_numbers(text)


def says_one_in(text: pd.Series) -> np.ndarray:
    """Which cells are chances such as "1 in 50"."""
    with_in = text[text.str.contains(" in ", regex=False)].unique()
    return text.isin(list(filter(is_chance, with_in))).to_numpy()


def holds_memberships(text: pd.Series) -> bool:
    values = read_memberships(text[~numbers.is_unknown(text)])
    return bool(((values >= 0) & (values <= 1)).all())


def guess_column(title: str, text: pd.Series, label: str = "") -> Guess | None:
    """The column's states and their order. None for free text, or a column with one value."""
    unknown = numbers.is_unknown(text)
    known = text[~unknown & ~text.str.lower().isin(ANY).to_numpy()]
    if known.empty:
        return None
    values = numbers.read_numbers(known)
    if not np.isnan(values).any():
        return _of_numbers(title, np.unique(values), label)
    if known.nunique() > _MOST_WHOLE_STATES:
        amounts = numbers.read_numbers(numbers.without_unit(known))
        if not np.isnan(amounts).any():
            return _measured(title, label)
    counts = text[~text.isin(["", "?"])].value_counts(sort=False)
    states, words = _states(counts[: 100 * limits.STATES])
    most_states = max(_MOST_WHOLE_STATES, min(len(text) // 2, limits.STATES))  # More are free text.
    if not 2 <= len(states) <= most_states or unknown.mean() > 2 / 3:
        return None
    guess = ordered(title, states, label)
    unordered = guess.loose and bool(_CIRCUMSTANCE.fullmatch(vocabulary.plain(title)))
    return replace(guess, words=words, unordered=unordered)


def _of_numbers(title: str, distinct: np.ndarray, label: str) -> Guess | None:
    """A few whole numbers are states, and any others are a measurement."""
    if len(distinct) > _MOST_WHOLE_STATES or (distinct != np.round(distinct)).any():
        return _measured(title, label)
    if distinct[0] == 0 and distinct[-1] < _MOST_WHOLE_STATES:  # Then a gap is a state that no row shows.
        distinct = np.arange(max(distinct[-1], 1) + 1)
    states = [f"{value:.0f}" for value in distinct]
    return ordered(title, states, label) if len(states) > 1 else None


def _measured(title: str, label: str) -> Guess:
    guess = ordered(title, ["low", "medium", "high"], label)
    return Guess(title, guess.states, guess.basis, measured=True, label=label)


def _states(counts: pd.Series) -> tuple[list[str], dict[str, float | str]]:
    """The states that these distinct cells speak of, as first spelt; and the hedges and the typos among them."""
    written = set(map(folded, counts.index))
    spelling = dict[str, str]()
    times = Counter[str]()
    words = dict[str, float | str]()
    for text, count in counts.items():
        named = [] if folded(text) in ANY else mentions(text)
        if not all(folded(state) in written or vocabulary.is_known(state) for state in named):
            named = [text]
        if named != [text]:
            words |= {hedge: _FIRST_HEDGE for hedge in HEDGES if folded(text).startswith(f"{hedge} ")}
        for state in named:
            spelling.setdefault(folded(state), state)
            times[folded(state)] += count
    if len(spelling) > limits.STATES:
        return list(spelling.values()), {}
    for word in list(spelling):
        if right := _right_word(word, spelling, times):
            typo = spelling.pop(word)
            words[typo] = spelling[right]
    return _without_unknowns(spelling), words


def _right_word(word: str, others: Iterable[str], times: Counter[str]) -> str | None:
    """The known, or much more common, word of which this one is a typo."""
    if vocabulary.is_known(word):
        return None
    for other in others:
        trusted = vocabulary.is_known(other) or times[other] >= 3 * times[word]
        if trusted and is_typo(word, other):
            return other
    return None


def _without_unknowns(spelling: dict[str, str]) -> list[str]:
    """The states without words such as "n/a", if the others make a scale. Otherwise those may be states too."""
    unknown = numbers.is_unknown(pd.Series(list(spelling), dtype=TEXT))
    states = list(spelling.values())
    others = [state for state, is_unknown in zip(states, unknown) if not is_unknown]
    if len(others) > 1 and vocabulary.order_of(others).by != "unknown":
        return others
    return states
