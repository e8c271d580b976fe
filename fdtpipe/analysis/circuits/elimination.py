"""Exact figures of a circuit without a diagram, by summing its nodes out one at a time.

An independent module is summed out before it meets the rest, so a tree of any size costs one step for each table.
Only inputs that are shared make the arrays grow.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.circuits.effects import Effects

_MOST_WORK = 300_000_000
_MOST_KEPT = 30_000_000
_KEPT_AT_ONCE = 4_000_000  # Over the versions that are worked out together.
_MOST_AXES = 28
Scope = tuple[int, ...]  # The node of each axis.


class _Step(NamedTuple):
    """Two factors are multiplied, and the nodes that no other has are summed out. The axes are numbered for einsum."""

    factors: tuple[int, int]
    first: list[int]
    second: list[int]
    kept: list[int]


@dataclass(frozen=True, eq=False)
class Elimination:
    """Factor k belongs to node k: a component's probabilities, or 1 where a table gives that state.

    Each step makes one more factor, and the last holds the chance of each level.
    """

    steps: list[_Step]
    work: int  # Products.
    kept: int  # Numbers held at once.

    @classmethod
    def plan(cls, circuit: Circuit) -> "Elimination | None":
        """Always the node whose factors make the smallest array. None if they grow too large."""
        sizes = circuit.sizes.tolist()
        top = len(circuit.sizes) - 1
        scopes: list[Scope] = [(*own, node) for node, own in enumerate(circuit.inputs)]
        holders = [set[int]() for _ in sizes]  # The factors that have each node, of those not used up.
        for factor, scope in enumerate(scopes):
            for node in scope:
                holders[node].add(factor)

        def volume(factors: set[int]) -> int:
            return prod(sizes[k] for k in {k for factor in factors for k in scopes[factor]})

        queue = sorted((volume(holders[node]), node) for node in range(top))
        steps = []
        work = 0
        while queue:
            cost, node = heapq.heappop(queue)
            if not holders[node] or cost != volume(holders[node]):
                continue
            a, b = sorted(holders[node], key=lambda factor: (volume({factor}), factor))[:2]
            both = list(dict.fromkeys(scopes[a] + scopes[b]))
            work += volume({a, b}) * sizes[top]
            if work > _MOST_WORK or len(both) > _MOST_AXES:
                return None
            for k in both:
                holders[k] -= {a, b}
            scopes.append(tuple(k for k in both if holders[k] or k == top))
            for k in scopes[-1]:
                holders[k].add(len(scopes) - 1)
            for k in set(scopes[-1]) - {top}:
                heapq.heappush(queue, (volume(holders[k]), k))
            first, second, kept = ([both.index(k) for k in scopes[factor]] for factor in (a, b, -1))
            steps.append(_Step((a, b), first, second, kept))
        held = sum(volume({factor}) for factor in range(len(scopes))) * sizes[top]
        return cls(steps, work, held) if held <= _MOST_KEPT else None

    def effects(self, circuit: Circuit, p: np.ndarray) -> list[Effects]:
        """For each version of the circuit, under its own p[version, component, state]."""
        step = max(1, _KEPT_AT_ONCE // self.kept)
        chunks = (slice(start, start + step) for start in range(0, len(p), step))
        return [each for chunk in chunks for each in self._effects(circuit, circuit.cells[chunk], p[chunk])]

    def _effects(self, circuit: Circuit, cells: np.ndarray, p: np.ndarray) -> Iterator[Effects]:
        """Every array has the version on its last axis."""
        factors: list[Any] = [p[:, i, : circuit.sizes[i]].T for i in range(circuit.n)]
        for node in range(circuit.n, len(circuit.sizes)):
            table = cells[:, circuit.span(node)].T.reshape(*circuit.shape(node), 1, -1)
            factors.append((table == np.arange(circuit.sizes[node])[:, None]).astype(float, order="C"))
        for (a, b), first, second, kept in self.steps:
            factors.append(np.einsum(factors[a], [*first, ...], factors[b], [*second, ...], [*kept, ...]))

        # Back through the steps: what each entry of a factor adds to the chance of each level j.
        n_levels = circuit.sizes[-1]
        j = _MOST_AXES
        slopes: dict[int, Any] = {len(factors) - 1: np.repeat(np.eye(n_levels)[:, :, None], len(p), axis=2)}
        for made, ((a, b), first, second, kept) in reversed(list(enumerate(self.steps, len(circuit.sizes)))):
            slope = slopes.pop(made)
            slopes[a] = np.einsum(slope, [*kept, j, ...], factors[b], [*second, ...], [*first, j, ...])
            slopes[b] = np.einsum(slope, [*kept, j, ...], factors[a], [*first, ...], [*second, j, ...])

        parts = circuit.parts[:-1]
        width = circuit.sizes[circuit.parts[:-1]].max()
        states = np.zeros((len(parts), width, len(p)))
        given = np.zeros((len(parts), width, n_levels, len(p)))
        for k, node in enumerate(parts):
            size = circuit.sizes[node]
            slope = slopes[node].reshape(-1, size, n_levels, len(p))
            states[k, :size] = (slope.sum(axis=2) * factors[node].reshape(-1, size, len(p))).sum(axis=0)
            given[k] = slope.sum(axis=0)[np.minimum(np.arange(width), size - 1)]
        return (Effects(factors[-1][..., v], states[..., v], given[..., v]) for v in range(len(p)))
