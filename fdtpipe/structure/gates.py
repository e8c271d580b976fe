"""Formulas and fault trees as one list of gates, and that list as a diagram."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import ADD, EQ, GE, MAX, MIN, MUL, ONE, SUB, ZERO, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.sums import add_all
from fdtpipe.errors import TooLargeError
from fdtpipe.structure.orders import walks

Nested = Generator[Any, Any, Any]
_RISES, _FALLS = 1, 2
_TRIAL_NODES = 500_000
_FOLDS = {"min": MIN, "max": MAX, "product": MUL, "same": EQ}


class Gate(NamedTuple):
    """An operation on earlier gates. `number` is a constant, or the k of at_least."""

    kind: str
    inputs: tuple[int, ...] = ()
    number: int = 0


class Gates(list[Gate]):
    """Gates in an order in which each follows its inputs. The first n are the components. Equal gates are one."""

    def __init__(self, n: int) -> None:
        super().__init__([Gate("component")] * n)
        self.n, self._known = n, dict[Gate, int]()

    def add(self, kind: str, *inputs: int, number: int = 0) -> int:
        gate = Gate(kind, inputs, number)
        index = self._known.setdefault(gate, len(self))
        if index == len(self):
            self.append(gate)
        return index


def unwind(call: Nested, deepest: int | None = None) -> Any:
    """Run a recursion that is written as generators, which yield their calls, without Python's stack."""
    stack, value = [call], None
    while stack:
        try:
            stack.append(stack[-1].send(value))
            value = None
        except StopIteration as finished:
            stack.pop()
            value = finished.value
        if deepest and len(stack) > deepest:
            raise TooLargeError(f"it is nested deeper than the limit of {deepest:,}.")
    return value


def to_diagram(gates: Gates, top: int, sizes: np.ndarray) -> Diagram:
    """No one order of the components suits every system, so a few are tried on a budget before the limit."""
    inputs = [gate.inputs for gate in gates]
    for order in walks(inputs, gates.n, top):
        with suppress(TooLargeError):
            return _build(gates, top, Builder(sizes, order, min(_TRIAL_NODES, limits.DIAGRAM_NODES)))
    return _build(gates, top, Builder(sizes, next(walks(inputs, gates.n, top))))


def _build(gates: Gates, top: int, builder: Builder) -> Diagram:
    functions = builder.variables()
    trends = [_RISES] * gates.n
    for gate in gates[gates.n : top + 1]:
        inputs = [functions[k] for k in gate.inputs]
        functions.append(_combine(builder, gate, inputs))
        signed = gate.kind in ("not", "product") and builder.store.span[inputs, 0].min() < 0
        trends.append(_RISES | _FALLS if signed else _trend(gate.kind, [trends[k] for k in gate.inputs]))
    return replace(builder.diagram(functions[top]), known_monotone=not trends[top] & _FALLS)


def _trend(kind: str, inputs: list[int]) -> int:
    """Whether a gate's value may rise, and whether it may fall, when a component improves."""
    if kind in ("same", "unless"):
        return _RISES | _FALLS
    if kind in ("not", "negative", ">="):
        inputs[-1] = {_RISES: _FALLS, _FALLS: _RISES}.get(inputs[-1], inputs[-1])
    return reduce(or_, inputs, 0)


def _combine(builder: Builder, gate: Gate, inputs: list[int]) -> int:
    match gate.kind:
        case "constant":
            return builder.constant(gate.number)
        case "at_least":
            return builder.at_least(gate.number, inputs)
        case "sum":
            return add_all(builder, inputs)
        case "negative":
            return builder.apply(SUB, ZERO, inputs[0])
        case "not":
            return builder.apply(EQ, ZERO, inputs[0])
        case ">=":
            return builder.apply(GE, *inputs)
        case "unless":  # (then, condition, otherwise), with the condition negated
            then, negated, otherwise = inputs
            chosen = builder.apply(MUL, builder.apply(SUB, ONE, negated), then)
            return builder.apply(ADD, chosen, builder.apply(MUL, negated, otherwise))
    return builder.fold(_FOLDS[gate.kind], inputs)
