"""Subsystems as a user declares them, and the tables of those that are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from fdtpipe import limits
from fdtpipe.analysis.common_causes import Group
from fdtpipe.analysis.lifetimes import Life
from fdtpipe.diagram.substitution import from_values
from fdtpipe.errors import InputError, listed, located
from fdtpipe.hierarchy import Hierarchy, check_names
from fdtpipe.pickling import Versioned
from fdtpipe.sheets.finding import columns_in
from fdtpipe.sheets.table import Reading
from fdtpipe.structure.chance_file import read_chances
from fdtpipe.structure.chance_table import ChanceTable, Table, check_size
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.embedding import Embedded, brought_groups, brought_lives
from fdtpipe.structure.formula import names_in, parse
from fdtpipe.structure.gates import to_diagram
from fdtpipe.structure.model_files import kind_of, read_model
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.structure.table import check_values, checked_array, read_table
from fdtpipe.system import Component, States, System, level_names, state_names


@dataclass(frozen=True, eq=False)
class Subsystem(Versioned):
    """A part of a system, whose state follows from those of its inputs.

    It is known by a `formula` or a `table`. With neither, a `HierarchyModel` learns it from rows.

    Parameters
    ----------
    name : str
        Its column in the rows, and its name as an input of others.
    states : int or list of str
        How many states it has, or their names from the worst to the best.
    inputs : list of str, optional
        Components, or other subsystems. A formula, a file or a function names them by itself. The whole system
        takes by default all that no subsystem takes.
    formula : str, optional
        Its state, as a formula such as "min(a, max(b, c))".
    table : array, path or StructureFunction, optional
        An array with one axis per input; the path of a complete table, a PLA file, a fault tree, a DEXi model or
        a BIF file; or any function, such as that of a network. The components of a model or a function are the inputs
        of the same names, and those that the system lacks are added to it. To use it on others, list those in
        `inputs`, in its own order.
    label : str, optional
        What readers see in place of the name.
    chance : bool, default False
        Whether each situation gives a chance of each state, and not one sure state. An array then has one more axis,
        the last, with those chances.

    Examples
    --------
    >>> from fdtpipe import StructureFunction, Subsystem
    >>> supply = StructureFunction.from_network({"a": ["s", "t"], "b": ["s", "t"]}, demands=[1])
    >>> parts = [Subsystem("supply", 2, table=supply), Subsystem("plant", 2, formula="min(supply, c)")]
    >>> plant = StructureFunction.from_subsystems({"a": 2, "b": 2, "c": 2}, parts)
    >>> plant({"a": 0, "b": 1, "c": 1})
    1
    """

    __module__ = "fdtpipe"

    name: str
    states: States
    inputs: Sequence[str] | None = None
    formula: str | None = None
    table: Any = None
    label: str = ""
    chance: bool = False


@dataclass(frozen=True)
class TableFile:
    """A complete table, and how to read it."""

    path: Path
    reading: Reading

    def read(self, local: System) -> Table:
        if local.chance:
            return read_chances(self.path, local, self.reading)
        return from_values(read_table(self.path, local, self.reading))


@dataclass(frozen=True, eq=False)
class Declared:
    """A hierarchy, those of its tables that are known, and what its fault trees bring."""

    hierarchy: Hierarchy
    known: dict[int, Table]  # By part.
    groups: Sequence[Group] = ()
    lives: Sequence[Life | None] = ()

    def __post_init__(self) -> None:
        for part in self.learned_chances:
            check_size(self.hierarchy.local(part), limits.LEARNED_CHANCE_CELLS)

    @property
    def learned(self) -> list[int]:
        """The plain tables that are not known."""
        return [part for part in self.unknown if part not in self.hierarchy.by_chance]

    @property
    def learned_chances(self) -> list[int]:
        """The tables of chances that are not known."""
        return [part for part in self.unknown if part in self.hierarchy.by_chance]

    @property
    def unknown(self) -> list[int]:
        """The tables of both kinds that are left to learn."""
        return [part for part in self.hierarchy.tables if part not in self.known]

    @cached_property
    def not_monotone(self) -> list[int]:
        """The known tables in which a better input can give a worse state."""
        return Composition(self.hierarchy, self.known).not_monotone

    def composition(self) -> Composition:
        if self.unknown:
            names = listed(self.hierarchy.parts[part].name for part in self.unknown)
            raise InputError(f"there is no formula and no table for {names}.")
        return Composition(self.hierarchy, self.known)

    def graph(self, composition: Composition | None = None) -> SystemGraph:
        """The system with these tables, by default the known ones."""
        return SystemGraph.of(composition or self.composition(), self.groups, self.lives)


def declare(components: Sequence[Component], subsystems: Sequence[Subsystem]) -> Declared:
    """The last subsystem is the whole system. A `table` may also be a TableFile or a SystemGraph.

    A component with no states gets those of the model that takes it.
    """
    *inner, whole = subsystems = [_opened(each, is_whole=each is subsystems[-1]) for each in subsystems]
    parts = []
    for subsystem in inner:
        with located(_place(subsystem, whole)):
            states = state_names(subsystem.states)
            parts.append(Component(subsystem.name, states, subsystem.label, chance=_gives_chances(subsystem)))
    embedded = {}
    for subsystem in subsystems:
        if isinstance(subsystem.table, SystemGraph):
            with located(_place(subsystem, whole)):
                embedded[subsystem.name] = Embedded.of(subsystem.table, subsystem.inputs)
                components = embedded[subsystem.name].added_to(components, parts)
    if bare := [component.name for component in components if not component.states]:
        raise InputError(f"components {listed(bare)}: the key states is missing.")
    system = System(tuple(components), level_names(whole.states), whole.name, _gives_chances(whole))
    check_names(system, parts)

    inputs = {}
    for subsystem in subsystems:
        with located(_place(subsystem, whole)):
            model = embedded.get(subsystem.name)
            inputs[subsystem.name] = model.inputs if model else _inputs(subsystem, [*components, *parts])
    hierarchy = Hierarchy.of(system, parts, inputs)

    known = {}
    for subsystem in subsystems:
        if subsystem.formula is not None or subsystem.table is not None:
            part = hierarchy.numbers[subsystem.name]
            local = hierarchy.local(part)
            with located(_place(subsystem, whole)):
                model = embedded.get(subsystem.name)
                known[part] = model.table(local) if model else _known(subsystem, local)
    models = list(embedded.values())
    return Declared(hierarchy, known, brought_groups(models, system), brought_lives(models, system))


def _gives_chances(subsystem: Subsystem) -> bool:
    """A model says so by itself."""
    if isinstance(subsystem.table, SystemGraph):
        return bool(subsystem.table.hierarchy.by_chance)
    return subsystem.chance


def _opened(subsystem: Subsystem, is_whole: bool) -> Subsystem:
    """With a model's file read, and a table's path made a TableFile."""
    with located(_place(subsystem, subsystem if is_whole else None)):
        if subsystem.formula is not None and subsystem.table is not None:
            raise InputError("give a formula or a table, not both.")
        if subsystem.formula is not None and subsystem.chance:
            raise InputError("a formula gives one sure state, so it cannot go with chance = true.")
        if isinstance(subsystem.inputs, str):
            raise InputError(f"inputs must be a list of names, not {subsystem.inputs!r}.")
        if not isinstance(subsystem.table, str | PathLike):
            return subsystem
        path = Path(subsystem.table)
        table = TableFile(path, Reading()) if kind_of([path]) == "table" else read_model([path])
        return replace(subsystem, table=table)


def _place(subsystem: Subsystem, whole: Subsystem | None) -> str:
    return "the system" if subsystem is whole else f"the subsystem {subsystem.name!r}"


def _inputs(subsystem: Subsystem, offered: list[Component]) -> Sequence[str] | None:
    if subsystem.formula is not None:
        with located("the formula"):
            used = names_in(subsystem.formula, [part.name for part in offered])
        others = [name for name in used if name not in (subsystem.inputs or ())]
        if subsystem.inputs is not None and others:
            raise InputError(f"the formula has {listed(others)}, which its inputs lack.")
        return subsystem.inputs or used
    if subsystem.inputs is None and isinstance(subsystem.table, TableFile):
        columns = columns_in(subsystem.table.path, offered, subsystem.table.reading)
        return [part.name for part in columns if part.name != subsystem.name]
    return subsystem.inputs


def _known(subsystem: Subsystem, local: System) -> Table:
    if subsystem.formula is not None:
        with located("the formula"):
            diagram = to_diagram(*parse(subsystem.formula, local.names), local.sizes)
            check_values(local, diagram, len(local.levels), "states")
        return diagram
    if isinstance(subsystem.table, TableFile):
        return subsystem.table.read(local)
    if subsystem.chance:
        return ChanceTable.checked(subsystem.table, local)
    values = checked_array(subsystem.table)
    if list(values.shape) != local.sizes.tolist():
        raise InputError(f"the table has shape {values.shape}, but its inputs have {local.sizes.tolist()} states.")
    diagram = from_values(values)
    with located("the table"):
        check_values(local, diagram, len(local.levels), "states")
    return diagram
