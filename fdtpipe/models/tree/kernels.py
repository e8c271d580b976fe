"""Compiled growth and use of the tree. Neither recurses, and both work in buffers that they are handed."""

from typing import NamedTuple

import numpy as np

from fdtpipe.compiled import inner, lean_kernel, whole

NO_NODES = -1  # What `grow` returns if the buffer of nodes is too small.
NO_ROWS = -2  # What it returns if the buffer of rows is.
LEAF = -1  # The component of a node that tests none.
_TIE = 1e-12  # Figures that differ by no more than this are equal.
_SLACK = 1e-9  # Rounding must never decide whether a node is a leaf.

# The columns of `Work.path`.
_NODE = 0
_FIRST_ROW = 1
_PAST_LAST_ROW = 2
_NEXT_STATE = 3
PATH_COLUMNS = 4


class Data(NamedTuple):
    sizes: np.ndarray
    starts: np.ndarray
    states: np.ndarray
    memberships: np.ndarray
    targets: np.ndarray
    labels: np.ndarray  # The level of a row whose target is crisp, else -1.
    crisp: bool  # Whether every cell and every target is.


class Stops(NamedTuple):
    alpha: float
    beta: float
    min_weight: float
    max_depth: int


class Nodes(NamedTuple):
    component: np.ndarray
    first: np.ndarray  # A node's children are consecutive.
    confidence: np.ndarray
    weight: np.ndarray


class Work(NamedTuple):
    row: np.ndarray  # The rows of each node on the current path, one node after the other.
    share: np.ndarray  # The weights of those rows in their nodes.
    path: np.ndarray  # One line for each node on the current path, by depth.
    used: np.ndarray  # Which components are on the path.
    joint: np.ndarray  # J[level, state of any component]
    gain: np.ndarray  # Summed [I, H] by component.
    logs: np.ndarray  # log2 of the small whole numbers.


@inner
def _term(part: float, total: float) -> float:
    """One term of the cumulative entropy."""
    return part * np.log2(total / part) if part > total * 1e-300 else 0.0


@inner
def _counted_term(logs: np.ndarray, part: float, total: float) -> float:
    """One term of the cumulative entropy for the small whole numbers of crisp rows: no logarithm and no branch."""
    return part * (logs[np.uint32(total)] - logs[np.uint32(part)])


@inner
def _count(data: Data, work: Work, start: int, stop: int) -> None:
    """Fill `work.joint` with the weight of each level and state among one node's rows, for every component."""
    joint = work.joint
    states = data.states
    sizes = data.sizes
    starts = data.starts
    for level in range(len(joint)):
        for k in range(joint.shape[1]):
            joint[level, k] = 0
    for at in range(start, stop):
        row = work.row[at]
        label = data.labels[row]
        if data.crisp:
            for i in range(len(sizes)):
                joint[np.uint64(label), np.uint64(starts[i] + states[row, i])] += work.share[at]
            continue
        for level in range(max(label, 0), label + 1 if label >= 0 else len(joint)):
            weight = work.share[at] * (1.0 if label >= 0 else data.targets[row, level])
            if weight == 0:
                continue
            if len(data.memberships):
                for k in range(joint.shape[1]):
                    joint[level, k] += weight * data.memberships[row, k]
                continue
            for i in range(len(sizes)):
                if states[row, i] >= 0:
                    joint[level, np.uint64(starts[i] + states[row, i])] += weight
                else:
                    for k in range(starts[i], starts[i] + sizes[i]):
                        joint[level, k] += weight / sizes[i]


@inner
def _information(work: Work, start: int, stop: int, counted: bool) -> tuple[float, float]:
    """The information I and the entropy H of the component whose states are the columns start to stop of J."""
    joint = work.joint
    logs = work.logs
    total = 0.0
    entropy = 0.0
    information = 0.0
    states = range(np.uint64(start), np.uint64(stop))
    for level in range(len(joint)):
        for k in states:
            total += joint[level, k]
    for level in range(len(joint)):
        part = 0.0
        for k in states:
            part += joint[level, k]
        information += _counted_term(logs, part, total) if counted else _term(part, total)
    for k in states:
        part = 0.0
        for level in range(len(joint)):
            part += joint[level, k]
        entropy += _counted_term(logs, part, total) if counted else _term(part, total)
        for level in range(len(joint)):  # H(J) - H(row sums) is the sum of the rows' own entropies.
            information -= _counted_term(logs, joint[level, k], part) if counted else _term(joint[level, k], part)
    return (information, entropy) if entropy > _TIE * total else (0.0, 0.0)


@inner
def _choose(data: Data, work: Work, ordered: bool, counted: bool) -> int:
    """The component of greatest I / H. For an ordered tree, only add to each component's sums."""
    best = LEAF
    best_ratio = -np.inf
    best_information = 0.0
    for i in range(len(data.sizes)):
        if not work.used[i]:
            information, entropy = _information(work, data.starts[i], data.starts[i] + data.sizes[i], counted)
            if ordered:
                work.gain[i, 0] += information
                work.gain[i, 1] += entropy
            elif entropy > 0 and information / entropy > best_ratio + _TIE:
                best = i
                best_ratio = information / entropy
                best_information = information
    if best != LEAF:
        work.gain[best, 0] += best_information
    return best


@inner
def _weigh(data: Data, work: Work, nodes: Nodes, node: int, parent: int, start: int, stop: int) -> float:
    """Set a node's weight and confidences, and return the greatest confidence, or 2 if it has no weight."""
    confidence = nodes.confidence
    n_levels = len(work.joint)
    weight = 0.0
    total = 0.0
    greatest = 0.0
    for level in range(n_levels):
        confidence[node, level] = 0
    for at in range(start, stop):
        row = work.row[at]
        share = work.share[at]
        weight += share
        if data.labels[row] >= 0:
            confidence[node, data.labels[row]] += share
        else:
            for level in range(n_levels):
                confidence[node, level] += share * data.targets[row, level]
    nodes.weight[node] = weight
    for level in range(n_levels):
        total += confidence[node, level]
    for level in range(n_levels):
        inherited = confidence[parent, level] if node else 1 / n_levels
        confidence[node, level] = confidence[node, level] / total if total > 0 else inherited
        greatest = max(greatest, confidence[node, level])
    return greatest if total > 0 else 2.0


@lean_kernel
def grow(
    data: Data, weights: np.ndarray, stops: Stops, ordered: bool, order: np.ndarray, nodes: Nodes, work: Work
) -> int:
    """Grow a tree depth first, and return its number of nodes, or a code for the buffer that is too small.

    An ordered tree is split by `order` and no deeper; `work.gain` then rates the next depth's candidates.
    """
    path = work.path
    zero = whole(0)
    node = zero
    parent = zero
    start = zero
    stop = zero
    depth = zero
    count = 1
    counted = data.crisp
    for row in range(len(weights)):
        work.row[stop] = row
        work.share[stop] = weights[row]
        stop += weights[row] > 0
        counted &= weights[row] == np.floor(weights[row])
    while True:
        greatest = _weigh(data, work, nodes, node, parent, start, stop)
        n_rows = nodes.weight[node]
        least_rows = stops.min_weight * (1 - _SLACK)
        if n_rows < least_rows:  # Small weights compare the rows; they do not make them few.
            n_rows = 0.0
            for at in range(start, stop):
                n_rows += work.share[at] / min(weights[work.row[at]], 1.0)
        heavy = n_rows >= least_rows and nodes.weight[node] >= stops.alpha * nodes.weight[0] * (1 - _SLACK)
        chosen = LEAF
        if greatest < stops.beta - _SLACK and heavy and depth < stops.max_depth:
            if depth < len(order):
                chosen = order[depth]
            else:
                _count(data, work, start, stop)
                chosen = _choose(data, work, ordered, counted and nodes.weight[node] < len(work.logs))
        nodes.component[node] = chosen
        nodes.first[node] = 0 if chosen == LEAF else count
        if chosen != LEAF:
            count += data.sizes[chosen]
            if count > len(nodes.component):
                return NO_NODES
            path[depth, _NODE] = node
            path[depth, _FIRST_ROW] = start
            path[depth, _PAST_LAST_ROW] = stop
            path[depth, _NEXT_STATE] = 0
            work.used[chosen] = True
            depth += 1
        while depth and path[depth - 1, _NEXT_STATE] == data.sizes[nodes.component[path[depth - 1, _NODE]]]:
            depth -= 1
            work.used[nodes.component[path[depth, _NODE]]] = False
        if depth == 0:
            return count
        parent = path[depth - 1, _NODE]
        start = path[depth - 1, _PAST_LAST_ROW]
        state = path[depth - 1, _NEXT_STATE]
        path[depth - 1, _NEXT_STATE] += 1
        node = nodes.first[parent] + state
        i = nodes.component[parent]
        stop = start
        if 2 * start - path[depth - 1, _FIRST_ROW] > len(work.row):
            return NO_ROWS
        for at in range(path[depth - 1, _FIRST_ROW], start):
            row = work.row[at]
            if len(data.memberships):
                share = work.share[at] * data.memberships[row, data.starts[i] + state]
            elif data.states[row, i] >= 0:
                share = work.share[at] * (data.states[row, i] == state)
            else:
                share = work.share[at] / data.sizes[i]
            work.row[stop] = row
            work.share[stop] = share
            stop += share > 0


@lean_kernel
def classify(data: Data, nodes: Nodes, waiting: np.ndarray, shares: np.ndarray, out: np.ndarray) -> None:
    """Add to out[row] the leaves' confidences, each times the row's weight in that leaf."""
    for row in range(len(out)):
        waiting[0] = 0
        shares[0] = 1.0
        count = 1
        while count:
            count -= 1
            node = waiting[count]
            share = shares[count]
            i = nodes.component[node]
            while i != LEAF and data.states[row, i] >= 0:
                node = nodes.first[node] + data.states[row, i]
                i = nodes.component[node]
            before = count
            for state in range(0 if i == LEAF else data.sizes[i]):
                part = data.memberships[row, data.starts[i] + state] if len(data.memberships) else 1 / data.sizes[i]
                waiting[count] = nodes.first[node] + state
                shares[count] = share * part
                count += part > 0
            if count == before:  # A leaf, or memberships that are all 0.
                for level in range(out.shape[1]):
                    out[row, level] += share * nodes.confidence[node, level]


@lean_kernel
def grow_and_predict(
    data: Data,
    weights: np.ndarray,
    stops: Stops,
    order: np.ndarray,
    nodes: Nodes,
    work: Work,
    out: np.ndarray,
    beliefs: np.ndarray,
) -> int:
    """For each row of `weights`, grow a tree and put its level for every crisp row of the data in `out`.

    `beliefs` get the confidence in that level, and in the row's own.
    """
    for trial in range(len(weights)):
        count = grow(data, weights[trial], stops, len(order) > 0, order, nodes, work)
        if count < 0:
            return count
        for row in range(out.shape[1]):
            node = 0
            best = 0
            while nodes.component[node] != LEAF:
                node = nodes.first[node] + data.states[row, nodes.component[node]]
            for level in range(1, len(work.joint)):
                if nodes.confidence[node, level] > nodes.confidence[node, best] + _TIE:
                    best = level
            out[trial, row] = best
            beliefs[0, trial, row] = nodes.confidence[node, best]
            beliefs[1, trial, row] = nodes.confidence[node, data.labels[row]]
    return 0
