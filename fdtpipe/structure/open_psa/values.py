"""A model's numbers: the lives of its basic events, and the factors of its common-cause groups."""

import re
from math import isfinite
from xml.etree.ElementTree import Element

from fdtpipe.analysis.common_causes import Group, shares_of
from fdtpipe.analysis.expressions import NUMBER, OPERATIONS, TIME, Expression, Program
from fdtpipe.analysis.lifetimes import Life, life_of
from fdtpipe.errors import InputError, listed, located, quoted
from fdtpipe.notices import notice
from fdtpipe.structure.nesting import Nested, unwind
from fdtpipe.structure.open_psa.model import GroupDefinition, Model, attribute, parts, truth, unsupported
from fdtpipe.system import System

MISSION_TIME = 8760.0  # One year in hours, where the user gives none.
# The factor that turns a number of each unit into hours, or into a rate per hour.
_IN_HOURS = {"years": 8760.0, "years-1": 1 / 8760, "fit": 1e-9}
_IN_HOURS |= dict.fromkeys(["", "hours", "hours-1", "float", "int", "bool", "demands"], 1.0)
_MODELS = {"beta-factor": "beta", "MGL": "mgl", "alpha-factor": "alpha", "phi-factor": "phi"}
_PAIRS = ("bin", "case")  # Elements that only hold two arguments of the operation round them.


class Values:
    """Turns a model's expressions into the steps of one program, each one once."""

    def __init__(self, model: Model):
        self.model = model
        self.program = Program()
        self._time = self.program.add(TIME, number=MISSION_TIME)
        self._done = dict[Element, int]()
        self._open = set[str]()
        self._converted = list[str]()

    def lives(self, events: list[str], used: set[str]) -> dict[str, Life | None]:
        """The lives of the events that become components.

        An event that is not `used` must not hold back the probabilities. So it is left out if its value is wrong,
        or if it has none and others do.
        """
        lives = dict[str, Life | None]()
        for name in events:
            event = self.model.events[name]
            try:
                with located(event.place):
                    lives[name] = None if event.body is None else self._life(event.body, event.scope)
            except InputError:
                if name in used:
                    raise
        if self._converted:
            notice(
                f"Converted to hours, by their units: {listed(self._converted)}. A number without a unit is taken to "
                "be in hours already. Some other programs ignore units.",
                serious=True,
            )
        if not any(lives.values()):
            return lives
        return {name: life for name, life in lives.items() if life or name in used}

    def group(self, group: GroupDefinition, system: System) -> Group:
        n = len(group.members)
        with located(group.definition.place):
            model = _MODELS.get(attribute(group.definition.element, "model"))
            if model is None:
                raise InputError(f"its model must be one of {listed(_MODELS)}.")
            shares = shares_of(model, self._factors(group, model), n)
        members = [system.index(self.model.events.shortest(name)) for name in group.members]
        return Group(group.name, members, [0] * n, shares, of_probability=True)

    def _factors(self, group: GroupDefinition, model: str) -> list[float]:
        """The group's factors by level. One that states no level has the level after the last one's."""
        n = len(group.members)
        first = {"beta": n, "mgl": 2}.get(model, 1)
        level = first
        factors = dict[int, float]()
        for factor in group.definition.element.iter("factor"):
            written = factor.get("level", str(level)).strip()
            level = int(written) if re.fullmatch("[0-9]{1,9}", written) else 0
            if not first <= level <= n or level in factors or len(parts(factor)) != 1:
                raise InputError(f"each factor needs one value, and its own level from {first} to {n}.")
            step = unwind(self._step(parts(factor)[0], group.definition.scope))
            factors[level] = self.program.values[step]
            level += 1
        if not factors or len(factors) <= max(factors) - first:
            raise InputError("a factor is missing.")
        return [factors[level] for level in sorted(factors)]

    def _life(self, element: Element, scope: str) -> Life:
        self._open.clear()
        step = unwind(self._step(element, scope))
        value = self.program.values[step]
        if not 0 <= value <= 1:
            raise InputError(f"the probability {value} is not between 0 and 1.")
        return life_of(Expression(self.program, step))

    def _step(self, element: Element, scope: str) -> Nested:
        if element not in self._done:
            _in_hours(element)  # This refuses a unit that is unknown or out of place.
            self._done[element] = yield from self._new_step(element, scope)
        return self._done[element]

    def _new_step(self, element: Element, scope: str) -> Nested:
        if element.tag in ("float", "int"):
            return self.program.add(NUMBER, number=_number(element))
        if element.tag == "bool":
            return self.program.add(NUMBER, number=float(truth(element)))
        if element.tag == "system-mission-time":
            return self._time
        if element.tag == "parameter":
            return (yield self._parameter(element, scope))
        if element.tag not in OPERATIONS:
            raise unsupported(element)
        arguments = []
        for part in parts(element):
            operands = parts(part) if part.tag in _PAIRS else [part]
            if part.tag in _PAIRS and len(operands) != 2:
                raise InputError(f"<{part.tag}> needs two values.")
            for operand in operands:
                step = yield self._step(operand, scope)
                arguments.append(step)
        return self.program.add(element.tag, *arguments)

    def _parameter(self, reference: Element, scope: str) -> Nested:
        written = attribute(reference, "name")
        name = self.model.parameters.find(written, scope)
        if name is None:
            raise InputError(f"the parameter {written!r} is not defined.")
        if name in self._open:
            raise InputError(f"the parameter {written!r} is in a cycle.")
        definition = self.model.parameters[name]
        assert definition.body is not None
        self._open.add(name)
        step = yield self._step(definition.body, definition.scope)
        self._open.remove(name)
        factor = _in_hours(definition.element if definition.element.get("unit") else reference)
        if reference.get("unit") and _in_hours(reference) != factor:
            raise InputError(f"the parameter {written!r} is used with another unit than it is defined with.")
        if factor == 1 or definition.body.tag == "system-mission-time":
            return step
        if any(each.tag in ("parameter", "system-mission-time") for each in definition.body.iter()):
            raise InputError(f"the parameter {written!r} is computed from others, so its unit must be in hours.")
        if name not in self._converted:
            self._converted.append(name)
        return self.program.add("mul", step, self.program.add(NUMBER, number=factor))


def _in_hours(element: Element) -> float:
    """The factor for the element's unit."""
    unit = element.get("unit", "").strip()
    if unit not in _IN_HOURS:
        raise InputError(f"the unit {unit!r} is unknown. There are {listed(filter(None, _IN_HOURS))}.")
    if _IN_HOURS[unit] != 1 and element.tag in ("float", "int"):
        raise InputError(f"the unit {unit!r} belongs on a parameter.")
    return _IN_HOURS[unit]


def _number(element: Element) -> float:
    text = attribute(element, "value")
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) or not isfinite(float(text)):
        raise InputError(f"{quoted(text)} is not a number such as 0.01 or 1e-5.")
    return float(text)
