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
    """The peaks of each measured component, by its number.

    `columns` are every component's states, and outcomes[row, level] are NaN where a row has none.
    """
    asked = {i: wanted[system.names[i]] for i in measured}
    found = {i: checked_peaks(peaks) for i, peaks in asked.items() if not isinstance(peaks, str)}
    to_learn = sorted(asked.keys() - found.keys())
    if not to_learn:
        return found
    mass = weights[:, None] * np.nan_to_num(outcomes)
    all_values = [measured.get(i, mean_states(column)) for i, column in enumerate(columns)]
    thresholds = find_thresholds(all_values, mass)
    at_even_shares = []
    for i in to_learn:
        name = system.names[i]
        size = int(system.sizes[i])
        values = measured[i]
        placed = placed_peaks(values, mass, thresholds[i], size)
        rising = learn_peaks(values, size, weights) if placed is None else placed
        found[i] = rising if asked[i] == "rising" else rising[::-1]
        if placed is None:
            at_even_shares.append(f"{name} {_in_words(found[i])}")
        else:
            _tell_of_placed_peaks(name, found[i], values, weights, len(thresholds[i]))
    if at_even_shares:
        notice(f"The states' peaks were learned as: {'; '.join(at_even_shares)}.", routine=True)
    return found


def _tell_of_placed_peaks(
    name: str, peaks: np.ndarray, values: np.ndarray, weights: np.ndarray, n_thresholds: int
) -> None:
    by_state = weights @ np.nan_to_num(fuzzify(values, peaks))
    shares = listed(f"{share:.0%}" for share in by_state / by_state.sum())
    message = (
        f"The peaks of {name} were placed where the outcome changes: {_in_words(peaks)}. Its states then hold "
        f"{shares} of the rows. Its probabilities must be those of these states; "
        "to fix the states, write the peaks in the config."
    )
    if 2 * n_thresholds > len(peaks):
        message += f" The outcome changes at {n_thresholds} values of it, and each needs two states to be sharp."
    notice(message)


def _in_words(peaks: np.ndarray) -> str:
    return listed(f"{peak:.6g}" for peak in peaks)
