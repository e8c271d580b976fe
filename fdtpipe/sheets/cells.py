"""What one cell says about a component: a state, a rule that names several, or memberships."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.sheets import vocabulary
from fdtpipe.sheets.header import StateNames
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import meant
from fdtpipe.system import Component

# What a user's own word stands for: a hedge's membership, another cell's text, or memberships by state.
Words = Mapping[str, float | str | Mapping[str, float]]

ANY = {"any", "*", "all", "either", "any state", "any value", "anything", "whatever", "don't care", "doesn't matter"}
HEDGES = ("probably", "likely", "most likely", "maybe", "perhaps", "possibly", "mostly", "usually", "almost certainly")
_LONGEST = 1_000
_ONE_OF = re.compile(r",? or | ?\| ?| ?; ?|(?<![0-9]) ?[/,] ?| ?[/,] ?(?![0-9 ])|, ")  # Not 1/2 or 1,2.
_RANGE = re.compile(r"(?:from )?(.+?)(?: to | ?\.\.+ ?|(?<![0-9 ]) ?[-\u2013] ?)(.+)")
_SHARE = r"([0-9]*[.,][0-9]+ ?%?|[0-9]+ ?%)"
_NEXT_SHARE = re.compile(r" ?[;/+] ?|, |(?<![0-9]),|,(?![0-9])| and | or ")
# The pattern, which way it goes from the state, whether that state is left out, and whether it speaks of amounts.
_BOUNDS = [
    (r"(?:>=|=>|\u2265|at least) ?(.+)|(.+?)(?: (?:or|and) (?:more|higher|above|up)| ?\+)", 1, False, True),
    (r"(?:<=|=<|\u2264|at most|up to) ?(.+)|(.+) (?:or|and) (?:less|lower|below)", -1, False, True),
    (r"(?:>|more than |higher than |above )(.+)", 1, True, True),
    (r"(?:<|less than |lower than |below )(.+)", -1, True, True),
    (r"no worse than (.+)|(.+) (?:or|and) better", 1, False, False),
    (r"(?:no better than|at best) (.+)|(.+) (?:or|and) worse", -1, False, False),
    (r"better than (.+)", 1, True, False),
    (r"worse than (.+)", -1, True, False),
]
_FOOTNOTE = re.compile(r"(.+?) ?[*\u2020\u2021\u00b9\u00b2\u00b3\u2074-\u2079]+")


class Meaning(NamedTuple):
    memberships: np.ndarray
    rule: bool = False  # It names several states, each with an equal membership.
    remark: str = ""  # How it was read, if that might surprise.


class CellReader:
    """For the cells that are no state's own name or number. One that has no one meaning raises its cause."""

    def __init__(self, component: Component, words: Words, numbered: bool = True):
        self.component = component
        self.names = StateNames(component)
        self.numbered = numbered
        self.words = {folded(word): value for word, value in words.items()}
        self.each = np.eye(len(component.states))

    def read(self, written: str) -> Meaning:
        text = folded(written[:_LONGEST])
        found: Meaning | None
        if (own := self.words.get(text)) is not None and not isinstance(own, float | int):
            found = self._own_word(text, own)
        else:
            found = self._named_shares(written) or self._rule(text) or self._shares(text)
            found = found or self._hedged(text) or self._yes_or_no(text)
        if (
            found is None
            and (marked := _FOOTNOTE.fullmatch(written))
            and (state := self.names.by_name(marked[1])) is not None
        ):
            found = Meaning(self.each[state], remark=f"{quoted(written)} was read without its footnote mark")
        if found is None or len(written) > _LONGEST:
            raise InputError(f"is not a state of {self.component.name}.{self._hint(text)} {self._offer}")
        return found

    @property
    def _offer(self) -> str:
        return f"Its states are {listed(self.component.states)}."

    def _state(self, text: str) -> int | None:
        """Where states are named by numbers, a number in a phrase is never a position."""
        text = text.strip()
        if isinstance(own := self.words.get(text), str) and self.names.by_name(text) is None:
            text = own
        return self.names.find(text) if self.numbered and not self.names.misleading else self.names.by_name(text)

    def _own_word(self, word: str, value: str | Mapping[str, float]) -> Meaning:
        if isinstance(value, str):
            state = self._state(value)
            text = folded(value)
            found = Meaning(self.each[state]) if state is not None else self._rule(text) or self._shares(text)
        else:
            found = self._added([(self._state(name), share) for name, share in value.items()])
        if found is None:
            raise InputError(f"stands for {quoted(value)}, which {self.component.name} cannot be. {self._offer}")
        return found

    def _rule(self, text: str) -> Meaning | None:
        if (named := self._named(text)) is None:
            return None
        if not named.any():
            raise InputError(f"names no state of {self.component.name}. {self._offer}")
        return Meaning(named / named.sum(), rule=named.sum() > 1)

    def _named(self, text: str) -> np.ndarray | None:
        every = np.arange(len(self.each))
        if text in ANY:
            return every >= 0
        for pattern, way, strictly, of_amounts in _BOUNDS:
            if (found := re.fullmatch(pattern, text)) and (
                state := self._state(found[found.lastindex or 1])
            ) is not None:
                if of_amounts and vocabulary.falls_in_amount(self.component.states):
                    name = self.component.states[state]
                    raise InputError(
                        f"can be read in two ways, since more is worse for {self.component.name}. "
                        f"Write '{name} or better' or '{name} or worse', or list the states."
                    )
                return way * (every - state) >= strictly
        if text.startswith("not ") and (state := self._state(text[4:])) in (0, every[-1]):
            return every != state  # "Not fair" might mean worse than fair, and no more.
        if None not in (states := [self._state(piece) for piece in _ONE_OF.split(text)]) and len(states) > 1:
            return np.isin(every, np.array(states))
        if found := _RANGE.fullmatch(text):
            first = self._state(found[1])
            last = self._state(found[2])
            if first is not None and last is not None:
                return (min(first, last) <= every) & (every <= max(first, last))
        return None

    def _named_shares(self, written: str) -> Meaning | None:
        """What `shares_text` writes. It is read whatever the names hold, such as commas or "or"."""
        pieces = [re.fullmatch(r"(.+) ([0-9]+)%", piece) for piece in re.split("(?<=[0-9]%); ", written[:_LONGEST])]
        pairs = [(self.names.by_name(found[1]), int(found[2]) / 100) for found in pieces if found]
        return self._added(pairs) if len(pairs) == len(pieces) > 1 else None

    def _shares(self, text: str) -> Meaning | None:
        """As in "good 70%, fair 30%" or "0.7 good; 0.3 fair"."""
        pairs = []
        for piece in _NEXT_SHARE.split(text):
            after = re.fullmatch(rf"(.+?)[ :=(]+{_SHARE}\)?", piece)
            before = re.fullmatch(rf"{_SHARE}[ :]+(.+)", piece)
            readings = ([(after[1], after[2])] if after else []) + ([(before[2], before[1])] if before else [])
            if len(readings := [pair for pair in readings if self._state(pair[0]) is not None]) != 1:
                return None
            name, share = readings[0]
            pairs.append(
                (self._state(name), float(share.rstrip(" %").replace(",", ".")) / (100 if "%" in share else 1))
            )
        return self._added(pairs)

    def _added(self, pairs: list[tuple[int | None, float]]) -> Meaning | None:
        states = [state for state, _ in pairs]
        if None in states or len(set(states)) < len(states) or not all(0 <= share <= 1 for _, share in pairs):
            return None
        return Meaning(np.round(sum(share * self.each[state] for state, share in pairs), 15))

    def _hedged(self, text: str) -> Meaning | None:
        """The state keeps the hedge's membership, and its neighbours share the rest."""
        for word, kept in self.words.items():
            if isinstance(kept, float | int) and (state := self._without(word, text)) is not None:
                near = np.abs(np.arange(len(self.each)) - state) == 1
                return Meaning(np.round(kept * self.each[state] + (1 - kept) * near / near.sum(), 15))
        return None

    def _without(self, hedge: str, text: str) -> int | None:
        """The state that the hedge stands before or after."""
        gap = "[ ,]+" if hedge[:1].isalnum() else " ?"
        found = re.fullmatch(
            f"{re.escape(hedge)}{gap}(.+)|(.+?)(?:{gap}{re.escape(hedge)}| ?\\({re.escape(hedge)}\\))", text
        )
        return self._state(found[found.lastindex or 1]) if found else None

    def _yes_or_no(self, text: str) -> Meaning | None:
        name = self.component.title
        states = self.component.states
        if len(states) != 2 or text not in vocabulary.YES | vocabulary.NO:
            return None
        alike = vocabulary.YES if text in vocabulary.YES else vocabulary.NO
        if own := [k for k, state in enumerate(states) if folded(state) in alike]:
            return Meaning(self.each[own[0]])
        if vocabulary.leaning(name) < 0 or vocabulary.falls_in_amount(states):
            raise InputError(
                f"may be the better state of {name}, or the worse. "
                'Name its states so, the worst first, as in states = ["yes", "no"].'
            )
        return Meaning(
            self.each[int(text in vocabulary.YES)], remark=f"yes was read as {states[1]!r}, the better state"
        )

    def _hint(self, text: str) -> str:
        """Never another state than the one that was meant."""
        states = self.component.states
        if close := meant(text, states):
            return f" Did you mean {close!r}?"
        if text == str(len(states)) and self.numbered:
            return " States are numbered from 0."
        words = text.split()
        starts = [
            " ".join(words[:k]) for k in range(1, min(len(words), 4)) if self._state(" ".join(words[k:])) is not None
        ]
        if hedge := next((word for word in (*HEDGES, "?") if self._without(word, text) is not None), None):
            return f' To read it as a hedge, give its membership under [repository.words], such as "{hedge}" = 0.7.'
        return (
            f' To give it a meaning, add it under [repository.words], as in "{text[:60]}" = "a state, or several".'
            * bool(starts)
        )


def shares_text(states: Sequence[str], percents: Sequence[int]) -> str:
    """A state's name, or a belief that is split, as in "fair 30%; good 70%"."""
    if 100 in percents:
        return states[percents.index(100)]
    return "; ".join(f"{state} {percent}%" for state, percent in zip(states, percents) if percent)


def mentions(text: str) -> list[str]:
    """The states that a cell would name if it were a rule, a hedge or memberships, while they are not yet known.

    Forms that are often a state's own name, such as "above average" or "medium-high", stay whole.
    """
    if folded(text) in ("n/a", "#n/a"):
        return [text]
    before = (
        r"^(?:[<>]=?|=[<>]|[\u2264\u2265]|at (?:least|most|best) |(?:no )?(?:better|worse) than |"
        + "|".join(f"{h} " for h in HEDGES)
        + ")"
    )
    after = r" (?:or|and) (?:better|worse|more|less|higher|lower|above|below|up)$"
    bare = re.sub(f"{before}|{after}|[ :=(]*{_SHARE}\\)?:?", "", text[:_LONGEST], flags=re.IGNORECASE)
    pieces = [piece.strip() for piece in re.split(r"[;|/,+]| or | to | and ", bare, flags=re.IGNORECASE)]
    return [piece for piece in pieces if piece] or [text]
