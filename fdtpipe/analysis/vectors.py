"""Minimal cut and path vectors, for monotone functions and others."""

import numpy as np

from fdtpipe.diagram import pass_kernels
from fdtpipe.diagram.builder import KEEP, MAX, ZERO, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.vector_set import VectorSet

_UNIONS_AT_ONCE = 500_000  # Nodes of the cut vectors' diagram, times the states that are worked out together.


def cut_vectors(diagram: Diagram, level: int, limit: int | None = None) -> VectorSet:
    """The vectors with phi < j, where raising any one component by one state gives phi >= j."""
    return _last_failures(diagram, diagram.values >= level, limit)


def mirrored_path_vectors(diagram: Diagram, level: int, limit: int | None = None) -> VectorSet:
    """The vectors with phi >= j, where lowering any one component by one state gives phi < j.

    States are counted from the best one down, which makes these the cut vectors of the dual system.
    """
    return _last_failures(diagram.mirrored(), diagram.values < level, limit)


def _last_failures(diagram: Diagram, works: np.ndarray, limit: int | None) -> VectorSet:
    """The vectors that fail, but work once any one component is a state higher. `works` marks terminals."""
    # Under a node, the vectors with state s are those of child s on which child s + 1 works.
    builder = Builder(diagram.sizes, diagram.order, limit)
    working = builder.load(diagram, works)
    vectors = np.zeros(len(diagram.nodes), np.int64)
    vectors[diagram.terminals] = ~works
    for rank, nodes, children in diagram.layers:
        branches = vectors[children]
        branches[:, :-1] = builder.apply_each(KEEP, branches[:, :-1], working[children[:, 1:]])
        vectors[nodes] = builder.make(rank, branches, sparse=True)
    return VectorSet(builder.diagram(int(vectors[-1])))


def likeliest_cuts(cuts: VectorSet, p: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` cut vectors c, by falling Pr{x <= c}. For a cut set that is the product of its failure chances."""
    return cuts.heaviest(np.cumsum(p, axis=1), most)


def likeliest_paths(mirrored: VectorSet, p: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` path vectors c, by falling Pr{x >= c}, with the states counted from the worst again."""
    sizes = mirrored.diagram.sizes
    best_states = (sizes - 1).astype(np.int16)
    return best_states - likeliest_cuts(mirrored, _from_the_best(p, sizes), most)


def _from_the_best(p: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """p with each component's states in reverse."""
    states = sizes[:, None] - 1 - np.arange(p.shape[1])
    reversed_p = np.take_along_axis(p, np.maximum(states, 0), axis=1)
    return np.where(states >= 0, reversed_p, 0)


def summed_cut_probability(cuts: VectorSet, p: np.ndarray) -> np.ndarray:
    """[i, s]: the sum of Pr{x <= c} over the vectors c with c_i = s, for s below the best state."""
    diagram = cuts.diagram
    at_most = np.cumsum(p, axis=1)
    through = np.zeros(p.shape)
    unused = np.zeros(2 * len(p))
    reach = diagram.down(at_most)
    mean = diagram.up(at_most, diagram.values)
    pass_kernels.held(diagram.nodes, diagram.sizes_by_rank, at_most[diagram.order], reach, mean, through, unused)
    return through[diagram.ranks] * at_most


def joint_cut_probability(cuts: VectorSet, p: np.ndarray) -> np.ndarray:
    """[i, s]: Pr{x <= c for some vector c with c_i = s}, for s below the best state."""
    diagram = cuts.diagram
    total = np.zeros(p.shape)
    wanted = np.array([(rank, state) for rank, _, children in diagram.layers for state in range(children.shape[1] - 1)])
    batch = max(1, _UNIONS_AT_ONCE // len(diagram.nodes))
    for start in range(0, len(wanted), batch):
        ranks, states = wanted[start : start + batch].T
        builder = Builder(diagram.sizes, diagram.order)
        unions, roots = builder.extract(_unions(builder, diagram, ranks, states))
        total[diagram.order[ranks], states] = unions.up(p, unions.values)[roots]
    return total


def _unions(builder: Builder, cuts: Diagram, ranks: np.ndarray, states: np.ndarray) -> np.ndarray:
    """For each (rank, state), the function that is 1 at or below some vector with that state there."""
    # The last column is the union over all the vectors under a node.
    under = np.full((len(cuts.nodes), len(ranks) + 1), ZERO, np.int32)
    under[cuts.terminals, -1] = cuts.values
    for rank, nodes, children in cuts.layers:
        branches = under[children]  # [node, state, column]
        for column in np.flatnonzero(ranks == rank):
            branches[:, states[column], column] = branches[:, states[column], -1]
        for state in reversed(range(children.shape[1] - 1)):
            branches[:, state] = builder.apply_each(MAX, branches[:, state], branches[:, state + 1])
        under[nodes] = builder.make_copies(rank, branches)
    return under[-1, :-1]
