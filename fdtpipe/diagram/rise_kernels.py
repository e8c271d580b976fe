"""The probability that a step down of one component brings an event about, without a diagram of the pairs."""

import numpy as np

from fdtpipe.compiled import lean_kernel, scramble

FULL = -1  # There is no room for another pair.
_A, _B, _NEXT_OF_HASH, _NEXT_OF_RANK = range(4)  # The columns of `pairs`.
LEAST_SUM, DOUBT_SUM = range(2)  # The entries of `out`.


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

    A pair is let go once its least and its greatest share differ by under `least`. `out` gets the sum of the least
    shares, and that of the differences. `heads` has the first pair of each hash, and then that of each rank.
    Returns how many rows of `pairs` were used, or FULL.
    """
    slots = len(heads) - len(sizes) - 1
    count = 1  # Pair 0 stands for none.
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
            a = pairs[waiting, _A]
            b = pairs[waiting, _B]
            weight = mass[waiting] * p[rank, state]
            state += 1
            a = nodes[a, state] if nodes[a, 0] == rank else a
            b = nodes[b, state] if nodes[b, 0] == rank else b
        else:
            waiting = pairs[waiting, _NEXT_OF_RANK] if waiting else heads[slots]
            state = 0
            while not waiting:
                rank += 1
                if rank >= len(sizes):
                    return count
                waiting = heads[slots + rank]
            continue
        if a == b:
            continue
        most = min(inside[a], outside[b])
        doubt = min(most, outside[a], inside[b])
        if weight * doubt <= least:
            out[LEAST_SUM] += weight * (most - doubt)
            out[DOUBT_SUM] += weight * doubt
            continue
        slot = (scramble(scramble(a) + (np.int64(b) << 20)) >> 33) & (slots - 1)
        pair = heads[slot]
        while pair and (pairs[pair, _A] != a or pairs[pair, _B] != b):
            pair = pairs[pair, _NEXT_OF_HASH]
        if not pair:
            if count == len(pairs):
                return FULL
            pair = count
            of_rank = slots + min(nodes[a, 0], nodes[b, 0])
            count += 1
            pairs[pair, _A] = a
            pairs[pair, _B] = b
            pairs[pair, _NEXT_OF_HASH] = heads[slot]
            pairs[pair, _NEXT_OF_RANK] = heads[of_rank]
            heads[slot] = pair
            heads[of_rank] = pair
            mass[pair] = 0
        mass[pair] += weight
