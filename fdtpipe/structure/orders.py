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
_MOST_TRIES = 400


def walks(inputs: Inputs, n: int, top: int) -> Iterator[list[int]]:
    """Depth-first walks keep a subsystem's components together. They differ in which input goes first."""
    seen = []
    for priority in _priorities(inputs, n):
        if (order := _walk(inputs, n, top, priority)) not in seen:
            seen.append(order)
            yield order


def narrowest(inputs: Inputs, sizes: np.ndarray, n: int, top: int) -> list[list[int]]:
    """The walks by how small a diagram they promise, after one that a random search has made better still."""

    def promise(order: list[int]) -> float:
        return _log_nodes(inputs, sizes, order)

    plain = sorted(walks(inputs, n, top), key=promise)
    rng = np.random.default_rng(0)
    priority = np.argsort(np.argsort(_priorities(inputs, n)[-1])) / len(inputs)
    least = promise(best := _walk(inputs, n, top, priority.tolist()))
    for _ in range(min(_MOST_TRIES, _SEARCH_WORK // len(inputs), len(inputs) ** 2 // 4)):
        shaken = np.where(rng.random(len(inputs)) < 0.1, rng.random(len(inputs)), priority)
        if (cost := promise(order := _walk(inputs, n, top, shaken.tolist()))) <= least:
            priority = shaken
            best = order
            least = cost
    return plain if least >= promise(plain[0]) else [best, *plain]


def _priorities(inputs: Inputs, n: int) -> list[Sequence[Any]]:
    """Shared and then small inputs first; as written; small first; large first."""
    leaves = [1.0] * n
    for own in inputs[n:]:
        leaves.append(min(sum(map(leaves.__getitem__, own)), 1e300))
    uses = Counter(chain.from_iterable(inputs[n:]))
    shared_then_small = [(-uses[k], count) for k, count in enumerate(leaves)]
    return [shared_then_small, [0] * len(inputs), leaves, [-count for count in leaves]]


def _walk(inputs: Inputs, n: int, top: int, priority: Sequence[Any]) -> list[int]:
    """Inputs of equal priority go in the order in which they were written."""
    visited = dict[int, None]()
    stack = [top]
    while stack:
        if (index := stack.pop()) not in visited:
            visited[index] = None
            if index >= n:
                stack += sorted(inputs[index], key=priority.__getitem__)[::-1]
    return [index for index in visited | dict.fromkeys(range(n)) if index < n]


def _log_nodes(inputs: Inputs, sizes: np.ndarray, order: list[int]) -> float:
    """At most: at each rank, a node for every combination of the states that are known by then and still needed."""
    known = np.argsort(order).tolist()
    for own in inputs[len(order) :]:
        known.append(max(known[k] for k in own))
    needed = list(known)
    for node, own in enumerate(inputs):
        for k in own:
            needed[k] = max(needed[k], known[node])
    logs = np.log(sizes)
    return float(np.logaddexp.reduce(np.cumsum(np.bincount(known, logs) - np.bincount(needed, logs))))
