"""The structure function and its probabilities, as the script takes them."""

from typing import Any, NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import MAX, MUL, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import substitute
from fdtpipe.errors import TooLargeError
from fdtpipe.report.picture import level_colour
from fdtpipe.report.results import Results
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.system_graph import SystemGraph

Data = dict[str, Any]
_NO_DIAGRAM = "no decision diagram of the whole system fits"


class WhatIf(NamedTuple):
    data: Data | None
    left_out: str | None = None  # Why, if there is no data.


def what_if_of(results: Results, graph: SystemGraph, utility: np.ndarray) -> WhatIf:
    """The common causes' events come after the system's own components."""
    system = graph.system
    members = [member for group in graph.causes.groups for member in group.members]
    if graph.own_diagram is None:
        return WhatIf(None, _NO_DIAGRAM)
    if (count := len(system.sizes)) > limits.WHAT_IF_COMPONENTS:
        return WhatIf(None, f"the system has {count:,} components, and the limit is {limits.WHAT_IF_COMPONENTS:,}")
    try:
        diagram = _with_pins(graph.own_diagram, graph, members)
    except TooLargeError:
        return WhatIf(None, _NO_DIAGRAM)
    if (count := branches(diagram)) > limits.WHAT_IF_BRANCHES:
        return WhatIf(
            None, f"the decision diagram has {count:,} branches, and the limit is {limits.WHAT_IF_BRANCHES:,}"
        )

    if results.availability:
        chances = results.availability.of_states
    else:
        chances = [[1 / size] * size for size in system.sizes.tolist()]
    data = {
        "components": [
            {"title": each.title, "states": each.states, "ordered": each.ordered, "p": p}
            for each, p in zip(system.components, chances)
        ],
        "own": len(graph.own_system.components),
        "causes": graph.causes.effects,
        "members": members,
        "levels": system.levels,
        "colours": [level_colour(level, len(system.levels)) for level in range(len(system.levels))],
        "utility": utility.tolist(),
        "diagram": diagram_data(diagram),
        "tables": [] if graph.hierarchy.is_one_table else _tables(graph.composition),
    }
    return WhatIf(data)


def _with_pins(own: Diagram, graph: SystemGraph, members: list[int]) -> Diagram:
    """The function with one more binary input for each member of a common cause, after the events: its pin.

    While its pin is 1, no event moves the member. So a member that the reader sets to a state is in that state.
    """
    if not members:
        return own
    causes = graph.causes
    sizes = np.append(causes.system.sizes, [2] * len(members))
    places = [*causes.places(own), *(own.ranks[members] - 0.25)]
    builder = Builder(sizes, np.argsort(places, kind="stable"))
    variables = builder.variables()
    states = causes.acting_functions(builder)
    for member, pin in zip(members, variables[-len(members) :]):
        states[member] = builder.apply(MAX, states[member], builder.apply(MUL, pin, variables[member]))
    return builder.diagram(substitute(builder, own, states))


def _tables(composition: Composition) -> list[Data]:
    parts = composition.hierarchy.parts
    inputs = composition.hierarchy.inputs
    return [
        {"title": parts[k].title, "states": parts[k].states, "inputs": inputs[k], "diagram": diagram_data(table)}
        for k, table in sorted(composition.tables.items())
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
