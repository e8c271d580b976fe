"""What the public classes pickle: a plain state with a version, so that the inner classes are free to change.

A plain state holds only builtins, NumPy arrays, pandas objects and other public classes.
"""

from typing import Any, ClassVar

import numpy as np

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError
from fdtpipe.legacy.converters import CONVERTERS

State = dict[str, Any]

_KEY = "_fdtpipe_state"


class Versioned:
    """A public class that pickles a plain state in place of its inner attributes.

    The other attributes are pickled as they are: parameters, fitted arrays, and those of a user's subclass.
    The class also sets `__module__ = "fdtpipe"`, so that a pickle holds its public name.
    """

    _state_version: ClassVar[int] = 1
    _inner_attributes: ClassVar[tuple[str, ...]] = ()  # Those that the state stands for, and any caches.

    def _to_state(self) -> State:
        return {}

    def _from_state(self, state: State) -> None:
        """Sets the inner attributes. `state["version"]` may be any up to the present one."""

    def __getstate__(self) -> dict[str, Any]:
        attributes = {name: value for name, value in vars(self).items() if name not in self._inner_attributes}
        attributes[_KEY] = {"version": self._state_version, **self._to_state()}
        return attributes

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        attributes = dict(pickled)
        name = _public_name(type(self))
        state = attributes.pop(_KEY, None)
        if state is None:  # A release without versions pickled the object's fields as they were.
            state = {"version": 1, **CONVERTERS[name](attributes)}
        if state["version"] > self._state_version:
            raise InputError(
                f"this {name} was pickled by a newer fdtpipe: its state has version {state['version']}, "
                f"and this one reads up to {self._state_version}. Upgrade fdtpipe."
            )
        vars(self).update(attributes)
        self._from_state(state)


def _public_name(cls: type) -> str:
    """The name of the class, or of the public class that it extends."""
    return next(base.__name__ for base in cls.__mro__ if base.__module__ == "fdtpipe")


def diagram_to_state(diagram: Diagram) -> State:
    return {
        "sizes": diagram.sizes,
        "order": diagram.order,
        "nodes": diagram.nodes,
        "ordered": diagram.ordered,
        "known_monotone": diagram.known_monotone,
    }


def diagram_from_state(state: State) -> Diagram:
    return Diagram(
        sizes=np.asarray(state["sizes"]),
        order=np.asarray(state["order"]),
        nodes=np.asarray(state["nodes"]),
        ordered=state["ordered"],
        known_monotone=state["known_monotone"],
    )
