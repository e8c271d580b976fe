"""An expected loss as the product of two halves, each of which depends on just some of the inputs.

So the loss under every pair of m changes to one half and n to the other takes m + n passes, and one matrix product.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.structure.system_graph import SystemGraph

Half = Callable[[np.ndarray], np.ndarray]  # From p[k, input, state] to [k, width].

_CALL = 8_000  # What it takes to begin a pass over a diagram, in products.


class Halves(NamedTuple):
    is_lower: np.ndarray  # Which inputs the lower half depends on. The upper depends on the others.
    width: int
    work: int  # Products, for one pass.
    lower: Half
    upper: Half


def ways_to_halve(graph: SystemGraph, loss: np.ndarray, inputs: list[int]) -> Iterator[Halves]:
    """Those that part these inputs in different ways. There are none if the system can only be sampled."""
    if graph.diagram is not None:
        yield from _of_diagram(graph.diagram, loss[graph.diagram.values], inputs)
    if _may_eliminate(graph):
        yield from _of_elimination(graph, loss, inputs)


def work_of_a_pass(graph: SystemGraph) -> int | None:
    """The products that the levels' chances take, by the graph's own way. None if that is sampling."""
    if graph.diagram is not None:
        return graph.diagram.nodes.size + _CALL
    return graph.elimination.work if graph.elimination else None


def _may_eliminate(graph: SystemGraph) -> bool:
    """One plain table is no smaller as a circuit."""
    return not graph.hierarchy.is_one_plain_table and graph.elimination is not None


def _of_diagram(diagram: Diagram, loss: np.ndarray, inputs: list[int]) -> Iterator[Halves]:
    """The lower half is the loss under each node that a cut through the diagram leads to, and the upper its chance."""
    node_ranks = diagram.nodes[:, 0]
    highest_parent = np.full(len(node_ranks), -1)
    cuts = [0]
    if diagram.ordered:
        for rank, _, children in diagram.layers:
            highest_parent[children] = rank
        cuts += sorted(diagram.ranks[inputs].tolist())[1:]
    for cut in cuts:
        is_lower = diagram.ranks >= cut
        crossing = np.flatnonzero((node_ranks >= cut) & (highest_parent < cut)) if cut else np.array([-1])
        lower = partial(_under, diagram, loss, crossing)
        upper = partial(_reaching, diagram, is_lower, crossing)
        yield Halves(is_lower, len(crossing), diagram.nodes.size + _CALL, lower, upper)


def _under(diagram: Diagram, loss: np.ndarray, crossing: np.ndarray, p: np.ndarray) -> np.ndarray:
    return np.array([diagram.up(each, loss)[crossing] for each in p])


def _reaching(diagram: Diagram, is_lower: np.ndarray, crossing: np.ndarray, p: np.ndarray) -> np.ndarray:
    return np.array([diagram.down(each * ~is_lower[:, None])[crossing] for each in p])


def _of_elimination(graph: SystemGraph, loss: np.ndarray, inputs: list[int]) -> Iterator[Halves]:
    """The lower half is the factor that one step makes, and the upper is what each of its entries adds to the loss."""
    plan = graph.elimination
    assert plan is not None
    circuit = graph.circuit
    wanted = set(inputs)
    under = [frozenset([node]) & wanted for node in range(len(circuit.sizes))]
    for made, (step, width) in enumerate(zip(plan.steps, plan.widths(circuit)), len(under)):
        first, second = step.factors
        under.append(under[first] | under[second])
        if under[made]:
            is_lower = np.isin(np.arange(circuit.n), list(under[made]))
            lower = partial(plan.factor, circuit, made)
            upper = partial(plan.slope, circuit, made, loss)
            yield Halves(is_lower, width, plan.work, lower, upper)
