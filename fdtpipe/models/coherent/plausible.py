"""The set of plausible structure functions. Confidences, intervals and questions all come from it."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent.beliefs import Beliefs
from fdtpipe.models.coherent.noise import NoiseModel


@dataclass(frozen=True, eq=False)
class Plausible(Beliefs):
    """The beliefs, with the rows that they came from and what was learned of the experts."""

    noise: NoiseModel

    @property
    def confusion(self) -> np.ndarray:
        """[true level, level given], for an expert of the panel."""
        confusion = np.eye(self.n_levels)
        confusion[np.ix_(self.modelled, self.modelled)] = self.noise.panel.confusion(self.noise.judgements)
        return confusion

    @property
    def has_contradictions(self) -> bool:
        """Whether rows contradict each other, and no sure rows are left to rely on."""
        return not (self.noise.flawless or len(self.binding))

    @property
    def judged_vectors(self) -> np.ndarray:
        """The distinct vectors that the rows may be about, without their mirrors."""
        return self.noise.judgements.vectors[:, : len(self.binding.sizes)]
