"""Compiled Gibbs sampling of monotone levels for a set of state vectors. Sets of vectors are held as bits."""

import numpy as np

from fdtpipe.compiled import inner, lean_kernel, whole


@inner
def _meets(a: np.ndarray, b: np.ndarray, flip: int) -> bool:
    """Whether a has a member in b, or with a `flip` of -1, outside b."""
    for word in range(len(a)):  # noqa: SIM110
        if a[word] & (b[word] ^ flip):
            return True
    return False


@lean_kernel
def sweep(
    below: np.ndarray,
    above: np.ndarray,
    odds: np.ndarray,
    uniforms: np.ndarray,
    levels: np.ndarray,
    reached: np.ndarray,
    tally: np.ndarray,
) -> None:
    """For each row of `uniforms`, draw every level anew from its odds[vector, level], as far as the others allow.

    below[v] and above[v] hold the vectors that are strictly so, and reached[j] those whose level is at least j.
    `levels` must be monotone, and stay so. The chances of every draw are added to tally[vector, level].
    """
    for turn in range(len(uniforms)):
        for v in range(len(levels)):
            low = levels[v]
            high = levels[v]
            while low > 0 and not _meets(below[v], reached[low], whole(0)):
                low -= 1
            while high + 1 < len(reached) and not _meets(above[v], reached[high + 1], whole(-1)):
                high += 1
            total = 0.0
            for level in range(low, high + 1):
                total += odds[v, level]
            drawn = low
            passed = 0.0
            for level in range(low, high + 1):
                if passed <= uniforms[turn, v]:
                    drawn = level
                passed += odds[v, level] / total
                tally[v, level] += odds[v, level] / total
            # The vector joins or leaves the set of each level between its old one and its new one.
            for level in range(min(drawn, levels[v]) + 1, max(drawn, levels[v]) + 1):
                reached[level, v >> 6] ^= 1 << (v & 63)
            levels[v] = drawn
