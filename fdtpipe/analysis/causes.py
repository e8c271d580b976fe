"""Common causes and dependence, as small known tables before the components. All that they take is independent.

Each shared event is one more component. A member's table gives the state that the system sees: the member's own, or a
lower one if an event occurs.

A component that depends on another has a variant for each state of that parent, and the parent picks the one that the
system sees. Just one is ever picked, so the variants' effects add up to the component's own.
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
from fdtpipe.diagram.builder import EQ, MAX, MIN, MUL, ZERO, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import substitute
from fdtpipe.errors import InputError, listed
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
    member: int  # Or one of its variants.
    state: int


class Dependence(NamedTuple):
    child: int
    parent: int


@dataclass(frozen=True, eq=False)
class Causes:
    """With no groups and no dependences, every method leaves its argument as it is.

    The inputs are the own components, the circumstances, the events and the variants, in that order. A child's own
    input is idle, and only holds its probabilities over all the parent's states.

    A group with several events also gets a switch, which is always on. To hold it off rules them all out, so the
    switch has the score of the whole group.
    """

    own: System
    groups: Sequence[Group] = ()
    circumstances: tuple[Component, ...] = ()  # Parents that no table takes.
    dependences: Sequence[Dependence] = ()  # Each after that of its parent.

    def __post_init__(self) -> None:
        check_groups(self.groups, self.given)
        for group in self.groups:
            if outside := [self.given.names[i] for i in group.members if i >= len(self.own.sizes)]:
                raise InputError(
                    f"the common cause {group.name!r} takes {listed(outside)}, which acts only through others. "
                    "Make it an input of a table, or leave it out of the group."
                )

    def __bool__(self) -> bool:
        return bool(self.groups or self.circumstances or self.dependences)

    @cached_property
    def events(self) -> list[Event]:
        return [event for group in self.groups for event in _events_of(group)]

    @cached_property
    def given(self) -> System:
        """The components that a user gives probabilities for."""
        return _with(self.own, self.circumstances)

    @cached_property
    def system(self) -> System:
        """The components that results speak of: those, and then the events."""
        added = dict[str, Component]()
        for group, members, _ in self.events:
            name = group.name
            if name in added:
                name += f" [{' '.join(self.own.names[i] for i in members)}]"
            added[name] = Component(name, EVENT_STATES if members else SWITCH_STATES, f"common cause {name}")
        return _with(self.given, list(added.values()))

    @cached_property
    def inputs(self) -> System:
        """Those, and then the variants."""
        variants = []
        for child, parent in self.dependences:
            component = self.given.components[child]
            cause = self.given.components[parent]
            for state in cause.states:
                name = f"{component.name} [if {cause.name} is {state}]"
                variants.append(replace(component, name=name, label=""))
        return _with(self.system, variants)

    @cached_property
    def owners(self) -> np.ndarray:
        """For each input, the component of `system` that it stands for."""
        of_variants = [child for child, parent in self.dependences for _ in range(self.given.sizes[parent])]
        return np.array([*range(len(self.system.sizes)), *of_variants])

    def variants(self, component: int) -> list[int]:
        """The inputs that decide its state. If it depends on nothing, that is just its own."""
        own, *others = np.flatnonzero(self.owners == component).tolist()
        return others or [own]

    def summed(self, effects: np.ndarray, axis: int = 0) -> np.ndarray:
        """The effect of each component of `system`, from those of the inputs along the axis."""
        if not self.dependences:
            return effects
        by_input = np.moveaxis(effects, axis, 0)
        totals = np.zeros_like(by_input[: len(self.system.sizes)])
        np.add.at(totals, self.owners, by_input)
        return np.moveaxis(totals, 0, axis)

    @cached_property
    def effects(self) -> list[Effect]:
        switches = dict[str, int]()
        effects = []
        for number, (group, members, _) in enumerate(self.events, len(self.given.sizes)):
            switch = switches.setdefault(group.name, number)
            for member, state in zip(group.members, group.states):
                if member in members:
                    effects += [Effect(number, switch, variant, state) for variant in self.variants(member)]
        return effects

    def acting(self, vectors: np.ndarray) -> np.ndarray:
        """The own components' states, from those of the inputs."""
        states = vectors.copy()
        for event, switch, member, state in self.effects:
            occurs = (vectors[:, event] == 0) & (vectors[:, switch] == 0)
            states[occurs, member] = np.minimum(states[occurs, member], state)
        for child, parent in self.dependences:
            picked = self.variants(child)[0] + states[:, parent].astype(np.int64)
            states[:, child] = states[np.arange(len(states)), picked]
        return states[:, : len(self.own.sizes)]

    def acting_functions(self, builder: Builder, pins: dict[int, int] | None = None) -> list[int]:
        """The same states, as functions in a builder whose first components are the inputs.

        `pins` has a further binary component for each input that events act on. While that is 1, they do not.
        """
        variables = builder.variables()
        functions = list(variables)
        for event, switch, member, state in self.effects:
            best = self.inputs.sizes[member] - 1
            by_event, by_switch = builder.lookups([event, switch], [state] + [best] * (builder.width - 1)).tolist()
            ceiling = builder.apply(MAX, by_event, by_switch)
            functions[member] = builder.apply(MIN, functions[member], ceiling)
        for member, pin in (pins or {}).items():
            pinned = builder.apply(MUL, variables[pin], variables[member])
            functions[member] = builder.apply(MAX, functions[member], pinned)
        for child, parent in self.dependences:
            functions[child] = ZERO
            for state, variant in enumerate(self.variants(child)):
                is_picked = builder.apply(EQ, functions[parent], builder.constant(state))
                picked = builder.apply(MUL, is_picked, functions[variant])
                functions[child] = builder.apply(MAX, functions[child], picked)
        return functions[: len(self.own.sizes)]

    def places(self, own: Diagram) -> np.ndarray:
        """Where a diagram tests each input: a parent before its children, and an event before its members."""
        places = np.append(own.ranks, np.full(len(self.circumstances), len(own.ranks))).astype(float)
        for child, parent in reversed(self.dependences):
            places[parent] = min(places[parent], places[child] - 1 / (4 * len(places)))
        first = np.array([places[list(event.members or event.group.members)].min() for event in self.events])
        return np.append(places, first - 0.5)[self.owners]

    def before_diagram(self, own: Diagram) -> Diagram:
        """The function of the inputs."""
        if not self:
            return own
        builder = Builder(self.inputs.sizes, np.argsort(self.places(own), kind="stable"))
        function = substitute(builder, own, self.acting_functions(builder))
        return replace(builder.diagram(function), known_monotone=own.known_monotone and not self.dependences)

    def before_circuit(self, own: Circuit) -> Circuit:
        """The circuit of the inputs, with every version of the tables. Its first tables are those of the `effects`."""
        if not self:
            return own
        sizes = self.inputs.sizes
        builder = CircuitBuilder(sizes)
        nodes = list(range(builder.n))
        for event, switch, member, state in self.effects:
            causes = list(dict.fromkeys([event, switch]))
            table = np.tile(np.arange(sizes[member]), (2,) * len(causes) + (1,))
            table[(0,) * len(causes)] = np.minimum(np.arange(sizes[member]), state)
            nodes[member] = builder.add([*causes, nodes[member]], sizes[member], table)
        for child, parent in self.dependences:
            for state, variant in enumerate(self.variants(child)):  # One at a time, so that the tables stay small.
                of_parent, of_variant, so_far = np.indices(sizes[[parent, child, child]].tolist())
                table = np.where(of_parent == state, of_variant, so_far)
                nodes[child] = builder.add([nodes[parent], nodes[variant], nodes[child]], sizes[child], table)
        return own.after(builder.circuit(list(range(builder.n))), nodes[: own.n])


def _with(system: System, more: Sequence[Component]) -> System:
    return replace(system, components=(*system.components, *more)) if more else system


def _events_of(group: Group) -> list[Event]:
    n = len(group.members)
    counts = [count for count in range(2, n + 1) if group.shares[count - 1] > 0] or [n]
    events = []
    for count in counts:
        share = group.shares[count - 1] / comb(n - 1, count - 1)
        events += [Event(group, members, share) for members in combinations(group.members, count)]
    return events if len(events) == 1 else [Event(group, (), 1), *events]
