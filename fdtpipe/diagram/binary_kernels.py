"""Compiled steps of the builder for Boolean functions. None recurses.

A function is 2 * node, plus 1 for its negation. Node 0 is a constant: function 0 is false and 1 is true. Any other node
is a row [rank, function if 0, function if 1], of which the first function is never a negation.
"""

from typing import NamedTuple

import numpy as np

from fdtpipe.compiled import inlined, lean_kernel, scramble, whole

FULL = -1  # In place of a function: there is none yet, or there was no room for it.
RANK, LOW, HIGH, NEXT = range(4)  # The columns of Store.nodes.
NODES, STEPS = range(2)  # The entries of Store.used.
_A, _B, _TOP_RANK, _IF_LOW = range(4)  # The columns of Store.frames.


class Store(NamedTuple):
    nodes: np.ndarray  # NEXT is the next node of the same hash.
    heads: np.ndarray  # The first node of each hash.
    memo: np.ndarray  # [a, b, a and b]. A new entry pushes an old one out.
    used: np.ndarray  # How many nodes there are, and how many steps were taken.
    frames: np.ndarray  # At each depth of an operation: its operands, their top rank, and the result for state 0.


@inlined
def _hash(a: int, b: int, size: int) -> int:
    return np.uint64((scramble(scramble(a) + (b << 20)) >> 33) & (size - 1))  # type: ignore[return-value]


@inlined
def _make(store: Store, rank: int, low: int, high: int) -> int:
    """The one function that tests the variable of this rank, and is `low` if that is 0 and else `high`."""
    if low == high:
        return low
    nodes = store.nodes
    negated = low & 1
    low = low ^ negated
    high = high ^ negated
    slot = _hash(low + (rank << 32), high, len(store.heads))
    node = np.uint64(store.heads[slot])
    while node:
        if nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, RANK] == rank:
            return 2 * int(np.int64(node)) + negated
        node = np.uint64(nodes[node, NEXT])
    new = store.used[NODES]
    if new == len(nodes):
        return FULL
    nodes[new, RANK] = rank
    nodes[new, LOW] = low
    nodes[new, HIGH] = high
    nodes[new, NEXT] = store.heads[slot]
    store.heads[slot] = new
    store.used[NODES] = new + 1
    return 2 * new + negated


@lean_kernel
def variable(store: Store, rank: int) -> int:
    return _make(store, rank, whole(0), whole(1))


@lean_kernel
def both(store: Store, a: int, b: int, most_steps: int) -> int:
    """The function "a and b". It is FULL if the store has no room, or has taken the most steps."""
    nodes = store.nodes
    memo = store.memo
    frames = store.frames
    depth = whole(0)
    while True:
        if a > b:
            a, b = b, a
        if a == 0 or a ^ b == 1:  # False, or a function and its negation.
            result = 0
        elif a in (1, b):
            result = b
        else:
            result = FULL
        if result < 0:
            slot = _hash(a, b, len(memo))
            if memo[slot, 0] == a and memo[slot, 1] == b:
                result = memo[slot, 2]
        branch = LOW
        if result < 0:
            store.used[STEPS] += 1
            if store.used[STEPS] > most_steps:
                return FULL
            frames[depth, _A] = a
            frames[depth, _B] = b
            frames[depth, _IF_LOW] = FULL
            frames[depth, _TOP_RANK] = min(nodes[a >> 1, RANK], nodes[b >> 1, RANK])
            depth += 1
        else:
            while depth and frames[depth - 1, _IF_LOW] >= 0:
                depth -= 1
                result = _make(store, frames[depth, _TOP_RANK], frames[depth, _IF_LOW], result)
                if result < 0:
                    return FULL
                slot = _hash(frames[depth, _A], frames[depth, _B], len(memo))
                memo[slot, 0] = frames[depth, _A]
                memo[slot, 1] = frames[depth, _B]
                memo[slot, 2] = result
            if depth == 0:
                return result
            frames[depth - 1, _IF_LOW] = result
            branch = HIGH
        a = frames[depth - 1, _A]
        b = frames[depth - 1, _B]
        rank = frames[depth - 1, _TOP_RANK]
        if nodes[a >> 1, RANK] == rank:
            a = nodes[a >> 1, branch] ^ (a & 1)
        if nodes[b >> 1, RANK] == rank:
            b = nodes[b >> 1, branch] ^ (b & 1)


@lean_kernel
def rehash(store: Store) -> None:
    nodes = store.nodes
    heads = store.heads
    for slot in range(len(heads)):
        heads[slot] = 0
    for node in range(1, store.used[NODES]):
        slot = _hash(nodes[node, LOW] + (whole(nodes[node, RANK]) << 32), whole(nodes[node, HIGH]), len(heads))
        nodes[node, NEXT] = heads[slot]
        heads[slot] = node


@lean_kernel
def remember(store: Store, old: np.ndarray) -> None:
    """Take over the entries of a smaller memo."""
    for entry in range(len(old)):
        slot = _hash(whole(old[entry, 0]), whole(old[entry, 1]), len(store.memo))
        for k in range(3):
            store.memo[slot, k] = old[entry, k]


@lean_kernel
def keep(store: Store, functions: np.ndarray) -> None:
    """Drop the nodes that lie under none of the functions, and renumber those. The hashes must then be made anew."""
    nodes = store.nodes
    count = store.used[NODES]
    for node in range(count):  # NEXT serves as a mark, and then for the new number.
        nodes[node, NEXT] = 0
    for function in functions:
        nodes[function >> 1, NEXT] = 1
    for node in range(count - 1, 0, -1):
        if nodes[node, NEXT]:
            nodes[nodes[node, LOW] >> 1, NEXT] = 1
            nodes[nodes[node, HIGH] >> 1, NEXT] = 1
    nodes[0, NEXT] = 0
    kept = 1
    for node in range(1, count):
        if nodes[node, NEXT]:
            nodes[node, NEXT] = kept
            nodes[kept, RANK] = nodes[node, RANK]
            for k in range(1, 3):
                nodes[kept, k] = 2 * nodes[nodes[node, k] >> 1, NEXT] + (nodes[node, k] & 1)
            kept += 1
    for k in range(len(functions)):
        functions[k] = 2 * nodes[functions[k] >> 1, NEXT] + (functions[k] & 1)
    store.used[NODES] = kept


@lean_kernel
def number(nodes: np.ndarray, root: int, numbers: np.ndarray) -> int:
    """Give each function under the root a number from 2, after its children's. Returns one more than the last."""
    numbers[root] = 1
    for function in range(root, 1, -1):
        for state in range(1, 3 if numbers[function] else 0):
            numbers[nodes[function >> 1, state] ^ (function & 1)] = 1
    numbers[0] = 0
    numbers[1] = 1
    count = 2
    for function in range(2, root + 1):
        if numbers[function]:
            numbers[function] = count
            count += 1
    return count


@lean_kernel
def spell_out(nodes: np.ndarray, numbers: np.ndarray, rows: np.ndarray) -> None:
    """Write the row of each function that `number` has numbered, with no negation."""
    for function in range(len(numbers)):
        if function < 2 or numbers[function]:
            rows[numbers[function], 0] = nodes[function >> 1, RANK]
            for state in range(1, 3):
                rows[numbers[function], state] = numbers[nodes[function >> 1, state] ^ (function & 1)]
