"""What the later stages need from a fitted model."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.repository.rows import Rows

TIE = 1e-12  # Confidences that differ by no more than this are equal.


class Model(Protocol):
    def confidences(self, rows: Rows) -> np.ndarray:
        """The confidence[row, level]. Each row sums to 1."""

    def diagram(self) -> Diagram:
        """The structure function."""

    def to_dict(self) -> dict[str, Any]: ...


Learner = Callable[[Rows], Model]


def most_confident(confidences: np.ndarray) -> np.ndarray:
    """The level of greatest confidence; on a tie, the lower."""
    return (confidences >= confidences.max(axis=1, keepdims=True) - TIE).argmax(axis=1)
