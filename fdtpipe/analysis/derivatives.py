"""Logic derivatives: each kind is a predicate on the level before and after a component's change."""

import numpy as np

from fdtpipe.diagram.build_kernels import PAIR_BASE
from fdtpipe.diagram.builder import PAIR, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.steps import Change
from fdtpipe.errors import InputError


def direct(level: int, to_level: int) -> Change:
    """phi(s_i, x) = j and phi(r_i, x) = h, for h other than j."""
    return lambda before, after: (before == level) & (after == to_level)


def type_one(level: int) -> Change:
    """phi(s_i, x) = j and phi(r_i, x) < j."""
    return lambda before, after: (before == level) & (after < level)


def type_two() -> Change:
    """phi(s_i, x) > phi(r_i, x)."""
    return lambda before, after: before > after


def type_three(level: int) -> Change:
    """phi(s_i, x) >= j > phi(r_i, x)."""
    return lambda before, after: (before >= level) & (after < level)


def inverse(change: Change) -> Change:
    """The same change of level, when the component moves the other way."""
    return lambda before, after: change(after, before)


def by_name(kind: str, levels: list[int]) -> Change:
    """The predicate of one of the four kinds, from the levels that it takes."""
    match kind, levels:
        case "direct", [level, to_level] if level != to_level:
            return direct(level, to_level)
        case "I", [level]:
            return type_one(level)
        case "II", []:
            return type_two()
        case "III", [level]:
            return type_three(level)
    raise InputError(
        'the kinds of derivative are "direct", with a level and another to_level; '
        '"I" and "III", with a level; and "II", with neither.'
    )


def derivative(diagram: Diagram, component: int, state: int, to_state: int, change: Change) -> Diagram:
    """A diagram over the other components that is 1 on the boundary states."""
    builder = Builder(diagram.sizes, diagram.order)
    before = int(builder.load(diagram, hold=(component, state))[-1])
    after = int(builder.load(diagram, hold=(component, to_state))[-1])
    pairs = builder.diagram(builder.apply(PAIR, before, after))
    level_before, level_after = np.divmod(pairs.values, PAIR_BASE)
    marked = int(builder.load(pairs, change(level_before, level_after))[-1])
    return _without(builder.diagram(marked), component)


def _without(diagram: Diagram, component: int) -> Diagram:
    """The same diagram without a component that it never tests. Later components and ranks move up by one."""
    sizes = np.delete(diagram.sizes, component)
    order = diagram.order[diagram.order != component]
    order[order > component] -= 1
    nodes = diagram.nodes[:, : sizes.max() + 1].copy()
    nodes[nodes[:, 0] > diagram.ranks[component], 0] -= 1
    return Diagram(sizes, order, nodes)
