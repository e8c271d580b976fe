"""What the blend asks of each monotone model in it."""

from typing import Protocol

import numpy as np


class Member(Protocol):
    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, j - 1]: the belief that phi >= j. It never falls when a component improves."""
