"""Compiled search over hierarchies of monotone two-input tables.

A hierarchy is a binary tree whose leaves are the components. Each other node is a table, which gives the node's
state from the states of its two inputs. The search lowers the hierarchy's energy: the weight of the rows that it
gets wrong, times a price, plus the length of its description in nats.

Each file uses only those above it:

    compiling        what Numba needs in order to compile these files quickly, and anew when they change
    record           the record that holds a hierarchy, the rows and every buffer
    record_kernels   random draws, and small operations on the tree
    gate_kernels     gates, and the description length
    row_kernels      evaluating the rows
    table_kernels    refitting one table
    shape_kernels    the moves that change the tree's shape
    walk_kernels     `wander`, the Metropolis walk, and the only kernel that Python calls
"""

from fdtpipe.models.coherent.annealing.record import (
    LEFT,
    MOST_COMPONENTS,
    MOST_WORDS,
    PARENT,
    RIGHT,
    SEARCH,
    SIDE,
    SIZE,
)
from fdtpipe.models.coherent.annealing.walk_kernels import wander

__all__ = ["LEFT", "MOST_COMPONENTS", "MOST_WORDS", "PARENT", "RIGHT", "SEARCH", "SIDE", "SIZE", "wander"]
