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
from fdtpipe.errors import InputError, TooLargeError
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.structure.chance_table import ChanceTable, Table, table_from_dict
from fdtpipe.structure.orders import narrowest
from fdtpipe.system import System, all_vectors

NOT_SURE = "this needs each situation to give one sure outcome, and here a table gives chances."
_MOST_LISTED = 2**20


@dataclass(frozen=True, eq=False)
class Composition:
    hierarchy: Hierarchy
    tables: Mapping[int, Table]  # By part, each over that part's inputs.

    @classmethod
    def of_one_table(cls, system: System, diagram: Diagram) -> "Composition":
        hierarchy = Hierarchy.of_one_table(system)
        return cls(hierarchy, {hierarchy.top: diagram})

    @classmethod
    def from_dict(cls, stored: dict[str, Any], system: System) -> "Composition":
        hierarchy = Hierarchy.from_dict(stored, system)
        tables = zip(hierarchy.tables, stored["tables"])
        return cls(hierarchy, {part: table_from_dict(table, hierarchy.local(part).sizes) for part, table in tables})

    def to_dict(self) -> dict[str, Any]:
        tables = [self.tables[part].to_dict() for part in self.hierarchy.tables]
        return self.hierarchy.to_dict() | {"tables": tables}

    def states(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, part], from the components' states."""
        given = np.full((len(vectors), len(self.hierarchy.parts)), FREE, np.int16)
        given[:, : vectors.shape[1]] = vectors
        return self.completed(given)

    def completed(self, given: np.ndarray) -> np.ndarray:
        """[row, part]: with a state from its table for each subsystem that is FREE. Of chances, the likeliest."""
        states = np.array(given, np.int16, order="F")
        for part in self.hierarchy.tables:
            own = self.tables[part].evaluate(states[:, self.hierarchy.inputs[part]])
            states[:, part] = np.where(states[:, part] == FREE, own, states[:, part])
        return states

    def evaluate(self, vectors: np.ndarray) -> np.ndarray:
        return self.states(vectors)[:, -1].astype(np.int64)

    def diagram_of(self, part: int) -> Diagram:
        table = self.tables[part]
        if isinstance(table, ChanceTable):
            raise InputError(NOT_SURE)
        return table

    def chances_of(self, part: int) -> ChanceTable:
        table = self.tables[part]
        assert isinstance(table, ChanceTable)
        return table

    def local(self, part: int) -> SystemLogic:
        return SystemLogic(self.hierarchy.local(part), self.diagram_of(part))

    @cached_property
    def not_monotone(self) -> list[int]:
        """The parts in whose tables a better input can give a worse state."""
        return [part for part in self.tables if not self._is_monotone(part)]

    def _is_monotone(self, part: int) -> bool:
        table = self.tables[part]
        if isinstance(table, ChanceTable):
            return table.is_monotone(self.hierarchy.unordered_inputs(part))
        return self.local(part).monotone_where_ordered

    @cached_property
    def circuit(self) -> Circuit:
        hierarchy = self.hierarchy
        builder = CircuitBuilder(hierarchy.system.sizes)
        nodes = list(range(builder.n))
        for part in hierarchy.tables:
            inputs = [nodes[k] for k in hierarchy.inputs[part]]
            nodes.append(add_table(builder, inputs, hierarchy.sizes[part], self.tables[part]))
        return builder.circuit(nodes)

    def diagram_within(self, budgets: Sequence[int]) -> Diagram | None:
        """The whole function, or None if it does not fit. Each budget is the nodes that one order may take."""
        hierarchy = self.hierarchy
        if hierarchy.is_one_plain_table:
            return self.diagram_of(hierarchy.top)
        if hierarchy.by_chance or not budgets:
            return None
        sizes = hierarchy.system.sizes
        orders = narrowest(hierarchy.inputs, hierarchy.sizes, len(sizes), hierarchy.top)
        for order, budget in zip(orders, budgets):
            with suppress(TooLargeError):
                builder = Builder(sizes, order, min(budget, limits.DIAGRAM_NODES))
                outcome = self.functions(builder, builder.variables())[-1]
                return self._marked(builder.diagram(outcome))
        if hierarchy.system.n_vectors <= _MOST_LISTED:  # The steps on the way may be larger than the result.
            with suppress(TooLargeError):
                levels = self.evaluate(all_vectors(sizes)).reshape(sizes)
                return self._marked(from_values(levels, np.array(orders[0])))
        return None

    def functions(self, builder: Builder, components: Sequence[int], held: int | None = None) -> list[int]:
        """Each part's state, from the functions that give the components'. The part `held` is always at its best."""
        functions = list(components)
        for part in self.hierarchy.tables:
            if part == held:
                functions.append(builder.constant(self.hierarchy.sizes[part] - 1))
            else:
                inputs = [functions[k] for k in self.hierarchy.inputs[part]]
                functions.append(substitute(builder, self.diagram_of(part), inputs))
        return functions

    def _marked(self, diagram: Diagram) -> Diagram:
        monotone = not (self.not_monotone or self.hierarchy.system.unordered)
        return replace(diagram, known_monotone=monotone)


def add_table(builder: CircuitBuilder, inputs: Sequence[int], size: int, table: Table) -> int:
    """Add a table of either kind, and return its node."""
    if isinstance(table, ChanceTable):
        return builder.add_chances(inputs, table.cells)
    return builder.add_diagram(inputs, size, table)
