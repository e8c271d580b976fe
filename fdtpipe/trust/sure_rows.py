"""Holds a learned function against the sure rows: what they settle, and where they disagree."""

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.repository.repository import Repository
from fdtpipe.trust.bounds import bounds
from fdtpipe.trust.records import Conflicts, Learned, RowBounds


def check_sure_rows(estimate: Quantification, learned: Learned) -> tuple[RowBounds, Conflicts]:
    certainty = learned.certainty
    points = learned.certainty.points
    pairs = np.empty((0, 2), int)
    n_pairs = 0
    contradictions = None
    if certainty.contradicted.any():
        pairs, n_pairs = certainty.contradictions()
        contradictions = contradictions_table(learned.repository, pairs)
    found = bounds(certainty.sound, estimate.p, estimate.logic.causes)
    table = None
    outside = False
    if not estimate.structural:
        table = found.table
        reached = at_least(estimate.level)
        outside = bool(((reached < found.lower - 1e-9) | (reached > found.upper + 1e-9)).any())
    settled = RowBounds(
        sure=learned.sure,
        rows=learned.repository.n_rows,
        rows_used=learned.repository.count(certainty.rows(~certainty.contradicted)),
        inferred=found.inferred,
        complete=found.complete,
        table=table,
        contradictions=contradictions,
    )
    missed = certainty.rows(estimate.logic.own.diagram.evaluate(points.vectors) != points.levels)
    return settled, Conflicts(pairs, n_pairs, missed, outside)


def contradictions_table(repository: Repository, pairs: np.ndarray) -> pd.DataFrame:
    origin = repository.origin[["file", "row"]]
    sides = [origin.iloc[side].reset_index(drop=True) for side in pairs.T]
    return pd.concat([sides[0], sides[1].add_prefix("against_")], axis=1).drop_duplicates()
