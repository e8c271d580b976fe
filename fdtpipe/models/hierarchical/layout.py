"""The circuit whose tables are learned, and the groups of them that must be learned together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit, CircuitBuilder
from fdtpipe.analysis.circuits.kernels import FREE
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.composition import add_table
from fdtpipe.structure.subsystems import Declared

MOST_CELLS = 1_024  # A wider table is drawn as a tree of small ones, its steps.
_STEP_INPUTS = 3  # The most that a step takes.
_STEP_STATES = 6  # The fewest that a step gives.


@dataclass(frozen=True, eq=False)
class Layout:
    declared: Declared

    @cached_property
    def circuit(self) -> Circuit:
        """The hierarchy as a circuit, with the known tables filled in."""
        hierarchy = self.declared.hierarchy
        builder = CircuitBuilder(hierarchy.system.sizes)
        nodes = list(range(builder.n))
        for part in hierarchy.tables:
            inputs = [nodes[k] for k in hierarchy.inputs[part]]
            size = hierarchy.sizes[part]
            if part in self.declared.known:
                nodes.append(add_table(builder, inputs, size, self.declared.known[part]))
            elif part in hierarchy.by_chance:  # Another learner fills it in.
                nodes.append(builder.add(inputs, size))
            else:
                nodes.append(_add_learned(builder, inputs, size))
        return builder.circuit(nodes)

    def nodes(self, part: int) -> range:
        """The nodes that make up the part's table. The last gives its state."""
        return range(self.circuit.parts[part - 1] + 1, self.circuit.parts[part] + 1)

    def nodes_of(self, group: Sequence[int]) -> list[int]:
        """The nodes that make up the tables of these parts."""
        return [node for part in group for node in self.nodes(part)]

    def cells_of(self, group: Sequence[int]) -> np.ndarray:
        """The places, among the circuit's cells, of the tables of these parts."""
        spans = map(self.circuit.span, self.nodes_of(group))
        return np.concatenate([np.arange(span.start, span.stop) for span in spans])

    def is_wide(self, part: int) -> bool:
        return len(self.nodes(part)) > 1

    def groups(self, by_table: RowsByTable) -> list[list[int]]:
        """The tables that are drawn together.

        Each learned table is in one group. A group also has the known tables that its rows pass through.
        """
        hierarchy = self.declared.hierarchy
        group_of = {part: {part} for part in hierarchy.tables}
        for part in hierarchy.tables:
            hidden = by_table.hidden(part)
            if len(hidden):
                under = [k for k, passed in by_table.passed_through(part, hidden).items() if passed.any()]
                joined = group_of[part].union(*(group_of[k] for k in under if k in group_of))
                group_of |= dict.fromkeys(joined, joined)
        distinct = [members for part, members in group_of.items() if part == min(members)]
        return [sorted(members) for members in distinct if not members.isdisjoint(self.declared.learned)]

    def given(self, by_table: RowsByTable, part: int, index: np.ndarray) -> np.ndarray:
        """[row, node]: the likeliest states that these rows give under the table, and FREE where they give none."""
        nodes = np.arange(len(self.circuit.sizes))
        part_of_node = np.searchsorted(self.circuit.parts, nodes)
        given = by_table.hardened(part, index)[0][:, part_of_node]
        is_part = np.isin(nodes, self.circuit.parts)  # The others are steps, whose states no row gives.
        return np.where(is_part | (given == FREE), given, 0)

    def states(self, versions: Circuit, part: int, vectors: np.ndarray) -> np.ndarray:
        """[version, vector]: the part's state, for these states of its inputs."""
        if not self.is_wide(part):
            node = self.circuit.parts[part]
            cells = np.ravel_multi_index(tuple(vectors.T), versions.shape(node))
            return versions.cells[:, versions.span(node)][:, cells]
        inputs = [self.circuit.parts[k] for k in self.declared.hierarchy.inputs[part]]
        table, numbers = versions.only(self.nodes(part))
        n_versions = len(table.cells)
        n_nodes = len(table.sizes)
        given = np.full((n_versions, len(vectors), n_nodes), FREE)
        given[:, :, [numbers[node] for node in inputs]] = vectors
        version_of_case = np.repeat(np.arange(n_versions), len(vectors))
        states = table.completed(given.reshape(-1, n_nodes), version_of_case)
        return states[:, -1].reshape(n_versions, len(vectors))


def _add_learned(builder: CircuitBuilder, inputs: list[int], size: int) -> int:
    """Add a table that is yet to be learned, in steps if it is wide, and return its last node."""

    def is_wide(nodes: list[int]) -> bool:
        return prod(builder.sizes[k] for k in nodes) > MOST_CELLS

    while len(inputs) > 2 and is_wide(inputs):
        count = min(_STEP_INPUTS, len(inputs) - 1)
        if is_wide(inputs[:count]):
            count = 2
        step = builder.add(inputs[:count], max(size, _STEP_STATES))
        inputs = [*inputs[count:], step]
    return builder.add(inputs, size)
