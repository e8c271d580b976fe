"""A system whose components fail and are repaired at constant rates: how often it falls, and how soon it first does."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.lifetimes import Fixed, Life, Rates
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.errors import InputError
from fdtpipe.system import all_vectors, vector_probabilities

MOST_VECTORS = 65_536  # State vectors that are listed for the Markov chain.
MOST_WORKING = 4_096  # Those of them that are at or above the level, which are the chain's states.
_ADVICE = "Where repairs are much faster than failures, the mean up time comes near it."


def has_rates(lives: Sequence[Life]) -> bool:
    return all(isinstance(life, Rates | Fixed) for life in lives)


def _moves(life: Life) -> Iterator[tuple[int, int, float]]:
    """Each move that a component can make: its state before, its state after, and the rate."""
    if isinstance(life, Rates):
        for before, after in np.argwhere(life.rates):
            yield before, after, life.rates[before, after]


def frequency_table(logic: SystemLogic, lives: Sequence[Life], p: np.ndarray) -> pd.DataFrame:
    """For each level from 1: how often the system falls below it, and how long it stays at or above it, and below."""
    if not has_rates(lives):
        raise InputError("the frequency of failure needs constant rates, or fixed probabilities, for every component.")
    quantified = Quantification(logic, p)
    frequency = np.zeros(logic.n_levels)
    for i, life in enumerate(lives):
        for before, after, rate in _moves(life):
            if abs(before - after) > 1 and not logic.monotone:
                raise InputError("the frequency of failure needs a monotone system, or moves of one state at a time.")
            if after < before:
                steps = quantified.fall[i, after + 1 : before + 1]
            else:
                steps = quantified.rise[i, before + 1 : after + 1]
            frequency += p[i, before] * rate * steps.sum(axis=0)
    table = pd.DataFrame({"level": np.arange(logic.n_levels), "frequency": frequency})
    with np.errstate(divide="ignore", invalid="ignore"):
        table["mean_up_time"] = at_least(quantified.level) / frequency
        table["mean_down_time"] = quantified.below / frequency
    return table[1:].reset_index(drop=True)


def time_to_first_failure(logic: SystemLogic, lives: Sequence[Life], level: int) -> float:
    """The exact mean time until the system first falls below the level, from the Markov chain on the state vectors."""
    sizes = logic.system.sizes
    limits.check(logic.system.n_vectors, MOST_VECTORS, "state vectors for the MTTF with repair", _ADVICE)
    vectors = all_vectors(sizes)
    working = np.flatnonzero(logic.diagram.evaluate(vectors) >= level)
    limits.check(len(working), MOST_WORKING, "working state vectors for the MTTF with repair", _ADVICE)
    rates = _chain(lives, sizes, vectors, working)
    p_at_start = np.zeros((len(sizes), sizes.max()))
    for i, life in enumerate(lives):
        p_at_start[i, : sizes[i]] = life.at(np.zeros(1))[0]
    start = vector_probabilities(vectors[working], p_at_start)
    reached = _reachable(start > 0, rates[:, :-1] > 0)
    if not reached.any():
        return 0.0
    failing = rates[reached, -1]
    rates = rates[reached][:, :-1][:, reached]
    can_fail = _reachable(failing > 0, rates.T > 0)
    if not can_fail.all():
        return np.inf
    mean_times = _solve(rates, failing, np.ones((len(rates), 1)))[:, 0]
    return float(start[reached] @ mean_times)


def _chain(lives: Sequence[Life], sizes: np.ndarray, vectors: np.ndarray, working: np.ndarray) -> np.ndarray:
    """[from, to]: the rates between the working vectors. All the vectors that fail share a last column."""
    column = np.full(len(vectors), len(working))
    column[working] = np.arange(len(working))
    rates = np.zeros((len(working), len(working) + 1))
    for i, life in enumerate(lives):
        stride = np.prod(sizes[i + 1 :])
        for before, after, rate in _moves(life):
            rows = np.flatnonzero(vectors[working, i] == before)
            targets = working[rows] + (after - before) * stride
            rates[rows, column[targets]] += rate
    return rates


def _reachable(marked: np.ndarray, leads: np.ndarray) -> np.ndarray:
    """The marked states and all that can be reached from them, where leads[a, b] is a move from a to b."""
    new = marked
    while new.any():
        new = leads[new].any(axis=0) & ~marked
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

    # The first half alone: from each state, where the chain goes when it leaves that half, and x until then.
    wanted = np.column_stack([across, leaving[:half], given[:half]])
    solved = _solve(rates[:half, :half], leaving[:half] + across.sum(axis=1), wanted)
    to_second, to_outside, within_first = np.hsplit(solved, [len(back), len(back) + 1])

    # The second half, with each detour through the first folded into its own moves.
    second_rates = rates[half:, half:] + back @ to_second
    second_leaving = leaving[half:] + back @ to_outside[:, 0]
    second_given = given[half:] + back @ within_first
    second = _solve(second_rates, second_leaving, second_given)
    first = within_first + to_second @ second
    return np.vstack([first, second])
