"""Estimates of a circuit's figures, from random cases."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.circuits.effects import Effects
from fdtpipe.system import random_vectors


class Sample(NamedTuple):
    """Random cases: the components' states, and the plain tables that luck has made for each."""

    vectors: np.ndarray
    circuit: Circuit
    versions: np.ndarray | int

    @classmethod
    def of(cls, circuit: Circuit, p: np.ndarray, count: int, rng: np.random.Generator, version: int = 0) -> "Sample":
        vectors = random_vectors(p, count, rng)
        if not circuit.chances:
            return cls(vectors, circuit, version)
        luck = rng.random((circuit.n_realizations(count), len(circuit.chances)))
        return cls(vectors, circuit.realized(np.full(len(luck), version), luck), np.arange(count) % len(luck))

    def states(self) -> np.ndarray:
        return self.circuit.states(self.vectors, self.versions)


def sampled_effects(sample: Sample, parts: Sequence[int], with_birnbaum: bool = False) -> Effects:
    """Each case is tried with each of these nodes in every state, so a difference between states has little noise."""
    parts = list(parts)
    n_levels = sample.circuit.sizes[-1]
    states = sample.states()
    held = sample.circuit.levels_if_held(states, parts, sample.versions)
    decides = None
    if with_birnbaum:
        before = np.concatenate([held[:, :, :1], held[:, :, :-1]], axis=2)
        better, worse = (at_least(_shares(end(held, before), n_levels)) for end in (np.maximum, np.minimum))
        decides = np.maximum(better - worse, 0)
    return Effects(
        _shares(states[:, -1], n_levels), _shares(states[:, parts], held.shape[2]), _shares(held, n_levels), decides
    )


def _shares(values: np.ndarray, size: int) -> np.ndarray:
    """[..., value]: how often each comes, along the first axis."""
    places = size * np.arange(values[0].size).reshape(values.shape[1:])
    return np.bincount((values + places).ravel(), minlength=places.size * size).reshape(*places.shape, -1) / len(values)
