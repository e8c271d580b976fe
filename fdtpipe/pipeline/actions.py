"""The config's [[actions]], checked against the system, as a catalogue."""

from dataclasses import replace
from math import isinf
from typing import Any

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.common_causes import Group, shares_of
from fdtpipe.analysis.mission import Mission
from fdtpipe.decision.actions import Action, Catalogue, Changes, Chosen, Setting
from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.pipeline.config import ActionSection, ComponentSection, by_state_key
from fdtpipe.pipeline.probabilities import statements_of
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.settings import checked

_FAILURE_KEYS = {"failure_rate", "mttf"}
_REPAIR_KEYS = {"repair_rate", "mttr"}
_FACTOR_KEYS = {"beta", "mgl", "alpha"}
_ALL_BUT_NEVER = 1e-300  # A share that keeps its event in the system.


def catalogue_of(project: Project, mission: Mission | None) -> Catalogue | None:
    config = project.config
    if not config.actions:
        return None
    if mission is None:
        raise InputError(f"{project.path}: actions change the components' probabilities, and there are none.")
    if config.analysis.mission_time is not None:  # It may be that only an action's lives change with time.
        mission = replace(mission, moment=config.analysis.mission_time)
    singles = [section for section in config.actions if not section.together]
    numbers = {section.name: k for k, section in enumerate(singles)}
    excluded = [set[int]() for _ in singles]
    changes = {}
    together = {}
    for section in config.actions:
        with located(f"{project.path}: actions {section.name!r}"):
            changes[section.name] = _changes(section, project, mission)
            for other in _numbers_of(section.excludes, numbers, "excludes", section.name):
                excluded[other].add(numbers[section.name])
                excluded[numbers[section.name]].add(other)
    for section in config.actions:
        if section.together:
            with located(f"{project.path}: actions {section.name!r}"):
                members = _numbers_of(section.together, numbers, "together", section.name)
                _check_together(
                    changes[section.name], [changes[name] for name in section.together], members in together
                )
                together[members] = changes[section.name]
    actions = [Action(each.name, each.cost, changes[each.name], frozenset(own)) for each, own in zip(singles, excluded)]
    return Catalogue(mission, actions, together, config.analysis.budget)


def _numbers_of(names: list[str], numbers: dict[str, int], key: str, own: str) -> Chosen:
    for name in names:
        if name not in numbers or name == own:
            raise InputError(
                f"{key}: there is no other action {quoted(name)}.{suggestion(name, numbers.keys() - {own})}"
            )
    return frozenset(numbers[name] for name in names)


def _check_together(changes: Changes, of_members: list[Changes], is_twice: bool) -> None:
    shared = [target for target in of_members[0] if all(target in each for each in of_members)]
    if is_twice:
        raise InputError("another entry says what these actions give together.")
    if not shared or set(changes) != set(shared):
        raise InputError(f"it must give just what all of those actions change, which is {listed(shared) or 'nothing'}.")


def _changes(section: ActionSection, project: Project, mission: Mission) -> Changes:
    causes = mission.causes
    groups = {group.name: group for group in causes.groups}
    changes = {}
    for name, keys in section.by_target.items():
        if keys.keys().isdisjoint(_FACTOR_KEYS):
            changes[name] = _of_component(causes.given.index(name), keys, project, mission)
        elif name in groups:
            with located(name):
                changes[name] = Setting(group=_with_factors(groups[name], keys, causes))
        else:
            raise InputError(f"there is no common cause {quoted(name)}.{suggestion(name, groups)}")
    return changes


def _of_component(i: int, keys: dict[str, Any], project: Project, mission: Mission) -> Setting:
    """The keys replace the component's own. A new failure rate keeps its repair, and the other way round."""
    causes = mission.causes
    component = causes.given.components[i]
    own: dict[str, Any] = next(
        (each for each in project.raw.get("components", []) if each["name"] == component.name), {}
    )
    for changed, kept in ((_FAILURE_KEYS, _REPAIR_KEYS), (_REPAIR_KEYS, _FAILURE_KEYS)):
        if not keys.keys().isdisjoint(changed) and keys.keys().isdisjoint(kept):
            keys = keys | {key: own[key] for key in kept if key in own}
    keys = {"name": component.name, "states": list(component.states), **keys}
    if by_state_key(keys):
        if "given" not in own:
            raise InputError(
                f"{component.name} is given no other component, so it takes just one set of probabilities."
            )
        keys["given"] = own["given"]
    section = checked(ComponentSection, keys, component.name)
    with located(component.name):
        statements = statements_of(section, causes, i)
        lives = {k: each.life for k, each in statements.items() if each.life}
        loses_repair = mission.given_lives[i].repaired and keys.keys().isdisjoint(_REPAIR_KEYS)
        if loses_repair and not keys.keys().isdisjoint(_FAILURE_KEYS):
            raise InputError("it is repaired, but by no key that could be kept. Give repair_rate or mttr too.")
        if isinf(mission.moment) and any(life.landmarks() and not life.repaired for life in lives.values()):
            raise InputError("it is never repaired, and the results are for the steady state. Set mission_time.")
    return Setting(lives, {k: each.vague for k, each in statements.items() if each.vague})


def _with_factors(group: Group, keys: dict[str, Any], causes: Causes) -> Group:
    """The group with new shares, and the same events."""
    if len(keys) > 1:
        raise InputError("give just one of beta, mgl and alpha.")
    model, factors = keys.popitem()
    values = factors if isinstance(factors, list) else [factors]
    if not all(type(value) in (int, float) for value in values):
        raise InputError(f"{model} takes numbers, not {quoted(factors)}.")
    shares = shares_of(model, factors, len(group.members))
    for event in causes.events:
        if event.group is group and event.members:
            shares[len(event.members) - 1] = max(shares[len(event.members) - 1], _ALL_BUT_NEVER)
    changed = group._replace(shares=shares)
    if len(replace(causes, groups=[changed]).events) != len(replace(causes, groups=[group]).events):
        raise InputError("these factors let members fail together in numbers in which the common cause's own never do.")
    return changed
