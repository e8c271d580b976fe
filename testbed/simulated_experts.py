"""Rows about a random system, from simulated experts who slip, lean or guess."""

import numpy as np

from testbed.random_systems import KINDS, random_system

NAMES = ["a", "b", "c", "optimist", "careless"]


def one_level_off(levels: np.ndarray, share: float, top: int, rng: np.random.Generator) -> np.ndarray:
    """The levels, with that share of them moved one up or one down."""
    step = np.where(levels == 0, 1, np.where(levels == top, -1, rng.choice([-1, 1], len(levels))))
    return levels + step * (rng.permutation(len(levels)) < round(share * len(levels)))


def case(kind: str, seed: int, count: int, slips: float) -> tuple[np.ndarray, list, np.ndarray, np.ndarray]:
    """A system's table, probabilities that favour the better states, and rows for at most 80% of its vectors."""
    table = random_system(kind, seed)
    rng = np.random.default_rng([seed, list(KINDS).index(kind), count])
    p = [rng.dirichlet(2 * np.arange(1, size + 1) ** rng.uniform(0.5, 2)).tolist() for size in table.shape]
    kept = rng.permutation(table.size)[: min(count, int(0.8 * table.size))]
    vectors = np.column_stack(np.unravel_index(kept, table.shape))
    return table, p, vectors, one_level_off(table.ravel()[kept], slips, table.max(), rng)


def panel(table: np.ndarray, each: int, shared: bool, rng: np.random.Generator, slips=0.05, hope=0.6, chance=0.5):
    """The rows of five experts: their vectors, their levels and their names."""
    chosen = [rng.permutation(table.size)[:each] for _ in NAMES]
    chosen = [chosen[0]] * len(NAMES) if shared else chosen
    top = table.max()
    truth = [table.ravel()[own] for own in chosen]
    levels = [one_level_off(own, slips, top, rng) for own in truth[:3]]
    levels.append(np.minimum(truth[3] + (rng.random(each) < hope), top))
    levels.append(np.where(rng.random(each) < chance, rng.integers(top + 1, size=each), truth[4]))
    vectors = np.column_stack(np.unravel_index(np.concatenate(chosen), table.shape))
    return vectors, np.concatenate(levels), np.repeat(NAMES, each)
