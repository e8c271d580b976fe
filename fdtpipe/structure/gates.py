"""Formulas and fault trees as one list of gates, and that list as a diagram."""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import ADD, EQ, GE, MAX, MIN, MUL, ONE, SUB, ZERO, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import TooLargeError

Nested = Generator[Any, Any, Any]
_TRIAL_NODES = 500_000
_FOLDS = {"min": MIN, "max": MAX, "sum": ADD, "product": MUL, "same": EQ}


class Gate(NamedTuple):
    """An operation on earlier gates. `number` is a component, a constant, or the k of at_least."""

    kind: str
    inputs: tuple[int, ...] = ()
    number: int = 0


class Gates(list[Gate]):
    """Gates in an order in which each follows its inputs. Equal gates are stored once."""

    def __init__(self) -> None:
        super().__init__()
        self._known: dict[Gate, int] = {}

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
    for order in _orders(gates, top, len(sizes)):
        with suppress(TooLargeError):
            return _build(gates, top, Builder(sizes, order, min(_TRIAL_NODES, limits.DIAGRAM_NODES)))
    return _build(gates, top, Builder(sizes, next(_orders(gates, top, len(sizes)))))


def _orders(gates: Gates, top: int, n: int) -> Iterator[list[int]]:
    """Depth-first walks keep a subsystem's components together. They differ in which input goes first."""
    leaves, uses, seen = list[float](), [0] * len(gates), []
    for gate in gates:
        under = 0.0
        for k in gate.inputs:
            under += leaves[k]
            uses[k] += 1
        leaves.append(min(under or 1.0, 1e300))
    for key in (lambda k: (-uses[k], leaves[k]), None, lambda k: leaves[k], lambda k: -leaves[k]):
        if (order := _walk(gates, top, n, key)) not in seen:
            seen.append(order)
            yield order


def _walk(gates: Gates, top: int, n: int, key: Callable[[int], Any] | None) -> list[int]:
    order, visited, stack = [], set(), [top]
    while stack:
        if (index := stack.pop()) not in visited:
            visited.add(index)
            gate = gates[index]
            if gate.kind == "component":
                order.append(gate.number)
            stack.extend(reversed(sorted(gate.inputs, key=key) if key else gate.inputs))
    return list(dict.fromkeys([*order, *range(n)]))


def _build(gates: Gates, top: int, builder: Builder) -> Diagram:
    variables, functions = builder.variables(), list[int]()
    for gate in gates[: top + 1]:
        if gate.kind == "component":
            functions.append(variables[gate.number])
        else:
            functions.append(_combine(builder, gate, [functions[k] for k in gate.inputs]))
    return builder.diagram(functions[top])


def _combine(builder: Builder, gate: Gate, inputs: list[int]) -> int:
    match gate.kind:
        case "constant":
            return builder.constant(gate.number)
        case "at_least":
            return builder.at_least(gate.number, inputs)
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
