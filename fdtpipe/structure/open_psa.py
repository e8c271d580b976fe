"""Reads a static fault tree in the Open-PSA Model Exchange Format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import expm1, isfinite
from pathlib import Path
from xml.etree.ElementTree import Element

from fdtpipe.analysis.lifetimes import Fixed, Life, Rates
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.structure.gates import Gates, Nested, to_diagram, unwind
from fdtpipe.structure.xml_file import read_xml
from fdtpipe.system import Component, System

MISSION_TIME = 8760.0  # One year in hours, where the user gives none.
STATES = ("failed", "working")

_REMARKS = ("label", "attributes")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENTS = ("gate", "basic-event", "house-event")
_UNITS = (None, "hours", "hours-1", "float", "int", "bool", "demands")
# The gates say when the system works, so each connective becomes its dual: (gate, whether it is negated).
_DUALS = {"and": ("max", 0), "or": ("min", 0), "nand": ("max", 1), "nor": ("min", 1), "xor": ("same", 0)}
_DUALS |= {"not": ("min", 1), "atleast": ("at_least", 0)}


@dataclass(frozen=True)
class _Definition:
    kind: str
    place: str
    element: Element
    body: Element | None


def read_open_psa(paths: Sequence[Path], top: str | None = None) -> tuple[System, Diagram, list[Life | None]]:
    """The system fails when the top gate occurs, and an event that occurs is state 0."""
    model = _Model()
    for path in paths:
        with located(path):
            model.collect(read_xml(path, "Open-PSA", "opsa-mef"), path)
    gates = model.named("gate")
    model.start_over(model.named("basic-event"))
    for name in gates:  # All of them, so that a cycle or an undefined event is found wherever it is.
        unwind(model.event(name))
    with located(listed(paths)):
        chosen = _top(gates, model.referred, top)
    model.start_over(model.named("basic-event"))
    unwind(model.event(chosen))
    lives = model.lives(with_unused=top is None)
    model.start_over(list(lives))
    root = unwind(model.event(chosen))
    with located(listed(paths)):
        components = tuple(Component(name, STATES, _label(model.events[name].element)) for name in lives)
        system = System(components, STATES, chosen)
        return system, to_diagram(model.gates, root, system.sizes), list(lives.values())


def _top(gates: list[str], referred: set[str], top: str | None) -> str:
    tops = [name for name in gates if name not in referred]
    if top is not None and top not in gates:
        raise InputError(f"there is no gate {quoted(top)}.{suggestion(top, gates)}")
    if top is None and len(tops) != 1:
        found = f'several top gates: {listed(tops)}. Choose one with top = "..."' if tops else "no gates"
        raise InputError(f"the model has {found}.")
    return top or tops[0]


def _label(element: Element) -> str:
    return " ".join(element.findtext("label", "").split())


def _parts(element: Element) -> list[Element]:
    return [child for child in element if child.tag not in _REMARKS]


def _attribute(element: Element, name: str) -> str:
    if not (value := element.get(name, "").strip()):
        raise InputError(f"<{element.tag}> has no {name}.")
    return value


def _unsupported(element: Element) -> InputError:
    name = f" {element.get('name')!r}" if element.get("name") else ""
    gloss = ", a common-cause group," if element.tag == "define-CCF-group" else ""
    return InputError(f"<{element.tag}>{name}{gloss} is not supported, and to ignore it could change the result.")


class _Model:
    def __init__(self) -> None:
        self.events: dict[str, _Definition] = {}
        self.parameters: dict[str, _Definition] = {}

    def named(self, kind: str) -> list[str]:
        return [name for name, event in self.events.items() if event.kind == kind]

    def start_over(self, components: list[str]) -> None:
        """Begin a new list of gates, over these basic events."""
        self.gates, self.open, self.referred = Gates(len(components)), dict[str, None](), set[str]()
        self.done = {name: i for i, name in enumerate(components)}

    def collect(self, root: Element, path: Path) -> None:
        waiting = _parts(root)[::-1]
        while waiting:
            element = waiting.pop()
            kind = element.tag.removeprefix("define-")
            if element.tag in _CONTAINERS:
                waiting += _parts(element)[::-1]
                continue
            if kind == element.tag or kind not in (*_EVENTS, "parameter"):
                raise _unsupported(element)
            name, body = _attribute(element, "name"), _parts(element)
            known = self.parameters if kind == "parameter" else self.events
            if name in known:
                raise InputError(f"{name!r} is defined twice. The first is in {known[name].place}.")
            if len(body) > 1 or (not body and kind in ("gate", "parameter")):
                raise InputError(f"{kind} {name!r} must hold one formula or value, not {len(body)}.")
            known[name] = _Definition(kind, f"{path}, {kind} {name!r}", element, body[0] if body else None)

    def event(self, name: str) -> Nested:
        """The gate that is 1 while the event does not occur."""
        if name in self.done:
            return self.done[name]
        definition = self.events[name]
        if name in self.open:
            cycle = [*list(self.open)[list(self.open).index(name) :], name]
            raise InputError(f"{definition.place}: the gates form a cycle: {listed(cycle).replace(',', ' ->')}.")
        self.open[name] = None
        if definition.body is None:  # A house event is off unless it is set.
            gate = self.gates.add("constant", number=1)
        elif definition.kind == "house-event" and definition.body.tag != "constant":
            raise InputError(f"{definition.place}: {_unsupported(definition.body)}")
        else:
            gate = yield self.formula(definition.body, definition.place)
        del self.open[name]
        self.done[name] = gate
        return gate

    def formula(self, element: Element, place: str) -> Nested:
        parts = _parts(element)
        with located(place):
            if element.tag == "constant":
                return self.gates.add("constant", number=not _truth(element))
            name = self._referred(element) if element.tag in ("event", *_EVENTS) else None
            k = 0 if name else _checked_k(element, len(parts))
        if name:
            return (yield self.event(name))
        inputs = []
        for part in parts:
            inputs.append((yield self.formula(part, place)))
        kind, negated = _DUALS[element.tag]
        gate = self.gates.add(kind, *inputs, number=len(inputs) + 1 - k if k else 0)
        return self.gates.add("not", gate) if negated else gate

    def _referred(self, element: Element) -> str:
        name, kind = _attribute(element, "name"), element.get("type", element.tag)
        if name not in self.events:
            raise InputError(f"the {kind} {name!r} is not defined.{suggestion(name, self.events)}")
        if kind not in ("event", self.events[name].kind):
            raise InputError(f"{name!r} is used as a {kind}, but defined as a {self.events[name].kind}.")
        if _parts(element):
            raise InputError(f"the reference to {name!r} must be empty.")
        self.referred.add(name)
        return name

    def lives(self, with_unused: bool) -> dict[str, Life | None]:
        """The basic events in the order of their definitions."""
        lives, used = {}, self.referred
        for name, event in self.events.items():
            if event.kind == "basic-event" and (name in used or with_unused):
                try:
                    with located(event.place):
                        lives[name] = None if event.body is None else self._life(event.body)
                except InputError:
                    if name in used:
                        raise
        if any(lives.values()):  # An event that plays no part must not hold back the probabilities.
            lives = {name: life for name, life in lives.items() if life or name in used}
        if unused := [n for n, e in self.events.items() if e.kind == "basic-event" and n not in used]:
            notice(f"These basic events are not under the top gate, and play no part: {listed(unused)}.")
        return lives

    def _life(self, element: Element) -> Life:
        element = self._resolved(element)
        if element.tag != "exponential":
            if not 0 <= (q := self._number(element)) <= 1:
                raise InputError(f"the probability {q} is not between 0 and 1.")
            return Fixed([q, 1 - q])
        if len(element) != 2:
            raise InputError("<exponential> needs a rate and a time.")
        rate, time = self._number(element[0]), self._resolved(element[1])
        if time.tag == "system-mission-time":
            return Rates(rate)
        if min(rate, self._number(time)) < 0:
            raise InputError("the rate and the time of <exponential> must not be negative.")
        q = -expm1(-rate * self._number(time))
        return Fixed([q, 1 - q])

    def _resolved(self, element: Element) -> Element:
        seen = set()
        while _check_unit(element).tag == "parameter":
            if (name := _attribute(element, "name")) not in self.parameters or name in seen:
                raise InputError(f"the parameter {name!r} {'is in a cycle' if name in seen else 'is not defined'}.")
            seen.add(name)
            element = _parts(_check_unit(self.parameters[name].element))[0]
        return element

    def _number(self, element: Element) -> float:
        element = self._resolved(element)
        if element.tag not in ("float", "int"):
            raise _unsupported(element)
        text = _attribute(element, "value")
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) or not isfinite(float(text)):
            raise InputError(f"{quoted(text)} is not a number such as 0.01 or 1e-5.")
        return float(text)


def _check_unit(element: Element) -> Element:
    if element.get("unit") not in _UNITS:
        raise InputError(f"the unit {element.get('unit')!r} is not supported. Give hours and rates per hour.")
    return element


def _truth(element: Element) -> bool:
    if (text := _attribute(element, "value")).lower() not in ("true", "false", "1", "0"):
        raise InputError(f"a constant is true or false, not {quoted(text)}.")
    return text.lower() in ("true", "1")


def _checked_k(element: Element, n_inputs: int) -> int:
    """The `min` of an atleast gate, or 0 for another connective."""
    if element.tag not in _DUALS:
        raise _unsupported(element)
    if n_inputs == 0 or (element.tag == "not" and n_inputs > 1):
        raise InputError(f"<{element.tag}> cannot have {n_inputs} inputs.")
    if element.tag != "atleast":
        return 0
    text = _attribute(element, "min")
    if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= n_inputs:
        raise InputError(f"<atleast> needs a min from 1 to its {n_inputs} inputs, not {quoted(text)}.")
    return int(text)
