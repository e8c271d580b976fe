"""Which moment the results are for, and the tables over time, when components have lives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdtpipe.analysis import over_time
from fdtpipe.analysis.lifetimes import Life
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.errors import TooLargeError
from fdtpipe.notices import notice
from fdtpipe.pipeline.engine import Findings
from fdtpipe.pipeline.project import Project
from fdtpipe.structure.open_psa import MISSION_TIME
from fdtpipe.system import System, equal_probabilities

_POINTS = 41


@dataclass(frozen=True)
class Timing:
    lives: list[Life]
    moment: float  # Infinite for the steady state.
    times: list[float]  # Empty if nothing changes with time.

    @classmethod
    def of(cls, project: Project, system: System, own: Sequence[Life | None] = ()) -> "Timing | None":
        """None if the components have no probabilities. `own` are the lives that a fault tree brings."""
        lives, analysis, from_fault_tree = project.lives(system, own), project.config.analysis, bool(own)
        if lives is None:
            return None
        changing = [life for life in lives if life.landmarks()]
        if not changing:
            if analysis.mission_time is not None or analysis.times:
                notice("mission_time and times have no effect, since no component changes with time.")
            return cls(lives, np.inf, [])
        wearing = [life.span() for life in changing if not life.repaired]
        moment = analysis.mission_time
        if moment is None and wearing:  # In the steady state, what is never repaired has failed.
            moment = max(analysis.times) if analysis.times else MISSION_TIME if from_fault_tree else min(wearing) / 2
            notice(
                f"Some components are never repaired, so the results are for time {moment:g}. "
                "Set mission_time in [analysis] to choose."
            )
        settling = 6 * max(life.span() for life in changing)
        end = (
            moment
            if from_fault_tree and moment
            else max(moment or 0, 2 * float(np.median(wearing)) if wearing else settling)
        )
        times = sorted(set(analysis.times or np.linspace(0, end, _POINTS).tolist()))
        return cls(lives, np.inf if moment is None else moment, times)

    @property
    def p(self) -> np.ndarray:
        return over_time.probabilities_at(self.lives, self.moment)[0]

    def follow(self, found: Findings, logic: SystemLogic) -> None:
        """The steady state, the curves over time, and the mean time to failure."""
        if not self.times:
            return
        tables, summary = found.tables, found.summary
        summary["time"] = self.moment if np.isfinite(self.moment) else "steady state"
        try:
            summary["steady_state"] = over_time.availability_over_time(
                logic, over_time.checked_lives(logic.system, self.lives), [np.inf]
            )["probability"].tolist()
            tables["availability_over_time.csv"] = over_time.availability_over_time(
                logic, over_time.checked_lives(logic.system, self.lives), self.times
            )
            if over_time.has_reliability(logic, self.lives):
                means = over_time.mean_time_to_failure(logic, self.lives).tolist()
                summary["mttf"] = [mean if np.isfinite(mean) else "inf" for mean in means]
            else:
                notice("Reliability and MTTF are left out: they need a monotone system without repair.")
            tables["birnbaum_over_time.csv"] = over_time.birnbaum_over_time(
                logic, over_time.checked_lives(logic.system, self.lives), self.times
            )
        except TooLargeError as error:
            notice(f"Skipped some results over time: {error}")


def probabilities_or_equal(project: Project, system: System, own: Sequence[Life | None] = ()) -> np.ndarray:
    timing = Timing.of(project, system, own)
    return timing.p if timing else equal_probabilities(system.sizes)
