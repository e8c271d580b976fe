"""A hierarchy with a table for each subsystem: a structure function that needs no diagram of its own."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.circuits.circuit import Circuit, CircuitBuilder
from fdtpipe.analysis.circuits.kernels import FREE
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import from_values, substitute
from fdtpipe.errors import TooLargeError
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.structure.orders import narrowest
from fdtpipe.system import System, all_vectors

_BUDGETS = (3_000_000, 500_000, 500_000)  # Nodes, for the most promising order and for the next ones.
_MOST_LISTED = 2**20


@dataclass(frozen=True, eq=False)
class Composition:
    hierarchy: Hierarchy
    tables: Mapping[int, Diagram]  # By part, each over that part's inputs.

    @classmethod
    def from_dict(cls, stored: dict[str, Any], system: System) -> "Composition":
        hierarchy = Hierarchy.from_dict(stored, system)
        tables = zip(hierarchy.tables, stored["tables"])
        return cls(hierarchy, {k: Diagram.from_dict(table, hierarchy.local(k).sizes) for k, table in tables})

    def to_dict(self) -> dict[str, Any]:
        return self.hierarchy.to_dict() | {"tables": [self.tables[k].to_dict() for k in self.hierarchy.tables]}

    def states(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, part], from the components' states."""
        given = np.full((len(vectors), len(self.hierarchy.parts)), FREE, np.int16)
        given[:, : vectors.shape[1]] = vectors
        return self.completed(given)

    def completed(self, given: np.ndarray) -> np.ndarray:
        """[row, part]: with a state from its table for each subsystem that is FREE."""
        states = np.array(given, np.int16, order="F")
        for k in self.hierarchy.tables:
            own = self.tables[k].evaluate(states[:, self.hierarchy.inputs[k]])
            states[:, k] = np.where(states[:, k] == FREE, own, states[:, k])
        return states

    def evaluate(self, vectors: np.ndarray) -> np.ndarray:
        return self.states(vectors)[:, -1].astype(np.int64)

    def local(self, part: int) -> SystemLogic:
        return SystemLogic(self.hierarchy.local(part), self.tables[part])

    @cached_property
    def not_monotone(self) -> list[int]:
        """The parts in whose tables a better input can give a worse state."""
        return [k for k in self.hierarchy.tables if not self.local(k).monotone]

    @cached_property
    def circuit(self) -> Circuit:
        hierarchy = self.hierarchy
        builder = CircuitBuilder(self.hierarchy.system.sizes)
        nodes = list(range(builder.n))
        for k in hierarchy.tables:
            inputs = [nodes[i] for i in hierarchy.inputs[k]]
            nodes.append(builder.add_diagram(inputs, hierarchy.sizes[k], self.tables[k]))
        return builder.circuit(nodes)

    @cached_property
    def diagram(self) -> Diagram | None:
        """The whole function, or None if no order that was tried fits."""
        return self.diagram_within(_BUDGETS)

    def diagram_within(self, budgets: Sequence[int]) -> Diagram | None:
        hierarchy = self.hierarchy
        sizes = self.hierarchy.system.sizes
        orders = narrowest(hierarchy.inputs, hierarchy.sizes, len(sizes), hierarchy.top)
        for order, budget in zip(orders, budgets):
            with suppress(TooLargeError):
                builder = Builder(sizes, order, min(budget, limits.DIAGRAM_NODES))
                return self._marked(builder.diagram(self.functions(builder)[-1]))
        if hierarchy.system.n_vectors <= _MOST_LISTED:  # The steps on the way may be larger than the result.
            with suppress(TooLargeError):
                return self._marked(from_values(self.evaluate(all_vectors(sizes)).reshape(sizes), np.array(orders[0])))
        return None

    def functions(self, builder: Builder, held: int | None = None) -> list[int]:
        """Each part's state. The part `held` is always in its best state."""
        functions = builder.variables()
        for k in self.hierarchy.tables:
            if k == held:
                functions.append(builder.constant(self.hierarchy.sizes[k] - 1))
            else:
                functions.append(substitute(builder, self.tables[k], [functions[i] for i in self.hierarchy.inputs[k]]))
        return functions

    def _marked(self, diagram: Diagram) -> Diagram:
        return replace(diagram, known_monotone=not self.not_monotone)
