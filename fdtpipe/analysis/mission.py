"""The components' lives, the moment that the results are for, and the times that the curves cover."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.analysis.expressions import Program
from fdtpipe.analysis.lifetimes import Fixed, Life
from fdtpipe.analysis.over_time import probabilities_at
from fdtpipe.analysis.shared_lives import divided_lives
from fdtpipe.analysis.vague import Vague

_POINTS = 41


@dataclass(frozen=True, eq=False)
class Mission:
    causes: Causes
    given_lives: list[Life]  # Of the inputs but the events, each with all of its failures.
    moment: float  # Infinite for the steady state.
    times: list[float]  # Empty if nothing changes with time.
    moment_is_assumed: bool = False  # None was given, and the steady state would not do.
    vague: Mapping[int, Vague] = field(default_factory=dict)  # The given lives that are in doubt, as a tree's may be.

    @cached_property
    def lives(self) -> list[Life]:
        """Those of all the inputs."""
        return divided_lives(self.causes, self.given_lives)

    @cached_property
    def given_p(self) -> np.ndarray:
        return probabilities_at(self.given_lives, self.moment)[0]

    @cached_property
    def p(self) -> np.ndarray:
        """The inputs' probabilities at the moment."""
        return probabilities_at(self.lives, self.moment)[0]

    @cached_property
    def in_doubt(self) -> frozenset[int]:
        """The components whose probabilities are."""
        first_event = len(self.causes.given.sizes)
        owners = np.delete(self.causes.owners, slice(first_event, len(self.causes.system.sizes)))
        return frozenset(owners[list(self.vague)].tolist()).union(*self._deviates.values())

    @property
    def distribution(self) -> Distribution:
        return Distribution(self.causes, self.p, posterior=self._draw if self.in_doubt else None, vague=self.in_doubt)

    @cached_property
    def _deviates(self) -> dict[Program, dict[int, int]]:
        """For each fault tree, the step that gives each component's probability, where that is random."""
        found = defaultdict[Program, dict[int, int]](dict)
        for i, life in enumerate(self.given_lives):
            if life.expression and life.expression.random:
                found[life.expression.program][i] = life.expression.step
        return found

    def _draw(self, rng: np.random.Generator) -> np.ndarray:
        return self.p_of(self.drawn_lives(rng))

    def drawn_lives(self, rng: np.random.Generator) -> list[Life]:
        """Given lives that could be the true ones. A fault tree's parameter is drawn once for all its users."""
        lives = list(self.given_lives)
        for i, known in self.vague.items():
            lives[i] = Fixed(known.draw(rng).tolist())
        for program, steps in self._deviates.items():
            values = program.evaluate(list(steps.values()), np.float64(self.moment), rng)
            for i, failed in zip(steps, np.clip(np.nan_to_num(values), 0, 1)):
                lives[i] = Fixed([failed, 1 - failed])
        return lives

    def p_of(self, lives: list[Life]) -> np.ndarray:
        """The inputs' probabilities, with these given lives."""
        drawn = self.p.copy()
        for i, life in enumerate(divided_lives(self.causes, lives)):
            if life is not self.lives[i]:
                drawn[i, : life.n_states] = probabilities_at([life], self.moment)[0, 0]
        return drawn


def plan_mission(
    causes: Causes,
    lives: list[Life],
    moment: float | None,
    times: Sequence[float] | None,
    usual_moment: float | None = None,
) -> Mission:
    """Choose the moment and the times that are not given. A fault tree has a `usual_moment`."""
    changing = [life for life in lives if life.landmarks()]
    if not changing:
        return Mission(causes, lives, np.inf, [])
    wearing = [life.span() for life in changing if not life.repaired]
    # In the steady state, what is never repaired has failed. And a fault tree's own laws are for a mission.
    needs_moment = bool(wearing) or any(life.expression for life in changing)
    assumed = moment is None and needs_moment
    if assumed:
        moment = max(times) if times else usual_moment or min(wearing) / 2
    settling = 6 * max(life.span() for life in changing)
    span = 2 * float(np.median(wearing)) if wearing else settling
    end = moment if usual_moment and moment else max(moment or 0, span)
    times = times or np.linspace(0, end, _POINTS).tolist()
    return Mission(causes, lives, np.inf if moment is None else moment, sorted(set(times)), assumed)
