"""Compiles a decision tree into a diagram, without listing state vectors."""

from contextlib import suppress

import numpy as np

from fdtpipe.diagram.builder import MAX, MUL, Builder
from fdtpipe.diagram.diagram import Diagram, reachable
from fdtpipe.errors import TooLargeError

# A tree whose paths test the components in many different orders can need an exponential diagram.
_NODE_BUDGET = 300_000


def from_tree(
    sizes: np.ndarray, component: np.ndarray, first: np.ndarray, value: np.ndarray, ordered: bool = True
) -> Diagram:
    """Node k of the tree tests component[k] and has children from first[k] on, or is a leaf with value[k].

    The result is ordered and reduced where that is wanted and fits the budget. Otherwise it keeps the tree's shape.
    """
    depths = _inner_nodes_by_depth(sizes, component, first)
    if ordered:
        with suppress(TooLargeError):
            order = _order(sizes, component, first, depths)
            budget = max(_NODE_BUDGET, 16 * len(component))
            builder = Builder(sizes, order, budget)
            return _ordered(builder, component, first, value, depths)
    return _unordered(sizes, component, first, value, depths)


def _children(sizes: np.ndarray, component: np.ndarray, first: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """A row of children for each node; the last child fills up the row."""
    return first[nodes, None] + np.minimum(np.arange(sizes.max()), sizes[component[nodes], None] - 1)


def _inner_nodes_by_depth(sizes: np.ndarray, component: np.ndarray, first: np.ndarray) -> list[np.ndarray]:
    depths = list[np.ndarray]()
    nodes = np.zeros(1, np.int64)
    while True:
        inner = nodes[component[nodes] >= 0]
        if not len(inner):
            return depths
        depths.append(inner)
        nodes = np.unique(_children(sizes, component, first, inner))


def _order(sizes: np.ndarray, component: np.ndarray, first: np.ndarray, depths: list[np.ndarray]) -> np.ndarray:
    """First the components that most vectors meet on their way, then those nearest the root."""
    share = np.ones(len(component))
    met = np.zeros(len(sizes))
    nearest = np.full(len(sizes), len(depths))
    for depth, nodes in enumerate(depths):
        children = _children(sizes, component, first, nodes)
        share_of_child = share[nodes] / sizes[component[nodes]]
        share[children] = share_of_child[:, None]
        np.add.at(met, component[nodes], share[nodes])
        np.minimum.at(nearest, component[nodes], depth)
    return np.lexsort((nearest, -met.round(12)))


def _ordered(
    builder: Builder, component: np.ndarray, first: np.ndarray, value: np.ndarray, depths: list[np.ndarray]
) -> Diagram:
    """The tree as a reduced, ordered diagram, built from the leaves up."""
    sizes = builder.sizes
    width = builder.width
    # in_state[i, s] is the function that is 1 where component i is in state s.
    in_state = np.stack([builder.lookups(np.arange(len(sizes)), row) for row in np.eye(width)], axis=1)
    functions = builder.constants(value)
    for nodes in reversed(depths):
        children = functions[_children(sizes, component, first, nodes)]
        branches = builder.apply_each(MUL, in_state[component[nodes]], children)
        functions[nodes] = branches[:, 0]
        for state in range(1, width):
            functions[nodes] = builder.apply_each(MAX, functions[nodes], branches[:, state])
    return builder.diagram(int(functions[0]))


def _unordered(
    sizes: np.ndarray, component: np.ndarray, first: np.ndarray, value: np.ndarray, depths: list[np.ndarray]
) -> Diagram:
    """The tree in its own shape, but for the nodes whose children are all alike."""
    count = int(value.max()) + 1
    terminals = np.zeros((count, sizes.max() + 1), np.int64)
    terminals[:, 0] = len(sizes)
    terminals[:, 1] = np.arange(count)
    rows = [terminals]
    numbers = value.astype(np.int64)
    for nodes in reversed(depths):
        children = numbers[_children(sizes, component, first, nodes)]
        alike = (children == children[:, :1]).all(axis=1)
        numbers[nodes] = np.where(alike, children[:, 0], count + np.arange(len(nodes)))
        rows.append(np.column_stack([component[nodes], children]))
        count += len(nodes)
    kept, _ = reachable(np.concatenate(rows).astype(np.int32), sizes, numbers[:1])
    return Diagram(sizes, np.arange(len(sizes)), kept, ordered=False)
