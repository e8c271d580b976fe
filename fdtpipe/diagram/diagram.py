"""A finished decision diagram: an integer function of the components' states."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram import pass_kernels as kernels
from fdtpipe.errors import TooLargeError
from fdtpipe.system import all_vectors, as_shares, count_vectors


@dataclass(frozen=True, eq=False)
class Diagram:
    """Rows of [rank, children...], children before parents and the root last.

    A node of rank r tests component order[r]. A terminal has rank len(order) and holds its value in place
    of the first child. Ranks grow along every path, unless `ordered` is false: then the diagram is a tree
    that tests each component at most once on a path, in any order.
    """

    sizes: np.ndarray
    order: np.ndarray
    nodes: np.ndarray
    ordered: bool = True
    known_monotone: bool = False  # True where the source proves it, which spares the check.

    @classmethod
    def constant(cls, sizes: np.ndarray, value: int) -> "Diagram":
        nodes = np.zeros((1, sizes.max() + 1), np.int32)
        nodes[0, :2] = len(sizes), value
        return cls(sizes, np.arange(len(sizes)), nodes, known_monotone=True)

    @cached_property
    def sizes_by_rank(self) -> np.ndarray:
        return self.sizes[self.order]

    @cached_property
    def ranks(self) -> np.ndarray:
        """The rank of each component."""
        return np.argsort(self.order)

    @cached_property
    def terminals(self) -> np.ndarray:
        return np.flatnonzero(self.nodes[:, 0] == len(self.order))

    @cached_property
    def values(self) -> np.ndarray:
        """The value of each terminal."""
        return self.nodes[self.terminals, 1].astype(np.int64)

    @cached_property
    def layers(self) -> list[tuple[int, np.ndarray, np.ndarray]]:
        """(rank, nodes, their children) for each rank in use, from the bottom up."""
        if not self.ordered:
            raise TooLargeError(
                "this needs an ordered diagram, and the tree's would be too large. "
                "Set ordered = true in [model], or grow a smaller tree with max_depth or min_weight."
            )
        by_rank = np.argsort(self.nodes[:, 0], kind="stable")
        ranks = self.nodes[by_rank, 0]
        children = self.nodes[by_rank, 1:]
        stops = (np.flatnonzero(ranks[1:] != ranks[:-1]) + 1).tolist()  # The terminals come last.
        layers = []
        for start, stop in zip([0, *stops], stops):
            rank = int(ranks[start])
            layers.append((rank, by_rank[start:stop], children[start:stop, : self.sizes_by_rank[rank]]))
        return layers[::-1]

    def children(self, node: int) -> list[int]:
        rank = self.nodes[node, 0]
        return [] if rank == len(self.order) else self.nodes[node, 1 : self.sizes_by_rank[rank] + 1].tolist()

    def evaluate(self, vectors: np.ndarray) -> np.ndarray:
        values = np.empty(len(vectors), np.int64)
        kernels.evaluate(self.nodes, self.order, np.array(vectors, np.int16, order="C"), values)
        return values

    def table(self) -> np.ndarray:
        """The value of every vector, with one axis per component."""
        total = count_vectors(self.sizes)
        step = 2**16
        limits.check(total, limits.TABLE_VECTORS, "state vectors to list")
        parts = [self.evaluate(all_vectors(self.sizes, at, at + step)) for at in range(0, total, step)]
        return np.concatenate(parts).reshape(self.sizes)

    def up(self, p: np.ndarray, terminal: np.ndarray) -> np.ndarray:
        """Under each node, the expectation of a quantity that is given per terminal."""
        mean = np.zeros(len(self.nodes))
        mean[self.terminals] = terminal
        kernels.up(self.nodes, self.sizes_by_rank, p[self.order], mean)
        return mean

    def down(self, p: np.ndarray) -> np.ndarray:
        """The probability of passing each node."""
        reach = np.zeros(len(self.nodes))
        reach[-1] = 1
        kernels.down(self.nodes, self.sizes_by_rank, p[self.order], reach)
        return reach

    def chances(self, memberships: Sequence[np.ndarray], n_values: int) -> np.ndarray:
        """[row, value], if each component takes its states in proportion to its memberships[row, state]."""
        p = [as_shares(each) for each in memberships]
        chances = np.zeros((len(p[0]), n_values))
        step = max(1, 2**22 // len(self.nodes))
        for start in range(0, len(chances), step):
            rows = slice(start, start + step)
            reach = np.zeros((len(self.nodes), len(chances[rows])))
            reach[-1] = 1
            for rank, nodes, children in reversed(self.layers):
                np.add.at(reach, children, reach[nodes, None] * p[self.order[rank]][rows].T)
            chances[rows, self.values] = reach[self.terminals].T
        return chances

    def path(self, start: int, goals: np.ndarray) -> tuple[dict[int, int], int]:
        """The states by component on a way from `start` to one of the goal nodes, and that goal."""
        wanted = set(goals.tolist())
        stack = [start]
        came_from = {start: (start, 0)}
        while True:
            goal = stack.pop()
            if goal in wanted:
                break
            for state, child in enumerate(self.children(goal)):
                if child not in came_from:
                    came_from[child] = goal, state
                    stack.append(child)
        states = {}
        node = goal
        while node != start:
            node, state = came_from[node]
            component = int(self.order[self.nodes[node, 0]])
            states[component] = state
        return states, goal

    def mirrored(self) -> "Diagram":
        """The same function with every component's states in reverse."""
        nodes = self.nodes.copy()
        for _, members, children in self.layers:
            nodes[members, 1 : children.shape[1] + 1] = children[:, ::-1]
        return replace(self, nodes=nodes, known_monotone=False)

    def to_dict(self) -> dict[str, Any]:
        flags = {"ordered": self.ordered, "known_monotone": self.known_monotone}
        return {"order": self.order.tolist(), **flags, "nodes": self.nodes.tolist()}

    @classmethod
    def from_dict(cls, stored: dict[str, Any], sizes: np.ndarray) -> "Diagram":
        order = np.array(stored["order"], np.int64)
        nodes = np.array(stored["nodes"], np.int32)
        return cls(sizes, order, nodes, stored["ordered"], stored["known_monotone"])


def reachable(nodes: np.ndarray, sizes_by_rank: np.ndarray, roots: Any) -> tuple[np.ndarray, np.ndarray]:
    """The rows under the roots, numbered anew, and the roots' new numbers."""
    marked = np.zeros(len(nodes), bool)
    marked[roots] = True
    kernels.mark_below(nodes, sizes_by_rank, marked)
    numbers = np.maximum(np.cumsum(marked, dtype=np.int32) - 1, 0)
    kept = nodes[marked]
    inner = kept[:, 0] < len(sizes_by_rank)
    kept[inner, 1:] = numbers[kept[inner, 1:]]
    return kept, numbers[roots]
