"""Estimates of a circuit's figures, from random cases."""

from collections.abc import Sequence

import numpy as np

from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.circuits.effects import Effects


def sampled_effects(
    circuit: Circuit, vectors: np.ndarray, parts: Sequence[int], version: int = 0, with_birnbaum: bool = False
) -> Effects:
    """Each case is tried with each of these nodes in every state, so a difference between states has little noise."""
    parts = list(parts)
    n_levels = circuit.sizes[-1]
    states = circuit.states(vectors, version)
    held = circuit.levels_if_held(states, parts, version)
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
