"""Compiled steps of the diagram builder. None recurses, so depth costs no stack.

A node is a row [rank, child of state 0, child of state 1, ...]. A terminal has the rank one past the last
component, and its value in place of the first child. Nodes 0 and 1 are the constants 0 and 1.
A kernel that runs out of room returns a negative code; the builder grows the store and calls it again.
"""

from typing import NamedTuple

import numpy as np

from fdtpipe.compiled import inlined, lean_kernel, scramble, whole

ADD, MUL, MIN, MAX, EQ, SUB, GE, PAIR, KEEP = range(9)  # The first five commute.
NO_NODES = -1  # The store has no room for another node.
NO_MEMO = -2  # The memo is half full.
OVERFLOW = -3  # A value would pass LARGEST.
UNDECIDED = -4  # The result depends on the operands' children.
PAIR_BASE = 2**15  # PAIR's terminal is first * PAIR_BASE + second, or 0 where the two are equal.
LARGEST = 2**31 - 1  # Of a terminal's value.
LEAST, GREATEST, DEEPEST = range(3)  # The columns of Store.span.
NODES, MEMO_ENTRIES = range(2)  # The entries of Store.used.
_A, _B, _NEXT_STATE = range(3)  # The columns of Store.frames.
_KEY, _RESULT = range(2)  # The columns of Store.memo.


class Store(NamedTuple):
    sizes: np.ndarray  # states by rank
    nodes: np.ndarray
    span: np.ndarray  # under each node: the least terminal, the greatest, and the deepest rank
    unique: np.ndarray  # hash table of node numbers
    memo: np.ndarray  # hash table of [operation and operands, result]
    used: np.ndarray  # [nodes, memo entries]
    rows: np.ndarray  # the unfinished node at each depth of an operation
    frames: np.ndarray  # [a, b, next state] at each depth


@inlined
def _slot(nodes: np.ndarray, unique: np.ndarray, rows: np.ndarray, row: int) -> int:
    """Where the unique table holds this row, or would."""
    code = 0
    for k in range(nodes.shape[1]):
        code = scramble(code ^ rows[row, k])
    mask = len(unique) - 1
    slot = (code >> 32) & mask
    while unique[slot] >= 0:
        k = 0
        while k < nodes.shape[1] and nodes[unique[slot], k] == rows[row, k]:
            k += 1
        if k == nodes.shape[1]:
            break
        slot = (slot + 1) & mask
    return slot


@lean_kernel
def rehash(store: Store) -> None:
    for node in range(store.used[NODES]):
        store.unique[_slot(store.nodes, store.unique, store.nodes, node)] = node


@inlined
def _make(store: Store, depth: int, sparse: bool) -> int:
    """The one node equal to store.rows[depth].

    A skipped component does not matter. In a sparse diagram, a set of vectors, it is in its best state.
    """
    rows = store.rows
    span = store.span
    rank = rows[depth, 0]
    size = store.sizes[rank] if rank < len(store.sizes) else 0
    if size:
        last = rows[depth, size]
        state = 1
        while state < size and rows[depth, state] == (0 if sparse else last):
            state += 1
        if state == size:
            return last
    for k in range(max(size, 1) + 1, rows.shape[1]):
        rows[depth, k] = 0
    slot = _slot(store.nodes, store.unique, rows, depth)
    if store.unique[slot] >= 0:
        return store.unique[slot]
    node = store.used[NODES]
    if node == len(store.nodes):
        return NO_NODES
    store.used[NODES] += 1
    store.unique[slot] = node
    for k in range(rows.shape[1]):
        store.nodes[node, k] = rows[depth, k]
    if size:
        low = LARGEST
        high = -LARGEST
        deepest = rank
    else:
        low = rows[depth, 1]
        high = low
        deepest = -1
    for k in range(1, size + 1):
        child = rows[depth, k]
        low = min(low, span[child, LEAST])
        high = max(high, span[child, GREATEST])
        deepest = max(deepest, span[child, DEEPEST])
    span[node, LEAST] = low
    span[node, GREATEST] = high
    span[node, DEEPEST] = deepest
    return node


@inlined
def _shortcut(store: Store, op: int, a: int, b: int, depth: int) -> int:
    """The result where it follows without looking at the operands' children."""
    span = store.span
    end = len(store.sizes)
    if op in (MIN, MAX):
        if a == b or span[a, GREATEST] <= span[b, LEAST]:
            return a if op == MIN else b
        if span[b, GREATEST] <= span[a, LEAST]:
            return b if op == MIN else a
    elif op == KEEP:
        if a == 0 or b <= 1:
            return a if b == 1 else 0
    elif op == GE:
        if a == b or span[a, LEAST] >= span[b, GREATEST]:
            return 1
        if span[a, GREATEST] < span[b, LEAST]:
            return 0
    elif op == EQ:
        if a == b or span[a, GREATEST] < span[b, LEAST] or span[b, GREATEST] < span[a, LEAST]:
            return 1 if a == b else 0
    elif (op == ADD and a == 0) or (op == MUL and a == 1):
        return b
    elif (op == MUL and a == 0) or (op >= SUB and a == b):
        return 0
    elif store.nodes[a, 0] == end and store.nodes[b, 0] == end:
        x = int(span[a, LEAST])
        y = int(span[b, LEAST])
        if op == ADD:
            value = x + y
        elif op == MUL:
            value = x * y
        elif op == SUB:
            value = x - y
        else:
            value = x * PAIR_BASE + y
        if abs(value) > LARGEST:
            return OVERFLOW
        store.rows[depth, 0] = end
        store.rows[depth, 1] = value
        return _make(store, depth, op == KEEP)
    return UNDECIDED


@inlined
def _memo_slot(memo: np.ndarray, key: int) -> int:
    """Where the memo holds this key, or would."""
    mask = len(memo) - 1
    slot = (scramble(key ^ (key >> 29)) >> 34) & mask
    while memo[slot, _KEY] != 0 and memo[slot, _KEY] != key:
        slot = (slot + 1) & mask
    return slot


@lean_kernel
def apply(store: Store, op: int, a: int, b: int) -> int:
    """The node of `a op b`. KEEP gives the vectors of the sparse set `a` on which `b` is 1."""
    nodes = store.nodes
    memo = store.memo
    rows = store.rows
    frames = store.frames
    depth = whole(0)
    while True:
        if op <= EQ and a > b:
            a, b = b, a
        while op == KEEP and nodes[b, 0] < nodes[a, 0]:
            b = nodes[b, store.sizes[nodes[b, 0]]]
        result = _shortcut(store, op, a, b, depth)
        if result == UNDECIDED:
            slot = _memo_slot(memo, ((op + 1) << 56) | (a << 28) | b)
            if memo[slot, _KEY]:
                result = memo[slot, _RESULT]
            else:
                frames[depth, _A] = a
                frames[depth, _B] = b
                frames[depth, _NEXT_STATE] = 0
                rows[depth, 0] = min(nodes[a, 0], nodes[b, 0])
                depth += 1
        while result != UNDECIDED:  # Hand the result up until a node still lacks a child.
            if result < 0 or depth == 0:
                return result
            frames[depth - 1, _NEXT_STATE] += 1
            rows[depth - 1, frames[depth - 1, _NEXT_STATE]] = result
            if frames[depth - 1, _NEXT_STATE] < store.sizes[rows[depth - 1, 0]]:
                break
            depth -= 1
            result = _make(store, depth, op == KEEP)
            if 2 * store.used[MEMO_ENTRIES] > len(memo):
                return NO_MEMO
            if result >= 0:
                key = ((op + 1) << 56) | (frames[depth, _A] << 28) | frames[depth, _B]
                slot = _memo_slot(memo, key)
                memo[slot, _KEY] = key
                memo[slot, _RESULT] = result
                store.used[MEMO_ENTRIES] += 1
        a = frames[depth - 1, _A]
        b = frames[depth - 1, _B]
        state = frames[depth - 1, _NEXT_STATE]
        if nodes[a, 0] == rows[depth - 1, 0]:
            a = nodes[a, state + 1]
        if nodes[b, 0] == rows[depth - 1, 0]:
            b = nodes[b, state + 1]


@lean_kernel
def apply_each(store: Store, op: int, a: np.ndarray, b: np.ndarray, out: np.ndarray) -> int:
    """Fill the negative entries of `out` with a[k] op b[k]."""
    for k in range(len(out)):
        if out[k] < 0:
            out[k] = apply(store, op, a[k], b[k])
            if out[k] < 0:
                return out[k]
    return 0


@lean_kernel
def fold(store: Store, op: int, items: np.ndarray, given: np.ndarray) -> int:
    """Combine the `given` functions. `items` starts as their copy, and holds the progress: a used one becomes -1."""
    stacked = op in (MIN, MAX)
    for k in range(1, len(given)):
        stacked = stacked and store.span[given[k - 1], DEEPEST] < store.nodes[given[k], 0]
    # Where each item lies wholly above the next, going up from the last builds each node once.
    # Otherwise neighbours are paired, twice as far apart in each round.
    distance = 1
    while distance < len(items):
        for k in range(len(items) - 2, -1, -1) if stacked else range(0, len(items) - distance, 2 * distance):
            if items[k + distance] >= 0:
                result = apply(store, op, items[k], items[k + distance])
                if result < 0:
                    return result
                items[k] = result
                items[k + distance] = -1
        distance = len(items) if stacked else 2 * distance
    return items[0]


@lean_kernel
def make_each(store: Store, ranks: np.ndarray, children: np.ndarray, sparse: bool, out: np.ndarray) -> int:
    """Fill the negative entries of `out` with the node of each rank and row of children."""
    depth = len(store.rows) - 1
    for k in range(len(out)):
        if out[k] < 0:
            store.rows[depth, 0] = ranks[k]
            for state in range(children.shape[1]):
                store.rows[depth, state + 1] = children[k, state]
            out[k] = _make(store, depth, sparse)
            if out[k] < 0:
                return out[k]
    return 0
