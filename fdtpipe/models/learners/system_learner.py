"""The learner of a declared system, of either kind."""

from dataclasses import dataclass, replace

import numpy as np

from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.hierarchical.inference import Inference
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.models.learners.beta_search import BetaSearch
from fdtpipe.models.learners.chances import ChancesLearner
from fdtpipe.models.learners.coherent import BlendLearner, TablesLearner
from fdtpipe.models.learners.cross_validation import HeldOut, Validation, cross_validate
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.models.learners.trees import TreesLearner
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.repository.cases import Cases
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.subsystems import Declared


@dataclass(frozen=True, eq=False)
class SystemLearner:
    """With `trees`, those are the model, and the coherent learner serves only the intervals and the questions."""

    coherent: BlendLearner | TablesLearner
    trees: TreesLearner | None
    seed: int
    effort: float

    @classmethod
    def of(
        cls,
        declared: Declared,
        grow: TreeLearner | BetaSearch | None = None,
        seed: int = 0,
        effort: float = 1.0,
        cases: Cases | None = None,
    ) -> "SystemLearner":
        cases = cases or Cases.none(declared)
        trees = TreesLearner(grow, cases) if grow else None
        if declared.hierarchy.is_one_plain_table:
            return cls(BlendLearner(CoherentLearner(seed, effort)), trees, seed, effort)
        tables = TablesLearner(Inference(Layout(declared), seed, effort), ChancesLearner(cases, seed))
        return cls(tables, trees, seed, effort)

    def fit(self, by_table: RowsByTable) -> FittedSystem:
        """The published tree counts every row as it was written."""
        return self.trees.fit(by_table) if self.trees else self.coherent.fit(by_table.credited)

    def restored(self, stored: FittedSystem, by_table: RowsByTable) -> FittedSystem:
        """With the draws that were not stored. They follow from the rows and the seed, or are remembered."""
        if stored.models or not isinstance(self.coherent, TablesLearner):
            return stored
        return replace(stored, draws=self.coherent.inference.for_estimate(by_table.credited))

    def cross_validate(self, by_table: RowsByTable) -> Validation | None:
        learner = self.trees or self.coherent

        def predict(given: np.ndarray, held: np.ndarray) -> dict[int, HeldOut]:
            return learner.held_out(by_table.take(given), by_table.take(held))

        enough = learner.enough_held_out(by_table)
        return cross_validate(predict, by_table.rows.weights, by_table.sources, self.seed, enough)
