"""The chart of the best level's chance and its interval, as the rows came in."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fdtpipe.trust.outlook import Outlook


class Narrowing(NamedTuple):
    """The points are SVG's, in a square of side 100."""

    band: str
    line: str
    rows: tuple[int, int]  # The ends of the axes.
    chances: tuple[float, float]


def narrowing(history: Mapping[int, Outlook]) -> Narrowing | None:
    """`history` is by the number of rows. One outlook makes no chart."""
    if len(history) < 2:
        return None
    rows = np.array(list(history))
    low, estimate, high = np.array([each.chances[-1] for each in history.values()]).T
    x = 100 * (rows - rows[0]) / np.ptp(rows)
    span = max(high.max() - low.min(), 1e-300)

    def points(chances: np.ndarray) -> list[str]:
        return [f"{across:.1f},{100 * (high.max() - chance) / span:.1f}" for across, chance in zip(x, chances)]

    band = [*points(high), *points(low)[::-1]]
    return Narrowing(" ".join(band), " ".join(points(estimate)), (rows[0], rows[-1]), (low.min(), high.max()))
