"""The table as the experts judge it: their answers where they gave any, and the trend elsewhere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.models.chances.answers import Answers
from fdtpipe.models.chances.cumulative import normalised, to_chances
from fdtpipe.models.chances.order import Order
from fdtpipe.models.chances.situations import cell_shares
from fdtpipe.models.chances.trend import Trend

_MOST_BROKEN = 0.25  # With a greater share of answers out of order, the estimate does not keep to the order.
_BIAS_SHARE = 0.45  # Of an answer's variance: the part that is the same in all that an expert says.
_UNANSWERED_SPREAD = 0.8  # Of a cell's own error, as a share of an answer's. The trend's scatter has the rest.
_FACTOR_SLIPS = 0.03  # The share of answers that are off by an order of magnitude.
_STATE_SLIPS = 0.25  # The share of those that are out of order by a whole state, which are slips.
_RAKING_ROUNDS = 12
_RAKING_INERTIA = 0.5
_RAKING_WORK = 100_000  # Mixtures times cells. The mixtures beyond that only teach the trend.
_TRACE = 1e-15


@dataclass(frozen=True, eq=False)
class JudgedTable:
    answers: Answers
    trend: Trend
    order: Order

    @cached_property
    def estimate(self) -> np.ndarray:
        cumulative = self.trend.estimate()
        if self.order.broken <= _MOST_BROKEN:
            cumulative = self.order.imposed(cumulative)
        return self._with_answers(to_chances(cumulative)[None])[0]

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        trends = self.trend.draws(count, rng)

        # The other cells may break the order as often as the answers do, and as far.
        slack = (rng.random((count, trends.shape[1], 1)) < self.order.broken) * self.order.greatest_breach
        tables = self._with_answers(to_chances(self.order.imposed(trends, slack)))
        suspects = self.order.reversed_cells
        slipped = rng.random((count, len(suspects), 1)) < _STATE_SLIPS
        tables[:, suspects] = np.where(slipped, to_chances(trends[:, suspects]), tables[:, suspects])

        # The errors are factors, so a chance of 0 stays 0.
        return normalised(tables * np.exp(self._errors(tables.shape, rng)))

    def _with_answers(self, tables: np.ndarray) -> np.ndarray:
        """The tables [draw, cell, state], changed to say what the experts said."""
        answers = self.answers
        tables[:, answers.cells] = answers.at_cells
        if not len(answers.mixtures):
            return tables

        # Raking: the open cells of the mixtures are scaled towards the answers. Those with a small share move less.
        most = max(_RAKING_WORK // tables.shape[1], 1)
        shares = cell_shares(answers.sizes, answers.mixtures[:most])
        pulls = np.minimum(2 * shares / shares.max(axis=1, keepdims=True), 1)
        pulls[:, answers.cells] = 0
        cells = np.flatnonzero(pulls.sum(axis=0))
        for _ in range(_RAKING_ROUNDS):
            ratios = answers.at_mixtures[:most] / (shares @ tables + _TRACE)
            tables[:, cells] = normalised((tables[:, cells] + _TRACE) * (_RAKING_INERTIA + pulls[:, cells].T @ ratios))
        return tables

    def _errors(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """How far the true log chances [draw, cell, state] are from what the experts say, or would say."""
        answers = self.answers
        count, _, n_states = shape
        errors = rng.standard_normal(shape) * answers.spread * _UNANSWERED_SPREAD

        n_statements = answers.statements.max(initial=0) + 1
        own = rng.standard_normal((count, n_statements, n_states))
        own[rng.random((count, n_statements)) < _FACTOR_SLIPS] *= max(np.log(10) / answers.spread, 1)
        spreads = answers.spreads[: len(answers.cells), None] * np.sqrt(1 - _BIAS_SHARE)
        errors[:, answers.cells] = own[:, answers.statements[: len(answers.cells)]] * spreads

        if answers.n_experts:
            bias = answers.spread * np.sqrt(_BIAS_SHARE / answers.n_experts)
            errors += bias * rng.standard_normal((count, 1, n_states))
        return errors / np.sqrt(2)  # Log odds are the difference of two log chances.
