"""The plausible set of a hierarchy: many versions of its tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.coherent.levels import at_least_of, median
from fdtpipe.models.coherent.review import Review
from fdtpipe.models.error_rates import DRAWS
from fdtpipe.models.exact import contradict
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.models.learners.coherent import TablesLearner
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import Evaluation, Figures
from fdtpipe.structure.evaluation.versions import figures_of_versions
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.plausible_sets.cell_importance import CellImportance, cell_importance
from fdtpipe.trust.plausible_sets.table_review import review_tables
from fdtpipe.trust.records import TableStatus


@dataclass(frozen=True, eq=False)
class SetOfTables:
    learner: TablesLearner
    bounds: Bounds
    distribution: Distribution

    exists = True  # With no rows, the draws are from the prior.

    @property
    def seed(self) -> int:
        return self.learner.inference.seed

    @property
    def jointly_learned(self) -> set[int]:
        return self._draws.jointly_learned

    def consensus(self) -> Composition:
        return self.learner.consensus(self._for_estimate)

    def review(self, part: int) -> Review:
        by_table = self.bounds.by_table
        beliefs = self._for_estimate.row_beliefs(by_table, part)
        said = by_table.said(part, by_table.teaching(part)).argmax(axis=1)
        consensus = median(at_least_of(beliefs))
        confidence = beliefs[np.arange(len(said)), consensus]
        used = np.ones(len(said), bool)
        return Review((said == consensus).astype(float), said - consensus, consensus, confidence, used)

    def figures(self, estimate: Evaluation, count: int, rng: np.random.Generator) -> Iterator[Figures]:
        by_table = self.bounds.by_table
        draws = self._draws if count == DRAWS else self._drawn(count)
        return figures_of_versions(estimate, draws.versions, not by_table.declared.not_monotone, rng)

    def states(self, part: int, vectors: np.ndarray) -> np.ndarray:
        return self._draws.states(part, vectors)

    def table_review(self, model: FittedSystem) -> tuple[list[TableStatus], pd.DataFrame]:
        return review_tables(model, self._draws, self.bounds, self.importance)

    @cached_property
    def _draws(self) -> PlausibleTables:
        return self._drawn(DRAWS)

    def _drawn(self, count: int) -> PlausibleTables:
        return self.learner.inference.plausible(self.bounds.by_table, count)

    @cached_property
    def _for_estimate(self) -> PlausibleTables:
        by_table = self.bounds.by_table
        return self._draws if contradict(by_table, 0) else self.learner.inference.for_estimate(by_table)

    @cached_property
    def importance(self) -> dict[int, CellImportance]:
        by_table = self.bounds.by_table
        rng = np.random.default_rng([self.seed, len(by_table.rows)])
        learned = by_table.declared.learned
        return cell_importance(by_table.hierarchy, self._draws.versions, learned, self.distribution, rng)
