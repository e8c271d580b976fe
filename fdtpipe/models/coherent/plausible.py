"""The set of plausible structure functions. Confidences, intervals and questions all come from it."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent.beliefs import Beliefs
from fdtpipe.models.coherent.levels import chances_of, sharpened
from fdtpipe.models.coherent.noise import NoiseModel

# Of equal chances in the prior of a judged vector. It is large, since the questions that follow a slip tend to fit it.
_UNIFORM_SHARE = 0.45
_END_IS_REACHED = 0.95  # The belief that the best vector gives a better level than any row does, if one is declared.


@dataclass(frozen=True, eq=False)
class Plausible(Beliefs):
    """The beliefs, with the rows that they came from and what was learned of the experts."""

    noise: NoiseModel
    held_out: np.ndarray  # The blend's at_least[reading, j - 1], from fits without the reading's row.

    @property
    def judged_vectors(self) -> np.ndarray:
        """The distinct vectors that the rows may be about, without their mirrors."""
        return self.noise.judgements.vectors[:, : len(self.binding.sizes)]

    def prior_of_readings(self) -> np.ndarray:
        """[reading, level]: what would be believed of its vector without its row, with room for the model's errors."""
        chances = chances_of(sharpened(self.held_out, self.hypotheses[0].power))
        chances = (1 - _UNIFORM_SHARE) * chances + _UNIFORM_SHARE / len(self.modelled)
        near_best, near_worst = self.near_unseen_ends(self.judged_vectors[self.noise.judgements.vector])
        chances *= 1 - _END_IS_REACHED * near_best * (self.modelled <= self.seen[-1])
        chances *= 1 - _END_IS_REACHED * near_worst * (self.modelled >= self.seen[0])
        return chances / chances.sum(axis=1, keepdims=True)
