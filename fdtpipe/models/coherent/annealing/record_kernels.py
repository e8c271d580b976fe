"""Random draws, and small operations on the record's tree."""

import numpy as np

from fdtpipe.compiled import inner, scramble, whole
from fdtpipe.models.coherent.annealing.record import LEFT, PARENT, RIGHT, SIZE, TOUCHED, UNTOUCHED, Search


@inner
def draw(s: Search, bound: int) -> int:
    """A random whole number from 0 to bound - 1."""
    s.seed = scramble(s.seed)
    return (((s.seed >> 33) & 0x7FFFFFFF) * bound) >> 31


@inner
def draw_slack(s: Search) -> float:
    """How much worse a move may be and still be taken, by the Metropolis rule."""
    return -np.log((draw(s, whole(2**30)) + 1) / 2**30)


@inner
def table_shape(s: Search, node: int) -> tuple[int, int, int]:
    """The numbers of states of the node's left and right inputs, and the node's own top state."""
    link = s.link
    return link[link[node, LEFT], SIZE], link[link[node, RIGHT], SIZE], link[node, SIZE] - 1


@inner
def contains(s: Search, branch: int, node: int) -> bool:
    """Whether the node is `branch` or lies below it."""
    while node >= 0 and node != branch:
        node = s.link[node, PARENT]
    return node >= 0


@inner
def touch(s: Search, node: int) -> None:
    """Note that this move changes the node, which has a table."""
    if s.change[node] == UNTOUCHED:
        s.change[node] = TOUCHED
        s.touched[s.n_touched] = node
        s.n_touched += 1


@inner
def make_left(s: Search, node: int) -> int:
    """Make the node its parent's left input, and return the parent. The function and the sets stay as they are."""
    link = s.link
    table = s.table
    parent = link[node, PARENT]
    other = link[parent, LEFT]
    if other != node:
        touch(s, parent)
        link[parent, LEFT] = node
        link[parent, RIGHT] = other
        for a in range(max(link[node, SIZE], link[other, SIZE])):
            for b in range(a):
                table[parent, a, b], table[parent, b, a] = table[parent, b, a], table[parent, a, b]
    return parent
