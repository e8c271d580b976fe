"""The Metropolis walk over hierarchies."""

import numpy as np

from fdtpipe.compiled import inner, lean_kernel, whole
from fdtpipe.models.coherent.annealing.compiling import named_after_sources
from fdtpipe.models.coherent.annealing.gate_kernels import hierarchy_length
from fdtpipe.models.coherent.annealing.record import LEFT, SIDE, SIZE
from fdtpipe.models.coherent.annealing.record_kernels import draw, draw_slack
from fdtpipe.models.coherent.annealing.row_kernels import evaluate_all, weight_right
from fdtpipe.models.coherent.annealing.shape_kernels import reshape
from fdtpipe.models.coherent.annealing.table_kernels import refit

_REFIT_ONE_IN = 4  # One move in so many only refits a table. The others change the shape first.
_SURE_REFITS = 2  # A change of shape always gets so many refits,
_HOPELESS = 10.0  # and no more if it is then still this many nats worse.


@inner
def _copy_hierarchy(link: np.ndarray, table: np.ndarray, to_link: np.ndarray, to_table: np.ndarray) -> None:
    for node in range(min(len(link), len(to_link))):
        for column in range(4):
            to_link[node, column] = link[node, column]
        if link[node, LEFT] >= 0:
            for a in range(link[link[node, LEFT], SIZE]):
                for b in range(SIDE):
                    to_table[node, a, b] = table[node, a, b]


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
        kept_link, kept_table = links[k], tables[k]
        _copy_hierarchy(kept_link, kept_table, s.link, s.table)
        evaluate_all(s)
        energy = hierarchy_length(s) - price * weight_right(s)  # Less a constant: the price of all the rows.
        for _ in range(moves):
            refit_only = s.n == 2 or draw(s, whole(_REFIT_ONE_IN)) == 0  # Two components have only one shape.
            s.to_refit[0] = s.n + draw(s, s.n - 1)
            refits = 1 if refit_only else reshape(s, most)
            if refits == 0:
                continue
            for done in range(refits):
                if done == _SURE_REFITS and hierarchy_length(s) - price * weight_right(s) > energy + _HOPELESS:
                    break
                refit(s, s.to_refit[done], price)
            new_energy = hierarchy_length(s) - price * weight_right(s)
            # A refit has already put each of its changes to the Metropolis rule.
            if refit_only or new_energy <= energy + draw_slack(s):
                energy = new_energy
                _copy_hierarchy(s.link, s.table, kept_link, kept_table)
            else:
                _copy_hierarchy(kept_link, kept_table, s.link, s.table)
                evaluate_all(s)
        out[k, 0], out[k, 1] = weight_right(s), hierarchy_length(s)
