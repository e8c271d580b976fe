"""The keys that speak of a part's states and of its past, checked against the system that the config declares."""

from collections.abc import Mapping

from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.hierarchy import Hierarchy, Past
from fdtpipe.pipeline.config import ComponentSection, Config, PartSection, SubsystemSection
from fdtpipe.sheets.interview_columns import ABOUT, NOTES
from fdtpipe.sheets.text import folded
from fdtpipe.system import Component


def check_descriptions(config: Config, hierarchy: Hierarchy) -> None:
    for k, section in sections_by_part(config, hierarchy).items():
        part = hierarchy.parts[k]
        with located(f"{quoted(part.name)} descriptions"):
            for state in section.descriptions:
                _check_state(state, part)


def past_in(config: Config, hierarchy: Hierarchy) -> dict[int, Past]:
    """By part, for those that have any of the keys."""
    taken = {folded(title): -1 for title in ("expert", "weight", ABOUT, *NOTES)}
    taken |= {folded(name): k for k, part in enumerate(hierarchy.parts) for name in (part.name, part.title)}
    found = {}
    for k, section in sections_by_part(config, hierarchy).items():
        part = hierarchy.parts[k]
        with located(f"{quoted(part.name)} formerly"):
            for name in section.formerly:
                if taken.setdefault(folded(name), k) != k:
                    raise InputError(
                        f"{quoted(name)} also stands for another column, so the rows could not be told apart. "
                        "Give that one a name that was never used."
                    )
        with located(f"{quoted(part.name)} renamed"):
            renamed = {old: _present_name(old, section.renamed, part) for old in section.renamed}
        assumed = None
        if isinstance(section, ComponentSection | SubsystemSection) and section.assumed is not None:
            with located(f"{quoted(part.name)} assumed"):
                _check_state(str(section.assumed), part)
            assumed = part.states.index(str(section.assumed))
        if section.formerly or renamed or assumed is not None:
            found[k] = Past(tuple(section.formerly), renamed, assumed)
    return found


def sections_by_part(config: Config, hierarchy: Hierarchy) -> dict[int, PartSection]:
    """A part that only a model's file declares has none. A component that acts only through others is no part."""
    numbers = {name: k for k, name in enumerate(hierarchy.system.names)}
    sections: dict[int, PartSection] = {numbers[each.name]: each for each in config.components if each.name in numbers}
    sections |= {hierarchy.numbers[each.name]: each for each in config.subsystems}
    return sections | {hierarchy.top: config.system}


def _present_name(old: str, renamed: Mapping[str, str], part: Component) -> str:
    """Where the state's renamings, one after another, have led."""
    name = renamed[old]
    for _ in renamed:
        if name not in part.states:
            name = renamed.get(name, name)
    if name not in part.states and old in part.states:
        raise InputError(f"the old name comes first, as in {{{quoted(name)} = {quoted(old)}}}.")
    _check_state(name, part)
    return name


def _check_state(name: str, part: Component) -> None:
    if name not in part.states:
        hint = suggestion(name, part.states)
        raise InputError(f"there is no state {quoted(name)}.{hint} The states are {listed(part.states)}.")
