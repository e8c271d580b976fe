"""The plausible set of a hierarchy: many versions of its tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.coherent.levels import at_least_of, median
from fdtpipe.models.coherent.review import Review
from fdtpipe.models.error_rates import DRAWS
from fdtpipe.models.exact import contradict
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.models.learners.chances import ChancesLearner
from fdtpipe.models.learners.coherent import TablesLearner
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.repository.cases import Cases
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import Evaluation, Figures
from fdtpipe.structure.evaluation.reweighting import LevelsUnder
from fdtpipe.structure.evaluation.versions import figures_of_versions, levels_of_versions
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.focus import Focus
from fdtpipe.trust.plausible_sets.cell_importance import CellImportance, cell_importance
from fdtpipe.trust.plausible_sets.chance_review import review_chances, status_of_chances
from fdtpipe.trust.plausible_sets.table_review import review_tables
from fdtpipe.trust.records import TableStatus


@dataclass(frozen=True, eq=False)
class SetOfTables:
    learner: TablesLearner
    bounds: Bounds
    distribution: Distribution
    focus: Focus

    exists = True  # With no rows, the draws are from the prior.

    @property
    def seed(self) -> int:
        return self.learner.inference.seed

    @property
    def jointly_learned(self) -> set[int]:
        return self._draws.jointly_learned

    def consensus(self) -> Composition:
        return self._consensus

    def review(self, part: int) -> Review:
        by_table = self.bounds.by_table
        if part in by_table.hierarchy.by_chance:
            return review_chances(
                by_table.rows_through(part, self._of_experts.tables), self._of_experts.chances_of(part)
            )
        beliefs = self._for_estimate.row_beliefs(by_table, part)
        said = by_table.said(part, by_table.teaching(part)).argmax(axis=1)
        consensus = median(at_least_of(beliefs))
        confidence = beliefs[np.arange(len(said)), consensus]
        used = np.ones(len(said), bool)
        return Review((said == consensus).astype(float), said - consensus, consensus, confidence, used)

    def figures(self, estimate: Evaluation, count: int, rng: np.random.Generator) -> Iterator[Figures]:
        by_table = self.bounds.by_table
        draws = self._draws_of(count)
        is_monotone = not (by_table.declared.not_monotone or by_table.declared.learned_chances)
        return figures_of_versions(estimate, draws.versions, is_monotone, rng)

    def functions(self, estimate: Evaluation, of_estimate: LevelsUnder, count: int) -> Iterator[LevelsUnder]:
        draws = self._draws_of(count)
        return levels_of_versions(estimate, of_estimate, draws.versions)

    def states(self, part: int, vectors: np.ndarray) -> np.ndarray:
        return self._draws.states(part, vectors)

    def chances(self, part: int) -> np.ndarray:
        versions = self._draws.versions
        return versions.chances[versions.parts[part]]

    def table_review(self, model: FittedSystem) -> tuple[list[TableStatus], pd.DataFrame | None]:
        by_table = self.bounds.by_table
        statuses, cells = review_tables(model, self._draws, self.bounds, self.importance)
        for part in by_table.declared.learned_chances:
            rows = by_table.rows_through(part, model.composition.tables)
            n_cases = round(self.learner.chances.cases.count(part))
            estimate = model.composition.chances_of(part)
            statuses.append(status_of_chances(part, rows, n_cases, estimate, self.chances(part), self.importance[part]))
        return sorted(statuses), cells

    @cached_property
    def _consensus(self) -> Composition:
        return self.learner.consensus(self._for_estimate)

    @cached_property
    def _of_experts(self) -> Composition:
        """The consensus of the rows alone. The logged cases have no say in how well the experts agree."""
        declared = self.bounds.by_table.declared
        if not any(map(self.learner.chances.cases.count, declared.learned_chances)):
            return self._consensus
        without_cases = ChancesLearner(Cases.none(declared), self.seed)
        return replace(self._consensus, tables=without_cases.tables(self.bounds.by_table, self._consensus.tables))

    @cached_property
    def _draws(self) -> PlausibleTables:
        return self._drawn(DRAWS)

    def _draws_of(self, count: int) -> PlausibleTables:
        """The usual number of them is drawn only once."""
        return self._draws if count == DRAWS else self._drawn(count)

    def _drawn(self, count: int) -> PlausibleTables:
        by_table = self.bounds.by_table
        plain = self._plain_draws if count == DRAWS else self.learner.inference.plausible(by_table, count)
        if not by_table.declared.learned_chances:
            return plain
        chances = dict(plain.versions.chances)
        for part, beliefs in self.learner.chances.beliefs(by_table, self._consensus.tables).items():
            chances[plain.versions.parts[part]] = beliefs.draws(count, np.random.default_rng([self.seed, part]))
        return replace(plain, versions=replace(plain.versions, chances=chances))

    @cached_property
    def _for_estimate(self) -> PlausibleTables:
        by_table = self.bounds.by_table
        return self._plain_draws if contradict(by_table, 0) else self.learner.inference.for_estimate(by_table)

    @cached_property
    def _plain_draws(self) -> PlausibleTables:
        return self.learner.inference.plausible(self.bounds.by_table, DRAWS)

    @cached_property
    def importance(self) -> dict[int, CellImportance]:
        by_table = self.bounds.by_table
        rng = np.random.default_rng([self.seed, len(by_table.rows)])
        return cell_importance(by_table.declared, self._draws.versions, self.distribution, self.focus, rng)
