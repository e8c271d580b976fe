"""Puts each module's diagram in the place of its variable."""

import numpy as np

from fdtpipe.diagram.binary import most_nodes
from fdtpipe.diagram.builder import too_many_nodes
from fdtpipe.diagram.diagram import Diagram, reachable
from fdtpipe.structure.boolean.race import Built
from fdtpipe.structure.nesting import Nested, unwind


def join(modules: dict[int, Built], top: int, n: int) -> Diagram:
    """The diagram of the literal `top`, in a graph with n components. `modules` are by their top gates."""
    sizes = np.full(n, 2)
    most = most_nodes()
    if top >> 1 == 0:
        return Diagram.constant(sizes, top)
    order = _order(modules, top, n)
    rank_of = {node: rank for rank, node in enumerate(order)}
    rows = [np.array([[n, 0, 0], [n, 1, 0]], np.int32)]  # The constants 0 and 1.
    count = 2

    def choose(node: int, low: np.ndarray, high: np.ndarray) -> Nested:
        """For each pair of functions, the one that is `high` if the node is true and else `low`."""
        nonlocal count
        nodes_per_pair = len(modules[node].nodes) - 2 if node in modules else 1
        if count + len(low) * nodes_per_pair > most:
            raise too_many_nodes(most)
        if node not in modules:
            ranks = np.full(len(low), rank_of[node])
            rows.append(np.column_stack([ranks, low, high]).astype(np.int32))
            count += len(low)
            return np.arange(count - len(low), count)
        variables, nodes, root = modules[node]
        copies = np.empty((len(nodes), len(low)), np.int32)
        copies[0] = low
        copies[1] = high
        for layer in _layers(nodes):
            variable = variables[nodes[layer[0], 0]]
            if_false = copies[nodes[layer, 1]].ravel()
            if_true = copies[nodes[layer, 2]].ravel()
            chosen = yield choose(variable, if_false, if_true)
            copies[layer] = chosen.reshape(len(layer), -1)
        return copies[root]

    negated = top & 1
    roots = unwind(choose(top >> 1, np.array([negated]), np.array([1 - negated])))
    nodes, _ = reachable(np.concatenate(rows), sizes, [int(roots[0])])
    return Diagram(sizes, np.array(order) - 1, nodes)


def _order(modules: dict[int, Built], top: int, n: int) -> list[int]:
    """The components' nodes, with each module's in the place of its variable. Those that play no part come last."""
    order = list[int]()
    stack = [top >> 1]
    while stack:
        node = stack.pop()
        if node in modules:
            stack += modules[node].variables[::-1]
        else:
            order.append(node)
    return order + sorted(set(range(1, n + 1)) - set(order))


def _layers(nodes: np.ndarray) -> list[np.ndarray]:
    """The rows of each rank of a module's diagram, from the bottom up, without the two constants."""
    by_rank = np.argsort(nodes[2:, 0], kind="stable") + 2
    if not len(by_rank):
        return []
    starts = np.flatnonzero(np.diff(nodes[by_rank, 0])) + 1
    return np.split(by_rank, starts)[::-1]
