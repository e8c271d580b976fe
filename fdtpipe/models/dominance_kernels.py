"""Compiled comparisons of state vectors. In a thermometer code, a <= b when a has no bit that b lacks."""

import numpy as np

from fdtpipe.compiled import inner, lean_kernel


@inner
def _at_most(a: np.ndarray, i: int, b: np.ndarray, k: int) -> bool:
    for word in range(a.shape[1]):  # noqa: SIM110
        if a[i, word] & ~b[k, word]:
            return False
    return True


@lean_kernel
def greatest_below(rows: np.ndarray, levels: np.ndarray, codes: np.ndarray, strict: bool, out: np.ndarray) -> None:
    """Raise out[k] to the greatest level of a row at or below codes[k]. The rows come by falling level.

    With `strict`, the rows are the codes themselves, and a row does not count for itself.
    """
    for k in range(len(codes)):
        for row in range(len(rows)):
            if levels[row] <= out[k]:
                break
            if _at_most(rows, row, codes, k) and not (strict and row == k):
                out[k] = levels[row]


@lean_kernel
def contradictions(codes: np.ndarray, levels: np.ndarray, among: np.ndarray, out: np.ndarray) -> int:
    """Put in `out` the pairs (a, b) with a <= b and a higher level at a, while they fit. Returns their number."""
    count = 0
    for a in among:
        for b in among:
            if levels[a] > levels[b] and _at_most(codes, a, codes, b):
                if count < len(out):
                    out[count, 0] = a
                    out[count, 1] = b
                count += 1
    return count
