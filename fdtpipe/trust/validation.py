"""Cross-validation on the user's own rows, and the choice of beta by it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fdtpipe.models.model import Learner, most_confident
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.rows import Rows

BETAS = (1.0, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6)
_FOLDS = 5
_ENOUGH_ROWS = 5_000  # Once this many rows have been held out, more folds would tell little.


class Validation(NamedTuple):
    error: float  # The weighted share of held-out rows whose most likely level was missed.
    squared_error: float
    folds: int


def cross_validate(learner: Learner, rows: Rows, groups: np.ndarray | None, seed: int) -> Validation | None:
    """Rows of one group, such as an expert, are held out together. None if there is nothing to split."""
    groups = np.arange(len(rows)) if groups is None else groups
    distinct, groups = np.unique(groups[rows.weights > 0], return_inverse=True)
    if len(distinct) < 2:
        return None
    rows = rows.take(np.flatnonzero(rows.weights > 0))
    fold_of = (np.random.default_rng(seed).permutation(len(distinct)) % _FOLDS)[groups]
    totals, folds = np.zeros(3), 0
    while folds < min(_FOLDS, len(distinct)) and (fold_of < folds).sum() < _ENOUGH_ROWS:
        held = rows.take(np.flatnonzero(fold_of == folds))
        confidences = learner(rows.take(np.flatnonzero(fold_of != folds))).confidences(held)
        missed = held.targets[np.arange(len(held)), most_confident(confidences)] < held.targets.max(axis=1)
        totals += held.weights @ np.column_stack([missed, ((confidences - held.targets) ** 2).sum(axis=1), missed >= 0])
        folds += 1
    return Validation(float(totals[0] / totals[2]), float(totals[1] / totals[2]), folds)


@dataclass(frozen=True)
class BetaSearch:
    """A learner that first chooses beta, so that cross-validating it tests the choice too."""

    learner: TreeLearner
    seed: int

    def choose(self, rows: Rows, groups: np.ndarray | None = None) -> TreeLearner:
        """The least error; among equals, the least squared error of the confidences; then the greatest beta."""

        def loss(learner: TreeLearner) -> tuple[float, float]:
            result = cross_validate(learner, rows, groups, self.seed)
            return (round(result.error, 9), round(result.squared_error, 9)) if result else (0, 0)

        return min((replace(self.learner, beta=beta) for beta in BETAS), key=loss)

    def __call__(self, rows: Rows) -> Tree:
        return self.choose(rows)(rows)
