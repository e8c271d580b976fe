"""How a system divides into subsystems, whatever their tables say."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, quoted, suggestion
from fdtpipe.system import Component, System


@dataclass(frozen=True)
class Past:
    """What the analyst says of a part, so that rows which were given before it changed can be read."""

    names: tuple[str, ...] = ()  # Its former ones.
    renamed: Mapping[str, str] = field(default_factory=dict)  # The present name of each former state.
    assumed: int | None = None  # Its state in the rows that were not asked about it.


@dataclass(frozen=True)
class Hierarchy:
    """A system's parts, and the inputs of each.

    The parts are numbered: the components, the subsystems, each after its inputs, and last the outcome.
    Each part but the components has a table, which gives its state from those of its `inputs`.
    """

    system: System
    subsystems: tuple[Component, ...]
    inputs: tuple[tuple[int, ...], ...]  # For each part. A component has none.
    is_one_table: bool = False  # The system was not declared as a hierarchy. Its outcome takes the components in order.
    past: Mapping[int, Past] = field(default_factory=dict, compare=False)  # By part. Only for reading rows; not stored.

    @classmethod
    def of_one_table(cls, system: System) -> "Hierarchy":
        n = len(system.components)
        no_inputs = [()] * n
        return cls(system, (), (*no_inputs, tuple(range(n))), is_one_table=True)

    @classmethod
    def of(
        cls, system: System, subsystems: Sequence[Component], inputs: Mapping[str, Sequence[str] | None]
    ) -> "Hierarchy":
        """Check a hierarchy that is given by names, and number its parts.

        `inputs` names those of each subsystem, and the system's own, by default all that no subsystem takes.
        """
        check_names(system, subsystems)
        offered = dict.fromkeys([*system.names, *(each.name for each in subsystems)])
        named = {each.name: list(inputs[each.name] or ()) for each in subsystems}
        taken = set(chain.from_iterable(named.values()))
        top_inputs = inputs.get(system.name)
        if top_inputs is None:
            top_inputs = [name for name in offered if name not in taken]
        named[system.name] = list(top_inputs)
        for name in named:
            _check_inputs(name, named[name], offered, system.name)
        order = _inputs_first(named)
        if not named[system.name]:
            raise InputError(f"{system.name!r} has no inputs.")
        taken.update(named[system.name])
        if unused := [name for name in offered if name not in taken]:
            raise InputError(
                f"nothing takes {listed(unused)} as an input. Add {'it' if len(unused) == 1 else 'each'} to the "
                "inputs of a subsystem or of the system, or remove it."
            )
        by_name = {each.name: each for each in subsystems}
        order = [name for name in order if name in by_name]
        number = {name: k for k, name in enumerate([*system.names, *order])}
        numbered: list[tuple[int, ...]] = [()] * len(system.names)
        for name in [*order, system.name]:
            numbered.append(tuple(number[each] for each in named[name]))
        return cls(system, tuple(by_name[name] for name in order), tuple(numbered))

    @classmethod
    def from_dict(cls, stored: dict[str, Any], system: System) -> "Hierarchy":
        subsystems = tuple(map(Component.from_dict, stored["subsystems"]))
        return cls(system, subsystems, tuple(map(tuple, stored["inputs"])), stored.get("one_table", False))

    def to_dict(self) -> dict[str, Any]:
        subsystems = [each.to_dict() for each in self.subsystems]
        stored: dict[str, Any] = {"subsystems": subsystems, "inputs": [list(each) for each in self.inputs]}
        return stored | {"one_table": True} if self.is_one_table else stored

    @cached_property
    def parts(self) -> tuple[Component, ...]:
        return (*self.system.components, *self.subsystems, self.system.outcome)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {part.name: k for k, part in enumerate(self.parts)}

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.array([len(part.states) for part in self.parts], np.int64)

    @property
    def tables(self) -> range:
        """The parts that have a table."""
        return range(len(self.system.components), len(self.inputs))

    @cached_property
    def by_chance(self) -> list[int]:
        """The parts whose tables give chances."""
        return [part for part in self.tables if self.parts[part].chance]

    @property
    def is_one_plain_table(self) -> bool:
        """Then that table's diagram is the whole function."""
        return self.is_one_table and not self.system.chance

    @property
    def top(self) -> int:
        return len(self.inputs) - 1

    @cached_property
    def columns(self) -> System:
        """The system with its subsystems as further components, as a file of rows has them."""
        return replace(self.system, components=self.parts[:-1])

    def with_chances(self, parts: Sequence[int]) -> "Hierarchy":
        """With tables of chances for these parts too."""
        numbered = enumerate(self.subsystems, self.tables.start)
        subsystems = tuple(replace(each, chance=True) if k in parts else each for k, each in numbered)
        system = replace(self.system, chance=True) if self.top in parts else self.system
        return replace(self, system=system, subsystems=subsystems)

    def past_of(self, part: int) -> Past:
        return self.past.get(part, Past())

    def local(self, part: int) -> System:
        """One table, as a small system of its own."""
        if self.is_one_table:
            return self.system
        inputs = tuple(self.parts[k] for k in self.inputs[part])
        outcome = self.parts[part]
        return System(inputs, outcome.states, outcome.name, outcome.chance)

    def unordered_inputs(self, part: int) -> tuple[int, ...]:
        """The places, among the table's inputs, of those that have no order."""
        return tuple(i for i, k in enumerate(self.inputs[part]) if not self.parts[k].ordered)

    def under(self, part: int) -> set[int]:
        """The part and all that feeds it."""
        found = {part}
        for k in range(part, -1, -1):
            if k in found:
                found.update(self.inputs[k])
        return found


def check_names(system: System, subsystems: Sequence[Component]) -> None:
    limits.check(len(subsystems), limits.SUBSYSTEMS, "subsystems")
    if system.name in system.names:
        raise InputError(f"the outcome and a component are both named {system.name!r}.")
    kinds = {system.name: "the outcome"} | dict.fromkeys(system.names, "a component")
    for each in subsystems:
        if each.name in kinds:
            raise InputError(
                f"a subsystem and {kinds[each.name]} are both named {each.name!r}. Give each its own name."
            )
        kinds[each.name] = "another subsystem"


def _check_inputs(name: str, inputs: list[str], offered: Mapping[str, None], outcome: str) -> None:
    if not inputs and name != outcome:
        raise InputError(f"the subsystem {name!r} has no inputs.")
    seen = set()
    for each in inputs:
        if each == outcome:
            raise InputError(f"the inputs of {name!r}: {each!r} is the outcome, so to take it would make a cycle.")
        if each not in offered:
            hint = suggestion(str(each), offered)
            raise InputError(f"the inputs of {name!r}: {quoted(each)} is not a component or a subsystem.{hint}")
        if each in seen:
            raise InputError(f"the inputs of {name!r}: {each!r} is listed twice.")
        seen.add(each)


def _inputs_first(named: dict[str, list[str]]) -> list[str]:
    """The tables as they were declared, except that each comes after its inputs."""
    try:
        TopologicalSorter(named).prepare()
    except CycleError as error:
        _, cycle = error.args
        raise InputError(f"the subsystems feed each other in a cycle: {' -> '.join(cycle[:30])}.") from None
    done = dict[str, None]()
    waiting = list(named)[::-1]
    while waiting:
        if before := [each for each in named[waiting[-1]] if each in named and each not in done]:
            waiting += before[::-1]
        else:
            done[waiting.pop()] = None
    return list(done)
