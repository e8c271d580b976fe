"""A split outcome in a plain table is read as doubt. This finds out whether to read it as chances would matter."""

from collections.abc import Collection

import numpy as np

from fdtpipe import limits
from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.repository.rows import NOT_CRISP, crisp_states
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.chance_table import ChanceTable, Table
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import Evaluation, evaluate
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import all_vectors, as_shares
from fdtpipe.trust.records import Intervals, SplitsMatter

_MOST_ROWS = 50_000
_GREAT_MOVE = 0.5  # As a share of the chance.
_ROUNDING = 1e-9
_MARGIN = 4  # Standard errors, where the figures are sampled.


def tables_with_splits(by_table: RowsByTable) -> list[int]:
    return [part for part in by_table.declared.learned if _is_split(by_table, part, by_table.teaching(part)).any()]


def check_splits(
    by_table: RowsByTable, unsaid: Collection[int], estimate: Evaluation, intervals: Intervals
) -> SplitsMatter | None:
    """`unsaid` are the tables of which the config does not say what a split means. None if it matters little."""
    parts = [part for part in tables_with_splits(by_table) if part in unsaid]
    if not parts:
        return None
    before, errors = estimate.level
    after = _levels_by_chance(by_table, parts, estimate)
    slack = _ROUNDING * before + 1e-15 + (0 if errors is None else _MARGIN * errors)
    moves = np.maximum(np.abs(after - before) - slack, 0)
    matters = moves > _GREAT_MOVE * before
    if (ends := intervals.of("probability")) is not None:
        matters |= (after < ends["low"].to_numpy() - slack) | (after > ends["high"].to_numpy() + slack)
    if not matters.any():
        return None
    level = int(np.argmax(matters * moves / np.maximum(np.maximum(before, after), 1e-300)))
    return SplitsMatter(parts, level, float(before[level]), float(after[level]))


def _is_split(by_table: RowsByTable, part: int, index: np.ndarray) -> np.ndarray:
    said = by_table.said(part, index)
    return (crisp_states(said) == NOT_CRISP) & (by_table.rows.weights[index] > 0)


def _levels_by_chance(by_table: RowsByTable, parts: list[int], estimate: Evaluation) -> np.ndarray:
    """A table that is too wide to list counts only if it is the outcome's, and then state by state."""
    composition = estimate.graph.composition
    hierarchy = composition.hierarchy
    listed = [part for part in parts if hierarchy.local(part).n_vectors <= limits.CHANCE_CELLS]
    tables: dict[int, Table] = {part: _Splits(by_table, part, composition).as_chances() for part in listed}
    changed = estimate
    if tables:
        with_chances = Composition(hierarchy.with_chances(listed), {**composition.tables, **tables})
        changed = evaluate(
            SystemGraph.behind(estimate.graph.causes, with_chances), estimate.distribution, estimate.seed
        )
    if hierarchy.top in parts and hierarchy.top not in listed:
        return changed.level.value @ _Splits(by_table, hierarchy.top, composition).by_state()
    return changed.level.value


class _Splits:
    """The situations that one table's rows judge, each with its mean memberships.

    A crisp row counts for the estimate's state, so that no slip passes for a chance.
    """

    def __init__(self, by_table: RowsByTable, part: int, composition: Composition):
        index = by_table.teaching(part)
        index = index[by_table.rows.weights[index] > 0]
        index = index[:: 1 + len(index) // _MOST_ROWS]
        given, _ = by_table.hardened(part, index)
        vectors = composition.completed(given)[:, list(by_table.hierarchy.inputs[part])]
        self._table = composition.tables[part]
        self._sure = np.eye(by_table.hierarchy.sizes[part])

        is_split = _is_split(by_table, part, index)[:, None]
        said = np.where(is_split, by_table.said(part, index), self._sure[self._table.evaluate(vectors)])
        first, same = distinct_rows(vectors)
        self._vectors = vectors[first]
        self._chances = as_shares(sums(same, by_table.rows.weights[index, None] * said, len(first)))

    def by_state(self) -> np.ndarray:
        """[state, state]: the mean chances of the judged situations in which the estimate gives each state."""
        totals = sums(self._table.evaluate(self._vectors), self._chances, len(self._sure))
        return as_shares(np.where(totals.any(axis=1, keepdims=True), totals, self._sure))

    def as_chances(self) -> ChanceTable:
        sizes = self._table.sizes
        cells = self.by_state()[self._table.evaluate(all_vectors(sizes))]
        cells[np.ravel_multi_index(tuple(self._vectors.T), tuple(sizes))] = self._chances
        return ChanceTable.of_cells(sizes, cells)
