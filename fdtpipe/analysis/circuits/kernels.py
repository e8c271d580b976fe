"""Compiled evaluation of a circuit, case by case."""

from typing import NamedTuple

import numpy as np

from fdtpipe.compiled import inlined, lean_kernel

FREE = -1  # The state of a node that its table is yet to give.


class Wiring(NamedTuple):
    """Each `first_` array says where a node's stretch of the next array begins, and so where the one before ends."""

    sizes: np.ndarray
    first_cell: np.ndarray
    first_input: np.ndarray
    inputs: np.ndarray
    first_user: np.ndarray
    users: np.ndarray  # The nodes that take a node as an input.


@inlined
def _cell(wiring: Wiring, node: int, states: np.ndarray) -> int:
    """The place in the node's own table."""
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
                states[case, node] = cells[versions[case], wiring.first_cell[node] + _cell(wiring, node, states[case])]


@inlined
def _state_if(
    wiring: Wiring, cells: np.ndarray, states: np.ndarray, node: int, state: int, goal: int, work: np.ndarray
) -> int:
    """The goal's state if the node had this one. Only the tables that the change reaches are looked at.

    `states` is left as it was. work[0] queues the tables that are due, the earliest last.
    """
    due, changed, old_states = work[0], work[1], work[2]
    n_due = n_changed = 0
    while True:
        if state != states[node]:
            changed[n_changed], old_states[n_changed], states[node] = node, states[node], state
            n_changed += 1
            for k in range(wiring.first_user[node], wiring.first_user[node + 1]):
                user, place = wiring.users[k], n_due
                while place > 0 and due[place - 1] < user:
                    place -= 1
                if user <= goal and (place == 0 or due[place - 1] != user):
                    for later in range(n_due, place, -1):
                        due[later] = due[later - 1]
                    due[place] = user
                    n_due += 1
        if n_due == 0:
            break
        n_due -= 1
        node = due[n_due]
        state = cells[wiring.first_cell[node] + _cell(wiring, node, states)]
    result = states[goal]
    for k in range(n_changed):
        states[changed[k]] = old_states[k]
    return result


@lean_kernel
def hold(
    wiring: Wiring,
    cells: np.ndarray,
    versions: np.ndarray,
    states: np.ndarray,
    nodes: np.ndarray,
    work: np.ndarray,
    levels: np.ndarray,
) -> None:
    """Fill levels[case, k, s] with the level if nodes[k] were held in state s."""
    top = states.shape[1] - 1
    for case in range(len(states)):
        own_cells, own_states = cells[versions[case]], states[case]
        for k in range(len(nodes)):
            for state in range(levels.shape[2]):
                if state < wiring.sizes[nodes[k]]:
                    levels[case, k, state] = _state_if(wiring, own_cells, own_states, nodes[k], state, top, work)
                else:
                    levels[case, k, state] = levels[case, k, state - 1]
