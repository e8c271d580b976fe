"""The search record, which the kernels call `s`: one hierarchy, the rows, and every buffer.

Nodes 0 to n - 1 are the components, and the last node is the root. A set of rows is held as bits, 64 to a word,
so that a table is judged on all rows in a few instructions.

Between moves:

- Each table is monotone in both inputs, and its values are below its node's SIZE. Cells past the inputs' sizes
  mean nothing.
- A node with a table has at least two states, and the root has one for each level.
- The sets are current: each row is in the set of just the state that the hierarchy gives the node on that row.
- No node is touched, and `length` is current.
"""

from typing import Any

import numpy as np

SIDE = 16  # The most states of an input or an output.
MOST_COMPONENTS = 128
MOST_WORDS = 129  # An odd number, so that the sets do not compete for the same lines of the cache.
_MOST_NODES = 2 * MOST_COMPONENTS - 1

# The columns of `link`. SIZE is the number of states. A component's inputs and the root's parent are -1.
LEFT, RIGHT, PARENT, SIZE = range(4)
UNTOUCHED, TOUCHED, EVALUATED = range(3)
TRIAL = _MOST_NODES  # `table` has a slot for each node, and this one for a table that is being considered.

# One record of fixed shape passes between the functions as a single pointer, and its strides are constants.
SEARCH = np.dtype(
    [
        # Filled by the caller, as are the components' sets.
        ("n", "i8"),  # The number of components.
        ("root", "i8"),
        ("levels", "i8"),
        ("words", "i8"),  # How many words of each set are in use.
        ("seed", "i8"),  # The state of the random stream.
        ("wanted", "i8", (SIDE, MOST_WORDS)),  # [level]: the rows on which it is right. A row may have several.
        ("weight", "i8", (MOST_WORDS,)),  # [word]: the weight of each of its rows
        ("free_cost", "f8", (SIDE + 1, SIDE + 1, SIDE + 1)),  # By sizes: the length of a table with no pattern
        # The hierarchy.
        ("link", "i8", (_MOST_NODES, 4)),  # [node, LEFT RIGHT PARENT SIZE]
        ("table", "i1", (TRIAL + 1, SIDE, SIDE)),  # [slot, left state, right state]
        ("sets", "i8", (_MOST_NODES, SIDE, MOST_WORDS)),  # [node, state]: the rows on which the node has that state
        ("length", "f8", (_MOST_NODES,)),  # [node]: the length of its table's description
        # What a move has changed, so that keeping or undoing it costs no more than making it.
        ("touched", "i8", (MOST_COMPONENTS,)),  # The nodes whose inputs, table or sets may have changed.
        ("n_touched", "i8"),
        ("change", "i8", (_MOST_NODES,)),  # [node]: UNTOUCHED, TOUCHED or EVALUATED
        ("old_size", "i8", (_MOST_NODES,)),  # [node]: its SIZE before the move
        ("old_length", "f8", (3,)),  # Of each node in `to_refit`.
        ("old_sets", "i8", (_MOST_NODES, SIDE, MOST_WORDS)),  # Of each node that is EVALUATED.
        # Buffers for gates and rows. No buffer carries anything from one move to the next.
        ("margin", "i8", (2, SIDE)),  # [LEFT or RIGHT, state]: what a gate maps that input's state to
        ("top_down", "i8", (MOST_COMPONENTS,)),  # The nodes with tables, each before its inputs.
        # Buffers for refitting a table.
        ("path", "i8", (MOST_COMPONENTS,)),  # From a node up to the root.
        ("right_if", "i8", (2, SIDE, MOST_WORDS)),  # [place on the path % 2, state]: the rows that state gets right
        ("gain", "i8", (SIDE, SIDE, SIDE)),  # [left state, right state, value]: the weight that value gets right
        # Buffers for moves of shape.
        ("to_refit", "i8", (3,)),  # The nodes whose tables a move disturbed, in the order of their refits.
        ("acts_as", "i8", (SIDE,)),  # [new state of an input]: the old state whose part it takes
        ("old_column", "i1", (SIDE,)),  # Of a table that is being rerouted.
        # Buffers for rotating ((A, B), C) into ((A, C), B).
        ("score", "i8", (SIDE, SIDE)),  # [a, c]: the output, summed over b
        ("rank", "i8", (SIDE * SIDE,)),  # [score]: how many distinct scores are at most this one
        ("group", "i1", (SIDE, SIDE)),  # [a, c]: the state of the new node (A, C)
        ("group_size", "i8", (SIDE,)),  # [state]: how many pairs (a, c) have it
        ("group_total", "i8", (SIDE, SIDE)),  # [state, b]: the output, summed over those pairs
    ]
)
Search = Any  # One element of an array of SEARCH.
