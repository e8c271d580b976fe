"""Puts functions in the place of a diagram's components."""

from collections.abc import Sequence

import numpy as np

from fdtpipe.diagram.build_kernels import DEEPEST
from fdtpipe.diagram.builder import EQ, MAX, MUL, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.system import count_vectors

_MOST_REORDERED = 2**16  # A table with up to this many vectors is first put in the order of its inputs.


def from_values(values: np.ndarray, order: np.ndarray | None = None) -> Diagram:
    """The diagram of a table that has one axis per component."""
    builder = Builder(np.array(values.shape), order)
    return builder.diagram(builder.table(values))


def substitute(builder: Builder, outer: Diagram, functions: Sequence[int]) -> int:
    """The function outer(functions[0], functions[1], ...)."""
    order = np.argsort(builder.store.nodes[functions, 0], kind="stable")
    if count_vectors(outer.sizes) <= _MOST_REORDERED and (order != outer.order).any():
        outer = from_values(outer.table(), order)
    copies = np.zeros(len(outer.nodes), np.int64)
    copies[outer.terminals] = builder.constants(outer.values)
    for rank, nodes, children in outer.layers:
        function = functions[outer.order[rank]]
        choices = copies[children]
        independent = builder.store.span[function, DEEPEST] < builder.store.nodes[choices, 0].min()
        if independent:
            copies[nodes] = _grafted(builder, function, choices)
        else:
            copies[nodes] = _chosen(builder, function, choices)
    return int(copies[-1])


def _chosen(builder: Builder, function: int, choices: np.ndarray) -> np.ndarray:
    """For each row of choices, the function that is choices[function]."""
    in_state = builder.apply_each(EQ, function, builder.constants(np.arange(choices.shape[1])))
    branches = builder.apply_each(MUL, in_state, choices)
    result = branches[:, 0]
    for branch in branches.T[1:]:
        result = builder.apply_each(MAX, result, branch)
    return result


def _grafted(builder: Builder, function: int, choices: np.ndarray) -> np.ndarray:
    """What `_chosen` gives, for an independent module that lies above all the choices. It makes no node in vain."""
    module = builder.diagram(function)
    if len(module.nodes) * len(choices) > 4 * builder.limit:
        raise builder.too_large()
    copies = np.zeros((len(module.nodes), len(choices)), np.int64)
    copies[module.terminals] = choices.T[module.values]
    for rank, nodes, children in module.layers:
        copies[nodes] = builder.make_copies(rank, copies[children])
    return copies[-1]
