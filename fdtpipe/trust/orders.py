"""Holds the order of each column's states against the rows. A backwards one turns every result upside down."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fdtpipe.models.dominance import distinct_rows
from fdtpipe.repository.rows import Rows

CLEAR_TREND = 3.5  # In standard errors.
_MOST_ROWS = 2_000
_MOST_WORK = 60_000_000
_MOST_STEPS = 6
_WORTH_TELLING, _STRONG, _FEWEST_STRONG = 0.6, 0.8, 3  # Shares of the contradictions that a mend removes; how many.
Ranks = Mapping[int, np.ndarray]  # By column: the new place of each of its states.


class Mend(NamedTuple):
    """Without contradictions to remove, it rests on the trend of the outcome."""

    columns: list[int]
    swapped: int | None  # The first of two neighbouring states to swap, in place of reversing them all.
    removed: int
    total: int
    sampled: bool  # Only some of the rows were compared.

    @property
    def strong(self) -> bool:
        return self.total == 0 or self.removed >= max(_STRONG * self.total, _FEWEST_STRONG)


class Comparison:
    """Each table's rows in pairs. A table comes with the numbers of its columns, the outcome's last."""

    def __init__(self, tables: Sequence[tuple[Sequence[int], Rows]]):
        self.sizes = {k: int(size) for own, rows in tables for k, size in zip(own, [*rows.sizes, rows.n_levels])}
        self.sampled = False
        self.states = list[dict[int, np.ndarray]]()
        unordered = [[own[i] for i in rows.unordered] for own, rows in tables]
        for columns, rows in tables:
            points = np.column_stack(rows.sure(0)[1:])
            points = points[distinct_rows(points)[0]]
            most = min(_MOST_ROWS, max(100, int(np.sqrt(_MOST_WORK / len(columns) / len(tables)))))
            self.sampled |= len(points) > most
            self.states.append(
                dict(zip(columns, np.random.default_rng(0).permutation(points)[:most].T.astype(np.int16)))
            )
        self._outcomes = [columns[-1] for columns, _ in tables]
        self._better = [
            sum(
                (column[:, None] != column if k in apart else _above(column)).astype(np.int16)
                for k, column in own.items()
                if k != outcome
            )
            for own, outcome, apart in zip(self.states, self._outcomes, unordered)
        ]
        self.sizes = {k: size for k, size in self.sizes.items() if not any(k in apart for apart in unordered)}

    def reverse(self, *columns: int) -> dict[int, np.ndarray]:
        return {k: np.arange(self.sizes[k])[::-1] for k in columns}

    def contradictions(self, ranks: Ranks | None = None) -> int:
        """How many pairs have a higher outcome where no input is better, if the columns were so ranked."""
        return sum(int(((better == 0) & _above(outcome)).sum()) for better, outcome in self._changed(ranks or {}))

    def comparable(self) -> int:
        """How many pairs with different outcomes could be a contradiction."""
        return sum(int(((better == 0) & (outcome[:, None] != outcome)).sum()) for better, outcome in self._changed({}))

    def adopt(self, ranks: Ranks) -> None:
        self._better = [better for better, _ in self._changed(ranks)]
        for own in self.states:
            own.update({k: ranks[k][own[k]].astype(np.int16) for k in own.keys() & ranks.keys()})

    def trend(self, column: int) -> float:
        """How clearly the outcome rises with this input, in standard errors."""
        pairs = [(own[column], own[k]) for own, k in zip(self.states, self._outcomes) if column in own and column != k]
        return sum(_correlation(a, b) * np.sqrt(len(a)) for a, b in pairs) / np.sqrt(max(len(pairs), 1))

    def _changed(self, ranks: Ranks) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each table: in how many inputs row a is better than row b, and the outcomes."""
        found = []
        for own, better, outcome in zip(self.states, self._better, self._outcomes):
            ranked = {k: ranks[k][own[k]].astype(np.int16) for k in ranks if k in own}
            for k in ranked.keys() - {outcome}:
                better = better - _above(own[k]) + _above(ranked[k])
            found.append((np.asarray(better), ranked.get(outcome, own[outcome])))
        return found


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.corrcoef(a, b)[0, 1]) if len(a) > 2 and np.ptp(a) and np.ptp(b) else 0.0


def _above(column: np.ndarray) -> np.ndarray:
    return column[:, None] > column


def find_mend(tables: Sequence[tuple[Sequence[int], Rows]]) -> Mend | None:
    """The change of order that the rows ask for, if there is one."""
    comparison = Comparison([table for table in tables if len(table[1])])
    total = comparison.contradictions()
    trends = {k: comparison.trend(k) for k in comparison.sizes}
    if total:
        reversed_, left = best_reversals(
            comparison, list(comparison.sizes)[::-1], [k for k in trends if trends[k] < -1]
        )
        mends = [Mend(_fewest(reversed_, tables), None, total - left, total, comparison.sampled)]
        if left:
            mends += [mend for mend in _swaps(comparison, total) if mend.strong]
        if (best := max(mends, key=lambda mend: mend.removed)).removed >= _WORTH_TELLING * total:
            return best
    falling = [
        k for k, z in trends.items() if z < -CLEAR_TREND and comparison.contradictions(comparison.reverse(k)) <= total
    ]
    if (
        len(tables) == 1
        and sum(trends.values()) / np.sqrt(len(trends)) < -CLEAR_TREND
        and max(trends.values()) < CLEAR_TREND
    ):
        falling = falling if len(falling) == 1 and sorted(trends.values())[1] > -2 else [tables[0][0][-1]]
    return Mend(falling, None, 0, 0, False) if falling else None


def best_reversals(comparison: Comparison, free: list[int], guess: list[int]) -> tuple[list[int], int]:
    """Those of the free columns to reverse, and the contradictions left: step by step, from none and from a guess."""
    found = []
    for start in ([], guess) if len(guess) > 1 else ([],):
        chosen = set(start)
        left = comparison.contradictions(comparison.reverse(*start))
        for _ in range(_MOST_STEPS if free else 0):
            counts = [comparison.contradictions(comparison.reverse(*chosen ^ {k})) for k in free] if left else [0]
            if min(counts) >= 0.8 * left:  # Among many columns, chance alone gains a little.
                break
            chosen = chosen ^ {free[int(np.argmin(counts))]}
            left = min(counts)
        needless = [k for k in start if k in chosen]
        for k in needless:
            if (count := comparison.contradictions(comparison.reverse(*chosen - {k}))) <= left:
                chosen = chosen - {k}
                left = count
        found.append((sorted(chosen), left))
    return min(found, key=lambda pair: (pair[1], len(pair[0])))


def _fewest(columns: list[int], tables: Sequence[tuple[Sequence[int], Rows]]) -> list[int]:
    """In one table, to reverse all the other columns does the same."""
    others = [k for i, k in enumerate(tables[0][0]) if k not in columns and i not in tables[0][1].unordered]
    return others if len(tables) == 1 and len(others) < len(columns) else columns


def _swaps(comparison: Comparison, total: int) -> list[Mend]:
    mends = []
    for column, size in comparison.sizes.items():
        for first in range(size - 1 if 2 < size <= 10 else 0):
            ranks = np.arange(size)
            ranks[[first, first + 1]] = first + 1, first
            mends.append(
                Mend([column], first, total - comparison.contradictions({column: ranks}), total, comparison.sampled)
            )
    return mends
