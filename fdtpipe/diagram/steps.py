"""What becomes of a function when one component steps down by one state, for all such steps at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.build_kernels import PAIR_BASE
from fdtpipe.diagram.builder import PAIR, Builder
from fdtpipe.diagram.diagram import Diagram, reachable
from fdtpipe.diagram.step_kernels import pair_branches
from fdtpipe.errors import TooLargeError

Change = Callable[[np.ndarray, np.ndarray], np.ndarray]  # A predicate on (before, after).


@dataclass(frozen=True, eq=False)
class Steps:
    """Step k leaves `state[k]` at `node[k]` of the source. Under roots[k], `pairs` gives (before, after).

    Where before and after are equal, both read 0.
    """

    source: Diagram
    node: np.ndarray
    state: np.ndarray
    pairs: Diagram
    roots: np.ndarray

    @classmethod
    def of(cls, source: Diagram, most: int | None = None) -> "Steps":
        """All the steps, or only the lowest `most`."""
        children = source.nodes[:, 1:]
        size = np.append(source.sizes_by_rank, 0)[source.nodes[:, 0]]
        has_state = np.arange(1, children.shape[1]) < size[:, None]
        node, lower_state = np.nonzero((children[:, 1:] != children[:, :-1]) & has_state)
        node = node[:most]
        state = lower_state[:most] + 1
        before = children[node, state]
        after = children[node, state - 1]
        if source.ordered:
            pairs, roots = _pair_diagrams(source, before, after)
        else:
            pairs, roots = _pair_trees(source, before, after)
        return cls(source, node, state, pairs, roots)

    @property
    def _component(self) -> np.ndarray:
        """The component of each step."""
        return self.source.order[self.source.nodes[self.node, 0]]

    @property
    def outcomes(self) -> tuple[np.ndarray, np.ndarray]:
        """(before, after) at each terminal."""
        return np.divmod(self.pairs.values, PAIR_BASE)

    def probability(self, change: Change, p: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """[component, state]: the probability of the other components' states that give such a change."""
        total = np.zeros(p.shape)
        marked = change(*self.outcomes)
        if marked.any():
            cell = self._component * p.shape[1] + self.state
            mass = reach[self.node] * self.pairs.up(p, marked)[self.roots]
            total += np.bincount(cell, mass, p.size).reshape(p.shape)
        return total

    def example(self, change: Change, among: np.ndarray) -> tuple[np.ndarray, int] | None:
        """A vector and one of the marked components whose step down from it gives such a change, if there is one."""
        marked = change(*self.outcomes)
        source = self.source
        if not marked.any():
            return None
        leads = self.pairs.up(np.ones((len(source.sizes), source.sizes.max())), marked) > 0
        found = leads[self.roots] & among[self._component]
        if not found.any():
            return None
        step = int(np.argmax(found))
        above, _ = source.path(len(source.nodes) - 1, self.node[[step]])
        below, _ = self.pairs.path(int(self.roots[step]), self.pairs.terminals[marked])
        component = int(source.order[source.nodes[self.node[step], 0]])
        vector = source.sizes - 1
        for i, state in {**above, **below, component: self.state[step]}.items():
            vector[i] = state
        return vector, component


def _pair_diagrams(source: Diagram, before: np.ndarray, after: np.ndarray) -> tuple[Diagram, np.ndarray]:
    """The diagram of (before, after) for those nodes of an ordered source, and the root of each pair."""
    builder = Builder(source.sizes, source.order)
    copies = builder.load(source)
    return builder.extract(builder.apply_each(PAIR, copies[before], copies[after]))


def _pair_trees(source: Diagram, before: np.ndarray, after: np.ndarray) -> tuple[Diagram, np.ndarray]:
    """The tree of (before, after) for those nodes of an unordered source, and the root of each pair."""
    end = len(source.sizes)
    width = source.nodes.shape[1]
    values = source.values  # The terminals are the first nodes.
    codes = np.where(values[:, None] == values, 0, values[:, None] * PAIR_BASE + values)
    distinct, outcome = np.unique(codes, return_inverse=True)
    room = min(limits.DIAGRAM_NODES, limits.DIAGRAM_EDGES // width)
    out = np.zeros((room, width), np.int32)
    out[: len(distinct), 0] = end
    out[: len(distinct), 1] = distinct
    pairs = np.column_stack([before, after]).astype(np.int64)
    fixed = np.full(end, -1)
    stack = np.zeros((end + 1, width + 3), np.int64)
    used = pair_branches(source.nodes, source.sizes, pairs, outcome, out, len(distinct), fixed, stack)
    if used < 0:
        raise TooLargeError(
            f"comparing the tree's branches passed the limit of {len(out):,} nodes. "
            "Set ordered = true in [model], or grow a smaller tree with max_depth or min_weight."
        )
    nodes, roots = reachable(out[:used], source.sizes, pairs[:, 0])
    return replace(source, nodes=nodes), roots
