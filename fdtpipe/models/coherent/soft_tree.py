"""Trees of two-input gates on scores, where a pair tree has tables on states.

A leaf gives points for each state of a component. A gate lies anywhere between the lesser of its inputs, their sum
and the greater, and may have a floor and a ceiling. Thresholds turn the root's score into levels. With plain sums it
is a weighted vote, whatever its shape, so a search can feel its way from there to the subsystems.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe.models.coherent.annealing import PARENT, SIDE, SIZE
from fdtpipe.models.coherent.pair_tree import PairTree

_VECTORS_AT_ONCE = 2**15  # So that the scores stay in the cache.


@dataclass(frozen=True, eq=False)
class SoftTree:
    nodes: np.ndarray  # Of soft_kernels.NODE, the leaves first.
    root: int
    top: np.ndarray  # The log of the sharpness, and then the thresholds.

    @cached_property
    def upward(self) -> list[int]:
        """The nodes, each after its inputs."""
        inputs = self.nodes[["left", "right"]].tolist()
        found = []
        waiting = [self.root]
        while waiting:
            found.append(waiting.pop())
            waiting += [k for k in inputs[found[-1]] if k >= 0]
        return found[::-1]

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        scores = dict[int, np.ndarray]()
        for k in self.upward:
            node = self.nodes[k]
            if node["left"] < 0:
                scores[k] = _points(node).take(vectors[:, node["component"]])
            else:
                scores[k] = _gate(node, scores.pop(node["left"]), scores.pop(node["right"]))
        margin = np.exp(self.top[0]) * (scores[self.root] / self._spread - self.top[1:, None])
        return (0.5 + 0.5 * margin / np.sqrt(1 + margin**2)).T  # With heavy tails, as the scores only sketch a system.

    def rounded(self, sizes: np.ndarray, vectors: np.ndarray, most: int) -> PairTree:
        """The pair tree in which each gate's scores on these vectors are grouped into at most `most` states."""
        leaves = (len(self.nodes) + 1) // 2
        components = self.nodes["component"][:leaves].astype(np.int64)
        link = np.full((len(self.nodes), 4), -1)
        tables = np.zeros((len(self.nodes), SIDE, SIDE), np.int8)
        link[:leaves, SIZE] = sizes[components]
        # By their numbers in the pair tree: each node's state on each vector, and the score of each of its states.
        states = [vectors[:, i] for i in components]
        scores = [_points(leaf)[:size] for leaf, size in zip(self.nodes, sizes[components])]
        number = {k: k for k in range(leaves)}
        gates = [k for k in self.upward if k >= leaves]
        for k in gates:
            node = self.nodes[k]
            number[k] = len(states)
            left = number[node["left"]]
            right = number[node["right"]]
            cells = _gate(node, scores[left][:, None], scores[right])
            centres = _centres(cells[states[left], states[right]], most)
            cuts = self.top[1:] * self._spread if k == self.root else _midpoints(centres)
            table = np.searchsorted(cuts, cells)
            link[number[k]] = (left, right, -1, len(cuts) + 1)
            link[[left, right], PARENT] = number[k]
            tables[number[k], : len(table), : table.shape[1]] = table
            states.append(table[states[left], states[right]])
            scores.append(centres)
        return PairTree(link, tables, components)

    @property
    def _spread(self) -> float:
        return float(np.sqrt(self.nodes["variance"][self.root]))


@dataclass(frozen=True, eq=False)
class SoftTrees:
    """Equally likely trees."""

    trees: list[SoftTree]

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        parts = map(np.asfortranarray, np.array_split(vectors, len(vectors) // _VECTORS_AT_ONCE + 1))
        total = np.concatenate([sum(tree.at_least(part) for tree in self.trees) for part in parts])
        return (total / len(self.trees)).astype(np.float32)


def _points(leaf: Any) -> np.ndarray:
    return leaf["points"] - leaf["mean"]


def _gate(node: Any, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The kernel's a + b + mix * |a - b - shift|, in a form that rounding cannot make fall."""
    mix = abs(node["mix"])
    half = node["shift"] / 2
    pick = np.maximum if node["mix"] > 0 else np.minimum
    score = (1 - mix) * (a + b) + 2 * mix * pick(a - half, b + half)
    score = np.minimum(np.maximum(score, node["floor"]), node["ceiling"])
    return (score - node["mean"]) * node["gain"]


def _midpoints(values: np.ndarray) -> np.ndarray:
    return (values[1:] + values[:-1]) / 2


def _centres(scores: np.ndarray, most: int) -> np.ndarray:
    """Two to `most` rising values that stand for the scores, by k-means."""
    centres = np.linspace(np.quantile(scores, 0.02), np.quantile(scores, 0.98), most)
    for _ in range(6):
        group = np.searchsorted(_midpoints(centres), scores)
        counts = np.bincount(group)
        centres = np.bincount(group, scores)[counts > 0] / counts[counts > 0]
    return centres if len(centres) > 1 else np.append(centres, centres + 1)
