"""Formulas and fault trees as one list of gates, and that list as a diagram."""

from contextlib import suppress
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.build_kernels import LEAST
from fdtpipe.diagram.builder import ADD, EQ, GE, MAX, MIN, MUL, ONE, SUB, ZERO, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.sums import add_all
from fdtpipe.errors import TooLargeError
from fdtpipe.structure.boolean import diagram_of_graph
from fdtpipe.structure.boolean.graph import Graph
from fdtpipe.structure.orders import walks

# The bits of a gate's trend: what its value may do when a component improves.
_RISES = 1
_FALLS = 2
_REVERSED = {_RISES: _FALLS, _FALLS: _RISES}

_SMALL_NODES = 20_000  # A Boolean function that needs more is simplified first.
_TRIAL_NODES = 500_000  # The budget on which each order is tried.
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
        self.n = n
        self._known = dict[Gate, int]()

    def add(self, kind: str, *inputs: int, number: int = 0) -> int:
        gate = Gate(kind, inputs, number)
        index = self._known.setdefault(gate, len(self))
        if index == len(self):
            self.append(gate)
        return index


def to_diagram(gates: Gates, top: int, sizes: np.ndarray) -> Diagram:
    """The diagram of the top gate.

    No one order of the components suits every system, so a few are tried on a budget before the limit.
    """
    inputs = [gate.inputs for gate in gates]

    def build(order: list[int], budget: int) -> Diagram:
        return _build(gates, top, Builder(sizes, order, min(budget, limits.DIAGRAM_NODES)))

    if (sizes == 2).all() and all(map(_is_boolean, gates[gates.n :])):
        with suppress(TooLargeError):  # A small one is built sooner than it is simplified.
            first_order = next(walks(inputs, gates.n, top))
            return build(first_order, _SMALL_NODES + 10 * gates.n)
        graph, literal = _as_graph(gates, top)
        return replace(diagram_of_graph(graph, literal), known_monotone=graph.only_rises(literal))
    for order in walks(inputs, gates.n, top):
        with suppress(TooLargeError):
            return build(order, _TRIAL_NODES)
    first_order = next(walks(inputs, gates.n, top))
    return build(first_order, limits.DIAGRAM_NODES)


def _is_boolean(gate: Gate) -> bool:
    if gate.kind == "constant":
        return gate.number in (0, 1)
    return gate.kind in ("min", "max", "not", "same", "at_least")


def _as_graph(gates: Gates, top: int) -> tuple[Graph, int]:
    """Boolean gates as a graph, and the literal of the top one."""
    graph = Graph(gates.n)
    literals = [2 * node for node in range(1, gates.n + 1)]
    for gate in gates[gates.n : top + 1]:
        inputs = [literals[k] for k in gate.inputs]
        literals.append(_literal(graph, gate, inputs))
    return graph, literals[top]


def _literal(graph: Graph, gate: Gate, inputs: list[int]) -> int:
    match gate.kind:
        case "constant":
            return int(gate.number)
        case "not":
            return inputs[0] ^ 1
        case "same":
            return reduce(graph.same, inputs)
        case "min":
            return graph.at_least(len(inputs), inputs)
        case "max":
            return graph.at_least(1, inputs)
    return graph.at_least(gate.number, inputs)


def _build(gates: Gates, top: int, builder: Builder) -> Diagram:
    functions = builder.variables()
    trends = [_RISES] * gates.n
    for gate in gates[gates.n : top + 1]:
        inputs = [functions[k] for k in gate.inputs]
        functions.append(_combine(builder, gate, inputs))
        if gate.kind in ("not", "product") and builder.store.span[inputs, LEAST].min() < 0:
            trends.append(_RISES | _FALLS)  # These two have no one direction once an input can be negative.
        else:
            trends.append(_trend(gate.kind, [trends[k] for k in gate.inputs]))
    return replace(builder.diagram(functions[top]), known_monotone=not trends[top] & _FALLS)


def _trend(kind: str, inputs: list[int]) -> int:
    """Whether a gate's value may rise, and whether it may fall, when a component improves."""
    if kind in ("same", "unless"):
        return _RISES | _FALLS
    if kind in ("not", "negative", ">="):
        inputs[-1] = _REVERSED.get(inputs[-1], inputs[-1])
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
        case "unless":  # The value is `then`, unless the second input is 1.
            then, negated, otherwise = inputs
            condition = builder.apply(SUB, ONE, negated)
            if_true = builder.apply(MUL, condition, then)
            if_false = builder.apply(MUL, negated, otherwise)
            return builder.apply(ADD, if_true, if_false)
    return builder.fold(_FOLDS[gate.kind], inputs)
