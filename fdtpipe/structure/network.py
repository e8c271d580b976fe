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
_MOST_STARTS = 8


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
    unlimited = int(sum(part.capacities[-1] for part in parts if part.component is not None)) + 1
    at_best = [part._replace(capacities=part.capacities[-1:]) for part in parts]
    greatest = int(_sweep(at_best, sides, network.directed, unlimited)[1][0])
    demands = network.demands
    if demands is not None and not (
        len(demands) and _whole(demands) and all(a < b for a, b in pairwise([0, *demands]))
    ):
        raise InputError(f"demands must be whole numbers that rise from 1 or more, not {quoted(demands)}.")
    if greatest == 0 or (greatest == unlimited and demands is None):
        raise InputError(f"{'no path leads' if greatest == 0 else 'links alone lead'} from the source to the sink.")
    if demands is not None:
        greatest = demands[-1] if greatest == unlimited else min(greatest, demands[-1])
    layers, flows = _sweep(parts, sides, network.directed, greatest)
    builder = Builder(system.sizes, [part.component for part in parts if part.component is not None])
    functions = builder.constants(flows if demands is None else np.searchsorted(demands, flows, side="right"))
    for part, children in zip(parts[::-1], layers[::-1]):
        own = functions[children]
        functions = own[:, 0] if part.component is None else builder.make(builder.ranks[part.component], own)
    return replace(builder.diagram(int(functions[0])), known_monotone=True)


def _whole(values: Sequence[Any]) -> bool:
    return all(isinstance(value, Integral) and 0 <= int(value) <= _MOST_CAPACITY for value in values)


def _parts(network: Network, system: System) -> list[_Part]:
    placed = [*network.edges.items(), *((name, [node]) for name, node in network.nodes.items())]
    if wrong := [name for name in system.names if (name in network.edges) == (name in network.nodes)]:
        raise InputError(f"{listed(wrong)}: each component must be one edge, or sit at one node.")
    for name in network.capacities:
        system.index(name)
    for name, ends in [*network.edges.items(), *(("a link", ends) for ends in network.links)]:
        if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2 or ends[0] == ends[1]:
            raise InputError(f"{name} needs two different ends, not {quoted(ends)}.")
    parts = [_Part(None, tuple(ends), [np.inf]) for ends in network.links]
    for name, ends in placed:
        i = system.index(name)
        own = list(network.capacities.get(name, range(system.sizes[i])))
        with located(name):
            if len(own) != system.sizes[i] or not _whole(own) or own != sorted(own):
                raise InputError(f"its capacities must be {system.sizes[i]} whole numbers that never fall, not {own}.")
        parts.append(_Part(i, tuple(ends), own))
    return parts


def _sides(network: Network, parts: list[_Part]) -> dict[Hashable, list[int]]:
    """Where a cut may put each node."""
    sides = {node: [_SOURCE_SIDE, _SINK_SIDE] for part in parts if len(part.ends) == 2 for node in part.ends}
    sources, sinks = (each if isinstance(each, list) else [each] for each in (network.source, network.sink))
    seats = list(network.nodes.values())
    if strays := [quoted(node) for node in [*sources, *sinks, *seats] if node not in sides]:
        raise InputError(f"no edge ends at {listed(strays)}. The nodes are {listed(map(quoted, sides))}.")
    if not (sources and sinks) or set(sources) & set(sinks):
        raise InputError("the source and the sink must be different nodes.")
    if len(set(seats)) < len(seats):
        raise InputError("two components sit at one node. Join two nodes by a link.")
    sides |= {node: [_SOURCE_SIDE] for node in sources} | {node: [_SINK_SIDE] for node in sinks}
    return sides | {node: [*sides[node], _IN_THE_CUT] for node in seats}


def _narrowest(parts: list[_Part], sides: dict[Hashable, list[int]]) -> list[_Part]:
    """The best of the orders that start at the source, at the sink, or at a node with few edges."""

    def cost(order: list[_Part]) -> int:
        last = {node: k for k, part in enumerate(order) for node in part.ends}
        open_nodes = set[Hashable]()
        total = 0
        for k, part in enumerate(order):
            open_nodes = {node for node in (*open_nodes, *part.ends) if last[node] >= k}
            total += prod(len(sides[node]) for node in open_nodes)
        return total

    edges = Counter(node for part in parts for node in part.ends)
    ends = [next(node for node, own in sides.items() if side not in own) for side in (_SINK_SIDE, _SOURCE_SIDE)]
    starts = dict.fromkeys([*ends, *sorted(edges, key=edges.__getitem__)[:_MOST_STARTS]])
    return min((list(_in_order(parts, start)) for start in starts), key=cost)


def _in_order(parts: list[_Part], start: Hashable) -> Iterator[_Part]:
    """Next comes the node that leaves the fewest open; among equals, the one that was met first."""
    at = dict[Hashable, list[_Part]]()
    taken = set[Hashable]()
    near = {start: None}
    for part in parts:
        for node in part.ends:
            at.setdefault(node, []).append(part)
    waiting = {node: dict.fromkeys(end for part in own for end in part.ends if end != node) for node, own in at.items()}

    def opens(node: Hashable) -> int:
        closed = sum(end in taken and len(waiting[end]) == 1 for part in at[node] for end in part.ends)
        return bool(waiting[node]) - closed

    while len(taken) < len(at):
        node = min(near or (each for each in at if each not in taken), key=opens)
        taken.add(node)
        near = {each: None for each in (*near, *waiting[node]) if each not in taken}
        for end in (end for part in at[node] for end in part.ends):
            waiting[end].pop(node, None)
        ready = [part for part in at[node] if taken.issuperset(part.ends)]
        yield from sorted(ready, key=lambda part: sum(len(waiting[end]) for end in part.ends))


def _sweep(
    parts: list[_Part], sides: dict[Hashable, list[int]], directed: bool, most: int
) -> tuple[list[np.ndarray], np.ndarray]:
    """For each part, children[table, state]; and the flow of each table at the end, up to `most`."""
    kind = np.min_scalar_type(2 * most)
    last = {node: k for k, part in enumerate(parts) for node in part.ends}
    tables = np.zeros(1, kind)
    open_nodes = list[Hashable]()
    layers = []
    for k, part in enumerate(parts):
        new = [node for node in part.ends if node not in open_nodes]
        open_nodes = [*open_nodes, *new]
        tables = tables.reshape(*tables.shape, *[1] * len(new))
        cells = tables.size * len(part.capacities) * np.prod([len(sides[node]) for node in new], dtype=float)
        limits.check(int(cells), _MOST_CELLS, "cuts to compare", "The network is too wide. Lower demands would help.")
        own = [np.reshape(sides[end], [-1 if node == end else 1 for node in open_nodes]) for end in part.ends]
        cut = own[0] == _IN_THE_CUT if len(own) == 1 else _crosses(*own) | (not directed and _crosses(*own[::-1]))
        closing = tuple(axis for axis, node in enumerate(open_nodes, 1) if last[node] == k)
        costs = ((cut * min(capacity, most)).astype(kind) for capacity in part.capacities)
        grown = np.stack([np.minimum((tables + cost).min(axis=closing), kind.type(most)) for cost in costs], axis=1)
        open_nodes = [node for node in open_nodes if last[node] > k]
        flat = grown.reshape(-1, *grown.shape[2:])
        keys = np.ascontiguousarray(flat).reshape(len(flat), -1).view(f"V{flat[0].size * flat.itemsize}").ravel()
        first, children = np.unique(keys, return_index=True, return_inverse=True)[1:]
        tables = flat[first]
        layers.append(children.reshape(-1, len(part.capacities)))
    return layers, tables.astype(np.int64)


def _crosses(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return (start == _SOURCE_SIDE) & (end == _SINK_SIDE)
