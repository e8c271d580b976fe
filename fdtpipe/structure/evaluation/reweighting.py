"""One set of vectors that serves for many probabilities, each by its own weights. So their differences are precise."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.distribution import Distribution, with_rare_states
from fdtpipe.system import all_vectors, count_vectors, random_vectors

LevelsUnder = Callable[[np.ndarray], np.ndarray]  # From p[k, input, state] to the chances [k, level].

_FLAT_SHARE = 0.25  # Of a sample follows flatter probabilities, so that rare states are met too.
_LEAST = 1e-300
_NUMBERS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Probes:
    """Vectors of the inputs: all of them, or a sample."""

    vectors: np.ndarray
    log_density: np.ndarray  # Of how often each was expected to come up.

    @classmethod
    def of(cls, distribution: Distribution, most: int, rng: np.random.Generator) -> "Probes":
        sizes = distribution.causes.inputs.sizes
        if count_vectors(sizes) > most:
            return cls.sampled(distribution, most, rng)
        return cls(all_vectors(sizes), np.zeros(count_vectors(sizes)))

    @classmethod
    def sampled(cls, distribution: Distribution, count: int, rng: np.random.Generator) -> "Probes":
        p = distribution.p
        flat = with_rare_states(p, distribution.causes.inputs.sizes)
        n_flat = round(_FLAT_SHARE * count)
        usual = random_vectors(p, count - n_flat, rng)
        rare = random_vectors(flat, n_flat, rng)
        vectors = rng.permutation(np.concatenate([usual, rare]))
        log_counts = np.log([[count - n_flat], [n_flat]])
        return cls(vectors, np.logaddexp(*(_log_chances(vectors, np.array([p, flat])) + log_counts)))

    def weights(self, p: np.ndarray, places: np.ndarray | slice = slice(None)) -> np.ndarray:
        """[k, vector]: those under which the vectors follow each p[k]."""
        return np.exp(_log_chances(self.vectors[places], p) - self.log_density[places])

    def totals(self, values: np.ndarray, p: np.ndarray) -> np.ndarray:
        """[k, j]: the expectations of values[vector, j] under each p[k]."""
        places = np.flatnonzero(values.any(axis=1))
        n_pieces = 1 + len(places) * max(len(p), p[0].size) // _NUMBERS_AT_ONCE
        return np.sum([self.weights(p, piece) @ values[piece] for piece in np.array_split(places, n_pieces)], axis=0)

    def levels_of(self, circuit: Circuit, version: int, seed: int) -> np.ndarray:
        """The same seed gives each vector the same luck."""
        if not circuit.chances:
            return circuit.states(self.vectors, version)[:, -1]
        luck = np.random.default_rng(seed).random((circuit.n_realizations(len(self.vectors)), len(circuit.chances)))
        realized = circuit.realized(np.full(len(luck), version), luck)
        return realized.states(self.vectors, np.arange(len(self.vectors)) % len(luck))[:, -1]

    def by_difference(
        self, estimate: LevelsUnder, estimated: np.ndarray, of_draws: Iterable[np.ndarray], n_levels: int
    ) -> Iterator[LevelsUnder]:
        """Each drawn function's chances, from the estimate's, and the levels that both give these vectors."""
        sure = np.eye(n_levels)
        for levels in of_draws:
            yield partial(self._moved, estimate, sure[levels] - sure[estimated])

    def _moved(self, estimate: LevelsUnder, moves: np.ndarray, p: np.ndarray) -> np.ndarray:
        return estimate(p) + self.totals(moves, p)


def _log_chances(vectors: np.ndarray, p: np.ndarray) -> np.ndarray:
    """[k, vector]. Of many p[k], only the inputs in which they differ are looked up for each, as a matrix product."""
    logs = np.log(np.maximum(p, _LEAST))
    if len(p) <= p.shape[2]:
        return np.array([each[np.arange(len(each)), vectors].sum(axis=1) for each in logs])
    differs = (p != p[0]).any(axis=(0, 2))
    common = logs[0, np.flatnonzero(~differs), vectors[:, ~differs]].sum(axis=1)
    has_state = np.eye(p.shape[2])[vectors[:, differs]].reshape(len(vectors), differs.sum() * p.shape[2])
    return common + logs[:, differs].reshape(len(p), -1) @ has_state.T
