"""Reads a BIF file, and checks that it holds a network."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.sheets.text import decode, read_bytes
from fdtpipe.structure.bif.network import BayesianNetwork, Node
from fdtpipe.structure.bif.notes import EQUAL, Note, notes_in
from fdtpipe.structure.bif.syntax import Blocks, Probability, Variable, names_in, parse
from fdtpipe.structure.bif.tables import table_of
from fdtpipe.system import SUM_TOLERANCE, Component, state_names

_MOST_NODES = limits.COMPONENTS + limits.SUBSYSTEMS + 1


class _Family(NamedTuple):
    """A node with its parents, and the block that has their table."""

    node: Variable
    parents: list[Variable]
    block: Probability


def read_bif(path: Path, top: str | None = None) -> BayesianNetwork:
    """The node `top`, by default the only one that has parents and no child, with all that bears on it."""
    with located(path):
        blocks = parse(decode(read_bytes(path, limits.MODEL_FILE_BYTES), path))
        families = _families(blocks)
        _check_no_cycle(families)
        _check_sizes(families)
        nodes = _nodes(families, notes_in(blocks.comments), path)
        top = _top(nodes, top)
        kept = _under(top, nodes)
        if left_out := [name for name in nodes if name not in kept]:
            notice(f"{path.name}: left out, as they do not bear on {top}: {listed(left_out, 6)}.", routine=True)
        for node in kept.values():
            if node.part.name != top:
                limits.check(len(node.part.states), limits.STATES, f"states for {quoted(node.part.name)}")
        are_equal = all(np.ptp(node.table) == 0 for node in kept.values() if not node.parents)
        network = BayesianNetwork(kept, top, structural=EQUAL in blocks.comments and are_equal)
        limits.check(len(network.roots), limits.COMPONENTS, "components")
        limits.check(len(network.inner), limits.SUBSYSTEMS, "subsystems")
        return network


def _variables(blocks: Blocks) -> dict[str, Variable]:
    if not blocks.variables:
        raise InputError("there is no `variable` block. Is this a Bayesian network in BIF?")
    limits.check(len(blocks.variables), _MOST_NODES, "nodes")
    variables = dict[str, Variable]()
    for variable in blocks.variables:
        with located(f"line {variable.line}: {quoted(variable.name)}"):
            if earlier := variables.get(variable.name):
                raise InputError(f"it was declared on line {earlier.line} already.")
            if len(state_names(variable.states, limit=limits.LEVELS)) < 2 or not all(map(str.strip, variable.states)):
                raise InputError("it needs two or more states, each with a name.")
        variables[variable.name] = variable
    return variables


def _families(blocks: Blocks) -> dict[str, _Family]:
    """In the order of the variables."""
    variables = _variables(blocks)
    families = dict[str, _Family]()
    for block in blocks.probabilities:
        with located(f"line {block.line}"):
            names = names_in(block.heading, lambda names: all(name in variables for name in names))
            for name in names or [""]:
                if name not in variables:
                    raise InputError(f"there is no variable {quoted(name)}.{suggestion(name, variables)}")
            child, *parents = names
            if len(set(parents)) < len(parents):
                raise InputError(f"{quoted(child)} lists a parent twice.")
            if child in families:
                raise InputError(f"{quoted(child)} has a table on line {families[child].block.line} already.")
        families[child] = _Family(variables[child], [variables[name] for name in parents], block)
    for name, variable in variables.items():
        if name not in families:
            raise InputError(f"line {variable.line}: {quoted(name)} has no `probability` block.")
    return {name: families[name] for name in variables}


def _check_no_cycle(families: Mapping[str, _Family]) -> None:
    parents = {name: [parent.name for parent in family.parents] for name, family in families.items()}
    try:
        TopologicalSorter(parents).prepare()
    except CycleError as error:
        _, cycle = error.args
        line = max(families[name].block.line for name in cycle)
        raise InputError(f"line {line}: the nodes feed each other in a cycle: {' -> '.join(cycle[:30])}.") from None


def _check_sizes(families: Mapping[str, _Family]) -> None:
    """With `default`, a few lines can ask for tables of any size."""
    total = 0
    for name, (node, parents, block) in families.items():
        with located(f"line {block.line}"):
            situations = prod(len(parent.states) for parent in parents)
            what = f"situations for the table of {quoted(name)}"
            limits.check(situations, limits.CHANCE_CELLS, what, "Divide its parents among further nodes.")
            total += situations * len(node.states)
            limits.check(total, limits.TABLE_VECTORS, "numbers in the tables up to here")


def _nodes(families: Mapping[str, _Family], notes: Mapping[str, Note], path: Path) -> dict[str, Node]:
    """By the names that their user knows."""
    parts = {name: _part(family.node, notes.get(name)) for name, family in families.items()}
    numbers = {name: {state: k for k, state in enumerate(family.node.states)} for name, family in families.items()}
    nodes = {}
    scaled = []
    for name, (node, parents, block) in families.items():
        part = parts[name]
        if part.name in nodes or len(set(part.states)) < len(part.states):
            raise InputError(f"line {node.line}: the comments give two nodes or two states the same name. Mend them.")
        table = table_of(block, node, parents, numbers)
        totals = table.sum(axis=-1, keepdims=True)
        if np.abs(totals - 1).max() > SUM_TOLERANCE:
            scaled.append(part.name)
        worst_first = name in notes and notes[name].worst_first and list(notes[name].states) == node.states
        nodes[part.name] = Node(part, tuple(parts[each.name].name for each in parents), table / totals, worst_first)
    if scaled:
        notice(f"{path.name}: the rounded chances of {listed(scaled, 6)} were scaled to sum to 1.", routine=True)
    return nodes


def _part(variable: Variable, note: Note | None) -> Component:
    return note.part(variable.states) if note else Component(variable.name, tuple(variable.states))


def _top(nodes: Mapping[str, Node], top: str | None) -> str:
    if top is None:
        parents = {parent for node in nodes.values() for parent in node.parents}
        sinks = [name for name, node in nodes.items() if node.parents and name not in parents]
        if not sinks:
            raise InputError("no node has parents, so there is no outcome to analyse.")
        if len(sinks) > 1:
            raise InputError(
                f"several nodes could be the outcome: {listed(sinks, 50)}. "
                'Choose one with top = "...", or with --outcome for `fdtpipe init`.'
            )
        return sinks[0]
    if top not in nodes:
        raise InputError(f"there is no node {quoted(top)}.{suggestion(str(top), nodes)}")
    if not nodes[top].parents:
        raise InputError(f"{quoted(top)} has no parents, so it cannot be the outcome.")
    return top


def _under(top: str, nodes: Mapping[str, Node]) -> dict[str, Node]:
    """The top and its ancestors, in the file's order."""
    found = {top}
    waiting = [top]
    while waiting:
        new = set(nodes[waiting.pop()].parents) - found
        found |= new
        waiting += new
    return {name: node for name, node in nodes.items() if name in found}
