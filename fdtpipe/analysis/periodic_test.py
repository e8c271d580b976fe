"""The unavailability of a component whose failures stay hidden until a periodic test, as Open-PSA defines it.

It is a chain on three states: working, failed unseen, and in repair.
"""

from math import exp, expm1

import numpy as np

from fdtpipe.errors import InputError

# The chain's states.
_WORKING = 0
_FAILED_UNSEEN = 1
_IN_REPAIR = 2


def periodic_test(*values: float) -> float:
    """The unavailability from 4, 5 or 11 arguments.

    With 4, tests and repairs take no time, and with 5 only repairs do.
    """
    if len(values) == 11:
        return _in_full(*values)
    rate, *repair, interval, first, time = values
    if repair or interval <= 0:
        return _in_full(
            rate=rate,
            rate_in_test=0,
            repair=sum(repair),
            interval=interval,
            first=first,
            fails_at_test=0,
            duration=0,
            serves_in_test=True,
            detected=1,
            fails_at_restart=0,
            time=time,
        )
    if time <= first:
        return -expm1(-rate * time)
    since_test = (time - first) % interval or interval  # A test at this very time has not acted yet.
    return -expm1(-rate * since_test)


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
        """The chain's transitions over a time t between tests."""
        gap = abs(repair - rate) * t
        mean_decay = -expm1(-gap) / gap if gap else 1
        works_again = repair * t * exp(-min(repair, rate) * t) * mean_decay
        works_again *= 1 - fails_at_restart
        from_working = [exp(-rate * t), -expm1(-rate * t), 0]
        from_failed = [0, 1, 0]
        from_repair = [works_again, -expm1(-repair * t) - works_again, exp(-repair * t)]
        return np.array([from_working, from_failed, from_repair])

    def testing(t: float) -> np.ndarray:
        """The chain's transitions over the first time t of a test."""
        fails = fails_at_test - (1 - fails_at_test) * expm1(-rate_in_test * t)
        from_working = [1 - fails, fails * (1 - detected), fails * detected]
        from_failed = [0, 1 - detected, detected]
        from_repair = waiting(t)[_IN_REPAIR]
        return np.array([from_working, from_failed, from_repair])

    if time <= first:
        return -expm1(-rate * time)
    periods, since = divmod(time - first, interval)
    one_period = testing(duration) @ waiting(interval - duration)
    at_last_test = waiting(first)[_WORKING] @ np.linalg.matrix_power(one_period, int(periods))
    if since > duration:
        now = at_last_test @ testing(duration) @ waiting(since - duration)
        return float(now[_FAILED_UNSEEN] + now[_IN_REPAIR])
    test_so_far = testing(since)
    now = at_last_test @ test_so_far
    unavailable = now[_FAILED_UNSEEN] + now[_IN_REPAIR]
    if not serves_in_test:
        unavailable += at_last_test[_WORKING] * test_so_far[_WORKING, _WORKING]
    return float(unavailable)
