"""The numbers of one probability block, as a checked array."""

from collections.abc import Mapping, Sequence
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

StateNumbers = Mapping[str, Mapping[str, int]]  # By node and state.


class _Cells(NamedTuple):
    chances: np.ndarray  # [situation, state], with the last parent changing fastest.
    lines: np.ndarray  # Where each situation is given, or 0.


def table_of(block: Probability, node: Variable, parents: Sequence[Variable], numbers: StateNumbers) -> np.ndarray:
    """An axis for each parent, and the last for the node's own state. The sums are as the file has them."""
    sizes = [len(parent.states) for parent in parents]
    cells = _Cells(np.zeros((prod(sizes), len(node.states))), np.zeros(prod(sizes), np.int64))
    default = None
    for entry in block.entries:
        if entry.kind == "default":
            if default:
                raise InputError(f"line {entry.line}: {quoted(node.name)} has a default on line {default.line} too.")
            default = entry
            continue
        chances: np.ndarray | list[float]
        if entry.kind == "table":
            where = slice(None)
            earlier = cells.lines.max()
            chances = _whole_table(entry, node, parents, len(cells.lines))
        else:
            situation = _situation(entry, node, parents, numbers)
            where = slice(situation, situation + 1)
            earlier = cells.lines[situation]
            chances = _numbers(entry, node, len(node.states))
        if earlier:
            raise InputError(f"line {entry.line}: this row of {quoted(node.name)} was given on line {earlier} already.")
        cells.chances[where] = chances
        cells.lines[where] = entry.line
    missing = np.flatnonzero(cells.lines == 0)
    if default:
        cells.chances[missing] = _numbers(default, node, len(node.states))
        cells.lines[missing[:1]] = default.line  # To check it once is enough.
    elif len(missing):
        raise InputError(
            f"line {block.line}: the table of {quoted(node.name)} lacks {counted(len(missing), 'row')}"
            f"{_where(parents, missing[0], ', such as that where')}."
        )
    _check_sums(cells, node, parents)
    return cells.chances.reshape(*sizes, -1)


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


def _whole_table(entry: Entry, node: Variable, parents: Sequence[Variable], count: int) -> np.ndarray:
    """In a `table`, the node's own state changes slowest."""
    size = len(node.states)
    numbers = np.array(_numbers(entry, node, count * size))
    chances = numbers.reshape(size, count).T
    if parents and _sum_to_one(numbers.reshape(count, size)) and not _sum_to_one(chances, _MOST_BY_ROUNDING):
        raise InputError(
            f"line {entry.line}: the chances of {quoted(node.name)} do not sum to 1. A `table` must list all those "
            "of its first state first, and this one seems to go situation by situation."
        )
    return chances


def _sum_to_one(chances: np.ndarray, tolerance: float = _ALWAYS_ALLOWED) -> bool:
    return bool(np.abs(chances.sum(axis=1) - 1).max() <= tolerance + _NOISE)


def _check_sums(cells: _Cells, node: Variable, parents: Sequence[Variable]) -> None:
    totals = cells.chances.sum(axis=1)
    is_off = np.abs(totals - 1) > _ALWAYS_ALLOWED + _NOISE
    for situation in np.flatnonzero(is_off & (cells.lines > 0)):
        if not _is_rounded(cells.chances[situation].tolist()):
            raise InputError(
                f"line {cells.lines[situation]}: the chances of {quoted(node.name)}"
                f"{_where(parents, situation, ' where')} sum to {totals[situation]:.6g}. They must sum to 1."
            )


def _is_rounded(row: list[float]) -> bool:
    """Whether numbers that sum to 1 could give these, if they were rounded to as many decimals."""
    last_digit = min(10.0 ** int(Decimal(repr(number)).as_tuple().exponent) for number in row)
    error = abs(sum(row) - 1)
    return error < len(row) * last_digit / 2 - _NOISE and error <= _MOST_BY_ROUNDING + _NOISE


def _where(parents: Sequence[Variable], situation: int, opening: str) -> str:
    if not parents:
        return ""
    states = np.unravel_index(situation, [len(parent.states) for parent in parents])
    return f"{opening} {listed(f'{parent.name} is {parent.states[state]}' for parent, state in zip(parents, states))}"
