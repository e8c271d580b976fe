"""Groups of components that can fail together. Each shared event becomes one more, independent, component."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.lifetimes import Computed, Fixed, Life, Rates
from fdtpipe.diagram.builder import MAX, MIN, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import substitute
from fdtpipe.errors import InputError, listed, located
from fdtpipe.system import Component, System

MOST_MEMBERS = 8  # Unless only all of them fail together.
EVENT_STATES = ("occurs", "absent")
GROUP_STATES = ("possible", "ruled out")


@dataclass(frozen=True)
class CommonCause:
    """Components that can fail together. Give one of `beta`, `mgl` and `alpha`.

    `mgl` are the Greek letters from beta on, and `alpha` the factors for 1, 2, ... members.
    The shared event takes each member down to `state`, by default the worst.
    """

    name: str
    members: Sequence[str]
    beta: float | None = None
    mgl: Sequence[float] | None = None
    alpha: Sequence[float] | None = None
    state: int | str = 0


class Group(NamedTuple):
    name: str
    members: list[int]
    states: list[int]  # Where the event takes each member.
    shares: list[float]  # Of a member's failures, those in which 1, 2, ... members fail.
    of_probability: bool = False  # Whether the shares divide the probability even where there are rates.


def group_of(cause: CommonCause, system: System) -> Group:
    with located(f"the common cause {cause.name!r}"):
        members = [
            system.index(name) for name in ([cause.members] if isinstance(cause.members, str) else cause.members)
        ]
        if len(set(members)) < max(len(members), 2):
            raise InputError("it needs two or more different members.")
        states = [system.components[i].state(cause.state) for i in members]
        if any(state == system.sizes[i] - 1 for i, state in zip(members, states)):
            raise InputError(f"the state {cause.state!r} is the best, so the event would do nothing.")
        given = {key: getattr(cause, key) for key in ("beta", "mgl", "alpha") if getattr(cause, key) is not None}
        if len(given) != 1:
            raise InputError("give one of beta, mgl and alpha.")
        return Group(cause.name, members, states, shares_of(*given.popitem(), len(members)))


def shares_of(model: str, factors: float | Sequence[float], n: int) -> list[float]:
    """Alpha factors are for tests that are not staggered, as in Open-PSA. Factors left out at the end are 0."""
    values = np.array(factors, float, ndmin=1)
    most = {"beta": 1, "mgl": n - 1}.get(model, n)
    if values.ndim != 1 or not 0 < len(values) <= most or not ((values >= 0) & (values <= 1)).all():
        raise InputError(f"{model} must be {'a number' if most == 1 else f'up to {most} numbers'} from 0 to 1.")
    values = np.pad(values, (0, most - len(values)))
    if model == "beta":
        return [1 - values[0], *[0.0] * (n - 2), values[0]]
    limits.check(n, MOST_MEMBERS, "members", "A beta factor takes any number.")
    if model == "mgl":
        return (-np.diff(np.cumprod([1, *values, 0]))).tolist()
    if abs(values.sum() - 1) > 1e-4 and (model == "phi" or not values.any()):
        raise InputError(f"the {model} factors must sum to 1, not {values.sum():g}.")
    if model == "phi":  # Each is the share of one event, and not of all those of its size.
        return [value * comb(n - 1, k) for k, value in enumerate(values.tolist())]
    weighted = values * np.arange(1, n + 1)
    return (weighted / weighted.sum()).tolist()


class Event(NamedTuple):
    group: Group
    members: tuple[int, ...]  # None, for the switch of a group with several events.
    share: float  # Of one member's failures.


@dataclass(frozen=True, eq=False)
class Causes:
    """A group with several events also gets a switch, which is always on. To hold it off rules them all out, so the
    switch has the score of the whole group.
    """

    own: System
    groups: Sequence[Group]

    def __post_init__(self) -> None:
        members = [i for group in self.groups for i in group.members]
        if twice := {self.own.names[i] for i in members if members.count(i) > 1}:
            raise InputError(f"{listed(sorted(twice))}: a component may be in only one common-cause group.")
        if taken := [group.name for group in self.groups if group.name in self.own.names]:
            raise InputError(f"a common cause and a component are both named {taken[0]!r}.")

    @cached_property
    def events(self) -> list[Event]:
        events = []
        for group in self.groups:
            n = len(group.members)
            sizes = [k for k in range(2, n + 1) if group.shares[k - 1] > 0] or [n]
            shares = {k: group.shares[k - 1] / comb(n - 1, k - 1) for k in sizes}
            own = [Event(group, each, shares[k]) for k in sizes for each in combinations(group.members, k)]
            events += own if len(own) == 1 else [Event(group, (), 1), *own]
        return events

    @cached_property
    def system(self) -> System:
        """With the events after the components."""
        added = list[Component]()
        for group, members, _ in self.events:
            first = group.name not in [each.name for each in added]
            name = group.name if first else f"{group.name} [{' '.join(self.own.names[i] for i in members)}]"
            added.append(Component(name, EVENT_STATES if members else GROUP_STATES, f"common cause {name}"))
        return replace(self.own, components=(*self.own.components, *added))

    def effects(self) -> Iterator[tuple[int, int, int, int]]:
        """(event, its switch, member, the state that it takes the member to). A lone event is its own switch."""
        switches = dict[str, int]()
        for k, (group, members, _) in enumerate(self.events, len(self.own.sizes)):
            switch = switches.setdefault(group.name, k)
            for i, state in zip(group.members, group.states):
                if i in members:
                    yield k, switch, i, state

    def diagram(self, own: Diagram) -> Diagram:
        """Each event is tested just before the first of its members."""
        n = len(own.sizes)
        places = [own.ranks[list(event.members or event.group.members)].min() - 0.5 for event in self.events]
        builder = Builder(self.system.sizes, np.argsort([*own.ranks, *places], kind="stable"))
        functions = builder.variables()
        for event, switch, i, state in self.effects():
            ceilings = builder.lookups([event, switch], [state] + [own.sizes[i] - 1] * (builder.width - 1))
            functions[i] = builder.apply(MIN, functions[i], builder.apply(MAX, *ceilings.tolist()))
        return replace(builder.diagram(substitute(builder, own, functions[:n])), known_monotone=own.known_monotone)

    def acting(self, vectors: np.ndarray) -> np.ndarray:
        """The components' states once the events have acted."""
        states = vectors[:, : len(self.own.sizes)].copy()
        for event, switch, i, state in self.effects():
            occurs = (vectors[:, event] == 0) & (vectors[:, switch] == 0)
            states[occurs, i] = np.minimum(states[occurs, i], state)
        return states

    def lives(self, own: Sequence[Life]) -> list[Life]:
        """Each member keeps what the events do not take. They take their shares from the member that fails least."""
        lives = list(own)
        for group in self.groups:
            for i, state in zip(group.members, group.states):
                lives[i] = _part(own, group, 1 - group.shares[0], i, state)
        return [*lives, *(_part(own, e.group, e.share) if e.members else Fixed([1, 0]) for e in self.events)]


def _part(own: Sequence[Life], group: Group, share: float, i: int | None = None, state: int = 0) -> Life:
    """The life of an event with this share, or that of member i without it."""
    members = [own[k] for k in group.members]
    rates = [life.rates for life in members if isinstance(life, Rates) and life.n_states == 2]
    if len(rates) == len(members) and not group.of_probability:
        least = min(rates, key=lambda each: each[1, 0])
        if i is None:
            return Rates(share * least[1, 0], least[0, 1])
        mine = rates[group.members.index(i)]
        return Rates(mine[1, 0] - share * least[1, 0], mine[0, 1])

    def chances(times: np.ndarray, at_end: bool = False) -> np.ndarray:
        each = [life.limit()[None] if at_end else life.at(times) for life in members]
        taken = share * np.min([p[:, : s + 1].sum(axis=1) for p, s in zip(each, group.states)], axis=0)[:, None]
        if i is None:
            return np.hstack([taken, 1 - taken])
        low, high = np.hsplit(each[group.members.index(i)], [state + 1])
        failed = low.sum(axis=1, keepdims=True)
        rest = high.sum(axis=1, keepdims=True)
        high = np.where(rest > 0, high / np.maximum(rest, 1e-300), np.eye(high.shape[1])[-1]) * (rest + taken)
        return np.hstack([low * (failed - taken) / np.maximum(failed, 1e-300), high])

    if not (landmarks := [time for life in members for time in life.landmarks()]):
        return Fixed(chances(np.zeros(1))[0].tolist())
    settles = all(life.settles for life in members)
    return Computed(chances, landmarks, partial(chances, np.zeros(1), True) if settles else None)
