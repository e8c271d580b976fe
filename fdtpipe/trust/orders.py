"""Holds the order of each column's states against the rows. A backwards one turns every result upside down."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fdtpipe.models.dominance import distinct_rows
from fdtpipe.repository.rows import Rows

CLEAR_TREND = 3.5  # In standard errors.
_MOST_ROWS = 2_000  # Of one table, that are compared in pairs.
_MOST_WORK = 60_000_000  # Pairs of rows times columns, over all the tables.
_MOST_STEPS = 6  # Of the search for the columns to reverse.
_WORTH_TELLING = 0.6  # The share of the contradictions that a mend must remove to be reported.
_STRONG = 0.8  # The share of the contradictions that a strong mend removes.
_FEWEST_STRONG = 3  # The fewest contradictions that a strong mend removes.

Ranks = Mapping[int, np.ndarray]  # By column: the new place of each of its states.
Tables = Sequence[tuple[Sequence[int], Rows]]  # Each with the numbers of its columns, the outcome's last.


class Mend(NamedTuple):
    """A change of order. Without contradictions to remove, it rests on the trend of the outcome."""

    columns: list[int]
    swapped: int | None  # The first of two neighbouring states to swap, in place of reversing them all.
    removed: int
    total: int
    sampled: bool  # Only some of the rows were compared.

    @property
    def strong(self) -> bool:
        return self.total == 0 or self.removed >= max(_STRONG * self.total, _FEWEST_STRONG)


class Reversals(NamedTuple):
    columns: list[int]
    left: int  # The contradictions that remain.


class Comparison:
    """Each table's rows in pairs."""

    def __init__(self, tables: Tables):
        self.sampled = False
        self.sizes = dict[int, int]()  # Of the columns that have an order.
        self.states = list[dict[int, np.ndarray]]()  # For each table, by column.
        self._outcomes = list[int]()
        self._better = list[np.ndarray]()  # For each table: in how many inputs row a is better than row b.
        all_unordered = set[int]()
        for columns, rows in tables:
            vectors = np.column_stack(rows.sure(0)[1:])
            vectors = vectors[distinct_rows(vectors)[0]]
            affordable = int(np.sqrt(_MOST_WORK / len(columns) / len(tables)))
            most = min(_MOST_ROWS, max(100, affordable))
            self.sampled |= len(vectors) > most
            sample = np.random.default_rng(0).permutation(vectors)[:most]
            states = dict(zip(columns, sample.T.astype(np.int16)))
            unordered = {columns[i] for i in rows.unordered}
            self.states.append(states)
            self._outcomes.append(columns[-1])
            self._better.append(_count_better(states, columns[-1], unordered))
            self.sizes |= {k: int(size) for k, size in zip(columns, [*rows.sizes, rows.n_levels])}
            all_unordered |= unordered
        self.sizes = {k: size for k, size in self.sizes.items() if k not in all_unordered}

    def reverse(self, *columns: int) -> dict[int, np.ndarray]:
        """The ranks that would reverse these columns."""
        return {k: np.arange(self.sizes[k])[::-1] for k in columns}

    def contradictions(self, ranks: Ranks | None = None) -> int:
        """How many pairs have a higher outcome where no input is better, if the columns were so ranked."""
        count = 0
        for better, levels in self._changed(ranks or {}):
            count += int(((better == 0) & _above(levels)).sum())
        return count

    def contradictions_reversing(self, *columns: int) -> int:
        return self.contradictions(self.reverse(*columns))

    def comparable(self) -> int:
        """How many pairs with different outcomes could be a contradiction."""
        count = 0
        for better, levels in self._changed({}):
            count += int(((better == 0) & _differs(levels)).sum())
        return count

    def adopt(self, ranks: Ranks) -> None:
        self._better = [better for better, _ in self._changed(ranks)]
        for states in self.states:
            states.update(_ranked(states, ranks))

    def trend(self, column: int) -> float:
        """How clearly the outcome rises with this input, in standard errors."""
        scores = []
        for states, outcome in zip(self.states, self._outcomes):
            if column in states and column != outcome:
                n_rows = len(states[column])
                scores.append(_correlation(states[column], states[outcome]) * np.sqrt(n_rows))
        return sum(scores) / np.sqrt(max(len(scores), 1))

    def _changed(self, ranks: Ranks) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each table under these ranks: in how many inputs row a is better than row b, and the outcomes."""
        found = []
        for states, better, outcome in zip(self.states, self._better, self._outcomes):
            ranked = _ranked(states, ranks)
            for k in ranked.keys() - {outcome}:
                better = better - _above(states[k]) + _above(ranked[k])
            found.append((better, ranked.get(outcome, states[outcome])))
        return found


def _count_better(states: dict[int, np.ndarray], outcome: int, unordered: set[int]) -> np.ndarray:
    """In how many inputs row a is better than row b. Without an order, any difference keeps the two apart."""
    n_rows = len(states[outcome])
    better = np.zeros((n_rows, n_rows), np.int16)
    for k, column in states.items():
        if k != outcome:
            better += _differs(column) if k in unordered else _above(column)
    return better


def _ranked(states: dict[int, np.ndarray], ranks: Ranks) -> dict[int, np.ndarray]:
    """The new states of those of a table's columns that have ranks."""
    return {k: ranks[k][states[k]].astype(np.int16) for k in ranks if k in states}


def _correlation(states: np.ndarray, levels: np.ndarray) -> float:
    if len(states) <= 2 or np.ptp(states) == 0 or np.ptp(levels) == 0:
        return 0.0
    return float(np.corrcoef(states, levels)[0, 1])


def _above(column: np.ndarray) -> np.ndarray:
    return column[:, None] > column


def _differs(column: np.ndarray) -> np.ndarray:
    return column[:, None] != column


def find_mend(tables: Tables) -> Mend | None:
    """The change of order that the rows ask for, if there is one."""
    comparison = Comparison([(columns, rows) for columns, rows in tables if len(rows)])
    total = comparison.contradictions()
    trends = {k: comparison.trend(k) for k in comparison.sizes}
    if total:
        best = _best_mend(comparison, tables, trends, total)
        if best.removed >= _WORTH_TELLING * total:
            return best
    falling = [k for k in trends if trends[k] < -CLEAR_TREND and comparison.contradictions_reversing(k) <= total]
    if len(tables) == 1 and _fall_together(list(trends.values())):
        falls_alone = len(falling) == 1 and sorted(trends.values())[1] > -2
        if not falls_alone:  # Then it is the outcome that is backwards.
            columns, _ = tables[0]
            falling = [columns[-1]]
    return Mend(falling, swapped=None, removed=0, total=0, sampled=False) if falling else None


def _fall_together(trends: list[float]) -> bool:
    """Whether the outcome clearly falls with the inputs as a whole, and clearly rises with none."""
    return sum(trends) / np.sqrt(len(trends)) < -CLEAR_TREND and max(trends) < CLEAR_TREND


def _best_mend(comparison: Comparison, tables: Tables, trends: dict[int, float], total: int) -> Mend:
    """The reversals, or the swap of two states, that remove the most of the `total` contradictions."""
    falling = [k for k, trend in trends.items() if trend < -1]
    reversals = best_reversals(comparison, list(comparison.sizes)[::-1], falling)
    columns = _fewest(reversals.columns, tables)
    mends = [Mend(columns, None, total - reversals.left, total, comparison.sampled)]
    if reversals.left:
        mends += [mend for mend in _swaps(comparison, total) if mend.strong]
    return max(mends, key=lambda mend: mend.removed)


def best_reversals(comparison: Comparison, free: list[int], guess: list[int]) -> Reversals:
    """Those of the free columns that are best reversed. The search starts from none, and from a guess."""
    found = [_descend(comparison, free, [])]
    if len(guess) > 1:
        found.append(_descend(comparison, free, guess))
    return min(found, key=lambda reversals: (reversals.left, len(reversals.columns)))


def _descend(comparison: Comparison, free: list[int], start: list[int]) -> Reversals:
    """Turn the one column that helps most, while that helps much. Then undo the needless reversals of the start."""
    chosen = set(start)
    left = comparison.contradictions_reversing(*start)
    for _ in range(_MOST_STEPS):
        if not free or left == 0:
            break
        options = [chosen ^ {k} for k in free]
        counts = [comparison.contradictions_reversing(*option) for option in options]
        if min(counts) >= 0.8 * left:  # Among many columns, chance alone gains a little.
            break
        left = min(counts)
        chosen = options[counts.index(left)]
    for k in start:
        if k in chosen:
            without = chosen - {k}
            count = comparison.contradictions_reversing(*without)
            if count <= left:
                chosen = without
                left = count
    return Reversals(sorted(chosen), left)


def _fewest(reversed_columns: list[int], tables: Tables) -> list[int]:
    """These columns, or all the others if those are fewer. In a single table, to reverse either does the same."""
    if len(tables) > 1:
        return reversed_columns
    columns, rows = tables[0]
    others = [k for i, k in enumerate(columns) if k not in reversed_columns and i not in rows.unordered]
    return others if len(others) < len(reversed_columns) else reversed_columns


def _swaps(comparison: Comparison, total: int) -> list[Mend]:
    """Each swap of two neighbouring states, in the columns that have a few."""
    mends = []
    for column, size in comparison.sizes.items():
        if not 2 < size <= 10:
            continue
        for first in range(size - 1):
            ranks = np.arange(size)
            ranks[first] = first + 1
            ranks[first + 1] = first
            removed = total - comparison.contradictions({column: ranks})
            mends.append(Mend([column], first, removed, total, comparison.sampled))
    return mends
