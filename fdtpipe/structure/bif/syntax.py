"""The blocks of a BIF file, as they are written."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from fdtpipe import limits
from fdtpipe.errors import InputError, quoted

# No pattern gives back what it has taken, so that the time is linear in the text.
_QUOTED = r'"[^"\n]*+"'
_LIST = rf'((?:[^"(){{}};]++|{_QUOTED})*+)'
_STATES = rf'((?:[^"{{}};]++|{_QUOTED})*+)'
_NUMBERS = r"([^(){};]*+);"
_QUOTED_OR_COMMENT = re.compile(rf"{_QUOTED}|(?<!:)//[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)")  # After a colon, // is a URL's.
_BLANKS = re.compile(r"[\s;]*+")
_NETWORK = re.compile(rf"network\b{_STATES}\{{", re.IGNORECASE)
_VARIABLE = re.compile(rf"variable\b{_LIST}\{{", re.IGNORECASE)
_PROBABILITY = re.compile(rf"probability\s*+\({_LIST}\)\s*+\{{", re.IGNORECASE)
_PROSE = re.compile(r"(?!(?:network|variable|probability)\b)[^{};\n]++(?=\n|\Z)", re.IGNORECASE)
_PROPERTY = re.compile(rf'property\b(?:[^";]++|{_QUOTED}|")*+;', re.IGNORECASE)
_TYPE = re.compile(rf"type[\s:]++discrete\s*+\[\s*+([0-9]{{1,15}})\s*+\][\s=]*+\{{{_STATES}\}}", re.IGNORECASE)
_ROW = re.compile(rf"\({_LIST}\){_NUMBERS}")
_TABLE_OR_DEFAULT = re.compile(rf"(table|default)\b{_NUMBERS}", re.IGNORECASE)
_END = re.compile(r"\}")
_WORD = re.compile(r'"([^"]*+)"|([^\s,|"]++)')


class Variable(NamedTuple):
    line: int
    name: str
    states: list[str]


class Entry(NamedTuple):
    line: int
    kind: str  # "row", "table" or "default"
    situation: str  # The parents' states, for a row.
    numbers: str


class Probability(NamedTuple):
    line: int
    heading: str  # The node, and then its parents.
    entries: list[Entry]


@dataclass(frozen=True)
class Blocks:
    variables: list[Variable] = field(default_factory=list)
    probabilities: list[Probability] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)


def parse(text: str) -> Blocks:
    if text.lstrip().startswith("<"):
        raise InputError("this is XML, and only the plain text form of BIF is read. pyAgrum or pgmpy can convert it.")
    blocks = Blocks()
    text = unicodedata.normalize("NFC", text)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    scanner = _Scanner(_without_comments(text, blocks.comments))
    while not scanner.is_at_end:
        line = scanner.line
        if found := scanner.take(_VARIABLE):
            blocks.variables.append(_variable(scanner, line, found[1]))
        elif found := scanner.take(_PROBABILITY):
            blocks.probabilities.append(Probability(line, found[1], _entries(scanner)))
        elif scanner.take(_NETWORK):
            while not scanner.take(_END):
                scanner.expect(_PROPERTY, "a property or }")
        else:
            scanner.expect(_PROSE, "a block such as `variable name {` or `probability ( name | parents ) {`")
    return blocks


def names_in(text: str, fits: Callable[[list[str]], bool]) -> list[str]:
    """The names in a list. Blanks part them too, unless the list `fits` as commas alone part it."""
    if '"' not in text:
        names = list(map(str.strip, text.replace("|", ",").split(",")))
        if all(names) and fits(names):
            return names
    return [in_quotes or bare for in_quotes, bare in _WORD.findall(text)]


def _without_comments(text: str, comments: list[str]) -> str:
    """The text with its lines where they were. The comments are added to the list."""

    def replacement(found: re.Match[str]) -> str:
        piece = found[0]
        if piece.startswith('"'):
            return piece
        if piece.startswith("/*") and not piece[2:].endswith("*/"):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line}: this comment is never closed with */.")
        comments.append(piece)
        return " " + "\n" * piece.count("\n")

    return _QUOTED_OR_COMMENT.sub(replacement, text)


class _Scanner:
    """It always stands at the start of a statement, or at the end of the text."""

    def __init__(self, text: str):
        self.text = text
        self.position = 0
        self.line = 1
        self._move_past(0)

    @property
    def is_at_end(self) -> bool:
        return self.position == len(self.text)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self.text, self.position)
        if found:
            self._move_past(found.end())
        return found

    def expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if found := self.take(pattern):
            return found
        if self.is_at_end:
            raise InputError(f"line {self.line}: the file ends inside a block. Was it cut short?")
        seen = self.text[self.position : self.position + 100].partition("\n")[0]
        raise InputError(f"line {self.line}: expected {what}, not {quoted(seen)}.")

    def _move_past(self, end: int) -> None:
        blanks = _BLANKS.match(self.text, end)
        assert blanks is not None
        self.line += self.text.count("\n", self.position, blanks.end())
        self.position = blanks.end()


def _variable(scanner: _Scanner, line: int, heading: str) -> Variable:
    names = names_in(heading, lambda names: len(names) == 1)
    if len(names) != 1 or not names[0].strip():
        raise InputError(f"line {line}: a variable needs one name, not {quoted(heading.strip())}.")
    types = []
    while not scanner.take(_END):
        if not scanner.take(_PROPERTY):
            types.append(scanner.expect(_TYPE, "`type discrete [ 2 ] { one, other };`, a property or }"))
    if len(types) != 1:
        raise InputError(f"line {line}: {quoted(names[0])} needs one `type` with its states, and has {len(types)}.")
    size = int(types[0][1])
    limits.check(size, limits.LEVELS, f"states for {quoted(names[0])} on line {line}")
    states = names_in(types[0][2], lambda states: len(states) == size)
    if len(states) != size:
        raise InputError(f"line {line}: {quoted(names[0])} is to have {size} states, but lists {len(states)}.")
    return Variable(line, names[0], states)


def _entries(scanner: _Scanner) -> list[Entry]:
    entries = []
    while True:
        line = scanner.line
        if found := scanner.take(_ROW):
            entries.append(Entry(line, "row", found[1], found[2]))
        elif found := scanner.take(_TABLE_OR_DEFAULT):
            entries.append(Entry(line, found[1].casefold(), "", found[2]))
        elif not scanner.take(_PROPERTY):
            scanner.expect(_END, "a row, `table` or `default` that ends with a semicolon, or else }")
            return entries
