"""What a run needs where the components' probabilities are linked: by common causes, or by shared random deviates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdtpipe.analysis.availability import level_probabilities
from fdtpipe.analysis.common_causes import group_of
from fdtpipe.analysis.lifetimes import Fixed, Life
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.mission import Mission
from fdtpipe.analysis.over_time import probabilities_at
from fdtpipe.errors import located
from fdtpipe.pipeline.project import Project
from fdtpipe.report.results import Independence
from fdtpipe.trust.intervals import Spread, drawn_probabilities


def with_causes(project: Project, own: SystemLogic) -> SystemLogic:
    """With the groups of the config, and those of a fault tree. As it is, if there are none."""
    with located(project.path):
        return own.with_causes([group_of(section.cause, own.system) for section in project.config.common_causes])


def mission_of(project: Project, logic: SystemLogic) -> Mission | None:
    mission = project.mission(logic.own.system, logic.own.lives)
    return replace(mission, lives=logic.causes.lives(mission.lives)) if mission and logic.causes else mission


def independence(project: Project, logic: SystemLogic) -> Independence | None:
    if not logic.causes:
        return None
    own = logic.own
    mission = project.mission(logic.own.system, logic.own.lives)
    levels = level_probabilities(own.diagram, own.n_levels, mission.p).tolist() if mission else None
    return Independence(list(logic.system.components[len(own.system.sizes) :]), levels)


def spread_of(project: Project, logic: SystemLogic) -> Spread:
    """How to draw the probabilities, as far as they are in doubt."""
    counts = project.counts(logic.own.system)
    mission = project.mission(logic.own.system, logic.own.lives)
    lives: Sequence[Life] = mission.lives if mission else []
    deviates = {i: life.expression for i, life in enumerate(lives) if life.expression and life.expression.random}
    if mission is None or not (deviates or (counts and logic.causes)):
        return counts
    p = mission.p

    def draw(rng: np.random.Generator) -> np.ndarray:
        drawn = drawn_probabilities(p, counts, rng)
        own = list(lives)
        for i in counts:
            own[i] = Fixed(drawn[i, : lives[i].n_states].tolist())
        if deviates:
            program = next(iter(deviates.values())).program
            values = program.evaluate([each.step for each in deviates.values()], np.float64(mission.moment), rng)
            for i, value in zip(deviates, np.clip(np.nan_to_num(values), 0, 1)):
                own[i] = Fixed([value, 1 - value])
        return probabilities_at(logic.causes.lives(own) if logic.causes else own, mission.moment)[0]

    return draw
