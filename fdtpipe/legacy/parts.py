"""The plain states of the old inner objects that several public classes held.

An old object is a Record, or an instance of today's class of that name with the old fields in it. So these functions
read it only with `vars`, by unpacking, and by its class's name.
"""

from collections.abc import Sequence
from typing import Any

State = dict[str, Any]


def system_state(old: Any) -> State:
    """As `System.to_dict` gives it."""
    fields = vars(old)
    components = [_component_state(each) for each in fields["components"]]
    return {"components": components, "levels": fields["levels"], "name": fields["name"]}


def _component_state(old: Any) -> State:
    fields = vars(old)
    ordered = fields.get("ordered", True)  # In 5616512, every component had an order.
    return {"name": fields["name"], "states": fields["states"], "label": fields["label"], "ordered": ordered}


def diagram_state(old: Any) -> State:
    """As `pickling.diagram_to_state` gives it."""
    return named_fields(old, ["sizes", "order", "nodes", "ordered", "known_monotone"])


def tree_state(old: Any) -> State:
    """As `Tree.to_state` gives it."""
    return named_fields(old, ["sizes", "component", "first", "confidence", "frequency", "information"])


def lives_state(old_lives: Sequence[Any]) -> State:
    """As `lifetimes.lives_to_state` gives it. A system had at most one program."""
    programs = []
    lives: list[Any] = []
    for old in old_lives:
        if old is None:
            lives.append(None)
        elif vars(old).get("expression") is not None:
            program, step = vars(old)["expression"]
            programs = [[tuple(each) for each in vars(program)["steps"]]]
            lives.append({"program": 0, "step": step})
        elif type(old).__name__ == "Fixed":
            lives.append({"probabilities": vars(old)["p"]})
        else:
            lives.append(old)  # It is of a public class, which has converted itself.
    return {"programs": programs, "lives": lives}


def named_fields(old: Any, names: list[str]) -> State:
    return {name: vars(old)[name] for name in names}
