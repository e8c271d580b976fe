"""What one cell says about a component: a state, a rule that names several, memberships or chances."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.sheets import vocabulary
from fdtpipe.sheets.chance_cells import ChanceReader, completed, example_cell
from fdtpipe.sheets.frequencies import is_chance
from fdtpipe.sheets.header import StateNames
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import meant
from fdtpipe.system import Component

# What a user's own word stands for: a hedge's membership, another cell's text, or memberships by state.
Words = Mapping[str, float | str | Mapping[str, float]]

ANY = {"any", "*", "all", "either", "any state", "any value", "anything", "whatever", "don't care", "doesn't matter"}
HEDGES = ("probably", "likely", "most likely", "maybe", "perhaps", "possibly", "mostly", "usually", "almost certainly")
IF_CHANCE = "If it says how often a state occurs, set chance = true for that system or subsystem."
_LONGEST = 1_000  # The characters of a cell that patterns are tried on.
_ONE_OF = re.compile(r",? or | ?\| ?| ?; ?|(?<![0-9]) ?[/,] ?| ?[/,] ?(?![0-9 ])|, ")  # Not 1/2 or 1,2.
_RANGE = re.compile(r"(?:from )?(.+?)(?: to | ?\.\.+ ?|(?<![0-9 ]) ?[-\u2013] ?)(.+)")
_SHARE = r"([0-9]*[.,][0-9]+ ?%?|[0-9]+ ?%)"
_NEXT_SHARE = re.compile(r" ?[;/+] ?|, |(?<![0-9]),|,(?![0-9])| and | or ")
_FOOTNOTE = re.compile(r"(.+?) ?[*\u2020\u2021\u00b9\u00b2\u00b3\u2074-\u2079]+")
# The words before and after a state that make a rule or a hedge of it.
_BEFORE_STATE = (
    r"^(?:[<>]=?|=[<>]|[\u2264\u2265]|at (?:least|most|best) |(?:no )?(?:better|worse) than |"
    + "|".join(f"{hedge} " for hedge in HEDGES)
    + ")"
)
_AFTER_STATE = r" (?:or|and) (?:better|worse|more|less|higher|lower|above|below|up)$"


class _Bound(NamedTuple):
    """A phrase for all the states on one side of a state, such as "fair or better"."""

    pattern: str
    direction: int  # 1 for the better states, and -1 for the worse.
    strict: bool = False  # The state itself is left out.
    of_amounts: bool = False  # It says "more" or "less", and not "better" or "worse".


_BOUNDS = [
    _Bound(r"(?:>=|=>|\u2265|at least) ?(.+)|(.+?)(?: (?:or|and) (?:more|higher|above|up)| ?\+)", 1, of_amounts=True),
    _Bound(r"(?:<=|=<|\u2264|at most|up to) ?(.+)|(.+) (?:or|and) (?:less|lower|below)", -1, of_amounts=True),
    _Bound(r"(?:>|more than |higher than |above )(.+)", 1, strict=True, of_amounts=True),
    _Bound(r"(?:<|less than |lower than |below )(.+)", -1, strict=True, of_amounts=True),
    _Bound(r"no worse than (.+)|(.+) (?:or|and) better", 1),
    _Bound(r"(?:no better than|at best) (.+)|(.+) (?:or|and) worse", -1),
    _Bound(r"better than (.+)", 1, strict=True),
    _Bound(r"worse than (.+)", -1, strict=True),
]


class Hedge(NamedTuple):
    word: str
    state: int


class Meaning(NamedTuple):
    memberships: np.ndarray
    rule: bool = False  # It names several states, each with an equal membership.
    remark: str = ""  # How it was read, if that might surprise.
    hedge: Hedge | None = None


class CellReader:
    """Reads the cells that are no state's own name or number. A cell without a single meaning is an InputError."""

    def __init__(self, component: Component, words: Words, numbered: bool = True):
        """With `numbered`, a phrase may give a state by its position."""
        self.component = component
        self.names = StateNames(component)
        self.numbered = numbered
        self.words = {folded(word): value for word, value in words.items()}
        self.crisp = np.eye(len(component.states))  # For each state, the memberships of a cell that is sure of it.
        aliases = {word: value for word, value in self.words.items() if isinstance(value, str)}
        self.chances = ChanceReader(component, aliases)

    def read(self, written: str) -> Meaning:
        text = folded(written[:_LONGEST])
        definition = self.words.get(text)
        meaning: Meaning | None
        if definition is None or isinstance(definition, float | int):
            meaning = self._phrase(written) or self._hedged(text) or self._yes_or_no(text) or self._footnoted(written)
        else:
            meaning = self._defined(definition)
        if meaning is None or len(written) > _LONGEST:
            raise InputError(f"is not a state of {self.component.name}.{self._hint(text)} {self._its_states}")
        return meaning

    @property
    def _its_states(self) -> str:
        return f"Its states are {listed(self.component.states)}."

    def _state(self, text: str) -> int | None:
        """The state that a piece of a phrase names. Where states are named by numbers, a number is never a position."""
        text = text.strip()
        definition = self.words.get(text)
        if isinstance(definition, str) and self.names.by_name(text) is None:
            text = definition
        if self.numbered and not self.names.misleading:
            return self.names.find(text)
        return self.names.by_name(text)

    def _phrase(self, written: str) -> Meaning | None:
        """A rule, or a number for some of the states."""
        text = folded(written[:_LONGEST])
        if not self.component.chance:
            return self._exact_shares(written) or self._rule(text) or self._shares(text)
        chances = self.chances.read(written[:_LONGEST])
        return self._rule(text) if chances is None else Meaning(np.array(chances, float))

    def _defined(self, definition: str | Mapping[str, float]) -> Meaning:
        """The meaning of a word that the user has defined."""
        if not isinstance(definition, str):
            meaning = self._added([(self._state(name), share) for name, share in definition.items()])
        elif (state := self._state(definition)) is not None:
            meaning = Meaning(self.crisp[state])
        else:
            meaning = self._phrase(definition)
        if meaning is None:
            raise InputError(
                f"stands for {quoted(definition)}, which {self.component.name} cannot be. {self._its_states}"
            )
        return meaning

    def _rule(self, text: str) -> Meaning | None:
        named = self._named_states(text)
        if named is None:
            return None
        if not named.any():
            raise InputError(f"names no state of {self.component.name}. {self._its_states}")
        return Meaning(named / named.sum(), rule=named.sum() > 1)

    def _named_states(self, text: str) -> np.ndarray | None:
        """A mask of the states that a rule names, or None if the text is no rule."""
        states = np.arange(len(self.crisp))
        if text in ANY:
            return np.ones(len(states), bool)
        for bound in _BOUNDS:
            state = self._matched_state(re.fullmatch(bound.pattern, text))
            if state is not None:
                self._check_one_reading(bound, state)
                steps = bound.direction * (states - state)
                return steps > 0 if bound.strict else steps >= 0
        if text.startswith("not "):
            state = self._state(text.removeprefix("not "))
            if state in (0, states[-1]):  # Only at an end, since "not fair" might mean worse than fair, and no more.
                return states != state
        choices = [self._state(piece) for piece in _ONE_OF.split(text)]
        if None not in choices and len(choices) > 1:
            return np.isin(states, np.array(choices))
        if ends := _RANGE.fullmatch(text):
            first = self._state(ends[1])
            last = self._state(ends[2])
            if first is not None and last is not None:
                return (min(first, last) <= states) & (states <= max(first, last))
        return None

    def _matched_state(self, match: re.Match[str] | None) -> int | None:
        """The state in whichever of a pattern's groups has matched."""
        return self._state(match[match.lastindex or 1]) if match else None

    def _check_one_reading(self, bound: _Bound, state: int) -> None:
        if bound.of_amounts and vocabulary.falls_in_amount(self.component.states):
            name = self.component.states[state]
            raise InputError(
                f"can be read in two ways, since more is worse for {self.component.name}. "
                f"Write '{name} or better' or '{name} or worse', or list the states."
            )

    def _exact_shares(self, written: str) -> Meaning | None:
        """Memberships as `shares_text` writes them. They are read whatever the names hold, such as commas or "or"."""
        pairs = []
        for piece in re.split("(?<=[0-9]%); ", written[:_LONGEST]):
            match = re.fullmatch(r"(.+) ([0-9]+)%", piece)
            if not match:
                return None
            name, percent = match.groups()
            pairs.append((self.names.by_name(name), float(percent) / 100))
        return self._added(pairs) if len(pairs) > 1 else None

    def _shares(self, text: str) -> Meaning | None:
        """Memberships as people write them: "good 70%, fair 30%" or "0.7 good; 0.3 fair"."""
        pairs = []
        for piece in _NEXT_SHARE.split(text):
            readings = []
            if name_first := re.fullmatch(rf"(.+?)[ :=(]+{_SHARE}\)?", piece):
                name, share = name_first.groups()
                readings.append((self._state(name), _fraction(share)))
            if share_first := re.fullmatch(rf"{_SHARE}[ :]+(.+)", piece):
                share, name = share_first.groups()
                readings.append((self._state(name), _fraction(share)))
            readings = [(state, fraction) for state, fraction in readings if state is not None]
            if len(readings) != 1:
                return None
            pairs += readings
        return self._added(pairs)

    def _added(self, pairs: list[tuple[int | None, float]]) -> Meaning | None:
        """The memberships from (state, share) pairs. None unless each is another state, with a share from 0 to 1."""
        states = [state for state, _ in pairs]
        if None in states or len(set(states)) < len(states):
            return None
        if not all(0 <= share <= 1 for _, share in pairs):
            return None
        if self.component.chance:
            given = {state: Fraction(str(share)) for state, share in pairs if state is not None}
            return Meaning(np.array(completed(self.component.states, given), float))
        memberships = sum(share * self.crisp[state] for state, share in pairs)
        return Meaning(np.round(memberships, 15))

    def _hedged(self, text: str) -> Meaning | None:
        """A hedged state keeps the hedge's membership, and its neighbours share the rest."""
        for hedge, kept in self.words.items():
            if not isinstance(kept, float | int):
                continue
            state = self._hedged_state(hedge, text)
            if state is not None:
                neighbours = np.abs(np.arange(len(self.crisp)) - state) == 1
                memberships = kept * self.crisp[state] + (1 - kept) * neighbours / neighbours.sum()
                return Meaning(np.round(memberships, 15), hedge=Hedge(hedge, state))
        return None

    def _hedged_state(self, hedge: str, text: str) -> int | None:
        """The state that the hedge stands before or after."""
        gap = "[ ,]+" if hedge[:1].isalnum() else " ?"
        word = re.escape(hedge)
        return self._matched_state(re.fullmatch(rf"{word}{gap}(.+)|(.+?)(?:{gap}{word}| ?\({word}\))", text))

    def _yes_or_no(self, text: str) -> Meaning | None:
        name = self.component.title
        states = self.component.states
        if len(states) != 2 or text not in vocabulary.YES | vocabulary.NO:
            return None
        is_yes = text in vocabulary.YES
        synonyms = vocabulary.YES if is_yes else vocabulary.NO
        for state, state_name in enumerate(states):
            if folded(state_name) in synonyms:
                return Meaning(self.crisp[state])
        if vocabulary.leaning(name) < 0 or vocabulary.falls_in_amount(states):
            raise InputError(
                f"may be the better state of {name}, or the worse. "
                'Name its states so, the worst first, as in states = ["yes", "no"].'
            )
        return Meaning(self.crisp[int(is_yes)], remark=f"yes was read as {states[1]!r}, the better state")

    def _footnoted(self, written: str) -> Meaning | None:
        marked = _FOOTNOTE.fullmatch(written)
        state = self.names.by_name(marked[1]) if marked else None
        if state is None:
            return None
        return Meaning(self.crisp[state], remark=f"{quoted(written)} was read without its footnote mark")

    def _hint(self, text: str) -> str:
        """Advice on a cell that cannot be read. It never suggests another state than the one that was meant."""
        states = self.component.states
        if close := meant(text, states):
            return f" Did you mean {close!r}?"
        if text == str(len(states)) and self.numbered:
            return " States are numbered from 0."
        if self.component.chance:
            return f" Write a state, or states with their chances, as in {quoted(example_cell(states))}."
        if self.chances.fits(text) or (is_chance(text) and " in " in text):
            return f" {IF_CHANCE}"
        for hedge in (*HEDGES, "?"):
            if self._hedged_state(hedge, text) is not None:
                return f' To read it as a hedge, give its membership under [repository.words], such as "{hedge}" = 0.7.'
        words = text.split()
        endings = [" ".join(words[start:]) for start in range(1, min(len(words), 4))]
        if any(self._state(ending) is not None for ending in endings):
            return (
                f' To give it a meaning, add it under [repository.words], as in "{text[:60]}" = "a state, or several".'
            )
        return ""


def _fraction(share: str) -> float:
    """The value of a share such as "70%" or "0,7"."""
    value = float(share.rstrip(" %").replace(",", "."))
    return value / 100 if "%" in share else value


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
    around_states = rf"{_BEFORE_STATE}|{_AFTER_STATE}|[ :=(]*{_SHARE}\)?:?"
    bare = re.sub(around_states, "", text[:_LONGEST], flags=re.IGNORECASE)
    pieces = [piece.strip() for piece in re.split(r"[;|/,+]| or | to | and ", bare, flags=re.IGNORECASE)]
    return [piece for piece in pieces if piece] or [text]
