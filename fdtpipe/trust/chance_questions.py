"""The questions about one table of chances, by how much each answer would narrow the result."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdtpipe.analysis.availability import below
from fdtpipe.models.chances.learner import ANSWER_SPREAD
from fdtpipe.models.chances.links import logit
from fdtpipe.repository.rows import EXACT, Rows
from fdtpipe.trust.answered import times_answered
from fdtpipe.trust.plausible_sets import PlausibleSet
from fdtpipe.trust.records import Question, Ranked

_OWN_REPEAT = 0.1  # What the expert's own earlier answer leaves of a question's merit. Its error would mostly recur.
_MOST_OWN_ANSWERS = 2
_RAREST = 1e-7  # No answer tells smaller chances apart.


@dataclass(frozen=True, eq=False)
class ChancePool:
    """The last axis is s - 1, for falling short of each state s."""

    part: int
    rows: Rows
    vectors: np.ndarray  # Of the cells that may be asked about.
    log_odds: np.ndarray  # [draw, cell, s - 1]
    shortfall: np.ndarray  # [draw, s - 1]: the log odds of all the cells together, each by what is at stake there.
    doubts: np.ndarray  # [s - 1]: how far the draws move the result, in units of its allowed errors.

    @classmethod
    def of(cls, plausible: PlausibleSet, part: int, passed: list[tuple[int, ...]], size: int) -> "ChancePool":
        """Of a wide table, only the `size` cells with the most at stake are asked about."""
        rows = plausible.bounds.by_table.local_rows(part)
        vectors = plausible.importance[part].vectors
        stakes = plausible.importance[part].stakes
        cells = _cells(vectors, rows)
        short = below(plausible.chances(part)[:, cells])[:, :, 1:]
        at_stake = np.einsum("dcs,cs->ds", short, stakes)
        doubts = np.abs(at_stake - np.median(at_stake, axis=0)).mean(axis=0)

        is_open = times_answered(rows.weighted(rows.weights * rows.stand_as(EXACT))) == 0
        if passed:
            is_open[_cells(np.array(passed), rows)] = False
        promise = np.where(is_open[cells], (stakes * short.std(axis=0)).sum(axis=1), -1)
        kept = np.argsort(-promise, kind="stable")[: min(size, (promise >= 0).sum())]
        shortfall = _log_odds(at_stake / stakes.sum(axis=0))
        return cls(part, rows, vectors[kept], _log_odds(short[:, kept]), shortfall, doubts)

    @property
    def doubt(self) -> float:
        return float(self.doubts.sum())

    def ranked(self, most_stake: float, thrift: float, own: np.ndarray) -> Iterator[Ranked]:
        """What one question will tell no longer counts for the next."""
        cells = _cells(self.vectors, self.rows)
        again = times_answered(self.rows)[cells] > 0
        own_answers = times_answered(self.rows.weighted(self.rows.weights * own))[cells]
        preference = _OWN_REPEAT**own_answers
        waiting = own_answers < _MOST_OWN_ANSWERS
        odds = self.log_odds - self.log_odds.mean(axis=0)
        if own_answers.any():  # The expert cannot tell how far all their answers lean one way.
            odds = odds - np.median(odds[:, own_answers > 0], axis=1, keepdims=True)
            odds = odds - odds.mean(axis=0)
        shortfall = self.shortfall - self.shortfall.mean(axis=0)
        doubt_per_spread = self.doubts / np.maximum(shortfall.std(axis=0), 1e-12)
        while waiting.any():
            of_answers = odds.var(axis=0) + ANSWER_SPREAD**2
            covariance = np.einsum("dcs,ds->cs", odds, shortfall) / len(odds)
            variance = shortfall.var(axis=0)
            narrowing = np.sqrt(variance) - np.sqrt(np.maximum(variance - covariance**2 / of_answers, 0))
            removed = narrowing @ doubt_per_spread * preference
            best = int(np.where(waiting, removed, -1).argmax())
            question = Question(self.part, self.vectors[best].tolist(), bool(again[best]))
            yield Ranked(float(removed[best]), question, float(removed[best]))
            waiting[best] = False

            # The draws close up as they would after that answer, by the square-root form of Kalman's update.
            asked = odds[:, best].copy()
            gain = 1 / (of_answers[best] + ANSWER_SPREAD * np.sqrt(of_answers[best]))
            shortfall = shortfall - asked * gain * covariance[best]
            odds = odds - asked[:, None] * gain * np.einsum("dcs,ds->cs", odds, asked) / len(odds)


def _cells(vectors: np.ndarray, rows: Rows) -> np.ndarray:
    return np.ravel_multi_index(tuple(vectors.T), tuple(rows.sizes))


def _log_odds(chances: np.ndarray) -> np.ndarray:
    return logit(np.clip(chances, _RAREST, 1 - _RAREST))
