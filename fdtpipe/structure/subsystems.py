"""Subsystems as a user declares them, and the tables of those that are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import from_values
from fdtpipe.errors import InputError, listed, located
from fdtpipe.hierarchy import Hierarchy, check_names
from fdtpipe.sheets.finding import columns_in
from fdtpipe.sheets.table import Reading
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.formula import names_in, parse
from fdtpipe.structure.gates import to_diagram
from fdtpipe.structure.table import check_values, checked_array, read_table
from fdtpipe.system import Component, States, System, level_names, state_names


@dataclass(frozen=True, eq=False)
class Subsystem:
    """A part of a system, whose state follows from those of its `inputs`: components, or other subsystems.

    It is known by a `formula`, or by a `table`: an array with one axis per input, or the path of a complete table.
    With neither, it is learned from rows. A formula or a file names the inputs by itself.
    """

    name: str
    states: States
    inputs: Sequence[str] | None = None
    formula: str | None = None
    table: Any = None
    label: str = ""


@dataclass(frozen=True, eq=False)
class Declared:
    """A hierarchy, and those of its tables that are known."""

    hierarchy: Hierarchy
    known: dict[int, Diagram]  # By part.

    @property
    def learned(self) -> list[int]:
        return [k for k in self.hierarchy.tables if k not in self.known]

    @cached_property
    def not_monotone(self) -> list[int]:
        """Of the known tables."""
        return [k for k, table in self.known.items() if not SystemLogic(self.hierarchy.local(k), table).monotone]

    def composition(self) -> Composition:
        if self.learned:
            names = listed(self.hierarchy.parts[k].name for k in self.learned)
            raise InputError(f"there is no formula and no table for {names}.")
        return Composition(self.hierarchy, self.known)


def declare_all(states: Mapping[str, States], subsystems: Sequence[Subsystem]) -> Declared:
    """The last subsystem is the whole system."""
    if not subsystems or not all(isinstance(each, Subsystem) for each in subsystems):
        raise InputError("subsystems must be a list of Subsystem, with the whole system last.")
    return declare(System.of(states, 2).components, subsystems[:-1], subsystems[-1])


def declare(
    components: tuple[Component, ...],
    subsystems: Sequence[Subsystem],
    whole: Subsystem,
    reading: Reading | None = None,
) -> Declared:
    """`reading` is for the table of the whole."""
    system = System(components, level_names(whole.states), whole.name)
    parts = []
    inputs = {}
    for each in subsystems:
        with located(f"the subsystem {each.name!r}"):
            parts.append(Component(each.name, state_names(each.states), each.label))
    check_names(system, parts)
    declared = [*((each, Reading()) for each in subsystems), (whole, reading or Reading())]
    for each, how in declared:
        with located(_place(each, whole)):
            inputs[each.name] = _inputs(each, [*components, *parts], how)
    hierarchy = Hierarchy.of(system, parts, inputs)
    known = {}
    for each, how in declared:
        if each.formula is not None or each.table is not None:
            with located(_place(each, whole)):
                part = hierarchy.numbers[each.name]
                known[part] = _known(each, hierarchy.local(part), how)
    return Declared(hierarchy, known)


def _place(subsystem: Subsystem, whole: Subsystem) -> str:
    return "the system" if subsystem is whole else f"the subsystem {subsystem.name!r}"


def _inputs(subsystem: Subsystem, offered: list[Component], reading: Reading) -> Sequence[str] | None:
    if subsystem.formula is not None and subsystem.table is not None:
        raise InputError("give a formula or a table, not both.")
    if isinstance(subsystem.inputs, str):
        raise InputError(f"inputs must be a list of names, not {subsystem.inputs!r}.")
    if subsystem.formula is not None:
        with located("the formula"):
            used = names_in(subsystem.formula, [part.name for part in offered])
        if subsystem.inputs is not None and (others := [name for name in used if name not in subsystem.inputs]):
            raise InputError(f"the formula has {listed(others)}, which its inputs lack.")
        return subsystem.inputs or used
    if subsystem.inputs is None and isinstance(subsystem.table, str | PathLike):
        return [
            part.name for part in columns_in(Path(subsystem.table), offered, reading) if part.name != subsystem.name
        ]
    return subsystem.inputs


def _known(subsystem: Subsystem, local: System, reading: Reading) -> Diagram:
    if subsystem.formula is not None:
        with located("the formula"):
            diagram = to_diagram(*parse(subsystem.formula, local.names), local.sizes)
            check_values(local, diagram, len(local.levels), "states")
            return diagram
    if isinstance(subsystem.table, str | PathLike):
        return from_values(read_table(Path(subsystem.table), local, reading))
    values = checked_array(subsystem.table)
    if list(values.shape) != local.sizes.tolist():
        raise InputError(f"the table has shape {values.shape}, but its inputs have {local.sizes.tolist()} states.")
    with located("the table"):
        check_values(local, diagram := from_values(values), len(local.levels), "states")
    return diagram
