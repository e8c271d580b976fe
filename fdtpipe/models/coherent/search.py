"""Finds hierarchies that explain the rows, by annealing a population of them."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from fdtpipe.models.coherent import annealing
from fdtpipe.models.coherent.annealing import PARENT, SIDE, SIZE
from fdtpipe.models.coherent.evidence import MOST_NATS, Evidence
from fdtpipe.models.coherent.pair_tree import PairTree, PairTrees
from fdtpipe.models.dominance import packed

# Chosen on random systems (testbed/random_systems.py, seeds below 100). Accuracy depends little on them.
_CHAINS = 2
_STAGES = 10
_LATE_STAGES = 6
_MOVES = 18  # For each component, in each stage.
_FIRST_ROWS = 100  # At first, all the rows together weigh as many nats as this.
_LIGHTEST = 0.2  # The least weight of a constraint, in rows.
_BLOCK_STATES = 8
# The share of its length that a table with no pattern is charged. Under 1, as many tables fit the same rows.
_FREE_SHARE = 0.8
_FREE_SHARE_IF_GUIDED = 0.5


@dataclass(frozen=True, eq=False)
class Population:
    """Pair trees with their energies, as the arrays that the kernel changes."""

    links: np.ndarray
    tables: np.ndarray
    energy: np.ndarray

    @classmethod
    def joined(cls, parts: list["Population"]) -> "Population":
        links = np.concatenate([part.links for part in parts])
        tables = np.concatenate([part.tables for part in parts])
        energy = np.concatenate([part.energy for part in parts])
        return cls(links, tables, energy)

    def take(self, index: np.ndarray) -> "Population":
        return Population(self.links[index], self.tables[index], self.energy[index])

    def as_member(self, components: np.ndarray | None = None) -> PairTrees:
        """The trees as a member of the blend. `components` has each leaf's component, if some serve twice."""
        if components is None:
            components = np.arange((self.links.shape[1] + 1) // 2)
        trees = [PairTree(link, table, components) for link, table in zip(self.links, self.tables)]
        return PairTrees(trees, self.energy)


class _Constraints(NamedTuple):
    """Soft constraints, each of which earns its weight if its vector gets a wanted level. A flawless row weighs 1."""

    vectors: np.ndarray
    wanted: np.ndarray  # [constraint, level]
    weights: np.ndarray


def can_search(sizes: np.ndarray, n_levels: int) -> bool:
    return 2 <= len(sizes) <= annealing.MOST_COMPONENTS and max(n_levels, sizes.max()) <= SIDE


def search(evidence: Evidence, rng: np.random.Generator, effort: float) -> Population:
    """Start from random hierarchies. The price of a wrong row rises, and the better hierarchies multiply."""
    links, tables = zip(*(_random_hierarchy(evidence, rng) for _ in range(_CHAINS)))
    start = Population(np.array(links), np.array(tables), np.zeros(len(links)))
    constraints = _constraints(*evidence.pooled, rng)
    prices = np.geomspace(min(_FIRST_ROWS / constraints.weights.sum(), 2), MOST_NATS, _STAGES)
    stages = _anneal(start, evidence, constraints, prices, _moves(evidence, effort), rng)
    return Population.joined(stages[-2:])


def refine(parts: list[Population], evidence: Evidence, rng: np.random.Generator, effort: float) -> Population:
    """Carry on, with all the rows, from populations that each lacked some."""
    start = Population.joined([part.take(np.argsort(part.energy)[:_CHAINS]) for part in parts])
    prices = np.geomspace(MOST_NATS / 3, MOST_NATS, _LATE_STAGES)
    constraints = _constraints(*evidence.pooled, rng)
    stages = _anneal(start, evidence, constraints, prices, _moves(evidence, effort), rng)
    return Population.joined(stages[-3:])


def improve(tree: PairTree, evidence: Evidence, prices: np.ndarray, moves: int, rng: np.random.Generator) -> PairTrees:
    """Anneal a given tree, and return it as it was after each stage.

    A row that is one level off earns half, which shows the way to the right one.
    """
    by_leaf = replace(evidence, sizes=evidence.sizes[tree.components], vectors=evidence.vectors[:, tree.components])
    vectors, gains = by_leaf.pooled
    padded = np.pad(gains, ((0, 0), (1, 1)))
    best_nearby = np.max([padded[:, :-2], gains, padded[:, 2:]], axis=0)
    constraints = _constraints(vectors, gains + best_nearby, rng)
    start = Population(tree.link[None].copy(), tree.table[None].copy(), np.zeros(1))
    stages = _anneal(start, by_leaf, constraints, prices, moves, rng, _FREE_SHARE_IF_GUIDED)
    return Population.joined(stages).as_member(tree.components)


def _moves(evidence: Evidence, effort: float) -> int:
    return max(1, round(_MOVES * effort * len(evidence.sizes)))


def _constraints(vectors: np.ndarray, gains: np.ndarray, rng: np.random.Generator) -> _Constraints:
    """Each vector's gains in layers: its best level, its best two, and so on. Thin layers are sampled."""
    falling = -np.sort(-gains / MOST_NATS, axis=1)
    layers = -np.diff(falling, axis=1)
    least = min(_LIGHTEST, layers.max(initial=0))
    vector, layer = np.nonzero(layers > least * rng.random(layers.shape))
    if not len(vector):  # The kernel needs a constraint, so it gets one that always holds.
        return _Constraints(np.zeros((1, vectors.shape[1]), np.int16), np.ones((1, gains.shape[1]), bool), np.ones(1))
    wanted = gains[vector] / MOST_NATS >= falling[vector, layer, None]
    return _Constraints(vectors[vector], wanted, np.maximum(layers[vector, layer], least))


def _anneal(
    now: Population,
    evidence: Evidence,
    constraints: _Constraints,
    prices: np.ndarray,
    moves: int,
    rng: np.random.Generator,
    free_share: float = _FREE_SHARE,
) -> list[Population]:
    """The population after each stage."""
    record, word_weights = _record(evidence, constraints, rng)
    record["free_cost"] = free_share * _log_table_counts() + 1.5
    rows = constraints.weights.sum()
    most = max(_BLOCK_STATES, evidence.n_levels, int(evidence.sizes.max()))
    stages = []
    highest_price = np.inf
    for price in prices:
        # At a low price, a share of the rows tells as much as all of them, in less time.
        words = min(len(word_weights), max(8, int(len(word_weights) * price / 2)))
        record["words"] = words
        total = word_weights[:words].sum()
        rows_per_unit = rows / total
        unit_price = float(min(price, highest_price) * rows_per_unit)
        out = np.zeros((len(now.energy), 2))
        annealing.wander(record, now.links, now.tables, unit_price, moves, most, out)
        weight_right = out[:, 0]
        length = out[:, 1]
        wrong = (total - weight_right) * rows_per_unit
        highest_price = _price_of_noise(wrong.min(), rows, evidence)
        stage = Population(now.links, now.tables, length + min(price, highest_price) * wrong)
        stages.append(stage)
        now = stage.take(_survivors(stage.energy, rng))
    return stages


def _price_of_noise(wrong: float, rows: float, evidence: Evidence) -> float:
    """The nats that a wrong row costs, if so many of the rows are wrong at random."""
    rate = min((wrong + 0.2) / (rows + 1), 0.3)
    price = np.log((1 - rate) * (evidence.n_levels - 1) / rate)
    if evidence.all_or_nothing:
        return price
    return 2 * price  # Where levels are graded, a miss costs about half a row.


def _survivors(energy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling, so gentle that one lucky hierarchy does not take over at once."""
    excess = energy - energy.min()
    share = np.exp(-0.5 * excess / max(np.median(excess), 2))
    marks = (rng.random() + np.arange(len(energy))) / len(energy) * share.sum()
    return np.minimum(np.searchsorted(np.cumsum(share), marks), len(energy) - 1)


def _record(evidence: Evidence, constraints: _Constraints, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The kernels' record, with the rows as bits in random order, and the total weight of each word.

    The rows of one word share a weight, so weights are rounded to powers of 2.
    """
    exponent = np.round(np.log2(constraints.weights / constraints.weights.mean()))
    grade = np.clip(exponent, -3, 4).astype(int) + 3
    words_by_grade = []
    for value in np.unique(grade):
        rows = rng.permutation(np.flatnonzero(grade == value))
        padding = np.full(-len(rows) % 64, -1)
        words_by_grade.append(np.append(rows, padding).reshape(-1, 64))
    words = np.concatenate(words_by_grade)
    words = rng.permutation(words)[: annealing.MOST_WORDS]
    rows = words.ravel()
    n = len(evidence.sizes)
    used = slice(len(words))
    record = np.zeros(1, annealing.SEARCH)
    s = record[0]
    s["n"] = n
    s["root"] = 2 * n - 2
    s["levels"] = evidence.n_levels
    s["seed"] = rng.integers(2**62)
    is_row = rows >= 0
    in_state = constraints.vectors[rows].T[:, None] == np.arange(SIDE)[:, None]
    s["sets"][:n, :, used] = packed(in_state & is_row)
    s["wanted"][: evidence.n_levels, used] = packed(constraints.wanted[rows].T & is_row)
    s["weight"][used] = 2 ** grade[words[:, 0]]
    return record, s["weight"][used] * (words >= 0).sum(axis=1)


@cache
def _log_table_counts() -> np.ndarray:
    """[a, b, k]: the log of the number of monotone a x b tables with k values, by MacMahon's formula."""
    i, j, k = np.ogrid[: SIDE + 1, : SIDE + 1, : SIDE + 1]
    terms = np.log(np.maximum(i + j + k - 2, 1) / np.maximum(i + j - 1, 1)) * ((i > 0) & (j > 0))
    return terms.cumsum(axis=0).cumsum(axis=1)


def _random_hierarchy(evidence: Evidence, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Random pairs, each joined by a rough mean of its inputs."""
    n = len(evidence.sizes)
    link = np.full((2 * n - 1, 4), -1)
    table = np.zeros((2 * n - 1, SIDE, SIDE), np.int8)
    link[:n, SIZE] = evidence.sizes
    loose = list(range(n))
    for node in range(n, 2 * n - 1):
        left = loose.pop(rng.integers(len(loose)))
        right = loose.pop(rng.integers(len(loose)))
        a = link[left, SIZE]
        b = link[right, SIZE]
        is_root = node == 2 * n - 2
        size = evidence.n_levels if is_root else max(2, min(a + b - 1, 4))
        link[node] = (left, right, -1, size)
        link[[left, right], PARENT] = node
        table[node, :a, :b] = np.add.outer(np.arange(a), np.arange(b)) * size // (a + b - 1)
        loose.append(node)
    return link, table
