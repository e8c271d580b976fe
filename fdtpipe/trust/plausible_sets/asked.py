"""Which situations have been put to an expert already."""

from collections.abc import Sequence

import numpy as np

from fdtpipe.models.dominance import is_among
from fdtpipe.repository.rows import Rows

Vectors = Sequence[tuple[int, ...]]


def not_passed(vectors: np.ndarray, passed: Vectors) -> np.ndarray:
    return ~is_among(vectors, np.array(passed)) if passed else np.ones(len(vectors), bool)


def asked_before(vectors: np.ndarray, rows: Rows) -> np.ndarray:
    """Which of the vectors have a row with crisp states."""
    crisp = (rows.states >= 0).all(axis=1) & (rows.weights > 0)
    return is_among(vectors, rows.states[crisp])
