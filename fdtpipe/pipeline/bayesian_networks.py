"""A config's Bayesian networks: the orders that it gives their states, and the doubt that is left about those."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import GRAVE, Notice, collecting, notice
from fdtpipe.pipeline.config import Config, PartSection, SourceSection
from fdtpipe.pipeline.settings import beside
from fdtpipe.structure.bif.network import BayesianNetwork
from fdtpipe.structure.bif.orders import Doubts, doubts_about, put_in_order
from fdtpipe.structure.bif.reading import read_bif
from fdtpipe.structure.embedding import can_rename, inputs_for
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import States, level_names

_MOST_SHOWN = 4


class NetworkDoubts(NamedTuple):
    """By the names of the system's parts."""

    guessed: list[str]
    opposed: list[str]
    outcome_is_guessed: bool  # That of a network, which may be a subsystem.


def network_in(section: SourceSection, path: Path) -> BayesianNetwork:
    """`path` is the config's own."""
    return read_bif(beside(path, section.path[0]), section.top)


def whole_system(network: BayesianNetwork, config: Config) -> SystemGraph:
    """The network as the [structure], with what the config says of its roots and its top."""
    nodes = dict(network.nodes)
    given = {network.top: config.system.levels}
    for section in config.components:
        node = network.node(section.name)
        if node.parents:
            raise InputError(f"{quoted(section.name)} has parents in the network, and only its roots are components.")
        if section.name in given:
            raise InputError(f"{section.name} may be listed once.")
        given[section.name] = section.states
        ordered = section.ordered if "ordered" in section.model_fields_set else node.part.ordered
        part = replace(node.part, label=section.label or node.part.label, ordered=ordered)
        nodes[section.name] = replace(node, part=part)
    network = _with_states(replace(network, nodes=nodes), given)
    stated = {name: network.nodes[name].part.states for name, states in given.items() if states}
    return put_in_order(network, stated).graph(budgets=())


def as_subsystem(
    network: BayesianNetwork, name: str, inputs: list[str] | None, states: Mapping[str, States]
) -> SystemGraph:
    """The network as the table of the part `name`, given the `states` of the system's parts."""
    given = {node: states.get(part) for node, part in _parts_for(network, name, inputs).items()}
    return _with_states(network, given).graph(budgets=())


def _parts_for(network: BayesianNetwork, name: str, inputs: list[str] | None) -> dict[str, str]:
    """The part of the system that each root stands for, and the top."""
    return dict(zip(network.roots, inputs_for(network.roots, inputs))) | {network.top: name}


def _with_states(network: BayesianNetwork, given: Mapping[str, States | None]) -> BayesianNetwork:
    """A node's own names put its states in that order. Other names replace them where they stand."""
    nodes = dict(network.nodes)
    orders = {}
    for name, states in given.items():
        if states is None:
            continue
        node = nodes[name]
        new = level_names(states)
        if node.places(new) is None and can_rename(node.part.states, new):
            pairs = listed(f"{each!r} is the file's {old!r}" for each, old in zip(new, node.part.states))
            notice(f"The states of {name} are only renamed, and not put in another order: {pairs}.", serious=True)
            nodes[name] = replace(node, part=replace(node.part, states=new))
        orders[name] = new
    return replace(network, nodes=nodes).reordered(orders)


def check_networks(config: Config, path: Path, hierarchy: Hierarchy) -> NetworkDoubts:
    """Warn of each order that the config leaves to a file which does not settle it, or that the tables oppose."""
    whole = hierarchy.system.name
    tables: list[tuple[str, SourceSection, list[str] | None]] = [(s.name, s, s.inputs) for s in config.subsystems]
    if config.structure:
        tables.append((whole, config.structure, config.system.inputs))
    guessed = []
    opposed = []
    outcome_is_guessed = False
    for name, section, inputs in tables:
        if section.kind != "bif":
            continue
        with collecting():  # What the file calls for was told when it was first read.
            network = network_in(section, path)
            parts = _parts_for(network, name, inputs)
            doubts = _doubts(network, parts, config, hierarchy)
        _warn(doubts, parts, Path(section.path[0]).name)
        guessed += [parts[node] for node in doubts.guessed]
        opposed += [parts[node] for node in doubts.opposed]
        outcome_is_guessed |= network.top in doubts.guessed
    return NetworkDoubts(guessed, opposed, outcome_is_guessed)


def _doubts(network: BayesianNetwork, parts: Mapping[str, str], config: Config, hierarchy: Hierarchy) -> Doubts:
    whole = hierarchy.system.name
    sections = dict[str, PartSection]({whole: config.system})
    sections |= {each.name: each for each in config.components}
    sections |= {each.name: each for each in config.subsystems}
    with_states = {each.name for each in config.components if each.states}
    with_states |= {each.name for each in config.subsystems if each.states}
    if config.system.levels:
        with_states.add(whole)
    in_system = {node: hierarchy.parts[hierarchy.numbers[part]] for node, part in parts.items()}
    network = _with_states(network, {node: part.states for node, part in in_system.items()})
    nodes = dict(network.nodes)
    for node, part in in_system.items():
        nodes[node] = replace(nodes[node], part=replace(nodes[node].part, ordered=part.ordered))
    stated = {node for node, part in parts.items() if part in with_states}
    confirmed = {node for node, part in parts.items() if part in sections and sections[part].confirmed}
    return doubts_about(replace(network, nodes=nodes), stated, confirmed)


def _warn(doubts: Doubts, parts: Mapping[str, str], file: str) -> None:
    if doubts.opposed:
        orders = [f"{parts[node]}: {listed(states)}" for node, states in doubts.opposed.items()]
        shown = "; ".join(orders[:_MOST_SHOWN])
        if len(orders) > _MOST_SHOWN:
            shown += f"; and {len(orders) - _MOST_SHOWN:,} more"
        message = (
            f"An order may be wrong. By the words and the tables of {file}, the worst comes first in these: {shown}. "
            f"Give them as `levels` and `states`, which `fdtpipe init {file}` writes. "
            "If one is right as it stands, set confirmed = true beside it."
        )
        notice(Notice.of(message, GRAVE))
    if doubts.guessed:
        names = listed((parts[node] for node in doubts.guessed), _MOST_SHOWN)
        message = (
            f"{file} does not tell which state of {names} is the worst, so its own order was taken as a guess. "
            f"Give the order as `levels` or `states`, which `fdtpipe init {file}` writes."
        )
        notice(Notice.of(message, GRAVE))
