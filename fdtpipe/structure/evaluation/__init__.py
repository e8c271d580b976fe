"""The figures of a system under one distribution: by a diagram, by elimination or by sampling."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.errors import TooLargeError
from fdtpipe.structure.evaluation.by_circuit import ByElimination, BySampling
from fdtpipe.structure.evaluation.by_diagram import ByDiagram
from fdtpipe.structure.evaluation.evaluation import Evaluation, Figures, SubsystemFigures
from fdtpipe.structure.system_graph import SystemGraph

__all__ = ["ByDiagram", "Evaluation", "Figures", "evaluate", "evaluate_subsystems"]


def evaluate(graph: SystemGraph, distribution: Distribution, seed: int = 0, budgets: Sequence[int] = ()) -> Evaluation:
    """By the graph's diagram if it has one. Otherwise by elimination, a diagram within `budgets`, or else sampling."""
    if graph.diagram is None and graph.elimination is None and budgets:
        graph = replace(graph, own_diagram=graph.composition.diagram_within(budgets))
    if graph.diagram is not None:
        return ByDiagram(graph, distribution, seed)
    if graph.elimination is not None:
        return ByElimination(graph, distribution, seed)
    return BySampling(graph, distribution, seed)


def evaluate_subsystems(whole: Evaluation) -> SubsystemFigures:
    """A diagram of the whole must be built anew for each subsystem, so here elimination comes first."""
    if not isinstance(whole, ByDiagram):
        return whole.subsystems()
    if whole.graph.elimination is not None:
        return ByElimination(whole.graph, whole.distribution, whole.seed).subsystems()
    with suppress(TooLargeError):  # A few components that are shared very widely defeat elimination, but no diagram.
        return whole.subsystems()
    return BySampling(whole.graph, whole.distribution, whole.seed).subsystems()
