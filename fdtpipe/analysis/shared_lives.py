"""Divides the lives of a common cause's members between the shared events and the members themselves."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fdtpipe.analysis.causes import Causes, Event
from fdtpipe.analysis.common_causes import Group
from fdtpipe.analysis.lifetimes import Computed, Fixed, Life, Rates
from fdtpipe.notices import notice

Chances = Sequence[np.ndarray]  # For each member, p[time, state].
_ALWAYS_ON = Fixed([1, 0])


def divided_lives(causes: Causes, given: Sequence[Life]) -> list[Life]:
    """A life for each input, from those of all but the events. These take their shares from what fails least."""
    first_event = len(causes.given.sizes)
    lives = [*given[:first_event], *[_ALWAYS_ON] * len(causes.events), *given[first_event:]]
    for group in causes.groups:
        events = {k: event for k, event in enumerate(causes.events, first_event) if event.group is group}
        state_of = {k: state for i, state in zip(group.members, group.states) for k in causes.variants(i)}
        by_variant = group._replace(members=list(state_of), states=list(state_of.values()))
        members = [lives[k] for k in by_variant.members]
        for place, k in enumerate(by_variant.members):
            shares = [event.share for event in events.values() if causes.owners[k] in event.members]
            lives[k] = _member_life(by_variant, members, place, shares)
        for k, event in events.items():
            lives[k] = _event_life(event._replace(group=by_variant), members)
    return lives


def mixed_life(parent: Life, variants: Sequence[Life]) -> Life:
    """That of a dependent component, over all the states of its parent."""
    return _life(lambda given: np.einsum("tv,vts->ts", given[0], given[1:]), [parent, *variants])


def _event_life(event: Event, members: list[Life]) -> Life:
    if not event.members:
        return _ALWAYS_ON
    if rates := _rates(event.group, members):
        least = min(rates, key=_failure_rate)
        return Rates(event.share * _failure_rate(least), least[0, 1])

    def chances(given: Chances) -> np.ndarray:
        occurs = event.share * _shared_chance(event.group, given)
        return np.column_stack([occurs, 1 - occurs])

    return _life(chances, members)


def _member_life(group: Group, members: list[Life], place: int, shares: list[float]) -> Life:
    """What is left to the member itself. `shares` are those of the events that take it."""
    together = 1 - group.shares[0]
    if rates := _rates(group, members):
        taken = together * min(map(_failure_rate, rates))
        return Rates(_failure_rate(rates[place]) - taken, rates[place][0, 1])

    def chances(given: Chances) -> np.ndarray:
        shared = _shared_chance(group, given)
        if members[place].n_states == 2:  # As in Open-PSA, the events' chances and the member's add up.
            taken = together * shared
            return given[place] + np.column_stack([-taken, taken])
        spared = np.prod([1 - share * shared for share in shares], axis=0)
        return _keeping_its_chances(given[place], group.states[place], spared)

    return _life(chances, members)


def _keeping_its_chances(given: np.ndarray, state: int, spared: np.ndarray) -> np.ndarray:
    """The member's own p[time, state], such that it has the given chances once the events have acted.

    An event moves it from any better state to `state`, and leaves a worse one alone.
    """
    own = given.copy()
    better = own[:, state + 1 :]
    np.divide(better, spared[:, None], out=better, where=spared[:, None] > 0)
    moved = (1 - spared) * better.sum(axis=1)
    own[:, state] = np.maximum(given[:, state] - moved, 0)
    return own


def _shared_chance(group: Group, given: Chances) -> np.ndarray:
    """[time]: Q, the chance that the shares are of. It is the least of the members' chances of the state or worse."""
    together = 1 - group.shares[0]
    wanted = np.min([p[:, : state + 1].sum(axis=1) for p, state in zip(given, group.states)], axis=0)
    possible = wanted
    for p, state in zip(given, group.states):
        if state > 0 and together > 0:
            # Events that came more often than this would put the member in the state more often than it was given.
            not_worse = p[:, state:].sum(axis=1)
            most = np.divide(p[:, state], not_worse, out=np.ones(len(p)), where=not_worse > 0)
            possible = np.minimum(possible, most / together)
    if (possible < wanted * (1 - 1e-9)).any():
        notice(
            f"The common cause {group.name!r} would put a member in its state more often than that member's "
            "probabilities allow, so it was weakened to fit them. Choose a worse state for it, or a smaller factor.",
            serious=True,
        )
    return possible


def _rates(group: Group, members: list[Life]) -> list[np.ndarray] | None:
    """The members' matrices, if the group divides rates and not probabilities."""
    rates = [life.rates for life in members if isinstance(life, Rates) and life.n_states == 2]
    return rates if len(rates) == len(members) and not group.of_probability else None


def _failure_rate(rates: np.ndarray) -> float:
    return rates[1, 0]


def _life(chances: Callable[[Chances], np.ndarray], members: list[Life]) -> Life:
    """The life whose probabilities follow from those of the members, at each time."""
    at = partial(_at, chances, members)
    landmarks = [time for life in members for time in life.landmarks()]
    if not landmarks:
        return Fixed(at(np.zeros(1))[0].tolist())
    settles = all(life.settles for life in members)
    return Computed(at, landmarks, partial(_in_the_end, chances, members) if settles else None)


def _at(chances: Callable[[Chances], np.ndarray], members: list[Life], times: np.ndarray) -> np.ndarray:
    return chances([life.at(times) for life in members])


def _in_the_end(chances: Callable[[Chances], np.ndarray], members: list[Life]) -> np.ndarray:
    return chances([life.limit()[None] for life in members])
