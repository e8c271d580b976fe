"""A system whose components fail and are repaired at constant rates: how often it falls, and how soon it first does."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.lifetimes import Fixed, Life, Rates
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.errors import InputError
from fdtpipe.system import all_vectors, vector_probabilities

MOST_VECTORS, MOST_WORKING = 65_536, 4_096  # For the Markov chain: in all, and at or above the level.
_ADVICE = "Where repairs are much faster than failures, the mean up time comes near it."


def has_rates(lives: Sequence[Life]) -> bool:
    return all(isinstance(life, Rates | Fixed) for life in lives)


def frequency_table(logic: SystemLogic, lives: Sequence[Life], p: np.ndarray) -> pd.DataFrame:
    """For each level from 1: how often the system falls below it, and how long it stays at or above it, and below."""
    if not has_rates(lives):
        raise InputError("the frequency of failure needs constant rates, or fixed probabilities, for every component.")
    q = logic.quantify(p)
    frequency = np.zeros(logic.n_levels)
    for i, life in enumerate(lives):
        for before, after in np.argwhere(life.rates) if isinstance(life, Rates) else ():
            if abs(before - after) > 1 and not logic.monotone:
                raise InputError("the frequency of failure needs a monotone system, or moves of one state at a time.")
            steps = q.fall[i, after + 1 : before + 1] if after < before else q.rise[i, before + 1 : after + 1]
            frequency += p[i, before] * life.rates[before, after] * steps.sum(axis=0)  # type: ignore[attr-defined]
    with np.errstate(divide="ignore", invalid="ignore"):
        times = {"mean_up_time": at_least(q.level) / frequency, "mean_down_time": q.below / frequency}
    return pd.DataFrame({"level": np.arange(logic.n_levels), "frequency": frequency, **times})[1:].reset_index(
        drop=True
    )


def time_to_first_failure(logic: SystemLogic, lives: Sequence[Life], level: int) -> float:
    """The mean, exactly, from the Markov chain on the state vectors."""
    sizes = logic.system.sizes
    limits.check(logic.system.n_vectors, MOST_VECTORS, "state vectors for the MTTF with repair", _ADVICE)
    vectors = all_vectors(sizes)
    start = np.zeros((len(sizes), sizes.max()))
    working = np.flatnonzero(logic.diagram.evaluate(vectors) >= level)
    limits.check(len(working), MOST_WORKING, "working state vectors for the MTTF with repair", _ADVICE)
    place = np.full(len(vectors), len(working))  # All that fail share the last column.
    place[working] = np.arange(len(working))
    rates = np.zeros((len(working), len(working) + 1))
    for i, life in enumerate(lives):
        start[i, : sizes[i]] = life.at(np.zeros(1))[0]
        stride = np.prod(sizes[i + 1 :])
        for before, after in np.argwhere(life.rates) if isinstance(life, Rates) else ():
            own = np.flatnonzero(vectors[working, i] == before)
            rates[own, place[working[own] + (after - before) * stride]] += life.rates[before, after]  # type: ignore[attr-defined]
    first = vector_probabilities(vectors[working], start)
    met = _spread(first > 0, rates[:, :-1] > 0)
    rates, failing = rates[met][:, :-1][:, met], rates[met, -1]
    if not _spread(failing > 0, rates.T > 0).all():
        return np.inf
    return float(first[met] @ _solve(rates, failing, np.ones((len(rates), 1)))[:, 0]) if len(rates) else 0.0


def _spread(marked: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """With all that they lead to."""
    new = marked
    while (new := leads[new].any(axis=0) & ~marked).any():
        marked = marked | new
    return marked


def _solve(rates: np.ndarray, leaving: np.ndarray, given: np.ndarray) -> np.ndarray:
    """x with (leaving + sum(rates)) * x - rates @ x = given, by halves.

    Nothing is subtracted (Grassmann, Taksar and Heyman 1985), so rates of very different sizes lose no digits.
    """
    if len(rates) == 1:
        return given / leaving[0]
    half = len(rates) // 2
    across = rates[:half, half:]
    back = rates[half:, :half]
    wanted = np.column_stack([across, leaving[:half], given[:half]])
    to_rest, away, own = np.hsplit(
        _solve(rates[:half, :half], leaving[:half] + across.sum(axis=1), wanted), [len(back), len(back) + 1]
    )
    rest = _solve(rates[half:, half:] + back @ to_rest, leaving[half:] + back @ away[:, 0], given[half:] + back @ own)
    return np.vstack([own + to_rest @ rest, rest])
