"""Guesses what one column is, and its states, from its title and its cells."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.sheets import numbers, vocabulary
from fdtpipe.sheets.cells import ANY, HEDGES, mentions
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import is_typo
from fdtpipe.system import TEXT

_MOST_WHOLE_STATES = 10
_FIRST_HEDGE = 0.7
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
    words: dict[str, float | str] = field(default_factory=dict, compare=False)  # Its hedges, and its typos.


def ordered(name: str, states: list[str], label: str = "", in_columns: bool = False) -> Guess:
    """Columns of memberships stand in some order already, if perhaps backwards."""
    order = vocabulary.order_of(states)
    lean = vocabulary.leaning(label or name)
    if order.by == "unknown":
        return Guess(name, order.states, loose=not in_columns, label=label)
    if order.by == "worth":
        return Guess(name, order.states, "words", label=label)
    if not lean and (vocabulary.usually_rises(states) or folded(name) == "phi"):
        lean = 1
    return Guess(name, order.states[:: lean or 1], "name" if lean else "", label=label)


def is_bookkeeping(title: str, text: pd.Series, in_survey: bool) -> bool:
    """By its title, or by cells that are times, addresses or row numbers."""
    words = vocabulary.plain(title)
    known = text[~numbers.is_unknown(text)]
    if _BOOKKEEPING.fullmatch(words) or (in_survey and words in _OF_SURVEYS) or not len(known):
        return True
    counts_rows = len(known) > 4 and (np.diff(numbers.read_numbers(known)) == 1).all()
    return bool(counts_rows or known.str.fullmatch(f"(?:{_STAMP}|{EMAIL})").mean() > 0.8)


def guess_column(title: str, text: pd.Series, label: str = "") -> Guess | None:
    """None for free text, or a column with one value."""
    known = text[~numbers.is_unknown(text) & ~text.str.lower().isin(ANY).to_numpy()]
    if not len(known):
        return None
    if not np.isnan(values := numbers.read_numbers(known)).any():
        distinct = np.unique(values)
        if len(distinct) > _MOST_WHOLE_STATES or (distinct != np.round(distinct)).any():
            return _measured(title, label)
        as_numbers = distinct[0] == 0 and distinct[-1] < _MOST_WHOLE_STATES  # Then a gap is a state that no row shows.
        states = [f"{value:.0f}" for value in (np.arange(max(distinct[-1], 1) + 1) if as_numbers else distinct)]
        return ordered(title, states, label) if len(states) > 1 else None
    if known.nunique() > _MOST_WHOLE_STATES and not np.isnan(numbers.read_numbers(numbers.without_unit(known))).any():
        return _measured(title, label)
    states, words = _states(text[~text.isin(["", "?"])].value_counts(sort=False)[: 100 * limits.STATES])
    free_text = len(states) > max(_MOST_WHOLE_STATES, min(len(text) // 2, limits.STATES))
    if free_text or len(states) < 2 or numbers.is_unknown(text).mean() > 2 / 3:
        return None
    guess = ordered(title, states, label)
    unordered = guess.loose and bool(_CIRCUMSTANCE.fullmatch(vocabulary.plain(title)))
    return replace(guess, words=words, unordered=unordered)


def _measured(title: str, label: str) -> Guess:
    guess = ordered(title, ["low", "medium", "high"], label)
    return Guess(title, guess.states, guess.basis, measured=True, label=label)


def _states(counts: pd.Series) -> tuple[list[str], dict[str, float | str]]:
    """The states that these distinct cells speak of, as first spelt; and the hedges and the typos among them."""
    written = set(map(folded, counts.index))
    spelling = dict[str, str]()
    times = dict[str, int]()
    words = dict[str, float | str]()
    for text, count in counts.items():
        named = [] if folded(text) in ANY else mentions(text)
        if not all(folded(each) in written or vocabulary.is_known(each) for each in named):
            named = [text]
        words |= {hedge: _FIRST_HEDGE for hedge in HEDGES if named != [text] and folded(text).startswith(f"{hedge} ")}
        for each in named:
            spelling.setdefault(folded(each), each)
            times[folded(each)] = times.get(folded(each), 0) + count
    if len(spelling) > limits.STATES:
        return list(spelling.values()), {}
    for rare in list(spelling):
        common = (word for word in spelling if vocabulary.is_known(word) or times[word] >= 3 * times[rare])
        if not vocabulary.is_known(rare) and (right := next((w for w in common if is_typo(rare, w)), None)):
            words[spelling.pop(rare)] = spelling[right]
    blank = numbers.is_unknown(pd.Series(list(spelling), dtype=TEXT))
    plain = [state for state, is_blank in zip(spelling.values(), blank) if not is_blank]
    return plain if len(plain) > 1 and vocabulary.order_of(plain).by != "unknown" else list(spelling.values()), words
