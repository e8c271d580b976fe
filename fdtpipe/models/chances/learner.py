"""Learns a table of chances from experts' rows and logged cases."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.repository.rows import EXACT, Rows
from fdtpipe.system import all_vectors

ANSWER_SPREAD = 0.5  # The typical standard deviation of one answer's error, in log odds.
_NEVER = 1e-9


@dataclass(frozen=True, eq=False)
class ChanceBeliefs:
    """estimate[cell, state] are the chances, with the cells in the order of `all_vectors`."""

    estimate: np.ndarray
    spread: np.ndarray

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Tables [draw, cell, state] that could be the true one."""
        errors = rng.standard_normal((count, *self.estimate.shape)) * self.spread[:, None] / np.sqrt(2)
        tables = self.estimate * np.exp(errors)
        return tables / tables.sum(axis=2, keepdims=True)


def learn_chances(rows: Rows, cases: Rows, seed: int) -> ChanceBeliefs:
    """What the rows and the cases say of the table."""
    vectors = all_vectors(rows.sizes)
    spread_out = rows.spread_out()
    said = _coverage(spread_out, vectors) * rows.weights[:, None]
    answered = said.sum(axis=0) > 0
    logs = said.T @ np.log(np.maximum(rows.targets, _NEVER))
    logs[answered] /= said.sum(axis=0)[answered, None]
    design = np.column_stack([np.ones(len(vectors)), vectors])
    known = design[answered]
    slopes = np.linalg.solve(known.T @ known + 0.01 * np.eye(design.shape[1]), known.T @ logs[answered])
    logs[~answered] = design[~answered] @ slopes
    table = np.exp(logs - logs.max(axis=1, keepdims=True))
    table[answered[:, None] & (said.T @ rows.targets == 0)] = 0
    table /= table.sum(axis=1, keepdims=True)
    exact = said[rows.stand_as(EXACT)].sum(axis=0) > 0
    spread = np.where(answered, ANSWER_SPREAD, 1.5) * ~exact
    if len(cases):
        counts = _coverage(cases, vectors).T @ (cases.targets * cases.weights[:, None])
        counts[exact] = 0
        table = np.where(answered, 20, 2)[:, None] * table + counts
        table /= table.sum(axis=1, keepdims=True)
        spread /= np.sqrt(1 + counts.sum(axis=1) / 20)
    return ChanceBeliefs(table, spread)


def _coverage(rows: Rows, vectors: np.ndarray) -> np.ndarray:
    """Each row's membership [row, cell] of each cell."""
    shares = np.ones((len(rows), len(vectors)))
    for i in range(len(rows.sizes)):
        shares *= rows.group(i)[:, vectors[:, i]]
    return shares
