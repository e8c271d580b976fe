"""Availability and Birnbaum importance as time passes, and the mean time to failure."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fdtpipe.analysis import repair
from fdtpipe.analysis.availability import at_least, availability_table, level_probabilities
from fdtpipe.analysis.importance import importance_table
from fdtpipe.analysis.lifetimes import Computed, Fixed, Life, Weibull
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.errors import InputError, TooLargeError, located
from fdtpipe.system import System, check_probabilities

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(10)
_MANY_NODES = 100_000  # In a larger diagram, branches are not compared just for Birnbaum importance over time.


@dataclass(frozen=True, eq=False)
class OverTime:
    """The results over time. If a limit was passed, the results from there on are None."""

    moment: float  # What the other results are for. Infinite for the steady state.
    steady_state: list[float] | None
    availability: pd.DataFrame | None
    mttf: list[float] | None  # For each level from 1.
    birnbaum: pd.DataFrame | None
    too_large: str | None = None
    frequency: pd.DataFrame | None = None  # In the steady state, where all that fails is repaired at constant rates.


def analyze_over_time(logic: SystemLogic, lives: Sequence[Life], moment: float, times: Sequence[float]) -> OverTime:
    lives = checked_lives(logic.system, lives)
    steady_state = availability = mttf = birnbaum = too_large = frequency = None
    try:
        if all(life.settles for life in lives):
            steady_state = availability_over_time(logic, lives, [np.inf])["probability"].tolist()
        availability = availability_over_time(logic, lives, times)
        with suppress(InputError):  # A warning tells what the MTTF needs.
            mttf = mean_time_to_failure(logic, lives).tolist()
        if all(life.repaired or not life.landmarks() for life in lives):
            with suppress(InputError):
                steady_p = probabilities_at(lives, np.inf)[0]
                frequency = repair.frequency_table(logic, lives, steady_p)
        if len(logic.diagram.nodes) > _MANY_NODES and not (logic.diagram.known_monotone or logic.has_steps):
            raise TooLargeError("Birnbaum importance at every time is slow on a system of this size.")
        birnbaum = birnbaum_over_time(logic, lives, times)
    except TooLargeError as error:
        too_large = str(error)
    return OverTime(moment, steady_state, availability, mttf, birnbaum, too_large, frequency)


def checked_lives(system: System, lives: Any) -> list[Life]:
    """One Life per component; a list of probabilities stands for a component that does not change."""
    result = []
    for component, life in zip(system.components, system.in_order(lives, "lives")):
        with located(component.name):
            if not isinstance(life, Life):
                check_probabilities(life, len(component.states))
                life = Fixed(life)
            if life.n_states != len(component.states):
                raise InputError(
                    f"it has {len(component.states)} states, but its life has {life.n_states}. "
                    "Past two states, give a matrix of rates."
                )
        result.append(life)
    return result


def probabilities_at(lives: Sequence[Life], times: Any) -> np.ndarray:
    """p[time, component, state]. An infinite time gives the steady state."""
    times = np.array(times, float, ndmin=1)
    if not (times >= 0).all():
        raise InputError("times must not be negative.")
    p = np.zeros((len(times), len(lives), max(life.n_states for life in lives)))
    finite = np.isfinite(times)
    for i, life in enumerate(lives):
        p[finite, i, : life.n_states] = life.at(times[finite])
        if not finite.all():
            p[~finite, i, : life.n_states] = life.limit()
    return p


def has_reliability(logic: SystemLogic, lives: Sequence[Life]) -> bool:
    """Whether the level can only fall, so that being at a level means never having been below it."""
    return not any(life.repaired or isinstance(life, Computed) for life in lives) and logic.monotone


def availability_over_time(logic: SystemLogic, lives: Sequence[Life], times: Any) -> pd.DataFrame:
    levels = _levels_at(logic, lives, times)
    table = by_time([availability_table(row) for row in levels], times)
    return table.assign(reliability=table["at_least"]) if has_reliability(logic, lives) else table


def birnbaum_over_time(logic: SystemLogic, lives: Sequence[Life], times: Any) -> pd.DataFrame:
    tables = []
    for p in probabilities_at(lives, times):
        table, _ = importance_table(Quantification(logic, p), ["availability"], ["birnbaum"])
        tables.append(table)
    return birnbaum_by_time(tables, times)


def birnbaum_by_time(tables: list[pd.DataFrame], times: Any) -> pd.DataFrame:
    return by_time(tables, times)[["time", "component", "state", "level", "value"]]


def by_time(tables: list[pd.DataFrame], times: Any) -> pd.DataFrame:
    """The table of each time, joined into one with a column for the time."""
    if not tables:
        raise InputError("give at least one time.")
    joined = pd.concat(tables, keys=np.array(times, float, ndmin=1), names=["time"])
    return joined.reset_index(level="time").reset_index(drop=True)


def _levels_at(logic: SystemLogic, lives: Sequence[Life], times: Any) -> np.ndarray:
    """[time, level]: the chance of each level."""
    p = probabilities_at(lives, times)
    return np.array([level_probabilities(logic.diagram, logic.n_levels, row) for row in p])


def mean_time_to_failure(logic: SystemLogic, lives: Sequence[Life], levels: Sequence[int] = ()) -> np.ndarray:
    """The mean time until the system first falls below each level, by default all from 1. It may be infinite."""
    levels = levels or range(1, logic.n_levels)
    if has_reliability(logic, lives):
        return _integrated_reliability(logic, lives)[np.array(levels) - 1]
    if not repair.has_rates(lives):
        raise InputError("the MTTF needs constant rates, or else a monotone system whose components are not repaired.")
    return np.array([repair.time_to_first_failure(logic, lives, level) for level in levels])


def _integrated_reliability(logic: SystemLogic, lives: Sequence[Life]) -> np.ndarray:
    """For each level from 1, the integral of Pr{phi(t) >= j}; infinite if that does not tend to 0."""
    in_the_end = at_least(_levels_at(logic, lives, [np.inf]))[0, 1:]
    tends_to_zero = in_the_end < 1e-300

    def integrals(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """[panel, level], by Gauss-Legendre quadrature."""
        half = (high - low)[:, None] / 2
        times = (low[:, None] + half * (1 + _GAUSS_NODES)).ravel()
        reliability = at_least(_levels_at(logic, lives, times))[:, 1:] * tends_to_zero
        return _GAUSS_WEIGHTS @ reliability.reshape(len(low), len(_GAUSS_NODES), -1) * half

    edges = _panel_edges(lives)
    low = edges[:-1]
    high = edges[1:]
    total = np.zeros(len(tends_to_zero))
    whole = integrals(low, high)
    while len(low):  # Each panel is halved until its two halves agree with it.
        middle = (low + high) / 2
        left = integrals(low, middle)
        right = integrals(middle, high)
        tolerance = 1e-11 * (total + whole.sum(axis=0))
        rough = (np.abs(left + right - whole) > tolerance).any(axis=1)
        total += (left + right)[~rough].sum(axis=0)
        low = np.append(low[rough], middle[rough])
        high = np.append(middle[rough], high[rough])
        whole = np.concatenate([left[rough], right[rough]])
    return np.where(tends_to_zero, total, np.inf)


def _panel_edges(lives: Sequence[Life]) -> np.ndarray:
    """The times that bound the first panels of the integral. The panels grow fourfold, to cover every time scale."""
    landmarks = np.unique([time for life in lives for time in life.landmarks()] or [1.0])
    weibulls = [life for life in lives if isinstance(life, Weibull)]

    # A Weibull life of a small shape spreads over a great many time scales.
    stretch = max([1, *(1 / life.shape for life in weibulls)])
    first_power = np.log2(landmarks[0]) - 24 * stretch
    last_power = np.log2(landmarks[-1]) + 36 + 4 * stretch
    edges = [0, *2 ** np.arange(first_power, last_power, 2)]
    if len(landmarks) <= 200:
        edges.extend(landmarks)

    # One of a great shape falls so steeply that a panel could miss it.
    steep = {(life.scale, life.shape) for life in weibulls if life.shape > 10}
    for scale, shape in steep:
        edges += [scale * np.exp(k / shape) for k in (-30, -10, -3, 0, 3)]
    return np.unique(edges)
