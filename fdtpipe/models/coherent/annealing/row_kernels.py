"""Evaluates the hierarchy on all rows at once."""

from fdtpipe.compiled import count_bits, inner
from fdtpipe.models.coherent.annealing.record import EVALUATED, LEFT, PARENT, RIGHT, Search
from fdtpipe.models.coherent.annealing.record_kernels import table_shape, touch


@inner
def _evaluate(s: Search, node: int) -> None:
    """Afterwards the node's sets are current, if its inputs' are."""
    height, width, top = table_shape(s, node)
    left = s.link[node, LEFT]
    right = s.link[node, RIGHT]
    sets = s.sets
    words = s.words
    if s.change[node] != EVALUATED:
        touch(s, node)
        s.change[node] = EVALUATED
        for state in range(s.old_size[node]):
            for word in range(words):
                s.old_sets[node, state, word] = sets[node, state, word]
    for state in range(top + 1):
        for word in range(words):
            sets[node, state, word] = 0
    for a in range(height):
        for b in range(width):
            state = s.table[node, a, b]
            for word in range(words):
                sets[node, state, word] |= sets[left, a, word] & sets[right, b, word]


@inner
def evaluate_upward(s: Search, node: int) -> None:
    """Afterwards all sets are current, if only the node and those above it had changed."""
    while node >= 0:
        _evaluate(s, node)
        node = s.link[node, PARENT]


@inner
def evaluate_all(s: Search) -> None:
    """Afterwards all sets are current, whatever had changed."""
    top_down = s.top_down
    found = 1
    n = s.n
    top_down[0] = s.root
    for k in range(n - 1):
        for side in range(2):
            child = s.link[top_down[k], side]
            if child >= n:
                top_down[found] = child
                found += 1
    for k in range(n - 2, -1, -1):
        _evaluate(s, top_down[k])


@inner
def weight_right(s: Search) -> int:
    """The weight of the rows that the hierarchy gets right. The sets must be current."""
    total = 0
    for level in range(s.levels):
        for word in range(s.words):
            total += s.weight[word] * count_bits(s.sets[s.root, level, word] & s.wanted[level, word])
    return total
