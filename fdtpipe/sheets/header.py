"""Finds the header in a grid, and which columns belong to which component."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.sheets.grid import column_letter
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import meant
from fdtpipe.system import Component

SEPARATORS = ":=._"  # Between the name and the state, in the title of a column of memberships.
# A unit or a footnote mark after a name; or a form's question, with the name in brackets.
_ADDED = re.compile(r"(.+?) ?(?:\[([^\[\]]*)\]|\([^()]*\)|[*\u2020\u2021\u00b9\u00b2\u00b3]+)")
_AMOUNT = re.compile(r"([+-]?[0-9]+(?:[.,][0-9]+)?) ?(%?)")
_WHOLE = re.compile(r"\+?([0-9]{1,9})(?:[.,]0*)?")


class Names:
    """Looks a name up: exactly, or else whatever its case and spacing, if that leaves one candidate."""

    def __init__(self, names: Iterable[tuple[str, int]]):
        self._names = list(names)
        self._exact: dict[str, int] = {}  # A name that stands for several numbers has -1.
        for name, number in self._names:
            if self._exact.setdefault(name, number) != number:
                self._exact[name] = -1

    def find(self, text: str) -> int | None:
        found = self._exact.get(text, -1)
        return found if found >= 0 else self._loose.get(folded(text))

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        """By the folded names. One that stands for several numbers has None."""
        loose: dict[str, int | None] = {}
        for name, number in self._names:
            key = folded(name)
            if loose.setdefault(key, number) != number:
                loose[key] = None
        return loose


class StateNames:
    """Reads a state's name or number. A name wins."""

    def __init__(self, component: Component):
        self.states = component.states
        self.size = len(component.states)
        self.truths = {"false": 0, "true": 1} if component.states == ("0", "1") else {}

    @cached_property
    def names(self) -> Names:
        return Names((name, state) for state, name in enumerate(self.states))

    @cached_property
    def amounts(self) -> dict[float | None, int]:
        """The states whose names are numbers."""
        amounts = {_amount(name): state for state, name in enumerate(self.states)}
        amounts.pop(None, None)
        return amounts

    @cached_property
    def misleading(self) -> bool:
        """Whether some state is named by a number that is not its position."""
        return any(amount != state for amount, state in self.amounts.items())

    def by_name(self, text: str) -> int | None:
        if not text:
            return None
        found = self.names.find(text)
        if found is None and len(self.amounts) > 0:  # A spreadsheet turns the name 2 into 2.0, and 50% into 0.5.
            found = self.amounts.get(_amount(text))
        return self.truths.get(text.lower()) if found is None else found

    def by_number(self, text: str) -> int | None:
        whole = _WHOLE.fullmatch(text)
        return int(whole[1]) if whole and int(whole[1]) < self.size else None

    def find(self, text: str) -> int | None:
        found = self.by_name(text)
        return self.by_number(text) if found is None else found


def _amount(text: str) -> float | None:
    number = _AMOUNT.fullmatch(text)
    if not number:
        return None
    digits, percent_sign = number.groups()
    value = float(digits.replace(",", "."))
    return round(value / 100 if percent_sign else value, 12)


class Match(NamedTuple):
    """A column of the file whose title names a wanted column."""

    position: int
    state: str | None  # The text after the name, in a column of memberships.


@dataclass
class Header:
    first: int  # The header's row, counted among the grid's rows.
    height: int
    titles: list[str]
    found: dict[int, list[Match]] = field(default_factory=dict)  # By the number of the wanted column.
    loose: dict[int, int] = field(default_factory=dict)  # The wanted columns whose titles have something added.
    opinions: list[int] = field(default_factory=list)  # Outcome columns, one for each expert.
    assumed: set[int] = field(default_factory=set)  # The wanted columns that have a state where they are missing.

    @property
    def end(self) -> int:
        """The first of the grid's rows under the header."""
        return self.first + self.height

    @property
    def taken(self) -> set[int]:
        """The positions of all the columns that were found."""
        return {match.position for matches in self.found.values() for match in matches}

    def place(self, position: int) -> str:
        return f"column {column_letter(position)} ({self.titles[position]})"


class _TitleReader:
    """Tells which wanted column a title names. A wanted column is given by its number."""

    def __init__(self, wanted: Sequence[Component], aliases: dict[str, int]):
        self.names = Names((column.name, k) for k, column in enumerate(wanted))
        labels = [(column.label, k) for k, column in enumerate(wanted) if column.label]
        with_names = [(f"{label} ({wanted[k].name})", k) for label, k in labels]
        self.other_names = Names([*labels, *with_names, *aliases.items()])
        self.states = [StateNames(column) for column in wanted]

    def column(self, text: str) -> int | None:
        found = self.names.find(text)
        return self.other_names.find(text) if found is None else found

    def column_and_state(self, title: str) -> tuple[int, str | None] | None:
        """The wanted column that a title names, and any text after the name, as in "pump:good"."""
        k = self.column(title)
        if k is not None:
            return k, None
        doubtful = None
        for separator in re.finditer(f"[{SEPARATORS}]", title[:200]):
            k = self.column(title[: separator.start()].strip())
            if k is None:
                continue
            rest = title[separator.end() :].strip()
            if self.states[k].find(rest) is not None:
                return k, rest
            meant_as_state = rest.isdigit() or (rest and separator.group() in ":=")  # Unlike "x1_comment".
            if self.states[k].size and meant_as_state:
                doubtful = k, rest
        return doubtful

    def header(self, first: int, height: int, titles: list[str]) -> Header:
        header = Header(first, height, titles)
        for position, title in enumerate(titles):
            if title and (named := self.column_and_state(title)):
                k, state = named
                header.found.setdefault(k, []).append(Match(position, state))
        header.loose = self._loose_matches(header)
        for k, position in header.loose.items():
            header.found[k] = [Match(position, None)]
        return header

    def _loose_matches(self, header: Header) -> dict[int, int]:
        """The position of each missing column that just one title names, with something added."""
        taken = header.taken
        candidates = dict[int, list[int]]()
        for position, title in enumerate(header.titles):
            added = None if position in taken else _ADDED.fullmatch(title[:500])
            if not added:
                continue
            for name in filter(None, added.groups()):
                k = self.column(name)
                if k is not None and k not in header.found:
                    candidates.setdefault(k, []).append(position)
        return {k: found[0] for k, found in candidates.items() if len(found) == 1 and self.states[k].size}

    def is_complete(self, header: Header) -> bool:
        """Whether the header has the exact title of every column that has states."""
        return not header.loose and all(k in header.found for k, names in enumerate(self.states) if names.size)

    def is_second_row(self, header: Header, lower: list[str]) -> bool:
        """Whether the row under a header belongs to it: with states under merged names, and nothing under others."""
        upper = header.titles
        merged = set[int]()
        for start, stop in _merged_spans(upper, lower):
            k = self.column(upper[start])
            if k is None:
                continue
            states = {self.states[k].find(text) for text in lower[start:stop]} - {None}
            if len(states) > 1:
                merged.update(range(start, stop))
        return bool(merged) and all(lower[position] in ("", upper[position]) for position in header.taken - merged)


def find_header(rows: list[list[str]], wanted: Sequence[Component], aliases: dict[str, int]) -> Header | None:
    """The first of the rows that name the most wanted columns, by name, by label or by an alias."""
    reader = _TitleReader(wanted, aliases)
    best: Header | None = None
    for first, row in enumerate(rows):
        header = reader.header(first, 1, row)
        if header.found and (best is None or _merit(header) > _merit(best)):
            best = header
        if reader.is_complete(header):
            break
    if best is None or best.end == len(rows):
        return best
    lower = rows[best.end]
    if reader.is_second_row(best, lower):
        return reader.header(best.first, 2, joined_titles(best.titles, lower))
    return best


def _merit(header: Header) -> tuple[int, int]:
    return len(header.found), -len(header.loose)


def _merged_spans(upper: list[str], lower: list[str]) -> list[tuple[int, int]]:
    """The spans of merged header cells: a name, then blanks or repeats with something under them."""
    spans = []
    start = 0
    for stop in range(1, len(upper) + 1):
        goes_on = stop < len(upper) and upper[stop] in ("", upper[start]) and lower[stop] and lower[start]
        if not goes_on:
            spans.append((start, stop))
            start = stop
    return [(start, stop) for start, stop in spans if upper[start] and stop - start > 1]


def joined_titles(upper: list[str], lower: list[str]) -> list[str]:
    """A two-row header as one row, with 'name:state' under each merged name."""
    titles = [above or under for above, under in zip(upper, lower)]
    for start, stop in _merged_spans(upper, lower):
        titles[start:stop] = [f"{upper[start]}:{state}" for state in lower[start:stop]]
    return titles


def positions(header: Header, k: int, component: Component) -> list[int]:
    """The component's one column, or its membership columns in the order of its states."""
    matches = header.found[k]
    if len(matches) == 1 and matches[0].state is None:
        return [matches[0].position]
    if any(match.state is None for match in matches):
        places = listed(header.place(match.position) for match in matches)
        raise InputError(f"{component.name} is given more than once: {places}. Keep one form of it.")
    names = StateNames(component)
    texts = [match.state or "" for match in matches]
    all_numbers = {names.by_number(text) for text in texts} == set(range(names.size))
    all_names = all(names.by_name(text) is not None for text in texts)
    read_state = names.by_number if all_numbers and not all_names else names.find
    by_state: dict[int, int] = {}
    for (position, _), text in zip(matches, texts):
        state = read_state(text)
        if state is None:
            close = meant(text, component.states)
            hint = f" Did you mean {close!r}?" if close else ""
            raise InputError(
                f"{header.place(position)}: {component.name} has no state {quoted(text)}."
                f"{hint} Its states are {listed(component.states)}."
            )
        if state in by_state:
            both = f"{header.place(by_state[state])} and {header.place(position)}"
            raise InputError(f"{both} are the same state of {component.name}. Keep one.")
        by_state[state] = position
    missing = [f"{component.name}:{name}" for state, name in enumerate(component.states) if state not in by_state]
    if missing:
        raise InputError(f"there is no column {listed(missing)}. Memberships need one column per state.")
    return [by_state[state] for state in range(names.size)]
