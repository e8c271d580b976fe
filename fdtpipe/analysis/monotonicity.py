"""Whether a better component never gives a worse level."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.errors import TooLargeError


class Violation(NamedTuple):
    """Two vectors that differ in one component, where the better one has the lower level."""

    component: str
    worse: tuple[int, ...]
    better: tuple[int, ...]
    worse_level: int
    better_level: int


Violation.__module__ = "fdtpipe"  # A pickle holds this name, and the five values.


@dataclass(frozen=True)
class Monotonicity:
    monotone: bool | None  # None if the check passed a limit.
    violation: Violation | None = None
    too_large: str | None = None


def check_monotonicity(logic: SystemLogic) -> Monotonicity:
    try:
        violation = find_violation(logic)
    except TooLargeError as error:
        return Monotonicity(None, too_large=str(error))
    return Monotonicity(violation is None, violation)


def find_violation(logic: SystemLogic) -> Violation | None:
    if logic.violation is None:
        return None
    better, component = logic.violation
    worse = better.copy()
    worse[component] -= 1
    worse_level, better_level = logic.diagram.evaluate(np.array([worse, better], np.int64)).tolist()
    return Violation(
        component=logic.system.names[component],
        worse=tuple(worse.tolist()),
        better=tuple(better.tolist()),
        worse_level=worse_level,
        better_level=better_level,
    )
