"""How well the rows and their experts agree with the consensus, and whether they fit a monotone system at all."""

import numpy as np
import pandas as pd

from fdtpipe.models.coherent.review import Review, experts_table
from fdtpipe.models.hierarchical.inference import contradict
from fdtpipe.models.learners.cross_validation import Score, Validation, score_of_learner
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.trust.learned import Learned
from fdtpipe.trust.plausible_sets import PlausibleSet
from fdtpipe.trust.records import Agreement, DoubtfulRow

_SECOND_LOOKS = 10
_MOST_ROWS = 5_000  # For the tree that tests whether a table is monotone.
_CLEAR_LEAD = 2  # Standard errors.


def check_agreement(plausible: PlausibleSet, learned: Learned, validation: Validation | None) -> Agreement:
    """A row counts once for each table that it teaches. `validation` is that of the learned model."""
    by_table = learned.by_table
    reviews = {part: plausible.review(part) for part in by_table.hierarchy.tables}
    review = Review(*map(np.concatenate, zip(*reviews.values())))
    index = np.concatenate([by_table.teaching(part) for part in reviews])
    parts = np.repeat(list(reviews), [len(own.used) for own in reviews.values()])
    monotone = not contradict(by_table, 0) or all(
        _seems_monotone(learned, part, reviews[part], validation) for part in by_table.declared.learned
    )
    weights = by_table.rows.weights[index] * review.used
    return Agreement(
        share=round(float(np.average(review.agreement, weights=weights)), 9) if weights.any() else 1.0,
        monotone=monotone,
        second_look=_second_look(learned, review, index, parts),
        experts=_experts(learned, review, index),
    )


def _seems_monotone(learned: Learned, part: int, review: Review, validation: Validation | None) -> bool:
    """Unless a tree misses clearly fewer rows that it never saw than the consensus misses of those that it did."""
    by_table = learned.by_table
    index = by_table.teaching(part)
    weights = by_table.rows.weights[index] * review.used * np.isin(index, by_table.direct(part))
    if not (weights * (1 - review.agreement)).any():
        return True
    error = 1 - float(np.average(review.agreement, weights=weights))
    tree = validation.of_tables.get(part) if validation and learned.learner.trees else None
    tree = tree or _score_of_a_tree(by_table, part, learned.learner.seed)
    if tree is None:
        return True
    return not tree.error < error - _CLEAR_LEAD * np.sqrt(max(error * (1 - error), 0) / tree.rows)


def _score_of_a_tree(by_table: RowsByTable, part: int, seed: int) -> Score | None:
    rows = by_table.local_rows(part).thinned(_MOST_ROWS, np.random.default_rng(seed))
    vectors, _, _ = rows.hardened()
    crisp = Rows.crisp(rows.sizes, vectors, rows.targets).weighted(rows.weights)
    return score_of_learner(TreeLearner(min_weight=0), crisp, by_table.sources_of(by_table.direct(part)), seed)


def _experts(learned: Learned, review: Review, index: np.ndarray) -> pd.DataFrame | None:
    rows = learned.by_table.rows
    if rows.experts is None:
        return None
    names = list(learned.repository.expert_names)
    table = experts_table(review, rows.weights[index], rows.experts[index], names)
    distinct = np.unique(index[rows.weights[index] > 0])
    counts = np.bincount(rows.experts[distinct], minlength=len(names))
    return table.assign(rows=table["expert"].map(dict(zip(names, counts))))


def _second_look(learned: Learned, review: Review, index: np.ndarray, parts: np.ndarray) -> list[DoubtfulRow]:
    """First the rows that are furthest from a consensus that is sure."""
    by_table = learned.by_table
    against = np.flatnonzero(review.used & (review.agreement < 0.5))
    surprise = np.abs(review.shift) * review.confidence
    doubtful = []
    for k in against[np.argsort(-surprise[against], kind="stable")[:_SECOND_LOOKS]]:
        part = int(parts[k])
        level = int(by_table.said(part, index[[k]]).argmax())
        if level == review.consensus[k]:
            continue
        place = np.flatnonzero(by_table.direct(part) == index[k])  # There is none if some states are hidden.
        vectors, _, _ = by_table.local_rows(part).take(place).hardened()
        origin = learned.repository.origin.iloc[index[k]]
        doubtful.append(
            DoubtfulRow(
                file=origin["file"],
                row=int(origin["row"]),
                expert=origin["expert"],
                vector=vectors.ravel().tolist(),
                level=level,
                consensus=int(review.consensus[k]),
                confidence=round(float(review.confidence[k]), 4),
                part=part,
            )
        )
    return doubtful
