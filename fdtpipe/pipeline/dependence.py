"""The key `given`: which components depend on which, and which parents act only through their children."""

from collections.abc import Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from fdtpipe.analysis.causes import Dependence
from fdtpipe.errors import InputError, located, quoted, suggestion
from fdtpipe.notices import collecting
from fdtpipe.pipeline.config import Config, SourceSection
from fdtpipe.pipeline.declaration import components_of, model_in
from fdtpipe.pipeline.settings import beside
from fdtpipe.sheets.finding import columns_in
from fdtpipe.sheets.table import Reading
from fdtpipe.structure.formula import words_in
from fdtpipe.structure.model_files import MODEL_KINDS
from fdtpipe.system import Component, System, state_names


def dependences_of(config: Config, system: System) -> list[Dependence]:
    """Each after that of its parent. `system` has all the components."""
    parent_of = {each.name: each.given for each in config.components if each.given}
    subsystems = [each.name for each in config.subsystems]
    for child, parent in parent_of.items():
        if parent in subsystems:
            raise InputError(f"components {child!r} given: {parent!r} is a subsystem, and it must be a component.")
        if parent not in system.names:
            hint = suggestion(parent, system.names)
            raise InputError(f"components {child!r} given: there is no component {quoted(parent)}.{hint}")
    try:
        order = list(TopologicalSorter({child: [parent] for child, parent in parent_of.items()}).static_order())
    except CycleError as error:
        _, cycle = error.args
        raise InputError(
            f"the components are given each other in a cycle: {' -> '.join(cycle[:30])}. Remove one `given`."
        ) from None
    return [Dependence(system.index(name), system.index(parent_of[name])) for name in order if name in parent_of]


def circumstances_of(config: Config, path: Path, rows: Sequence[Path]) -> tuple[Component, ...]:
    """The parents that no table takes. They are no part of the structure, so no row need speak of them."""
    named = {each.given for each in config.components}
    parents = [component for component in components_of(config) if component.name in named]
    if not parents:
        return ()
    taken = set(config.system.inputs or ())
    with located(path), collecting():  # What the files call for is told when they are read in full.
        for section in config.subsystems:
            taken.update(section.inputs or _named_by(section, config, path))
        if config.system.inputs is None and config.structure:
            taken.update(_named_by(config.structure, config, path))
        elif config.system.inputs is None:
            reading = config.repository.reading if config.repository else Reading()
            taken.update(name for file in rows for name in _columns_of(file, config, reading))
    return tuple(parent for parent in parents if parent.name not in taken and parent.states)


def _named_by(section: SourceSection, config: Config, path: Path) -> Sequence[str]:
    """The inputs that a known table names by itself."""
    if section.formula is not None:
        return words_in(section.formula)
    if section.kind in MODEL_KINDS:
        return model_in(section, path).own_system.names
    if section.kind == "table":
        return _columns_of(beside(path, section.path[0]), config, section.reading)
    return [*section.edges, *section.nodes]


def _columns_of(file: Path, config: Config, reading: Reading) -> list[str]:
    offered = [component for component in components_of(config) if component.states]
    offered += [Component(each.name, state_names(each.states), each.label) for each in config.subsystems if each.states]
    with suppress(InputError):
        return [column.name for column in columns_in(file, offered, reading)]
    return []
