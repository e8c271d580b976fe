"""A cell of a table of chances, such as "harm 1 in 50" or "severe 0.1%; minor 2%; else fine"."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.sheets.frequencies import chance_text, is_chance, read_chance
from fdtpipe.sheets.header import StateNames
from fdtpipe.sheets.numbers import rounding_tolerance
from fdtpipe.sheets.text import folded
from fdtpipe.system import Component

Chances = tuple[Fraction, ...]  # By state. They sum to 1.

_ELSE = r"(?:or )?(?:else|otherwise)"
# A comma or a slash between digits belongs to a number.
_NEXT = re.compile(rf",?\s+(?:and|or)\s+|\s*(?:[;+\n]|(?<![0-9])[,/]|[,/](?![0-9]))\s*|\s+(?={_ELSE}\b)", re.IGNORECASE)
_GAP = re.compile(r"[\s:=(]+")
_BEFORE_REST = re.compile(rf"^{_ELSE}[\s:]+", re.IGNORECASE)
_BESIDE_A_NAME = 80  # The characters that a statement may have besides its state's name.


class _Statement(NamedTuple):
    state: int
    chance: str | None  # None for the state that takes the rest.


class ChanceReader:
    """Names may hold digits, commas or "in". So every way to divide a cell is tried, and just one must fit."""

    def __init__(self, component: Component, aliases: Mapping[str, str] | None = None):
        """`aliases` are other words for the states, by their folded text."""
        self.states = component.states
        self.names = StateNames(component)
        self.aliases = aliases or {}
        self._longest = max(map(len, [*self.states, *self.aliases])) + _BESIDE_A_NAME

    def fits(self, text: str) -> bool:
        """Whether it has the form of chances, be their numbers wrong."""
        return bool(self._readings(text))

    def read(self, text: str) -> Chances | None:
        """None if it has another form. The message of an InputError goes on from the cell's text."""
        readings = self._readings(text)
        if not readings:
            return None
        if len(readings) > 1:
            raise InputError("can be read in two ways. Write each state, a colon and its chance, with ; between them.")
        statements = readings[0]
        named = [state for state, _ in statements]
        if twice := [state for state in named if named.count(state) > 1]:
            raise InputError(f"names {quoted(self.states[twice[0]])} twice.")
        bare = [state for state, chance in statements if chance is None]
        if len(bare) > 1:
            names = listed(quoted(self.states[state]) for state in bare)
            raise InputError(f"gives no chance for {names}. Only one state can take the rest.")
        given = {state: read_chance(chance) for state, chance in statements if chance is not None}
        return completed(self.states, given, bare[0] if bare else None)

    def _readings(self, text: str) -> list[tuple[_Statement, ...]]:
        """Up to two ways to divide the text into statements, of which some give a chance."""
        breaks = [match.span() for match in _NEXT.finditer(text)]
        breaks.append((len(text), len(text) + 1))
        before: dict[int, list[tuple[_Statement, ...]]] = {0: [()]}  # By where the next statement starts.
        for end, next_start in breaks:
            found = []
            for start, readings in before.items():
                if start == end:  # Two breaks may meet, as in ", and".
                    found += readings
                elif end - start <= self._longest:
                    found += [(*each, last) for last in self._statements(text[start:end]) for each in readings]
            if found:
                before[next_start] = list(dict.fromkeys(found))[:2]
        whole = before.get(len(text) + 1, [])
        return [reading for reading in whole if any(chance for _, chance in reading)]

    def _statements(self, text: str) -> Iterator[_Statement]:
        for name in (text, _BEFORE_REST.sub("", text)):
            if (state := self._named(name)) is not None:
                yield _Statement(state, None)
        for name, chance in _divisions(text):
            state = self._named_or_numbered(name)
            if state is not None and is_chance(chance):
                yield _Statement(state, chance)

    def _named(self, text: str) -> int | None:
        """Only by its letters, so that the 000 of "1 in 10, 000" is no state."""
        state = self.names.names.find(text)
        if state is None and folded(text) in self.aliases:
            return self.names.find(self.aliases[folded(text)])
        return state

    def _named_or_numbered(self, text: str) -> int | None:
        state = self._named(text)
        if state is None and not self.names.misleading and re.fullmatch("0|[1-9][0-9]*", text):
            return self.names.by_number(text)
        return state


def guessed_statements(text: str) -> list[tuple[str, str | None]]:
    """Each name in a cell with its chance, if it has one, while the states are not yet known."""
    pieces = filter(None, _NEXT.split(text))
    return [_guessed_statement(_BEFORE_REST.sub("", piece)) for piece in pieces]


def _guessed_statement(text: str) -> tuple[str, str | None]:
    divisions = [(name, chance) for name, chance in _divisions(text) if name and is_chance(chance)]
    if not divisions or is_chance(text):
        return text, None
    return max(divisions, key=lambda division: len(division[1]))


def _divisions(text: str) -> Iterator[tuple[str, str]]:
    """Each way to take the text as a name and a chance, in either order."""
    for gap in _GAP.finditer(text):
        first = text[: gap.start()]
        second = text[gap.end() :]
        if "(" in gap[0]:
            second = second.removesuffix(")")
        yield first, second
        yield second, first


def completed(states: Sequence[str], given: Mapping[int, Fraction], rest: int | None = None) -> Chances:
    """Every state's chance. What the `given` ones leave goes to `rest`, or to the one state that has none."""
    chances = [given.get(state, Fraction(0)) for state in range(len(states))]
    left = Fraction(1) - sum(chances)
    takers = [state for state in range(len(states)) if state not in given] if rest is None else [rest]
    if left > 0 and len(takers) > 1:
        raise InputError(
            f"does not say what happens the rest of the time: {listed(states[state] for state in takers)}. "
            f"Add that state, as in {quoted(f'; else {states[takers[-1]]}')}."
        )
    if left <= 0 or not takers:
        is_overdrawn = left < 0 and rest is not None
        if is_overdrawn or abs(left) > rounding_tolerance(len(states)):
            raise InputError(f"has chances that add up to {float(100 - 100 * left):.10g}%, and not to 100%.")
        # It was the greatest chance that was rounded. To scale them all would also move the small ones.
        takers = [state for state, chance in enumerate(chances) if chance == max(chances)]
    for state in takers:
        chances[state] += left / len(takers)
    return tuple(chances)


def chances_text(states: Sequence[str], chances: Sequence[Fraction]) -> str:
    """The cell that gives these chances. Of two states it names the worse, and of more the likeliest takes the rest."""
    if 1 in chances:
        return states[chances.index(1)]
    if len(states) == 2:
        return f"{states[0]} {chance_text(chances[0])}"
    rest = usual_state(chances)
    others = [state for state, chance in enumerate(chances) if chance and state != rest]
    statements = [f"{states[state]} {chance_text(chances[state])}" for state in others]
    return "; ".join([*statements, f"else {states[rest]}"])


def usual_state(chances: Sequence[Fraction]) -> int:
    """The likeliest, and of equals the best."""
    return max(reversed(range(len(chances))), key=lambda state: chances[state])


def example_cell(states: Sequence[str]) -> str:
    """A cell to show how chances of these states are written."""
    chances = [Fraction(0)] * len(states)
    chances[0] = Fraction(1, 50)
    if len(states) > 2:
        chances[:2] = Fraction(1, 1000), Fraction(1, 50)
    chances[-1] += 1 - sum(chances)
    return chances_text(states, chances)
