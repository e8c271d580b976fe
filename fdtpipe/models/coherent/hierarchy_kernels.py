"""Compiled search over hierarchies of monotone two-input tables.

Nodes 0 to n - 1 are the components and the last node is the root. Rows are held as bits, 64 to a word, so
that a table is judged on all rows in a few instructions. A hierarchy's energy is the weight of the rows
that it gets wrong, times a price, plus the length of its description in nats.
"""

from typing import Any

import numpy as np

from fdtpipe.compiled import count_bits, inner, lean_kernel, scramble, whole

SIDE = 16  # The most states of an input or an output.
LEFT, RIGHT, PARENT, SIZE = range(4)
SERIES, PARALLEL, SUM, LOSS = range(4)  # min(f, g), max(f, g), a capped f + g, and a floored one
_HOPELESS = 10.0  # A change that is this much worse after two refits gets no third.
_STEP_COST = (1.4, 0.4, 2.2)  # Of a gate's input map, for a step of 0, of 1, and of more.


MOST_COMPONENTS = 24
MOST_WORDS = 129  # An odd number, so that the sets do not compete for the same lines of the cache.
_NODES = 2 * MOST_COMPONENTS - 1
_TRIAL, _SPARE = _NODES, _NODES + 1

# One record of fixed shape passes between the functions as a single pointer, and its strides are constants.
SEARCH = np.dtype(
    [
        ("n", "i8"),  # components
        ("root", "i8"),
        ("levels", "i8"),
        ("words", "i8"),
        ("seed", "i8"),
        ("link", "i8", (_NODES, 4)),  # [node, LEFT RIGHT PARENT SIZE]
        ("sets", "i8", (_NODES, SIDE, MOST_WORDS)),  # [node, state]: the rows on which the node has that state
        ("wanted", "i8", (SIDE, MOST_WORDS)),  # [level]: the rows that have that level
        ("weight", "i8", (MOST_WORDS,)),
        ("right", "i8", (2, SIDE, MOST_WORDS)),  # [, state]: the rows that come out right if a node takes it
        ("gain", "i8", (SIDE, SIDE, SIDE)),
        ("free_cost", "f8", (SIDE + 1, SIDE + 1, SIDE + 1)),  # By sizes: the length of a table with no pattern
        ("scratch", "i8", (5, SIDE * SIDE)),
        ("table", "i1", (_NODES + 2, SIDE, SIDE)),  # [node, left state, right state]
    ]
)
Search = Any


@inner
def _below(s: Search, bound: int) -> int:
    """A random whole number from 0 to bound - 1."""
    s.seed = scramble(s.seed)
    return (((s.seed >> 33) & 0x7FFFFFFF) * bound) >> 31


@inner
def _slack(s: Search) -> float:
    """How much worse a move may be and still be taken, by the Metropolis rule."""
    return -np.log((_below(s, whole(2**30)) + 1) / 2**30)


@inner
def _gate(kind: int, f: int, g: int, corner: int, top: int) -> int:
    if kind <= PARALLEL:
        return min(f, g) if kind == SERIES else max(f, g)
    return max(0, min(top, f + g - corner))


@inner
def _description(s: Search, node: int, slot: int) -> float:
    """The cost of table[slot] at this node. Series, parallel and capacity gates are cheap to describe."""
    rows, columns = s.link[s.link[node, LEFT], SIZE], s.link[s.link[node, RIGHT], SIZE]
    t, top = s.table, s.link[node, SIZE] - 1
    best = s.free_cost[rows, columns, top + 1]
    for kind in range(4):
        edge_a, edge_b = (rows - 1, columns - 1) if kind in (SERIES, LOSS) else (0, 0)
        corner = t[slot, edge_a, edge_b]
        a = b = 0
        while a < rows and t[slot, a, b] == _gate(kind, t[slot, a, edge_b], t[slot, edge_a, b], corner, top):
            a, b = (a, b + 1) if b + 1 < columns else (a + 1, 0)
        if a == rows:
            cost = 2.0 if kind == LOSS else 1.0
            for side in range(2):
                last = -1
                for k in range(columns if side else rows):
                    value = t[slot, edge_a, k] if side else t[slot, k, edge_b]
                    if k == 0:
                        cost += 1.5 if value > 0 and kind != LOSS else 0.0
                    elif last < top:
                        cost += _STEP_COST[min(value - last, 2)]
                    last = value
            best = min(best, cost)
    return best


@inner
def _evaluate(s: Search, node: int) -> None:
    """Renew a node's sets from its inputs'."""
    left, right, sets = s.link[node, LEFT], s.link[node, RIGHT], s.sets
    for state in range(s.link[node, SIZE]):
        for word in range(s.words):
            sets[node, state, word] = 0
    for a in range(s.link[left, SIZE]):
        for b in range(s.link[right, SIZE]):
            state = s.table[node, a, b]
            for word in range(s.words):
                sets[node, state, word] |= sets[left, a, word] & sets[right, b, word]


@inner
def _evaluate_up(s: Search, node: int) -> None:
    while node >= 0:
        _evaluate(s, node)
        node = s.link[node, PARENT]


@inner
def _evaluate_all(s: Search) -> None:
    order, count, n = s.scratch[0], 1, s.n
    order[0] = s.root
    for k in range(n - 1):
        for side in range(2):
            if s.link[order[k], side] >= n:
                order[count] = s.link[order[k], side]
                count += 1
    for k in range(n - 2, -1, -1):
        _evaluate(s, order[k])


@inner
def _hits(s: Search) -> int:
    """The weight of the rows that the hierarchy gets right."""
    total = 0
    for level in range(s.levels):
        for word in range(s.words):
            total += s.weight[word] * count_bits(s.sets[s.root, level, word] & s.wanted[level, word])
    return total


@inner
def _length(s: Search) -> float:
    total = 0.0
    for node in range(s.n, s.root + 1):
        total += _description(s, node, node)
    return total


@inner
def _make_left(s: Search, node: int) -> int:
    """Swap the parent's inputs if need be, so that the node is the left one. Returns the parent."""
    parent, t = s.link[node, PARENT], s.table
    other = s.link[parent, LEFT]
    if other != node:
        s.link[parent, LEFT], s.link[parent, RIGHT] = node, other
        for a in range(max(s.link[node, SIZE], s.link[other, SIZE])):
            for b in range(a):
                t[parent, a, b], t[parent, b, a] = t[parent, b, a], t[parent, a, b]
    return parent


@inner
def _tally(s: Search, node: int) -> None:
    """gain[a, b, v]: the weight that comes out right if the node's cell (a, b) holds v."""
    path, depth, words, right, sets = s.scratch[0], 0, s.words, s.right, s.sets
    path[0] = node
    while s.link[path[depth], PARENT] >= 0:
        path[depth + 1] = _make_left(s, path[depth])
        depth += 1
    for level in range(s.levels):
        for word in range(words):
            right[depth & 1, level, word] = s.wanted[level, word]
    for d in range(depth - 1, -1, -1):
        other = s.link[path[d + 1], RIGHT]
        for a in range(s.link[path[d], SIZE]):
            for word in range(words):
                right[d & 1, a, word] = 0
            for b in range(s.link[other, SIZE]):
                state = s.table[path[d + 1], a, b]
                for word in range(words):
                    right[d & 1, a, word] |= sets[other, b, word] & right[1 - (d & 1), state, word]
    left, other = s.link[node, LEFT], s.link[node, RIGHT]
    for a in range(s.link[left, SIZE]):
        for b in range(s.link[other, SIZE]):
            for state in range(s.link[node, SIZE]):
                total = 0
                for word in range(words):
                    rows = sets[left, a, word] & sets[other, b, word] & right[0, state, word]
                    total += s.weight[word] * count_bits(rows)
                s.gain[a, b, state] = total


@inner
def _propose_gate(s: Search, node: int, slot: int, kind: int, plain: bool) -> None:
    """table[slot] becomes a gate: of the inputs as they are, or of the node's present margins, shaken."""
    rows, columns = s.link[s.link[node, LEFT], SIZE], s.link[s.link[node, RIGHT], SIZE]
    t, top, maps = s.table, s.link[node, SIZE] - 1, s.scratch
    edge_a, edge_b = (rows - 1, columns - 1) if kind in (SERIES, LOSS) else (0, 0)
    corner = (top if kind == LOSS else 0) if plain else t[node, edge_a, edge_b]
    for side in range(2):
        size = columns if side else rows
        spread = plain and size <= top and _below(s, whole(2)) == 0
        for k in range(size):
            own = k * top // max(size - 1, 1) if spread else k + (top + 1 - size if kind == LOSS else 0)
            maps[1 + side, k] = own if plain else t[node, edge_a, k] if side else t[node, k, edge_b]
    if not plain:
        side = _below(s, whole(2))
        size = columns if side else rows
        at, step, tail = _below(s, size), 2 * _below(s, whole(2)) - 1, _below(s, whole(3)) == 0
        value = maps[1 + side, at] + step
        for k in range(at if step > 0 else 0, size if step > 0 else at + 1):
            old = maps[1 + side, k]
            maps[1 + side, k] = old + step if tail else max(old, value) if step > 0 else min(old, value)
    for a in range(rows):
        for b in range(columns):
            t[slot, a, b] = max(0, min(top, _gate(kind, maps[1, a], maps[2, b], corner, top)))


@inner
def _refit(s: Search, node: int, price: float) -> None:
    """Metropolis steps on one table. They need no rows once the gains are tallied."""
    _tally(s, node)
    rows, columns = s.link[s.link[node, LEFT], SIZE], s.link[s.link[node, RIGHT], SIZE]
    t, gain, trial, top = s.table, s.gain, whole(_TRIAL), s.link[node, SIZE] - 1
    cost, free_cost, changed = _description(s, node, node), s.free_cost[rows, columns, top + 1], False
    for step in range(-3, rows * columns):
        a0, a1, b0, b1, won = 0, rows, 0, columns, 0
        if step < 0:
            _propose_gate(s, node, trial, _below(s, whole(4)), step == -3)
            for a in range(rows):
                for b in range(columns):
                    won += gain[a, b, t[trial, a, b]] - gain[a, b, t[node, a, b]]
        else:  # One cell moves by one, towards its better side, and pushes along the cells in its way.
            a, b = step // columns, step % columns
            old = t[node, a, b]
            lean = gain[a, b, min(old + 1, top)] - gain[a, b, max(old - 1, 0)]
            up = old == 0 or (old < top and (lean > 0 or (lean == 0 and _below(s, whole(2)) == 0)))
            value = min(old + 1, top) if up else old - 1
            a0, a1, b0, b1 = (a, rows, b, columns) if up else (0, a + 1, 0, b + 1)
            for a in range(a0, a1):
                for b in range(b0, b1):
                    if t[node, a, b] == old:
                        won += gain[a, b, value] - gain[a, b, old]
        # One cell will not shorten a gate's description, so there only a gain can pay for its change.
        if price * won < -8 or (step >= 0 and won <= 0 and cost < free_cost - 2):
            continue
        allowed = cost + price * won + _slack(s)
        if step >= 0:
            if won <= 0 and allowed < cost:
                continue
            for a in range(rows):
                for b in range(columns):
                    pushed = a0 <= a < a1 and b0 <= b < b1 and t[node, a, b] == old
                    t[trial, a, b] = value if pushed else t[node, a, b]
        new_cost = _description(s, node, trial)
        if new_cost <= allowed:
            cost, changed = new_cost, True
            for a in range(a0, a1):
                for b in range(b0, b1):
                    t[node, a, b] = t[trial, a, b]
    if changed:
        _evaluate_up(s, node)


@inner
def _reroute(s: Search, parent: int, size: int) -> None:
    """The parent's left input now has `size` states, and state a acts as scratch[3, a] did."""
    t, spare = s.table, _SPARE
    for b in range(s.link[s.link[parent, RIGHT], SIZE]):
        for a in range(size):
            t[spare, a, b] = t[parent, s.scratch[3, a], b]
        for a in range(size):
            t[parent, a, b] = t[spare, a, b]


@inner
def _replace(s: Search, old: int, new: int, size: int, stretch: bool) -> int:
    """Put `new`, with `size` states, in the place of `old`. Returns their parent."""
    parent, top = _make_left(s, old), s.link[old, SIZE] - 1
    for a in range(size):
        s.scratch[3, a] = (2 * a * top + size - 1) // max(2 * (size - 1), 1) if stretch else min(a, top)
    _reroute(s, parent, size)
    s.link[parent, LEFT], s.link[new, PARENT], s.link[new, SIZE] = new, parent, size
    return parent


@inner
def _new_gate(s: Search, old: int, node: int, most: int) -> int:
    """Make the node a plain gate of its inputs, in the place of `old`. Returns their parent."""
    a, b = s.link[s.link[node, LEFT], SIZE], s.link[s.link[node, RIGHT], SIZE]
    kind, pick = _below(s, whole(4)), _below(s, whole(3))
    size = s.link[old, SIZE] if pick == 0 else a + b - 1 if kind >= SUM else max(a, b) if pick == 1 else min(a, b)
    parent = _replace(s, old, node, max(2, min(size, most)), _below(s, whole(2)) == 0)
    _propose_gate(s, node, node, kind, pick >= 0)
    return parent


@inner
def _resize(s: Search, node: int, split: bool) -> int:
    """Split one of the node's states in two, or merge two neighbours. Returns the parent."""
    parent, t, size = _make_left(s, node), s.table, s.link[node, SIZE]
    rows, columns = s.link[s.link[node, LEFT], SIZE], s.link[s.link[node, RIGHT], SIZE]
    a0, b0, slope = _below(s, rows), _below(s, columns), _below(s, whole(7))
    state = t[node, a0, b0] if split else _below(s, size - 1)
    for a in range(rows):
        for b in range(columns):
            high = t[node, a, b] == state and slope * (a - a0) + (6 - slope) * (b - b0) >= slope % 2
            t[node, a, b] += (1 if split else -1) * (t[node, a, b] > state or (split and high))
    size += 1 if split else -1
    kept = _below(s, whole(2))
    for a in range(size):
        s.scratch[3, a] = a - (a > state) if split else a + (a >= state + kept)
    _reroute(s, parent, size)
    s.link[node, SIZE] = size
    return parent


@inner
def _rotate(s: Search, node: int, most: int) -> int:
    """((A, B), C) becomes ((A, C), B), with tables that keep the function as far as they can."""
    _make_left(s, s.link[node, _below(s, whole(2))])
    parent, link, t, spare = _make_left(s, node), s.link, s.table, _SPARE
    b_node, c_node = link[node, RIGHT], link[parent, RIGHT]
    n_a, n_b, n_c = link[link[node, LEFT], SIZE], link[b_node, SIZE], link[c_node, SIZE]
    score, rank, count, span = s.scratch[1], s.scratch[2], s.scratch[3], n_b * link[parent, SIZE]
    for k in range(span):
        rank[k] = 0
    for cell in range(n_a * n_c):
        score[cell] = 0
        for b in range(n_b):
            score[cell] += t[parent, t[node, cell // n_c, b], cell % n_c]
        rank[score[cell]] = 1
    for k in range(1, span):
        rank[k] += rank[k - 1]
    distinct = rank[span - 1]
    size = min(distinct, most, most if _below(s, whole(2)) else link[node, SIZE] + 1)
    for state in range(size):
        count[state] = 0
        for b in range(n_b):
            s.gain[state, b, 0] = 0
    for cell in range(n_a * n_c):
        state = (rank[score[cell]] - 1) * size // distinct
        t[spare, cell // n_c, cell % n_c] = state
        count[state] += 1
        for b in range(n_b):
            s.gain[state, b, 0] += t[parent, t[node, cell // n_c, b], cell % n_c]
    for cell in range(n_a * n_c):
        t[node, cell // n_c, cell % n_c] = t[spare, cell // n_c, cell % n_c]
    for state in range(max(size, 2)):
        for b in range(n_b):
            mean = (2 * s.gain[state, b, 0] + count[state]) // (2 * count[state]) if state < size else 0
            t[parent, state, b] = max(
                mean, t[parent, state - 1, b] if state else 0, t[parent, state, b - 1] if b else 0
            )
    link[node, RIGHT], link[node, SIZE], link[parent, RIGHT] = c_node, max(size, 2), b_node
    link[c_node, PARENT], link[b_node, PARENT] = node, parent
    return parent


@inner
def _holds(s: Search, ancestor: int, node: int) -> bool:
    while node >= 0 and node != ancestor:
        node = s.link[node, PARENT]
    return node >= 0


@inner
def _reshape(s: Search, most: int, touched: np.ndarray) -> int:
    """Make one random change of shape. Puts the nodes to refit in `touched`, and returns their number."""
    link, root = s.link, s.root
    n, move = s.n, _below(s, whole(20))
    node, x, y = n + _below(s, n - 2), _below(s, root), _below(s, root)
    if move < 13:
        if move < 5:
            parent = _rotate(s, node, most)
        elif move < 8:
            parent = _new_gate(s, node, node, most)
        elif (move < 11 and link[node, SIZE] < most) or (move >= 11 and link[node, SIZE] > 2):
            parent = _resize(s, node, move < 11)
        else:
            return 0
        _evaluate_up(s, node)
        touched[0], touched[1], touched[2] = parent, node, parent
        return 3
    joint = link[x, PARENT]
    if _holds(s, x, y) or joint == link[y, PARENT] or joint == y:
        return 0
    if move < 16 or joint == root:  # Two branches change places.
        if _holds(s, y, x):
            return 0
        other = link[y, PARENT]
        _replace(s, x, y, link[y, SIZE], move >= 0)
        link[y, PARENT] = other
        _replace(s, y, x, link[x, SIZE], move >= 0)
        link[y, PARENT] = joint
        touched[0], touched[1], count = joint, other, 2
    else:  # Branch x leaves its place, and joins y in a new gate.
        above, held = _make_left(s, joint), _below(s, link[x, SIZE])
        _make_left(s, x)
        sibling = link[joint, RIGHT]
        for a in range(link[sibling, SIZE]):
            s.scratch[3, a] = s.table[joint, held, a]
        _reroute(s, above, link[sibling, SIZE])
        link[above, LEFT], link[sibling, PARENT], link[joint, RIGHT] = sibling, above, y
        other = _new_gate(s, y, joint, most)
        link[y, PARENT] = joint
        touched[0], touched[1], touched[2], count = above, other, joint, 3
    _evaluate_all(s)
    return count


@inner
def _copy(link: np.ndarray, table: np.ndarray, to_link: np.ndarray, to_table: np.ndarray) -> None:
    for node in range(min(len(link), len(to_link))):
        for field in range(4):
            to_link[node, field] = link[node, field]
        if link[node, LEFT] >= 0:
            for a in range(link[link[node, LEFT], SIZE]):
                for b in range(SIDE):
                    to_table[node, a, b] = table[node, a, b]


@lean_kernel
def wander(
    record: np.ndarray, links: np.ndarray, tables: np.ndarray, price: float, moves: int, most: int, out: np.ndarray
) -> None:
    """Let each hierarchy take `moves` steps. out[k] becomes its [weight right, description length]."""
    s = record[0]
    n, touched = s.n, s.scratch[4]
    for k in range(len(links)):
        _copy(links[k], tables[k], s.link, s.table)
        _evaluate_all(s)
        energy, stale = _length(s) - price * _hits(s), False
        for _ in range(moves):
            if stale:
                _copy(links[k], tables[k], s.link, s.table)
                _evaluate_all(s)
            plain = n == 2 or _below(s, whole(4)) == 0
            touched[0] = n + _below(s, n - 1)
            count = 1 if plain else _reshape(s, most, touched)
            for at in range(count):
                if at == 2 and _length(s) - price * _hits(s) > energy + _HOPELESS:
                    break
                _refit(s, touched[at], price)
            stale = False
            if count:
                new_energy = _length(s) - price * _hits(s)
                stale = not plain and new_energy > energy + _slack(s)
                if not stale:
                    energy = new_energy
                    _copy(s.link, s.table, links[k], tables[k])
        _copy(links[k], tables[k], s.link, s.table)
        _evaluate_all(s)
        out[k, 0], out[k, 1] = _hits(s), _length(s)
