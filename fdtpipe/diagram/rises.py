"""Pr{a step down raises the level}, for a diagram too large to compare its branches exactly."""

import numpy as np

from fdtpipe.diagram import rise_kernels
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.rise_kernels import DOUBT_SUM, LEAST_SUM
from fdtpipe.errors import TooLargeError

_TOLERANCE = 1e-6  # Of each step's Birnbaum importance.
_MOST_PAIRS = 2**26  # In one pass.
_MOST_PAIRS_IN_ALL = 3_000_000_000  # Over all the passes of all the steps.


def rises(diagram: Diagram, p: np.ndarray, event: np.ndarray, net_fall: np.ndarray) -> np.ndarray:
    """[component, state]: the chance that the event holds after the step down, and not before.

    `event` marks terminals. Improbable branches are left out, as long as that provably changes less than the tolerance.
    """
    reach = diagram.down(p)
    found = np.zeros(p.shape)
    spent = 0
    inside = diagram.up(p, event)
    outside = diagram.up(p, ~event)
    passes = (diagram.nodes, diagram.sizes_by_rank, p[diagram.order], inside, outside)
    pairs = np.zeros((_MOST_PAIRS, 4), np.int32)
    mass = np.empty(_MOST_PAIRS)
    slots = 2**12
    for rank, nodes, children in diagram.layers:
        for state in range(1, children.shape[1]):
            start = np.ascontiguousarray(children[:, state - 1 : state + 1])
            step = (diagram.order[rank], state)
            least = max(abs(net_fall[step]), 1e-30) * _TOLERANCE / 10
            count = len(start)
            while True:  # Each pass leaves out less, until what it leaves out is within the tolerance.
                slots = max(slots // 2, 2 ** (4 * count).bit_length())
                heads = np.zeros(slots + len(diagram.sizes) + 1, np.int32)
                out = np.zeros(2)
                count = rise_kernels.rise(*passes, least, start, reach[nodes], pairs, mass, heads, out)
                spent += count
                if count == rise_kernels.FULL or spent > _MOST_PAIRS_IN_ALL:
                    raise TooLargeError("comparing the diagram's branches takes too many steps.")
                birnbaum = net_fall[step] + 2 * out[LEAST_SUM]
                allowed = _TOLERANCE * abs(birnbaum) + 1e-30
                if out[DOUBT_SUM] <= allowed:
                    break
                least *= np.clip((allowed / out[DOUBT_SUM]) ** 1.5 / 2, 1e-4, 0.1)
            found[step] = out[LEAST_SUM]
    return found
