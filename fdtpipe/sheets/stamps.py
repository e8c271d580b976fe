"""What an answer was asked about, as one cell: `supply (lost / normal) from pump (off / on) & spare (off / on)`."""

import json
import re
from typing import NamedTuple

from fdtpipe.hierarchy import Hierarchy
from fdtpipe.system import Component

_PLAIN = r"\w[\w.'%-]*(?: [\w.'%-]+)*"  # Any other name stands in quotes, as in JSON.
_NAME = rf'{_PLAIN}|"(?:[^"\\]|\\.)*"'
_PART = re.compile(rf"({_NAME}) \(((?:{_NAME})(?: / (?:{_NAME}))*)\)(?: from | & |\Z)")


class Stamp(NamedTuple):
    """A table as it stood when the question was put."""

    outcome: Component
    inputs: tuple[Component, ...]


def stamp_of(hierarchy: Hierarchy, part: int) -> str:
    """The text for the column `interview_columns.STAMP`, in a row about this part's table."""
    inputs = " & ".join(_part_text(hierarchy.parts[k]) for k in hierarchy.inputs[part])
    return f"{_part_text(hierarchy.parts[part])} from {inputs}"


def read_stamp(text: str) -> Stamp | None:
    """None if the text is no stamp."""
    parts = []
    position = 0
    while position < len(text):
        match = _PART.match(text, position)
        if match is None:
            return None
        try:
            states = tuple(map(_name, re.findall(_NAME, match[2])))
            parts.append(Component(_name(match[1]), states))
        except json.JSONDecodeError:
            return None
        position = match.end()
    return Stamp(parts[0], tuple(parts[1:])) if len(parts) > 1 else None


def _part_text(part: Component) -> str:
    states = " / ".join(map(_name_text, part.states))
    return f"{_name_text(part.name)} ({states})"


def _name_text(name: str) -> str:
    if re.fullmatch(_PLAIN, name):
        return name
    return json.dumps(name, ensure_ascii=not name.isprintable())


def _name(text: str) -> str:
    return json.loads(text) if text.startswith('"') else text
