"""The rows as noisy reports of one true function, and what each says about the true level of a vector."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdtpipe.models.coherent.readings import readings
from fdtpipe.models.dominance import distinct_rows, with_mirrors
from fdtpipe.models.exact import exact_rows
from fdtpipe.repository.rows import NOT_CRISP, Rows

_MOST_READINGS = 32
_READINGS_IN_ALL = 64_000
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Judgements:
    """Distinct rows, and their readings: the vectors that each may be about. Those have their mirrors.

    A reading's `share` is its chance among those of its row.
    """

    sizes: np.ndarray
    vectors: np.ndarray  # Distinct.
    number: np.ndarray  # For each row as it was given, its number here, or -1 if it has no weight.
    # For each row:
    outcomes: np.ndarray  # [row, level], with sum 1
    weights: np.ndarray
    experts: np.ndarray
    exact: np.ndarray
    # For each reading:
    row: np.ndarray
    vector: np.ndarray
    share: np.ndarray
    log_membership: np.ndarray

    @classmethod
    def of(cls, rows: Rows) -> "Judgements":
        """The rows that have weight, with equal ones merged."""
        used = np.flatnonzero((rows.weights > 0) & rows.targets.any(axis=1))
        number = np.full(len(rows), -1)
        given = rows.take(used)
        experts = given.expert_numbers
        exact = exact_rows(given)
        first, group = distinct_judgements(given, 2 * experts + exact)
        number[used] = group
        weights = np.bincount(group, given.weights)
        distinct = given.take(first)
        n_fuzzy = (distinct.states == NOT_CRISP).any(axis=1).sum()
        most_readings = int(np.clip(_READINGS_IN_ALL // max(n_fuzzy, 1), 4, _MOST_READINGS))
        found = readings(distinct, most_readings)
        places, vector = distinct_rows(found.vectors)
        vectors, sizes = with_mirrors(found.vectors[places], rows.sizes, rows.unordered)
        return cls(
            sizes=sizes,
            vectors=vectors,
            number=number,
            outcomes=distinct.targets / distinct.targets.sum(axis=1, keepdims=True),
            weights=weights / min(1, weights.mean()),  # Small weights compare the rows; they do not make them few.
            experts=experts[first],
            exact=exact[first],
            row=found.row,
            vector=vector,
            share=found.share,
            log_membership=found.log_membership,
        )

    @property
    def n_levels(self) -> int:
        return self.outcomes.shape[1]

    @cached_property
    def is_crisp(self) -> np.ndarray:
        """For each row, whether it gives one vector and one level."""
        return (np.bincount(self.row) == 1) & (self.outcomes.max(axis=1) == 1)

    @property
    def crisp(self) -> bool:
        return bool(self.is_crisp.all())

    def likeliest_vectors(self) -> np.ndarray:
        """For each row, the number of the vector that it is most likely about."""
        return self.vector[self.likeliest_readings()]

    def likeliest_readings(self) -> np.ndarray:
        """For each row, the number of its reading with the greatest membership."""
        by_row = np.lexsort((self.log_membership, self.row))
        last_of_each_row = np.cumsum(np.bincount(self.row)) - 1
        return by_row[last_of_each_row]

    def sharpened(self, power: float) -> "Judgements":
        """The judgements with every membership raised to a power, and scaled to sum to 1 again."""
        likeliest = np.full(len(self.weights), -np.inf)
        np.maximum.at(likeliest, self.row, self.log_membership)
        share = self.share * np.exp((power - 1) * (self.log_membership - likeliest[self.row]))
        outcomes = self.outcomes**power
        return replace(
            self,
            share=share / np.bincount(self.row, share)[self.row],
            outcomes=outcomes / outcomes.sum(axis=1, keepdims=True),
        )

    def by_row(self, values: np.ndarray) -> np.ndarray:
        """[row, level]: the mean of values[reading, level] over each row's readings."""
        return sums(self.row, self.share[:, None] * values, len(self.weights))

    def likelihood(self, of_rows: np.ndarray, beliefs: np.ndarray) -> np.ndarray:
        """[reading, level]: the chance of the row if the reading's vector has that level, scaled to at most 1.

        `of_rows` is that chance if the row surely is about the vector. But it may be about another of its
        readings, and beliefs[reading, level] tell how well those would explain it.
        """
        own = self.share[:, None] * of_rows[self.row]
        explained = (own * beliefs).sum(axis=1)
        others = np.bincount(self.row, explained)[self.row] - explained
        chance = own + np.maximum(others, _TINY)[:, None]
        return chance / chance.max(axis=1, keepdims=True)


def sums(groups: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """[group, column]: the sum of the rows of `values` in each group."""
    return np.column_stack([np.bincount(groups, column, count) for column in values.T])


def distinct_judgements(rows: Rows, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first place of each distinct row, in an order that does not depend on the rows', and each row's group."""
    parts = [rows.states, rows.targets + 0.0, sources[:, None]]  # Adding 0.0 gives -0.0 the bits of 0.0.
    if len(rows.memberships):
        parts.append(rows.memberships)
    return distinct_rows(np.hstack([np.ascontiguousarray(part).view(np.uint16) for part in parts]))
