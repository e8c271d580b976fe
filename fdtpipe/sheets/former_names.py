"""Finds the columns whose titles use the names that parts and their states had before."""

from collections.abc import Sequence
from dataclasses import replace

from fdtpipe.hierarchy import Hierarchy
from fdtpipe.sheets.header import Header, Match, Names
from fdtpipe.sheets.text import folded
from fdtpipe.system import Component


def aliases_of(hierarchy: Hierarchy) -> dict[str, int]:
    """The part that each former name stands for."""
    return {name: k for k, past in hierarchy.past.items() for name in past.names}


def with_former_states(wanted: Sequence[Component], hierarchy: Hierarchy) -> list[Component]:
    """The wanted columns, of which the parts come first, with all the states that a title or a cell may name."""
    columns = list(wanted)
    for k, past in hierarchy.past.items():
        states = tuple(dict.fromkeys([*wanted[k].states, *past.renamed]))
        columns[k] = replace(wanted[k], states=states)
    return columns


def present_matches(header: Header, hierarchy: Hierarchy, k: int) -> tuple[list[Match], list[int]]:
    """The part's columns, with their states' present names; and any further columns under its former names.

    An interview that goes on after a renaming adds a column, and leaves the old one as it is.
    """
    past = hierarchy.past_of(k)
    matches = header.found[k]
    if all(match.state is None for match in matches):
        former_titles = set(map(folded, past.names))
        former = [match for match in matches if folded(header.titles[match.position]) in former_titles]
        present = [match for match in matches if match not in former] or [former.pop()]
        return present, [match.position for match in former]
    renamed = Names((name, number) for number, name in enumerate(past.renamed))
    new_names = list(past.renamed.values())
    present = []
    for match in matches:
        number = renamed.find(match.state or "")
        present.append(match if number is None else Match(match.position, new_names[number]))
    return present, []
