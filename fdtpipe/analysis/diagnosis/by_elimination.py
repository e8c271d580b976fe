"""Exact diagnosis by the steps of an elimination, forward and then back."""

import heapq
from collections.abc import Collection, Sequence
from itertools import count as counter
from typing import Any

import numpy as np

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.analysis.diagnosis.posterior import Explanation, Known, Posterior, allowed_states
from fdtpipe.notices import notice

_SEARCH_WORK = 1_000_000_000  # Products, for the explanations.
_STEP_WORK = 1_000  # What a step costs however small it is, in products.
_FEWEST_SPLITS = 30


def seen_nodes(causes: Causes) -> list[int]:
    """For each component of `causes.system`, the node of `causes.before_circuit` with the state that is seen."""
    count = len(causes.system.sizes)
    nodes = list(range(len(causes.owners)))
    changed = [effect.member for effect in causes.effects] + causes.owners[count:].tolist()  # By each table in turn.
    for node, component in enumerate(changed, len(nodes)):
        nodes[component] = node
    return nodes[:count]


def hidden_axes(circuit: Circuit, plan: Elimination, seen: Sequence[int]) -> list[list[int]]:
    """For each step, the axes of the nodes that the seen states leave open. An explanation sums over those."""
    hidden = set[int]()
    is_seen = set(seen)
    for node, inputs in enumerate(circuit.inputs):
        if node not in is_seen and (not inputs or node in circuit.chances or hidden.intersection(inputs)):
            hidden.add(node)
    scopes = [(*inputs, node) for node, inputs in enumerate(circuit.inputs)]
    by_step = []
    for (a, b), first, second, kept in plan.steps:
        nodes = dict(zip(first + second, scopes[a] + scopes[b]))
        scopes.append(tuple(nodes[axis] for axis in kept))
        by_step.append([axis for axis, node in nodes.items() if node in hidden])
    return by_step


def hidden_inputs(circuit: Circuit, seen: Sequence[int]) -> list[list[int]]:
    """Such axes of each seen node's own factor."""
    is_seen = set(seen)
    return [[axis for axis, source in enumerate(circuit.inputs[node]) if source not in is_seen] for node in seen]


class EliminationPosterior(Posterior):
    def __init__(self, causes: Causes, circuit: Circuit, plan: Elimination, p: np.ndarray, level: int):
        self._plan = plan
        self._sizes = causes.system.sizes
        self._seen = seen_nodes(causes)
        self._hidden = hidden_axes(circuit, plan, self._seen)
        self._hidden_inputs = hidden_inputs(circuit, self._seen)
        self._at_level = (np.arange(circuit.sizes[-1]) == level).astype(float)
        self._factors = [p[i, : circuit.sizes[i]] for i in range(circuit.n)]
        for node in range(circuit.n, len(circuit.sizes)):
            if node in circuit.chances:
                self._factors.append(circuit.chances[node][0].reshape(*circuit.shape(node), -1))
            else:
                self._factors.append(np.eye(circuit.sizes[node])[circuit.table(node)])

    def marginals(self, known: Known) -> np.ndarray | None:
        joint = self._by_state(allowed_states(self._sizes, known), likeliest=False)
        totals = joint.sum(axis=1, keepdims=True)
        return joint / totals if totals.all() else None

    def explanations(self, known: Known, count: int) -> list[Explanation]:
        """A best-first search over regions, each of which allows some states of each component.

        A region is queued as its likeliest vector, and as a bound on all its others.
        """
        whole = allowed_states(self._sizes, known)
        total = self._chance(whole)
        queue: list[tuple[float, bool, int, np.ndarray, Any]] = []
        ticket = counter(step=-1)  # Of equal bounds the newest goes first, so that ties are searched in depth.

        def push(chance: float, vector: np.ndarray, split: Any) -> None:
            if chance > 0:
                heapq.heappush(queue, (-float(f"{chance:.9e}"), split is not None, next(ticket), vector, split))

        def open_region(region: np.ndarray, vector: np.ndarray | None = None) -> None:
            bounds = self._by_state(region, likeliest=True)
            if vector is None:
                vector = np.where(region, bounds, -1).argmax(axis=1)
                push(self._chance_of(vector), vector, None)
            bounds[np.arange(len(vector)), vector] = 0
            component, state = np.unravel_index(bounds.argmax(), bounds.shape)
            push(bounds[component, state], vector, (region, component, state))

        open_region(whole)
        most_splits = max(_FEWEST_SPLITS, _SEARCH_WORK // (8 * (self._plan.work + _STEP_WORK * len(self._plan.steps))))
        n_splits = 0
        found = list[Explanation]()
        while queue and len(found) < count:
            *_, vector, split = heapq.heappop(queue)
            if split is None:
                found.append(Explanation(vector.tolist(), self._chance_of(vector) / total))
                continue
            n_splits += 1
            if n_splits <= most_splits:
                region, component, state = split
                others = region.copy()
                others[component, state] = False
                open_region(others, vector)
                only = region.copy()
                only[component] &= ~others[component]
                open_region(only)
        if n_splits > most_splits:
            notice(
                "The search for explanations was cut short. Their chances are exact, but there may be likelier ones."
            )
        return found

    def _chance_of(self, vector: np.ndarray) -> float:
        return self._chance(allowed_states(self._sizes, dict(enumerate(vector))))

    def _chance(self, allowed: np.ndarray) -> float:
        """That of the level, together with only these states."""
        return float(self._forward(allowed, likeliest=False)[-1] @ self._at_level)

    def _forward(self, allowed: np.ndarray, likeliest: bool) -> list[np.ndarray]:
        factors = list(self._factors)
        for node, states, size in zip(self._seen, allowed, self._sizes):
            factors[node] = factors[node] * states[:size]
        for ((a, b), first, second, kept), hidden in zip(self._plan.steps, self._hidden):
            factors.append(_product(factors[a], first, factors[b], second, kept, hidden if likeliest else None))
        return factors

    def _by_state(self, allowed: np.ndarray, likeliest: bool) -> np.ndarray:
        """[component, state]: its chance together with the evidence, or a bound on that of its `likeliest` vector.

        The bound is reached unless a maximum is taken before a sum, as can happen with tables of chances.
        """
        factors = self._forward(allowed, likeliest)
        slopes = {len(factors) - 1: self._at_level}
        for step, ((a, b), first, second, kept) in reversed(list(enumerate(self._plan.steps))):
            slope = slopes.pop(len(self._factors) + step)
            hidden = self._hidden[step] if likeliest else None
            slopes[a] = _product(slope, kept, factors[b], second, first, hidden)
            slopes[b] = _product(slope, kept, factors[a], first, second, hidden)
        joint = np.zeros(allowed.shape)
        for component, node in enumerate(self._seen):
            axes = list(range(factors[node].ndim))
            hidden = self._hidden_inputs[component] if likeliest else None
            joint[component, : self._sizes[component]] = _product(
                slopes[node], axes, factors[node], axes, axes[-1:], hidden
            )
        return joint


def _product(
    a: np.ndarray, first: list[int], b: np.ndarray, second: list[int], kept: list[int], hidden: Collection[int] | None
) -> np.ndarray:
    """The product on the kept axes. The others are summed over; or only the `hidden` ones, and the rest maximized."""
    if hidden is None:
        return np.einsum(a, first, b, second, kept)
    maximized = sorted({*first, *second} - {*kept, *hidden})
    return np.einsum(a, first, b, second, maximized + kept).max(axis=tuple(range(len(maximized))))
