"""The probability of each level of the system."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError


@dataclass(frozen=True, eq=False)
class Availability:
    of_states: list[list[float]]  # [component][state]: the probabilities that it rests on.
    of_levels: list[float]
    best_case: list[float]  # The same, with the leading component held in its best state.
    utility: float
    table: pd.DataFrame


def level_probabilities(diagram: Diagram, n_levels: int, p: np.ndarray) -> np.ndarray:
    """A_j = Pr{phi = j}."""
    return np.bincount(diagram.values, diagram.down(p)[diagram.terminals], n_levels)


def at_least(probability: np.ndarray) -> np.ndarray:
    """Pr{phi >= j}, from the probabilities of the levels along the last axis."""
    return np.minimum(np.cumsum(probability[..., ::-1], axis=-1)[..., ::-1], 1)


def below(probability: np.ndarray) -> np.ndarray:
    """U_j = Pr{phi < j}. It is a sum of its own terms: 1 - at_least would lose a value of 1e-11."""
    total = np.zeros_like(probability)
    total[..., 1:] = np.cumsum(probability[..., :-1], axis=-1)
    return np.minimum(total, 1)


def availability_table(probability: np.ndarray) -> pd.DataFrame:
    columns = {"probability": probability, "at_least": at_least(probability), "below": below(probability)}
    return pd.DataFrame({"level": np.arange(len(probability)), **columns})


def utilities(utility: Sequence[float] | None, n_levels: int) -> np.ndarray:
    """The worth of each level: as given, or evenly spaced from 0 to 1."""
    if utility is None:
        return np.linspace(0, 1, n_levels)
    if len(utility) != n_levels or not np.isfinite(utility).all():
        raise InputError(f"utility must be {n_levels} numbers, one per level, not {list(utility)}.")
    return np.array(utility, float)


def utility_of_concern(concern: int, n_levels: int) -> np.ndarray:
    """The worth under which a gain is the fall in the chance of this level or worse."""
    return (np.arange(n_levels) > concern).astype(float)
