"""The unavailability of a component whose failures stay hidden until a periodic test, as Open-PSA defines it.

It is a chain on three states: working, failed unseen, and in repair.
"""

from math import exp, expm1

import numpy as np

from fdtpipe.errors import InputError


def periodic_test(*values: float) -> float:
    """From 4, 5 or 11 arguments. With 4, tests and repairs take no time, and with 5 only repairs do."""
    if len(values) == 11:
        return _in_full(*values)
    rate, *repair, interval, first, time = values
    if repair or interval <= 0:
        return _in_full(rate, 0, sum(repair), interval, first, 0, 0, True, 1, 0, time)
    return -expm1(-rate * (time if time <= first else (time - first) % interval or interval))


def _in_full(
    rate: float,
    rate_in_test: float,
    repair: float,
    interval: float,
    first: float,
    fails_at_test: float,
    duration: float,
    serves_in_test: float,
    detected: float,
    fails_at_restart: float,
    time: float,
) -> float:
    if not 0 <= duration <= interval or interval <= 0 or max(fails_at_test, detected, fails_at_restart) > 1:
        raise InputError("<periodic-test> needs a positive interval, a test within it, and probabilities up to 1.")

    def waiting(t: float) -> np.ndarray:
        gap = abs(repair - rate) * t
        works_again = repair * t * exp(-min(repair, rate) * t) * (-expm1(-gap) / gap if gap else 1)
        works_again *= 1 - fails_at_restart
        from_repair = [works_again, -expm1(-repair * t) - works_again, exp(-repair * t)]
        return np.array([[exp(-rate * t), -expm1(-rate * t), 0], [0, 1, 0], from_repair])

    def testing(t: float) -> np.ndarray:
        fails = fails_at_test - (1 - fails_at_test) * expm1(-rate_in_test * t)
        found = [0, 1 - detected, detected]
        return np.array([[1 - fails, fails * found[1], fails * found[2]], found, waiting(t)[2]])

    if time <= first:
        return -expm1(-rate * time)
    periods, since = divmod(time - first, interval)
    chances = waiting(first)[0] @ np.linalg.matrix_power(testing(duration) @ waiting(interval - duration), int(periods))
    if since > duration:
        return float((chances @ testing(duration) @ waiting(since - duration))[1:].sum())
    return float((chances @ testing(since))[1:].sum() + (0 if serves_in_test else chances[0] * testing(since)[0, 0]))
