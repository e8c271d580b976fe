"""A system with tables of chances, as the script takes it: its factors, and the steps that multiply them."""

from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.diagnosis.by_elimination import hidden_axes, hidden_inputs, seen_nodes
from fdtpipe.structure.system_graph import SystemGraph


def network_data(graph: SystemGraph) -> dict[str, Any] | None:
    """None if the page would be too large or too slow."""
    plan = graph.elimination
    if plan is None or plan.work > limits.WHAT_IF_PRODUCTS or plan.kept > limits.WHAT_IF_PRODUCTS:
        return None
    circuit = graph.circuit
    nodes = range(circuit.n, len(circuit.sizes))
    if circuit.cells.size + sum(each.size for each in circuit.chances.values()) > limits.WHAT_IF_NUMBERS:
        return None
    tables: list[dict[str, Any]] = []
    for node in nodes:
        table: dict[str, Any] = {"shape": [*circuit.shape(node), int(circuit.sizes[node])]}
        if node in circuit.chances:
            table["chances"] = np.ravel(circuit.chances[node]).tolist()
        else:
            table["states"] = circuit.table(node).ravel().tolist()
        tables.append(table)
    return {"tables": tables, "steps": plan.steps}


def network_diagnosis(graph: SystemGraph) -> dict[str, Any]:
    assert graph.elimination is not None
    seen = seen_nodes(graph.causes)
    hidden = hidden_axes(graph.circuit, graph.elimination, seen)
    return {"seen": seen, "hidden": hidden, "hiddenInputs": hidden_inputs(graph.circuit, seen)}
