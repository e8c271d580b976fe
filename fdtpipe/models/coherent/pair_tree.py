"""Hierarchies of two-input monotone tables, and a belief over several of them."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.diagram.builder import EQ, MAX, MIN, MUL, Builder
from fdtpipe.models.coherent.annealing import LEFT, RIGHT, SIZE

_TEMPERATURE = 3.0  # Above 1, since a few annealed hierarchies stand for a whole posterior.
_VECTORS_AT_ONCE = 2**16  # So that the states stay in the cache.


@dataclass(frozen=True, eq=False)
class PairTree:
    """The first nodes are the leaves. Each other node is a table of two inputs, and the last is the root."""

    link: np.ndarray
    table: np.ndarray
    components: np.ndarray  # That of each leaf: all of them in order, and then any that serve again.

    @property
    def n_components(self) -> int:
        return int(self.components.max()) + 1

    def blocks(self) -> list[tuple[int, int, int, np.ndarray]]:
        """(node, left input, right input, table), each after its inputs."""
        link = self.link.tolist()
        found = []
        waiting = [len(self.link) - 1]
        while waiting:
            node = waiting.pop()
            left = link[node][LEFT]
            right = link[node][RIGHT]
            if left >= 0:
                found.append((node, left, right, self.table[node, : link[left][SIZE], : link[right][SIZE]]))
                waiting += [left, right]
        return found[::-1]

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        values = {leaf: vectors[:, i] for leaf, i in enumerate(self.components)}
        for node, left, right, table in self.blocks():
            cells = values.pop(left).astype(np.int16) * table.shape[1] + values.pop(right)
            values[node] = table.take(cells)
        return values[len(self.link) - 1]

    def build(self, limit: int) -> tuple[Builder, int]:
        """The tree's function as a diagram."""
        builder = Builder(self.link[: self.n_components, SIZE], self._order(), limit)
        functions = dict(enumerate(np.array(builder.variables())[self.components].tolist()))
        for node, left, right, table in self.blocks():
            in_row = builder.apply_each(EQ, functions[left], builder.constants(np.arange(table.shape[0])))
            in_column = builder.apply_each(EQ, functions[right], builder.constants(np.arange(table.shape[1])))
            in_cell = builder.apply_each(MIN, in_row[:, None], in_column).ravel()
            terms = builder.apply_each(MUL, in_cell, builder.constants(table))
            functions[node] = builder.fold(MAX, terms.tolist())
        return builder, functions[len(self.link) - 1]

    def _order(self) -> list[int]:
        """The components, with the larger branch first: a diagram remembers one input while it reads the other."""
        under = {leaf: [i] for leaf, i in enumerate(self.components.tolist())}
        for node, left, right, _ in self.blocks():
            first, second = sorted([under.pop(left), under.pop(right)], key=len, reverse=True)
            under[node] = first + second
        return list(dict.fromkeys(under[len(self.link) - 1]))


@dataclass(frozen=True, eq=False)
class PairTrees:
    """Trees with Boltzmann weights: the lower its energy, the more a tree counts."""

    trees: list[PairTree]
    energy: np.ndarray
    temperature: float = _TEMPERATURE

    @property
    def best(self) -> PairTree:
        return self.trees[self.energy.argmin()]

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        belief = np.exp((self.energy.min() - self.energy) / self.temperature)
        believed = np.flatnonzero(belief > 0.003)
        votes = np.zeros((self.best.link[-1, SIZE] - 1, len(vectors)), np.float32)
        for start in range(0, len(vectors), _VECTORS_AT_ONCE):
            part = slice(start, start + _VECTORS_AT_ONCE)
            columns = np.asfortranarray(vectors[part])
            for k in believed:
                reached = self.trees[k].levels(columns) > np.arange(len(votes))[:, None]
                votes[:, part] += np.float32(belief[k] / belief[believed].sum()) * reached
        return votes.T
