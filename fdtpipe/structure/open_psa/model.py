"""A model's definitions, by name, from its files and those that they include."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, located, quoted
from fdtpipe.notices import notice
from fdtpipe.structure.open_psa.files import CONTAINERS, SCOPES, Files, read_root

EVENTS = ("gate", "basic-event", "house-event")
_REMARKS = ("label", "attributes")


@dataclass(frozen=True)
class Definition:
    kind: str
    place: str
    scope: str  # The dotted path of the trees and components round it.
    element: Element
    body: Element | None

    @property
    def label(self) -> str:
        return " ".join(self.element.findtext("label", "").split())


class GroupDefinition(NamedTuple):
    name: str
    members: list[str]
    definition: Definition


class Names(dict[str, Definition]):
    """Definitions by name. A public name stands for itself, and a private one is known by its dotted path."""

    def __init__(self) -> None:
        self.by_path = dict[str, str]()
        self._namesakes = dict[str, list[str]]()

    def define(self, name: str, private: bool, definition: Definition) -> str:
        """Add a definition, and return the name by which it is known."""
        path = f"{definition.scope}.{name}".lstrip(".")
        known = path if private else name
        if known in self or path in self.by_path:
            first = self[self.by_path.get(path, known)]
            raise InputError(f"{name!r} is defined twice. The first is in {first.place}.")
        self[known] = definition
        self.by_path[path] = known
        self._namesakes.setdefault(name, []).append(known)
        return known

    def shortest(self, known: str) -> str:
        """The name without its path, unless another definition has the same name."""
        name = attribute(self[known].element, "name")
        return name if len(self._namesakes[name]) == 1 else known

    def find(self, reference: str, scope: str) -> str | None:
        """The name that a reference means.

        It is sought in its own scope, as a public name, in the scopes further out, as a whole path, and then anywhere.
        """
        if found := self.by_path.get(f"{scope}.{reference}"):
            return found
        if reference in self:
            return reference
        while scope:
            scope, _, _ = scope.rpartition(".")
            if found := self.by_path.get(f"{scope}.{reference}"):
                return found
        if found := self.by_path.get(reference):
            return found
        namesakes = self._namesakes.get(reference, [])
        return namesakes[0] if len(namesakes) == 1 else None


class Model:
    def __init__(self, paths: Sequence[Path]):
        self.events = Names()
        self.parameters = Names()
        self.groups = list[GroupDefinition]()
        self.files = Files()
        for path in paths:
            self.files.add(path)
            with located(path):
                self._collect(read_root(path, "opsa-mef"), path)
        self._add_undeclared()

    def named(self, kind: str) -> list[str]:
        return [name for name, event in self.events.items() if event.kind == kind]

    def _collect(self, root: Element, model: Path) -> None:
        waiting = [(root, model, "", False)]
        while waiting:
            element, path, scope, private = waiting.pop()
            private = _is_private(element, private)
            kind = element.tag.removeprefix("define-")
            if element.tag == "include":
                included = self.files.include(element, path, model)
                with located(included):
                    waiting.append((read_root(included, None), included, scope, private))
            elif element.tag in CONTAINERS:
                if element.tag in SCOPES:
                    name = element.get("name", "").strip()
                    scope = f"{scope}.{name}".lstrip(".")
                limits.check(len(scope), 1_000, "characters in the path of a component")
                waiting += [(each, path, scope, private) for each in parts(element)[::-1]]
            elif kind != element.tag and kind in (*EVENTS, "parameter", "CCF-group"):
                self._define(element, kind, path, scope, private)
            else:
                raise unsupported(element)

    def _define(self, element: Element, kind: str, path: Path, scope: str, private: bool) -> None:
        name = attribute(element, "name")
        place = f"{path}, {kind} {name!r}"
        if kind == "CCF-group":
            self._define_group(name, private, Definition(kind, place, scope, element, None))
            return
        body = parts(element)
        if len(body) > 1 or (not body and kind in ("gate", "parameter")):
            raise InputError(f"{kind} {name!r} must hold one formula or value, not {len(body)}.")
        names = self.parameters if kind == "parameter" else self.events
        names.define(name, private, Definition(kind, place, scope, element, body[0] if body else None))

    def _define_group(self, name: str, private: bool, group: Definition) -> None:
        """A common-cause group also defines its members, as basic events with the group's distribution."""
        members = group.element.findall("members/*")
        distribution = group.element.findall("distribution/*")
        if len(members) < 2 or len(distribution) != 1:
            raise InputError(f"the common-cause group {name!r} needs two or more members, and one distribution.")
        names = []
        for member in members:
            definition = Definition("basic-event", group.place, group.scope, member, distribution[0])
            names.append(self.events.define(attribute(member, "name"), private, definition))
        known = f"{group.scope}.{name}" if private else name
        self.groups.append(GroupDefinition(known, names, group))

    def _add_undeclared(self) -> None:
        """Define each basic event that is only used, with no probability."""
        added = []
        for gate, reference in list(self._references()):
            name = reference.get("name", "").strip()
            if name and not self.events.find(name, gate.scope):
                definition = Definition("basic-event", gate.place, "", reference, None)
                added.append(self.events.define(name, False, definition))
        if added:
            notice(
                f"These basic events are used but never defined, so have no probability: {listed(added)}.", serious=True
            )

    def _references(self) -> Iterator[tuple[Definition, Element]]:
        """Each reference to a basic event, with the gate that holds it."""
        for gate in (each for each in self.events.values() if each.kind == "gate"):
            for element in gate.element.iter():
                if element.get("type", element.tag).strip() == "basic-event":
                    yield gate, element


def _is_private(element: Element, inherited: bool) -> bool:
    role = element.get("role", "").strip()
    if role not in ("", "private", "public"):
        raise InputError(f"a role is private or public, not {quoted(role)}.")
    return role == "private" if role else inherited


def parts(element: Element) -> list[Element]:
    """The element's children, without its label and other remarks."""
    return [child for child in element if child.tag not in _REMARKS]


def attribute(element: Element, name: str) -> str:
    value = element.get(name, "").strip()
    if not value:
        raise InputError(f"<{element.tag}> has no {name}.")
    return value


def truth(element: Element) -> bool:
    text = attribute(element, "value")
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"a constant is true or false, not {quoted(text)}.")
    return text.lower() in ("true", "1")


def unsupported(element: Element) -> InputError:
    name = f" {element.get('name')!r}" if element.get("name") else ""
    return InputError(f"<{element.tag}>{name} is not supported, and to ignore it could change the result.")
