"""The structure function and its probabilities, as the script takes them."""

from typing import Any, NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.diagnosis.seen_states import seen_diagram
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import substitute
from fdtpipe.errors import TooLargeError
from fdtpipe.report.picture import level_colour
from fdtpipe.report.results import Results
from fdtpipe.report.what_if.network import network_data, network_diagnosis
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.diagnosis import switches
from fdtpipe.structure.system_graph import SystemGraph

Data = dict[str, Any]
_NO_DIAGRAM = "no decision diagram of the whole system fits"
_DIAGNOSIS_NODES = 1_500_000  # While it is built. Every report pays for the attempt.


class WhatIf(NamedTuple):
    data: Data | None
    left_out: str | None = None  # Why, if there is no data.


def what_if_of(results: Results, graph: SystemGraph, utility: np.ndarray) -> WhatIf:
    """The script's inputs are those of the graph's causes: the `components`, and then their `variants`."""
    system = graph.system
    causes = graph.causes
    if (count := len(system.sizes)) > limits.WHAT_IF_COMPONENTS:
        return WhatIf(None, f"the system has {count:,} components, and the limit is {limits.WHAT_IF_COMPONENTS:,}")
    members = list(dict.fromkeys(effect.member for effect in causes.effects))
    function = _by_chance(graph) if graph.hierarchy.by_chance else _by_diagram(graph, members)
    if function.data is None:
        return function

    if results.availability:
        chances = results.availability.of_states
    else:
        chances = [[1 / size] * size for size in system.sizes.tolist()]
    components: list[Data] = [
        {"name": each.name, "title": each.title, "states": each.states, "ordered": each.ordered, "p": p}
        for each, p in zip(system.components, chances)
    ]
    for child, parent in causes.dependences:
        components[child]["parent"] = system.components[parent].title
    data = {
        "components": components,
        "own": len(graph.own_system.components),
        "owners": causes.owners.tolist(),
        "variants": (results.independence and results.independence.variants) or [],
        "causes": causes.effects,
        "members": members,
        "switches": switches(causes),
        "levels": system.levels,
        "colours": [level_colour(level, len(system.levels)) for level in range(len(system.levels))],
        "utility": utility.tolist(),
    }
    return WhatIf(data | function.data)


def _by_chance(graph: SystemGraph) -> WhatIf:
    network = network_data(graph)
    if network is None:
        return WhatIf(None, "its tables are too large or too widely shared")
    return WhatIf({"network": network, "diagnosis": network_diagnosis(graph)})


def _by_diagram(graph: SystemGraph, members: list[int]) -> WhatIf:
    if graph.own_diagram is None:
        return WhatIf(None, _NO_DIAGRAM)
    try:
        diagram = _with_pins(graph.own_diagram, graph.causes, members)
    except TooLargeError:
        return WhatIf(None, _NO_DIAGRAM)
    if (count := branches(diagram)) > limits.WHAT_IF_BRANCHES:
        return WhatIf(
            None, f"the decision diagram has {count:,} branches, and the limit is {limits.WHAT_IF_BRANCHES:,}"
        )
    tables = [] if graph.hierarchy.is_one_table else _tables(graph.composition)
    diagnosis = _diagram_diagnosis(graph.own_diagram, graph.causes, members)
    return WhatIf({"diagram": diagram_data(diagram), "tables": tables, "diagnosis": diagnosis})


def _diagram_diagnosis(own: Diagram, causes: Causes, members: list[int]) -> Data | None:
    """None if it is too large. Without causes, it needs no diagram of its own."""
    try:
        diagram, seen = seen_diagram(own, causes, members, _DIAGNOSIS_NODES)
    except TooLargeError:
        return None
    if not causes:
        return {"seen": seen}
    return {"seen": seen, "diagram": diagram_data(diagram)} if branches(diagram) <= limits.WHAT_IF_BRANCHES else None


def _with_pins(own: Diagram, causes: Causes, members: list[int]) -> Diagram:
    """The function with one more binary input for each member of a common cause, after all the others: its pin.

    While its pin is 1, no event moves the member. So a member that the reader sets to a state is in that state.
    """
    if not causes:
        return own
    places = causes.places(own)
    pins = {member: pin for pin, member in enumerate(members, len(places))}
    sizes = np.array([*causes.inputs.sizes, *[2] * len(members)])
    builder = Builder(sizes, np.argsort([*places, *(places[members] - 0.25)], kind="stable"))
    return builder.diagram(substitute(builder, own, causes.acting_functions(builder, pins)))


def _tables(composition: Composition) -> list[Data]:
    parts = composition.hierarchy.parts
    inputs = composition.hierarchy.inputs
    diagrams = {k: diagram_data(composition.diagram_of(k)) for k in composition.hierarchy.tables}
    return [
        {"title": parts[k].title, "states": parts[k].states, "inputs": inputs[k], "diagram": diagram}
        for k, diagram in diagrams.items()
    ]


def diagram_data(diagram: Diagram) -> list[int | list[int]]:
    """Children before parents. A terminal is its value, and any other node is [component, children...]."""
    order = diagram.order.tolist()
    sizes = diagram.sizes_by_rank.tolist()
    return [
        rest[0] if rank == len(order) else [order[rank], *rest[: sizes[rank]]] for rank, *rest in diagram.nodes.tolist()
    ]


def branches(diagram: Diagram) -> int:
    return int(np.append(diagram.sizes_by_rank, 0)[diagram.nodes[:, 0]].sum())
