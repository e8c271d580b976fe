"""A table of chances against its rows, and what is weak in it."""

import numpy as np

from fdtpipe.analysis.availability import below
from fdtpipe.models.coherent.review import Review
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.chance_table import ChanceTable
from fdtpipe.system import as_shares
from fdtpipe.trust.answered import times_answered
from fdtpipe.trust.plausible_sets.cell_importance import CellImportance
from fdtpipe.trust.records import TableStatus

_AGREEING_FACTOR = 3  # An answer agrees with the consensus if their odds differ by less.
_RAREST = 1e-6


def review_chances(rows: Rows, consensus: ChanceTable) -> Review:
    pooled = consensus.chances([rows.group(i) for i in range(len(rows.sizes))], rows.n_levels)
    said = as_shares(rows.targets)
    ratios = _odds_of_falling_short(said) / _odds_of_falling_short(pooled)
    agrees = (np.maximum(ratios, 1 / ratios) < _AGREEING_FACTOR).all(axis=1)
    shift = (said - pooled) @ np.arange(rows.n_levels)
    return Review(agrees.astype(float), shift, pooled.argmax(axis=1), pooled.max(axis=1), np.ones(len(rows), bool))


def _odds_of_falling_short(chances: np.ndarray) -> np.ndarray:
    short = below(chances)[:, 1:]
    return (short + _RAREST) / (1 - short + _RAREST)


def status_of_chances(
    part: int, rows: Rows, n_cases: int, estimate: ChanceTable, draws: np.ndarray, importance: CellImportance
) -> TableStatus:
    """A situation counts as settled if some row answers it."""
    cells = np.ravel_multi_index(tuple(importance.vectors.T), tuple(rows.sizes))
    is_answered = times_answered(rows) > 0
    errors = np.abs(below(draws[:, cells]) - below(estimate.cells[cells])).mean(axis=0)[:, 1:]
    return TableStatus(
        part=part,
        rows=len(rows) + n_cases,
        cells=len(is_answered),
        settled_cells=int(is_answered.sum()),
        settled=1.0 if is_answered.all() else min(round(float(importance.probability @ is_answered[cells]), 4), 0.9999),
        doubt=round(min(float((errors * importance.decides).sum()), 1), 6),
        jointly=False,
    )
