"""Orders of a module's variables. No one rule suits every tree, so there are several."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fdtpipe.structure.boolean.graph import Module

_PULLS = 20


def orders(module: Module) -> Iterator[list[int]]:
    """The cheapest to work out come first. Some may be equal."""
    inputs = {node: [literal >> 1 for literal in gate.inputs] for node, gate in module.items()}
    uses = Counter(k for own in inputs.values() for k in own)
    flow = defaultdict[int, float](float)
    depth = Counter[int]()
    yield _walk(inputs, lambda k: (k not in inputs, -uses[k]))
    flow[max(inputs)] = 1
    for node in reversed(inputs):  # Each gate shares out what it gets.
        for k in inputs[node]:
            flow[k] += flow[node] / len(inputs[node])
    yield (by_flow := _walk(inputs, lambda k: -flow[k]))
    for node, own in inputs.items():
        depth[node] = 1 + max(depth[k] for k in own)
    yield _walk(inputs, lambda k: (-depth[k], -uses[k]))
    yield _walk(inputs, _places(inputs, _pulled_together(inputs, by_flow)).__getitem__)
    yield _walk(inputs, lambda k: (-uses[k], depth[k]))


def _walk(inputs: dict[int, list[int]], priority: Callable[[int], Any]) -> list[int]:
    """Depth first, which keeps a gate's variables together."""
    seen = dict[int, None]()
    stack = [max(inputs)]
    while stack:
        if (node := stack.pop()) not in seen:
            seen[node] = None
            stack += sorted(inputs.get(node, ()), key=priority)[::-1]
    return [node for node in seen if node not in inputs]


def _places(inputs: dict[int, list[int]], order: list[int]) -> dict[int, float]:
    """A gate lies at the mean of its inputs."""
    places = {node: float(place) for place, node in enumerate(order)}
    for node, own in inputs.items():
        places[node] = sum(map(places.__getitem__, own)) / len(own)
    return places


def _pulled_together(inputs: dict[int, list[int]], order: list[int]) -> list[int]:
    """Each node moves, again and again, to the middle of the gates that it is part of (FORCE, Aloul et al. 2003)."""
    start = _places(inputs, order)
    number = {node: k for k, node in enumerate(start)}
    places = np.array(list(start.values()))
    gate, member = np.array([(g, number[k]) for g, (node, own) in enumerate(inputs.items()) for k in (node, *own)]).T
    for _ in range(_PULLS):
        middles = np.bincount(gate, places[member]) / np.bincount(gate)
        places = np.argsort(np.argsort(np.bincount(member, middles[gate]) / np.bincount(member), kind="stable"))
    return sorted(order, key=lambda node: places[number[node]])
