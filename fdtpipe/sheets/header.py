"""Finds the header in a grid, and which columns belong to which component."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.sheets.grid import column_letter
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import meant
from fdtpipe.system import Component

SEPARATORS = ":=._"
# A unit or a footnote mark after a name; or a form's question, with the name in brackets.
_ADDED = re.compile(r"(.+?) ?(?:\[([^\[\]]*)\]|\([^()]*\)|[*\u2020\u2021\u00b9\u00b2\u00b3]+)")
_WHOLE = re.compile(r"\+?([0-9]{1,9})(?:[.,]0*)?")


class Names:
    """Looks a name up: exactly, or else whatever its case and spacing, if that leaves one candidate."""

    def __init__(self, names: Iterable[tuple[str, int]]):
        self.exact: dict[str, int] = {}
        self.loose: dict[str, int | None] = {}
        for name, number in names:
            self.exact[name] = number if self.exact.get(name, number) == number else -1
            self.loose[folded(name)] = number if self.loose.get(folded(name), number) == number else None

    def find(self, text: str) -> int | None:
        found = self.exact.get(text, -1)
        return found if found >= 0 else self.loose.get(folded(text))


class StateNames:
    """Reads a state's name or number. A name wins."""

    def __init__(self, component: Component):
        self.size = len(component.states)
        self.names = Names((name, state) for state, name in enumerate(component.states))
        self.amounts = {_amount(name): state for state, name in enumerate(component.states)}
        self.amounts.pop(None, None)
        self.truths = {"false": 0, "true": 1} if component.states == ("0", "1") else {}
        self.misleading = any(amount != state for amount, state in self.amounts.items())  # A number is no position.

    def by_name(self, text: str) -> int | None:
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
    number = re.fullmatch(r"([+-]?[0-9]+(?:[.,][0-9]+)?) ?(%?)", text)
    return round(float(number[1].replace(",", ".")) / (100 if number[2] else 1), 12) if number else None


@dataclass
class Header:
    """`found[k]` lists (position, text after the name or None) for the k-th wanted column."""

    first: int  # The header's row, counted among the grid's rows.
    height: int
    titles: list[str]
    found: dict[int, list[tuple[int, str | None]]] = field(default_factory=dict)
    loose: dict[int, int] = field(default_factory=dict)  # The wanted columns whose titles have something added.
    opinions: list[int] = field(default_factory=list)  # Outcome columns, one for each expert.

    def place(self, position: int) -> str:
        return f"column {column_letter(position)} ({self.titles[position]})"


def find_header(rows: list[list[str]], wanted: Sequence[Component], aliases: dict[str, int]) -> Header | None:
    """The first of the rows that name the most wanted columns, by name, by label or by an alias."""
    by_name = Names((component.name, k) for k, component in enumerate(wanted))
    others = [(component.label, k) for k, component in enumerate(wanted) if component.label]
    others += [(f"{c.label} ({c.name})", k) for k, c in enumerate(wanted) if c.label]
    by_other = Names([*others, *aliases.items()])
    states = [StateNames(component) for component in wanted]

    def named(text: str) -> int | None:
        found = by_name.find(text)
        return by_other.find(text) if found is None else found

    def split(title: str) -> tuple[int, str | None] | None:
        if (k := named(title)) is not None:
            return k, None
        doubtful = None
        for cut in re.finditer(f"[{SEPARATORS}]", title[:200]):
            k = named(title[: cut.start()].strip())
            rest = title[cut.end() :].strip()
            if k is not None and states[k].find(rest) is not None:
                return k, rest
            if k is not None and states[k].size and (rest.isdigit() or (rest and cut[0] in ":=")):
                doubtful = k, rest  # Meant as a state, unlike "x1_comment".
        return doubtful

    def read(first: int, height: int, titles: list[str]) -> Header:
        header = Header(first, height, titles)
        for position, title in enumerate(titles):
            if title and (match := split(title)):
                header.found.setdefault(match[0], []).append((position, match[1]))
        taken = {position for found in header.found.values() for position, _ in found}
        near = dict[int, list[int]]()
        for position, title in enumerate(titles):
            added = _ADDED.fullmatch(title[:500]) if position not in taken else None
            for k in map(named, filter(None, added.groups()) if added else ()):
                if k is not None and k not in header.found:
                    near.setdefault(k, []).append(position)
        header.loose = {k: found[0] for k, found in near.items() if len(found) == 1 and states[k].size}
        header.found |= {k: [(position, None)] for k, position in header.loose.items()}
        return header

    def merit(header: Header) -> tuple[int, int]:
        return len(header.found), -len(header.loose)

    best: Header | None = None
    for first, row in enumerate(rows):
        header = read(first, 1, row)
        if best is None or merit(header) > merit(best):
            best = header if header.found else None
        if not header.loose and sum(states[k].size > 0 for k in header.found) == sum(s.size > 0 for s in states):
            break
    if best is None or best.first + 1 == len(rows):
        return best
    # The next row is a second header row if it holds states under merged names, and nothing under the others.
    upper, lower = rows[best.first : best.first + 2]
    merged = {
        position
        for start, stop in _groups(upper, lower)
        if (k := named(upper[start])) is not None and len(set(map(states[k].find, lower[start:stop])) - {None}) > 1
        for position in range(start, stop)
    }
    alone = {position for found in best.found.values() for position, _ in found} - merged
    if merged and all(lower[position] in ("", upper[position]) for position in alone):
        return read(best.first, 2, joined_titles(upper, lower))
    return best


def _groups(upper: list[str], lower: list[str]) -> list[tuple[int, int]]:
    """The spans of merged header cells: a name, then blanks or repeats with something under them."""
    spans = []
    start = 0
    for stop in range(1, len(upper) + 1):
        if stop == len(upper) or upper[stop] not in ("", upper[start]) or not lower[stop] or not lower[start]:
            spans.append((start, stop))
            start = stop
    return [(start, stop) for start, stop in spans if upper[start] and stop - start > 1]


def joined_titles(upper: list[str], lower: list[str]) -> list[str]:
    """A two-row header as one row, with 'name:state' under each merged name."""
    titles = [above or under for above, under in zip(upper, lower)]
    for start, stop in _groups(upper, lower):
        titles[start:stop] = [f"{upper[start]}:{state}" for state in lower[start:stop]]
    return titles


def positions(header: Header, k: int, component: Component) -> list[int]:
    """The component's one column, or its membership columns in the order of its states."""
    found = header.found[k]
    if len(found) == 1 and found[0][1] is None:
        return [found[0][0]]
    if any(text is None for _, text in found):
        places = listed(header.place(position) for position, _ in found)
        raise InputError(f"{component.name} is given more than once: {places}. Keep one form of it.")
    names = StateNames(component)
    texts = [text or "" for _, text in found]
    numbered = {names.by_number(text) for text in texts} == set(range(names.size))
    by_state: dict[int, int] = {}
    for (position, _), text in zip(found, texts):
        state = names.by_number(text) if numbered and None in map(names.by_name, texts) else names.find(text)
        if state is None:
            hint = f" Did you mean {close!r}?" if (close := meant(text, component.states)) else ""
            raise InputError(
                f"{header.place(position)}: {component.name} has no state {quoted(text)}."
                f"{hint} Its states are {listed(component.states)}."
            )
        if by_state.setdefault(state, position) != position:
            both = f"{header.place(by_state[state])} and {header.place(position)}"
            raise InputError(f"{both} are the same state of {component.name}. Keep one.")
    if missing := [f"{component.name}:{name}" for s, name in enumerate(component.states) if s not in by_state]:
        raise InputError(f"there is no column {listed(missing)}. Memberships need one column per state.")
    return [by_state[state] for state in range(names.size)]
