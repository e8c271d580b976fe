"""Orders of the components for a diagram.

`inputs` lists those of each node. The first n nodes are the components, and every other follows its inputs.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

Inputs = Sequence[Sequence[int]]
_SEARCH_WORK = 150_000  # Nodes visited, over all the orders that the search tries.
_MOST_TRIES = 400  # Orders that the search tries, however small the system is.


def walks(inputs: Inputs, n: int, top: int) -> Iterator[list[int]]:
    """Depth-first walks keep a subsystem's components together. They differ in which input goes first."""
    seen = []
    for priority in _priorities(inputs, n):
        order = _walk(inputs, n, top, priority)
        if order not in seen:
            seen.append(order)
            yield order


def narrowest(inputs: Inputs, sizes: np.ndarray, n: int, top: int) -> list[list[int]]:
    """The walks, by the bound on their diagrams' size. If a random search finds a better order, that comes first."""

    def cost_of(order: list[int]) -> float:
        return _log_nodes(inputs, sizes, order)

    plain = sorted(walks(inputs, n, top), key=cost_of)
    rng = np.random.default_rng(0)
    large_first = _priorities(inputs, n)[-1]
    priority = np.argsort(np.argsort(large_first)) / len(inputs)
    best = _walk(inputs, n, top, priority.tolist())
    least = cost_of(best)
    tries = min(_MOST_TRIES, _SEARCH_WORK // len(inputs), len(inputs) ** 2 // 4)
    for _ in range(tries):
        redrawn = rng.random(len(inputs)) < 0.1
        shaken = np.where(redrawn, rng.random(len(inputs)), priority)
        order = _walk(inputs, n, top, shaken.tolist())
        cost = cost_of(order)
        if cost <= least:
            priority = shaken
            best = order
            least = cost
    return plain if least >= cost_of(plain[0]) else [best, *plain]


def _priorities(inputs: Inputs, n: int) -> list[Sequence[Any]]:
    """Four ways to say which input of a node goes first. Each has a sort key for every node."""
    leaves = [1.0] * n
    for node_inputs in inputs[n:]:
        count = sum(map(leaves.__getitem__, node_inputs))
        leaves.append(min(count, 1e300))
    uses = Counter(chain.from_iterable(inputs[n:]))
    shared_then_small = [(-uses[node], count) for node, count in enumerate(leaves)]
    as_written = [0] * len(inputs)
    small_first = leaves
    large_first = [-count for count in leaves]
    return [shared_then_small, as_written, small_first, large_first]


def _walk(inputs: Inputs, n: int, top: int, priority: Sequence[Any]) -> list[int]:
    """The components as a depth-first walk meets them, then the rest. Inputs of equal priority go as written."""
    visited = dict[int, None]()
    stack = [top]
    while stack:
        index = stack.pop()
        if index not in visited:
            visited[index] = None
            if index >= n:
                stack += sorted(inputs[index], key=priority.__getitem__)[::-1]
    return [index for index in visited | dict.fromkeys(range(n)) if index < n]


def _log_nodes(inputs: Inputs, sizes: np.ndarray, order: list[int]) -> float:
    """The logarithm of a bound on the diagram's size.

    Each rank has at most one node for every combination of the states that are known by then and still needed.
    """
    known_at = np.argsort(order).tolist()
    for node_inputs in inputs[len(order) :]:
        known_at.append(max(known_at[k] for k in node_inputs))
    needed_until = list(known_at)
    for node, node_inputs in enumerate(inputs):
        for k in node_inputs:
            needed_until[k] = max(needed_until[k], known_at[node])
    log_sizes = np.log(sizes)
    log_widths = np.cumsum(np.bincount(known_at, log_sizes) - np.bincount(needed_until, log_sizes))
    return float(np.logaddexp.reduce(log_widths))
