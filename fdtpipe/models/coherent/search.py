"""Finds hierarchies that explain the rows, by annealing a population of them."""

from functools import cache

import numpy as np

from fdtpipe.models.coherent import annealing as kernels
from fdtpipe.models.coherent.annealing import PARENT, SIDE, SIZE
from fdtpipe.models.coherent.hierarchy import Population
from fdtpipe.models.dominance import Points, packed

# Chosen on random systems (scripts/random_systems.py, seeds below 100). Accuracy depends little on them.
_CHAINS = 2
_STAGES, _LATE_STAGES = 10, 6
_MOVES = 18  # For each component, in each stage.
_FIRST_ROWS = 100  # At first, all the rows together weigh as many nats as this.
_LAST_PRICE = 6.0  # Of one wrong row, in nats.
_BLOCK_STATES = 8


def can_search(points: Points) -> bool:
    return 2 <= len(points.sizes) <= kernels.MOST_COMPONENTS and max(points.n_levels, points.sizes.max()) <= SIDE


def search(points: Points, weights: np.ndarray, rng: np.random.Generator, effort: float) -> Population:
    """Start from random hierarchies. The price of a wrong row rises, and the better hierarchies multiply."""
    links, tables = zip(*(_random_hierarchy(points, rng) for _ in range(_CHAINS)))
    start = Population(np.array(links), np.array(tables), np.zeros(len(links)))
    prices = np.geomspace(min(_FIRST_ROWS / len(points), 2), _LAST_PRICE, _STAGES)
    return Population.joined(_anneal(start, points, weights, prices, rng, effort)[-2:])


def refine(
    parts: list[Population], points: Points, weights: np.ndarray, rng: np.random.Generator, effort: float
) -> Population:
    """Carry on, with all the rows, from populations that each lacked some."""
    start = Population.joined([part.take(np.argsort(part.energy)[:_CHAINS]) for part in parts])
    prices = np.geomspace(_LAST_PRICE / 3, _LAST_PRICE, _LATE_STAGES)
    return Population.joined(_anneal(start, points, weights, prices, rng, effort)[-3:])


def _anneal(
    now: Population, points: Points, weights: np.ndarray, prices: np.ndarray, rng: np.random.Generator, effort: float
) -> list[Population]:
    """The population after each stage."""
    record, word_weights = _record(points, weights, rng)
    moves = max(1, round(_MOVES * effort * len(points.sizes)))
    most = max(_BLOCK_STATES, points.n_levels, int(points.sizes.max()))
    stages, worth = [], np.inf
    for price in prices:
        # At a low price, a share of the rows tells as much as all of them, in less time.
        record["words"] = words = min(len(word_weights), max(8, int(len(word_weights) * price / 2)))
        total = word_weights[:words].sum()
        rows_per_unit, out = len(points) / total, np.zeros((len(now.energy), 2))
        kernels.wander(record, now.links, now.tables, float(min(price, worth) * rows_per_unit), moves, most, out)
        wrong = (total - out[:, 0]) * rows_per_unit
        rate = min((wrong.min() + 0.2) / (len(points) + 1), 0.3)
        worth = np.log((1 - rate) * (points.n_levels - 1) / rate)  # Of a wrong row, if errors fall at random.
        stages.append(Population(now.links, now.tables, out[:, 1] + min(price, worth) * wrong))
        now = stages[-1].take(_survivors(stages[-1].energy, rng))
    return stages


def _survivors(energy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Resample, so gently that one lucky hierarchy does not take over at once."""
    excess = energy - energy.min()
    share = np.exp(-0.5 * excess / max(np.median(excess), 2))
    marks = (rng.random() + np.arange(len(energy))) / len(energy) * share.sum()
    return np.minimum(np.searchsorted(np.cumsum(share), marks), len(energy) - 1)


def _record(points: Points, weights: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The kernels' record, with the rows as bits in random order, and the total weight of each word.

    The rows of one word share a weight, so weights are rounded to powers of 2.
    """
    grade = np.clip(np.round(np.log2(weights / weights.mean())), -3, 4).astype(int) + 3
    graded = (rng.permutation(np.flatnonzero(grade == value)) for value in np.unique(grade))
    words = np.concatenate([np.append(rows, np.full(-len(rows) % 64, -1)).reshape(-1, 64) for rows in graded])
    words = rng.permutation(words)[: kernels.MOST_WORDS]
    rows, n, used = words.ravel(), len(points.sizes), slice(len(words))
    record = np.zeros(1, kernels.SEARCH)
    s = record[0]
    s["n"], s["root"], s["levels"], s["seed"] = n, 2 * n - 2, points.n_levels, rng.integers(2**62)
    s["sets"][:n, :, used] = packed((points.vectors[rows].T[:, None] == np.arange(SIDE)[:, None]) & (rows >= 0))
    s["wanted"][:, used] = packed((points.levels[rows] == np.arange(SIDE)[:, None]) & (rows >= 0))
    s["weight"][used] = 2 ** grade[words[:, 0]]
    s["free_cost"] = 0.8 * _log_table_counts() + 1.5  # Under 1, as many tables fit the same rows.
    return record, s["weight"][used] * (words >= 0).sum(axis=1)


@cache
def _log_table_counts() -> np.ndarray:
    """[a, b, k]: the log of the number of monotone a x b tables with k values, by MacMahon's formula."""
    i, j, k = np.ogrid[: SIDE + 1, : SIDE + 1, : SIDE + 1]
    terms = np.log(np.maximum(i + j + k - 2, 1) / np.maximum(i + j - 1, 1)) * ((i > 0) & (j > 0))
    return terms.cumsum(axis=0).cumsum(axis=1)


def _random_hierarchy(points: Points, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Random pairs, each joined by a rough mean of its inputs."""
    n = len(points.sizes)
    link, table = np.full((2 * n - 1, 4), -1), np.zeros((2 * n - 1, SIDE, SIDE), np.int8)
    link[:n, SIZE], loose = points.sizes, list(range(n))
    for node in range(n, 2 * n - 1):
        left, right = (loose.pop(rng.integers(len(loose))) for _ in range(2))
        a, b = link[left, SIZE], link[right, SIZE]
        size = points.n_levels if node == 2 * n - 2 else max(2, min(a + b - 1, 4))
        link[node], link[[left, right], PARENT] = (left, right, -1, size), node
        table[node, :a, :b] = np.add.outer(np.arange(a), np.arange(b)) * size // (a + b - 1)
        loose.append(node)
    return link, table
