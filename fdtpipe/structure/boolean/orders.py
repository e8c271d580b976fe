"""Orders of a module's variables. No one rule suits every tree, so there are several."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fdtpipe.structure.boolean.graph import Module

_PULLS = 20  # Rounds of the FORCE heuristic.


def orders(module: Module) -> Iterator[list[int]]:
    """Five orders, some of which may be equal. The cheapest to work out come first."""
    inputs = {node: [literal >> 1 for literal in gate.inputs] for node, gate in module.items()}
    uses = Counter(node for gate_inputs in inputs.values() for node in gate_inputs)
    yield _walk(inputs, lambda node: (node not in inputs, -uses[node]))
    flow = _flows(inputs)
    by_flow = _walk(inputs, lambda node: -flow[node])
    yield by_flow
    depth = _depths(inputs)
    yield _walk(inputs, lambda node: (-depth[node], -uses[node]))
    places = _places(inputs, _pulled_together(inputs, by_flow))
    yield _walk(inputs, places.__getitem__)
    yield _walk(inputs, lambda node: (-uses[node], depth[node]))


def _flows(inputs: dict[int, list[int]]) -> dict[int, float]:
    """What reaches each node, if the top gate gets 1 and each gate shares out what it gets among its inputs."""
    flow = defaultdict[int, float](float)
    flow[max(inputs)] = 1
    for gate in reversed(inputs):
        for node in inputs[gate]:
            flow[node] += flow[gate] / len(inputs[gate])
    return flow


def _depths(inputs: dict[int, list[int]]) -> Counter[int]:
    """The longest way from each node down to a variable."""
    depth = Counter[int]()
    for gate, gate_inputs in inputs.items():
        depth[gate] = 1 + max(depth[node] for node in gate_inputs)
    return depth


def _walk(inputs: dict[int, list[int]], priority: Callable[[int], Any]) -> list[int]:
    """The variables as a depth-first walk meets them, which keeps those of a gate together."""
    seen = dict[int, None]()
    stack = [max(inputs)]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen[node] = None
            stack += sorted(inputs.get(node, ()), key=priority)[::-1]
    return [node for node in seen if node not in inputs]


def _places(inputs: dict[int, list[int]], order: list[int]) -> dict[int, float]:
    """The place of each node. A variable has its place in the order, and a gate lies at the mean of its inputs."""
    places = {node: float(place) for place, node in enumerate(order)}
    for gate, gate_inputs in inputs.items():
        places[gate] = sum(map(places.__getitem__, gate_inputs)) / len(gate_inputs)
    return places


def _pulled_together(inputs: dict[int, list[int]], order: list[int]) -> list[int]:
    """Each node moves, again and again, to the middle of the gates that it is part of (FORCE, Aloul et al. 2003)."""
    start = _places(inputs, order)
    number = {node: k for k, node in enumerate(start)}
    places = np.array(list(start.values()))
    memberships = [(k, number[node]) for k, gate in enumerate(inputs) for node in (gate, *inputs[gate])]
    gate, member = np.array(memberships).T
    for _ in range(_PULLS):
        middles = np.bincount(gate, places[member]) / np.bincount(gate)
        targets = np.bincount(member, middles[gate]) / np.bincount(member)
        places = np.argsort(np.argsort(targets, kind="stable"))
    return sorted(order, key=lambda node: places[number[node]])
