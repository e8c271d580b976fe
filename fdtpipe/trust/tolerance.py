"""How far the chance of a level or better may be off in a result that is to be trusted."""

from typing import NamedTuple

import numpy as np

MOST_RISK = 0.02  # The share of the draws in which any may be further off. Slips that hide each other add to that.


class Tolerance(NamedTuple):
    most_error: float
    most_share: float  # Of the chance itself or of its opposite, where that is less.
    negligible: float
    concern: int | None = None  # If given, only the chance of this level or worse counts.

    @classmethod
    def of(cls, learns_chances: bool, concern: int | None = None) -> "Tolerance":
        return (OF_CHANCES if learns_chances else OF_SURE_OUTCOMES)._replace(concern=concern)

    def counts(self, n_levels: int) -> np.ndarray:
        """For each level from 1, whether the chance of reaching it counts."""
        return np.ones(n_levels - 1, bool) if self.concern is None else np.arange(n_levels - 1) == self.concern

    def allowed_errors(self, at_least: np.ndarray) -> np.ndarray:
        """For each of these chances. A rare level is judged by its own size."""
        return np.clip(self.most_share * np.minimum(at_least, 1 - at_least), self.negligible, self.most_error)


OF_SURE_OUTCOMES = Tolerance(0.002, 0.1, 1e-12)
OF_CHANCES = Tolerance(0.05, 0.5, 1e-6)  # Nobody can tell how often a thing happens to within a tenth.
