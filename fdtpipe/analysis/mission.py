"""Which moment the results are for, and which times the curves cover, when components have lives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdtpipe.analysis.lifetimes import Life
from fdtpipe.analysis.over_time import probabilities_at

_POINTS = 41


@dataclass(frozen=True)
class Mission:
    lives: list[Life]
    moment: float  # Infinite for the steady state.
    times: list[float]  # Empty if nothing changes with time.
    moment_is_assumed: bool = False  # None was given, and the steady state would not do.

    @property
    def p(self) -> np.ndarray:
        return probabilities_at(self.lives, self.moment)[0]


def plan_mission(
    lives: list[Life], moment: float | None, times: Sequence[float] | None, usual_moment: float | None = None
) -> Mission:
    """Choose the moment and the times that are not given. A fault tree has a `usual_moment`."""
    changing = [life for life in lives if life.landmarks()]
    if not changing:
        return Mission(lives, np.inf, [])
    wearing = [life.span() for life in changing if not life.repaired]
    # In the steady state, what is never repaired has failed. And a fault tree's own laws are for a mission.
    assumed = moment is None and (bool(wearing) or any(life.expression for life in changing))
    if assumed:
        moment = max(times) if times else usual_moment or min(wearing) / 2
    settling = 6 * max(life.span() for life in changing)
    span = 2 * float(np.median(wearing)) if wearing else settling
    end = moment if usual_moment and moment else max(moment or 0, span)
    times = sorted(set(times or np.linspace(0, end, _POINTS).tolist()))
    return Mission(lives, np.inf if moment is None else moment, times, assumed)
