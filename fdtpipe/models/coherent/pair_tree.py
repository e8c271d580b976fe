"""Hierarchies of small monotone tables, and a belief over several of them."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.diagram.builder import EQ, MAX, MIN, MUL, Builder
from fdtpipe.models.coherent.annealing import LEFT, RIGHT, SIZE

_TEMPERATURE = 3.0  # Above 1, since a few annealed hierarchies stand for a whole posterior.


@dataclass(frozen=True, eq=False)
class PairTree:
    """The first nodes are the components. Each other node is a table of two inputs, and the last is the root."""

    link: np.ndarray
    table: np.ndarray

    def blocks(self) -> list[tuple[int, int, int, np.ndarray]]:
        """(node, left input, right input, table), each after its inputs."""
        link, found, waiting = self.link.tolist(), [], [len(self.link) - 1]
        while waiting:
            node = waiting.pop()
            left, right = link[node][LEFT], link[node][RIGHT]
            if left >= 0:
                found.append((node, left, right, self.table[node, : link[left][SIZE], : link[right][SIZE]]))
                waiting += [left, right]
        return found[::-1]

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        values = dict(enumerate(vectors.T))
        for node, left, right, table in self.blocks():
            values[node] = table.take(values.pop(left).astype(np.int16) * table.shape[1] + values.pop(right))
        return values[len(self.link) - 1]

    def build(self, limit: int) -> tuple[Builder, int]:
        blocks, n = self.blocks(), (len(self.link) + 1) // 2
        order = [node for _, left, right, _ in blocks for node in (left, right) if node < n]
        builder = Builder(self.link[:n, SIZE], order, limit)
        functions = dict(enumerate(builder.variables()))
        for node, left, right, table in blocks:
            in_row = builder.apply_each(EQ, functions[left], builder.constants(np.arange(table.shape[0])))
            in_column = builder.apply_each(EQ, functions[right], builder.constants(np.arange(table.shape[1])))
            in_cell = builder.apply_each(MIN, in_row[:, None], in_column).ravel()
            functions[node] = builder.fold(MAX, builder.apply_each(MUL, in_cell, builder.constants(table)).tolist())
        return builder, functions[len(self.link) - 1]


@dataclass(frozen=True, eq=False)
class Population:
    """Hierarchies with their energies. The lower its energy, the more a hierarchy is believed."""

    links: np.ndarray
    tables: np.ndarray
    energy: np.ndarray

    @classmethod
    def joined(cls, parts: list["Population"]) -> "Population":
        return cls(*(np.concatenate(arrays) for arrays in zip(*((p.links, p.tables, p.energy) for p in parts))))

    def take(self, index: np.ndarray) -> "Population":
        return Population(self.links[index], self.tables[index], self.energy[index])

    @property
    def best(self) -> PairTree:
        return PairTree(self.links[self.energy.argmin()], self.tables[self.energy.argmin()])

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        belief = np.exp((self.energy.min() - self.energy) / _TEMPERATURE)
        believed, columns = np.flatnonzero(belief > 0.003), np.asfortranarray(vectors)
        votes = np.zeros((self.links[0, -1, SIZE] - 1, len(vectors)), np.float32)
        for k in believed:
            reached = PairTree(self.links[k], self.tables[k]).levels(columns) > np.arange(len(votes))[:, None]
            votes += np.float32(belief[k] / belief[believed].sum()) * reached
        return votes.T

    def build(self, limit: int) -> tuple[Builder, int]:
        return self.best.build(limit)
