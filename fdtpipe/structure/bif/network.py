"""A Bayesian network with one outcome, and the system that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdtpipe.analysis.lifetimes import Fixed
from fdtpipe.diagram.substitution import from_values
from fdtpipe.errors import InputError, listed, quoted, suggestion
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.sheets.text import folded
from fdtpipe.structure.chance_table import ChanceTable, Table
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import Component, System

Orders = Mapping[str, Sequence[str]]  # For some nodes, their states from the worst to the best.


@dataclass(frozen=True, eq=False)
class Node:
    part: Component
    parents: tuple[str, ...]
    table: np.ndarray  # An axis for each parent, and the last for its own state.
    worst_first: bool = False  # Whether its states are known to go from the worst to the best.

    @cached_property
    def is_sure(self) -> bool:
        """Whether each situation gives one state."""
        return np.count_nonzero(self.table) * self.table.shape[-1] == self.table.size

    def places(self, states: Sequence[str]) -> list[int] | None:
        """Where it has each of these states, whatever their letter case. None unless they are just its own."""
        for spelling in (str, folded):
            own = {spelling(state): k for k, state in enumerate(self.part.states)}
            places = [own.get(spelling(state), -1) for state in states]
            if sorted(places) == list(range(len(self.part.states))):
                return places
        return None


@dataclass(frozen=True, eq=False)
class BayesianNetwork:
    """Every node bears on the top. The roots are the components, and the nodes between are the subsystems."""

    nodes: Mapping[str, Node]
    top: str
    structural: bool = False  # The roots' probabilities only stand in.

    @property
    def roots(self) -> list[str]:
        return [name for name, node in self.nodes.items() if not node.parents]

    @property
    def inner(self) -> list[str]:
        return [name for name, node in self.nodes.items() if node.parents and name != self.top]

    def node(self, name: str) -> Node:
        if name not in self.nodes:
            hint = suggestion(str(name), self.nodes)
            raise InputError(f"no node {quoted(name)} bears on {quoted(self.top)}.{hint}")
        return self.nodes[name]

    def reordered(self, orders: Orders) -> "BayesianNetwork":
        """The same network, with these nodes' states in these orders."""
        nodes = dict(self.nodes)
        moved = {}
        for name, states in orders.items():
            node = self.node(name)
            places = node.places(states)
            if places is None:
                raise InputError(
                    f"{name} has the states {listed(node.part.states)}. List just those, from the worst to the best."
                )
            nodes[name] = replace(node, part=replace(node.part, states=tuple(states)))
            if places != sorted(places):
                moved[name] = places
        for name, node in nodes.items():
            table = node.table
            for axis, each in enumerate([*node.parents, name]):
                if each in moved:
                    table = table.take(moved[each], axis)
            if table is not node.table:
                nodes[name] = replace(node, table=table, worst_first=node.worst_first and name not in moved)
        return replace(self, nodes=nodes)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        top = self.nodes[self.top]
        components = tuple(self.nodes[name].part for name in self.roots)
        system = System(components, top.part.states, self.top, not top.is_sure)
        if not self.inner:
            return Hierarchy.of_one_table(system)
        subsystems = [replace(self.nodes[name].part, chance=not self.nodes[name].is_sure) for name in self.inner]
        inputs = {name: node.parents for name, node in self.nodes.items() if node.parents}
        return Hierarchy.of(system, subsystems, inputs)

    def chances(self, part: int) -> ChanceTable:
        """The table of one part of the hierarchy, over its inputs there."""
        parts = self.hierarchy.parts
        node = self.nodes[parts[part].name]
        axes = [node.parents.index(parts[k].name) for k in self.hierarchy.inputs[part]]
        return ChanceTable(np.ascontiguousarray(node.table.transpose(*axes, -1)))

    def graph(self, budgets: Sequence[int] | None = None) -> SystemGraph:
        """With a diagram, if there are no chances and one fits the `budgets`."""
        tables = dict[int, Table]()
        for part in self.hierarchy.tables:
            table = self.chances(part)
            tables[part] = table if self.hierarchy.parts[part].chance else from_values(table.array.argmax(axis=-1))
        lives = [] if self.structural else [Fixed(self.nodes[name].table.tolist()) for name in self.roots]
        return SystemGraph.of(Composition(self.hierarchy, tables), lives=lives, budgets=budgets)
