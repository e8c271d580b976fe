"""Compiled search for a short list of path vectors that covers the good rows and no bad one."""

import numpy as np

from fdtpipe.compiled import count_bits, inner, lean_kernel, scramble


@inner
def _uniform(seed: np.ndarray) -> float:
    seed[0] = scramble(seed[0])
    return ((seed[0] >> 33) & 0x7FFFFFFF) / 2**31


@inner
def _common(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> int:
    """The number of rows that are in all three sets."""
    total = 0
    for word in range(len(a)):
        total += count_bits(a[word] & b[word] & c[word])
    return total


@inner
def _cover(reached: np.ndarray, rule: np.ndarray, out: np.ndarray) -> None:
    """Write the set of the rows at or above the rule to `out`."""
    for word in range(len(out)):
        out[word] = reached[0, rule[0], word]
    for i in range(1, len(rule)):
        if rule[i] > 0:
            for word in range(len(out)):
                out[word] &= reached[i, rule[i], word]


@inner
def _grow_rule(
    reached: np.ndarray,
    start: np.ndarray,
    good: np.ndarray,
    bad: np.ndarray,
    seed: np.ndarray,
    rule: np.ndarray,
    covered: np.ndarray,
) -> None:
    """Add conditions that the row `start` meets until no bad row is left, then drop those not needed."""
    n = len(rule)
    for i in range(n):
        rule[i] = 0
    _cover(reached, rule, covered)
    while _common(covered, bad, bad):
        n_good = _common(covered, good, good)
        n_bad = _common(covered, bad, bad)
        best = -np.inf
        best_i = 0
        best_state = 0
        for i in range(n):
            for state in range(rule[i] + 1, start[i] + 1):
                left_bad = _common(covered, bad, reached[i, state])
                if left_bad < n_bad:
                    left_good = _common(covered, good, reached[i, state])
                    bad_removed = 1 - left_bad / n_bad
                    good_kept = left_good / n_good
                    merit = bad_removed * good_kept * (0.5 + _uniform(seed))
                    if merit > best:
                        best = merit
                        best_i = i
                        best_state = state
        rule[best_i] = best_state
        for word in range(len(covered)):
            covered[word] &= reached[best_i, best_state, word]
    first = int(_uniform(seed) * n)
    for k in range(n):
        i = (first + k) % n
        while rule[i]:
            rule[i] -= 1
            _cover(reached, rule, covered)
            if _common(covered, bad, bad):
                rule[i] += 1
                break
    _cover(reached, rule, covered)


@lean_kernel
def find_rules(
    reached: np.ndarray,
    vectors: np.ndarray,
    starts: np.ndarray,
    good: np.ndarray,
    bad: np.ndarray,
    tries: int,
    seed: np.ndarray,
    work: np.ndarray,
    rules: np.ndarray,
) -> int:
    """Fill `rules`, whose last row is scratch, and return how many there are.

    reached[i, s] holds the rows with x_i >= s. No bad row may lie above a good one. `starts` are the good rows.
    """
    count = 0
    trial = rules[len(rules) - 1]
    open_rows = work[0]
    covered = work[1]
    for word in range(len(good)):
        open_rows[word] = good[word]
    for row in starts:
        is_open = (open_rows[row >> 6] >> (row & 63)) & 1
        if is_open:
            best = -1
            for _ in range(tries):
                _grow_rule(reached, vectors[row], good, bad, seed, trial, covered)
                merit = _common(covered, open_rows, good) + _common(covered, good, good)
                if merit > best:
                    best = merit
                    for i in range(len(trial)):
                        rules[count, i] = trial[i]
            _cover(reached, rules[count], covered)
            for word in range(len(good)):
                open_rows[word] &= ~covered[word]
            count += 1
    return count
