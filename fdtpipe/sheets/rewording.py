"""Puts cells that were written with a part's former states into its present ones."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError
from fdtpipe.sheets.cells import CellReader, Meaning, Words
from fdtpipe.sheets.chance_cells import chances_text
from fdtpipe.sheets.header import StateNames
from fdtpipe.sheets.stamp_fit import Wording
from fdtpipe.sheets.text import folded
from fdtpipe.system import Component

_FINEST = 10**12  # The greatest denominator of a chance that is written anew.


def from_stamp(cells: pd.Series, wording: Wording, present: Component, words: Words) -> pd.Series:
    """The cells of rows whose stamp tells what the states were."""
    new_names = [present.states[state] for state in wording.states]
    names = StateNames(wording.old)
    reader = CellReader(replace(wording.old, chance=present.chance), words)

    def reworded(text: str) -> str:
        state = names.find(text)
        return _phrase(text, reader, new_names) if state is None else new_names[state]

    return mapped(cells, reworded)


def from_former_names(cells: pd.Series, renamed: Mapping[str, str], present: Component, words: Words) -> pd.Series:
    """The cells of rows that have no stamp. One that holds no former name stays as it is."""
    names = StateNames(present)
    former = StateNames(Component(present.name, tuple(renamed)))
    new_names = list(renamed.values())
    reader = CellReader(present, {**words, **renamed})

    def reworded(text: str) -> str:
        if names.by_name(text) is not None:
            return text
        if (state := former.by_name(text)) is not None:
            return new_names[state]
        if any(folded(name) in folded(text) for name in renamed):
            return _phrase(text, reader, present.states)
        return text

    return mapped(cells, reworded)


def mapped(cells: pd.Series, reworded: Callable[[str], str]) -> pd.Series:
    """Each distinct text is reworded once."""
    by_text = {text: reworded(text) if text else text for text in cells.unique()}
    return cells.map(by_text).astype(cells.dtype)


def _phrase(text: str, reader: CellReader, new_names: Sequence[str]) -> str:
    """A rule, a split belief or chances, anew. Text that cannot be read stays, for the table's reader to judge."""
    try:
        meaning = reader.read(text)
    except InputError:
        return text
    if meaning.rule or not reader.component.chance:
        return _text_of(meaning, new_names)
    if meaning.hedge:  # As numbers, it would pass for chances.
        return f"{meaning.hedge.word} {new_names[meaning.hedge.state]}"
    chances = dict.fromkeys(new_names, Fraction(0))
    for name, chance in zip(new_names, meaning.memberships.tolist()):
        chances[name] += Fraction(chance).limit_denominator(_FINEST)
    return chances_text(list(chances), list(chances.values()))


def _text_of(meaning: Meaning, names: Sequence[str]) -> str:
    shares = dict[str, float]()  # States that were merged share a name.
    for state in np.flatnonzero(meaning.memberships).tolist():
        shares[names[state]] = shares.get(names[state], 0) + meaning.memberships[state]
    if meaning.rule or np.allclose(list(shares.values()), 1):
        return "any" if len(shares) == len(set(names)) and "any" not in map(folded, names) else " or ".join(shares)
    percents = [np.format_float_positional(100 * share, precision=10, trim="-") for share in shares.values()]
    return "; ".join(f"{name} {percent}%" for name, percent in zip(shares, percents))
