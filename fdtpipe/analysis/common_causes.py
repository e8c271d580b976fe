"""Groups of components that can fail together, as they are declared."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, located
from fdtpipe.pickling import Versioned
from fdtpipe.system import System

MOST_MEMBERS = 8  # Unless only all of them fail together.


@dataclass(frozen=True)
class CommonCause(Versioned):
    """Components that can fail together. Give one of `beta`, `mgl` and `alpha`.

    Each member keeps its probability of failure from all causes, and the group divides that among independent events.

    Parameters
    ----------
    name : str
        The group's name, under which it is ranked.
    members : list of str
        Two or more components. Each may be in only one group.
    beta : float, optional
        The share of a member's failures that take all the members.
    mgl : list of float, optional
        The multiple Greek letters, from beta on. For up to 8 members.
    alpha : list of float, optional
        The alpha factors for 1, 2, ... members, for tests that are not staggered. For up to 8 members.
    state : int or str, default 0
        The state that a shared event takes each member down to.

    Examples
    --------
    >>> from fdtpipe import CommonCause, StructureFunction
    >>> pumps = StructureFunction.from_formula("parallel(a, b)", {"a": 2, "b": 2})
    >>> flooded = pumps.with_common_causes([CommonCause("flood", ["a", "b"], beta=0.1)])
    >>> flooded.availability([[0.01, 0.99], [0.01, 0.99]])["probability"].round(5).tolist()
    [0.00108, 0.99892]
    """

    __module__ = "fdtpipe"

    name: str
    members: Sequence[str]
    beta: float | None = None
    mgl: Sequence[float] | None = None
    alpha: Sequence[float] | None = None
    state: int | str = 0


class Group(NamedTuple):
    """A common cause, with its members and states by number."""

    name: str
    members: list[int]
    states: list[int]  # Where the event takes each member.
    shares: list[float]  # Of a member's failures, those in which 1, 2, ... members fail.
    of_probability: bool = False  # Whether the shares divide the probability even where there are rates.


def group_of(cause: CommonCause, system: System) -> Group:
    with located(f"the common cause {cause.name!r}"):
        names = [cause.members] if isinstance(cause.members, str) else cause.members
        members = [system.index(name) for name in names]
        if len(set(members)) < max(len(members), 2):
            raise InputError("it needs two or more different members.")
        states = [system.components[i].state(cause.state) for i in members]
        if any(state == system.sizes[i] - 1 for i, state in zip(members, states)):
            raise InputError(f"the state {cause.state!r} is the best, so the event would do nothing.")
        models = {"beta": cause.beta, "mgl": cause.mgl, "alpha": cause.alpha}
        given = {model: factors for model, factors in models.items() if factors is not None}
        if len(given) != 1:
            raise InputError("give one of beta, mgl and alpha.")
        model, factors = given.popitem()
        return Group(cause.name, members, states, shares_of(model, factors, len(members)))


def check_groups(groups: Sequence[Group], system: System) -> None:
    members = [i for group in groups for i in group.members]
    twice = {system.names[i] for i in members if members.count(i) > 1}
    if twice:
        raise InputError(f"{listed(sorted(twice))}: a component may be in only one common-cause group.")
    names = [group.name for group in groups]
    for group in groups:
        if group.name in system.names:
            raise InputError(f"a common cause and a component are both named {group.name!r}.")
        if names.count(group.name) > 1:
            raise InputError(f"two common causes are named {group.name!r}. Give each its own name.")
        unordered = [system.names[i] for i in group.members if i in system.unordered]
        if unordered:
            raise InputError(
                f"the common cause {group.name!r} takes its members down to a worse state, "
                f"and {listed(unordered)} has none, since it has ordered = false."
            )


def shares_of(model: str, factors: float | Sequence[float], n: int) -> list[float]:
    """Alpha factors are for tests that are not staggered, as in Open-PSA. Factors left out at the end are 0."""
    values = np.array(factors, float, ndmin=1)
    most = {"beta": 1, "mgl": n - 1}.get(model, n)
    if values.ndim != 1 or not 0 < len(values) <= most or not ((values >= 0) & (values <= 1)).all():
        wanted = "a number" if most == 1 else f"up to {most} numbers"
        raise InputError(f"{model} must be {wanted} from 0 to 1.")
    values = np.pad(values, (0, most - len(values)))
    if model == "beta":
        return [1 - values[0], *[0.0] * (n - 2), values[0]]
    limits.check(n, MOST_MEMBERS, "members", "A beta factor takes any number.")
    if model == "mgl":
        at_least_so_many = np.cumprod([1, *values, 0])
        return (-np.diff(at_least_so_many)).tolist()
    if abs(values.sum() - 1) > 1e-4 and (model == "phi" or not values.any()):
        raise InputError(f"the {model} factors must sum to 1, not {values.sum():g}.")
    if model == "phi":  # Each is the share of one event, and not of all those of its size.
        return [value * comb(n - 1, k) for k, value in enumerate(values.tolist())]
    weighted = values * np.arange(1, n + 1)
    return (weighted / weighted.sum()).tolist()
