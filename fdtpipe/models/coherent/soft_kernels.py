"""A compiled Metropolis walk over soft trees. `soft_tree.py` tells what they are.

Each node's shape follows from its `latent` parameters, whose prior is standard normal. They move by preconditioned
Crank-Nicolson steps, which keep that prior, so only the rows decide whether a step is accepted.

A move changes `nodes`, and lists those that it touched. `kept` has them as they were. Each node has two slots for its
scores on the rows, so that undoing a move need not score them again.
"""

from typing import Any

import numba
import numpy as np

from fdtpipe.compiled import inner, lean_kernel, scramble, whole
from fdtpipe.models.coherent.annealing import MOST_COMPONENTS, SIDE

MOST_ROWS = 1040
_MOST_NODES = 2 * MOST_COMPONENTS - 1
# A gate's latent parameters. A leaf has one for its weight, and one for each step.
_GATE_PARAMETERS = 4
_MIX, _SHIFT, _FLOOR, _CEILING = range(_GATE_PARAMETERS)

NODE = np.dtype(
    [
        *((name, "i4") for name in ("left", "right", "parent", "component", "leaves", "slot")),
        *((name, "f4") for name in ("mix", "shift", "floor", "ceiling", "mean", "gain", "variance")),
        ("points", "f4", (SIDE,)),
        ("latent", "f4", (SIDE,)),
    ]
)
WALK = np.dtype(
    [
        ("scores", "f4", (_MOST_NODES, 2, MOST_ROWS)),  # [node, slot, row], before the node's mean and gain
        ("chance", "f4", (MOST_ROWS,)),
        ("touched", "i8", (_MOST_NODES,)),
        ("is_touched", "i8", (_MOST_NODES,)),
        ("n_touched", "i8"),
        # Filled by the caller.
        ("rises", "f4", (SIDE, MOST_ROWS)),  # [level, row]: its likelihood, less that of the level below
        ("states", "u1", (MOST_COMPONENTS, MOST_ROWS)),  # [component, row]
        ("sizes", "i8", (MOST_COMPONENTS,)),
        ("top", "f8", (SIDE,)),  # The log of the sharpness, and then the thresholds.
        *((name, "i8") for name in ("n", "rows", "levels", "root", "seed")),
    ],
    align=True,
)
Walk = Any  # One element of an array of WALK.

# The cumulative shares of the kinds of move. The rest change the shape.
_TOP_MOVES = 0.04
_LEAF_MOVES = 0.35
_GATE_MOVES = 0.6
_NEARBY = 0.3  # The share of the changes of shape that keep near the branch.
_SWAPS = 0.25  # The share of them that swap two branches.
_FRESH = 0.3  # The share of a parameter's steps that draw it anew.
_SMALL_STEP = 0.3  # The size of the other steps.


# An inner function whose sums may be taken in any order, so that many rows are scored at once.
_reordered = numba.njit(_nrt=False, no_cpython_wrapper=True, error_model="numpy", fastmath=True)


@inner
def _uniform(s: Walk) -> float:
    s.seed = scramble(s.seed)
    return (((s.seed >> 33) & 0x7FFFFFFF) + 0.5) / 2**31


@inner
def _draw(s: Walk, bound: int) -> int:
    return int(_uniform(s) * bound)


@inner
def _normal(s: Walk) -> float:
    """A number that is nearly standard normal, and has no far tails."""
    return (_uniform(s) + _uniform(s) + _uniform(s) + _uniform(s) - 2) * np.sqrt(3)


@inner
def _touch(s: Walk, k: int) -> None:
    if not s.is_touched[k]:
        s.is_touched[k] = 1
        s.touched[s.n_touched] = k
        s.n_touched += 1


@_reordered
def _score_leaf(s: Walk, leaf: Any, spare: bool, out: np.ndarray) -> None:
    """Set the leaf's points from its parameters, and write each row's points to `out`."""
    size = s.sizes[leaf.component]
    states = s.states[leaf.component]
    strength = leaf.latent[0]
    weight = np.exp(0.7 * strength - 0.15 * min(strength, 0) ** 2) / max(size - 1, 1)
    if spare:  # Half of them are all but idle.
        weight *= 0.7 * min(max(strength, 0.001), 1)
    for row in range(s.rows):
        out[row] = 0
    for state in range(1, size):
        step = np.float32(weight * max(1 + 0.5 * leaf.latent[state], 0.02))
        leaf.points[state] = leaf.points[state - 1] + step
        for row in range(s.rows):
            out[row] += step if states[row] >= np.uint8(state) else np.float32(0)
    total = squares = np.float32(0)
    for row in range(s.rows):
        total += out[row]
        squares += out[row] * out[row]
    leaf.mean = total / s.rows
    leaf.gain = 1
    leaf.leaves = 1
    leaf.variance = max(squares / s.rows - leaf.mean**2, 1e-4 * weight**2)


@inner
def _set_gate(gate: Any) -> None:
    """Set the gate's shape from its parameters and its variance. Parameters near 0 give a plain sum."""
    latent = gate.latent
    spread = np.sqrt(gate.variance)
    towards_parallel = latent[_MIX] - 0.1
    bend = max(abs(towards_parallel) - 0.4, 0)
    gate.mix = np.sign(towards_parallel) * min(0.8 * bend, 1)
    gate.shift = 0.5 * latent[_SHIFT] * spread
    centre = gate.mix * np.sqrt(0.64 * gate.variance + gate.shift**2)  # Roughly, the mean of the gate.
    gate.floor = -1e9
    if latent[_FLOOR] > 0.5:
        gate.floor = centre + (latent[_FLOOR] - 2) * spread
    ceiling = 1e9
    if latent[_CEILING] > 0.5:
        ceiling = centre - (latent[_CEILING] - 2) * spread
    gate.ceiling = max(ceiling, gate.floor + 0.2 * spread)


@_reordered
def _score_gate(s: Walk, gate: Any, left: Any, right: Any, out: np.ndarray) -> None:
    """Write the gate's score on each row to `out`.

    The gain gives the gate the variance of a plain sum. So a branch counts alike wherever it is moved.
    """
    gate.variance = left.variance + right.variance
    gate.leaves = left.leaves + right.leaves
    _set_gate(gate)
    lefts = s.scores[gate.left, left.slot]
    rights = s.scores[gate.right, right.slot]
    left_mean = left.mean
    left_gain = left.gain
    right_mean = right.mean
    right_gain = right.gain
    mix = gate.mix
    shift = gate.shift
    floor = gate.floor
    ceiling = gate.ceiling
    total = squares = np.float32(0)
    for row in range(s.rows):
        a = (lefts[row] - left_mean) * left_gain
        b = (rights[row] - right_mean) * right_gain
        score = a + b + mix * abs(a - b - shift)
        score = score if score > floor else floor
        score = score if score < ceiling else ceiling
        out[row] = score
        total += score
        squares += score * score
    gate.mean = total / s.rows
    own_variance = max(squares / s.rows - gate.mean**2, 0.02 * gate.variance)
    gate.gain = np.sqrt(gate.variance / own_variance)


@inner
def _score(s: Walk, nodes: np.ndarray, kept: np.ndarray, k: int) -> None:
    _touch(s, k)
    node = nodes[k]
    node.slot = 1 - kept[k].slot
    if node.left < 0:
        _score_leaf(s, node, k >= s.n, s.scores[k, node.slot])
    else:
        _score_gate(s, node, nodes[node.left], nodes[node.right], s.scores[k, node.slot])


@inner
def _score_upward(s: Walk, nodes: np.ndarray, kept: np.ndarray, k: int) -> None:
    while k >= 0:
        _score(s, nodes, kept, k)
        k = nodes[k].parent


@_reordered
def _log_likelihood(s: Walk, root: Any) -> float:
    sharpness = np.exp(s.top[0])
    scores = s.scores[s.root, root.slot]
    chance = s.chance
    slope = np.float32(sharpness * root.gain / np.sqrt(root.variance))
    half = np.float32(0.5)
    for row in range(s.rows):
        chance[row] = s.rises[0, row]
    for level in range(1, s.levels):
        offset = np.float32(root.mean * slope + sharpness * s.top[level])
        rises = s.rises[level]
        for row in range(s.rows):
            margin = scores[row] * slope - offset
            chance[row] += rises[row] * (half + half * margin / np.sqrt(np.float32(1) + margin * margin))
    total = 0.0
    for start in range(0, s.rows, 64):  # One logarithm for many rows. No chance is so small that they underflow.
        part = chance[start : min(start + 64, s.rows)]
        product = 1.0
        for row in range(len(part)):
            product *= part[row]
        total += np.log(product)
    return total


@inner
def _step_parameter(s: Walk, node: Any, which: int) -> None:
    size = 1.0 if _uniform(s) < _FRESH else _SMALL_STEP
    node.latent[which] = np.sqrt(1 - size**2) * node.latent[which] + size * _normal(s)


@inner
def _move_top(s: Walk, j: int) -> float:
    """Move the sharpness or a threshold, and return the change in the log of the prior."""
    old = s.top[j]
    size = 0.15 / np.exp(s.top[0]) if j > 0 else 0.1
    new = old + _normal(s) * size
    passes_lower = j > 1 and new < s.top[j - 1]
    passes_higher = 0 < j < s.levels - 1 and new > s.top[j + 1]
    if passes_lower or passes_higher:
        return -np.inf
    s.top[j] = new
    return (old**2 - new**2) / 8


@inner
def _contains(nodes: np.ndarray, branch: int, k: int) -> bool:
    while k >= 0 and k != branch:
        k = nodes[k].parent
    return k >= 0


@inner
def _put(s: Walk, nodes: np.ndarray, parent: int, old: int, new: int) -> None:
    """Make `new` the parent's input in place of `old`. With no parent, it is the root."""
    _touch(s, new)
    nodes[new].parent = parent
    if parent < 0:
        s.root = new
    elif nodes[parent].left == old:
        nodes[parent].left = new
    else:
        nodes[parent].right = new


@inner
def _near(s: Walk, nodes: np.ndarray, x: int) -> int:
    """The end of a short random walk from the parent of x, which keeps out of x."""
    k = whole(nodes[x].parent)
    for _ in range(2 + _draw(s, whole(3))):
        way = _draw(s, whole(3))
        if way == 0:
            neighbour = nodes[k].parent
        elif way == 1:
            neighbour = nodes[k].left
        else:
            neighbour = nodes[k].right
        if neighbour >= 0 and neighbour != x:
            k = neighbour
    return k


@inner
def _reshape(s: Walk, nodes: np.ndarray, kept: np.ndarray) -> float:
    """Swap two branches, or move one beside another. Return the change in the log of the prior."""
    x = _draw(s, len(nodes))
    joint = whole(nodes[x].parent)
    if joint < 0:
        return -np.inf
    y = _near(s, nodes, x) if _uniform(s) < _NEARBY else _draw(s, len(nodes))
    above_y = whole(nodes[y].parent)
    swap = _uniform(s) < _SWAPS
    if joint in (y, above_y) or _contains(nodes, x, y) or (swap and _contains(nodes, y, x)):
        return -np.inf
    if swap:
        other = above_y
        _put(s, nodes, joint, x, y)
        _put(s, nodes, above_y, y, x)
    else:
        other = whole(nodes[joint].parent)
        sibling = nodes[joint].left + nodes[joint].right - x
        _put(s, nodes, other, joint, sibling)
        _put(s, nodes, above_y, y, joint)
        _put(s, nodes, joint, sibling, y)
        if _draw(s, whole(2)) == 1:  # Half the time, the gate is drawn anew.
            for which in range(_GATE_PARAMETERS):
                nodes[joint].latent[which] = _normal(s)
    _score_upward(s, nodes, kept, other)
    _score_upward(s, nodes, kept, joint)
    odds = 1.0  # Yule's prior, which keeps the tree shallow and so the moves cheap.
    for k in s.touched[: s.n_touched]:
        if nodes[k].left >= 0:
            odds *= (kept[k].leaves - 1) / (nodes[k].leaves - 1)
    return np.log(odds)


@inner
def _change_node(s: Walk, nodes: np.ndarray, kept: np.ndarray, k: int) -> None:
    """Step one of the node's parameters, or let a spare leaf stand for another component."""
    node = nodes[k]
    if node.left >= 0:
        _step_parameter(s, node, _draw(s, whole(_GATE_PARAMETERS)))
    elif k >= s.n and _uniform(s) < 0.4:
        node.component = _draw(s, s.n)
    else:
        _step_parameter(s, node, _draw(s, s.sizes[node.component]))
    _score_upward(s, nodes, kept, k)


@inner
def _copy_touched(s: Walk, source: np.ndarray, target: np.ndarray) -> None:
    for k in s.touched[: s.n_touched]:
        target[k] = source[k]
        s.is_touched[k] = 0
    s.n_touched = 0


@lean_kernel
def walk(record: np.ndarray, nodes: np.ndarray, kept: np.ndarray, upward: np.ndarray, moves: int, power: float) -> None:
    """Take steps in place, with the likelihood raised to a power.

    `record` holds one WALK, `kept` is a copy of `nodes`, and `upward` lists each node after its inputs. The first
    nodes are the components' own leaves, and then come the spare leaves, which may stand for any component.
    """
    s = record[0]
    leaves = (len(nodes) + 1) // 2
    for k in upward:
        _score(s, nodes, kept, k)
    _copy_touched(s, nodes, kept)
    fit = _log_likelihood(s, nodes[s.root])
    for _ in range(moves):
        move = _uniform(s)
        j = _draw(s, s.levels)
        log_prior_ratio = 0.0
        old_root = s.root
        old_top = s.top[j]
        if move < _TOP_MOVES:
            log_prior_ratio = _move_top(s, j)
        elif move < _LEAF_MOVES:
            _change_node(s, nodes, kept, _draw(s, leaves))
        elif move < _GATE_MOVES:
            _change_node(s, nodes, kept, leaves + _draw(s, leaves - 1))
        else:
            log_prior_ratio = _reshape(s, nodes, kept)
        if log_prior_ratio == -np.inf:  # The move did not apply, and changed nothing.
            continue
        new_fit = _log_likelihood(s, nodes[s.root])
        if power * (new_fit - fit) + log_prior_ratio > np.log(_uniform(s)):
            fit = new_fit
            _copy_touched(s, nodes, kept)
        else:
            s.root = old_root
            s.top[j] = old_top
            _copy_touched(s, kept, nodes)
