"""The probability that a step down of one component brings an event about, without a diagram of the pairs."""

import numpy as np

from fdtpipe.compiled import lean_kernel, scramble

FULL = -1


@lean_kernel
def rise(
    nodes: np.ndarray,
    sizes: np.ndarray,
    p: np.ndarray,
    inside: np.ndarray,
    outside: np.ndarray,
    least: float,
    start: np.ndarray,
    start_mass: np.ndarray,
    pairs: np.ndarray,
    mass: np.ndarray,
    heads: np.ndarray,
    out: np.ndarray,
) -> int:
    """Sum mass * Pr{a is inside and b is outside} over the `start` pairs of nodes (a, b), going down rank by rank.

    A pair is let go once its least and its greatest share differ by under `least`. out[0] gets the sum of the least
    shares, and out[1] that of the differences. `pairs` are rows [a, b, next of the same hash, next of the same rank].
    Returns how many were used, or FULL.
    """
    first, count, slots = len(heads) - len(sizes) - 1, 1, len(heads) - len(sizes) - 1  # Each rank's list follows.
    waiting = 0
    state = 0
    rank = 0
    taken = 0
    while True:
        if taken < len(start):
            a = start[taken, 0]
            b = start[taken, 1]
            weight = start_mass[taken]
            taken += 1
        elif waiting and state < sizes[rank]:
            a = pairs[waiting, 0]
            b = pairs[waiting, 1]
            weight = mass[waiting] * p[rank, state]
            state += 1
            a = nodes[a, state] if nodes[a, 0] == rank else a
            b = nodes[b, state] if nodes[b, 0] == rank else b
        else:
            waiting = pairs[waiting, 3] if waiting else heads[first]
            state = 0
            while not waiting:
                rank += 1
                if rank >= len(sizes):
                    return count
                waiting = heads[first + rank]
            continue
        if a == b:
            continue
        most = min(inside[a], outside[b])
        doubt = min(most, outside[a], inside[b])
        if weight * doubt <= least:
            out[0] += weight * (most - doubt)
            out[1] += weight * doubt
            continue
        slot = (scramble(scramble(a) + (np.int64(b) << 20)) >> 33) & (slots - 1)
        pair = heads[slot]
        while pair and (pairs[pair, 0] != a or pairs[pair, 1] != b):
            pair = pairs[pair, 2]
        if not pair:
            if count == len(pairs):
                return FULL
            pair = count
            own = first + min(nodes[a, 0], nodes[b, 0])
            count += 1
            pairs[pair, 0] = a
            pairs[pair, 1] = b
            pairs[pair, 2] = heads[slot]
            pairs[pair, 3] = heads[own]
            heads[slot] = pair
            heads[own] = pair
            mass[pair] = 0
        mass[pair] += weight
