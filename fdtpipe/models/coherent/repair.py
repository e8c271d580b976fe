"""Settles contradictions by setting aside as little weight as possible."""

import numpy as np

from fdtpipe.models.dominance import Points

_MOST_PAIRS = 5_000_000
_TOTAL = 2**29  # SciPy's flows are 32-bit whole numbers.


def consistent(points: Points, weights: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Which points to keep: a heaviest set without contradictions.

    `fitted` is a guess at each point's level, which decides if there are too many contradictions to list.
    """
    involved = points.contradicted()
    if not involved.any():
        return ~involved
    pairs, count = points.contradictions(involved, _MOST_PAIRS)
    if count > len(pairs):
        kept = ~involved | (fitted == points.levels)
        kept[kept] = ~points.take(kept).contradicted()
        return kept
    index = np.flatnonzero(involved)
    shares = weights[index] / weights[index].sum()
    whole_weights = np.ceil(shares * _TOTAL).astype(np.int32)
    kept = ~involved
    kept[index] = _heaviest_antichain(np.searchsorted(index, pairs), whole_weights)
    return kept


def _heaviest_antichain(pairs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Which points to keep. Contradiction is transitive, so a minimum cut finds them (Dilworth's theorem)."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    n = len(weights)
    source = 2 * n
    sink = 2 * n + 1
    each = np.arange(n)
    tails = np.concatenate([np.full(n, source), pairs[:, 0], n + each]).astype(np.int32)
    heads = np.concatenate([each, n + pairs[:, 1], np.full(n, sink)]).astype(np.int32)
    capacity = np.concatenate([weights, np.full(len(pairs), 2 * _TOTAL, np.int32), weights])
    network = csr_array((capacity, (tails, heads)), shape=(2 * n + 2, 2 * n + 2))
    reached = np.zeros(2 * n + 2, bool)
    spare = (network - maximum_flow(network, source, sink).flow) > 0
    reached[breadth_first_order(spare, source, return_predecessors=False)] = True
    return reached[:n] & ~reached[n : 2 * n]
