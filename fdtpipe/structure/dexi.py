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
_OFF_SCALE = -2  # A packed rule whose character comes before "0".
_WHOLE = "[0-9]{1,9}"

Inputs = dict[Element, list[Element]]  # The inputs of each attribute. A component has none.


def read_dexi(path: Path, top: str | None = None) -> Composition:
    """The attribute named `top`, by default the first root, with all that feeds it."""
    with located(path):
        root = read_xml(path, "DEXi", "DEXi")
        attributes = _attributes(root)
        is_linked = _text(root, "SETTINGS/LINKING").lower() == "true"
        links = _links(attributes) if is_linked else {}
        chosen = _top(root, attributes, links, top)
        inputs = _under(chosen, links)
        others = [_name(each) for each in root.findall("ATTRIBUTE") if each not in inputs]
        if top is None and others:
            notice(f'{path.name}: read {_name(chosen)}, the first root. For {listed(others)}, set top = "...".')
        if all(inputs.values()):
            raise InputError(f"the links under {_name(chosen)!r} form a cycle.")
        return _composition(chosen, inputs, _parts(inputs, path))


def _composition(top: Element, inputs: Inputs, parts: dict[Element, Component]) -> Composition:
    leaves = [attribute for attribute in inputs if not inputs[attribute]]
    aggregates = [attribute for attribute in inputs if inputs[attribute]]
    system = System(tuple(parts[leaf] for leaf in leaves), parts[top].states, parts[top].name)
    subsystems = [parts[attribute] for attribute in aggregates if attribute is not top]
    input_names = {}
    for attribute in aggregates:
        input_names[parts[attribute].name] = [parts[each].name for each in dict.fromkeys(inputs[attribute])]
    hierarchy = Hierarchy.of(system, subsystems, input_names)
    tables = {}
    for attribute in aggregates:
        name = parts[attribute].name
        with located(f"the attribute {name!r}"):
            tables[hierarchy.numbers[name]] = from_values(_table(attribute, inputs[attribute]))
    return Composition(hierarchy, tables)


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _name(attribute: Element) -> str:
    return _text(attribute, "NAME")


def _values(attribute: Element) -> tuple[str, ...]:
    """The values of the attribute's scale, as the file lists them."""
    return tuple(_name(value) for value in attribute.findall("SCALE/SCALEVALUE"))


def _order(attribute: Element) -> str:
    return _text(attribute, "SCALE/ORDER").upper() or "ASC"


def _is_leaf(attribute: Element) -> bool:
    return attribute.find("ATTRIBUTE") is None


def _attributes(root: Element) -> list[Element]:
    """All the attributes, in the file's order."""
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
        leaves = [attribute for attribute in group if _is_leaf(attribute)]
        aggregates = [attribute for attribute in group if not _is_leaf(attribute)]
        for leaf in leaves:
            links[leaf] = aggregates[0] if len(aggregates) == 1 else leaves[-1]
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


def _under(top: Element, links: dict[Element, Element]) -> Inputs:
    """The inputs of each attribute that plays a part. One that only cuts a number into classes is a component."""
    inputs = Inputs()
    waiting = [top]
    measured = set()
    while waiting:
        attribute = waiting.pop()
        if attribute in inputs:
            continue
        inputs[attribute] = [links.get(child, child) for child in attribute.findall("ATTRIBUTE")]
        if attribute.find("DISCRETIZE") is not None:
            if shared := [_name(each) for each in inputs[attribute] if each in measured]:
                raise InputError(f"the continuous attribute {shared[0]!r} must not be discretized twice.")
            measured.update(inputs[attribute])
            inputs[attribute] = []
        waiting += inputs[attribute][::-1]
    return inputs


def _parts(inputs: Inputs, path: Path) -> dict[Element, Component]:
    """The name and the states of each attribute. Different attributes of one name are numbered."""
    parts = {}
    taken = dict[str, int]()
    renamed = []
    written = set(map(_name, inputs))
    for attribute in inputs:
        original = _name(attribute)
        if not original:
            raise InputError("an attribute has no <NAME>.")
        name = original
        while name in taken or (name != original and name in written):
            taken[original] += 1
            name = f"{original} ({taken[original]})"
        taken[name] = 1
        if name != original:
            renamed.append(name)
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
    values = _values(attribute)
    if len(values) < 2 or not all(values):
        raise InputError("it needs a scale of two or more values, each with a name.")
    if _order(attribute) not in ("ASC", "DESC", "NONE"):
        raise InputError(f"the order of its scale must be ASC, DESC or NONE, not {quoted(_order(attribute))}.")
    return state_names(values[::-1] if _order(attribute) == "DESC" else values)


def _table(attribute: Element, inputs: list[Element]) -> np.ndarray:
    """The attribute's rules as a table, with one axis for each distinct input, and every scale worst first."""
    shape = [len(_values(each)) for each in inputs]
    size = len(_values(attribute))
    limits.check(prod(shape), limits.TABLE_VECTORS, "rules")
    listed_rules = attribute.findall("TABLE/RULE") + attribute.findall("FUNCTION/TABLE/RULE")
    is_packed = attribute.find("FUNCTION/LOW") is not None
    if is_packed and listed_rules:
        raise InputError("it has both <LOW> and <TABLE>.")
    if not is_packed and not listed_rules:
        raise InputError("it has inputs, but no function.")
    table = _packed(attribute, shape) if is_packed else _listed(listed_rules, shape, size)
    _check_rules(table, inputs, size)
    descending = tuple(axis for axis, each in enumerate(inputs) if _order(each) == "DESC")
    table = np.flip(table, descending)
    if _order(attribute) == "DESC":
        table = size - 1 - table
    # Where two inputs are linked to one attribute, only the diagonal of their axes counts.
    distinct = list(dict.fromkeys(inputs))
    axes = [distinct.index(each) for each in inputs]
    return np.einsum(table, axes, list(range(len(distinct))))


def _check_rules(table: np.ndarray, inputs: list[Element], size: int) -> None:
    """Refuse a table unless each rule gives one of the `size` values."""
    bad = np.argwhere((table < 0) | (table >= size))
    if not len(bad):
        return
    cell = tuple(bad[0])
    where = ", ".join(f"{_name(each)} is {_values(each)[state]}" for each, state in zip(inputs, cell))
    if table[cell] != _OPEN:
        raise InputError(f"where {where}, its rule gives a value that is not on its scale.")
    raise InputError(
        f"where {where}, its rule is missing, or gives an interval, a set or a distribution. "
        f"Give each such rule one value in DEXi; there are {(table == _OPEN).sum():,}."
    )


def _packed(attribute: Element, shape: list[int]) -> np.ndarray:
    """The table from <LOW> and <HIGH>, which have one character for each rule, the last input changing fastest."""
    low = _text(attribute, "FUNCTION/LOW")
    high = _text(attribute, "FUNCTION/HIGH") or low
    for tag, text in (("LOW", low), ("HIGH", high)):
        if len(text) != prod(shape):
            raise InputError(f"its inputs need {prod(shape):,} rules, but <{tag}> has {len(text):,}.")
    least = np.array([ord(letter) for letter in low]) - ord("0")
    most = np.array([ord(letter) for letter in high]) - ord("0")
    table = np.where(least == most, least, _OPEN)
    table[least < 0] = _OFF_SCALE
    return table.reshape(shape)


def _listed(rules: list[Element], shape: list[int], size: int) -> np.ndarray:
    """The table from <RULE> elements, each of which names its cell."""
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
        written = "".join((rule.text or "").split())
        table[cell] = _one_value(written, size)
    return table


def _one_value(text: str, size: int) -> int:
    """The value of a rule that is written as 2, 2:2, {2} or <0;0;1>. Any other is _OPEN."""
    if single := re.fullmatch(rf"({_WHOLE})(?::\1)?|\{{({_WHOLE})\}}", text):
        return int(single[1] or single[2])
    if text.startswith("<") and text.endswith(">"):
        with suppress(ValueError):
            shares = np.array([float(word.replace(",", ".")) for word in text[1:-1].split(";")])
            if len(shares) <= size and np.count_nonzero(shares) == 1 and shares.max() > 0:
                return int(shares.argmax())
    return _OPEN
