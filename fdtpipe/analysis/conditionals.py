"""The chance of each level while one component is held in each state, and all that follows from just that."""

from functools import cached_property

import numpy as np

from fdtpipe.analysis.availability import below


class Conditionals:
    """Arrays are [component i, state s, level j], as in the formulas.

    Where luck has a say, no step takes one situation from one level to another, so this is all that there is to know.
    A Quantification knows more, and works some of this out in better ways.
    """

    def __init__(self, p: np.ndarray, level: np.ndarray, level_given: np.ndarray):
        self.p = p
        self._level = level
        self._level_given = level_given

    @cached_property
    def level(self) -> np.ndarray:
        """A_j."""
        return self._level

    @cached_property
    def level_given(self) -> np.ndarray:
        """Pr{phi(s_i, x) = j}."""
        return self._level_given

    @cached_property
    def below(self) -> np.ndarray:
        """U_j."""
        return below(self.level)

    @cached_property
    def below_given(self) -> np.ndarray:
        """Pr{phi(s_i, x) < j}."""
        return below(self.level_given)

    @cached_property
    def net_fall(self) -> np.ndarray:
        """Pr{phi(s_i, x) >= j} - Pr{phi((s-1)_i, x) >= j}."""
        return -_steps(self.below_given)

    @cached_property
    def level_fall(self) -> np.ndarray:
        """Pr{phi(s_i, x) = j} - Pr{phi((s-1)_i, x) = j}."""
        return _steps(self.level_given)

    @cached_property
    def fall(self) -> np.ndarray:
        return np.maximum(self.net_fall, 0)

    @cached_property
    def rise(self) -> np.ndarray:
        return np.maximum(-self.net_fall, 0)


def _steps(values: np.ndarray) -> np.ndarray:
    return np.diff(values, axis=1, prepend=values[:, :1])
