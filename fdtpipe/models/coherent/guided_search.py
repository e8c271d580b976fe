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

_SMALL_VECTORS, _VECTORS_FOR_EACH_ROW = 4096, 20  # Up to either, the plain search does as well in less time.

# Chosen on random hierarchies (testbed/random_hierarchies.py, seeds below 100).
_SOFT_MOVES, _LATE_SOFT_MOVES, _MOVES, _LATE_MOVES = 450, 150, 55, 55  # For each component, in each stage.
_POWERS = np.geomspace(0.5, 1, 10)
_LATE_POWERS = np.ones(4)
_PRICES = np.geomspace(1.5, 4, 10)
_LATE_PRICES = np.geomspace(2, 4, 10)
_SOFT_KEPT, _KEPT = 3, 6  # The last stages, whose trees are believed.
_ROUNDED_STATES = 5
# A chain for each: its spare leaves, as a share of the components. Past _FEW components, time allows only two chains.
_SPARE_SHARES = (0, 0.25, 0.6, 1.2)
_FEW = 20
_MOST_SPARE = 8
_TEMPERATURE = 0.1  # As a share of the least energy. The harder the rows are to explain, the more trees are heard.


class Chain(NamedTuple):
    """The trees of its last stages."""

    soft: list[SoftTree]
    pairs: PairTrees


def is_needed(sizes: np.ndarray, n_rows: int) -> bool:
    return len(sizes) > 3 and count_vectors(sizes) > max(_SMALL_VECTORS, _VECTORS_FOR_EACH_ROW * n_rows)


def start(evidence: Evidence, rng: np.random.Generator, effort: float) -> list[Chain]:
    """In the first chain each component serves once. In the others, some may be shared."""
    n = len(evidence.sizes)
    chains = []
    two = [0, min(_MOST_SPARE, annealing.MOST_COMPONENTS - n)]
    for spare in [int(share * n) for share in _SPARE_SHARES] if n <= _FEW else two:
        first = soft_search.plain_sum(evidence, spare, rng)
        soft = soft_search.walk(first, evidence, _POWERS, _moves(_SOFT_MOVES, n, effort), rng)
        rounded = soft[-1].rounded(evidence.sizes, evidence.vectors, _ROUNDED_STATES)
        chains.append(Chain(soft[-_SOFT_KEPT:], _anneal(rounded, evidence, _PRICES, _moves(_MOVES, n, effort), rng)))
    return chains


def refine(chains: list[Chain], evidence: Evidence, rng: np.random.Generator, effort: float) -> list[Chain]:
    """Carry on, with all the rows, from chains that each lacked some."""
    soft_moves, moves = (_moves(each, len(evidence.sizes), effort) for each in (_LATE_SOFT_MOVES, _LATE_MOVES))
    return [
        Chain(
            soft_search.walk(chain.soft[-1], evidence, _LATE_POWERS, soft_moves, rng)[-_SOFT_KEPT:],
            _anneal(chain.pairs.trees[-1], evidence, _LATE_PRICES, moves, rng),
        )
        for chain in chains
    ]


def members(chains: list[Chain]) -> dict[str, Member]:
    trees = [tree for chain in chains for tree in chain.pairs.trees]
    energy = np.concatenate([chain.pairs.energy for chain in chains])
    return {
        SOFT: SoftTrees([tree for chain in chains for tree in chain.soft]),
        SUBSYSTEMS: PairTrees(trees, energy, _TEMPERATURE * energy.min()),
    }


def _anneal(tree: PairTree, evidence: Evidence, prices: np.ndarray, moves: int, rng: np.random.Generator) -> PairTrees:
    stages = search.improve(tree, evidence, prices, moves, rng)
    return PairTrees(stages.trees[-_KEPT:], stages.energy[-_KEPT:])


def _moves(for_each: int, n: int, effort: float) -> int:
    return max(1, round(for_each * n * effort))
