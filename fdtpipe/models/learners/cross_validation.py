"""Cross-validation on the user's own rows. A row is held out from every table that it teaches."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from fdtpipe.models.model import Learner, most_confident
from fdtpipe.repository.rows import Rows

ENOUGH_ROWS = 5_000  # Once this many rows have been held out, more folds would tell little.
_FOLDS = 5


class HeldOut(NamedTuple):
    """The held-out rows of one table."""

    beliefs: np.ndarray  # [row, state], of a model that never saw them.
    said: np.ndarray  # [row, state]
    weights: np.ndarray


# From the places of the rows to learn from and of those held out, the latter by table.
Predict = Callable[[np.ndarray, np.ndarray], Mapping[int, HeldOut]]


class Score(NamedTuple):
    error: float  # The weighted share of held-out rows whose most likely state was missed.
    squared_error: float
    guess_error: float  # The same share, for always guessing a table's commonest state.
    lead: float  # Of the model over that guess, in standard errors.
    rows: int  # How many were held out.


class Validation(NamedTuple):
    overall: Score
    of_tables: dict[int, Score]
    folds: int


class _Results(NamedTuple):
    """Each has an entry for each held-out row."""

    missed: np.ndarray
    guess_missed: np.ndarray
    squares: np.ndarray
    weights: np.ndarray


def cross_validate(
    predict: Predict, weights: np.ndarray, sources: np.ndarray | None, seed: int, enough: int = ENOUGH_ROWS
) -> Validation | None:
    """Rows of one source, such as an expert, are held out together. None if there is nothing to split."""
    folds = _folds(weights, sources, seed, enough)
    by_table = defaultdict[int, list[HeldOut]](list)
    for held in folds:
        given = np.flatnonzero(~held & (weights > 0))
        for part, held_out in predict(given, np.flatnonzero(held)).items():
            by_table[part].append(held_out)
    if not by_table:
        return None
    results = {part: _results(HeldOut(*map(np.concatenate, zip(*pieces)))) for part, pieces in by_table.items()}
    overall = _Results(*map(np.concatenate, zip(*results.values())))
    return Validation(_score(overall), {part: _score(own) for part, own in results.items()}, len(folds))


def score_of_learner(learner: Learner, rows: Rows, sources: np.ndarray | None, seed: int) -> Score | None:
    """The cross-validation of one table on its own."""

    def predict(given: np.ndarray, held: np.ndarray) -> dict[int, HeldOut]:
        held_rows = rows.take(held)
        beliefs = learner(rows.take(given)).confidences(held_rows)
        return {0: HeldOut(beliefs, held_rows.targets, held_rows.weights)}

    validation = cross_validate(predict, rows.weights, sources, seed)
    return validation.overall if validation else None


def _folds(weights: np.ndarray, sources: np.ndarray | None, seed: int, enough: int) -> list[np.ndarray]:
    """Which rows each fold holds out. There are no more folds once `enough` rows have been."""
    if sources is None:
        sources = np.arange(len(weights))
    distinct, source = np.unique(sources[weights > 0], return_inverse=True)
    if len(distinct) < 2:
        return []
    fold_of_source = np.random.default_rng(seed).permutation(len(distinct)) % _FOLDS
    fold_of_row = np.full(len(weights), -1)
    fold_of_row[weights > 0] = fold_of_source[source]
    folds = list[np.ndarray]()
    while len(folds) < min(_FOLDS, len(distinct)) and np.sum(folds) < enough:
        folds.append(fold_of_row == len(folds))
    return folds


def _results(held_out: HeldOut) -> _Results:
    beliefs, said, weights = held_out
    wrong = said < said.max(axis=1, keepdims=True)
    commonest = (weights / weights.sum() @ wrong).argmin()
    return _Results(
        missed=wrong[np.arange(len(wrong)), most_confident(beliefs)],
        guess_missed=wrong[:, commonest],
        squares=((beliefs - said) ** 2).sum(axis=1),
        weights=weights,
    )


def _score(results: _Results) -> Score:
    shares = results.weights / results.weights.sum()
    gains = shares * (results.guess_missed.astype(float) - results.missed)
    return Score(
        error=float(shares @ results.missed),
        squared_error=float(shares @ results.squares),
        guess_error=float(shares @ results.guess_missed),
        lead=float(gains.sum() / max(float(np.linalg.norm(gains)), 1e-300)),  # McNemar's test, with weights.
        rows=len(shares),
    )
