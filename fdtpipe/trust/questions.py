"""Chooses, across all the tables, the questions that do most for the result of the whole system.

New questions and checks of earlier answers compete on one scale: the doubt that an answer would remove. The doubt at a
cell is the variance of reaching each state in the draws, times what is at stake there.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fdtpipe.models.dominance import at_most_of
from fdtpipe.repository.rows import NOT_CRISP, Rows
from fdtpipe.trust.answered import Answered, open_steps, totals_at
from fdtpipe.trust.chance_questions import ChancePool
from fdtpipe.trust.plausible_sets import PlausibleSet
from fdtpipe.trust.records import Question, Ranked, Situation

_POOL = 600  # The cells of a table that serve as candidates, and as the measure of what an answer tells.
_LOOKED_AT = 3  # For each place in the pool.
_OPEN_DOUBT = 0.004  # An open cell has this variance, however well the draws agree on it.
_DOUBT_LEFT = 0.1  # What each answer about it leaves of that. To follow from other answers counts as two.
_MOST_STAKE = 2.0  # As a multiple of all the doubt, or of an allowed error if that is more.
_OWN_REPEAT = 0.7  # What each earlier answer by the same expert leaves of a question's merit.
_BOUNDARY = 1.1  # A cell that surely is a minimal cut or path vector counts 11 times as much as one that is not.
_ROUGH = (0.02, 0.06)  # Those two count in full where the outcome is wrong less often, and not at all where more.
_REACH_DISCOUNT = 0.6  # At 1, only the stakes of what an answer settles would count, and not how much it is.


def ranked_questions(
    plausible: PlausibleSet, own: np.ndarray, count: int, passed: frozenset[Situation]
) -> Iterator[Ranked]:
    """The best first, and none of the `passed`. `own` marks the rows of the expert who is asked."""
    by_table = plausible.bounds.by_table
    pools = list[_Pool | ChancePool]()
    for part in plausible.importance:
        passed_here = [vector for k, vector in passed if k == part]
        kind = ChancePool if part in by_table.hierarchy.by_chance else _Pool
        pools.append(kind.of(plausible, part, passed_here, max(_POOL, count)))
    # Once a cell alone could spoil the result, it matters little by how much.
    most_stake = _MOST_STAKE * max(sum(pool.doubt for pool in pools), 1)
    thrift = _thrift(pools) if len(pools) > 1 else 1.0
    of_tables = [
        pool.ranked(most_stake, thrift, own[by_table.direct(pool.part)]) for pool in pools if len(pool.vectors)
    ]
    return heapq.merge(*of_tables, key=lambda ranked: -ranked.merit)


def _thrift(pools: Sequence["_Pool | ChancePool"]) -> float:
    """From 0 to 1: how far to prefer the questions that must be asked sooner or later to those that tell most now.

    That saves answers in the end. But in a hierarchy it leaves whole tables unknown for long, and an expert may
    stop early.
    """
    wrong = sum(pool.wrong for pool in pools if isinstance(pool, _Pool))
    return float(np.interp(wrong, _ROUGH, [1, 0]))


@dataclass(frozen=True, eq=False)
class _Pool:
    """The most doubtful cells of one table. The arrays are [cell, s - 1], for reaching each state s."""

    part: int
    rows: Rows
    vectors: np.ndarray
    beliefs: np.ndarray
    variance: np.ndarray
    stakes: np.ndarray
    wrong: float  # About how often the doubt about these cells makes the outcome wrong.

    @classmethod
    def of(cls, plausible: PlausibleSet, part: int, passed: list[tuple[int, ...]], size: int) -> "_Pool":
        """Only the cells that exact rows settle are never asked about."""
        rows = plausible.bounds.by_table.local_rows(part)
        vectors = plausible.importance[part].vectors
        stakes = plausible.importance[part].stakes
        least_variance = _least_variance(vectors, Answered.of(rows, plausible.bounds.sure))
        may_ask = least_variance.any(axis=1)
        if passed:
            may_ask &= totals_at(vectors, np.array(passed)) == 0

        # A sample that favours the promising cells, since there may be many alike.
        promise = (stakes * np.sqrt(least_variance)).sum(axis=1)[may_ask]
        keys = np.log(promise + 1e-300) + np.random.default_rng(len(rows)).gumbel(size=len(promise))
        cells = np.flatnonzero(may_ask)[np.argsort(-keys)[: _LOOKED_AT * size]]
        states = plausible.states(part, vectors[cells])
        beliefs = np.column_stack([(states >= state).mean(axis=0) for state in range(1, rows.n_levels)])
        variance = beliefs * (1 - beliefs) + least_variance[cells]
        kept = np.argsort(-(stakes[cells] * variance).sum(axis=1), kind="stable")[:size]
        wrong = float((plausible.importance[part].decides[cells] * variance).sum())
        return cls(part, rows, vectors[cells[kept]], beliefs[kept], variance[kept], stakes[cells[kept]], wrong)

    @property
    def doubt(self) -> float:
        return float((self.stakes * self.variance).sum())

    def ranked(self, most_stake: float, thrift: float, own: np.ndarray) -> Iterator[Ranked]:
        """What one question will tell no longer counts for the next."""
        rows = self.rows
        beliefs = self.beliefs
        at_most = at_most_of(self.vectors, rows.sizes, rows.unordered)
        crisp = (rows.states != NOT_CRISP).all(axis=1) & (rows.weights > 0)
        again = totals_at(self.vectors, rows.states[crisp]) > 0
        own_answers = totals_at(self.vectors, rows.states[crisp & own])

        def settled(amounts: np.ndarray) -> np.ndarray:
            """An answer of at least s settles that for all the cells above, and a lower one for all below."""
            return (beliefs * (at_most @ amounts) + (1 - beliefs) * (at_most.T @ amounts)).sum(axis=1)

        # Every minimal cut or path vector must be asked sooner or later. Any other cell may follow from those.
        on_boundary = _on_the_boundary(beliefs, self.variance > _OPEN_DOUBT / 2, at_most)
        reach = settled(self.variance) / self.variance.sum(axis=1)
        preference = (
            _OWN_REPEAT ** np.minimum(own_answers, 100) / ((_BOUNDARY - on_boundary) * reach**_REACH_DISCOUNT) ** thrift
        )
        doubt = (np.minimum(self.stakes, most_stake) * self.variance).astype(np.float32)
        waiting = np.ones(len(doubt), bool)
        while waiting.any():
            removed = settled(doubt)
            merit = np.where(waiting, removed * preference, -1)
            best = int(merit.argmax())
            question = Question(self.part, self.vectors[best].tolist(), bool(again[best]))
            yield Ranked(float(merit[best]), question, float(removed[best]))
            waiting[best] = False
            answered = at_most[best, :, None] * beliefs[best] + at_most[:, best, None] * (1 - beliefs[best])
            doubt *= 1 - np.minimum(answered, 1)


def _least_variance(vectors: np.ndarray, answered: Answered) -> np.ndarray:
    """[cell, s - 1]: the doubt that does not rest on the draws."""
    points = answered.points
    n_answers = totals_at(vectors, points.vectors, answered.votes.sum(axis=1))
    is_open = open_steps(points.take(~points.contradicted()), vectors) & (n_answers == 0)[:, None]
    left = _DOUBT_LEFT ** np.where(n_answers > 0, np.minimum(n_answers, 20), 2)
    return _OPEN_DOUBT * np.where(is_open, 1, left[:, None]) * open_steps(points.take(answered.exact), vectors)


def _on_the_boundary(beliefs: np.ndarray, in_doubt: np.ndarray, at_most: np.ndarray) -> np.ndarray:
    """The belief that each cell is a minimal path or cut vector of the pool."""
    below = at_most - np.eye(len(at_most), dtype=np.float32)
    path = np.zeros(len(at_most))
    cut = np.zeros(len(at_most))
    for reaches, is_doubtful in zip(beliefs.T.astype(np.float32), in_doubt.T):
        fails = 1 - reaches
        path = np.maximum(path, is_doubtful * (reaches - (below * reaches[:, None]).max(axis=0)))
        cut = np.maximum(cut, is_doubtful * (fails - (below * fails).max(axis=1)))
    return np.minimum(path + cut, 1)
