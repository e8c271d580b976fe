"""How likely each vector of the components' states is."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.common_causes import Group
from fdtpipe.system import all_vectors, count_vectors, equal_probabilities, has_state, held_in, random_vectors

_LEAST = 1e-30  # Stands for a probability of 0 where logarithms are added.
_MOST_CIRCUMSTANCES = 1_024  # Combinations of their states, which are summed over.


@dataclass(frozen=True, eq=False)
class Distribution:
    """p[input, state] is for the inputs of the causes, which begin with the system's own components.

    Those are independent. The vectors that the methods take and give are of the own components, as the system sees
    them once the causes have acted.
    """

    causes: Causes
    p: np.ndarray
    structural: bool = False  # No probabilities were given, so equal ones stand in.
    posterior: Callable[[np.random.Generator], np.ndarray] | None = None  # Draws p, if it is in doubt.
    vague: frozenset[int] = frozenset()  # The components that the doubt is about.

    @classmethod
    def equal(cls, causes: Causes) -> "Distribution":
        return cls(causes, equal_probabilities(causes.inputs.sizes), structural=True)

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
        p = self.p
        for variant in self.causes.variants(component):
            p = held_in(p, variant, best)
        return Distribution(self.causes, p)

    def flattened(self, power: float) -> "Distribution":
        """With rare states made commoner: a power of 1 changes nothing, and 0 makes all possible states equal."""
        weights = self.p**power * (self.p > 0)
        return Distribution(self.causes, weights / weights.sum(axis=1, keepdims=True))

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.causes.acting(random_vectors(self.p, count, rng))

    def probabilities(self, vectors: np.ndarray) -> np.ndarray:
        return np.sum([factors.prod(axis=1) for factors in self._by_circumstance(vectors)], axis=0)

    def log_probabilities(self, vectors: np.ndarray) -> np.ndarray:
        logs = [np.log(np.maximum(factors, _LEAST)).sum(axis=1) for factors in self._by_circumstance(vectors)]
        return np.logaddexp.reduce(logs)

    def _by_circumstance(self, vectors: np.ndarray) -> Iterator[np.ndarray]:
        sizes = self.causes.given.sizes[vectors.shape[1] :]
        what = "combinations of the components that act only through others"
        limits.check(count_vectors(sizes), _MOST_CIRCUMSTANCES, what)
        for states in all_vectors(sizes):
            yield self._factors(np.hstack([vectors, np.tile(states, (len(vectors), 1))]))

    def _factors(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, component]: the factors of the probability. A group's first member has the group's."""
        deciding = np.broadcast_to(np.arange(vectors.shape[1], dtype=np.int32), vectors.shape).copy()
        for child, parent in self.causes.dependences:
            deciding[:, child] = vectors[:, parent]
            deciding[:, child] += self.causes.variants(child)[0]
        factors = self.p[deciding, vectors]
        for group in self.causes.groups:
            factors[:, group.members] = 1
            factors[:, group.members[0]] = self._of_group(group, vectors, deciding)
        return factors

    def _of_group(self, group: Group, vectors: np.ndarray, deciding: np.ndarray) -> np.ndarray:
        """deciding[vector, component] is the input that gives the component its state."""
        total = np.zeros(len(vectors))
        for struck, chance in self._strikes(group).items():
            term = np.full(len(vectors), chance)
            for member, state in zip(group.members, group.states):
                chances = self.p.copy()
                if member in struck:
                    chances[:, state] = chances[:, state:].sum(axis=1)
                    chances[:, state + 1 :] = 0
                term *= chances[deciding[:, member], vectors[:, member]]
            total += term
        return total

    def _strikes(self, group: Group) -> dict[frozenset[int], float]:
        """The chance of each set of members that the group's events take between them."""
        strikes = {frozenset[int](): 1.0}
        switched_on = 1.0
        for number, event in enumerate(self.causes.events, len(self.causes.given.sizes)):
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
