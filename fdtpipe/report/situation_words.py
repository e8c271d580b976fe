"""A state vector in words."""

import numpy as np

from fdtpipe.system import System

_MOST_NAMED = 8  # With more components, a situation names only those below their best state.
_MOST_LOWERED = 12


def situation(system: System, vector: np.ndarray) -> str:
    if len(vector) <= _MOST_NAMED:
        return system.describe(vector)
    return below_best(system, vector, ending=", and all else is at its best")


def below_best(system: System, vector: np.ndarray, ending: str = "") -> str:
    """The components that are below their best state, in words. The `ending` follows, if there are any."""
    lowered = np.flatnonzero(vector < system.sizes - 1)
    if not len(lowered):
        return "every component is at its best"
    words = system.describe(vector, lowered[:_MOST_LOWERED])
    if len(lowered) > _MOST_LOWERED:
        words += f" and {len(lowered) - _MOST_LOWERED} more"
    return words + ending
