"""Draws the tables of a small circuit, in several Markov chains at once."""

from dataclasses import dataclass
from math import ceil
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
    log_likelihoods: np.ndarray  # [case, the goal's state]: that of the case's report.


@dataclass(frozen=True, eq=False)
class Task:
    """What one group of tables is drawn from."""

    circuit: Circuit
    evidence: dict[int, np.ndarray]  # For each node that is learned, the log-likelihood [cell, state] of plain rows.
    cases: Cases
    unordered: frozenset[int]  # The nodes whose states have no order.


class Schedule(NamedTuple):
    chains: int
    warm_up: int  # Sweeps, in which the cases come to count in full.
    spacing: int  # Sweeps between draws.
    first_inverse_temperature: float = 1.0


def draw_tables(task: Task, schedule: Schedule, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """`count` versions of the circuit's cells, and each one's log-likelihood of the cases."""
    n_chains = min(schedule.chains, ceil(count / _DRAWS_PER_CHAIN))
    chains = _Chains(task, n_chains, rng)
    for inverse_temperature in np.geomspace(schedule.first_inverse_temperature, 1, schedule.warm_up):
        chains.sweep(inverse_temperature)
    cells = list[np.ndarray]()
    fits = []
    while len(cells) * chains.count < count:
        for _ in range(schedule.spacing):
            chains.sweep(1.0)
        cells.append(chains.circuit.cells.copy())
        by_case = chains.fits(chains.states).reshape(chains.count, -1)
        fits.append(by_case.sum(axis=1))
    return np.concatenate(cells)[:count], np.concatenate(fits)[:count]


class _Table:
    """One table's traits in each chain, and the kernel's buffers.

    For each combination of the inputs that have no order, it is a monotone table of its own in the others: a slice.
    """

    def __init__(self, task: Task, node: int, chains: int, rng: np.random.Generator):
        circuit = task.circuit
        size = circuit.sizes[node]
        all_sizes = np.array(circuit.shape(node))
        unordered = [i for i, k in enumerate(circuit.inputs[node]) if k in task.unordered]
        sizes = np.delete(all_sizes, unordered)
        numbers = np.arange(all_sizes.prod()).reshape(all_sizes)
        unordered_first = np.moveaxis(numbers, unordered, range(len(unordered)))
        self.slices = unordered_first.reshape(-1, sizes.prod())  # The cells of each slice.
        self.columns = circuit.wiring.first_cell[node] + self.slices.ravel()  # Their places in the circuit's cells.

        states = all_vectors(sizes).astype(np.int64)
        strides = np.cumprod([1, *sizes[:0:-1]])[::-1].copy()
        self.shape = table_kernels.Shape(sizes, strides, states)
        n_traits = table_kernels.COMMON_TRAITS + (sizes + 2).sum() + size
        self.traits: np.ndarray = np.zeros((chains * len(self.slices), n_traits))
        self.work = table_kernels.Work(
            seed=rng.integers(2**62, size=1),
            weighted=np.zeros((len(sizes), sizes.max(initial=0))),
            marks=np.zeros((len(sizes), sizes.max(initial=0))),
            caps=np.zeros(len(sizes)),
            cuts=np.zeros(size),
            odds=np.zeros((len(states), size)),
            telling=np.zeros(len(states), np.int64),
        )

    def start(self, cells: np.ndarray) -> None:
        """Fill in the mean of the inputs, cut evenly."""
        sizes = self.shape.sizes
        size = len(self.work.cuts)
        mean = (self.shape.states / np.maximum(sizes - 1, 1)).sum(axis=1) / max(len(sizes), 1)
        states = np.minimum(mean * size, size - 1)
        cells[:, self.columns] = np.tile(states, len(self.slices))

    def sweep(self, cells: np.ndarray, evidence: np.ndarray, rng: np.random.Generator) -> None:
        """Draw the table anew in each chain's `cells`, given the log-likelihood evidence[chain, cell, state]."""
        n_cells = self.slices.shape[1]
        evidence = evidence.take(self.slices.ravel(), axis=1).reshape(len(self.traits), n_cells, -1)
        if len(self.shape.sizes):
            slices = cells.take(self.columns, axis=1).reshape(len(self.traits), n_cells)
            normals = rng.standard_normal(size=np.shape(self.traits))
            table_kernels.sweep(self.shape, evidence, self.traits, normals, slices, 0, self.work)
        else:  # With no ordered input there is no rule to follow, so all states start as equally likely.
            slices = (evidence + rng.gumbel(size=evidence.shape)).argmax(axis=2)
        cells[:, self.columns] = slices.reshape(len(cells), -1)


class _Chains:
    """Several Markov chains, each with its own copy of the cases. `states` always agrees with the chain's tables."""

    def __init__(self, task: Task, count: int, rng: np.random.Generator):
        self.task = task
        self.count = count
        self.rng = rng
        self.circuit = task.circuit.with_cells(np.tile(task.circuit.cells, (count, 1)))
        self.tables = {node: _Table(task, node, count, rng) for node in task.evidence}
        for table in self.tables.values():
            table.start(self.circuit.cells)
        n_cases = len(task.cases.goals)
        self.chain = np.repeat(np.arange(count), n_cases)  # The chain of each row of `states`,
        self.case = np.tile(np.arange(n_cases), count)  # and its case.
        self.states = self._read_anew()
        self.work = np.zeros((3, len(self.circuit.sizes)), np.int64)

    def fits(self, states: np.ndarray) -> np.ndarray:
        """The log-likelihood of each case in each chain, with its nodes in these states."""
        cases = self.task.cases
        goal_states = states[np.arange(len(states)), cases.goals[self.case]]
        return cases.log_likelihoods[self.case, goal_states]

    def sweep(self, inverse_temperature: float) -> None:
        """Draw the fuzzy states and each table anew. `inverse_temperature` is the power of the cases' likelihood."""
        circuit = self.circuit
        cases = self.task.cases
        if cases.fuzzy:
            self._redraw_fuzzy_states(inverse_temperature)
        for node, table in self.tables.items():
            evidence = np.tile(self.task.evidence[node], (self.count, 1, 1))
            where = (circuit.wiring, circuit.cells, cases.given, self.states, node, self.work)
            if len(cases.goals):
                kernels.weigh(*where, cases.goals, cases.log_likelihoods, inverse_temperature, evidence)
            table.sweep(circuit.cells, evidence, self.rng)
            if len(cases.goals):
                kernels.renew(*where)

    def _redraw_fuzzy_states(self, inverse_temperature: float) -> None:
        """One Metropolis step for each case, with its memberships as the proposal."""
        proposed = self._read_anew()
        log_ratio = inverse_temperature * (self.fits(proposed) - self.fits(self.states))
        accepted = log_ratio > -self.rng.exponential(size=len(proposed))
        self.states[accepted] = proposed[accepted]

    def _read_anew(self) -> np.ndarray:
        """The states of all nodes for each case in each chain, with each fuzzy one drawn by its memberships."""
        given = np.tile(self.task.cases.given, (self.count, 1, 1))
        for node, (cases, memberships) in self.task.cases.fuzzy.items():
            sums = memberships.cumsum(axis=1)
            marks = self.rng.random((self.count, len(cases), 1)) * sums[:, -1:]
            given[:, cases, node] = (sums[:, :-1] <= marks).sum(axis=2)
        return self.circuit.completed(given.reshape(-1, given.shape[2]), self.chain)
