"""Boolean gates of two kinds, "all" and "at least k", with negation on the edges.

A literal is 2 * node, plus 1 for its negation. Node 0 is false, nodes 1 to n are the components, and gates follow.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

FALSE = 0
TRUE = 1


class Gate(NamedTuple):
    inputs: tuple[int, ...]  # Literals.
    least: int = 0  # How many must be true. 0 is for all.


Module = dict[int, Gate]  # By node, each after its inputs. Any other node that they name is one of its variables.
Translate = Callable[[int], int]  # From a literal of the old graph to that of the new one.


class _Visits(NamedTuple):
    """The times at which a depth-first walk first meets each node, last meets it, and is done with it."""

    first: dict[int, int]
    last: dict[int, int]
    done: dict[int, int]


class Graph:
    """The gates over n components. Equal gates are one, and each method that makes a gate returns its literal."""

    def __init__(self, n: int):
        self.n = n
        self.gates = dict[int, Gate]()
        self._known = dict[tuple[int, ...], int]()

    def all(self, literals: Iterable[int]) -> int:
        inputs = dict.fromkeys(literal for literal in literals if literal != TRUE)
        if FALSE in inputs or any(literal ^ 1 in inputs for literal in inputs):
            return FALSE
        if len(inputs) > 1:
            return self._add(Gate(tuple(inputs)))
        return next(iter(inputs), TRUE)

    def any(self, literals: Iterable[int]) -> int:
        return self.all(literal ^ 1 for literal in literals) ^ 1

    def same(self, a: int, b: int) -> int:
        both = self.all([a, b])
        neither = self.all([a ^ 1, b ^ 1])
        return self.any([both, neither])

    def at_least(self, least: int, literals: list[int]) -> int:
        least = least - literals.count(TRUE)
        inputs = [literal for literal in literals if literal > TRUE]
        if least <= 0:
            return TRUE
        if least > len(inputs):
            return FALSE
        if least == 1:
            return self.any(inputs)
        if least == len(inputs):
            return self.all(inputs)
        return self._add(Gate(tuple(inputs), least))

    def _add(self, gate: Gate) -> int:
        key = (gate.least, *sorted(gate.inputs))
        node = self._known.setdefault(key, self.n + 1 + len(self.gates))
        self.gates.setdefault(node, gate)
        return 2 * node

    def conjuncts(self, literal: int) -> tuple[int, ...]:
        """The inputs of an "all" gate that is not negated, and otherwise none."""
        gate = None if literal & 1 else self.gates.get(literal >> 1)
        return gate.inputs if gate and not gate.least else ()

    def under(self, top: int) -> Module:
        """The gates on which the literal depends."""
        needed = {top >> 1}
        for node in reversed(self.gates):
            if node in needed:
                needed.update(literal >> 1 for literal in self.gates[node].inputs)
        return {node: gate for node, gate in self.gates.items() if node in needed}

    def only_rises(self, top: int) -> bool:
        """Whether every component reaches the top through an even number of negations."""
        reached = {top}
        for node, gate in reversed(self.under(top).items()):
            for negated in (0, 1):
                if 2 * node + negated in reached:
                    reached.update(literal ^ negated for literal in gate.inputs)
        return not any(literal & 1 for literal in reached if 0 < literal >> 1 <= self.n)

    def uses(self, top: int) -> dict[int, list[int]]:
        """For each node, the gates that take it: 2 * gate, plus 1 where they take its negation."""
        uses = defaultdict[int, list[int]](list)
        for node, gate in self.under(top).items():
            for literal in gate.inputs:
                uses[literal >> 1].append(2 * node + (literal & 1))
        return uses

    def rebuilt(self, top: int, rewrite: Callable[["Graph", tuple[int, ...], Translate], int]) -> tuple["Graph", int]:
        """A new graph and its top, in which `rewrite` makes each "all" gate from that gate's old inputs."""
        graph = Graph(self.n)
        new = dict[int, int]()

        def translate(literal: int) -> int:
            return new.get(literal >> 1, literal & ~1) ^ (literal & 1)

        for node, (inputs, least) in self.under(top).items():
            if least:
                new[node] = graph.at_least(least, [*map(translate, inputs)])
            else:
                new[node] = rewrite(graph, inputs, translate)
        return graph, translate(top)

    def modules(self, top: int) -> dict[int, Module]:
        """The independent modules, by their top gates."""
        gates = self.under(top)
        roots = self._module_roots(gates, top)
        owner = dict[int, int]()  # The root of the innermost module that holds each node.
        modules = {root: Module() for root in sorted(roots)}
        for node in reversed(gates):
            if node in roots:
                owner[node] = node
            owner |= {literal >> 1: owner[node] for literal in gates[node].inputs}
            modules[owner[node]][node] = gates[node]
        return {root: dict(reversed(module.items())) for root, module in modules.items()}

    def _module_roots(self, gates: Module, top: int) -> set[int]:
        """The gates under which nothing is used from outside (Dutuit and Rauzy 1996)."""
        visits = self._visits(top)
        earliest = dict(visits.first)  # Over a node and all that lies under it.
        latest = dict(visits.last)
        roots = set[int]()
        for node, gate in gates.items():
            inputs = [literal >> 1 for literal in gate.inputs]
            earliest_below = min(map(earliest.__getitem__, inputs))
            latest_below = max(map(latest.__getitem__, inputs))
            if visits.first[node] < earliest_below and latest_below < visits.done[node]:
                roots.add(node)
            earliest[node] = min(earliest_below, visits.first[node])
            latest[node] = max(latest_below, visits.last[node])
        return roots

    def _visits(self, top: int) -> _Visits:
        first = dict[int, int]()
        last = dict[int, int]()
        done = dict[int, int]()
        stack = [top >> 1]  # ~node marks the end of that node's inputs.
        time = 0
        while stack:
            time += 1
            node = stack.pop()
            if node < 0:
                done[~node] = time
                continue
            last[node] = time
            if node not in first:
                first[node] = time
                if node in self.gates:
                    stack.append(~node)
                    stack += [literal >> 1 for literal in self.gates[node].inputs]
        return _Visits(first, last, done)
