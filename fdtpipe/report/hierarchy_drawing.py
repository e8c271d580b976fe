"""The hierarchy as an indented tree, with how far each table is settled."""

from collections.abc import Sequence
from typing import NamedTuple

from fdtpipe.hierarchy import Hierarchy
from fdtpipe.report.hierarchy_words import WEAK, status
from fdtpipe.report.picture import ACCENT, LINE, MUTED, Canvas, Picture, level_colour, shortened, text_width
from fdtpipe.trust.records import TableStatus

# Lengths in pixels.
_LINE_HEIGHT = 24
_INDENT = 16
_BAR_WIDTH = 56.0
_LEAST_WIDTH = 360.0

_MOST_LINES = 1_000
_MOST_CHARACTERS = 44  # Of the components that share a line.
_OPEN_COLOUR = "#e6eaee"
_WEAK_COLOUR = level_colour(0, 2)


class _Line(NamedTuple):
    parts: list[int]  # One subsystem, or some components.
    depth: int
    parent_y: float


def draw_hierarchy(hierarchy: Hierarchy, tables: Sequence[TableStatus]) -> Picture:
    """A table's components share one line. A subsystem that feeds several is opened only the first time."""
    canvas = Canvas("The hierarchy")
    learned = {table.part: table for table in tables}
    opened = set[int]()
    y = 0.0
    width = _LEAST_WIDTH
    waiting = [_Line([hierarchy.top], 0, 0.0)]
    while waiting and y < _LINE_HEIGHT * _MOST_LINES:
        line = waiting.pop()
        part = line.parts[0]
        x = _BAR_WIDTH + 10 + _INDENT * line.depth
        y += _LINE_HEIGHT
        if line.depth:
            elbow = f"M{x - _INDENT + 4:.0f} {line.parent_y + 5:.0f}V{y - 4:.0f}h9"
            canvas.add("path", d=elbow, fill="none", stroke=LINE)
        label = ", ".join(shortened(hierarchy.parts[k].title, 40) for k in line.parts)
        text = canvas.add("text", label, x=x, y=y, font_weight=600 if part in hierarchy.tables else 400)
        tail = ""
        if part in opened:
            tail = " (see above)"
            canvas.add("tspan", tail, text, fill=MUTED, font_weight=400)
        elif part in hierarchy.tables:
            opened.add(part)
            table = learned.get(part)
            tail = f" \u00b7 {status(table)}"
            canvas.add("tspan", tail, text, fill=_WEAK_COLOUR if _is_weak(table) else MUTED, font_weight=400)
            _draw_bar(canvas, table, y)
            waiting += [_Line(parts, line.depth + 1, y) for parts in reversed(_input_lines(hierarchy, part))]
        width = max(width, x + 1.1 * text_width(label) + text_width(tail))
    if waiting:
        y += _LINE_HEIGHT
        canvas.add("text", "\u2026 and more", x=0, y=y, fill=MUTED)
    return canvas.picture(width, y + 10)


def _is_weak(table: TableStatus | None) -> bool:
    if table is None:
        return False
    return table.doubt >= WEAK or not (table.rows or table.jointly)


def _draw_bar(canvas: Canvas, table: TableStatus | None, y: float) -> None:
    """A bar of how far a table is settled. A known table has no status, and a full bar."""
    top = y - 11
    if _is_weak(table):
        canvas.add("rect", x=0, y=top, width=_BAR_WIDTH, height=13, fill=_WEAK_COLOUR, opacity="0.35")
    else:
        canvas.add("rect", x=0, y=top, width=_BAR_WIDTH, height=13, fill=_OPEN_COLOUR, opacity="1")
    if table is None:
        canvas.add("rect", x=0, y=top, width=_BAR_WIDTH, height=13, fill=LINE)
    else:
        canvas.add("rect", x=0, y=top, width=_BAR_WIDTH * table.settled, height=13, fill=ACCENT)


def _input_lines(hierarchy: Hierarchy, part: int) -> list[list[int]]:
    """A table's components, as many to a line as fit, and then each of its subsystems on its own."""
    components = [k for k in hierarchy.inputs[part] if k not in hierarchy.tables]
    subsystems = [k for k in hierarchy.inputs[part] if k in hierarchy.tables]
    lines = list[list[int]]()
    line_length = 0
    for k in components:
        length = len(hierarchy.parts[k].title) + len(", ")
        if not lines or line_length + length > _MOST_CHARACTERS:
            lines.append([])
            line_length = 0
        lines[-1].append(k)
        line_length += length
    return lines + [[k] for k in subsystems]
