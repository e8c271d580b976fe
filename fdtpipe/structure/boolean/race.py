"""Builds one module. If the first order is slow, several race, and those that fall behind are put aside."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from fdtpipe.diagram.binary import BinaryBuilder, OutOfSteps
from fdtpipe.errors import TooLargeError
from fdtpipe.structure.boolean.graph import FALSE, TRUE, Module
from fdtpipe.structure.boolean.orders import orders

_FIRST_STEPS = 20_000  # The first round's budget, for a module of any size.
_STEPS_PER_INPUT = 10  # What each input of a gate adds to that budget.
_GROWTH = 4  # After each round the slower half leave, and the others may take this many times the steps.
_MOST_STEPS = 400_000_000  # For each of the orders that run alone after the race.


class Built(NamedTuple):
    """A module's finished diagram."""

    variables: list[int]  # Nodes of the graph, by rank.
    nodes: np.ndarray  # As in a Diagram. The first two are the constants 0 and 1.
    root: int


class _Attempt:
    """Builds the gates in turn, in one order of the variables. It can stop anywhere, and go on later."""

    def __init__(self, module: Module, order: list[int]):
        self.gates = list(module.items())
        self.order = order
        self.done = 0
        self.steps_when_done = 0
        self.builder = BinaryBuilder(len(order))
        self.functions = dict(zip(order, self.builder.variables()))
        self.last_use = {literal >> 1: node for node, gate in self.gates for literal in gate.inputs}

    def finishes(self, most_steps: int) -> bool:
        """Go on building, up to that many steps in all, and say whether every gate is built."""
        with suppress(OutOfSteps):
            for node, (inputs, least) in self.gates[self.done :]:
                given = [self.functions[literal >> 1] ^ (literal & 1) for literal in inputs]
                self.functions[node] = self._gate(given, least, most_steps)
                for used in {literal >> 1 for literal in inputs if self.last_use[literal >> 1] == node}:
                    del self.functions[used]
                self.builder.tidy(self.functions)
                self.done += 1
                self.steps_when_done = self.builder.steps
        return self.done == len(self.gates)

    def _gate(self, inputs: list[int], least: int, most_steps: int) -> int:
        """A gate's function. It is built from the bottom of the diagram up, so that what is built is seldom copied."""
        inputs = sorted(inputs, key=self.builder.rank, reverse=True)
        both = self.builder.both
        reached = [TRUE] + [FALSE] * least  # reached[j] is whether j of the inputs so far are true.
        for function in inputs:
            for j in range(least, 0, -1):
                with_this = both(reached[j - 1], function, most_steps)
                neither = both(reached[j] ^ 1, with_this ^ 1, most_steps)
                reached[j] = neither ^ 1
            if not least:
                reached[0] = both(reached[0], function, most_steps)
        return reached[least]

    def result(self) -> Built:
        top, _ = self.gates[-1]
        nodes, root = self.builder.plain(self.functions[top])
        return Built(self.order, nodes, root)


def build(module: Module) -> Built:
    candidates = orders(module)
    budget = _FIRST_STEPS + _STEPS_PER_INPUT * sum(len(gate.inputs) for gate in module.values())
    first = _Attempt(module, next(candidates))
    if first.finishes(budget):
        return first.result()
    distinct = dict.fromkeys(map(tuple, candidates))
    others = [list(order) for order in distinct if list(order) != first.order]
    racing = [first, *(_Attempt(module, order) for order in others)]
    put_aside = list[list[int]]()
    while len(racing) > 1:
        if winner := next((each for each in racing if each.finishes(budget)), None):
            return winner.result()
        racing.sort(key=lambda each: (-each.done, each.steps_when_done))
        put_aside += [racing.pop().order for _ in range(len(racing) // 2)]
        budget *= _GROWTH
    # The leader goes on alone. If it fails, the last two that were put aside start again.
    runners_up = put_aside[::-1][:2]
    for order in [None, *runners_up]:
        with suppress(TooLargeError):
            last = _Attempt(module, order) if order else racing.pop()
            if last.finishes(_MOST_STEPS):
                return last.result()
    raise last.builder.too_large()
