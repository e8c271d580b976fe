"""How much each cell of each learned table matters to the whole system."""

from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.structure.evaluation.reweighting import Probes
from fdtpipe.structure.subsystems import Declared
from fdtpipe.system import all_vectors, count_vectors
from fdtpipe.trust.focus import Focus
from fdtpipe.trust.tolerance import Tolerance

_CASES = 12_000
_MOST_LISTED = 4_096
_TABLES_AT_ONCE = 64
_TINY = 1e-300
_RAREST = 1e-7  # A level that no case showed counts as if it had this chance.
_LEAST_STAKE = 1e-3  # Of a cell that decided nothing, as a share of its probability.


class CellImportance(NamedTuple):
    """Of every cell of a small table, or of those of a wide one that the cases met."""

    vectors: np.ndarray
    probability: np.ndarray  # That the table's inputs are in those states.
    decides: np.ndarray  # [cell, s - 1]: that chance, and that the outcome depends on whether the cell reaches s.
    stakes: np.ndarray  # [cell, s - 1]: how far that moves the levels' chances, in units of their allowed errors.


def stakes_of_levels(at_least: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """For each level from 1, what a whole chance of reaching it counts, from the chances that there are."""
    return tolerance.counts(len(at_least) + 1) / tolerance.allowed_errors(np.clip(at_least, _RAREST, 1 - _RAREST))


def cell_importance(
    declared: Declared, versions: Circuit, distribution: Distribution, focus: Focus, rng: np.random.Generator
) -> dict[int, CellImportance]:
    """From random cases, each with a version of the tables drawn for it."""
    hierarchy = declared.hierarchy
    parts = declared.unknown
    tolerance = Tolerance.of(bool(declared.learned_chances), focus.concern)
    probes = Probes.sampled(distribution, _CASES, rng)
    vectors = distribution.causes.acting(probes.vectors)
    of_luck = np.ones(_CASES)
    if versions.chances:
        luck, of_luck = _luck(versions.n_realizations(_CASES), len(versions.chances), rng)
        versions = versions.realized(_spread(len(versions.cells), len(luck)), luck)
        of_luck = of_luck[_spread(len(luck), _CASES)]
    weights = probes.weights(distribution.p[None])[0] * of_luck
    weights /= weights.sum()
    version = _spread(len(versions.cells), _CASES)
    states = versions.states(vectors, version)
    at_least = weights @ (states[:, -1:] >= np.arange(1, hierarchy.sizes[-1]))
    height = np.cumsum([0, *stakes_of_levels(at_least, tolerance)])  # Of each level.
    counted = weights
    if focus.contest:  # A case counts for how much likelier it is under one plan than under the other.
        height = focus.contest.heights
        counted = np.subtract(*probes.weights(focus.contest.p)) * of_luck
    found = {}
    for chunk in np.array_split(parts, 1 + len(parts) // _TABLES_AT_ONCE):
        levels = versions.levels_if_held(states, [versions.parts[part] for part in chunk], version)
        for place, part in enumerate(chunk.tolist()):
            inputs = list(hierarchy.inputs[part])
            cells, cell = _cells(states[:, [versions.parts[k] for k in inputs]], hierarchy.sizes[inputs])
            heights = height[levels[:, place, : hierarchy.sizes[part]].T]
            moves = np.abs(np.diff(heights, axis=0))  # [s - 1, case]
            probability = np.bincount(cell, weights, len(cells))
            changes = np.diff(levels[:, place, : hierarchy.sizes[part]]) != 0
            decides = sums(cell, weights[:, None] * changes, len(cells))
            stakes = np.abs(sums(cell, (counted * moves).T, len(cells)))
            stakes += (_LEAST_STAKE * probability[:, None] + 1e-12) / tolerance.most_error
            found[part] = CellImportance(cells, probability, decides, stakes)
    return found


def _luck(count: int, n_tables: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """luck[draw, table], and its importance weights. Some is from the far ends, where the rare outcomes lie."""
    shape = (count, n_tables)
    far_share = min(0.5, 2 / n_tables)
    far = _RAREST ** rng.random(shape)
    far = np.where(rng.random(shape) < 0.5, far, 1 - far)
    luck = np.where(rng.random(shape) < far_share, far, rng.uniform(_RAREST, 1 - _RAREST, shape))
    far_density = (1 / luck + 1 / (1 - luck + _TINY)) / (-2 * np.log(_RAREST))
    return luck, 1 / (1 - far_share + far_share * far_density).prod(axis=1)


def _spread(n_values: int, count: int) -> np.ndarray:
    """So many numbers from 0 to n_values - 1, rising evenly."""
    return np.arange(count) * n_values // count


def _cells(vectors: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells, and each vector's place among them."""
    if count_vectors(sizes) <= _MOST_LISTED:
        return all_vectors(sizes), np.ravel_multi_index(tuple(vectors.T), tuple(sizes))
    first, same = distinct_rows(vectors)
    return vectors[first].astype(np.int16), same
