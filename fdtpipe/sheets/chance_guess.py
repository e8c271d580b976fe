"""Guesses that a column gives chances, and of which levels, when there is no config yet."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import pandas as pd

from fdtpipe import limits
from fdtpipe.errors import InputError
from fdtpipe.sheets import numbers
from fdtpipe.sheets.chance_cells import guessed_statements
from fdtpipe.sheets.column_guess import Guess, ordered
from fdtpipe.sheets.frequencies import read_chance
from fdtpipe.sheets.text import folded

_MOST_TEXTS = 500
_SMALL = Fraction(1, 10)  # A larger share alone, as in "load 50%", may well be a state's name.


def holds_chances(text: pd.Series) -> bool:
    """Whether a good part of the distinct cells give chances, and some can hardly be anything else."""
    cells = [guessed_statements(cell) for cell in _distinct(text)]
    n_with_chances = sum(any(chance for _, chance in statements) for statements in cells)
    return 2 * n_with_chances >= len(cells) and any(map(_tells_of_chances, cells))


def guess_chances(title: str, text: pd.Series, label: str = "") -> Guess | None:
    """The levels that the cells name. If they always leave a rest, one more is made up for it."""
    spelling = dict[str, str]()
    names_the_rest = False
    for cell in _distinct(text):
        statements = guessed_statements(cell)
        for name, _ in statements:
            spelling.setdefault(folded(name), name)
        names_the_rest |= _takes_all([chance for _, chance in statements])
    levels = list(spelling.values())
    if len(levels) >= limits.STATES:
        return None
    if names_the_rest and len(levels) > 1:
        return replace(ordered(title, levels, label), chance=True)
    rest = f"no {levels[0]}" if len(levels) == 1 else "none of these"
    return Guess(title, (*ordered(title, levels).states, rest), label=label, chance=True)


def _tells_of_chances(statements: list[tuple[str, str | None]]) -> bool:
    """Whether the cell says "1 in N" of a state, or gives small shares and leaves the rest unsaid."""
    written = [chance for _, chance in statements if chance]
    try:
        total = sum(map(read_chance, written))
    except InputError:
        return False
    return any(" in " in chance for chance in written) or (0 < total < _SMALL and "%" in written[0])


def _takes_all(chances: Iterable[str | None]) -> bool:
    """Whether one cell's statements leave nothing over."""
    try:
        return sum(read_chance(chance or "always") for chance in chances) >= 1 - numbers.rounding_tolerance(2)
    except InputError:
        return False


def _distinct(text: pd.Series) -> list[str]:
    return [cell[:1_000] for cell in text.unique()[:_MOST_TEXTS] if not numbers.says_unknown(cell)]
