"""Gates, and the length of a hierarchy's description.

A gate is a table that maps each input's state a or b through a rising margin, f(a) or g(b), and then combines the
two in one of four ways. The margins are all there is to describe, so a gate is shorter than a table with no pattern.

Each input has a neutral state, at which the gate shows the other input's margin. The cell at which both are
neutral is the corner.
"""

from fdtpipe.compiled import inlined, inner, whole
from fdtpipe.models.coherent.annealing.record import LEFT, RIGHT, TRIAL, Search
from fdtpipe.models.coherent.annealing.record_kernels import draw, table_shape

KINDS = 4
SERIES, PARALLEL, SUM, LOSS = range(KINDS)  # min(f, g), max(f, g), a capped f + g, and a floored one

# The parts of a gate's description, in nats.
_KIND_COST = (1.0, 1.0, 1.0, 2.0)
_RAISED_START_COST = 1.5  # Of a margin that starts above 0, except in a LOSS gate.
_STEP_COST = (1.4, 0.4, 2.2)  # Of a margin's step of 0, of 1, and of more. Steps from the top state are free.


@inner
def _combine(kind: int, f: int, g: int, corner: int, top: int) -> int:
    if kind == SERIES:
        return min(f, g)
    if kind == PARALLEL:
        return max(f, g)
    return max(0, min(top, f + g - corner))


@inner
def _neutral_states(kind: int, height: int, width: int) -> tuple[int, int]:
    return (height - 1, width - 1) if kind in (SERIES, LOSS) else (0, 0)


@inlined
def _is_gate(s: Search, slot: int, kind: int, height: int, width: int, top: int) -> bool:
    """Whether every cell of table[slot] follows from its margins."""
    table = s.table
    neutral_a, neutral_b = _neutral_states(kind, height, width)
    corner = table[slot, neutral_a, neutral_b]
    a = 0
    b = 0
    while a < height:
        if table[slot, a, b] != _combine(kind, table[slot, a, neutral_b], table[slot, neutral_a, b], corner, top):
            return False
        b += 1
        if b == width:
            a += 1
            b = 0
    return True


@inner
def table_length(s: Search, node: int, slot: int) -> float:
    """The shortest description of table[slot] at this node: as any gate that it is, or as a table with no pattern."""
    height, width, top = table_shape(s, node)
    table = s.table
    shortest = s.free_cost[height, width, top + 1]
    for kind in range(KINDS):
        if not _is_gate(s, slot, kind, height, width, top):
            continue
        neutral_a, neutral_b = _neutral_states(kind, height, width)
        length = _KIND_COST[kind]
        for side in range(2):
            previous = 0
            for state in range(height if side == LEFT else width):
                value = table[slot, state, neutral_b] if side == LEFT else table[slot, neutral_a, state]
                if state == 0:
                    if value > 0 and kind != LOSS:
                        length += _RAISED_START_COST
                elif previous < top:
                    length += _STEP_COST[min(value - previous, 2)]
                previous = value
        shortest = min(shortest, length)
    return shortest


@inner
def hierarchy_length(s: Search, disturbed: int) -> float:
    """Afterwards `length` is current, if only the first `disturbed` nodes of `to_refit` had new tables."""
    for k in range(disturbed):
        s.length[s.to_refit[k]] = table_length(s, s.to_refit[k], s.to_refit[k])
    total = 0.0
    for node in range(s.n, s.root + 1):
        total += s.length[node]
    return total


@inner
def _write_gate(s: Search, node: int, slot: int, kind: int, corner: int) -> None:
    """Afterwards table[slot] is the gate of `s.margin`, kept within the node's states."""
    height, width, top = table_shape(s, node)
    for a in range(height):
        for b in range(width):
            value = _combine(kind, s.margin[LEFT, a], s.margin[RIGHT, b], corner, top)
            s.table[slot, a, b] = max(0, min(top, value))


@inner
def write_plain_gate(s: Search, node: int, slot: int, kind: int) -> None:
    """Afterwards table[slot] is a gate of the node's inputs as they are.

    Half the time, an input with fewer states than the node is spread over all of the node's.
    """
    height, width, top = table_shape(s, node)
    for side in range(2):
        size = height if side == LEFT else width
        spread = size <= top and draw(s, whole(2)) == 0
        lowest = top + 1 - size if kind == LOSS else 0  # Losses count down from the top.
        for state in range(size):
            if spread:
                s.margin[side, state] = state * top // max(size - 1, 1)
            else:
                s.margin[side, state] = lowest + state
    corner = top if kind == LOSS else 0
    _write_gate(s, node, slot, kind, corner)


@inner
def write_shaken_gate(s: Search, node: int, kind: int) -> None:
    """Afterwards table[TRIAL] is a gate of the margins of the node's table, with one entry moved by one.

    The entries beyond that one move too: all of them one time in three, and otherwise only those in its way.
    """
    height, width, _ = table_shape(s, node)
    table = s.table
    margin = s.margin
    neutral_a, neutral_b = _neutral_states(kind, height, width)
    for a in range(height):
        margin[LEFT, a] = table[node, a, neutral_b]
    for b in range(width):
        margin[RIGHT, b] = table[node, neutral_a, b]

    side = draw(s, whole(2))
    size = height if side == LEFT else width
    moved = draw(s, size)
    step = 2 * draw(s, whole(2)) - 1
    move_all = draw(s, whole(3)) == 0
    old = margin[side, moved]
    start = moved if step > 0 else 0
    stop = size if step > 0 else moved + 1
    for state in range(start, stop):
        if move_all or margin[side, state] == old:
            margin[side, state] += step
    _write_gate(s, node, whole(TRIAL), kind, whole(table[node, neutral_a, neutral_b]))
