"""The chart of the best level's chance and its interval, as the rows came in."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fdtpipe.trust.stopping import StoppingAdvice


class Narrowing(NamedTuple):
    """A chart, whose points are SVG's, in a square of side 100."""

    band: str
    line: str
    # The ends of the two axes.
    rows: tuple[int, int]
    chances: tuple[float, float]


def narrowing(history: Mapping[int, StoppingAdvice]) -> Narrowing | None:
    """The chart of the advice as it stood at each number of rows. One point makes no chart."""
    if len(history) < 2:
        return None
    rows = np.array(list(history))
    low, estimate, high = np.array([each.chances[-1] for each in history.values()]).T
    top = high.max()
    bottom = low.min()
    span = max(top - bottom, 1e-300)
    across = 100 * (rows - rows[0]) / np.ptp(rows)

    def points(chances: np.ndarray) -> list[str]:
        down = 100 * (top - chances) / span
        return [f"{x:.1f},{y:.1f}" for x, y in zip(across, down)]

    band = " ".join(points(high) + points(low)[::-1])
    line = " ".join(points(estimate))
    return Narrowing(band, line, rows=(rows[0], rows[-1]), chances=(bottom, top))
