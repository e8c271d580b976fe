"""A whole system, such as a network or a fault tree, as one table of a larger one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.analysis.common_causes import Group
from fdtpipe.analysis.lifetimes import Life
from fdtpipe.errors import InputError, TooLargeError, listed
from fdtpipe.structure.chance_table import ChanceTable, Table
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.open_psa import MISSION_TIME
from fdtpipe.structure.system_graph import FULL_BUDGETS, NO_DIAGRAM, SystemGraph
from fdtpipe.structure.table import check_values
from fdtpipe.system import Component, System, all_vectors

_TIMES = MISSION_TIME * np.array([0, 0.01, 0.3, 1])  # At which two lives are compared.
_MOST_WORK = 10**10  # Products, to list a model with chances.
_SITUATIONS_AT_ONCE = 4_096


@dataclass(frozen=True, eq=False)
class Embedded:
    model: SystemGraph
    inputs: list[str]  # The part of the larger system that each of the model's components stands for.

    @classmethod
    def of(cls, model: SystemGraph, inputs: Sequence[str] | None) -> "Embedded":
        return cls(model, inputs_for(model.own_system.names, inputs))

    def added_to(self, components: Sequence[Component], subsystems: Sequence[Component]) -> list[Component]:
        """The components, with the model's states where they have none, and then those that only the model has."""
        found = {component.name: component for component in components}
        is_subsystem = {subsystem.name for subsystem in subsystems}
        for name, own in zip(self.inputs, self.model.own_system.components):
            if name in found:
                label = found[name].label or (own.label if name == own.name else "")
                found[name] = replace(found[name], states=found[name].states or own.states, label=label)
            elif name == own.name and name not in is_subsystem:
                found[name] = own
        return list(found.values())

    def table(self, local: System) -> Table:
        """The model's function, once it is seen to fit the table's inputs and states."""
        own = self.model.own_system
        for given, component in zip(local.components, own.components):
            if not can_rename(component.states, given.states):
                raise InputError(f"in its model, {given.name} has {as_they_are(component.states, 'states')}.")
        if self.model.hierarchy.by_chance:
            if not can_rename(own.levels, local.levels):
                raise InputError(f"its model has {as_they_are(own.levels, 'levels')}.")
            return _chances_of(self.model.composition, local.name)
        diagram = self.model.own_diagram or self.model.composition.diagram_within(FULL_BUDGETS)
        if diagram is None or not diagram.ordered:
            raise TooLargeError(NO_DIAGRAM)
        if _are_numbers(own.levels):
            check_values(local, diagram, len(local.levels), "states")
        elif not can_rename(own.levels, local.levels):
            raise InputError(f"its model has {as_they_are(own.levels, 'levels')}.")
        return diagram


def inputs_for(own: list[str], inputs: Sequence[str] | None) -> list[str]:
    """What stands for each of a model's `own` components. `inputs` list those in any order, or others in theirs."""
    if inputs is None:
        return own
    if len(inputs) != len(own):
        raise InputError(f"it has {len(inputs)} inputs, but its model has {len(own)}: {listed(own)}.")
    if own == [f"x{i + 1}" for i in range(len(own))]:  # The model names none, and only numbers them.
        return list(inputs)
    if set(inputs) == set(own):
        return own
    if moved := [name for name, other in zip(inputs, own) if name in own and name != other]:
        raise InputError(
            f"its inputs take the places of its model's {listed(own)}, so {listed(moved)} is in the wrong place."
        )
    return list(inputs)


def _chances_of(model: Composition, name: str) -> ChanceTable:
    """The chance of each level in every situation of the model's components."""
    system = model.hierarchy.system
    what = f"situations for the one table of chances that its model becomes as {name!r}"
    advice = "Analyse the model as the whole [structure], with no subsystems beside it."
    limits.check(system.n_vectors, limits.CHANCE_CELLS, what, advice)
    limits.check(system.n_vectors * len(system.levels), limits.TABLE_VECTORS, "chances in its table", advice)
    elimination = Elimination.plan(model.circuit)
    if elimination is None or elimination.work * system.n_vectors > _MOST_WORK:
        raise TooLargeError(f"its model's nodes are too widely shared to become one table of chances. {advice}")
    cells = []
    for start in range(0, system.n_vectors, _SITUATIONS_AT_ONCE):
        vectors = all_vectors(system.sizes, start, start + _SITUATIONS_AT_ONCE)
        held = (vectors[..., None] == np.arange(system.sizes.max())).astype(float)
        cells.append(elimination.levels(model.circuit, held))
    return ChanceTable.of_cells(system.sizes, np.concatenate(cells))


def brought_lives(embedded: Sequence[Embedded], system: System) -> list[Life | None]:
    """For each component, the life that a fault tree or a Bayesian network gives it. It is empty if none does."""
    lives = dict[str, Life]()
    for each in embedded:
        for name, life in zip(each.inputs, each.model.lives):
            if life and name in system.names:
                earlier = lives.setdefault(name, life)
                if not np.allclose(earlier.at(_TIMES), life.at(_TIMES), rtol=1e-9, atol=0):
                    models = "fault trees" if earlier.expression and life.expression else "models"
                    raise InputError(f"two {models} give {name} different probabilities. Define it in just one.")
    if not any(each.model.lives for each in embedded):
        return []
    return [lives.get(name) for name in system.names]


def brought_groups(embedded: Sequence[Embedded], system: System) -> list[Group]:
    """The models' common causes. A model that serves twice on other components brings its groups twice."""
    groups = list[Group]()
    for each in embedded:
        for group in each.model.causes.groups:
            names = [each.inputs[i] for i in group.members]
            if others := [name for name in names if name not in system.names]:
                raise InputError(
                    f"the common cause {group.name!r} acts on components, and {listed(others)} is a subsystem."
                )
            group = group._replace(members=[system.index(name) for name in names])
            if group in groups:
                continue
            if any(earlier.name == group.name for earlier in groups):
                group = group._replace(name=f"{group.name} ({' '.join(names)})")
            groups.append(group)
    return groups


def can_rename(old: tuple[str, ...], new: tuple[str, ...]) -> bool:
    """New names may replace a model's own, but not reorder them, since its tables would stay as they are."""
    moved = any(name in old and name != own for name, own in zip(new, old))
    return len(new) == len(old) and not moved


def as_they_are(names: tuple[str, ...], what: str) -> str:
    count = "two" if len(names) == 2 else len(names)
    return f"{count} {what}, in the order {listed(names)}"


def _are_numbers(names: tuple[str, ...]) -> bool:
    return names == tuple(map(str, range(len(names))))
