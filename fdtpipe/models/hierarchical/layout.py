"""The circuit whose tables are learned, and the groups of them that must be learned together."""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit, CircuitBuilder
from fdtpipe.analysis.circuits.kernels import FREE
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.subsystems import Declared

MOST_CELLS = 1_024  # A wider table is drawn as a tree of small ones,
_STEP_INPUTS, _STEP_STATES = 3, 6  # each with this many inputs and states.


@dataclass(frozen=True, eq=False)
class Layout:
    declared: Declared

    @cached_property
    def circuit(self) -> Circuit:
        """With the known tables filled in."""
        hierarchy = self.declared.hierarchy
        builder = CircuitBuilder(self.declared.hierarchy.system.sizes)
        nodes = list(range(builder.n))
        for part in hierarchy.tables:
            inputs = [nodes[k] for k in hierarchy.inputs[part]]
            size = hierarchy.sizes[part]
            if part in self.declared.known:
                nodes.append(builder.add_diagram(inputs, size, self.declared.known[part]))
                continue
            while len(inputs) > 2 and prod(builder.sizes[k] for k in inputs) > MOST_CELLS:
                count = min(_STEP_INPUTS, len(inputs) - 1)
                count = count if prod(builder.sizes[k] for k in inputs[:count]) <= MOST_CELLS else 2
                inputs = [*inputs[count:], builder.add(inputs[:count], max(size, _STEP_STATES))]
            nodes.append(builder.add(inputs, size))
        return builder.circuit(nodes)

    def nodes(self, part: int) -> range:
        """Those that make up the part's table. The last gives its state."""
        return range(self.circuit.parts[part - 1] + 1, self.circuit.parts[part] + 1)

    def is_wide(self, part: int) -> bool:
        return len(self.nodes(part)) > 1

    def groups(self, by_table: RowsByTable) -> list[list[int]]:
        """Each learned table is in one. A group also has the known tables that its rows pass through."""
        hierarchy = self.declared.hierarchy
        group = {part: {part} for part in hierarchy.tables}
        for part in hierarchy.tables:
            if len(hidden := by_table.hidden(part)):
                under = [k for k, passed in by_table.passed_through(part, hidden).items() if passed.any()]
                joined = set().union(group[part], *(group[k] for k in under if k in group))
                group |= dict.fromkeys(joined, joined)
        firsts = (members for part, members in group.items() if part == min(members))
        return [sorted(members) for members in firsts if not members <= self.declared.known.keys()]

    def given(self, by_table: RowsByTable, part: int, index: np.ndarray) -> np.ndarray:
        """[row, node]: the likeliest states that these rows give under the table, and FREE where they give none."""
        owners = np.searchsorted(self.circuit.parts, np.arange(len(self.circuit.sizes)))
        given = by_table.hardened(part, index)[0][:, owners]
        named = np.isin(np.arange(len(owners)), self.circuit.parts)
        return np.where(named | (given == FREE), given, 0)

    def states(self, versions: Circuit, part: int, vectors: np.ndarray) -> np.ndarray:
        """[version, vector]: the part's state, for these states of its inputs."""
        inputs = [self.circuit.parts[k] for k in self.declared.hierarchy.inputs[part]]
        own, numbers = versions.only(self.nodes(part))
        given = np.full((len(own.cells), len(vectors), len(own.sizes)), FREE)
        given[:, :, [numbers[node] for node in inputs]] = vectors
        which = np.repeat(np.arange(len(own.cells)), len(vectors))
        return own.completed(given.reshape(-1, len(own.sizes)), which)[:, -1].reshape(len(own.cells), len(vectors))
