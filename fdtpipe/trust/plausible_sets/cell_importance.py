"""How much each cell of each learned table matters to the whole system."""

from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.distribution import Distribution, with_rare_states
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.system import all_vectors, count_vectors, random_vectors

_CASES = 12_000
_FLAT_SHARE = 0.25  # Of the cases follow flatter probabilities, so that rare failures are met too.
_MOST_LISTED = 4_096
_TABLES_AT_ONCE = 64
_TINY = 1e-300


class CellImportance(NamedTuple):
    """Of every cell of a small table, or of those of a wide one that the cases met."""

    vectors: np.ndarray
    probability: np.ndarray  # That the table's inputs are in those states.
    decides: np.ndarray  # [cell, s - 1]: that chance, and that the outcome depends on whether the cell reaches s.


def cell_importance(
    hierarchy: Hierarchy, versions: Circuit, parts: list[int], distribution: Distribution, rng: np.random.Generator
) -> dict[int, CellImportance]:
    """From random cases, each with a version of the tables drawn for it."""
    vectors, weights = _cases(distribution, rng)
    version = np.arange(len(vectors)) * len(versions.cells) // len(vectors)
    states = versions.states(vectors, version)
    found = {}
    for chunk in np.array_split(parts, 1 + len(parts) // _TABLES_AT_ONCE):
        levels = versions.levels_if_held(states, [versions.parts[part] for part in chunk], version)
        for place, part in enumerate(chunk.tolist()):
            inputs = list(hierarchy.inputs[part])
            cells, cell = _cells(states[:, [versions.parts[k] for k in inputs]], hierarchy.sizes[inputs])
            changes = np.diff(levels[:, place, : hierarchy.sizes[part]], axis=1) != 0
            decides = sums(cell, weights[:, None] * changes, len(cells))
            found[part] = CellImportance(cells, np.bincount(cell, weights, len(cells)), decides)
    return found


def _cases(distribution: Distribution, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Vectors in random order, and the importance weights under which they follow the distribution."""
    p = distribution.p
    flat = with_rare_states(p, distribution.causes.system.sizes)
    n_flat = round(_FLAT_SHARE * _CASES)
    usual = random_vectors(p, _CASES - n_flat, rng)
    rare = random_vectors(flat, n_flat, rng)
    vectors = rng.permutation(np.concatenate([usual, rare]))
    log_odds = np.log((flat + _TINY) / (p + _TINY))[np.arange(len(p)), vectors].sum(axis=1)
    weights = 1 / (1 - _FLAT_SHARE + _FLAT_SHARE * np.exp(np.minimum(log_odds, 600)))
    return distribution.causes.acting(vectors), weights / weights.sum()


def _cells(vectors: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells, and each vector's place among them."""
    if count_vectors(sizes) <= _MOST_LISTED:
        return all_vectors(sizes), np.ravel_multi_index(tuple(vectors.T), tuple(sizes))
    first, same = distinct_rows(vectors)
    return vectors[first].astype(np.int16), same
