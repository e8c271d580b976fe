"""Learns a table of chances from experts' rows and logged cases."""

import numpy as np

from fdtpipe.models.chances.answers import ANSWER_SPREAD, pool_answers
from fdtpipe.models.chances.judged import JudgedTable
from fdtpipe.models.chances.logged import LoggedTable, with_cases
from fdtpipe.models.chances.order import order_of
from fdtpipe.models.chances.trend import fit_trend
from fdtpipe.repository.rows import Rows

__all__ = ["ANSWER_SPREAD", "ChanceBeliefs", "learn_chances"]

_BATCH_CHANCES = 2_000_000  # Draws are made in batches of this many chances, to bound the working memory.


class ChanceBeliefs:
    """estimate[cell, state] are the chances, with the cells in the order of `all_vectors`."""

    def __init__(self, table: JudgedTable | LoggedTable, exact_cells: np.ndarray, exact_chances: np.ndarray) -> None:
        self._table = table
        self._exact_cells = exact_cells
        self.estimate = table.estimate.copy()
        self.estimate[exact_cells] = exact_chances

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Tables [draw, cell, state] that could be the true one."""
        tables = np.empty((count, *self.estimate.shape))
        batch_size = max(_BATCH_CHANCES // self.estimate.size, 1)
        for start in range(0, count, batch_size):
            batch = tables[start : start + batch_size]
            batch[:] = self._table.draws(len(batch), rng)
        tables[:, self._exact_cells] = self.estimate[self._exact_cells]
        return tables


def learn_chances(rows: Rows, cases: Rows, seed: int) -> ChanceBeliefs:
    """What the rows and the cases say of the table. State 0 is the worst, and either may have no rows."""
    rng = np.random.default_rng(seed)
    answers = pool_answers(rows)
    judged = JudgedTable(answers, fit_trend(answers, rows.unordered, rng), order_of(answers, rows.unordered))
    table = with_cases(judged, cases, rng) if cases.weights.any() else judged
    return ChanceBeliefs(table, answers.exact_cells, judged.estimate[answers.exact_cells])
