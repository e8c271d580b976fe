"""What the blend asks of each monotone model in it."""

from typing import Protocol

import numpy as np

from fdtpipe.diagram.builder import Builder


class Member(Protocol):
    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, j - 1]: the belief that phi >= j. It never falls when a component improves."""

    def build(self, limit: int) -> tuple[Builder, int]:
        """One monotone function that stands for the model, in a builder with that node limit."""
