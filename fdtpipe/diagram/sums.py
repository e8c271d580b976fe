"""Long sums, such as the capacity of many units."""

import numpy as np

from fdtpipe.diagram.build_kernels import DEEPEST, GREATEST, LEAST
from fdtpipe.diagram.builder import ADD, Builder
from fdtpipe.diagram.diagram import Diagram

_SHORT = 32  # With a range of values up to this, adding in pairs is as quick.


def add_all(builder: Builder, functions: list[int]) -> int:
    """The sum of the functions.

    Adding in pairs would copy one half for every value of the other. This builds each node once.
    """
    span = builder.store.span[functions].astype(np.int64)
    if len(functions) < 3 or (span[:, GREATEST] - span[:, LEAST]).sum() <= _SHORT:
        return builder.fold(ADD, functions)
    terms = _separate_terms(builder, functions)
    totals = [np.zeros(1, np.int64)]  # The sums that the terms above each term can have.
    work = 0
    for term in terms:
        work += len(totals[-1]) * len(term.nodes)
        if work > 8 * builder.limit:
            raise builder.too_large()
        sums = np.sort(totals[-1] + term.values[:, None], axis=None, kind="stable")  # It merges sorted runs.
        is_new = np.append(True, sums[1:] != sums[:-1])
        totals.append(sums[is_new])
    onward = builder.constants(totals[-1])  # The rest of the sum, for each total so far.
    for term, before, after in zip(terms[::-1], totals[-2::-1], totals[::-1]):
        copies = np.zeros((len(term.nodes), len(before)), np.int64)
        copies[term.terminals] = onward[np.searchsorted(after, term.values[:, None] + before)]
        for rank, nodes, children in term.layers:
            copies[nodes] = builder.make_copies(rank, copies[children])
        onward = copies[-1]
    return int(onward[0])


def _separate_terms(builder: Builder, functions: list[int]) -> list[Diagram]:
    """The same sum, in terms that each lie wholly above the next."""
    groups = list[list[int]]()
    deepest = -1
    for function in sorted(functions, key=lambda each: builder.store.nodes[each, 0]):
        if builder.store.nodes[function, 0] > deepest:
            groups.append([])
        groups[-1].append(function)
        deepest = max(deepest, builder.store.span[function, DEEPEST])
    return [builder.diagram(builder.fold(ADD, group)) for group in groups]
