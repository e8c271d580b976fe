"""A diagram with a variable for each state that the system sees, so that evidence can be about those."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.causes import Causes
from fdtpipe.diagram.builder import EQ, MAX, MUL, ZERO, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import substitute


class SeenDiagram(NamedTuple):
    """Its variables are the causes' inputs, any pins, and the seen state of each member and each dependent component.

    Where a seen state is not the one that the inputs give, its value is past the last level. The inputs behind a seen
    state are tested right after it, so all their states that fit it lead to the same node.
    """

    diagram: Diagram
    seen: list[int]  # The variable of each component of `Causes.system`.


def seen_diagram(own: Diagram, causes: Causes, pinnable: Sequence[int] = (), limit: int | None = None) -> SeenDiagram:
    """Each input in `pinnable` gets a pin, as in `Causes.acting_functions`. Building may take `limit` nodes."""
    seen = list(range(len(causes.system.sizes)))
    if not causes:
        return SeenDiagram(own, seen)
    places = causes.places(own)
    members = [member for group in causes.groups for member in group.members]
    children = [child for child, _ in causes.dependences]
    moved = sorted({*members, *children}, key=lambda i: -places[i])  # A diagram is cheapest to build from below.
    pins = {member: pin for pin, member in enumerate(pinnable, len(places))}
    for variable, component in enumerate(moved, len(places) + len(pins)):
        seen[component] = variable

    sizes = np.array([*causes.inputs.sizes, *[2] * len(pins), *causes.inputs.sizes[moved]])
    owners = np.array([*causes.owners, *causes.owners[list(pins)], *moved])
    turns = np.repeat([2, 0, 1], [len(places), len(pins), len(moved)])  # The pins, the seen state, the inputs.
    builder = Builder(sizes, np.lexsort((turns, owners, places[owners])), limit)
    variables = builder.variables()

    # With the circumstances as own components, they get functions too.
    acting = Causes(causes.given, causes.groups, (), causes.dependences).acting_functions(builder, pins)
    fits = builder.constant(1)
    for component in moved:
        fits = builder.apply(MUL, fits, builder.apply(EQ, variables[seen[component]], acting[component]))
    no_level = builder.apply(MUL, builder.apply(EQ, fits, ZERO), builder.constant(len(causes.own.levels)))
    level = substitute(builder, own, [variables[k] for k in seen[: len(own.sizes)]])
    return SeenDiagram(builder.diagram(builder.apply(MAX, level, no_level)), seen)
