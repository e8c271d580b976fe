"""The numbers of one probability block, as a checked array."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from math import prod
from typing import NamedTuple

import numpy as np

from fdtpipe.errors import InputError, counted, listed, quoted
from fdtpipe.structure.bif.syntax import Entry, Probability, Variable, names_in

# How far from 1 a row may sum:
_ALWAYS_ALLOWED = 0.001
_MOST_BY_ROUNDING = 0.02  # As in 0.33, 0.33, 0.33.
_NOISE = 1e-12

_DEFAULT = -1  # In place of a situation's number.

StateNumbers = Mapping[str, Mapping[str, int]]  # By node and state.


class _Row(NamedTuple):
    line: int
    chances: list[float]


def table_of(block: Probability, node: Variable, parents: Sequence[Variable], numbers: StateNumbers) -> np.ndarray:
    """An axis for each parent, and the last for the node's own state. The sums are as the file has them."""
    sizes = [len(parent.states) for parent in parents]
    count = prod(sizes)
    rows = dict[int, _Row]()  # By situation, with the last parent changing fastest, or else _DEFAULT.
    for entry in block.entries:
        given: Iterable[tuple[int, list[float]]]
        if entry.kind == "table":
            given = enumerate(_whole_table(entry, node, count))
        else:
            situation = _situation(entry, node, parents, numbers) if entry.kind == "row" else _DEFAULT
            given = [(situation, _numbers(entry, node, len(node.states)))]
        for situation, chances in given:
            if situation in rows:
                raise InputError(
                    f"line {entry.line}: the chances of {_row_name(node, parents, situation)} "
                    f"were given on line {rows[situation].line} already."
                )
            if not _sums_to_one(chances):
                raise InputError(
                    f"line {entry.line}: the chances of {_row_name(node, parents, situation)} "
                    f"sum to {sum(chances):.6g}. They must sum to 1."
                )
            rows[situation] = _Row(entry.line, chances)
    cells = np.empty((count, len(node.states)))
    if default := rows.pop(_DEFAULT, None):
        cells[:] = default.chances
    elif len(rows) < count:
        first = next(situation for situation in range(count) if situation not in rows)
        others = f", nor in {counted(count - len(rows) - 1, 'other situation')}" if count - len(rows) > 1 else ""
        raise InputError(f"line {block.line}: there are no chances of {_row_name(node, parents, first)}{others}.")
    if rows:
        cells[list(rows)] = [row.chances for row in rows.values()]
    return cells.reshape(*sizes, -1)


def _situation(row: Entry, node: Variable, parents: Sequence[Variable], numbers: StateNumbers) -> int:
    states = names_in(row.situation, lambda states: len(states) == len(parents))
    if len(states) != len(parents):
        raise InputError(
            f"line {row.line}: the row names {counted(len(states), 'state')}, "
            f"but {quoted(node.name)} has {counted(len(parents), 'parent')}."
        )
    situation = 0
    for parent, state in zip(parents, states):
        number = numbers[parent.name].get(state)
        if number is None:
            raise InputError(
                f"line {row.line}: {quoted(parent.name)} has no state {quoted(state)}. It has {listed(parent.states)}."
            )
        situation = situation * len(parent.states) + number
    return situation


def _numbers(entry: Entry, node: Variable, count: int) -> list[float]:
    numbers = []
    for word in entry.numbers.replace(",", " ").split():
        try:
            number = float(word)
        except ValueError:
            raise InputError(f"line {entry.line}: {quoted(word)} is not a number.") from None
        if not 0 <= number <= 1 + _ALWAYS_ALLOWED:
            raise InputError(f"line {entry.line}: {quoted(word)} is not a probability, from 0 to 1.")
        numbers.append(number)
    if len(numbers) != count:
        raise InputError(f"line {entry.line}: {quoted(node.name)} needs {count:,} numbers here, not {len(numbers):,}.")
    return numbers


def _whole_table(entry: Entry, node: Variable, count: int) -> list[list[float]]:
    """The chances in each situation. In a `table`, the node's own state changes slowest."""
    size = len(node.states)
    numbers = _numbers(entry, node, count * size)
    rows = [numbers[situation::count] for situation in range(count)]
    runs = (numbers[start : start + size] for start in range(0, len(numbers), size))
    if not all(map(_sums_to_one, rows)) and all(map(_sums_to_one, runs)):
        raise InputError(
            f"line {entry.line}: the chances of {quoted(node.name)} do not sum to 1. A `table` must list all those "
            "of its first state first, and this one seems to go situation by situation."
        )
    return rows


def _sums_to_one(row: list[float]) -> bool:
    """Nearly, or as numbers that do might after rounding to so many decimals."""
    error = abs(sum(row) - 1)
    if error <= _ALWAYS_ALLOWED + _NOISE:
        return True
    last_digit = min(10.0 ** int(Decimal(repr(number)).as_tuple().exponent) for number in row)
    return error < len(row) * last_digit / 2 - _NOISE and error <= _MOST_BY_ROUNDING + _NOISE


def _row_name(node: Variable, parents: Sequence[Variable], situation: int) -> str:
    if situation == _DEFAULT:
        return f"{quoted(node.name)} by default"
    if not parents:
        return quoted(node.name)
    states = np.unravel_index(situation, [len(parent.states) for parent in parents])
    clauses = (f"{parent.name} is {parent.states[state]}" for parent, state in zip(parents, states))
    return f"{quoted(node.name)} where {listed(clauses)}"
