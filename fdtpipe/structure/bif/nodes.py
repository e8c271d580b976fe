"""Any system as the nodes of a Bayesian network."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.causes import Causes, Effect
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.structure.bif.network import BayesianNetwork, Node
from fdtpipe.structure.chance_table import ChanceTable
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import Component

_EVENTS_AT_ONCE = 6  # A member that more events can strike gets a chain of nodes, so that its tables stay small.


def network_of(
    graph: SystemGraph, distribution: Distribution, in_doubt: Collection[str] = (), most: int = limits.TABLE_VECTORS
) -> BayesianNetwork:
    """The parts `in_doubt` are not marked as worst first. The tables may hold at `most` so many numbers.

    A member of a common cause is a root with its own failures, as in the ranking. A further node adds the shared ones.
    """
    hierarchy = graph.hierarchy
    _check_sizes(graph, most)
    nodes = _Nodes(graph, in_doubt)
    seen = nodes.add_components(graph.causes, distribution.p)
    names = seen[: hierarchy.tables.start]
    for part in hierarchy.tables:
        table = graph.composition.tables[part]
        chances = table.array if isinstance(table, ChanceTable) else _sure(table.table(), hierarchy.sizes[part])
        names.append(nodes.add(hierarchy.parts[part], [names[k] for k in hierarchy.inputs[part]], chances))
    return BayesianNetwork(nodes.added, names[-1], distribution.structural)


def _check_sizes(graph: SystemGraph, most: int) -> None:
    total = 0
    for part in graph.hierarchy.tables:
        local = graph.hierarchy.local(part)
        what = f"situations for the table of {local.name!r} in BIF"
        limits.check(local.n_vectors, limits.CHANCE_CELLS, what, "Divide its inputs among subsystems.")
        total += local.n_vectors * len(local.levels)
    for group in graph.causes.groups:
        for size in graph.causes.given.sizes[list(group.members)].tolist():
            total += size**2 * 2 ** min(len(group.members) - 1, _EVENTS_AT_ONCE)
    limits.check(total, most, "numbers for the tables in BIF")


class _Nodes:
    def __init__(self, graph: SystemGraph, in_doubt: Collection[str]):
        self.added = dict[str, Node]()
        self._in_doubt = in_doubt
        self._reserved = {*graph.system.names, *(part.name for part in graph.hierarchy.parts)}

    def add(self, part: Component, parents: list[str], table: np.ndarray, name: str | None = None) -> str:
        """Add a node for the part, or one with its states and another `name`. Return the name that it got."""
        worst_first = part.ordered and part.name not in self._in_doubt
        if name or part.name in self.added:  # The outcome of a formula may be named as a component is.
            name = name or part.name
            while name in self._reserved or name in self.added:
                name += "_"
            part = replace(part, name=name, label="")
        self.added[part.name] = Node(part, tuple(parents), table, worst_first)
        return part.name

    def add_components(self, causes: Causes, p: np.ndarray) -> list[str]:
        """Add the components and the events. Return the node of each as the system sees it."""
        components = causes.system.components
        parent_of = dict(causes.dependences)
        effects: dict[int, list[Effect]] = {}
        for effect in causes.effects:
            effects.setdefault(effect.member, []).append(effect)
        independent = [i for i in range(len(components)) if i not in parent_of]
        for i in independent:
            self.add(components[i], [], p[i, : len(components[i].states)])
        seen = list(causes.system.names)
        for i in [*independent, *parent_of]:
            deciding = i
            if i in parent_of:
                variants = causes.variants(i)
                self.add(components[i], [seen[parent_of[i]]], p[variants, : len(components[i].states)])
                deciding = variants[0]  # The same events strike all the variants.
            seen[i] = self._add_strikes(components[i], effects.get(deciding, []), causes.system.names)
        return seen

    def _add_strikes(self, member: Component, effects: list[Effect], names: list[str]) -> str:
        node = member.name
        size = len(member.states)
        for start in range(0, len(effects), _EVENTS_AT_ONCE):
            some = effects[start : start + _EVENTS_AT_ONCE]
            causes = list(dict.fromkeys(k for effect in some for k in (effect.switch, effect.event)))
            states, *of_causes = np.indices([size, *[2] * len(causes)])
            for event, switch, _, state in some:
                strikes = (of_causes[causes.index(event)] == 0) & (of_causes[causes.index(switch)] == 0)
                states = np.where(strikes, np.minimum(states, state), states)
            is_last = start + len(some) == len(effects)
            which = "common causes" if is_last else f"{start + len(some)} common causes"
            parents = [node, *(names[k] for k in causes)]
            node = self.add(member, parents, _sure(states, size), f"{member.name} with {which}")
        return node


def _sure(states: np.ndarray, size: int) -> np.ndarray:
    """A plain table as one of chances."""
    return (states[..., None] == np.arange(size)).astype(float)
