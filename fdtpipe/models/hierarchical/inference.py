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
_FIRST_ERROR_RATE = 0.1
_HEARINGS = 2
_HEARING_DRAWS = 60


@dataclass(frozen=True, eq=False)
class Inference:
    """It remembers its latest draws, so that after one more answer only that table is drawn again."""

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
        for group, (own, fit) in zip(groups, self._remembered(tasks, groups, count)):
            cells[:, np.r_[tuple(map(circuit.span, self._nodes(group)))]] = own
            fits |= {tuple(group): fit} if len(group) > 1 else {}
        return PlausibleTables(self.layout, by_table, circuit.with_cells(cells), fits, flawless)

    def _remembered(self, tasks: list[Task], groups: list[list[int]], count: int) -> list[Drawn]:
        """Single tables are drawn side by side. Each has its own random numbers, so that changes no result.

        A larger group takes seconds, so it is drawn in the caller's thread, where Ctrl-C can stop it.
        """
        wanted = {_key(task, group, count): (task, group) for task, group in zip(tasks, groups)}
        quick = [key for key, (_, group) in wanted.items() if key not in self._drawn and len(self._nodes(group)) == 1]
        with ThreadPoolExecutor(cpu_count()) as threads:
            self._drawn.update(zip(quick, threads.map(lambda key: self._draw_group(*wanted[key], count), quick)))
        for key, (task, group) in wanted.items():  # The latest go last.
            self._drawn[key] = self._drawn.pop(key) if key in self._drawn else self._draw_group(task, group, count)
        while len(self._drawn) > 8 * len(self.layout.circuit.sizes):
            del self._drawn[next(iter(self._drawn))]
        return [self._drawn[key] for key in wanted]

    def _draw_group(self, task: Task, group: list[int], count: int) -> Drawn:
        schedule = _ALONE
        if len(self._nodes(group)) > 1:
            schedule = _TOGETHER._replace(warm_up=max(_ALONE.warm_up, round(_TOGETHER.warm_up * self.effort)))
        return draw_tables(task, schedule, count, self._rng(group))

    def _nodes(self, group: list[int]) -> list[int]:
        return [node for part in group for node in self.layout.nodes(part)]

    def _rng(self, group: list[int]) -> np.random.Generator:
        return np.random.default_rng([self.seed, *group])


def _key(task: Task, group: list[int], count: int) -> bytes:
    fuzzy = [array for pair in task.cases.fuzzy.values() for array in pair]
    arrays = [*task.evidence.values(), task.cases.given, task.cases.goals, task.cases.logs, *fuzzy]
    about = repr((group, count, list(task.cases.fuzzy))).encode()
    return hashlib.sha256(b"".join([about, *(array.tobytes() for array in arrays)])).digest()


def contradict(by_table: RowsByTable, sure: float) -> bool:
    """Whether rows that are so sure do: within a table or, where all tables are monotone, as wholes."""
    rows = [by_table.local_rows(part) for part in by_table.declared.learned]
    rows += [by_table.whole_rows.rows] if not by_table.declared.not_monotone else []
    return any(clear_points(each, sure).contradicted().any() for each in rows if len(each))


class _Experts:
    """Their error rates, which are the same in every table."""

    def __init__(self, by_table: RowsByTable, said: Mapping[int, np.ndarray]):
        self.by_table = by_table
        self.said = {part: each / each.sum(axis=1, keepdims=True) for part, each in said.items()}
        index = np.concatenate([by_table.teaching(part) for part in said])
        self.ends = np.cumsum([len(each) for each in said.values()])[:-1]
        self.weights = by_table.rows.weights[index] / min(1, by_table.rows.weights[index].mean())
        self.experts = np.zeros(len(index), np.int64) if by_table.rows.experts is None else by_table.rows.experts[index]
        self.error_rates = panel.first_error_rates(self.experts, _FIRST_ERROR_RATE)

    def likelihoods(self) -> dict[int, np.ndarray]:
        """The rates are rounded, so that one more answer seldom changes the other tables' evidence."""
        rounded = 2 ** np.round(np.log2(np.maximum(self.error_rates / self.error_rates[:, :1], 1e-9)))
        pieces = zip(self.said.items(), np.split(rounded, self.ends))
        return {part: panel.likelihood(rates, said) for (part, said), rates in pieces}

    def learn_from(self, plausible: PlausibleTables) -> None:
        """Each row is held against what would be believed without it."""
        fits = []
        own_weights = np.split(np.minimum(self.weights, 1), self.ends)
        for (part, own), weights in zip(self.likelihoods().items(), own_weights):
            beliefs = plausible.row_beliefs(self.by_table, part) / own ** weights[:, None]
            fits.append(panel.chances_by_kind(beliefs / beliefs.sum(axis=1, keepdims=True), self.said[part]))
        self.error_rates = panel.best_error_rates(self.error_rates, np.concatenate(fits), self.weights, self.experts)
