"""A model's gates. Ours say when the system works, so each connective becomes its dual."""

import re
from xml.etree.ElementTree import Element

from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.structure.gates import Gates
from fdtpipe.structure.nesting import Nested
from fdtpipe.structure.open_psa.model import EVENTS, Definition, Model, attribute, parts, truth, unsupported

# For each connective: our gate, and whether it is negated.
_DUALS = {
    "and": ("max", False),
    "or": ("min", False),
    "nand": ("max", True),
    "nor": ("min", True),
    "not": ("min", True),
    "xor": ("same", False),
    "iff": ("same", True),
}
_INPUT_COUNTS = {"not": 1, "iff": 2, "imply": 2}  # The other connectives take any number.
_REFERENCES = ("event", *EVENTS)


class Formulas:
    """Turns a model's events into gates, each one once. `referred` gathers the events that those formulas name."""

    def __init__(self, model: Model, components: list[str]):
        self.model = model
        self.gates = Gates(len(components))
        self.referred = set[str]()
        self._open = dict[str, None]()
        self._done = {name: i for i, name in enumerate(components)}

    def event(self, name: str) -> Nested:
        """The gate that is 1 while the event does not occur."""
        if name in self._done:
            return self._done[name]
        definition = self.model.events[name]
        if name in self._open:
            descent = list(self._open)
            cycle = [*descent[descent.index(name) :], name]
            raise InputError(f"{definition.place}: the gates form a cycle: {listed(cycle).replace(',', ' ->')}.")
        self._open[name] = None
        if definition.body is None:  # A house event is off unless it is set.
            gate = self.gates.add("constant", number=1)
        elif definition.kind == "house-event" and definition.body.tag != "constant":
            raise InputError(f"{definition.place}: {unsupported(definition.body)}")
        else:
            gate = yield self._formula(definition.body, definition)
        del self._open[name]
        self._done[name] = gate
        return gate

    def _formula(self, element: Element, within: Definition) -> Nested:
        if element.tag in _REFERENCES:
            return (yield self.event(self._referred(element, within)))
        inputs = []
        for part in parts(element):
            name = self._referred(part, within) if part.tag in _REFERENCES else None
            if name in self._done:
                gate = self._done[name]  # Most inputs need no descent.
            else:
                gate = yield self._formula(part, within)
            inputs.append(gate)
        with located(within.place):
            return self._gate(element, inputs)

    def _gate(self, element: Element, inputs: list[int]) -> int:
        add = self.gates.add
        tag = element.tag
        if tag == "constant":
            return add("constant", number=not truth(element))
        if tag not in (*_DUALS, "imply", "atleast", "cardinality"):
            raise unsupported(element)
        if not inputs or len(inputs) != _INPUT_COUNTS.get(tag, len(inputs)):
            raise InputError(f"<{tag}> cannot have {len(inputs)} inputs.")
        if tag == "imply":
            return add("min", add("not", inputs[0]), inputs[1])
        if tag == "atleast":
            least = _count(element, "min", 1, len(inputs))
            return self._fewer_than(least, inputs)
        if tag == "cardinality":
            least = _count(element, "min", 0, len(inputs))
            most = _count(element, "max", least, len(inputs))
            too_many = add("not", self._fewer_than(most + 1, inputs))
            too_few = self._fewer_than(least, inputs)
            return add("max", too_few, too_many)
        kind, negated = _DUALS[tag]
        gate = add(kind, *inputs)
        return add("not", gate) if negated else gate

    def _fewer_than(self, count: int, inputs: list[int]) -> int:
        """The gate that is 1 while fewer than `count` of the inputs' events occur."""
        if not 0 < count <= len(inputs):
            return self.gates.add("constant", number=count > 0)
        return self.gates.add("at_least", *inputs, number=len(inputs) + 1 - count)

    def _referred(self, element: Element, within: Definition) -> str:
        """The name of the event to which the element refers."""
        events = self.model.events
        kind = element.get("type", element.tag).strip()
        written = element.get("name", "").strip()
        name = events.find(written, within.scope)
        if name is None:
            problem = f"the {kind} {written!r} is not defined.{suggestion(written, events)}"
        elif kind not in ("event", events[name].kind):
            problem = f"{name!r} is used as a {kind}, but defined as a {events[name].kind}."
        elif len(element) and parts(element):
            problem = f"the reference to {name!r} must be empty."
        else:
            self.referred.add(name)
            return name
        raise InputError(f"{within.place}: {problem}")


def _count(element: Element, key: str, least: int, most: int) -> int:
    text = attribute(element, key)
    if not re.fullmatch("[0-9]{1,9}", text) or not least <= int(text) <= most:
        raise InputError(f"<{element.tag}> needs a {key} from {least} to its {most} inputs, not {quoted(text)}.")
    return int(text)
