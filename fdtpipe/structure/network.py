"""A network's greatest flow, as a structure function.

The greatest flow is the least cut. The components are taken in an order that keeps few nodes open at a time. All that
the rest of the network needs to know of those so far is a table: the least cut for each way to put the open nodes on
the source's side or the sink's. Equal tables are one node of the diagram.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import prod
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError, listed, located, quoted
from fdtpipe.system import System

_SOURCE_SIDE, _SINK_SIDE, _IN_THE_CUT = range(3)
_MOST_CELLS = 2**29  # In all the tables at one component.
_MOST_CAPACITY = 10**9
_MOST_STARTS = 8  # Nodes, besides the source and the sink, from which an order is tried.

Sides = dict[Hashable, list[int]]  # Where a cut may put each node.


@dataclass(frozen=True)
class Network:
    edges: Mapping[str, Sequence[Hashable]]  # Each component's two ends.
    source: Any  # A node, or a list of them.
    sink: Any
    directed: bool = False
    nodes: Mapping[str, Hashable] = field(default_factory=dict)  # The node at which each component sits.
    links: Sequence[Sequence[Hashable]] = ()  # Edges that never fail, and carry any flow.
    capacities: Mapping[str, Sequence[int]] = field(default_factory=dict)  # By state. The default is its number.
    demands: Sequence[int] | None = None  # The least flow for each level from 1.


class _Part(NamedTuple):
    component: int | None  # None for a link.
    ends: tuple[Hashable, ...]  # Just one, if it sits at a node.
    capacities: Sequence[float]


def flow_diagram(network: Network, system: System) -> Diagram:
    parts = _parts(network, system)
    sides = _sides(network, parts)
    parts = _narrowest(parts, sides)
    layers, flows = _sweep(parts, sides, network.directed, _greatest_flow(network, parts, sides))
    levels = flows if network.demands is None else np.searchsorted(network.demands, flows, side="right")
    order = [part.component for part in parts if part.component is not None]
    builder = Builder(system.sizes, order)
    functions = builder.constants(levels)
    for part, children in zip(parts[::-1], layers[::-1]):
        if part.component is None:  # A link has one state, and so needs no node.
            functions = functions[children[:, 0]]
        else:
            rank = builder.ranks[part.component]
            functions = builder.make(rank, functions[children])
    return replace(builder.diagram(int(functions[0])), known_monotone=True)


def _greatest_flow(network: Network, parts: list[_Part], sides: Sides) -> int:
    """The flow with every component at its best, or the highest demand if that is less."""
    unlimited = int(sum(part.capacities[-1] for part in parts if part.component is not None)) + 1
    at_best = [part._replace(capacities=part.capacities[-1:]) for part in parts]
    _, flows = _sweep(at_best, sides, network.directed, unlimited)
    greatest = int(flows[0])
    demands = network.demands
    if demands is not None and not _rise_from_one(demands):
        raise InputError(f"demands must be whole numbers that rise from 1 or more, not {quoted(demands)}.")
    if greatest == 0:
        raise InputError("no path leads from the source to the sink.")
    if demands is None:
        if greatest == unlimited:
            raise InputError("links alone lead from the source to the sink.")
        return greatest
    return demands[-1] if greatest == unlimited else min(greatest, demands[-1])


def _rise_from_one(demands: Sequence[int]) -> bool:
    return len(demands) > 0 and _whole(demands) and all(a < b for a, b in pairwise([0, *demands]))


def _whole(values: Sequence[Any]) -> bool:
    return all(isinstance(value, Integral) and 0 <= int(value) <= _MOST_CAPACITY for value in values)


def _parts(network: Network, system: System) -> list[_Part]:
    edges = list(network.edges.items())
    at_nodes = [(name, [node]) for name, node in network.nodes.items()]
    links = [("a link", ends) for ends in network.links]
    if wrong := [name for name in system.names if (name in network.edges) == (name in network.nodes)]:
        raise InputError(f"{listed(wrong)}: each component must be one edge, or sit at one node.")
    for name in network.capacities:
        system.index(name)  # This refuses a name that is no component's.
    for name, ends in edges + links:
        if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2 or ends[0] == ends[1]:
            raise InputError(f"{name} needs two different ends, not {quoted(ends)}.")
    parts = [_Part(None, tuple(ends), [np.inf]) for ends in network.links]
    for name, ends in [*edges, *at_nodes]:
        component = system.index(name)
        size = system.sizes[component]
        capacities = list(network.capacities.get(name, range(size)))
        with located(name):
            if len(capacities) != size or not _whole(capacities) or capacities != sorted(capacities):
                raise InputError(f"its capacities must be {size} whole numbers that never fall, not {capacities}.")
        parts.append(_Part(component, tuple(ends), capacities))
    return parts


def _sides(network: Network, parts: list[_Part]) -> Sides:
    sides = {node: [_SOURCE_SIDE, _SINK_SIDE] for part in parts if len(part.ends) == 2 for node in part.ends}
    sources = network.source if isinstance(network.source, list) else [network.source]
    sinks = network.sink if isinstance(network.sink, list) else [network.sink]
    fallible = list(network.nodes.values())  # The nodes at which a component sits.
    if strays := [quoted(node) for node in [*sources, *sinks, *fallible] if node not in sides]:
        raise InputError(f"no edge ends at {listed(strays)}. The nodes are {listed(map(quoted, sides))}.")
    if not (sources and sinks) or set(sources) & set(sinks):
        raise InputError("the source and the sink must be different nodes.")
    if len(set(fallible)) < len(fallible):
        raise InputError("two components sit at one node. Join two nodes by a link.")
    for node in sources:
        sides[node] = [_SOURCE_SIDE]
    for node in sinks:
        sides[node] = [_SINK_SIDE]
    for node in fallible:
        sides[node].append(_IN_THE_CUT)
    return sides


def _narrowest(parts: list[_Part], sides: Sides) -> list[_Part]:
    """The best of the orders that start at the source, at the sink, or at a node with few edges."""

    def cost(order: list[_Part]) -> int:
        last = {node: k for k, part in enumerate(order) for node in part.ends}
        open_nodes = set[Hashable]()
        total = 0
        for k, part in enumerate(order):
            open_nodes = {node for node in (*open_nodes, *part.ends) if last[node] >= k}
            total += prod(len(sides[node]) for node in open_nodes)
        return total

    source = next(node for node in sides if _SINK_SIDE not in sides[node])
    sink = next(node for node in sides if _SOURCE_SIDE not in sides[node])
    degrees = Counter(node for part in parts for node in part.ends)
    fewest_edges = sorted(degrees, key=degrees.__getitem__)[:_MOST_STARTS]
    starts = dict.fromkeys([source, sink, *fewest_edges])
    orders = (list(_in_order(parts, start)) for start in starts)
    return min(orders, key=cost)


def _in_order(parts: list[_Part], start: Hashable) -> Iterator[_Part]:
    """The parts, each as soon as its ends are taken.

    The next node to take is the one that leaves the fewest open; among equals, the one that was met first.
    """
    parts_at = dict[Hashable, list[_Part]]()
    for part in parts:
        for node in part.ends:
            parts_at.setdefault(node, []).append(part)
    waiting = {}  # Each node's neighbours that are not yet taken.
    for node in parts_at:
        waiting[node] = dict.fromkeys(end for part in parts_at[node] for end in part.ends if end != node)
    taken = set[Hashable]()
    frontier = {start: None}

    def opens(node: Hashable) -> int:
        """How many more nodes are open once this one is taken."""
        opened = 1 if waiting[node] else 0
        closed = sum(end in taken and len(waiting[end]) == 1 for part in parts_at[node] for end in part.ends)
        return opened - closed

    while len(taken) < len(parts_at):
        candidates = frontier or (each for each in parts_at if each not in taken)
        node = min(candidates, key=opens)
        taken.add(node)
        frontier = {each: None for each in (*frontier, *waiting[node]) if each not in taken}
        for part in parts_at[node]:
            for end in part.ends:
                waiting[end].pop(node, None)
        ready = [part for part in parts_at[node] if taken.issuperset(part.ends)]
        yield from sorted(ready, key=lambda part: sum(len(waiting[end]) for end in part.ends))


def _sweep(parts: list[_Part], sides: Sides, directed: bool, most: int) -> tuple[list[np.ndarray], np.ndarray]:
    """For each part, children[table, state]; and the flow of each table at the end, up to `most`."""
    dtype = np.min_scalar_type(2 * most)
    last = {node: k for k, part in enumerate(parts) for node in part.ends}
    tables = np.zeros(1, dtype)  # The first axis is the table, and each open node has another.
    open_nodes = list[Hashable]()
    layers = []
    for k, part in enumerate(parts):
        new = [node for node in part.ends if node not in open_nodes]
        open_nodes = [*open_nodes, *new]
        tables = tables.reshape(tables.shape + (1,) * len(new))
        cells = tables.size * len(part.capacities) * np.prod([len(sides[node]) for node in new], dtype=float)
        limits.check(int(cells), _MOST_CELLS, "cuts to compare", "The network is too wide. Lower demands would help.")
        is_cut = _is_cut(part, sides, open_nodes, directed)
        closing = tuple(axis for axis, node in enumerate(open_nodes, 1) if last[node] == k)
        costs = ((is_cut * min(capacity, most)).astype(dtype) for capacity in part.capacities)
        least_cuts = ((tables + cost).min(axis=closing) for cost in costs)
        by_state = np.stack([np.minimum(each, dtype.type(most)) for each in least_cuts], axis=1)
        open_nodes = [node for node in open_nodes if last[node] > k]
        tables, children = _distinct(by_state.reshape(-1, *by_state.shape[2:]))
        layers.append(children.reshape(-1, len(part.capacities)))
    return layers, tables.astype(np.int64)


def _is_cut(part: _Part, sides: Sides, open_nodes: list[Hashable], directed: bool) -> np.ndarray:
    """Whether the part lies in the cut, for each way to place the open nodes. Each of those has an axis."""

    def side_of(end: Hashable) -> np.ndarray:
        return np.reshape(sides[end], [-1 if node == end else 1 for node in open_nodes])

    if len(part.ends) == 1:
        return side_of(part.ends[0]) == _IN_THE_CUT
    start = side_of(part.ends[0])
    end = side_of(part.ends[1])
    if directed:
        return _crosses(start, end)
    return _crosses(start, end) | _crosses(end, start)


def _distinct(tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct tables, and the number of each given one among them. They are compared as raw bytes, for speed."""
    rows = np.ascontiguousarray(tables).reshape(len(tables), -1)
    keys = rows.view(f"V{rows[0].nbytes}").ravel()
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return tables[first], numbers


def _crosses(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return (start == _SOURCE_SIDE) & (end == _SINK_SIDE)
