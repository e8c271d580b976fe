"""What a config says of how the components behave: their lives, the doubt about those, and their common causes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.common_causes import Group, group_of
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.analysis.lifetimes import Fixed, Life
from fdtpipe.analysis.mission import Mission, plan_mission
from fdtpipe.analysis.shared_lives import mixed_life
from fdtpipe.analysis.vague import Vague
from fdtpipe.errors import InputError, listed, located
from fdtpipe.pipeline.config import ComponentSection
from fdtpipe.pipeline.dependence import dependences_of
from fdtpipe.pipeline.project import Project
from fdtpipe.report.warnings import warn_of_circumstances, warn_of_mission
from fdtpipe.structure.open_psa import MISSION_TIME
from fdtpipe.system import Component, System


class Probabilities(NamedTuple):
    distribution: Distribution
    mission: Mission | None  # None if the components have no probabilities.


def declared_distribution(project: Project) -> Distribution:
    return declared_probabilities(project).distribution


def declared_probabilities(project: Project) -> Probabilities:
    declared = project.declared
    causes = causes_of(project, declared.hierarchy.system, declared.groups)
    return probabilities_of(project, causes, declared.lives)


def causes_of(project: Project, system: System, brought: Sequence[Group]) -> Causes:
    """The groups that a fault tree has `brought` and those of the config, and the components' dependence."""
    config = project.config
    given = Causes(system, circumstances=project.circumstances).given
    with located(project.path):
        listed_groups = [group_of(section.cause, given) for section in config.common_causes]
        causes = Causes(system, [*brought, *listed_groups], project.circumstances, dependences_of(config, given))
    if project.circumstances and config.structure is None and config.system.inputs is None:
        warn_of_circumstances(project.circumstances)
    return causes


def probabilities_of(project: Project, causes: Causes, brought: Sequence[Life | None]) -> Probabilities:
    """`brought` are the lives that a fault tree or a Bayesian network has for the components."""
    statements = _statements(project, causes)
    lives = _lives(project, causes, statements, brought)
    if lives is None:
        return Probabilities(Distribution.equal(causes), None)
    asked = project.config.analysis
    mission = plan_mission(causes, lives, asked.mission_time, asked.times, MISSION_TIME if brought else None)
    warn_of_mission(mission, times_are_given=asked.mission_time is not None or bool(asked.times))
    mission = replace(mission, vague={k: each.vague for k, each in statements.items() if each.vague})
    return Probabilities(mission.distribution, mission)


class Statement(NamedTuple):
    """What the config says of a component, or of one of its variants."""

    life: Life | None
    vague: Vague | None

    @classmethod
    def of(cls, section: ComponentSection, component: Component) -> "Statement":
        if vague := section.vague(component.states):
            return cls(Fixed(vague.estimate.tolist()), vague)
        return cls(section.life(component.states), None)


def _statements(project: Project, causes: Causes) -> dict[int, Statement]:
    numbers = {name: i for i, name in enumerate(causes.given.names)}
    found = dict[int, Statement]()
    for section in project.config.components:
        with located(f"{project.path}: components {section.name!r}"):
            found |= statements_of(section, causes, numbers[section.name])
    return found


def statements_of(section: ComponentSection, causes: Causes, i: int) -> dict[int, Statement]:
    """Those of component i, by their places among the given lives: the components', and then the variants'."""
    component = causes.given.components[i]
    parent = dict(causes.dependences).get(i)
    if parent is None:
        return {i: Statement.of(section, component)}
    places = [k - len(causes.events) for k in causes.variants(i)]
    if not section.given:  # It is the same whatever its parent's state.
        return dict.fromkeys(places, Statement.of(section, component))
    cause = causes.given.components[parent]
    found = {}
    for k, (state, variant) in zip(places, section.variants(cause).items()):
        with located(f"when {cause.name} is {state}"):
            found[k] = Statement.of(variant, component)
    return found


def _lives(
    project: Project, causes: Causes, statements: dict[int, Statement], brought: Sequence[Life | None]
) -> list[Life] | None:
    """From the config, or else as they were brought. None if no component has one."""
    lives = {i: life for i, life in enumerate(brought) if life}
    lives |= {k: each.life for k, each in statements.items() if each.life}
    if not lives:
        return None
    children = [child for child, _ in causes.dependences]
    if missing := [name for i, name in enumerate(causes.given.names) if i not in lives and i not in children]:
        raise InputError(
            f"{project.path}: there are no probabilities for {listed(missing)}. "
            "Give them for every component in [[components]], or for none."
        )
    for child, parent in causes.dependences:
        lives[child] = mixed_life(lives[parent], [lives[k - len(causes.events)] for k in causes.variants(child)])
    return [lives[k] for k in range(len(lives))]
