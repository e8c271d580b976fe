"""Exact figures of a circuit without a diagram, by summing its nodes out one at a time.

An independent module is summed out before it meets the rest, so a tree of any size costs one step for each table.
Only inputs that are shared make the arrays grow.
"""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.circuits.effects import Effects

_MOST_WORK = 300_000_000  # Products, for one version.
_MOST_KEPT = 30_000_000  # Numbers held at once, for one version.
_KEPT_AT_ONCE = 4_000_000  # Over the versions that are worked out together.
_MOST_AXES = 28  # Of one product, since einsum takes only so many.
_LEVEL_AXIS = _MOST_AXES  # A number for einsum that no node's axis has.
Scope = tuple[int, ...]  # The node of each axis.


class _Step(NamedTuple):
    """Two factors are multiplied, and the nodes that no other has are summed out. The axes are numbered for einsum."""

    factors: tuple[int, int]
    first: list[int]
    second: list[int]
    kept: list[int]


@dataclass(frozen=True, eq=False)
class Elimination:
    """The order in which to multiply a circuit's factors and sum out its nodes.

    Factor k belongs to node k: a component's probabilities, or the chance that a table gives that state.
    Each step makes one more factor, and the last holds the chance of each level.
    """

    steps: list[_Step]
    work: int  # Products.
    kept: int  # Numbers held at once.

    @classmethod
    def plan(cls, circuit: Circuit) -> "Elimination | None":
        """A plan that always takes the node whose factors make the smallest array. None if they grow too large."""
        sizes = circuit.sizes.tolist()
        top = len(circuit.sizes) - 1
        scopes: list[Scope] = [(*inputs, node) for node, inputs in enumerate(circuit.inputs)]
        holders = [set[int]() for _ in sizes]  # The factors that have each node, of those not used up.
        for factor, scope in enumerate(scopes):
            for node in scope:
                holders[node].add(factor)

        def volume(nodes: Iterable[int]) -> int:
            return prod(map(sizes.__getitem__, nodes))

        def cost_of(node: int) -> int:
            """How many numbers the product of its factors has."""
            return volume(set().union(*map(scopes.__getitem__, holders[node])))

        volumes = list(map(volume, scopes))
        costs = list(map(cost_of, range(top)))
        queue = sorted(zip(costs, range(top)))
        steps = []
        work = 0
        while queue:
            cost, node = heapq.heappop(queue)
            if not holders[node] or cost != costs[node]:
                continue  # The entry is out of date.
            a, b = sorted(sorted(holders[node]), key=volumes.__getitem__)[:2]
            both = list(dict.fromkeys(scopes[a] + scopes[b]))
            work += volume(both) * sizes[top]
            if work > _MOST_WORK or len(both) > _MOST_AXES:
                return None
            for k in both:
                holders[k] -= {a, b}
            remaining = tuple(k for k in both if holders[k] or k == top)
            for k in remaining:
                holders[k].add(len(scopes))
            scopes.append(remaining)
            volumes.append(volume(remaining))
            for k in set(remaining) - {top}:
                costs[k] = cost_of(k)
                heapq.heappush(queue, (costs[k], k))
            first = [both.index(k) for k in scopes[a]]
            second = [both.index(k) for k in scopes[b]]
            kept = [both.index(k) for k in remaining]
            steps.append(_Step((a, b), first, second, kept))
        held = sum(volumes) * sizes[top]
        return cls(steps, work, held) if held <= _MOST_KEPT else None

    def effects(self, circuit: Circuit, p: np.ndarray) -> list[Effects]:
        """The effects for each version of the circuit, under its own p[version, component, state]."""
        at_once = max(1, _KEPT_AT_ONCE // self.kept)
        effects = list[Effects]()
        for start in range(0, len(p), at_once):
            versions = slice(start, start + at_once)
            effects += self._effects(circuit.take(versions), p[versions])
        return effects

    def levels(self, circuit: Circuit, p: np.ndarray) -> np.ndarray:
        """[k, level]: the chances that a circuit of one version gives, under each p[k, component, state]."""
        return self.factor(circuit, -1, p)

    def factor(self, circuit: Circuit, made: int, p: np.ndarray) -> np.ndarray:
        """[k, entry]: that factor, likewise."""
        return np.concatenate(
            [_by_version(self._factors(circuit, piece)[made], len(piece)) for piece in self._pieces(p)]
        )

    def slope(self, circuit: Circuit, made: int, loss: np.ndarray, p: np.ndarray) -> np.ndarray:
        """[k, entry]: what each entry of that factor adds to the expectation of loss[level]."""
        slopes = []
        for piece in self._pieces(p):
            factors = self._factors(circuit, piece)
            slope = loss[:, None]
            for other, own_axes, other_axes, kept in self._way_to(made, len(circuit.sizes)):
                slope = np.einsum(slope, [*kept, ...], factors[other], [*other_axes, ...], [*own_axes, ...])
            slopes.append(_by_version(slope, len(piece)))
        return np.concatenate(slopes)

    def widths(self, circuit: Circuit) -> list[int]:
        """The entries of the factor that each step makes."""
        one = np.zeros((1, circuit.n, circuit.sizes[: circuit.n].max()))
        return [factor.size for factor in self._factors(circuit.take(slice(1)), one)[len(circuit.sizes) :]]

    def _way_to(self, made: int, n_nodes: int) -> list[tuple[int, list[int], list[int], list[int]]]:
        """The steps back to that factor: each one's other factor, and the axes of the own, the other and the made."""
        way = []
        for number, ((a, b), first, second, kept) in enumerate(self.steps, n_nodes):
            if made in (a, b):
                way.append((b, first, second, kept) if made == a else (a, second, first, kept))
                made = number
        return way[::-1]

    def _pieces(self, p: np.ndarray) -> list[np.ndarray]:
        step = max(1, _KEPT_AT_ONCE // self.kept)
        return [p[start : start + step] for start in range(0, len(p), step)]

    def _effects(self, circuit: Circuit, p: np.ndarray) -> list[Effects]:
        """The effects for a few versions together. Every array has the version on its last axis."""
        n_levels = circuit.sizes[-1]
        n_versions = len(p)
        factors = self._factors(circuit, p)
        slopes = self._slopes(circuit, factors)
        parts = circuit.parts[:-1]
        width = circuit.sizes[parts].max()
        states = np.zeros((len(parts), width, n_versions))
        given = np.zeros((len(parts), width, n_levels, n_versions))
        for k, node in enumerate(parts):
            size = circuit.sizes[node]
            slope = slopes[node].reshape(-1, size, n_levels, n_versions)
            factor = factors[node].reshape(-1, size, n_versions)
            states[k, :size] = (slope.sum(axis=2) * factor).sum(axis=0)
            given[k, :size] = slope.sum(axis=0)
            given[k, size:] = given[k, size - 1]
        level = factors[-1]
        return [Effects(level[..., v], states[..., v], given[..., v]) for v in range(n_versions)]

    def _factors(self, circuit: Circuit, p: np.ndarray) -> list[Any]:
        """The factor of each node, and then the one that each step makes."""
        factors: list[Any] = [p[:, i, : circuit.sizes[i]].T for i in range(circuit.n)]
        factors += [_table_factor(circuit, node) for node in range(circuit.n, len(circuit.sizes))]
        for (a, b), first, second, kept in self.steps:
            factors.append(np.einsum(factors[a], [*first, ...], factors[b], [*second, ...], [*kept, ...]))
        return factors

    def _slopes(self, circuit: Circuit, factors: list[Any]) -> dict[int, Any]:
        """What each entry of a node's factor adds to the chance of each level, by going back through the steps."""
        n_levels, n_versions = factors[-1].shape
        identity = np.repeat(np.eye(n_levels)[:, :, None], n_versions, axis=2)
        slopes: dict[int, Any] = {len(factors) - 1: identity}
        numbered = list(enumerate(self.steps, len(circuit.sizes)))
        for made, ((a, b), first, second, kept) in reversed(numbered):
            slope = slopes.pop(made)
            axes: list[Any] = [*kept, _LEVEL_AXIS, ...]
            slopes[a] = np.einsum(slope, axes, factors[b], [*second, ...], [*first, _LEVEL_AXIS, ...])
            slopes[b] = np.einsum(slope, axes, factors[a], [*first, ...], [*second, _LEVEL_AXIS, ...])
        return slopes


def _by_version(factor: np.ndarray, count: int) -> np.ndarray:
    """[version, entry]. A factor of tables alone is the same in all."""
    return np.broadcast_to(factor.reshape(-1, factor.shape[-1]).T, (count, factor[..., 0].size))


def _table_factor(circuit: Circuit, node: int) -> np.ndarray:
    """An axis for each input, then the node's own state, and last the version."""
    size = circuit.sizes[node]
    if node in circuit.chances:
        by_cell = circuit.chances[node].transpose(1, 2, 0)
    else:
        by_cell = circuit.cells[:, circuit.span(node)].T[:, None] == np.arange(size)[:, None]
    return by_cell.astype(float, order="C").reshape(*circuit.shape(node), size, -1)
