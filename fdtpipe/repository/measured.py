"""The peaks of a repository's measured columns: as the config gives them, or learned from the rows."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from fdtpipe.errors import listed
from fdtpipe.notices import notice
from fdtpipe.repository.partitions import checked_peaks, fuzzify, learn_peaks, placed_peaks
from fdtpipe.repository.rows import mean_states
from fdtpipe.repository.thresholds import find_thresholds
from fdtpipe.system import System

Peaks = Sequence[float] | Literal["rising", "falling"]


def find_peaks(
    system: System,
    wanted: Mapping[str, Peaks],
    measured: Mapping[int, np.ndarray],
    columns: list[np.ndarray],
    weights: np.ndarray,
    outcomes: np.ndarray,
) -> dict[int, np.ndarray]:
    """`columns` are every component's states, and outcomes[row, level] are NaN where a row has none."""
    wishes = {i: wanted[system.names[i]] for i in measured}
    found = {i: checked_peaks(own) for i, own in wishes.items() if not isinstance(own, str)}
    if len(found) == len(wishes):
        return found
    mass = weights[:, None] * np.nan_to_num(outcomes)
    told = []
    thresholds = find_thresholds([measured.get(i, mean_states(own)) for i, own in enumerate(columns)], mass)
    for i in sorted(wishes.keys() - found.keys()):
        name = system.names[i]
        size = int(system.sizes[i])
        values = measured[i]
        placed = placed_peaks(values, mass, thresholds[i], size)
        rising = learn_peaks(values, size, weights) if placed is None else placed
        found[i] = rising[:: 1 if wishes[i] == "rising" else -1]
        shown = listed(f"{peak:.6g}" for peak in found[i])
        if placed is None:
            told.append(f"{name} {shown}")
            continue
        shares = weights @ np.nan_to_num(fuzzify(values, found[i]))
        more = f" The outcome changes at {len(thresholds[i])} values of it, and each needs two states to be sharp."
        more *= 2 * len(thresholds[i]) > size
        notice(
            f"The peaks of {name} were placed where the outcome changes: {shown}. Its states then hold "
            f"{listed(f'{share:.0%}' for share in shares / shares.sum())} of the rows. Its probabilities must be those "
            f"of these states; to fix the states, write the peaks in the config.{more}"
        )
    if told:
        notice(f"The states' peaks were learned as: {'; '.join(told)}.", routine=True)
    return found
