"""How much each cell of each learned table matters to the whole system."""

from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.system import all_vectors, count_vectors, has_state, random_vectors

_CASES = 12_000
_FLAT_SHARE = 0.25  # Of the cases follow flatter probabilities, so that rare failures are met too.
_MOST_LISTED = 4_096


class Stakes(NamedTuple):
    """Every cell of a small table, or those of a wide one that the cases met."""

    vectors: np.ndarray
    traffic: np.ndarray  # The chance that the table's inputs are in those states.
    decides: np.ndarray  # [cell, s - 1]: that chance, and that the outcome depends on whether the cell reaches s.


def stakes_of(
    hierarchy: Hierarchy, versions: Circuit, parts: list[int], p: np.ndarray, rng: np.random.Generator
) -> dict[int, Stakes]:
    """From random cases, each with a version of the tables drawn for it."""
    vectors, weights = _cases(hierarchy.system.sizes, p, rng)
    which = np.arange(len(vectors)) * len(versions.cells) // len(vectors)
    states = versions.states(vectors, which)
    found = {}
    for chunk in np.array_split(parts, 1 + len(parts) // 64):
        levels = versions.levels_if_held(states, [versions.parts[part] for part in chunk], which)
        for part, own in zip(chunk.tolist(), np.moveaxis(levels, 1, 0)):
            inputs = list(hierarchy.inputs[part])
            cells, cell = _cells(states[:, [versions.parts[k] for k in inputs]], hierarchy.sizes[inputs])
            decides = weights[:, None] * (np.diff(own[:, : hierarchy.sizes[part]], axis=1) != 0)
            found[part] = Stakes(cells, np.bincount(cell, weights, len(cells)), sums(cell, decides, len(cells)))
    return found


def _cases(sizes: np.ndarray, p: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Vectors in random order, and weights under which they follow p."""
    flat = np.sqrt(p + 1e-3) * has_state(sizes)
    flat /= flat.sum(axis=1, keepdims=True)
    count = round(_FLAT_SHARE * _CASES)
    vectors = rng.permutation(
        np.concatenate([random_vectors(p, _CASES - count, rng), random_vectors(flat, count, rng)])
    )
    log_odds = np.log((flat + 1e-300) / (p + 1e-300))[np.arange(len(p)), vectors].sum(axis=1)
    weights = 1 / (1 - _FLAT_SHARE + _FLAT_SHARE * np.exp(np.minimum(log_odds, 600)))
    return vectors, weights / weights.sum()


def _cells(vectors: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells, and each vector's place among them."""
    if count_vectors(sizes) <= _MOST_LISTED:
        return all_vectors(sizes), np.ravel_multi_index(tuple(vectors.T), tuple(sizes))
    first, same = distinct_rows(vectors)
    return vectors[first].astype(np.int16), same
