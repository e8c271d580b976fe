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
Translate = Callable[[int], int]


class Graph:
    """Equal gates are one."""

    def __init__(self, n: int):
        self.n = n
        self.gates = dict[int, Gate]()
        self._known = dict[tuple[int, ...], int]()

    def all(self, literals: Iterable[int]) -> int:
        own = dict.fromkeys(literal for literal in literals if literal != TRUE)
        if FALSE in own or any(literal ^ 1 in own for literal in own):
            return FALSE
        return self._add(Gate(tuple(own))) if len(own) > 1 else next(iter(own), TRUE)

    def any(self, literals: Iterable[int]) -> int:
        return self.all(literal ^ 1 for literal in literals) ^ 1

    def same(self, a: int, b: int) -> int:
        return self.any([self.all([a, b]), self.all([a ^ 1, b ^ 1])])

    def at_least(self, least: int, literals: list[int]) -> int:
        least = least - literals.count(TRUE)
        own = [literal for literal in literals if literal > TRUE]
        if not 0 < least <= len(own):
            return TRUE if least <= 0 else FALSE
        if least in (1, len(own)):
            return self.any(own) if least == 1 else self.all(own)
        return self._add(Gate(tuple(own), least))

    def _add(self, gate: Gate) -> int:
        node = self._known.setdefault((gate.least, *sorted(gate.inputs)), self.n + 1 + len(self.gates))
        self.gates.setdefault(node, gate)
        return 2 * node

    def conjuncts(self, literal: int) -> tuple[int, ...]:
        """The inputs of an "all" gate that is not negated, and otherwise none."""
        gate = None if literal & 1 else self.gates.get(literal >> 1)
        return gate.inputs if gate and not gate.least else ()

    def under(self, top: int) -> Module:
        needed = {top >> 1}
        for node in reversed(self.gates):
            if node in needed:
                needed.update(literal >> 1 for literal in self.gates[node].inputs)
        return {node: gate for node, gate in self.gates.items() if node in needed}

    def only_rises(self, top: int) -> bool:
        """Whether every component reaches the top through an even number of negations."""
        reached = {top}
        for node, gate in reversed(self.under(top).items()):
            for negated in (sign for sign in (0, 1) if 2 * node + sign in reached):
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
        """`rewrite` makes each "all" gate in the new graph, from its old inputs and the way to their new literals."""
        graph = Graph(self.n)
        new = dict[int, int]()

        def translate(literal: int) -> int:
            return new.get(literal >> 1, literal & ~1) ^ (literal & 1)

        for node, (inputs, least) in self.under(top).items():
            new[node] = graph.at_least(least, [*map(translate, inputs)]) if least else rewrite(graph, inputs, translate)
        return graph, translate(top)

    def modules(self, top: int) -> dict[int, Module]:
        """By their top gates. Nothing under such a gate is used from outside it (Dutuit and Rauzy 1996)."""
        gates = self.under(top)
        (first, last, left) = self._visits(top)
        earliest = dict(first)
        latest = dict(last)
        roots = set[int]()
        for node, gate in gates.items():
            inputs = [literal >> 1 for literal in gate.inputs]
            low = min(map(earliest.__getitem__, inputs))
            high = max(map(latest.__getitem__, inputs))
            if first[node] < low and high < left[node]:
                roots.add(node)
            earliest[node] = min(low, first[node])
            latest[node] = max(high, last[node])
        owner = dict[int, int]()
        modules = {root: Module() for root in sorted(roots)}
        for node in reversed(gates):
            owner[node] = node if node in roots else owner[node]
            owner |= {literal >> 1: owner[node] for literal in gates[node].inputs}
            modules[owner[node]][node] = gates[node]
        return {root: dict(reversed(own.items())) for root, own in modules.items()}

    def _visits(self, top: int) -> tuple[dict[int, int], dict[int, int], dict[int, int]]:
        """When a depth-first walk first meets each node, last meets it, and is done with it."""
        first = dict[int, int]()
        last = dict[int, int]()
        left = dict[int, int]()
        stack = [top >> 1]
        time = 0
        while stack:
            time += 1
            if (node := stack.pop()) < 0:
                left[~node] = time
                continue
            last[node] = time
            if first.setdefault(node, time) == time and node in self.gates:
                stack += [~node, *(literal >> 1 for literal in self.gates[node].inputs)]
        return first, last, left
