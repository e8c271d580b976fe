"""The set of plausible hierarchies: many versions of every learned table, drawn in the light of the rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.repository.rows_by_table import RowsByTable

_CELLS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class PlausibleTables:
    layout: Layout
    by_table: RowsByTable
    versions: Circuit
    fits: dict[tuple[int, ...], np.ndarray]  # For each group with hidden states, each version's fit to its rows.

    def __len__(self) -> int:
        return len(self.versions.cells)

    @cached_property
    def jointly_learned(self) -> set[int]:
        """The parts whose tables are in a group with hidden states."""
        return {part for group in self.fits for part in group}

    def states(self, part: int, vectors: np.ndarray) -> np.ndarray:
        """[version, vector]: the state that the part's table gives."""
        return self.layout.states(self.versions, part, vectors)

    def table_beliefs(self, part: int, vectors: np.ndarray) -> np.ndarray:
        """[vector, state]: the share of the set in which the part's table gives that state."""
        first, same = distinct_rows(vectors)
        n_cells = len(first) * len(self) * vectors.shape[1]
        pieces = np.array_split(vectors[first], 1 + n_cells // _CELLS_AT_ONCE)
        size = self.by_table.hierarchy.sizes[part]
        beliefs = np.concatenate([shares(self.states(part, piece), size) for piece in pieces])
        return beliefs[same]

    def beliefs(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, level]: the share of the set in which these components give that level."""
        levels = [self.versions.states(vectors, version)[:, -1].astype(np.int16) for version in range(len(self))]
        return shares(np.array(levels), self.versions.sizes[-1])

    def row_beliefs(self, by_table: RowsByTable, part: int) -> np.ndarray:
        """[row, state]: the belief in each state, for the rows that teach the table, read at their likeliest."""
        beliefs = np.zeros((len(by_table.rows), by_table.hierarchy.sizes[part]))
        direct = by_table.direct(part)
        if len(direct):
            vectors, _, _ = by_table.local_rows(part).hardened()
            beliefs[direct] = self.table_beliefs(part, vectors)
        hidden = by_table.hidden(part)
        if len(hidden):
            given = self.layout.given(by_table, part, hidden)
            node = self.versions.parts[part]
            states = [self.versions.completed(given, version)[:, node] for version in range(len(self))]
            beliefs[hidden] = shares(np.array(states), beliefs.shape[1])
        return beliefs[by_table.teaching(part)]


def shares(states: np.ndarray, size: int) -> np.ndarray:
    """[vector, state]: the share of the versions that give each state, from states[version, vector]."""
    n_versions, n_vectors = states.shape
    cells = states + size * np.arange(n_vectors)
    counts = np.bincount(cells.ravel(), minlength=size * n_vectors)
    return counts.reshape(-1, size) / n_versions
