"""What any way of diagnosing gives, and the choice of what to check next."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

Known = Mapping[int, int]  # States by component.
_CANDIDATES = 20  # For the next check. Each costs a pass for each of its states.
_DECIMALS = 9  # Of a number of bits. Beyond them lies rounding, which must not break a tie.


class Explanation(NamedTuple):
    vector: list[int]
    probability: float  # Given the evidence.


class Posterior(ABC):
    """The components of `Causes.system`, given one level. Their states are those that the system sees."""

    @abstractmethod
    def marginals(self, known: Known) -> np.ndarray | None:
        """[component, state]: the chances, given these states too. None if the evidence cannot happen."""

    @abstractmethod
    def explanations(self, known: Known, count: int) -> list[Explanation]:
        """The most probable whole vectors, the likeliest first. The evidence must be possible."""

    def standard_errors(self, known: Known) -> np.ndarray | None:
        """Those of the marginals, or None if these are exact."""
        return None

    def check_next(self, known: Known, marginals: np.ndarray) -> int | None:
        """The component with the greatest sum of mutual information with each other one. None if all are certain.

        Its own entropy only breaks ties: by that alone, a coin that has no bearing on the outcome would win.
        """
        entropies = _entropies(marginals)
        doubt = entropies.round(_DECIMALS)
        uncertain = np.flatnonzero(np.count_nonzero(marginals, axis=1) > 1).tolist()
        candidates = sorted(uncertain, key=lambda i: -doubt[i])[:_CANDIDATES]

        def information(component: int) -> float:
            gains = np.zeros(len(marginals))
            for state in np.flatnonzero(marginals[component]).tolist():
                after = self.marginals({**known, component: state})
                if after is not None:
                    gains += marginals[component, state] * (entropies - _entropies(after))
            gains[component] = 0
            return round(float(gains.sum()), _DECIMALS)

        return max(candidates, key=information, default=None)


def allowed_states(sizes: np.ndarray, known: Known) -> np.ndarray:
    """[component, state]: whether the state exists, and fits what is known."""
    states = np.arange(sizes.max())
    allowed = states < sizes[:, None]
    for component, state in known.items():
        allowed[component] = states == state
    return allowed


def _entropies(marginals: np.ndarray) -> np.ndarray:
    logs = np.log2(marginals, out=np.zeros_like(marginals), where=marginals > 0)
    return -(marginals * logs).sum(axis=1)
