"""Compiled listing of the cheapest vectors in a sparse set."""

import heapq

import numpy as np

from fdtpipe.compiled import kernel, whole


@kernel
def cheapest(nodes: np.ndarray, sizes: np.ndarray, cost: np.ndarray, best: np.ndarray, out: np.ndarray) -> None:
    """Fill `out`, which starts as all best states, with the set's vectors by rising sum of cost[rank, state].

    best[node] is the least cost from a node on. Each vector copies an earlier one down to some node, turns
    off there, and then follows the cheapest way, leaving the other turnings in a heap.
    """
    heap = [(0.0, 0, len(nodes) - 1, -1)]  # (cost above the cheapest vector, earlier vector, node, state)
    for row in range(len(out)):
        extra, earlier, node, state = heapq.heappop(heap)
        if state >= 0:
            for rank in range(nodes[node, 0]):
                out[row, rank] = out[earlier, rank]
            out[row, nodes[node, 0]] = state
            node = nodes[node, state + 1]
        while nodes[node, 0] < len(sizes):
            rank = nodes[node, 0]
            chosen = -1
            for state in range(sizes[rank]):
                loss = cost[rank, state] + best[nodes[node, state + 1]] - best[node]
                if loss <= 0 and chosen < 0:
                    chosen = state
                elif loss < np.inf:
                    heapq.heappush(heap, (extra + loss, row, whole(node), state))
            out[row, rank] = chosen
            node = nodes[node, chosen + 1]
        if len(heap) > 4 * len(out):  # A sorted list is a heap.
            heap = [heapq.heappop(heap) for _ in range(len(out))]
