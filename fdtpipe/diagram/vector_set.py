"""A set of state vectors that is counted and ranked without being listed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.diagram.builder import KEEP, ONE, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.list_kernels import cheapest


@dataclass(frozen=True, eq=False)
class VectorSet:
    """Each path to terminal 1 is one vector; the components that it skips are in their best state."""

    diagram: Diagram

    @classmethod
    def where(cls, indicator: Diagram) -> "VectorSet":
        """The vectors on which a diagram is 1."""
        builder = Builder(indicator.sizes, indicator.order)
        everything = np.array([ONE])
        for rank in reversed(range(builder.end)):
            everything = builder.make(rank, np.full((1, builder.width), everything), sparse=True)
        function = int(builder.load(indicator)[-1])
        kept = builder.apply(KEEP, int(everything[0]), function)
        return cls(builder.diagram(kept))

    @cached_property
    def count(self) -> int:
        diagram = self.diagram
        ones = np.ones((len(diagram.sizes), diagram.sizes.max()))
        rough = diagram.up(ones, diagram.values)[-1]
        if rough < 2**53:  # Up to here a float counts exactly.
            return int(rough)
        counts = np.zeros(len(diagram.nodes), object)
        counts[diagram.terminals] = diagram.values.tolist()
        for _, nodes, children in diagram.layers:
            counts[nodes] = counts[children].sum(axis=1)
        return int(counts[-1])

    def heaviest(self, weight: np.ndarray, most: int) -> np.ndarray:
        """Up to `most` vectors, by falling product of weight[component, state]."""
        diagram = self.diagram
        sizes = diagram.sizes_by_rank
        # A weight of 0 counts as very small, so that impossible vectors still come, last.
        cost = -np.log(np.maximum(weight[diagram.order], 1e-300))
        cost -= cost[np.arange(len(sizes)), sizes - 1, None]  # So that a skipped component costs nothing.
        best = np.zeros(len(diagram.nodes))
        best[diagram.terminals] = np.where(diagram.values, 0, np.inf)
        for rank, nodes, children in diagram.layers:
            best[nodes] = (cost[rank, : sizes[rank]] + best[children]).min(axis=1)
        vectors = np.tile((sizes - 1).astype(np.int16), (min(most, self.count), 1))
        cheapest(diagram.nodes, sizes, cost, best, vectors)
        return vectors[:, diagram.ranks]
