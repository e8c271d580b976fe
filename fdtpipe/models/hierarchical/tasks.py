"""Turns rows into the evidence and the cases that the sampler takes."""

from collections.abc import Mapping

import numpy as np

from fdtpipe.analysis.circuits.kernels import FREE
from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.models.hierarchical.sampler import Cases, Task
from fdtpipe.repository.rows import NOT_CRISP, crisp_states
from fdtpipe.repository.rows_by_table import RowsByTable

_SURE_NATS = 50.0  # What it costs to overrule a crisp row, where the experts are never wrong.
_CASE_NATS = 4.0  # A case costs no more, so that a wrong guess can feel its way.
_CASE_NATS_PER_STATE = 3.0  # What each state of distance from the likeliest adds to that.
_MOST_REPEATS = 3.0  # A case of greater weight would have all its repeats read alike.
_CASE_WORK = 20_000  # The cases of a group are thinned to this, over its number of tables.
_FEWEST_CASES = 1_000  # They are never thinned to fewer.


def task_of(
    layout: Layout,
    by_table: RowsByTable,
    group: list[int],
    likelihoods: Mapping[int, np.ndarray],
    rng: np.random.Generator,
) -> Task:
    """What the group's tables are drawn from. likelihoods[part] is [row, state], for the rows that teach that table."""
    circuit, numbers = layout.circuit.only(layout.nodes_of(group))
    learned = [part for part in group if part not in by_table.declared.known]
    evidence = {}
    for node in layout.nodes_of(learned):
        number = numbers[node]
        n_cells = np.prod(circuit.shape(number))
        evidence[number] = np.zeros((n_cells, circuit.sizes[number]))
    weights = by_table.rows.weights / min(1, _mean(by_table.rows.weights))
    maker = _CaseMaker(layout, by_table, numbers)
    kept = _thinned(by_table, group, rng)
    for part in group:
        likelihood = np.zeros((len(by_table.rows), by_table.hierarchy.sizes[part]))
        likelihood[by_table.teaching(part)] = likelihoods[part]
        if part in learned:
            rows = by_table.local_rows(part)
            index = by_table.direct(part)
            # A plain row falls in one cell of the table. The others become cases.
            plain = (rows.states != NOT_CRISP).all(axis=1) & (not layout.is_wide(part))
            if plain.any():
                node = numbers[layout.circuit.parts[part]]
                cells = np.ravel_multi_index(rows.states[plain].T, rows.sizes)
                logs = _logs(likelihood[index[plain]], _SURE_NATS, _SURE_NATS / 10)
                evidence[node] += sums(cells, weights[index[plain], None] * logs, len(evidence[node]))
            chosen = ~plain & kept[index]
            inputs = {k: rows.group(i)[chosen] for i, k in enumerate(by_table.hierarchy.inputs[part])}
            maker.add(part, inputs, {}, likelihood[index[chosen]], weights[index[chosen]])
        hidden = by_table.hidden(part)
        index = hidden[kept[hidden]]
        if len(index):
            passed = by_table.passed_through(part, index)
            inputs = {k: by_table.said(k, index) for k in passed if k != part}
            maker.add(part, inputs, passed, likelihood[index], weights[index])
    unordered = frozenset(numbers[node] for node in by_table.hierarchy.system.unordered if node in numbers)
    return Task(circuit, evidence, maker.cases(), unordered)


def _mean(weights: np.ndarray) -> float:
    """The mean of the positive weights. Small weights compare the rows; they do not make them few."""
    return float(weights[weights > 0].mean()) if weights.any() else 1.0


def _thinned(by_table: RowsByTable, group: list[int], rng: np.random.Generator) -> np.ndarray:
    """Which rows may become cases."""
    index = np.unique(np.concatenate([by_table.teaching(part) for part in group]))
    most = max(_FEWEST_CASES, _CASE_WORK // max(len(group), 5))
    if len(index) > most:
        index = rng.choice(index, most, replace=False)
    kept = np.zeros(len(by_table.rows), bool)
    kept[index] = True
    return kept


def _logs(likelihood: np.ndarray, nats: float, nats_per_state: float) -> np.ndarray:
    """Each state's log-likelihood against the likeliest, with a floor that falls with the distance from that one."""
    distance = np.abs(np.arange(likelihood.shape[1]) - likelihood.argmax(axis=1)[:, None])
    floor = -nats - nats_per_state * distance
    with np.errstate(divide="ignore"):
        logs = np.log(likelihood / likelihood.max(axis=1, keepdims=True))
    return np.maximum(logs, floor)


class _CaseMaker:
    """Gathers a group's cases, table by table."""

    def __init__(self, layout: Layout, by_table: RowsByTable, numbers: dict[int, int]):
        self.layout = layout
        self.numbers = numbers
        self.width = by_table.hierarchy.sizes[by_table.hierarchy.tables].max()
        self.given = [np.zeros((0, len(numbers)), np.int32)]
        self.goals = list[int]()
        self.logs = [np.zeros((0, self.width))]
        self.fuzzy = dict[int, list[tuple[np.ndarray, np.ndarray]]]()

    def add(
        self,
        part: int,
        memberships: Mapping[int, np.ndarray],
        passed: Mapping[int, np.ndarray],
        likelihood: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        """Add rows that report the part's state. Each part under it has `memberships`, or is `passed` through."""
        given = np.zeros((len(weights), len(self.numbers)), np.int32)
        for k, values in memberships.items():
            node = self.numbers[self.layout.circuit.parts[k]]
            states = crisp_states(values)
            given[:, node] = np.maximum(states, 0)
            is_passed = passed.get(k, np.False_)
            fuzzy = np.flatnonzero((states == NOT_CRISP) & ~is_passed)
            if len(fuzzy):
                self.fuzzy.setdefault(node, []).append((len(self.goals) + fuzzy, values[fuzzy]))
        free = {**passed, part: np.ones(len(weights), bool)}  # The rows in which each table gives its own state.
        for k, rows in free.items():
            if rows.any():
                for node in self.layout.nodes(k):
                    given[rows, self.numbers[node]] = FREE
        repeats = np.minimum(weights, _MOST_REPEATS)
        logs = repeats[:, None] * _logs(likelihood, _CASE_NATS, _CASE_NATS_PER_STATE)
        goal = self.numbers[self.layout.circuit.parts[part]]
        self.given.append(given)
        self.goals += [goal] * len(weights)
        self.logs.append(np.pad(logs, ((0, 0), (0, self.width - logs.shape[1]))))

    def cases(self) -> Cases:
        fuzzy = {}
        for node, pieces in self.fuzzy.items():
            cases, memberships = zip(*pieces)
            fuzzy[node] = (np.concatenate(cases), np.concatenate(memberships))
        return Cases(np.concatenate(self.given), fuzzy, np.array(self.goals, np.int64), np.concatenate(self.logs))
