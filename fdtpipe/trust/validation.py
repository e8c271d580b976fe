"""Cross-validation on the user's own rows, and the choice of beta by it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fdtpipe.models.model import Learner, most_confident
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.rows import Rows
from fdtpipe.trust.records import CrossValidation

BETAS = (1.0, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6)
_FOLDS = 5
_CLEAR_LEAD = 1.3  # In standard errors. A model that knows nothing gets this far less than one time in ten.
_ENOUGH_ROWS = 5_000  # Once this many rows have been held out, more folds would tell little.


class Validation(NamedTuple):
    error: float  # The weighted share of held-out rows whose most likely level was missed.
    squared_error: float
    folds: int
    guess_error: float  # The same share, for always guessing the commonest level.
    lead: float  # Of the model over that guess, in standard errors.
    rows: int  # How many were held out.

    @property
    def record(self) -> CrossValidation:
        return CrossValidation(self.error, self.folds, self.guess_error, self.lead > _CLEAR_LEAD)


def cross_validate(
    learner: Learner, rows: Rows, groups: np.ndarray | None, seed: int, enough: int = _ENOUGH_ROWS
) -> Validation | None:
    """Rows of one group, such as an expert, are held out together. None if there is nothing to split."""
    if not (folds := folds_of(rows.weights, groups, seed, enough)):
        return None
    confidences = np.zeros(rows.targets.shape)
    for held in folds:
        given = rows.take(np.flatnonzero(~held & (rows.weights > 0)))
        confidences[held] = learner(given).confidences(rows.take(np.flatnonzero(held)))
    held = np.any(folds, axis=0)
    confidences = confidences[held]
    targets = rows.targets[held]
    weights = rows.weights[held]
    wrong = targets < targets.max(axis=1, keepdims=True)
    squares = ((confidences - targets) ** 2).sum(axis=1)
    missed = wrong[np.arange(len(wrong)), most_confident(confidences)]
    return scored(missed, wrong[:, (weights / weights.sum() @ wrong).argmin()], squares, weights, len(folds))


def folds_of(weights: np.ndarray, groups: np.ndarray | None, seed: int, enough: int) -> list[np.ndarray]:
    """Which rows each fold holds out. There are no more folds once `enough` rows have been."""
    groups = np.arange(len(weights)) if groups is None else groups
    distinct, group = np.unique(groups[weights > 0], return_inverse=True)
    fold_of = np.full(len(weights), -1)
    folds = list[np.ndarray]()
    fold_of[weights > 0] = (np.random.default_rng(seed).permutation(len(distinct)) % _FOLDS)[group]
    while len(distinct) > 1 and len(folds) < min(_FOLDS, len(distinct)) and np.sum(folds) < enough:
        folds.append(fold_of == len(folds))
    return folds


def scored(
    missed: np.ndarray, guess_missed: np.ndarray, squares: np.ndarray, weights: np.ndarray, folds: int
) -> Validation:
    """Each array has an entry for each row that was held out."""
    shares = weights / weights.sum()
    gains = shares * (guess_missed.astype(float) - missed)
    lead = gains.sum() / max(float(np.linalg.norm(gains)), 1e-300)  # McNemar's test, with weights.
    error, squared_error, guess_error = (float(shares @ each) for each in (missed, squares, guess_missed))
    return Validation(error, squared_error, folds, guess_error, float(lead), len(missed))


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
