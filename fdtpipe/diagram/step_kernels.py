"""Compiled comparison of the branches of an unordered diagram."""

import numpy as np

from fdtpipe.compiled import lean_kernel

_A, _B, _FOUND, _RANK, _CHILDREN = range(5)  # The columns of a frame. From _RANK on, it is the unfinished node.


@lean_kernel
def pair_branches(
    nodes: np.ndarray,
    sizes: np.ndarray,
    pairs: np.ndarray,
    outcome: np.ndarray,
    out: np.ndarray,
    used: int,
    fixed: np.ndarray,
    stack: np.ndarray,
) -> int:
    """Replace pairs[k, 0] by the root of a tree that leads to the terminals of both nodes of pairs[k].

    New nodes go to out[used:], after the terminals; outcome[a, b] is the terminal for nodes a and b.
    `fixed` is all -1. A frame of `stack` is [a, b, children found, rank, children...].
    Returns the rows used, or -1 when `out` is full.
    """
    end = len(sizes)
    for k in range(len(pairs)):
        a = pairs[k, 0]
        b = pairs[k, 1]
        depth = 0
        while True:
            while nodes[b, 0] < end and fixed[nodes[b, 0]] >= 0:
                b = nodes[b, fixed[nodes[b, 0]] + 1]
            if nodes[a, 0] < end or nodes[b, 0] < end:
                stack[depth, _A] = a
                stack[depth, _B] = b
                stack[depth, _FOUND] = 0
                stack[depth, _RANK] = nodes[a, 0] if nodes[a, 0] < end else nodes[b, 0]
                depth += 1
            else:
                result = outcome[a, b]
                while depth:
                    rank = stack[depth - 1, _RANK]
                    stack[depth - 1, _CHILDREN + stack[depth - 1, _FOUND]] = result
                    stack[depth - 1, _FOUND] += 1
                    if stack[depth - 1, _FOUND] < sizes[rank]:
                        break
                    depth -= 1
                    fixed[rank] = -1
                    if used == len(out):
                        return -1
                    alike = True
                    for column in range(sizes[rank] + 1):
                        out[used, column] = stack[depth, _RANK + column]
                        alike = alike and (column == 0 or out[used, column] == result)
                    if not alike:
                        result = used
                        used += 1
                if depth == 0:
                    pairs[k, 0] = result
                    break
            a = stack[depth - 1, _A]
            b = stack[depth - 1, _B]
            fixed[stack[depth - 1, _RANK]] = stack[depth - 1, _FOUND]
            if nodes[a, 0] < end:
                a = nodes[a, stack[depth - 1, _FOUND] + 1]
    return used
