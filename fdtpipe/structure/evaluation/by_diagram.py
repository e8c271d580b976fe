"""Every measure, exactly, from a decision diagram of the whole system."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from fdtpipe.analysis import measures
from fdtpipe.analysis.availability import level_probabilities
from fdtpipe.analysis.circuits.effects import Effects
from fdtpipe.analysis.importance import Skipped, importance_table, importance_with_luck
from fdtpipe.analysis.monotonicity import Monotonicity, check_monotonicity
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.diagram.builder import Builder
from fdtpipe.structure.evaluation.evaluation import BIRNBAUM_LEVELS, Estimate, Evaluation, Figures, SubsystemFigures
from fdtpipe.structure.system_graph import SystemGraph

_MANY_NODES = 500_000
_REBUILT_NODES = 20_000_000  # For all the subsystems together, and never more than a tenth of that for one.


class ByDiagram(Evaluation):
    @cached_property
    def quantified(self) -> Quantification:
        return Quantification(self.graph.logic, None if self.distribution.structural else self.distribution.p)

    @property
    def level(self) -> Estimate:
        return Estimate(self.quantified.level)

    def level_if_best(self, component: int) -> np.ndarray:
        logic = self.graph.logic
        return level_probabilities(logic.diagram, logic.n_levels, self.distribution.at_best(component).p)

    def levels_under(self, p: np.ndarray) -> np.ndarray:
        logic = self.graph.logic
        return np.array([level_probabilities(logic.diagram, logic.n_levels, each) for each in p])

    def scores(self, utility: np.ndarray) -> Estimate:
        return Estimate(self.graph.causes.summed(measures.score(self.quantified, utility)))

    def importance(
        self, families: Sequence[str] | None, measures: Sequence[str] | None, must_give_any: bool = True
    ) -> tuple[pd.DataFrame, list[Skipped]]:
        if not self.graph.has_luck:
            return importance_table(self.quantified, families, measures, must_give_any)
        conditionals = self.conditionals(self.quantified.level_given)
        shares = Quantification(self.graph.without_dependence.logic, None)
        return importance_with_luck(self.graph.system, conditionals, families, measures, dependent=True, shares=shares)

    def monotonicity(self) -> Monotonicity:
        return check_monotonicity(self.graph.without_dependence.logic)

    def subsystems(self) -> SubsystemFigures:
        return _RebuiltDiagrams(self.graph, self.distribution.p)

    @property
    def has_cheap_birnbaum(self) -> bool:
        logic = self.graph.logic
        small = logic.diagram.known_monotone or len(logic.diagram.nodes) < _MANY_NODES
        return logic.n_levels <= BIRNBAUM_LEVELS and logic.diagram.ordered and small and not self.graph.has_luck

    def figures(self, with_birnbaum: bool) -> Figures:
        quantified = self.quantified
        birnbaum = measures.birnbaum(quantified) if with_birnbaum else None
        return Figures(quantified.p, quantified.level, quantified.net_fall, birnbaum)

    def figures_under_doubt(self, count: int, rng: np.random.Generator) -> Iterator[Figures]:
        for _ in range(count):
            drawn = replace(self, distribution=self.distribution.drawn(rng))
            yield drawn.figures(self.has_cheap_birnbaum)


class _RebuiltDiagrams(SubsystemFigures):
    """One diagram for each subsystem's state, and one of the whole with that subsystem at its best."""

    def __init__(self, graph: SystemGraph, p: np.ndarray):
        self.hierarchy = graph.hierarchy
        self._graph = graph
        self._p = p
        tables = list(self.hierarchy.tables)
        self._chances = dict(zip(tables, self._chances_of(tables)))
        self._levels_if_best = [self._chances_of([self.hierarchy.top], held=part)[0] for part in tables[:-1]]

    def chances(self, part: int) -> Estimate:
        return Estimate(self._chances[part])

    def potentials(self, utility: np.ndarray) -> Estimate:
        level = self._chances[self.hierarchy.top]
        level_given = np.reshape(self._levels_if_best, (-1, 1, len(level)))
        return Estimate(Effects(level, np.zeros(0), level_given).potential(utility))

    def _chances_of(self, parts: list[int], held: int | None = None) -> list[np.ndarray]:
        whole = self._graph.logic.diagram
        builder = Builder(whole.sizes, whole.order, _REBUILT_NODES // max(len(self.hierarchy.subsystems), 10))
        functions = self._graph.composition.functions(builder, self._graph.causes.acting_functions(builder), held)
        sizes = self.hierarchy.sizes
        return [level_probabilities(builder.diagram(functions[part]), sizes[part], self._p) for part in parts]
