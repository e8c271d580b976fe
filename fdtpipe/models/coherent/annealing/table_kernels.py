"""Refits one table, while the rest of the hierarchy stands still.

Each row falls in one cell of the table. So once every value of every cell has its gain, a change to the table is
judged by adding up gains, with no look at the rows.
"""

from fdtpipe.compiled import count_bits, inlined, inner, whole
from fdtpipe.models.coherent.annealing.compiling import spliced
from fdtpipe.models.coherent.annealing.gate_kernels import KINDS, table_length, write_plain_gate, write_shaken_gate
from fdtpipe.models.coherent.annealing.record import LEFT, PARENT, RIGHT, TRIAL, Search
from fdtpipe.models.coherent.annealing.record_kernels import draw, draw_slack, make_left, table_shape
from fdtpipe.models.coherent.annealing.row_kernels import evaluate_upward

_GATE_TRIES = 3  # In each refit: one plain gate, and then shaken ones.
_MOST_LOSS = 8.0  # A change that loses more nats than this on the rows is dropped at once.
_GATE_SAVING = 2.0  # A table is taken for a gate if it is this much shorter than one with no pattern.


@inner
def _trace_right_rows(s: Search, node: int) -> None:
    """Afterwards right_if[0, state] holds the rows that come out right if the node takes that state.

    This works down from the root, for which they are `wanted`. It makes each node on the way a left input.
    """
    path = s.path
    right_if = s.right_if
    words = s.words
    path[0] = node
    depth = 0
    while s.link[path[depth], PARENT] >= 0:
        path[depth + 1] = make_left(s, path[depth])
        depth += 1
    for level in range(s.levels):
        for word in range(words):
            right_if[depth & 1, level, word] = s.wanted[level, word]
    for place in range(depth - 1, -1, -1):
        parent = path[place + 1]
        here = place & 1
        above = 1 - (place & 1)
        height, width, _ = table_shape(s, parent)
        sibling = s.link[parent, RIGHT]
        for a in range(height):
            for word in range(words):
                right_if[here, a, word] = 0
            for b in range(width):
                state = s.table[parent, a, b]
                for word in range(words):
                    right_if[here, a, word] |= s.sets[sibling, b, word] & right_if[above, state, word]


@inner
def _tally_gains(s: Search, node: int) -> None:
    """Afterwards gain[a, b, value] is the weight in cell (a, b) that `value` gets right, going by right_if[0]."""
    height, width, top = table_shape(s, node)
    left = s.link[node, LEFT]
    right = s.link[node, RIGHT]
    sets = s.sets
    for a in range(height):
        for b in range(width):
            for value in range(top + 1):
                total = 0
                for word in range(s.words):
                    rows = sets[left, a, word] & sets[right, b, word] & s.right_if[0, value, word]
                    total += s.weight[word] * count_bits(rows)
                s.gain[a, b, value] = total


@inner
def _won_by_trial(s: Search, node: int) -> int:
    """How much more weight table[TRIAL] gets right than the node's table does."""
    height, width, _ = table_shape(s, node)
    won = 0
    for a in range(height):
        for b in range(width):
            won += s.gain[a, b, s.table[TRIAL, a, b]] - s.gain[a, b, s.table[node, a, b]]
    return won


@inlined
def _better_neighbour(s: Search, a: int, b: int, old: int, top: int) -> int:
    """Of the values next to `old`, the one that gains more in cell (a, b). A draw settles a tie."""
    if old == 0:
        return 1
    if old == top:
        return top - 1
    lead_of_higher = s.gain[a, b, old + 1] - s.gain[a, b, old - 1]
    if lead_of_higher > 0 or (lead_of_higher == 0 and draw(s, whole(2)) == 0):
        return old + 1
    return old - 1


@inlined
def _won_by_push(s: Search, node: int, a0: int, b0: int, new: int) -> int:
    """How much more weight `_write_push` would get right. Most pushes fail, so this writes nothing."""
    height, width, _ = table_shape(s, node)
    old = s.table[node, a0, b0]
    won = 0
    if new > old:
        a_start = a0
        a_stop = height
        b_start = b0
        b_stop = width
    else:
        a_start = 0
        a_stop = a0 + 1
        b_start = 0
        b_stop = b0 + 1
    for a in range(a_start, a_stop):
        for b in range(b_start, b_stop):
            if s.table[node, a, b] == old:
                won += s.gain[a, b, new] - s.gain[a, b, old]
    return won


@inner
def _write_push(s: Search, node: int, a0: int, b0: int, new: int) -> None:
    """Afterwards table[TRIAL] is the node's table with cell (a0, b0) moved by one, to `new`.

    The cells in its way move with it, so the table stays monotone.
    """
    height, width, _ = table_shape(s, node)
    table = s.table
    old = table[node, a0, b0]
    for a in range(height):
        for b in range(width):
            beyond = (a >= a0) & (b >= b0) if new > old else (a <= a0) & (b <= b0)
            table[TRIAL, a, b] = new if beyond and table[node, a, b] == old else table[node, a, b]


@inner
def _adopt_trial(s: Search, node: int) -> None:
    height, width, _ = table_shape(s, node)
    for a in range(height):
        for b in range(width):
            s.table[node, a, b] = s.table[TRIAL, a, b]


@spliced
def refit(s: Search, node: int, price: float) -> None:
    """Take Metropolis steps on the node's table: try a few gates, and then push each cell in turn.

    The sets must be current, and are so afterwards.
    """
    _trace_right_rows(s, node)
    _tally_gains(s, node)
    height, width, top = table_shape(s, node)
    trial = whole(TRIAL)
    length = table_length(s, node, node)
    changed = False

    for attempt in range(_GATE_TRIES):
        kind = draw(s, whole(KINDS))
        if attempt == 0:
            write_plain_gate(s, node, trial, kind)
        else:
            write_shaken_gate(s, node, kind)
        won = _won_by_trial(s, node)
        if price * won < -_MOST_LOSS:
            continue
        allowed = length + price * won + draw_slack(s)
        trial_length = table_length(s, node, trial)
        if trial_length <= allowed:
            _adopt_trial(s, node)
            length = trial_length
            changed = True

    gate_length = s.free_cost[height, width, top + 1] - _GATE_SAVING
    for cell in range(height * width):
        a = cell // width
        b = cell % width
        new = _better_neighbour(s, a, b, s.table[node, a, b], top)
        won = _won_by_push(s, node, a, b, new)
        # One cell will not shorten a gate's description, so there only a gain can pay for its change.
        if price * won < -_MOST_LOSS or (won <= 0 and length < gate_length):
            continue
        allowed = length + price * won + draw_slack(s)
        if won <= 0 and allowed < length:
            continue
        _write_push(s, node, a, b, new)
        trial_length = table_length(s, node, trial)
        if trial_length <= allowed:
            _adopt_trial(s, node)
            length = trial_length
            changed = True

    if changed:
        evaluate_upward(s, node)
