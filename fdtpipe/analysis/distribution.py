"""How likely each vector of the components' states is."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.common_causes import Group
from fdtpipe.system import equal_probabilities, has_state, held_in, random_vectors

_LEAST = 1e-30  # Stands for a probability of 0 where logarithms are added.


@dataclass(frozen=True, eq=False)
class Distribution:
    """p[component, state] has the system's own components, and then the events of its common causes.

    Those are independent. The vectors that the methods take and give are of the own components, as the system sees
    them once the events have acted.
    """

    causes: Causes
    p: np.ndarray
    structural: bool = False  # No probabilities were given, so equal ones stand in.
    posterior: Callable[[np.random.Generator], np.ndarray] | None = None  # Draws p, if it is in doubt.
    vague: frozenset[int] = frozenset()  # The own components that the doubt is about.

    @classmethod
    def equal(cls, causes: Causes) -> "Distribution":
        return cls(causes, equal_probabilities(causes.system.sizes), structural=True)

    def drawn(self, rng: np.random.Generator) -> "Distribution":
        """One that could be the true one. It is this very one if there is no doubt."""
        return self if self.posterior is None else Distribution(self.causes, self.posterior(rng))

    def without_doubt(self) -> "Distribution":
        return replace(self, posterior=None, vague=frozenset())

    def as_given(self) -> "Distribution":
        """With the probabilities taken as true, even equal ones that only stand in."""
        return Distribution(self.causes, self.p)

    def at_best(self, component: int) -> "Distribution":
        best = self.causes.system.sizes[component] - 1
        return Distribution(self.causes, held_in(self.p, component, best))

    def flattened(self, power: float) -> "Distribution":
        """With rare states made commoner: a power of 1 changes nothing, and 0 makes all possible states equal."""
        weights = self.p**power * (self.p > 0)
        return Distribution(self.causes, weights / weights.sum(axis=1, keepdims=True))

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.causes.acting(random_vectors(self.p, count, rng))

    def probabilities(self, vectors: np.ndarray) -> np.ndarray:
        return self._factors(vectors).prod(axis=1)

    def log_probabilities(self, vectors: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(self._factors(vectors), _LEAST)).sum(axis=1)

    def _factors(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, component]: independent factors of the probability. A group's first member has the group's."""
        factors = self.p[np.arange(vectors.shape[1]), vectors]
        for group in self.causes.groups:
            factors[:, group.members] = 1
            factors[:, group.members[0]] = self._of_group(group, vectors)
        return factors

    def _of_group(self, group: Group, vectors: np.ndarray) -> np.ndarray:
        total = np.zeros(len(vectors))
        for struck, chance in self._strikes(group).items():
            term = np.full(len(vectors), chance)
            for member, state in zip(group.members, group.states):
                chances = self.p[member].copy()
                if member in struck:
                    chances[state] = chances[state:].sum()
                    chances[state + 1 :] = 0
                term *= chances[vectors[:, member]]
            total += term
        return total

    def _strikes(self, group: Group) -> dict[frozenset[int], float]:
        """The chance of each set of members that the group's events take between them."""
        strikes = {frozenset[int](): 1.0}
        switched_on = 1.0
        for number, event in enumerate(self.causes.events, len(self.causes.own.sizes)):
            if event.group is not group:
                continue
            occurs, absent = self.p[number, :2]
            if not event.members:
                switched_on = occurs
                continue
            after = defaultdict[frozenset[int], float](float)
            for struck, chance in strikes.items():
                after[struck] += chance * absent
                after[struck.union(event.members)] += chance * occurs
            strikes = after
        strikes = {struck: chance * switched_on for struck, chance in strikes.items()}
        strikes[frozenset()] += 1 - switched_on
        return strikes


def with_rare_states(p: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Flatter probabilities for importance sampling, under which every state comes up now and then."""
    flat = np.sqrt(p + 1e-3) * has_state(sizes)
    return flat / flat.sum(axis=1, keepdims=True)
