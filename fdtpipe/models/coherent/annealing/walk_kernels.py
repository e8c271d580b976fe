"""The Metropolis walk over hierarchies."""

import numpy as np

from fdtpipe.compiled import inner, lean_kernel, whole
from fdtpipe.models.coherent.annealing.compiling import named_after_sources, spliced
from fdtpipe.models.coherent.annealing.gate_kernels import hierarchy_length, table_length
from fdtpipe.models.coherent.annealing.record import EVALUATED, LEFT, PARENT, RIGHT, SIDE, SIZE, UNTOUCHED, Search
from fdtpipe.models.coherent.annealing.record_kernels import draw, draw_slack
from fdtpipe.models.coherent.annealing.row_kernels import evaluate_all, weight_right
from fdtpipe.models.coherent.annealing.shape_kernels import reshape
from fdtpipe.models.coherent.annealing.table_kernels import refit

_REFIT_ONE_IN = 4  # One move in so many only refits a table. The others change the shape first.
_SURE_REFITS = 2  # A change of shape always gets so many refits.
_HOPELESS = 10.0  # If it is this many nats worse after those, it gets no more.


@inner
def _copy_node(node: int, link: np.ndarray, table: np.ndarray, to_link: np.ndarray, to_table: np.ndarray) -> None:
    """Copy a node that has a table. It becomes the parent of its inputs there too."""
    left = link[node, LEFT]
    right = link[node, RIGHT]
    to_link[node, LEFT] = left
    to_link[node, RIGHT] = right
    to_link[node, SIZE] = link[node, SIZE]
    to_link[left, PARENT] = to_link[right, PARENT] = node
    for a in range(link[left, SIZE]):
        for b in range(SIDE):
            to_table[node, a, b] = table[node, a, b]


@inner
def _keep(s: Search, link: np.ndarray, table: np.ndarray) -> None:
    """Afterwards (link, table) is the record's hierarchy."""
    for k in range(s.n_touched):
        node = s.touched[k]
        _copy_node(node, s.link, s.table, link, table)
        s.change[node] = UNTOUCHED
        s.old_size[node] = link[node, SIZE]
    s.n_touched = 0


@inner
def _undo(s: Search, link: np.ndarray, table: np.ndarray, refits: int) -> None:
    """Afterwards the record's hierarchy is (link, table) again, with its sets and lengths."""
    for k in range(s.n_touched):
        node = s.touched[k]
        _copy_node(node, link, table, s.link, s.table)
        if s.change[node] == EVALUATED:
            for state in range(link[node, SIZE]):
                for word in range(s.words):
                    s.sets[node, state, word] = s.old_sets[node, state, word]
        s.change[node] = UNTOUCHED
    s.n_touched = 0
    for k in range(refits):
        s.length[s.to_refit[k]] = s.old_length[k]


@spliced
def _load(s: Search, link: np.ndarray, table: np.ndarray) -> None:
    for node in range(s.root + 1):
        s.link[node, LEFT] = -1
        s.link[node, RIGHT] = -1
        s.link[node, SIZE] = link[node, SIZE]
    s.link[s.root, PARENT] = -1
    for node in range(s.n, s.root + 1):
        _copy_node(node, link, table, s.link, s.table)
        s.length[node] = table_length(s, node, node)
    evaluate_all(s)
    _keep(s, link, table)


@lean_kernel
@named_after_sources
def wander(
    record: np.ndarray, links: np.ndarray, tables: np.ndarray, price: float, moves: int, most: int, out: np.ndarray
) -> None:
    """Let each hierarchy (links[k], tables[k]) take `moves` steps, in place.

    `record` holds one SEARCH, `price` is the nats that a unit of weight is worth, and `most` is the most states that
    a move may give a node. Afterwards out[k] is the hierarchy's [weight right, description length].
    """
    s = record[0]
    for k in range(len(links)):
        # Before and after each move, the record holds the same hierarchy as these do, and its sets are current.
        kept_link = links[k]
        kept_table = tables[k]
        _load(s, kept_link, kept_table)
        # This energy leaves out a constant, the price of all the rows.
        energy = hierarchy_length(s, whole(0)) - price * weight_right(s)
        for _ in range(moves):
            refit_only = s.n == 2 or draw(s, whole(_REFIT_ONE_IN)) == 0  # Two components have only one shape.
            s.to_refit[0] = s.n + draw(s, s.n - 1)
            refits = 1 if refit_only else reshape(s, most)
            if refits == 0:
                continue
            for done in range(refits):
                s.old_length[done] = s.length[s.to_refit[done]]
            for done in range(refits):
                if done == _SURE_REFITS and hierarchy_length(s, refits) - price * weight_right(s) > energy + _HOPELESS:
                    break
                refit(s, s.to_refit[done], price)
            new_energy = hierarchy_length(s, refits) - price * weight_right(s)
            # A refit has already put each of its changes to the Metropolis rule.
            if refit_only or new_energy <= energy + draw_slack(s):
                energy = new_energy
                _keep(s, kept_link, kept_table)
            else:
                _undo(s, kept_link, kept_table, refits)
        out[k, 0] = weight_right(s)
        out[k, 1] = hierarchy_length(s, whole(0))
