"""Writes a structure function for other tools: a table, Graphviz DOT and Open-PSA."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import pandas as pd

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError
from fdtpipe.quoting import for_dot, printable
from fdtpipe.system import System, all_vectors


def is_binary(system: System) -> bool:
    return len(system.levels) == 2 and bool((system.sizes == 2).all())


def to_frame(system: System, diagram: Diagram) -> pd.DataFrame:
    """Every state vector with its level."""
    vectors = all_vectors(system.sizes)
    return system.frame(vectors, after={"level": diagram.evaluate(vectors)})


def to_dot(system: System, diagram: Diagram) -> str:
    lines = ["digraph structure {"]
    for node, (rank, value, *_) in enumerate(diagram.nodes.tolist()):
        children = diagram.children(node)
        if not children:
            lines.append(f"  n{node} [shape=box, label={for_dot(system.levels[value])}];")
            continue
        component = system.components[diagram.order[rank]]
        lines.append(f"  n{node} [label={for_dot(component.title)}];")
        for child in dict.fromkeys(children):
            states = ", ".join(name for name, target in zip(component.states, children) if target == child)
            lines.append(f"  n{node} -> n{child} [label={for_dot(states)}];")
    return "\n".join([*lines, "}", ""])


def to_open_psa(system: System, diagram: Diagram, monotone: bool, p: np.ndarray | None) -> str:
    """A fault tree with one gate per node, which occurs when the system fails. A monotone system needs no negation."""
    if not is_binary(system):
        raise InputError("a fault tree needs two levels, and two states for every component.")
    events = _identifiers(system.names)
    prefix = "g"  # Of the gates' names, which must differ from the events'.
    while any(re.fullmatch(rf"{prefix}\d+", name, re.IGNORECASE) for name in events):
        prefix += "g"
    root = Element("opsa-mef")
    tree = SubElement(root, "define-fault-tree", name="structure")

    def refer(parent: Element, node: int) -> None:
        if diagram.children(node):
            SubElement(parent, "gate", name=f"{prefix}{node + 1}")
        else:
            SubElement(parent, "constant", value="false" if diagram.nodes[node, 1] else "true")

    top = SubElement(tree, "define-gate", name=f"{prefix}0")
    refer(top, len(diagram.nodes) - 1)
    for node in reversed(range(len(diagram.nodes))):
        if children := diagram.children(node):
            event = events[diagram.order[diagram.nodes[node, 0]]]
            gate = SubElement(tree, "define-gate", name=f"{prefix}{node + 1}")
            either = SubElement(gate, "or")
            failed = SubElement(either, "and")
            SubElement(failed, "basic-event", name=event)
            refer(failed, children[0])
            if monotone:
                refer(either, children[1])
            else:
                working = SubElement(either, "and")
                negation = SubElement(working, "not")
                SubElement(negation, "basic-event", name=event)
                refer(working, children[1])
    data = SubElement(root, "model-data")
    for i, (name, component) in enumerate(zip(events, system.components)):
        definition = SubElement(data, "define-basic-event", name=name)
        if component.title != name:
            SubElement(definition, "label").text = printable(component.title)
        if p is not None:
            SubElement(definition, "float", value=repr(float(p[i, 0])))
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode") + "\n"


def _identifiers(names: list[str]) -> list[str]:
    """The names, changed where the format does not allow them."""
    allowed = re.compile(r"[A-Za-z_]\w*(-\w+)*", re.ASCII)
    taken = set(names)
    result = []
    for name in names:
        if not allowed.fullmatch(name):
            name = "e_" + re.sub(r"\W", "_", name, flags=re.ASCII)
            while name in taken:
                name += "_"
            taken.add(name)
        result.append(name)
    return result
