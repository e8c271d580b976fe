"""The choice of a tree's beta by cross-validation."""

from dataclasses import dataclass, replace

import numpy as np

from fdtpipe.models.learners.cross_validation import score_of_learner
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.rows import Rows

BETAS = (1.0, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6)


@dataclass(frozen=True)
class BetaSearch:
    """A learner that first chooses beta, so that cross-validating it tests the choice too."""

    learner: TreeLearner
    seed: int

    def choose(self, rows: Rows, sources: np.ndarray | None = None) -> TreeLearner:
        """The least error; among equals, the least squared error of the confidences; then the greatest beta."""

        def loss(learner: TreeLearner) -> tuple[float, float]:
            score = score_of_learner(learner, rows, sources, self.seed)
            return (round(score.error, 9), round(score.squared_error, 9)) if score else (0, 0)

        return min((replace(self.learner, beta=beta) for beta in BETAS), key=loss)

    def __call__(self, rows: Rows) -> Tree:
        return self.choose(rows)(rows)
