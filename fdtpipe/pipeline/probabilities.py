"""What a config says of how the components behave: their lives, the doubt about those, and their common causes."""

from collections.abc import Sequence
from typing import NamedTuple

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.common_causes import Group, group_of
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.analysis.lifetimes import Life
from fdtpipe.analysis.mission import Mission, plan_mission
from fdtpipe.errors import InputError, listed, located
from fdtpipe.pipeline.project import Project
from fdtpipe.report.warnings import warn_of_mission
from fdtpipe.structure.open_psa import MISSION_TIME
from fdtpipe.system import System


class Probabilities(NamedTuple):
    distribution: Distribution
    mission: Mission | None  # None if the components have no probabilities.


def declared_distribution(project: Project) -> Distribution:
    declared = project.declared
    causes = causes_of(project, declared.hierarchy.system, declared.groups)
    return probabilities_of(project, causes, declared.lives).distribution


def causes_of(project: Project, system: System, brought: Sequence[Group]) -> Causes:
    """The groups that a fault tree has `brought`, and those of the config."""
    with located(project.path):
        listed_groups = [group_of(section.cause, system) for section in project.config.common_causes]
        return Causes(system, [*brought, *listed_groups])


def probabilities_of(project: Project, causes: Causes, brought: Sequence[Life | None]) -> Probabilities:
    """`brought` are the lives that a fault tree has for the components."""
    system = causes.own
    lives = lives_of(project, system, brought)
    if lives is None:
        return Probabilities(Distribution.equal(causes), None)
    asked = project.config.analysis
    mission = plan_mission(causes, lives, asked.mission_time, asked.times, MISSION_TIME if brought else None)
    warn_of_mission(mission, times_are_given=asked.mission_time is not None or bool(asked.times))
    vague = {}
    for section in project.config.components:
        i = system.index(section.name)
        if known := section.vague(system.components[i].states):
            vague[i] = known
    return Probabilities(mission.distribution(vague), mission)


def lives_of(project: Project, system: System, brought: Sequence[Life | None] = ()) -> list[Life] | None:
    """Each component's life, from the config or else from a fault tree. None if no component has one."""
    lives = dict(zip(system.names, brought or [None] * len(system.names)))
    states = {component.name: component.states for component in system.components}
    for section in project.config.components:
        with located(f"{project.path}: components {section.name!r}"):
            lives[section.name] = section.life(states[section.name]) or lives[section.name]
    missing = [name for name, life in lives.items() if life is None]
    if missing and len(missing) < len(lives):
        raise InputError(
            f"{project.path}: there are no probabilities for {listed(missing)}. "
            "Give them for every component in [[components]], or for none."
        )
    return None if missing else [life for life in lives.values() if life]
