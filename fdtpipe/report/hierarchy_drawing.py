"""The hierarchy as an indented tree, with how far each table is settled."""

from collections.abc import Sequence

from fdtpipe.hierarchy import Hierarchy
from fdtpipe.report.hierarchy_words import WEAK, status
from fdtpipe.report.picture import ACCENT, LINE, MUTED, Canvas, Picture, level_colour, shortened, text_width
from fdtpipe.trust.records import TableStatus

_ROW = 24
_INDENT = 16
_BAR = 56.0
_WIDTH = 360.0
_MOST_LINES = 1_000
_OPEN, _WEAK = "#e6eaee", level_colour(0, 2)


def draw_hierarchy(hierarchy: Hierarchy, tables: Sequence[TableStatus]) -> Picture:
    """A table's components share one line. A subsystem that feeds several is opened only the first time."""
    canvas = Canvas("The hierarchy")
    learned = {table.part: table for table in tables}
    opened = set[int]()
    y = 0.0
    width = _WIDTH
    waiting = [([hierarchy.top], 0, 0.0)]
    while waiting and y < _ROW * _MOST_LINES:
        (part, *others), depth, parent_y = waiting.pop()
        x = _BAR + 10 + _INDENT * depth
        y = y + _ROW
        if depth:
            canvas.add("path", d=f"M{x - _INDENT + 4:.0f} {parent_y + 5:.0f}V{y - 4:.0f}h9", fill="none", stroke=LINE)
        label = ", ".join(shortened(hierarchy.parts[k].title, 40) for k in [part, *others])
        tail = ""
        text = canvas.add("text", label, x=x, y=y, font_weight=600 if part in hierarchy.tables else 400)
        if part in opened:
            canvas.add("tspan", tail := " (see above)", text, fill=MUTED, font_weight=400)
        elif part in hierarchy.tables:
            opened.add(part)
            table = learned.get(part)
            weak = table is not None and (table.doubt >= WEAK or not (table.rows or table.jointly))
            canvas.add(
                "tspan", tail := f" \u00b7 {status(table)}", text, fill=_WEAK if weak else MUTED, font_weight=400
            )
            canvas.add(
                "rect",
                x=0,
                y=y - 11,
                width=_BAR,
                height=13,
                fill=_WEAK if weak else _OPEN,
                opacity="0.35" if weak else "1",
            )
            canvas.add(
                "rect",
                x=0,
                y=y - 11,
                width=_BAR * (table.settled if table else 1),
                height=13,
                fill=ACCENT if table else LINE,
            )
            waiting += [(line, depth + 1, y) for line in _lines(hierarchy, part)][::-1]
        width = max(width, x + 1.1 * text_width(label) + text_width(tail))
    if waiting:
        canvas.add("text", "\u2026 and more", x=0, y=(y := y + _ROW), fill=MUTED)
    return canvas.picture(width, y + 10)


def _lines(hierarchy: Hierarchy, part: int) -> list[list[int]]:
    """Its components, as many to a line as fit, and then each subsystem on its own."""
    lines = list[list[int]]()
    length = 0
    for k in (k for k in hierarchy.inputs[part] if k not in hierarchy.tables):
        length += (own := len(hierarchy.parts[k].title) + 2)
        if not lines or length > 44:
            lines = [*lines, []]
            length = own
        lines[-1].append(k)
    return lines + [[k] for k in hierarchy.inputs[part] if k in hierarchy.tables]
