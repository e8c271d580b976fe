"""Finds the experts who always give one answer, and what the others' rows say of their situations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.models.dominance import SURE, at_most_between, distinct_rows
from fdtpipe.repository.rows import DISCOUNTED, EXACT, Rows, mean_states
from fdtpipe.repository.rows_by_table import RowsByTable

_LEAST_ROWS = 3  # With so many of one answer, an expert is no witness against another.
_LEAST_SITUATIONS = 8
_LEAST_AGAINST = 3  # Of the expert's situations, and of the others' rows, so that a slip or two convict nobody.
_LEAST_SHARE_AGAINST = 0.25
_LEAST_TO_NAME = 12  # Situations, where the others' rows do not tell.
_MOST_OWN = 200  # The rows of a table that are compared: one expert's, and all the others'.
_MOST_OTHERS = 2_000


class ConstantExpert(NamedTuple):
    expert: int
    answer: str  # In words.
    refuted: bool  # The others' rows show that the answers should vary. Otherwise they do not tell.


class _Judged(NamedTuple):
    """Sure rows of one table."""

    vectors: np.ndarray
    levels: np.ndarray

    def distinct(self, most: int) -> "_Judged":
        """The distinct ones among at most so many, taken at even steps."""
        step = len(self.levels) // most + 1
        vectors = self.vectors[::step]
        levels = self.levels[::step]
        first, _ = distinct_rows(np.column_stack([vectors, levels]))
        return _Judged(vectors[first], levels[first])


class _Counts(NamedTuple):
    """Of one expert's distinct situations in one table."""

    situations: int
    refuted: int
    confirmed: int
    witnesses: int  # The others' rows that refute any.
    good: int  # With most inputs above their middle state.
    bad: int


def constant_experts(by_table: RowsByTable, is_named: np.ndarray) -> list[ConstantExpert]:
    """Those whose one answer is refuted, or is given to many varied situations. `is_named` is by expert."""
    answers = _constant_answers(by_table, is_named)
    if not answers:
        return []
    n_rows = np.bincount(np.asarray(by_table.rows.experts))
    counts: dict[int, list[_Counts]] = {expert: [] for expert in answers if n_rows[expert] >= _LEAST_SITUATIONS}
    for rows in _tables(by_table):
        assert rows.experts is not None
        places, vectors, levels = rows.credited().sure(SURE)
        experts = rows.experts[places]
        is_suspect = np.isin(experts, list(answers))
        others = _Judged(vectors[~is_suspect], levels[~is_suspect]).distinct(_MOST_OTHERS)
        by_expert = pd.Series(experts).groupby(experts).indices
        for expert in counts.keys() & by_expert.keys():
            index = by_expert[expert]
            own = _Judged(vectors[index], levels[index]).distinct(_MOST_OWN)
            counts[expert].append(_compared(own, others, rows))
    found = []
    for expert, by_tables in counts.items():
        if not by_tables:
            continue
        total = _Counts(*np.sum(by_tables, axis=0))
        if _is_refuted(total) or _is_doubtful(total):
            found.append(ConstantExpert(expert, answers[expert], _is_refuted(total)))
    return found


def _is_refuted(counts: _Counts) -> bool:
    if counts.situations < _LEAST_SITUATIONS or min(counts.refuted, counts.witnesses) < _LEAST_AGAINST:
        return False
    return counts.refuted >= _LEAST_SHARE_AGAINST * counts.situations


def _is_doubtful(counts: _Counts) -> bool:
    is_varied = min(counts.good, counts.bad) >= counts.situations / 5
    return counts.situations >= _LEAST_TO_NAME and is_varied and counts.confirmed < counts.situations / 2


def _constant_answers(by_table: RowsByTable, is_named: np.ndarray) -> dict[int, str]:
    """The one answer, in words, of each named expert who has enough rows and gives no other."""
    rows = by_table.rows
    hierarchy = by_table.hierarchy
    assert rows.experts is not None
    may_count = ~rows.stand_as(EXACT) & ~rows.stand_as(DISCOUNTED) & (rows.weights > 0)
    n_rows = np.zeros(len(is_named), np.int64)
    n_giving = dict[str, np.ndarray]()  # By answer, for each expert.
    for part in hierarchy.tables:
        index = by_table.teaching(part)
        index = index[may_count[index]]
        experts = rows.experts[index]
        said = mean_states(by_table.said(part, index))
        n_rows += np.bincount(experts, minlength=len(is_named))
        names = hierarchy.parts[part].states
        answers = {repr(name): state for state, name in enumerate(names)}
        answers |= {"the worst state": 0, "the best state": len(names) - 1}
        for answer, state in answers.items():
            is_given = np.abs(said - state) < 0.25
            n_giving[answer] = n_giving.get(answer, 0) + np.bincount(experts[is_given], minlength=len(is_named))
    found = dict[int, str]()
    for answer, count in n_giving.items():
        for expert in np.flatnonzero(is_named & (count == n_rows) & (n_rows >= _LEAST_ROWS)).tolist():
            found.setdefault(expert, answer)
    return dict(sorted(found.items()))


def _tables(by_table: RowsByTable) -> Iterator[Rows]:
    """Each table's rows. Those that go from the components straight to the outcome are one table more."""
    for part in by_table.hierarchy.tables:
        if part not in by_table.hierarchy.by_chance:  # There, one state may well be the likeliest throughout.
            yield by_table.local_rows(part)
    hidden = by_table.hidden_whole_rows()
    if len(hidden):
        yield hidden


def _compared(own: _Judged, others: _Judged, rows: Rows) -> _Counts:
    """An answer is too high if more rows at or above its situation give less, than rows at or below give as much."""
    above = at_most_between(own.vectors, others.vectors, rows.sizes, rows.unordered)
    below = at_most_between(others.vectors, own.vectors, rows.sizes, rows.unordered).T
    rises = others.levels - own.levels[:, None]
    say_lower = above & (rises < 0)
    say_higher = below & (rises > 0)
    n_at_least = (below & (rises >= 0)).sum(axis=1)
    n_at_most = (above & (rises <= 0)).sum(axis=1)
    refuted = (say_lower.sum(axis=1) > n_at_least) | (say_higher.sum(axis=1) > n_at_most)
    has_floor = (n_at_least > 0) | (own.levels == 0)
    has_ceiling = (n_at_most > 0) | (own.levels == rows.n_levels - 1)
    goodness = (own.vectors / np.maximum(rows.sizes - 1, 1)).mean(axis=1)
    return _Counts(
        situations=len(own.levels),
        refuted=refuted.sum(),
        confirmed=(has_floor & has_ceiling & ~refuted).sum(),
        witnesses=(say_lower | say_higher)[refuted].any(axis=0).sum(),
        good=(goodness > 0.5).sum(),
        bad=(goodness < 0.5).sum(),
    )
