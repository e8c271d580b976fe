"""What our own files say in comments, since BIF has no place for it. Other programs would warn of a property."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from fdtpipe.quoting import printable
from fdtpipe.system import Component

EQUAL = "// No probabilities were given, so equal ones stand in."
_OPENING = "// fdtpipe "


class Note(NamedTuple):
    """A node as its user knows it."""

    node: str  # Its name in the file.
    name: str
    states: dict[str, str]  # By their names in the file, in its order.
    label: str = ""
    ordered: bool = True
    worst_first: bool = False

    def comment(self) -> str:
        defaults = {"label": "", "ordered": True, "worst_first": False}
        fields = {key: value for key, value in self._asdict().items() if value != defaults.get(key)}
        return _OPENING + json.dumps(fields).replace("/", "\\u002f")  # So that no name opens or closes a comment.

    def part(self, states: Sequence[str]) -> Component:
        """With the `states` that the file has now, as it may have been edited."""
        names = tuple(printable(self.states.get(state, state)) for state in states)
        return Component(printable(self.name), names, printable(self.label), self.ordered)


def notes_in(comments: Iterable[str]) -> dict[str, Note]:
    """By the nodes' names in the file. What is not a sound note is just a comment."""
    notes = {}
    for comment in comments:
        if comment.startswith(_OPENING):
            with suppress(ValueError, TypeError, RecursionError):
                note = Note(**json.loads(comment.removeprefix(_OPENING)))
                if _is_sound(note):
                    notes[note.node] = note
    return notes


def _is_sound(note: Any) -> bool:
    if list(map(type, note)) != [str, str, dict, str, bool, bool]:
        return False
    return bool(note.name) and all(isinstance(state, str) for state in note.states.values())
