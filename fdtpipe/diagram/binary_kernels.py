"""Compiled steps of the builder for Boolean functions. None recurses.

A function is 2 * node, plus 1 for its negation. Node 0 is a constant: function 0 is false and 1 is true. Any other node
is a row [rank, function if 0, function if 1], of which the first function is never a negation.
"""

from typing import NamedTuple

import numpy as np

from fdtpipe.compiled import inlined, lean_kernel, scramble, whole

FULL = -1


class Store(NamedTuple):
    nodes: np.ndarray  # The fourth column is the next node of the same hash.
    heads: np.ndarray  # The first node of each hash.
    memo: np.ndarray  # [a, b, a and b]. A new entry pushes an old one out.
    used: np.ndarray  # [nodes, steps taken]
    frames: np.ndarray  # [a, b, rank, the result if 0] at each depth of an operation


@inlined
def _hash(a: int, b: int, size: int) -> int:
    return np.uint64((scramble(scramble(a) + (b << 20)) >> 33) & (size - 1))  # type: ignore[return-value]


@inlined
def _make(store: Store, rank: int, low: int, high: int) -> int:
    if low == high:
        return low
    nodes = store.nodes
    negated = low & 1
    low = low ^ negated
    high = high ^ negated
    slot = _hash(low + (rank << 32), high, len(store.heads))
    node = np.uint64(store.heads[slot])
    while node:
        if nodes[node, 1] == low and nodes[node, 2] == high and nodes[node, 0] == rank:
            return 2 * int(np.int64(node)) + negated
        node = np.uint64(nodes[node, 3])
    new = store.used[0]
    if new == len(nodes):
        return FULL
    nodes[new, 0] = rank
    nodes[new, 1] = low
    nodes[new, 2] = high
    nodes[new, 3] = store.heads[slot]
    store.heads[slot] = new
    store.used[0] = new + 1
    return 2 * new + negated


@lean_kernel
def variable(store: Store, rank: int) -> int:
    return _make(store, rank, whole(0), whole(1))


@lean_kernel
def both(store: Store, a: int, b: int, most_steps: int) -> int:
    """a and b. FULL if the store has no room, or has taken the most steps."""
    nodes = store.nodes
    memo = store.memo
    frames = store.frames
    depth = whole(0)
    while True:
        if a > b:
            a, b = b, a
        result = 0 if a == 0 or a ^ b == 1 else b if a in (1, b) else FULL
        if result < 0:
            slot = _hash(a, b, len(memo))
            if memo[slot, 0] == a and memo[slot, 1] == b:
                result = memo[slot, 2]
        state = 1
        if result < 0:
            store.used[1] += 1
            if store.used[1] > most_steps:
                return FULL
            frames[depth, 0] = a
            frames[depth, 1] = b
            frames[depth, 3] = FULL
            frames[depth, 2] = min(nodes[a >> 1, 0], nodes[b >> 1, 0])
            depth += 1
        else:
            while depth and frames[depth - 1, 3] >= 0:
                depth -= 1
                result = _make(store, frames[depth, 2], frames[depth, 3], result)
                if result < 0:
                    return FULL
                slot = _hash(frames[depth, 0], frames[depth, 1], len(memo))
                memo[slot, 0] = frames[depth, 0]
                memo[slot, 1] = frames[depth, 1]
                memo[slot, 2] = result
            if depth == 0:
                return result
            frames[depth - 1, 3] = result
            state = 2
        a = frames[depth - 1, 0]
        b = frames[depth - 1, 1]
        rank = frames[depth - 1, 2]
        if nodes[a >> 1, 0] == rank:
            a = nodes[a >> 1, state] ^ (a & 1)
        if nodes[b >> 1, 0] == rank:
            b = nodes[b >> 1, state] ^ (b & 1)


@lean_kernel
def rehash(store: Store) -> None:
    nodes = store.nodes
    heads = store.heads
    for slot in range(len(heads)):
        heads[slot] = 0
    for node in range(1, store.used[0]):
        slot = _hash(nodes[node, 1] + (whole(nodes[node, 0]) << 32), whole(nodes[node, 2]), len(heads))
        nodes[node, 3] = heads[slot]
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
    count = store.used[0]
    for node in range(count):  # The fourth column serves as a mark, and then for the new number.
        nodes[node, 3] = 0
    for function in functions:
        nodes[function >> 1, 3] = 1
    for node in range(count - 1, 0, -1):
        if nodes[node, 3]:
            nodes[nodes[node, 1] >> 1, 3] = nodes[nodes[node, 2] >> 1, 3] = 1
    nodes[0, 3] = 0
    kept = 1
    for node in range(1, count):
        if nodes[node, 3]:
            nodes[node, 3], nodes[kept, 0] = kept, nodes[node, 0]
            for k in range(1, 3):
                nodes[kept, k] = 2 * nodes[nodes[node, k] >> 1, 3] + (nodes[node, k] & 1)
            kept += 1
    for k in range(len(functions)):
        functions[k] = 2 * nodes[functions[k] >> 1, 3] + (functions[k] & 1)
    store.used[0] = kept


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
            count = count + 1
    return count


@lean_kernel
def spell_out(nodes: np.ndarray, numbers: np.ndarray, rows: np.ndarray) -> None:
    for function in range(len(numbers)):
        if function < 2 or numbers[function]:
            rows[numbers[function], 0] = nodes[function >> 1, 0]
            for state in range(1, 3):
                rows[numbers[function], state] = numbers[nodes[function >> 1, state] ^ (function & 1)]
