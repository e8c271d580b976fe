"""Whether a better component never gives a worse level."""

from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.logic import SystemLogic


class Violation(NamedTuple):
    """Two vectors that differ in one component, where the better one has the lower level."""

    component: str
    worse: tuple[int, ...]
    better: tuple[int, ...]
    worse_level: int
    better_level: int


def find_violation(logic: SystemLogic) -> Violation | None:
    if logic.violation is None:
        return None
    better, i = logic.violation
    worse = better - (np.arange(len(better)) == i)
    levels = logic.diagram.evaluate(np.array([worse, better], np.int64)).tolist()
    return Violation(logic.system.names[i], tuple(worse.tolist()), tuple(better.tolist()), *levels)
