"""Learns a table of chances from experts' rows and logged cases."""

import numpy as np

from fdtpipe.models.chances.answers import ANSWER_SPREAD, pool_answers
from fdtpipe.models.chances.judged import JudgedTable
from fdtpipe.models.chances.logged import LoggedTable, with_cases
from fdtpipe.models.chances.order import order_of
from fdtpipe.models.chances.slips import possible_slips, with_slips
from fdtpipe.models.chances.trend import fit_trend
from fdtpipe.repository.rows import Rows

__all__ = ["ANSWER_SPREAD", "ChanceBeliefs", "learn_chances"]

_BATCH_CHANCES = 2_000_000  # Draws are made in batches of this many chances, to bound the working memory.


class ChanceBeliefs:
    """estimate[cell, state] are the chances, with the cells in the order of `all_vectors`."""

    def __init__(self, judged: JudgedTable, logged: LoggedTable | None, unordered: tuple[int, ...]) -> None:
        self._table = logged or judged
        self._exact_cells = judged.answers.exact_cells
        self.estimate = self._table.estimate.copy()
        self.estimate[self._exact_cells] = judged.estimate[self._exact_cells]
        # With cases, their own prior allows for slips.
        self._slips = [] if logged else possible_slips(judged.answers, self.estimate, unordered)

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Tables [draw, cell, state] that could be the true one."""
        tables = np.empty((count, *self.estimate.shape))
        batch_size = max(_BATCH_CHANCES // self.estimate.size, 1)
        for start in range(0, count, batch_size):
            batch = tables[start : start + batch_size]
            batch[:] = with_slips(self._table.draws(len(batch), rng), self._slips, rng)
        tables[:, self._exact_cells] = self.estimate[self._exact_cells]
        return tables


def learn_chances(rows: Rows, cases: Rows, seed: int) -> ChanceBeliefs:
    """What the rows and the cases say of the table. State 0 is the worst, and either may have no rows."""
    rng = np.random.default_rng(seed)
    answers = pool_answers(rows)
    judged = JudgedTable(answers, fit_trend(answers, rows.unordered, rng), order_of(answers, rows.unordered))
    logged = with_cases(judged, cases, rng) if cases.weights.any() else None
    return ChanceBeliefs(judged, logged, rows.unordered)
