"""A fitted fuzzy decision tree, as flat arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.from_tree import from_tree
from fdtpipe.models.model import most_confident
from fdtpipe.models.tree import kernels
from fdtpipe.pickling import State
from fdtpipe.repository.rows import Rows, crisp_states

Conditions = tuple[tuple[int, int], ...]  # (component, state), from the root down


@dataclass(frozen=True, eq=False)
class Tree:
    """Node k tests component[k] and has its children from first[k] on, or is a leaf. Node 0 is the root."""

    sizes: np.ndarray
    component: np.ndarray
    first: np.ndarray
    confidence: np.ndarray  # [node, level]
    frequency: np.ndarray  # Each node's share of the total weight.
    information: np.ndarray  # The cumulative information that each component's splits gave.

    @cached_property
    def level(self) -> np.ndarray:
        return most_confident(self.confidence)

    @property
    def n_leaves(self) -> int:
        return int((self.component == kernels.LEAF).sum())

    def children(self, node: int) -> range:
        component = self.component[node]
        first = self.first[node]
        return range(0) if component == kernels.LEAF else range(first, first + self.sizes[component])

    def leaves(self) -> Iterator[tuple[int, Conditions]]:
        """Each leaf with the conditions on its path, lower states first."""
        component = self.component.tolist()
        first = self.first.tolist()
        sizes = self.sizes.tolist()
        waiting: list[tuple[int, Conditions]] = [(0, ())]
        while waiting:
            node, path = waiting.pop()
            tested = component[node]
            if tested == kernels.LEAF:
                yield node, path
            else:
                waiting += [(first[node] + s, (*path, (tested, s))) for s in reversed(range(sizes[tested]))]

    def confidences(self, rows: Rows) -> np.ndarray:
        out = np.zeros((len(rows), self.confidence.shape[1]))
        room = self.sizes.sum() + 2
        nodes = kernels.Nodes(self.component, self.first, self.confidence, self.frequency)
        waiting = np.zeros(room, np.int64)
        shares = np.zeros(room)
        kernels.classify(kernel_data(rows), nodes, waiting, shares, out)
        total = out.sum(axis=1, keepdims=True)
        at_root = np.tile(self.confidence[0], (len(rows), 1))  # For a row that reaches no leaf.
        return np.divide(out, total, out=at_root, where=total > 0)

    def diagram(self, ordered: bool = True) -> Diagram:
        return from_tree(self.sizes, self.component, self.first, self.level, ordered)

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name).tolist() for field in fields(self)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Tree":
        return cls(**{field.name: np.array(stored[field.name]) for field in fields(cls)})

    def to_state(self) -> State:
        """What a pickle holds of the tree."""
        return {
            "sizes": self.sizes,
            "component": self.component,
            "first": self.first,
            "confidence": self.confidence,
            "frequency": self.frequency,
            "information": self.information,
        }

    @classmethod
    def from_state(cls, state: State) -> "Tree":
        return cls(**state)


def kernel_data(rows: Rows) -> kernels.Data:
    labels = crisp_states(rows.targets) if rows.n_levels else np.zeros(0, np.int64)
    crisp = bool(min(labels.min(initial=0), rows.states.min(initial=0)) >= 0)
    return kernels.Data(rows.sizes, rows.starts, rows.states, rows.memberships, rows.targets, labels, crisp)
