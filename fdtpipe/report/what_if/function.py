"""The structure function and its probabilities, as the script takes them."""

from typing import Any, NamedTuple

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.report.picture import level_colour
from fdtpipe.report.results import Results
from fdtpipe.structure.composed import diagram_of
from fdtpipe.structure.composition import Composition

Data = dict[str, Any]


class WhatIf(NamedTuple):
    data: Data | None
    left_out: str | None = None  # Why, if there is no data.


def why_left_out(logic: SystemLogic) -> str | None:
    """None if the page has room for it."""
    if (diagram := diagram_of(logic)) is None:
        return "no decision diagram of the whole system fits"
    if (count := len(diagram.sizes)) > limits.WHAT_IF_COMPONENTS:
        return f"the system has {count:,} components, and the limit is {limits.WHAT_IF_COMPONENTS:,}"
    if (count := branches(diagram)) > limits.WHAT_IF_BRANCHES:
        return f"the decision diagram has {count:,} branches, and the limit is {limits.WHAT_IF_BRANCHES:,}"
    return None


def function_data(results: Results, logic: SystemLogic, utility: np.ndarray, composition: Composition | None) -> Data:
    """`logic` has the common causes, whose events come after the system's own components."""
    system = logic.system
    availability = results.availability
    chances = availability.of_states if availability else [[1 / size] * size for size in system.sizes.tolist()]
    return {
        "components": [
            {"title": each.title, "states": each.states, "ordered": each.ordered, "p": p}
            for each, p in zip(system.components, chances)
        ],
        "own": len(logic.own.system.components),
        "causes": list(logic.causes.effects()) if logic.causes else [],
        "levels": system.levels,
        "colours": [level_colour(level, logic.n_levels) for level in range(logic.n_levels)],
        "utility": utility.tolist(),
        "diagram": diagram_data(logic.diagram),
        "tables": _tables(composition) if composition else [],
    }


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
