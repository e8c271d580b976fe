"""Weighted rows of crisp, fuzzy or unknown states, as the arrays that every learner takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

NOT_CRISP = -1
# How a row stands. An ordinary one may be a slip, and an exact one cannot. A corrected one was first given otherwise,
# which shows a slip. A discounted one is a copy of another, or by an expert who always says the same.
ORDINARY, EXACT, CORRECTED, DISCOUNTED = range(4)
_MOST_PER_RULE = 1e9  # Beside a greater weight, a single row would be lost in rounding.


@dataclass(frozen=True, eq=False)
class Rows:
    """states[row, component] is a state, or NOT_CRISP. targets[row, level] are the outcome's memberships.

    `memberships` holds every component's memberships side by side. It has no rows when each cell is crisp
    or unknown, and an unknown cell is a uniform membership. `experts` numbers each row's expert from 0.

    A rule, which holds for several states, is two rows: its worst vector and its best. In a monotone system those imply
    the rest. For a learner that assumes no order, rules[component][row, state] has the states that it names.
    """

    sizes: np.ndarray
    states: np.ndarray
    memberships: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    experts: np.ndarray | None = None
    rules: Mapping[int, np.ndarray] = field(default_factory=dict)
    unordered: tuple[int, ...] = ()  # The components whose states have no order.
    standing: np.ndarray | None = None  # None if every row is ORDINARY.

    @classmethod
    def of(
        cls,
        sizes: np.ndarray,
        columns: Sequence[np.ndarray],
        targets: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> "Rows":
        """Rows from one column per component: states, or memberships [row, state] with NaN for unknown."""
        sizes = np.asarray(sizes, np.int64)
        count = len(columns[0])
        states = np.empty((len(sizes), count), np.int16)
        fuzzy = False
        for i, column in enumerate(columns):
            if column.ndim == 1:
                states[i] = column
            else:
                states[i] = crisp_states(column)
                fuzzy |= not np.isnan(column[states[i] == NOT_CRISP]).all()
        memberships = np.empty((count if fuzzy else 0, sizes.sum()))
        if fuzzy:
            for column, size, stop in zip(columns, sizes, np.cumsum(sizes)):
                memberships[:, stop - size : stop] = as_memberships(column, size)
        targets = np.zeros((count, 0)) if targets is None else np.array(targets, float, order="C")
        weights = np.ones(count) if weights is None else np.array(weights, float)
        return cls(sizes, states.T.copy(), memberships, targets, weights)

    @classmethod
    def crisp(cls, sizes: np.ndarray, vectors: np.ndarray, targets: np.ndarray | None = None) -> "Rows":
        return cls.of(sizes, list(vectors.T), targets)

    def __len__(self) -> int:
        return len(self.states)

    @property
    def n_levels(self) -> int:
        return self.targets.shape[1]

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each component's memberships begin."""
        return np.cumsum(self.sizes) - self.sizes

    def group(self, component: int) -> np.ndarray:
        """One component's memberships [row, state]."""
        start = self.starts[component]
        size = self.sizes[component]
        if len(self.memberships):
            return self.memberships[:, start : start + size]
        return as_memberships(self.states[:, component], size)

    def take(self, index: np.ndarray) -> "Rows":
        return replace(
            self,
            states=self.states[index],
            memberships=self.memberships[index] if len(self.memberships) else self.memberships,
            targets=self.targets[index],
            weights=self.weights[index],
            experts=None if self.experts is None else self.experts[index],
            rules={i: named[index] for i, named in self.rules.items()},
            standing=None if self.standing is None else self.standing[index],
        )

    def stand_as(self, standing: int) -> np.ndarray:
        """Which rows have this standing."""
        if self.standing is None:
            return np.full(len(self), standing == ORDINARY)
        return self.standing == standing

    @property
    def expert_numbers(self) -> np.ndarray:
        """Each row's expert. Without names, all rows have the same."""
        return np.zeros(len(self), np.int64) if self.experts is None else self.experts

    def as_exact(self) -> "Rows":
        return replace(self, standing=np.full(len(self), EXACT, np.int8))

    def credited(self) -> "Rows":
        """These rows, with no weight on those that are discounted."""
        discounted = self.stand_as(DISCOUNTED)
        return self.weighted(self.weights * ~discounted) if discounted.any() else self

    def spread_out(self) -> "Rows":
        """These rows, with each rule counting as those that it stands for, through its memberships and its weight."""
        if not self.rules:
            return self
        columns = [self.group(i) for i in range(len(self.sizes))]
        n_vectors = np.ones(len(self))  # That each row stands for.
        for i, named in self.rules.items():
            n_named = named.sum(axis=1, keepdims=True)
            n_states = np.maximum(n_named, 1)
            columns[i] = np.where(n_named > 0, named / n_states, columns[i])
            n_vectors = np.minimum(n_vectors * n_states[:, 0], _MOST_PER_RULE)
        weights = self.weights * np.where(n_vectors > 1, n_vectors / 2, 1)  # A rule's two rows share its weight.
        spread = Rows.of(self.sizes, columns, self.targets, weights)
        return replace(spread, experts=self.experts, unordered=self.unordered, standing=self.standing)

    def weighted(self, weights: np.ndarray) -> "Rows":
        return replace(self, weights=np.array(weights, float))

    def thinned(self, most: int, rng: np.random.Generator) -> "Rows":
        """These rows, with no weight on all but a random `most` of them."""
        weights = self.weights.copy()
        shuffled = rng.permutation(np.flatnonzero(weights))
        weights[shuffled[most:]] = 0
        return self.weighted(weights)

    def hardened(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row's most likely vector and level, and the least of those memberships. A tie counts as 0.

        They are worked out once, so a caller must not change them.
        """
        return self._hardened

    @cached_property
    def _hardened(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        vectors = self.states.copy()
        levels, sureness = _most_likely(self.targets)
        for i in np.flatnonzero((self.states == NOT_CRISP).any(axis=0)).tolist():
            vectors[:, i], membership = _most_likely(self.group(i))
            sureness = np.minimum(sureness, membership)
        return vectors, levels, sureness

    def sure(self, least: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows with weight, no tie, and memberships of at least `least`: their places, vectors and levels."""
        vectors, levels, sureness = self.hardened()
        places = np.flatnonzero((sureness > 0) & (sureness >= least - 1e-9) & (self.weights > 0))
        return places, vectors[places], levels[places]


def _most_likely(memberships: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's most likely state, and its membership, which counts as 0 in a tie."""
    greatest = memberships.max(axis=1)
    alone = (memberships == greatest[:, None]).sum(axis=1) == 1
    return memberships.argmax(axis=1), greatest * alone


def crisp_states(memberships: np.ndarray) -> np.ndarray:
    """The state of each row whose memberships are one 1 and otherwise 0, else NOT_CRISP."""
    is_one = memberships == 1
    crisp = (is_one.sum(axis=1) == 1) & ((memberships != 0).sum(axis=1) == 1)
    return np.where(crisp, is_one.argmax(axis=1), NOT_CRISP)


def as_memberships(column: np.ndarray, size: int) -> np.ndarray:
    """Memberships [row, state] from a column of states or of memberships, uniform where unknown."""
    if column.ndim == 2:
        return np.where(np.isnan(column), 1 / size, column)
    return np.where(column[:, None] == NOT_CRISP, 1 / size, column[:, None] == np.arange(size))


def unknown_cells(column: np.ndarray) -> np.ndarray:
    """Which cells are unknown, in a column of states or of memberships."""
    return column == NOT_CRISP if column.ndim == 1 else np.isnan(column[:, 0])


def mean_states(column: np.ndarray) -> np.ndarray:
    """Each cell's mean state, in a column of states or of memberships. It is NaN where unknown."""
    if column.ndim == 2:
        return column @ np.arange(column.shape[1])
    return np.where(column == NOT_CRISP, np.nan, column)
