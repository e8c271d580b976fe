"""The system that a config declares: its graph of tables, and those of them that are known."""

from dataclasses import replace
from pathlib import Path

from fdtpipe.errors import InputError, located
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import notice
from fdtpipe.pipeline.bayesian_networks import as_subsystem, network_in, whole_system
from fdtpipe.pipeline.config import NETWORK_KEYS, Config, SourceSection, SubsystemSection
from fdtpipe.pipeline.parts_past import check_descriptions, past_in
from fdtpipe.pipeline.settings import beside
from fdtpipe.structure.embedding import as_they_are, can_rename
from fdtpipe.structure.function import StructureFunction, graph_of
from fdtpipe.structure.model_files import MODEL_KINDS, read_model
from fdtpipe.structure.open_psa import STATES
from fdtpipe.structure.subsystems import Declared, Subsystem, TableFile, declare
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import Component, States, System, level_names, state_names

StatesByName = dict[str, States]


def declared_in(config: Config, path: Path) -> Declared:
    """`path` is the config's own."""
    declared = _declared(config, path)
    if not declared.hierarchy.system.has_order.any():
        raise InputError(f"{path}: every component has ordered = false, so there is nothing to improve.")
    with located(path):
        check_descriptions(config, declared.hierarchy)
        past = past_in(config, declared.hierarchy)
    return replace(declared, hierarchy=replace(declared.hierarchy, past=past))


def _declared(config: Config, path: Path) -> Declared:
    if config.subsystems:
        with located(path):
            return _with_subsystems(config, path)
    if config.structure is None:
        system = listed_system(config, path)
        with located(path):
            return Declared(Hierarchy.of_one_table(system), {})
    if config.structure.kind == "bif":
        network = network_in(config.structure, path)
        with located(path):
            graph = whole_system(network, config)
        system = graph.own_system
    elif config.structure.kind in MODEL_KINDS:
        graph = model_in(config.structure, path)
        with located(path):
            system = _relabelled(graph.own_system, config)
    elif config.structure.kind == "table":
        system = listed_system(config, path)
        hierarchy = Hierarchy.of_one_table(system)
        file = TableFile(beside(path, config.structure.path[0]), config.structure.reading)
        return Declared(hierarchy, {hierarchy.top: file.read(system)})
    else:
        system = listed_system(config, path)
        graph = graph_of(_function(config.structure, system, config.system.levels, path))
        system = replace(system, levels=graph.own_system.levels)
    hierarchy = replace(graph.hierarchy, system=system)
    return Declared(hierarchy, dict(graph.composition.tables), graph.causes.groups, graph.lives)


def listed_system(config: Config, path: Path) -> System:
    """Just as the config lists it. Where it leaves the levels to a formula or a network, two stand in."""
    with located(path):
        levels = level_names(config.system.levels or 2)
        return System(components_of(config), levels, config.system.name, bool(config.system.chance))


def components_of(config: Config) -> tuple[Component, ...]:
    """One whose states are left to a model's file has none."""
    return tuple(
        Component(each.name, state_names(each.states or ()), each.label, each.ordered) for each in config.components
    )


def _function(section: SourceSection, system: System, levels: States | None, path: Path) -> StructureFunction:
    """That of a formula or a network, over all the components."""
    states: StatesByName = {component.name: component.states for component in system.components}
    with located(path):
        if section.formula is not None:
            return StructureFunction.from_formula(section.formula, states, levels)
        return _network(section, states, levels)


def _network(section: SourceSection, states: StatesByName, levels: States | None) -> StructureFunction:
    keys = {key: getattr(section, key) for key in NETWORK_KEYS}
    return StructureFunction.from_network(**keys, states=states, levels=levels)


def model_in(section: SourceSection, path: Path) -> SystemGraph:
    files = [beside(path, name) for name in section.path]
    return read_model(files, section.top, section.output, section.dont_care)


def _relabelled(system: System, config: Config) -> System:
    """A model's own components, with what the config adds to some of them."""
    components = list(system.components)
    seen = set()
    for section in config.components:
        i = system.index(section.name)
        own = components[i]
        states = state_names(section.states or own.states)
        if i in seen or not _may_rename(own.name, own.states, states):
            raise InputError(f"{own.name} may be listed once, with {as_they_are(own.states, 'states')}.")
        components[i] = Component(own.name, states, section.label or own.label, section.ordered)
        seen.add(i)
    levels = level_names(config.system.levels or system.levels)
    if not _may_rename(system.name, system.levels, levels):
        raise InputError(f"[system] levels: this structure has {as_they_are(system.levels, 'levels')}.")
    return replace(system, components=tuple(components), levels=levels)


def _may_rename(name: str, old: tuple[str, ...], new: tuple[str, ...]) -> bool:
    """A PLA file or a fault tree names no states itself, so a config may even swap the names that it is given."""
    if can_rename(old, new):
        return True
    if len(new) != 2 or old not in (("0", "1"), STATES):
        return False
    notice(
        f"The states of {name} are only renamed, and not put in another order: "
        f"{new[0]!r} is what the file has as {old[0]!r}, and {new[1]!r} as {old[1]!r}.",
        serious=True,
    )
    return True


def _with_subsystems(config: Config, path: Path) -> Declared:
    """The [structure] is the table of one more subsystem: the whole."""
    components = components_of(config)
    own_keys = config.structure.model_dump(exclude_unset=True) if config.structure else {}
    whole = SubsystemSection.model_construct(
        name=config.system.name,
        states=config.system.levels,
        inputs=config.system.inputs,
        chance=config.system.chance,
        **own_keys,
    )
    sections = [*config.subsystems, whole]
    places = [*(f"the subsystem {section.name!r}" for section in config.subsystems), "the system"]

    # Models come first, since they may bring the states that the formulas and the networks need.
    models = {}
    networks = {}
    states: StatesByName = {}
    for section, place in zip(sections, places):
        if section.kind in MODEL_KINDS:
            with located(place):
                if section.kind == "bif":
                    networks[section.name] = network_in(section, path)
                    model = networks[section.name].graph(budgets=())
                else:
                    model = model_in(section, path)
            models[section.name] = model
            states |= {component.name: component.states for component in model.own_system.components}
            states[section.name] = model.own_system.levels
    states |= {component.name: component.states for component in components if component.states}
    states |= {section.name: section.states for section in config.subsystems if section.states}

    subsystems = []
    for section, place in zip(sections, places):
        with located(place):
            if section.name in networks:
                known = states | {section.name: section.states or states[section.name]}
                models[section.name] = as_subsystem(networks[section.name], section.name, section.inputs, known)
            subsystems.append(_subsystem(section, models.get(section.name), states, path))
    return declare(components, subsystems)


def _subsystem(section: SubsystemSection, model: SystemGraph | None, states: StatesByName, path: Path) -> Subsystem:
    chance = bool(section.chance)
    own = Subsystem(section.name, section.states, section.inputs, section.formula, model, section.label, chance)
    if section.kind == "network":
        names = [*section.edges, *section.nodes]
        if strays := [name for name in names if name not in states]:
            raise InputError(f"the network has {strays[0]!r}, which is not a component or a subsystem.")
        if section.inputs is not None and set(section.inputs) != set(names):
            raise InputError("its inputs must be just the network's components, which it names by itself.")
        model = graph_of(_network(section, {name: states[name] for name in names}, section.states))
        own = replace(own, table=model, inputs=None)
    if model:
        return replace(own, states=section.states or model.own_system.levels)
    if section.kind == "table":
        return replace(own, table=TableFile(beside(path, section.path[0]), section.reading))
    if section.states is None and section.formula is not None:
        return replace(own, states=StructureFunction.from_formula(section.formula, states).levels)
    return own
