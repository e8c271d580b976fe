"""From rows to the set of plausible hierarchies. docs/learning.md tells the method."""

import hashlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from os import cpu_count
from threading import Lock
from typing import ClassVar

import numpy as np

from fdtpipe.models.coherent import panel
from fdtpipe.models.coherent.judgements import distinct_judgements
from fdtpipe.models.error_rates import DRAWS, error_rates_of
from fdtpipe.models.exact import contradict, exact_in
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.models.hierarchical.sampler import Schedule, Task, draw_tables
from fdtpipe.models.hierarchical.tasks import task_of
from fdtpipe.repository.rows_by_table import RowsByTable

Drawn = tuple[np.ndarray, np.ndarray]  # A group's versions, and the fit of each.

_DRAWS_AT_FACE_VALUE = 200
_ALONE = Schedule(chains=16, warm_up=30, spacing=2)
_TOGETHER = Schedule(chains=8, warm_up=300, spacing=2, first_inverse_temperature=0.03)
_KEPT_PER_NODE = 8  # Groups whose draws are remembered, for each node of the circuit.


@dataclass(frozen=True, eq=False)
class Inference:
    """Draws the plausible tables of a layout from rows.

    It remembers its latest draws, so that after one more answer only that table is drawn again.
    """

    layout: Layout
    seed: int = 0
    effort: float = 1.0  # Scales the search where states are hidden.
    _drawn: dict[bytes, Drawn] = field(default_factory=dict)
    _lock: ClassVar[Lock] = Lock()  # An interview's question and its figures are worked out side by side.

    def plausible(self, by_table: RowsByTable, count: int) -> PlausibleTables:
        """The draws in which any expert may err."""
        rows = by_table.rows
        _, same = distinct_judgements(rows, rows.expert_numbers)
        times = np.bincount(same, rows.weights)[same]
        of_rows = error_rates_of(by_table).of_rows(rows.expert_numbers, exact_in(by_table), times)
        of_rows = _rounded(of_rows)  # So one more answer seldom changes the other tables' evidence.
        likelihoods = {}
        for part, said in _said(by_table).items():
            shares = said / said.sum(axis=1, keepdims=True)
            likelihoods[part] = panel.likelihood(of_rows[by_table.teaching(part)], shares)
        return self._draw(by_table, likelihoods, count)

    def for_estimate(self, by_table: RowsByTable, most: int = DRAWS) -> PlausibleTables:
        """The draws behind the estimate, which takes the rows at their word unless they contradict each other."""
        if contradict(by_table, 0):
            return self.plausible(by_table, most)
        return self._draw(by_table, _said(by_table), min(most, _DRAWS_AT_FACE_VALUE))

    def _draw(self, by_table: RowsByTable, likelihoods: Mapping[int, np.ndarray], count: int) -> PlausibleTables:
        circuit = self.layout.circuit.repeated(count)
        groups = self.layout.groups(by_table)
        tasks = [task_of(self.layout, by_table, group, likelihoods, self._rng(group)) for group in groups]
        cells = circuit.cells
        fits = dict[tuple[int, ...], np.ndarray]()
        for group, (versions, fit) in zip(groups, self._remembered(tasks, groups, count)):
            cells[:, self.layout.cells_of(group)] = versions
            if len(group) > 1:
                fits[tuple(group)] = fit
        return PlausibleTables(self.layout, by_table, circuit.with_cells(cells), fits)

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

        with self._lock:
            found = {key: self._drawn[key] for key in keys if key in self._drawn}
        quick = [key for key in keys if key not in found and self._is_single(group_by_key[key])]
        with ThreadPoolExecutor(cpu_count()) as threads:
            found.update(zip(quick, threads.map(draw, quick)))
        found |= {key: draw(key) for key in keys if key not in found}
        self._remember(found)
        return [found[key] for key in keys]

    def _remember(self, latest: Mapping[bytes, Drawn]) -> None:
        with self._lock:
            for key, drawn in latest.items():
                self._drawn.pop(key, None)  # The latest go last.
                self._drawn[key] = drawn
            while len(self._drawn) > _KEPT_PER_NODE * len(self.layout.circuit.sizes):
                oldest = next(iter(self._drawn))
                del self._drawn[oldest]

    def _draw_group(self, task: Task, group: list[int], count: int) -> Drawn:
        if self._is_single(group):
            schedule = _ALONE
        else:
            warm_up = max(_ALONE.warm_up, round(_TOGETHER.warm_up * self.effort))
            schedule = _TOGETHER._replace(warm_up=warm_up)
        if count > _DRAWS_AT_FACE_VALUE:  # More draws come from the same sweeps.
            schedule = schedule._replace(spacing=1)
        return draw_tables(task, schedule, count, self._rng(group))

    def _is_single(self, group: list[int]) -> bool:
        """Whether the group is one table, and that not a wide one."""
        return len(self.layout.nodes_of(group)) == 1

    def _rng(self, group: list[int]) -> np.random.Generator:
        return np.random.default_rng([self.seed, *group])


def _said(by_table: RowsByTable) -> dict[int, np.ndarray]:
    return {part: by_table.said(part, by_table.teaching(part)) for part in by_table.hierarchy.tables}


def _rounded(error_rates: np.ndarray) -> np.ndarray:
    """Each row's odds of an error to half a power of 2, and then each kind's share in that."""
    rounded = error_rates / error_rates[:, :1]
    may_err = rounded[:, 1:].any(axis=1)
    errors = rounded[may_err, 1:]
    odds = errors.sum(axis=1, keepdims=True)
    shares = 4 ** np.round(np.log2(errors / odds + 1e-9) / 2)
    rounded[may_err, 1:] = 2 ** (np.round(2 * np.log2(odds)) / 2) * shares / shares.sum(axis=1, keepdims=True)
    return rounded


def _key(task: Task, group: list[int], count: int) -> bytes:
    """A hash of all that a group's draws depend on."""
    fuzzy = [array for pair in task.cases.fuzzy.values() for array in pair]
    arrays = [*task.evidence.values(), task.cases.given, task.cases.goals, task.cases.log_likelihoods, *fuzzy]
    about = repr((group, count, list(task.cases.fuzzy))).encode()
    return hashlib.sha256(b"".join([about, *(array.tobytes() for array in arrays)])).digest()
