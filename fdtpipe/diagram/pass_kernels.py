"""Compiled passes over a finished diagram. Children come before their parents, and the root is last.

Arrays over components are in the order of the ranks. Passes only add positive terms, except `slopes`.
"""

import numpy as np

from fdtpipe.compiled import lean_kernel, scramble

_PRIME = 2**31 - 1


@lean_kernel
def mark_below(nodes: np.ndarray, sizes: np.ndarray, marked: np.ndarray) -> None:
    """Mark all that lies under a marked node."""
    for node in range(len(nodes) - 1, -1, -1):
        if marked[node] and nodes[node, 0] < len(sizes):
            for state in range(sizes[nodes[node, 0]]):
                marked[nodes[node, state + 1]] = True


@lean_kernel
def evaluate(nodes: np.ndarray, order: np.ndarray, vectors: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with the value of each vector."""
    for k in range(len(vectors)):
        node = len(nodes) - 1
        while nodes[node, 0] < len(order):
            node = nodes[node, vectors[k, order[nodes[node, 0]]] + 1]
        out[k] = nodes[node, 1]


@lean_kernel
def up(nodes: np.ndarray, sizes: np.ndarray, p: np.ndarray, mean: np.ndarray) -> None:
    """From the terminals' entries of `mean`, fill in its expectation under every other node."""
    for node in range(len(nodes)):
        rank = nodes[node, 0]
        if rank < len(sizes):
            total = 0.0
            for state in range(sizes[rank]):
                total += p[rank, state] * mean[nodes[node, state + 1]]
            mean[node] = total


@lean_kernel
def down(nodes: np.ndarray, sizes: np.ndarray, p: np.ndarray, reach: np.ndarray) -> None:
    """From the root's entry of `reach`, fill in the probability of passing each node."""
    for node in range(len(nodes) - 1, -1, -1):
        rank = nodes[node, 0]
        if rank < len(sizes):
            for state in range(sizes[rank]):
                reach[nodes[node, state + 1]] += reach[node] * p[rank, state]


@lean_kernel
def held(
    nodes: np.ndarray,
    sizes: np.ndarray,
    p: np.ndarray,
    reach: np.ndarray,
    mean: np.ndarray,
    tested: np.ndarray,
    skipped: np.ndarray,
) -> None:
    """Split the root's mean, with one component held in one state, by whether a path tests that component.

    `skipped` is a segment tree over the ranks, whose second half holds the result. A running sum would be
    shorter, but it subtracts, and an exact 0 must stay 0.
    """
    n = len(sizes)
    for rank in range(nodes[len(nodes) - 1, 0]):
        skipped[n + rank] = mean[len(nodes) - 1]
    for node in range(len(nodes)):
        rank = nodes[node, 0]
        for state in range(sizes[rank] if rank < n else 0):
            child = nodes[node, state + 1]
            mass = reach[node] * mean[child]
            tested[rank, state] += mass
            low = n + rank + 1
            high = n + nodes[child, 0]
            while low < high and mass > 0:
                if low & 1:
                    skipped[low] += mass * p[rank, state]
                if high & 1:
                    skipped[high - 1] += mass * p[rank, state]
                low = (low + 1) >> 1
                high = high >> 1
    for k in range(2, 2 * n):
        skipped[k] += skipped[k >> 1]


@lean_kernel
def sign(nodes: np.ndarray, sizes: np.ndarray, signature: np.ndarray) -> None:
    """Like `up`, but exact: modulo a prime, with arbitrary weights. The same function gets the same number."""
    for node in range(len(nodes)):
        rank = nodes[node, 0]
        if rank < len(sizes):
            first = signature[nodes[node, 1]]
            total = first
            for state in range(1, sizes[rank]):
                weight = (scramble(scramble(rank) ^ state) >> 20) & _PRIME
                total = (total + weight * (signature[nodes[node, state + 1]] + _PRIME - first)) % _PRIME
            signature[node] = total


@lean_kernel
def slopes(
    nodes: np.ndarray,
    sizes: np.ndarray,
    reach: np.ndarray,
    inside: np.ndarray,
    outside: np.ndarray,
    signature: np.ndarray,
    slope: np.ndarray,
    scale: np.ndarray,
) -> None:
    """How much an event's probability falls at each step down, and the size of what was subtracted.

    `inside` and `outside` are the probabilities of the event and of its complement; the smaller is used.
    Where both children have one signature, the difference is truly 0 and no digits were lost.
    """
    for node in range(len(nodes)):
        rank = nodes[node, 0]
        for state in range(1, sizes[rank] if rank < len(sizes) else 0):
            worse = nodes[node, state]
            better = nodes[node, state + 1]
            if worse != better:
                high = inside[better]
                low = inside[worse]
                if high + low > 1:
                    high = outside[worse]
                    low = outside[better]
                slope[rank, state] += reach[node] * (high - low)
                scale[rank, state] += reach[node] * (high + low) * (signature[worse] != signature[better])
