"""The set of plausible structure functions. Confidences, intervals and questions all come from it."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent.beliefs import Beliefs
from fdtpipe.models.coherent.noise import NoiseModel


@dataclass(frozen=True, eq=False)
class Plausible(Beliefs):
    """The beliefs, with the rows that they came from and what was learned of the experts."""

    noise: NoiseModel
    held_out: np.ndarray  # The blend's at_least[reading, j - 1], from fits without the reading's row.

    @property
    def judged_vectors(self) -> np.ndarray:
        """The distinct vectors that the rows may be about, without their mirrors."""
        return self.noise.judgements.vectors[:, : len(self.binding.sizes)]
