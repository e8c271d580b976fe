"""Puts each module's diagram in the place of its variable."""

import numpy as np

from fdtpipe.diagram.binary import most_nodes
from fdtpipe.diagram.builder import too_many_nodes
from fdtpipe.diagram.diagram import Diagram, reachable
from fdtpipe.structure.boolean.race import Built
from fdtpipe.structure.nesting import Nested, unwind


def join(modules: dict[int, Built], top: int, n: int) -> Diagram:
    """`modules` are by their top gates, and `top` is a literal of a graph with n components."""
    sizes = np.full(n, 2)
    most = most_nodes()
    if top >> 1 == 0:
        return Diagram.constant(sizes, top)
    order = list[int]()
    stack = [top >> 1]
    while stack:
        if (node := stack.pop()) in modules:
            stack += modules[node].variables[::-1]
        else:
            order.append(node)
    order += sorted(set(range(1, n + 1)) - set(order))
    rank_of = {node: rank for rank, node in enumerate(order)}
    rows = [np.array([[n, 0, 0], [n, 1, 0]], np.int32)]
    count = 2

    def choose(node: int, low: np.ndarray, high: np.ndarray) -> Nested:
        """For each pair of functions, the one that is `high` if the node is true and else `low`."""
        nonlocal count
        if (count + len(low) * (len(modules[node].nodes) - 2 if node in modules else 1)) > most:
            raise too_many_nodes(most)
        if node not in modules:
            rows.append(np.column_stack([np.full(len(low), rank_of[node]), low, high]).astype(np.int32))
            count += len(low)
            return np.arange(count - len(low), count)
        variables, nodes, root = modules[node]
        copies = np.empty((len(nodes), len(low)), np.int32)
        copies[0] = low
        copies[1] = high
        by_rank = np.argsort(nodes[2:, 0], kind="stable") + 2
        for layer in np.split(by_rank, np.flatnonzero(np.diff(nodes[by_rank, 0])) + 1)[::-1] if len(by_rank) else ():
            branches = (copies[nodes[layer, state]].ravel() for state in (1, 2))
            copies[layer] = (yield choose(variables[nodes[layer[0], 0]], *branches)).reshape(len(layer), -1)
        return copies[root]

    root = int(unwind(choose(top >> 1, np.array([top & 1]), np.array([1 - (top & 1)])))[0])
    return Diagram(sizes, np.array(order) - 1, reachable(np.concatenate(rows), sizes, [root])[0])
