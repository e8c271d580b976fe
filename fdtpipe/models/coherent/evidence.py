"""What the members of the blend learn from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.dominance import distinct_rows

MOST_NATS = 6.0  # No row counts for more, since no member is exactly right.


@dataclass(frozen=True, eq=False)
class Evidence:
    """Readings of rows. likelihood[reading, level] is at most 1, and is 0 or 1 for a flawless crisp row."""

    sizes: np.ndarray
    vectors: np.ndarray
    likelihood: np.ndarray
    weights: np.ndarray

    @property
    def n_levels(self) -> int:
        return self.likelihood.shape[1]

    def take(self, wanted: np.ndarray) -> "Evidence":
        """The wanted readings that have any weight."""
        kept = wanted & (self.weights > 0)
        return Evidence(self.sizes, self.vectors[kept], self.likelihood[kept], self.weights[kept])

    @cached_property
    def all_or_nothing(self) -> bool:
        """Whether every likelihood is 0 or 1."""
        return bool(np.isin(self.likelihood.round(6), (0, 1)).all())

    @cached_property
    def gains(self) -> np.ndarray:
        """[reading, level]: the log-likelihood above that of the least likely level."""
        logs = np.log(np.maximum(self.likelihood, np.exp(-MOST_NATS)))
        return logs - logs.min(axis=1, keepdims=True)

    @cached_property
    def pooled(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct vectors, and the gains[vector, level] of all their readings together."""
        first, group = distinct_rows(self.vectors)
        gains = sums(group, self.weights[:, None] * self.gains, len(first))
        return self.vectors[first], gains - gains.min(axis=1, keepdims=True)
