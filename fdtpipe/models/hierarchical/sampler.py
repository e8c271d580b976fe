"""Draws the tables of a small circuit, in several Markov chains at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.circuits import kernels
from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.models.hierarchical import table_kernels
from fdtpipe.system import all_vectors

_DRAWS_PER_CHAIN = 5  # At least, since most of a short chain is its warm-up.


class Cases(NamedTuple):
    """Rows that fall in no one cell of one table: those with fuzzy inputs, or with hidden states."""

    given: np.ndarray  # [case, node]: a state, or FREE.
    fuzzy: dict[int, tuple[np.ndarray, np.ndarray]]  # By node: the cases with a fuzzy state, and their memberships.
    goals: np.ndarray  # The node whose state each case reports.
    logs: np.ndarray  # [case, the goal's state]: the log-likelihood of that report.


@dataclass(frozen=True, eq=False)
class Task:
    circuit: Circuit
    evidence: dict[int, np.ndarray]  # For each node that is learned, the log-likelihood [cell, state] of plain rows.
    cases: Cases


class Schedule(NamedTuple):
    chains: int
    warm_up: int  # Sweeps, in which the cases come to count in full.
    spacing: int  # Sweeps between draws.
    first_heed: float = 1.0


def draw_tables(task: Task, schedule: Schedule, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """`count` versions of the circuit's cells, and each one's log-likelihood of the cases."""
    chains = _Chains(task, min(schedule.chains, -(-count // _DRAWS_PER_CHAIN)), rng)
    for heed in np.geomspace(schedule.first_heed, 1, schedule.warm_up):
        chains.sweep(heed)
    cells = list[np.ndarray]()
    fits = []
    while len(cells) * chains.count < count:
        for _ in range(schedule.spacing):
            chains.sweep(1.0)
        cells.append(chains.circuit.cells.copy())
        fits.append(chains.fits(chains.states).reshape(chains.count, -1).sum(axis=1))
    return np.concatenate(cells)[:count], np.concatenate(fits)[:count]


class _Table:
    """One table's traits in each chain, and the kernel's buffers."""

    def __init__(self, sizes: np.ndarray, size: int, chains: int, rng: np.random.Generator):
        states = all_vectors(sizes).astype(np.int64)
        strides = np.cumprod([1, *sizes[:0:-1]])[::-1].copy()
        self.shape = table_kernels.Shape(sizes, strides, states)
        self.traits: np.ndarray = np.zeros((chains, table_kernels.COMMON_TRAITS + (sizes + 2).sum() + size))
        self.work = table_kernels.Work(
            seed=rng.integers(2**62, size=1),
            weighted=np.zeros((len(sizes), sizes.max())),
            marks=np.zeros((len(sizes), sizes.max())),
            caps=np.zeros(len(sizes)),
            cuts=np.zeros(size),
            odds=np.zeros((len(states), size)),
            telling=np.zeros(len(states), np.int64),
        )

    def first_guess(self) -> np.ndarray:
        """The inputs' mean, cut evenly."""
        mean = (self.shape.states / np.maximum(self.shape.sizes - 1, 1)).mean(axis=1)
        return np.minimum(mean * len(self.work.cuts), len(self.work.cuts) - 1)


class _Chains:
    """The cases are repeated for each chain. `states` always agrees with the chain's tables."""

    def __init__(self, task: Task, count: int, rng: np.random.Generator):
        self.task = task
        self.count = count
        self.rng = rng
        self.circuit = circuit = task.circuit.with_cells(np.tile(task.circuit.cells, (count, 1)))
        self.tables = {k: _Table(np.array(circuit.shape(k)), circuit.sizes[k], count, rng) for k in task.evidence}
        for node, table in self.tables.items():
            circuit.cells[:, circuit.span(node)] = table.first_guess()
        self.chain, self.case = np.divmod(np.arange(count * len(task.cases.goals)), max(len(task.cases.goals), 1))
        self.states = self._read_anew()
        self.work = np.zeros((3, len(circuit.sizes)), np.int64)

    def fits(self, states: np.ndarray) -> np.ndarray:
        cases = self.task.cases
        return cases.logs[self.case, states[np.arange(len(states)), cases.goals[self.case]]]

    def sweep(self, heed: float) -> None:
        """`heed` is the power of the cases' likelihood."""
        circuit = self.circuit
        cases = self.task.cases
        if cases.fuzzy:
            proposed = self._read_anew()
            taken = heed * (self.fits(proposed) - self.fits(self.states)) > -self.rng.exponential(size=len(proposed))
            self.states[taken] = proposed[taken]
        for node, table in self.tables.items():
            evidence = np.tile(self.task.evidence[node], (self.count, 1, 1))
            where = circuit.wiring, circuit.cells, cases.given, self.states, node, self.work
            if len(cases.goals):
                kernels.weigh(*where, cases.goals, cases.logs, heed, evidence)
            normals = self.rng.standard_normal(size=np.shape(table.traits))
            start = circuit.wiring.first_cell[node]
            table_kernels.sweep(table.shape, evidence, table.traits, normals, circuit.cells, start, table.work)
            if len(cases.goals):
                kernels.renew(*where)

    def _read_anew(self) -> np.ndarray:
        """With each fuzzy state drawn by its memberships."""
        given = np.tile(self.task.cases.given, (self.count, 1, 1))
        for node, (cases, memberships) in self.task.cases.fuzzy.items():
            sums = memberships.cumsum(axis=1)
            marks = self.rng.random((self.count, len(cases), 1)) * sums[:, -1:]
            given[:, cases, node] = (sums[:, :-1] <= marks).sum(axis=2)
        return self.circuit.completed(given.reshape(-1, given.shape[2]), self.chain)
