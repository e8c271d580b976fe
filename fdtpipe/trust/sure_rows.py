"""Holds a learned function against the sure rows: what they settle, and where they disagree."""

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import at_least
from fdtpipe.repository.repository import Repository
from fdtpipe.structure.evaluation import Evaluation
from fdtpipe.trust.bounds import AvailabilityBounds, Bounds, distinct_places
from fdtpipe.trust.learned import Learned
from fdtpipe.trust.records import Conflicts, RowBounds

_ROUNDING = 1e-9
_SAMPLING_ERROR = 0.005


def check_sure_rows(learned: Learned, estimate: Evaluation) -> tuple[RowBounds, Conflicts]:
    bounds = learned.bounds
    repository = learned.repository
    structural = estimate.distribution.structural
    found = bounds.on_availability(estimate.distribution, estimate.seed)
    pairs, n_pairs = _contradictions(bounds)
    used = [index[certainty.rows(~certainty.contradicted)] for index, certainty in bounds.certainties()]
    settled = RowBounds(
        sure=learned.sure,
        rows=repository.n_rows,
        rows_used=repository.count(distinct_places(used)),
        inferred=found.inferred,
        complete=found.complete,
        table=None if structural or estimate.graph.hierarchy.by_chance else found.table,
        contradictions=_contradictions_table(repository, pairs) if n_pairs else None,
        disputed=bool(len(bounds.disputed)),
        sampled=not found.exact,
        exact=bounds.are_exact,
    )
    outside = not structural and _lies_outside(estimate, found)
    return settled, Conflicts(pairs, n_pairs, bounds.disputed, _missed_rows(learned), outside)


def _contradictions(bounds: Bounds) -> tuple[np.ndarray, int]:
    """The pairs of rows that are listed, and how many there are. Two rows that clash in several tables count once."""
    listed = [np.zeros((0, 2), int)]
    total = 0
    for index, certainty in bounds.certainties():
        pairs, count = certainty.contradictions()
        listed.append(index[pairs])
        total += count
    every = np.concatenate(listed)
    distinct = np.unique(every, axis=0)
    return distinct, total - (len(every) - len(distinct))


def _contradictions_table(repository: Repository, pairs: np.ndarray) -> pd.DataFrame:
    origin = repository.origin[["file", "row"]]
    rows = origin.iloc[pairs[:, 0]].reset_index(drop=True)
    against = origin.iloc[pairs[:, 1]].reset_index(drop=True)
    return pd.concat([rows, against.add_prefix("against_")], axis=1).drop_duplicates()


def _lies_outside(estimate: Evaluation, bounds: AvailabilityBounds) -> bool:
    level, errors = estimate.level
    reached = at_least(level)
    slack = _ROUNDING if bounds.exact and errors is None else _SAMPLING_ERROR
    return bool(((reached < bounds.lower - slack) | (reached > bounds.upper + slack)).any())


def _missed_rows(learned: Learned) -> np.ndarray:
    """The sure rows to which the function gives another state."""
    by_table = learned.by_table
    composition = learned.stored.composition
    missed = []
    for part, certainty in learned.bounds.of_tables.items():
        wrong = composition.tables[part].evaluate(certainty.points.vectors) != certainty.points.levels
        missed.append(by_table.direct(part)[certainty.rows(wrong)])
    for part in by_table.hierarchy.tables:
        if len(index := by_table.hidden(part)):
            given, sureness = by_table.hardened(part, index)
            wrong = composition.completed(given)[:, part] != by_table.said(part, index).argmax(axis=1)
            missed.append(index[wrong & (sureness >= learned.sure - _ROUNDING)])
    return distinct_places(missed)
