"""Long sums, such as the capacity of many units."""

import numpy as np

from fdtpipe.diagram.builder import ADD, Builder
from fdtpipe.diagram.diagram import Diagram

_SHORT = 32  # With a range of values up to this, adding in pairs is as quick.


def add_all(builder: Builder, functions: list[int]) -> int:
    """Adding in pairs would copy one half for every value of the other. This builds each node once."""
    span = builder.store.span[functions].astype(np.int64)
    if len(functions) < 3 or (span[:, 1] - span[:, 0]).sum() <= _SHORT:
        return builder.fold(ADD, functions)
    terms = _separate_terms(builder, functions)
    totals, work = [np.zeros(1, np.int64)], 0  # The sums that the terms above each term can have.
    for term in terms:
        work += len(totals[-1]) * len(term.nodes)
        if work > 8 * builder.limit:
            raise builder.too_large()
        sums = np.sort(totals[-1] + term.values[:, None], axis=None, kind="stable")  # It merges sorted runs.
        totals.append(sums[np.append(True, sums[1:] != sums[:-1])])
    onward = builder.constants(totals[-1])  # The rest of the sum, for each total so far.
    for term, before, after in zip(terms[::-1], totals[-2::-1], totals[::-1]):
        copies = np.zeros((len(term.nodes), len(before)), np.int64)
        copies[term.terminals] = onward[np.searchsorted(after, term.values[:, None] + before)]
        for rank, nodes, children in term.layers:
            rows = copies[children].transpose(0, 2, 1).reshape(-1, children.shape[1])
            copies[nodes] = builder.make(rank, rows).reshape(len(nodes), -1)
        onward = copies[-1]
    return int(onward[0])


def _separate_terms(builder: Builder, functions: list[int]) -> list[Diagram]:
    """The same sum, in terms that each lie wholly above the next."""
    groups = list[list[int]]()
    deepest = -1
    for function in sorted(functions, key=lambda f: builder.store.nodes[f, 0]):
        if builder.store.nodes[function, 0] > deepest:
            groups.append([])
        groups[-1].append(function)
        deepest = max(deepest, builder.store.span[function, 2])
    return [builder.diagram(builder.fold(ADD, group)) for group in groups]
