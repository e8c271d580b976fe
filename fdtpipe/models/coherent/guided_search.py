"""The search for subsystems where the rows are few for the system's size.

There a pair tree that starts at random finds nothing, as no one change gets many more rows right. So a soft tree
goes first, and the pair tree starts from its shape and its rounded scores.
"""

from typing import NamedTuple

import numpy as np

from fdtpipe.models.coherent import annealing, search, soft_search
from fdtpipe.models.coherent.blend import SOFT, SUBSYSTEMS
from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.member import Member
from fdtpipe.models.coherent.pair_tree import PairTree, PairTrees
from fdtpipe.models.coherent.soft_tree import SoftTree, SoftTrees
from fdtpipe.system import count_vectors

# Up to either of these, the plain search does as well in less time.
_SMALL_VECTORS = 4096
_VECTORS_FOR_EACH_ROW = 20

# Chosen on random hierarchies (testbed/random_hierarchies.py, seeds below 100).
# The moves are for each component, in each stage. The late stages are those with all the rows.
_SOFT_MOVES = 450
_LATE_SOFT_MOVES = 150
_MOVES = 55
_POWERS = np.geomspace(0.5, 1, 10)  # Of the likelihood, in each stage of a soft tree's walk.
_LATE_POWERS = np.ones(4)
_PRICES = np.geomspace(1.5, 4, 10)  # Of a wrong row, in nats, in each stage of a pair tree's annealing.
_LATE_PRICES = np.geomspace(2, 4, 10)
# The trees of so many last stages join the blend.
_SOFT_KEPT = 3
_KEPT = 6
_ROUNDED_STATES = 5
# A chain for each: its spare leaves, as a share of the components. Past _FEW components, time allows only two chains.
_SPARE_SHARES = (0, 0.25, 0.6, 1.2)
_FEW = 20
_MOST_SPARE = 8
_TEMPERATURE = 0.1  # As a share of the least energy. The harder the rows are to explain, the more trees count.


class Chain(NamedTuple):
    """The trees of one chain's last stages."""

    soft: list[SoftTree]
    pairs: PairTrees


def is_needed(sizes: np.ndarray, n_rows: int) -> bool:
    return len(sizes) > 3 and count_vectors(sizes) > max(_SMALL_VECTORS, _VECTORS_FOR_EACH_ROW * n_rows)


def start(evidence: Evidence, rng: np.random.Generator, effort: float) -> list[Chain]:
    """Run new chains. In the first, each component serves once. In the others, some may be shared."""
    n = len(evidence.sizes)
    chains = []
    for spare in _spare_leaves(n):
        first = soft_search.plain_sum(evidence, spare, rng)
        soft = soft_search.walk(first, evidence, _POWERS, _moves(_SOFT_MOVES, n, effort), rng)
        rounded = soft[-1].rounded(evidence.sizes, evidence.vectors, _ROUNDED_STATES)
        pairs = _anneal(rounded, evidence, _PRICES, _moves(_MOVES, n, effort), rng)
        chains.append(Chain(soft[-_SOFT_KEPT:], pairs))
    return chains


def refine(chains: list[Chain], evidence: Evidence, rng: np.random.Generator, effort: float) -> list[Chain]:
    """Carry on, with all the rows, from chains that each lacked some."""
    n = len(evidence.sizes)
    refined = []
    for chain in chains:
        soft = soft_search.walk(chain.soft[-1], evidence, _LATE_POWERS, _moves(_LATE_SOFT_MOVES, n, effort), rng)
        pairs = _anneal(chain.pairs.trees[-1], evidence, _LATE_PRICES, _moves(_MOVES, n, effort), rng)
        refined.append(Chain(soft[-_SOFT_KEPT:], pairs))
    return refined


def members(chains: list[Chain]) -> dict[str, Member]:
    """The chains' trees as two members of the blend."""
    trees = [tree for chain in chains for tree in chain.pairs.trees]
    energy = np.concatenate([chain.pairs.energy for chain in chains])
    return {
        SOFT: SoftTrees([tree for chain in chains for tree in chain.soft]),
        SUBSYSTEMS: PairTrees(trees, energy, _TEMPERATURE * energy.min()),
    }


def _spare_leaves(n: int) -> list[int]:
    """The number of spare leaves in each chain, for n components."""
    if n <= _FEW:
        return [int(share * n) for share in _SPARE_SHARES]
    return [0, min(_MOST_SPARE, annealing.MOST_COMPONENTS - n)]


def _anneal(tree: PairTree, evidence: Evidence, prices: np.ndarray, moves: int, rng: np.random.Generator) -> PairTrees:
    stages = search.improve(tree, evidence, prices, moves, rng)
    return PairTrees(stages.trees[-_KEPT:], stages.energy[-_KEPT:])


def _moves(for_each: int, n: int, effort: float) -> int:
    return max(1, round(for_each * n * effort))
