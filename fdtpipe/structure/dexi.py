"""Reads a model of M. Bohanec's DEXi program: a hierarchy of attributes, with a table of rules for each."""

import re
from collections import defaultdict
from contextlib import suppress
from math import prod
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.substitution import from_values
from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import notice
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.xml_file import read_xml
from fdtpipe.system import Component, System, state_names

_OPEN = -1  # A rule that gives no one value.
_WHOLE = "[0-9]{1,9}"


def read_dexi(path: Path, top: str | None = None) -> Composition:
    """The attribute named `top`, by default the first root, with all that feeds it."""
    with located(path):
        root = read_xml(path, "DEXi", "DEXi")
        attributes = _attributes(root)
        links = _links(attributes) if _text(root, "SETTINGS/LINKING").lower() == "true" else {}
        inputs = _under(chosen := _top(root, attributes, links, top), links)
        if top is None and (others := [_name(each) for each in root.findall("ATTRIBUTE") if each not in inputs]):
            notice(f'{path.name}: read {_name(chosen)}, the first root. For {listed(others)}, set top = "...".')
        if all(inputs.values()):
            raise InputError(f"the links under {_name(chosen)!r} form a cycle.")
        parts = _parts(inputs, path)
        system = System(tuple(parts[a] for a in inputs if not inputs[a]), parts[chosen].states, parts[chosen].name)
        subsystems = [parts[a] for a in inputs if inputs[a] and a is not chosen]
        named = {parts[a].name: [parts[each].name for each in dict.fromkeys(inputs[a])] for a in inputs if inputs[a]}
        hierarchy = Hierarchy.of(system, subsystems, named)
        tables = {}
        for attribute in filter(inputs.get, inputs):
            with located(f"the attribute {parts[attribute].name!r}"):
                tables[hierarchy.numbers[parts[attribute].name]] = from_values(_table(attribute, inputs[attribute]))
        return Composition(hierarchy, tables)


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _name(attribute: Element) -> str:
    return _text(attribute, "NAME")


def _values(attribute: Element) -> tuple[str, ...]:
    """As the file lists them."""
    return tuple(_name(value) for value in attribute.findall("SCALE/SCALEVALUE"))


def _order(attribute: Element) -> str:
    return _text(attribute, "SCALE/ORDER").upper() or "ASC"


def _is_leaf(attribute: Element) -> bool:
    return attribute.find("ATTRIBUTE") is None


def _attributes(root: Element) -> list[Element]:
    """In the file's order."""
    found = []
    waiting = root.findall("ATTRIBUTE")[::-1]
    while waiting:
        found.append(waiting.pop())
        waiting += found[-1].findall("ATTRIBUTE")[::-1]
    if not found:
        raise InputError("the model has no attributes.")
    limits.check(len(found), limits.COMPONENTS, "attributes")
    return found


def _links(attributes: list[Element]) -> dict[Element, Element]:
    """A leaf stands for the one aggregate of its name and scale, or failing that, for the last such leaf."""
    alike = defaultdict(list)
    links = dict[Element, Element]()
    for attribute in attributes:
        alike[_name(attribute), _values(attribute), _order(attribute)].append(attribute)
    for group in alike.values():
        leaves = [a for a in group if _is_leaf(a)]
        aggregates = [a for a in group if not _is_leaf(a)]
        links |= {leaf: aggregates[0] if len(aggregates) == 1 else leaves[-1] for leaf in leaves}
    return links


def _top(root: Element, attributes: list[Element], links: dict[Element, Element], top: str | None) -> Element:
    if top is None:
        found = attributes[:1]
    else:
        roots = [each for each in root.findall("ATTRIBUTE") if _name(each) == top and not _is_leaf(each)]
        named = [links.get(each, each) for each in attributes if _name(each) == top]
        found = roots or list(dict.fromkeys(named))
    if not found:
        raise InputError(f"there is no attribute {quoted(top)}.{suggestion(str(top), map(_name, attributes))}")
    if len(found) > 1:
        raise InputError(f"{len(found)} attributes are named {quoted(top)}. Rename one in DEXi.")
    if _is_leaf(found[0]) or found[0].find("DISCRETIZE") is not None:
        raise InputError(f'the attribute {_name(found[0])!r} has no table of rules. Choose another with top = "...".')
    return found[0]


def _under(top: Element, links: dict[Element, Element]) -> dict[Element, list[Element]]:
    """The inputs of each attribute that plays a part. One that only cuts a number into classes is a component."""
    inputs = dict[Element, list[Element]]()
    waiting = [top]
    measured = set()
    while waiting:
        if (attribute := waiting.pop()) in inputs:
            continue
        inputs[attribute] = [links.get(child, child) for child in attribute.findall("ATTRIBUTE")]
        if attribute.find("DISCRETIZE") is not None:
            if shared := [_name(each) for each in inputs[attribute] if each in measured]:
                raise InputError(f"the continuous attribute {shared[0]!r} must not be discretized twice.")
            measured.update(inputs[attribute])
            inputs[attribute] = []
        waiting += inputs[attribute][::-1]
    return inputs


def _parts(inputs: dict[Element, list[Element]], path: Path) -> dict[Element, Component]:
    """Different attributes of one name are numbered."""
    parts = {}
    taken = dict[str, int]()
    renamed = []
    written = set(map(_name, inputs))
    for attribute in inputs:
        name = own = _name(attribute)
        if not own:
            raise InputError("an attribute has no <NAME>.")
        while name in taken or (name != own and name in written):
            taken[own] += 1
            name = f"{own} ({taken[own]})"
        taken[name] = 1
        renamed += [name] * (name != own)
        with located(f"the attribute {name!r}"):
            parts[attribute] = Component(name, _states(attribute))
    if renamed:
        notice(f"{path.name}: attributes that share a name but are not linked were numbered: {listed(renamed)}.")
    if cut := [parts[each].name for each in inputs if each.find("DISCRETIZE") is not None]:
        notice(f"{path.name}: taken as components, in place of the continuous attributes under them: {listed(cut)}.")
    if unordered := [parts[each].name for each in inputs if _order(each) == "NONE"]:
        notice(
            f"{path.name}: these scales have no order, and were taken as listed, worst first: {listed(unordered)}. "
            "Their importance means little."
        )
    return parts


def _states(attribute: Element) -> tuple[str, ...]:
    if attribute.find("SCALE/CONTINUOUS") is not None:
        raise InputError("its scale is continuous, and nothing discretizes it.")
    if len(values := _values(attribute)) < 2 or not all(values):
        raise InputError("it needs a scale of two or more values, each with a name.")
    if _order(attribute) not in ("ASC", "DESC", "NONE"):
        raise InputError(f"the order of its scale must be ASC, DESC or NONE, not {quoted(_order(attribute))}.")
    return state_names(values[::-1] if _order(attribute) == "DESC" else values)


def _table(attribute: Element, inputs: list[Element]) -> np.ndarray:
    """With one axis for each distinct input, and every scale worst first."""
    shape = [len(_values(each)) for each in inputs]
    size = len(_values(attribute))
    limits.check(prod(shape), limits.TABLE_VECTORS, "rules")
    listed_rules = attribute.findall("TABLE/RULE") + attribute.findall("FUNCTION/TABLE/RULE")
    packed = attribute.find("FUNCTION/LOW") is not None
    if bool(listed_rules) == packed:
        raise InputError("it has both <LOW> and <TABLE>." if packed else "it has inputs, but no function.")
    table = _packed(attribute, shape) if packed else _listed(listed_rules, shape, size)
    if len(bad := np.argwhere((table < 0) | (table >= size))):
        where = ", ".join(f"{_name(each)} is {_values(each)[state]}" for each, state in zip(inputs, bad[0]))
        if table[tuple(bad[0])] != _OPEN:
            raise InputError(f"where {where}, its rule gives a value that is not on its scale.")
        raise InputError(
            f"where {where}, its rule is missing, or gives an interval, a set or a distribution. "
            f"Give each such rule one value in DEXi; there are {(table == _OPEN).sum():,}."
        )
    table = np.flip(table, tuple(axis for axis, each in enumerate(inputs) if _order(each) == "DESC"))
    table = size - 1 - table if _order(attribute) == "DESC" else table
    distinct = list(dict.fromkeys(inputs))  # Two inputs may be linked to one attribute.
    return np.einsum(table, [distinct.index(each) for each in inputs], list(range(len(distinct))))


def _packed(attribute: Element, shape: list[int]) -> np.ndarray:
    """One character for each rule, with the last input changing fastest."""
    low = _text(attribute, "FUNCTION/LOW")
    ends = {"LOW": low, "HIGH": _text(attribute, "FUNCTION/HIGH") or low}
    for tag, text in ends.items():
        if len(text) != prod(shape):
            raise InputError(f"its inputs need {prod(shape):,} rules, but <{tag}> has {len(text):,}.")
    least, most = (np.array([ord(letter) - 48 for letter in text]) for text in ends.values())
    return np.where(least < 0, _OPEN - 1, np.where(least == most, least, _OPEN)).reshape(shape)


def _listed(rules: list[Element], shape: list[int], size: int) -> np.ndarray:
    table = np.full(shape, _OPEN)
    seen = set()
    for rule in rules:
        text = rule.get("Args", "")
        cell = tuple(int(word) if re.fullmatch(_WHOLE, word.strip()) else -1 for word in text.split(";"))
        if len(cell) != len(shape) or not all(0 <= state < count for state, count in zip(cell, shape)):
            raise InputError(f"a rule has Args={quoted(text)}, which is not one value of each of its inputs.")
        if cell in seen:
            raise InputError(f"two rules have Args={quoted(text)}.")
        seen.add(cell)
        table[cell] = _one_value("".join((rule.text or "").split()), size)
    return table


def _one_value(text: str, size: int) -> int:
    """From 2, 2:2, {2} or <0;0;1>."""
    if single := re.fullmatch(rf"({_WHOLE})(?::\1)?|\{{({_WHOLE})\}}", text):
        return int(single[1] or single[2])
    if text.startswith("<") and text.endswith(">"):
        with suppress(ValueError):
            shares = np.array([float(word.replace(",", ".")) for word in text[1:-1].split(";")])
            if len(shares) <= size and np.count_nonzero(shares) == 1 and shares.max() > 0:
                return int(shares.argmax())
    return _OPEN
