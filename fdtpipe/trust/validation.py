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
    guess_error: float  # The same share, for always guessing the commonest level.
    lead: float  # Of the model over that guess, in standard errors.
    rows: int  # How many were held out.


def cross_validate(
    learner: Learner, rows: Rows, groups: np.ndarray | None, seed: int, enough: int = _ENOUGH_ROWS
) -> Validation | None:
    """Rows of one group, such as an expert, are held out together. None if there is nothing to split."""
    groups = np.arange(len(rows)) if groups is None else groups
    distinct, groups = np.unique(groups[rows.weights > 0], return_inverse=True)
    if len(distinct) < 2:
        return None
    rows = rows.take(np.flatnonzero(rows.weights > 0))
    fold_of = (np.random.default_rng(seed).permutation(len(distinct)) % _FOLDS)[groups]
    confidences, folds = np.zeros(rows.targets.shape), 0
    while folds < min(_FOLDS, len(distinct)) and (fold_of < folds).sum() < enough:
        held = np.flatnonzero(fold_of == folds)
        confidences[held] = learner(rows.take(np.flatnonzero(fold_of != folds))).confidences(rows.take(held))
        folds += 1
    held = np.flatnonzero(fold_of < folds)
    return _scored(confidences[held], rows.targets[held], rows.weights[held], folds)


def _scored(confidences: np.ndarray, targets: np.ndarray, weights: np.ndarray, folds: int) -> Validation:
    wrong, shares = targets < targets.max(axis=1, keepdims=True), weights / weights.sum()
    missed, guess_missed = (
        wrong[np.arange(len(wrong)), most_confident(confidences)],
        wrong[:, (shares @ wrong).argmin()],
    )
    gains = shares * (guess_missed.astype(float) - missed)
    lead = gains.sum() / max(float(np.linalg.norm(gains)), 1e-300)  # McNemar's test, with weights.
    figures = shares @ missed, shares @ ((confidences - targets) ** 2).sum(axis=1), shares @ guess_missed, lead
    error, squared_error, guess_error, lead = map(float, figures)
    return Validation(error, squared_error, folds, guess_error, lead, len(wrong))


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
