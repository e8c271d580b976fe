"""Cross-validation over all the tables. A row is held out from every table that it teaches."""

import numpy as np

from fdtpipe.models.hierarchical.learner import HierarchyLearner
from fdtpipe.models.model import most_confident
from fdtpipe.repository.lessons import Lessons
from fdtpipe.trust.validation import Validation, folds_of, scored

_DRAWS = 15
_ENOUGH_ROWS = 500
_ENOUGH_IF_HIDDEN = 100  # Each fit takes seconds then.


def cross_validate(
    learner: HierarchyLearner, lessons: Lessons, groups: np.ndarray | None, seed: int
) -> Validation | None:
    """The guess that it is set against is each table's commonest state. None if there is nothing to split."""
    hidden = any(len(lessons.hidden(part)) for part in lessons.hierarchy.tables)
    folds = folds_of(lessons.rows.weights, groups, seed, _ENOUGH_IF_HIDDEN if hidden else _ENOUGH_ROWS)
    pieces = []
    parts = [k for k in lessons.hierarchy.tables if k in lessons.declared.learned or len(lessons.hidden(k))]
    for held_out in folds:
        given = lessons.take(np.flatnonzero(~held_out))
        held = lessons.take(np.flatnonzero(held_out))
        plausible = None if learner.grow else learner.inference.plausible(given, _DRAWS)
        for part in (part for part in parts if len(held.teaching(part))):
            index = held.teaching(part)
            everyone = lessons.teaching(part)
            said = held.said(part, index)
            commonest = (lessons.rows.weights[everyone] @ lessons.said(part, everyone)).argmax()
            if plausible:
                beliefs = plausible.row_beliefs(held, part)
            elif learner.grow and len(given.direct(part)):
                beliefs = learner.grow(given.local_rows(part)).confidences(held.local_rows(part))
            else:
                beliefs = np.eye(said.shape[1])[np.full(len(index), commonest)]
            wrong = said < said.max(axis=1, keepdims=True)
            squares = ((beliefs - said) ** 2).sum(axis=1)
            missed = wrong[np.arange(len(index)), most_confident(beliefs)]
            pieces.append((missed, wrong[:, commonest], squares, held.rows.weights[index]))
    if not pieces:
        return None
    missed, guess_missed, squares, weights = map(np.concatenate, zip(*pieces))
    return scored(missed, guess_missed, squares, weights, len(folds))
