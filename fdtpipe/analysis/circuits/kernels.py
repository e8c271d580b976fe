"""Compiled evaluation of a circuit, case by case."""

from typing import NamedTuple

import numpy as np

from fdtpipe.compiled import inlined, inner, lean_kernel, whole

FREE = -1  # The state of a node that its table is yet to give.
_DUE, _CHANGED, _OLD_STATES = range(3)  # The rows of `work`, each with room for every node.


class Wiring(NamedTuple):
    """A circuit's nodes and edges as flat arrays.

    Each `first_` array says where a node's stretch of the next array begins, and so where the one before ends.
    """

    sizes: np.ndarray
    first_cell: np.ndarray
    first_input: np.ndarray
    inputs: np.ndarray
    first_user: np.ndarray
    users: np.ndarray  # The nodes that take a node as an input.


@inlined
def _cell(wiring: Wiring, node: int, states: np.ndarray) -> int:
    """The cell of the node's own table that the states of its inputs select."""
    cell = 0
    for k in range(wiring.first_input[node], wiring.first_input[node + 1]):
        cell = cell * wiring.sizes[wiring.inputs[k]] + states[wiring.inputs[k]]
    return cell


@lean_kernel
def complete(wiring: Wiring, cells: np.ndarray, versions: np.ndarray, states: np.ndarray) -> None:
    """Fill in the states[case, node] that are FREE."""
    for case in range(len(states)):
        for node in range(states.shape[1]):
            if states[case, node] == FREE:
                cell = wiring.first_cell[node] + _cell(wiring, node, states[case])
                states[case, node] = cells[versions[case], cell]


@inner
def _change(
    wiring: Wiring, cells: np.ndarray, given: np.ndarray, states: np.ndarray, node: int, state: int, work: np.ndarray
) -> int:
    """Give the node this state, and carry the change on through the nodes that are FREE in `given`.

    Returns how many states changed.
    """
    due = work[_DUE]  # The tables that must be looked up again, the earliest last.
    changed = work[_CHANGED]
    old_states = work[_OLD_STATES]
    n_due = 0
    n_changed = 0
    while True:
        if state != states[node]:
            changed[n_changed] = node
            old_states[n_changed] = states[node]
            states[node] = state
            n_changed += 1
            for k in range(wiring.first_user[node], wiring.first_user[node + 1]):
                user = wiring.users[k]
                place = n_due
                while place > 0 and due[place - 1] < user:
                    place -= 1
                if given[user] == FREE and (place == 0 or due[place - 1] != user):
                    for later in range(n_due, place, -1):
                        due[later] = due[later - 1]
                    due[place] = user
                    n_due += 1
        if n_due == 0:
            return n_changed
        n_due -= 1
        node = due[n_due]
        state = cells[wiring.first_cell[node] + _cell(wiring, node, states)]


@inlined
def _undo(states: np.ndarray, n_changed: int, work: np.ndarray) -> None:
    """Take back the last `_change`."""
    for k in range(n_changed):
        states[work[_CHANGED, k]] = work[_OLD_STATES, k]


@lean_kernel
def hold(
    wiring: Wiring,
    cells: np.ndarray,
    versions: np.ndarray,
    free: np.ndarray,
    states: np.ndarray,
    nodes: np.ndarray,
    work: np.ndarray,
    levels: np.ndarray,
) -> None:
    """Fill levels[case, k, s] with the level if nodes[k] were held in state s. `free` is FREE for every node."""
    for case in range(len(states)):
        own_cells = cells[versions[case]]
        own_states = states[case]
        for k in range(len(nodes)):
            for state in range(wiring.sizes[nodes[k]]):
                n_changed = _change(wiring, own_cells, free, own_states, nodes[k], state, work)
                levels[case, k, state] = own_states[-1]
                _undo(own_states, n_changed, work)
            for state in range(wiring.sizes[nodes[k]], levels.shape[2]):
                levels[case, k, state] = levels[case, k, state - 1]


@lean_kernel
def weigh(
    wiring: Wiring,
    cells: np.ndarray,
    given: np.ndarray,
    states: np.ndarray,
    node: int,
    work: np.ndarray,
    goals: np.ndarray,
    log_likelihoods: np.ndarray,
    inverse_temperature: float,
    evidence: np.ndarray,
) -> None:
    """Add to evidence[version, cell, state] how well the cases in that cell of the node's table would fit.

    `states` has every case for each version in turn, and log_likelihoods[case] is by the state of the node goals[case].
    """
    for version in range(len(cells)):
        for case in range(len(given)):
            own_states = states[version * len(given) + case]
            cell = _cell(wiring, node, own_states)
            for state in range(wiring.sizes[node] if given[case, node] == FREE else 0):
                n_changed = _change(wiring, cells[version], given[case], own_states, node, state, work)
                evidence[version, cell, state] += inverse_temperature * log_likelihoods[case, own_states[goals[case]]]
                _undo(own_states, n_changed, work)


@lean_kernel
def renew(
    wiring: Wiring, cells: np.ndarray, given: np.ndarray, states: np.ndarray, node: int, work: np.ndarray
) -> None:
    """Bring the `states` of `weigh` up to date with the node's table."""
    for version in range(len(cells)):
        for case in range(len(given)):
            own_states = states[version * len(given) + case]
            state = cells[version, wiring.first_cell[node] + _cell(wiring, node, own_states)]
            if given[case, node] == FREE and state != own_states[node]:
                _change(wiring, cells[version], given[case], own_states, node, whole(state), work)
