"""The moves that change a hierarchy's shape.

Each leaves a tree of monotone tables, which only roughly keeps the function: refits do the rest. `most` is the most
states that a move may give a node.
"""

import numpy as np

from fdtpipe.compiled import inner, whole
from fdtpipe.models.coherent.annealing.compiling import non_literal, spliced
from fdtpipe.models.coherent.annealing.gate_kernels import KINDS, LOSS, SUM, write_plain_gate
from fdtpipe.models.coherent.annealing.record import LEFT, PARENT, RIGHT, SIZE, Search
from fdtpipe.models.coherent.annealing.record_kernels import contains, draw, make_left, table_shape
from fdtpipe.models.coherent.annealing.row_kernels import evaluate_upward

_ROTATE, _NEW_GATE, _SPLIT_STATE, _MERGE_STATES, _SWAP, _GRAFT = range(6)
_SHARES = {_ROTATE: 5, _NEW_GATE: 3, _SPLIT_STATE: 3, _MERGE_STATES: 2, _SWAP: 3, _GRAFT: 4}
_MOVES = np.repeat(list(_SHARES), list(_SHARES.values()))  # To draw from: each move, as often as its share.

_SIZE_RULES = 3
_SAME_SIZE, _LARGER_INPUT, _SMALLER_INPUT = range(_SIZE_RULES)  # How many states a new gate gets.
_STEEPEST = 6  # The line that splits a state has a slope from 0, along one input, to this, along the other.


@inner
def _reroute(s: Search, parent: int, size: int) -> None:
    """Afterwards the parent's table takes a left input of `size` states, and treats a as it did acts_as[a]."""
    for b in range(s.link[s.link[parent, RIGHT], SIZE]):
        for a in range(size):
            s.old_column[a] = s.table[parent, s.acts_as[a], b]
        for a in range(size):
            s.table[parent, a, b] = s.old_column[a]


@inner
def _replace(s: Search, old: int, new: int, size: int, stretch: bool) -> int:
    """Put `new`, with `size` states, in the place of `old`, and return the parent. `old` keeps its own links.

    The new states are stretched over the old ones, or else matched with them from 0 up.
    """
    link = s.link
    parent = make_left(s, old)
    top = link[old, SIZE] - 1
    for a in range(size):
        if stretch:  # This is a * top / (size - 1), rounded.
            s.acts_as[a] = (2 * a * top + size - 1) // max(2 * (size - 1), 1)
        else:
            s.acts_as[a] = min(a, top)
    _reroute(s, parent, size)
    link[parent, LEFT] = new
    link[new, PARENT] = parent
    link[new, SIZE] = size
    return parent


@inner
def _new_gate(s: Search, old: int, node: int, most: int) -> int:
    """Make the node a random plain gate of its inputs, in the place of `old`, and return the parent."""
    height, width, _ = table_shape(s, node)
    kind = draw(s, whole(KINDS))
    rule = draw(s, whole(_SIZE_RULES))
    if rule == _SAME_SIZE:
        size = s.link[old, SIZE]
    elif kind in (SUM, LOSS):
        size = height + width - 1  # Room for every total.
    elif rule == _LARGER_INPUT:
        size = max(height, width)
    else:
        size = min(height, width)
    stretch = draw(s, whole(2)) == 0
    parent = _replace(s, old, node, max(2, min(size, most)), stretch)
    write_plain_gate(s, node, node, kind)
    return parent


@inner
def _resize(s: Search, node: int, split: bool) -> int:
    """Split one of the node's states in two, or merge it with the next, and return the parent.

    A split parts the state's cells along a random line through one of them, and keeps the function.
    After a merge, the parent treats the merged state as it did one of the two.
    """
    parent = make_left(s, node)
    table = s.table
    height, width, top = table_shape(s, node)
    a0 = draw(s, height)
    b0 = draw(s, width)
    slope = draw(s, whole(_STEEPEST + 1))
    state = table[node, a0, b0] if split else draw(s, top)
    keep_lower = draw(s, whole(2))
    step = 1 if split else -1
    for a in range(height):
        for b in range(width):
            past_line = slope * (a - a0) + (_STEEPEST - slope) * (b - b0) >= slope % 2
            if table[node, a, b] > state or (split and past_line and table[node, a, b] == state):
                table[node, a, b] += step
    size = top + 1 + step
    for a in range(size):
        if split:
            s.acts_as[a] = a - 1 if a > state else a
        else:
            s.acts_as[a] = a + 1 if a >= state + keep_lower else a
    _reroute(s, parent, size)
    s.link[node, SIZE] = size
    return parent


@inner
def _group_pairs(s: Search, node: int, parent: int, most: int) -> int:
    """In ((A, B), C), group the pairs (a, c) by their mean output, and return the number of groups.

    Afterwards `group` is a monotone table, with no group empty.
    """
    n_a, n_b, _ = table_shape(s, node)
    _, n_c, top = table_shape(s, parent)
    score = s.score
    rank = s.rank
    best_score = n_b * top
    for k in range(best_score + 1):
        rank[k] = 0
    for cell in range(n_a * n_c):
        a = cell // n_c
        c = cell % n_c
        total = 0
        for b in range(n_b):
            total += s.table[parent, s.table[node, a, b], c]
        score[a, c] = total
        rank[total] = 1
    for k in range(best_score):
        rank[k + 1] += rank[k]
    distinct = rank[best_score]
    groups = min(distinct, most)
    for cell in range(n_a * n_c):
        a = cell // n_c
        c = cell % n_c
        s.group[a, c] = (rank[score[a, c]] - 1) * groups // distinct
    return groups


@inner
def _tabulate_groups(s: Search, node: int, parent: int, groups: int) -> None:
    """In ((A, B), C), make the node's table `group`, and the parent's the mean output by group and b.

    The means are rounded, and raised where the table would not be monotone. The links stay as they are.
    """
    n_a, n_b, _ = table_shape(s, node)
    _, n_c, _ = table_shape(s, parent)
    table = s.table
    count = s.group_size
    total = s.group_total
    for state in range(groups):
        count[state] = 0
        for b in range(n_b):
            total[state, b] = 0
    for cell in range(n_a * n_c):
        a = cell // n_c
        c = cell % n_c
        state = s.group[a, c]
        count[state] += 1
        for b in range(n_b):
            total[state, b] += table[parent, table[node, a, b], c]
    for cell in range(n_a * n_c):
        a = cell // n_c
        c = cell % n_c
        table[node, a, c] = s.group[a, c]
    for state in range(max(groups, 2)):
        for b in range(n_b):
            value = 0
            if state < groups:
                value = (2 * total[state, b] + count[state]) // (2 * count[state])
            if state > 0:
                value = max(value, table[parent, state - 1, b])
            if b > 0:
                value = max(value, table[parent, state, b - 1])
            table[parent, state, b] = value


@spliced
def _rotate(s: Search, node: int, most: int) -> int:
    """Turn ((A, B), C) into ((A, C), B), and return the parent. The node is (A, B), with either input as A."""
    link = s.link
    make_left(s, link[node, draw(s, whole(2))])
    parent = make_left(s, node)
    if draw(s, whole(2)) == 0:  # Half the time, the node gains at most one state.
        most = min(most, link[node, SIZE] + 1)
    groups = _group_pairs(s, node, parent, most)
    _tabulate_groups(s, node, parent, groups)
    b_node = link[node, RIGHT]
    c_node = link[parent, RIGHT]
    link[node, RIGHT] = c_node
    link[c_node, PARENT] = node
    link[node, SIZE] = max(groups, 2)
    link[parent, RIGHT] = b_node
    link[b_node, PARENT] = parent
    return parent


@spliced
def _swap(s: Search, x: int, y: int) -> None:
    """Let two branches change places. Neither may contain the other, and their parents must differ."""
    link = s.link
    x_parent = link[x, PARENT]
    y_parent = link[y, PARENT]
    _replace(s, x, y, link[y, SIZE], non_literal(True))
    link[y, PARENT] = y_parent  # For the second half to find y's old place.
    _replace(s, y, x, link[x, SIZE], non_literal(True))
    link[y, PARENT] = x_parent


@spliced
def _prune(s: Search, x: int) -> int:
    """Take branch x and its parent out of the tree, and return the node above, which now takes x's sibling.

    That node acts as if x were held at a random state. Afterwards x is the left input of its loose parent.
    """
    link = s.link
    joint = make_left(s, x)
    above = make_left(s, joint)
    sibling = link[joint, RIGHT]
    held = draw(s, link[x, SIZE])
    for state in range(link[sibling, SIZE]):
        s.acts_as[state] = s.table[joint, held, state]
    _reroute(s, above, link[sibling, SIZE])
    link[above, LEFT] = sibling
    link[sibling, PARENT] = above
    return above


@spliced
def reshape(s: Search, most: int) -> int:
    """Make one random move, and return the number of nodes that it put in `to_refit`. Needs three components.

    Afterwards the sets are current. If the move does not apply where it fell, nothing changes and this returns 0.
    """
    link = s.link
    to_refit = s.to_refit
    move = _MOVES[draw(s, len(_MOVES))]
    node = s.n + draw(s, s.n - 2)  # Any table but the root, for a move at one node.
    # Any two branches, for a swap or a graft.
    x = draw(s, s.root)
    y = draw(s, s.root)

    if move != _SWAP and move != _GRAFT:
        if move == _ROTATE:
            parent = _rotate(s, node, most)
        elif move == _NEW_GATE:
            parent = _new_gate(s, node, node, most)
        elif (move == _SPLIT_STATE and link[node, SIZE] < most) or (move == _MERGE_STATES and link[node, SIZE] > 2):
            parent = _resize(s, node, move == _SPLIT_STATE)
        else:
            return 0
        evaluate_upward(s, node)
        to_refit[0] = parent
        to_refit[1] = node
        to_refit[2] = parent
        return 3

    joint = link[x, PARENT]
    if contains(s, x, y) or joint == link[y, PARENT] or joint == y:
        return 0
    if move == _SWAP or joint == s.root:  # The root cannot be pruned.
        if contains(s, y, x):
            return 0
        to_refit[0] = joint
        to_refit[1] = link[y, PARENT]
        count = 2
        _swap(s, x, y)
    else:  # A graft: x leaves its place, and its parent becomes a new gate of x and y, in the place of y.
        above_old_place = _prune(s, x)
        link[joint, RIGHT] = y
        above_new_place = _new_gate(s, y, joint, most)
        link[y, PARENT] = joint
        to_refit[0] = above_old_place
        to_refit[1] = above_new_place
        to_refit[2] = joint
        count = 3
    evaluate_upward(s, to_refit[0])
    evaluate_upward(s, to_refit[count - 1])
    return count
