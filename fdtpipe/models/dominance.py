"""What crisp rows imply in a monotone system: bounds on other vectors, and contradictions among themselves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import ceil

import numpy as np

from fdtpipe.diagram.builder import MAX, MIN, MUL, SUB, ZERO, Builder
from fdtpipe.models import dominance_kernels as kernels
from fdtpipe.system import count_vectors

SURE = 0.8  # A fuzzy row counts as crisp when each of its groups has a membership this great.


def thermometer(vectors: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The thermometer code[row, step]: whether each component has reached each of its states from 1."""
    component, state = _steps(tuple(sizes.tolist()))
    return vectors[:, component] >= state


@lru_cache(maxsize=256)
def _steps(sizes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Each step's component, and the state that it reaches."""
    components = [i for i, size in enumerate(sizes) for _ in range(1, size)]
    states = [state for size in sizes for state in range(1, size)]
    return np.array(components, np.int64), np.array(states, np.int16)


def with_mirrors(vectors: np.ndarray, sizes: np.ndarray, unordered: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The vectors and the sizes, with one more component for each that has no order: the same in reverse.

    Vectors that differ in such a component are then never one below the other. So any function of it is monotone.
    """
    if not unordered:
        return vectors, sizes
    own = list(unordered)
    mirrors = (sizes[own] - 1 - vectors[:, own]).astype(vectors.dtype)
    return np.hstack([vectors, mirrors]), np.append(sizes, sizes[own])


def at_most_of(vectors: np.ndarray, sizes: np.ndarray, unordered: tuple[int, ...] = ()) -> np.ndarray:
    """A matrix whose cell [a, b] is 1 if vector a is at most vector b, and otherwise 0."""
    return at_most_between(vectors, vectors, sizes, unordered).astype(np.float32)


def at_most_between(
    vectors: np.ndarray, others: np.ndarray, sizes: np.ndarray, unordered: tuple[int, ...]
) -> np.ndarray:
    """[vector, other]: whether the vector is at most the other."""
    has = thermometer(*with_mirrors(vectors, sizes, unordered))
    lacks = ~thermometer(*with_mirrors(others, sizes, unordered))
    return has.astype(np.float32) @ lacks.astype(np.float32).T == 0


def packed(bits: np.ndarray) -> np.ndarray:
    """The last axis as 64-bit words."""
    n_bytes = ceil(bits.shape[-1] / 8)
    n_words = max(1, ceil(n_bytes / 8))
    words = np.zeros((*bits.shape[:-1], 8 * n_words), np.uint8)
    words[..., :n_bytes] = np.packbits(bits, axis=-1, bitorder="little")
    return words.view(np.int64)


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first place of each distinct row, in sorted order, and each row's group."""
    # As big-endian bytes, a row is one key that sorts as the row does.
    keys = np.ascontiguousarray(rows, ">u2").view(f"V{2 * rows.shape[1]}").ravel()
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return first, group


def is_among(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which of the rows equal one of the others."""
    _, group = distinct_rows(np.concatenate([rows, others]))
    return np.isin(group[: len(rows)], group[len(rows) :])


@dataclass(frozen=True, eq=False)
class Points:
    """Distinct pairs of a state vector and a level."""

    sizes: np.ndarray
    n_levels: int
    vectors: np.ndarray
    levels: np.ndarray
    unordered: tuple[int, ...] = ()  # A point says nothing of a vector that differs from it in these components.

    def __len__(self) -> int:
        return len(self.levels)

    def take(self, index: np.ndarray) -> "Points":
        return replace(self, vectors=self.vectors[index], levels=self.levels[index])

    @cached_property
    def dual(self) -> "Points":
        """The points with states and levels in reverse, so that an upper bound becomes a lower one."""
        vectors = (self.sizes - 1 - self.vectors).astype(np.int16)
        return replace(self, vectors=vectors, levels=self.n_levels - 1 - self.levels)

    @cached_property
    def codes(self) -> np.ndarray:
        return self._coded(self.vectors)

    def _coded(self, vectors: np.ndarray) -> np.ndarray:
        return packed(thermometer(*with_mirrors(vectors, self.sizes, self.unordered)))

    def lower(self, vectors: np.ndarray) -> np.ndarray:
        """The greatest level seen at or below each vector."""
        return next(self.lower_of_each([self], vectors))

    @staticmethod
    def lower_of_each(sets: Sequence["Points"], vectors: np.ndarray) -> Iterator[np.ndarray]:
        """`lower` for several sets of points in one system. The vectors are encoded just once."""
        total = count_vectors(sets[0].sizes)
        n = len(sets[0].sizes)
        codes = None
        for points in sets:
            table_fits = total <= 2**22 and n < 32
            if table_fits and total * n + 10**5 < len(vectors) * len(points):  # It is quicker than comparing.
                yield points._lower_table()[tuple(vectors.T)].astype(np.int64)
                continue
            codes = points._coded(vectors) if codes is None else codes
            out = np.zeros(len(vectors), np.int64)
            kernels.greatest_below(*points._by_falling_level, codes, False, out)
            yield out

    @cached_property
    def _by_falling_level(self) -> tuple[np.ndarray, np.ndarray]:
        falling = np.argsort(-self.levels, kind="stable")
        return self.codes[falling], self.levels[falling]

    def upper(self, vectors: np.ndarray) -> np.ndarray:
        """The least level seen at or above each vector."""
        return self.n_levels - 1 - self.dual.lower(self.sizes - 1 - vectors)

    def _lower_table(self) -> np.ndarray:
        """`lower` on every vector, with one axis per component."""
        table = np.zeros(self.sizes, np.int16)
        np.maximum.at(table, tuple(self.vectors.T), self.levels.astype(np.int16))
        for axis, size in enumerate(self.sizes):
            if axis in self.unordered:
                continue
            slices = np.moveaxis(table, axis, 0)
            for state in range(1, size):
                np.maximum(slices[state, ...], slices[state - 1, ...], out=slices[state, ...])
        return table

    def lowest(self) -> np.ndarray:
        """Which points the lower bound needs: those that no other point implies."""
        out = np.zeros(len(self), np.int64)
        falling = np.lexsort((self.vectors.sum(axis=1), -self.levels))
        codes = self.codes[falling]
        needed = np.zeros(len(self), bool)
        kernels.greatest_below(codes, self.levels[falling], codes, True, out)
        needed[falling] = out < self.levels[falling]
        return needed

    def contradicted(self) -> np.ndarray:
        """Which points are in a contradiction."""
        return (self.lower(self.vectors) > self.levels) | (self.upper(self.vectors) < self.levels)

    def contradictions(self, among: np.ndarray, most: int) -> tuple[np.ndarray, int]:
        """Up to `most` pairs (a, b) where a is no better than b yet has a higher level, and how many there are."""
        pairs = np.empty((min(most, int(among.sum()) ** 2), 2), np.int64)
        count = kernels.contradictions(self.codes, self.levels, np.flatnonzero(among), pairs)
        return pairs[:count], count

    def raised(self, builder: Builder, function: int) -> int:
        """The least function that is at least the given one and reaches each point's level from there up."""
        cones = self._cones(builder, np.greater_equal)
        terms = builder.apply_each(MUL, builder.constants(self.levels), cones)
        return builder.apply(MAX, function, builder.fold(MAX, [ZERO, *terms.tolist()]))

    def lowered(self, builder: Builder, function: int) -> int:
        """The greatest function that is at most the given one and each point's level from there down."""
        cones = self._cones(builder, np.less_equal)
        falls = builder.apply_each(MUL, builder.constants(self.dual.levels), cones)
        best_level = builder.constant(self.n_levels - 1)
        greatest_fall = builder.fold(MAX, [ZERO, *falls.tolist()])
        ceiling = builder.apply(SUB, best_level, greatest_fall)
        return builder.apply(MIN, function, ceiling)

    def _cones(self, builder: Builder, reaches: np.ufunc) -> np.ndarray:
        """For each point, the function that is 1 where every state `reaches` the point's own."""
        states = np.arange(builder.width)
        own = self.vectors[:, :, None]
        fixed = list(self.unordered)
        allowed = reaches(states, own)
        allowed[:, fixed] = states == own[:, fixed]
        return builder.cubes(allowed)
