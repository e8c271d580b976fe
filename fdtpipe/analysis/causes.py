"""Common causes as a small known table before each member.

Each shared event is one more, independent, component. A member's table gives the state that the system sees: the
member's own, or a lower one if an event occurs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit, CircuitBuilder
from fdtpipe.analysis.common_causes import Group, check_groups
from fdtpipe.diagram.builder import MAX, MIN, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import substitute
from fdtpipe.system import Component, System

EVENT_STATES = ("occurs", "absent")
SWITCH_STATES = ("possible", "ruled out")


class Event(NamedTuple):
    group: Group
    members: tuple[int, ...]  # Empty for the switch of a group with several events.
    share: float  # Of one member's failures.


class Effect(NamedTuple):
    """While the event and its switch are both in state 0, the member is in `state` or worse."""

    event: int
    switch: int  # A lone event is its own switch.
    member: int
    state: int


@dataclass(frozen=True, eq=False)
class Causes:
    """With no groups, every method leaves its argument as it is.

    A group with several events also gets a switch, which is always on. To hold it off rules them all out, so the
    switch has the score of the whole group.
    """

    own: System
    groups: Sequence[Group] = ()

    def __post_init__(self) -> None:
        check_groups(self.groups, self.own)

    @cached_property
    def events(self) -> list[Event]:
        return [event for group in self.groups for event in _events_of(group)]

    @cached_property
    def system(self) -> System:
        """The system, with the events after its own components."""
        if not self.groups:
            return self.own
        added = dict[str, Component]()
        for group, members, _ in self.events:
            name = group.name
            if name in added:
                name += f" [{' '.join(self.own.names[i] for i in members)}]"
            added[name] = Component(name, EVENT_STATES if members else SWITCH_STATES, f"common cause {name}")
        return replace(self.own, components=(*self.own.components, *added.values()))

    @cached_property
    def effects(self) -> list[Effect]:
        switches = dict[str, int]()
        effects = []
        for number, (group, members, _) in enumerate(self.events, len(self.own.sizes)):
            switch = switches.setdefault(group.name, number)
            for member, state in zip(group.members, group.states):
                if member in members:
                    effects.append(Effect(number, switch, member, state))
        return effects

    def acting(self, vectors: np.ndarray) -> np.ndarray:
        """The own components' states once the events have acted."""
        states = vectors[:, : len(self.own.sizes)].copy()
        for event, switch, member, state in self.effects:
            occurs = (vectors[:, event] == 0) & (vectors[:, switch] == 0)
            states[occurs, member] = np.minimum(states[occurs, member], state)
        return states

    def acting_functions(self, builder: Builder) -> list[int]:
        """The same states, as functions in a builder whose first components are those of `system`."""
        functions = builder.variables()[: len(self.own.sizes)]
        for event, switch, member, state in self.effects:
            best = self.own.sizes[member] - 1
            by_event, by_switch = builder.lookups([event, switch], [state] + [best] * (builder.width - 1)).tolist()
            ceiling = builder.apply(MAX, by_event, by_switch)
            functions[member] = builder.apply(MIN, functions[member], ceiling)
        return functions

    def places(self, own: Diagram) -> list[float]:
        """Where a diagram tests each component: an event comes just before the first of its members."""
        first = [own.ranks[list(event.members or event.group.members)].min() for event in self.events]
        return [*own.ranks, *(rank - 0.5 for rank in first)]

    def before_diagram(self, own: Diagram) -> Diagram:
        """The function of the components and the events."""
        if not self.groups:
            return own
        builder = Builder(self.system.sizes, np.argsort(self.places(own), kind="stable"))
        function = substitute(builder, own, self.acting_functions(builder))
        return replace(builder.diagram(function), known_monotone=own.known_monotone)

    def before_circuit(self, own: Circuit) -> Circuit:
        """The circuit of the components and the events, with every version of the tables."""
        if not self.groups:
            return own
        builder = CircuitBuilder(self.system.sizes)
        nodes = list(range(own.n))
        for event, switch, member, state in self.effects:
            causes = list(dict.fromkeys([event, switch]))
            size = self.own.sizes[member]
            table = np.tile(np.arange(size), (2,) * len(causes) + (1,))
            table[(0,) * len(causes)] = np.minimum(np.arange(size), state)
            nodes[member] = builder.add([*causes, nodes[member]], size, table)
        return own.after(builder.circuit(list(range(builder.n))), nodes)


def _events_of(group: Group) -> list[Event]:
    n = len(group.members)
    counts = [count for count in range(2, n + 1) if group.shares[count - 1] > 0] or [n]
    events = []
    for count in counts:
        share = group.shares[count - 1] / comb(n - 1, count - 1)
        events += [Event(group, members, share) for members in combinations(group.members, count)]
    return events if len(events) == 1 else [Event(group, (), 1), *events]
