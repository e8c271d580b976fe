"""From rows to the set of plausible hierarchies. docs/learning.md tells the method."""

import hashlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from os import cpu_count

import numpy as np

from fdtpipe.models.coherent import panel
from fdtpipe.models.coherent.inference import clear_points
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.models.hierarchical.sampler import Schedule, Task, draw_tables
from fdtpipe.models.hierarchical.tasks import task_of
from fdtpipe.repository.rows_by_table import RowsByTable

Drawn = tuple[np.ndarray, np.ndarray]  # A group's versions, and the fit of each.

DRAWS = 200
_ALONE = Schedule(chains=16, warm_up=30, spacing=2)
_TOGETHER = Schedule(chains=8, warm_up=300, spacing=2, first_inverse_temperature=0.03)
_KEPT_PER_NODE = 8  # Groups whose draws are remembered, for each node of the circuit.
_FIRST_ERROR_RATE = 0.1
_HEARINGS = 2
_HEARING_DRAWS = 60


@dataclass(frozen=True, eq=False)
class Inference:
    """Draws the plausible tables of a layout from rows.

    It remembers its latest draws, so that after one more answer only that table is drawn again.
    """

    layout: Layout
    seed: int = 0
    effort: float = 1.0  # Scales the search where states are hidden.
    _drawn: dict[bytes, Drawn] = field(default_factory=dict)

    def plausible(self, by_table: RowsByTable, count: int = DRAWS) -> PlausibleTables:
        said = {part: by_table.said(part, by_table.teaching(part)) for part in by_table.hierarchy.tables}
        if not contradict(by_table, 0):
            return self._draw(by_table, said, count, flawless=True)
        experts = _Experts(by_table, said)
        for _ in range(_HEARINGS):
            experts.learn_from(self._draw(by_table, experts.likelihoods(), min(count, _HEARING_DRAWS)))
        return self._draw(by_table, experts.likelihoods(), count)

    def _draw(
        self, by_table: RowsByTable, likelihoods: Mapping[int, np.ndarray], count: int, flawless: bool = False
    ) -> PlausibleTables:
        circuit = self.layout.circuit
        groups = self.layout.groups(by_table)
        tasks = [task_of(self.layout, by_table, group, likelihoods, self._rng(group)) for group in groups]
        cells = np.tile(circuit.cells, (count, 1))
        fits = dict[tuple[int, ...], np.ndarray]()
        for group, (versions, fit) in zip(groups, self._remembered(tasks, groups, count)):
            cells[:, self.layout.cells_of(group)] = versions
            if len(group) > 1:
                fits[tuple(group)] = fit
        return PlausibleTables(self.layout, by_table, circuit.with_cells(cells), fits, flawless)

    def _remembered(self, tasks: list[Task], groups: list[list[int]], count: int) -> list[Drawn]:
        """Each group's draws, from memory where its evidence is unchanged.

        Single tables are drawn side by side. Each has its own random numbers, so that changes no result.
        A larger group takes seconds, so it is drawn in the caller's thread, where Ctrl-C can stop it.
        """
        keys = [_key(task, group, count) for task, group in zip(tasks, groups)]
        task_by_key = dict(zip(keys, tasks))
        group_by_key = dict(zip(keys, groups))

        def draw(key: bytes) -> Drawn:
            return self._draw_group(task_by_key[key], group_by_key[key], count)

        quick = [key for key in keys if key not in self._drawn and self._is_single(group_by_key[key])]
        with ThreadPoolExecutor(cpu_count()) as threads:
            self._drawn.update(zip(quick, threads.map(draw, quick)))
        for key in keys:
            if key in self._drawn:
                self._drawn[key] = self._drawn.pop(key)  # The latest go last.
            else:
                self._drawn[key] = draw(key)
        while len(self._drawn) > _KEPT_PER_NODE * len(self.layout.circuit.sizes):
            oldest = next(iter(self._drawn))
            del self._drawn[oldest]
        return [self._drawn[key] for key in keys]

    def _draw_group(self, task: Task, group: list[int], count: int) -> Drawn:
        if self._is_single(group):
            schedule = _ALONE
        else:
            warm_up = max(_ALONE.warm_up, round(_TOGETHER.warm_up * self.effort))
            schedule = _TOGETHER._replace(warm_up=warm_up)
        return draw_tables(task, schedule, count, self._rng(group))

    def _is_single(self, group: list[int]) -> bool:
        """Whether the group is one table, and that not a wide one."""
        return len(self.layout.nodes_of(group)) == 1

    def _rng(self, group: list[int]) -> np.random.Generator:
        return np.random.default_rng([self.seed, *group])


def _key(task: Task, group: list[int], count: int) -> bytes:
    """A hash of all that a group's draws depend on."""
    fuzzy = [array for pair in task.cases.fuzzy.values() for array in pair]
    arrays = [*task.evidence.values(), task.cases.given, task.cases.goals, task.cases.log_likelihoods, *fuzzy]
    about = repr((group, count, list(task.cases.fuzzy))).encode()
    return hashlib.sha256(b"".join([about, *(array.tobytes() for array in arrays)])).digest()


def contradict(by_table: RowsByTable, sure: float) -> bool:
    """Whether rows that are so sure contradict each other: in a table or, if all tables are monotone, as wholes."""
    rows = [by_table.local_rows(part) for part in by_table.declared.learned]
    if not by_table.declared.not_monotone:
        rows.append(by_table.whole_rows.rows)
    return any(clear_points(each, sure).contradicted().any() for each in rows if len(each))


class _Experts:
    """Their error rates, which are the same in every table."""

    def __init__(self, by_table: RowsByTable, said: Mapping[int, np.ndarray]):
        self.by_table = by_table
        self.said = {part: each / each.sum(axis=1, keepdims=True) for part, each in said.items()}
        index = np.concatenate([by_table.teaching(part) for part in said])
        self.ends = np.cumsum([len(each) for each in said.values()])[:-1]  # Where each table's rows end.
        weights = by_table.rows.weights[index]
        self.weights = weights / min(1, weights.mean())
        self.experts = np.zeros(len(index), np.int64) if by_table.rows.experts is None else by_table.rows.experts[index]
        self.error_rates = panel.first_error_rates(self.experts, _FIRST_ERROR_RATE)

    def likelihoods(self) -> dict[int, np.ndarray]:
        """The rates are rounded, so that one more answer seldom changes the other tables' evidence."""
        rounded = 2 ** np.round(np.log2(np.maximum(self.error_rates / self.error_rates[:, :1], 1e-9)))
        pieces = zip(self.said.items(), np.split(rounded, self.ends))
        return {part: panel.likelihood(rates, said) for (part, said), rates in pieces}

    def learn_from(self, plausible: PlausibleTables) -> None:
        """Judge the experts anew. Each row is held against what would be believed without it."""
        fits = []
        weights_by_table = np.split(np.minimum(self.weights, 1), self.ends)
        for (part, likelihood), weights in zip(self.likelihoods().items(), weights_by_table):
            without_row = plausible.row_beliefs(self.by_table, part) / likelihood ** weights[:, None]
            beliefs = without_row / without_row.sum(axis=1, keepdims=True)
            fits.append(panel.chances_by_kind(beliefs, self.said[part]))
        self.error_rates = panel.best_error_rates(self.error_rates, np.concatenate(fits), self.weights, self.experts)
