"""Chooses the state vectors that are most worth asking an expert about."""

import numpy as np

from fdtpipe.models.coherent.blend import level_beliefs, within
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.dominance import Points, distinct_rows, thermometer
from fdtpipe.notices import collecting
from fdtpipe.repository.rows import Rows
from fdtpipe.system import all_vectors, count_vectors

_MOST_LISTED = 2**18
_POOL = 2_000  # Open vectors that serve as candidates, and as the measure of what an answer settles.
_MOST_ROWS = 2_000
_GUESS_ROWS = 2.0  # The plain guess counts as much as this many rows.
_SIZE_DISCOUNT = 0.75  # At 1, only the probability of what is settled would count, and not how much it is.


def next_questions(rows: Rows, sound: Points, p: np.ndarray, count: int, learner: CoherentLearner) -> np.ndarray:
    """Up to `count` vectors whose level the `sound` points leave open, best first.

    Every minimal cut and path vector must be asked sooner or later, since no other answer settles it. So a
    question ranks high when it is likely to be one of those, when the model is unsure of its answer, and when
    the answer would settle probable vectors.
    """
    rng = np.random.default_rng(learner.seed)
    pool, mass = _pool(sound, p, max(_POOL, count), rng)
    if not len(pool):
        return pool
    lower, upper, steps = sound.lower(pool), sound.upper(pool), np.arange(1, rows.n_levels)
    open_ = ((lower[:, None] < steps) & (steps <= upper[:, None])).astype(np.float32)
    bits = thermometer(pool, rows.sizes).astype(np.float32)
    at_most = (bits @ (1 - bits).T == 0).astype(np.float32)  # [a, b]: whether a <= b
    guess = at_most.T @ open_ / np.maximum((at_most + at_most.T) @ open_, 1)  # The share of open vectors below.
    belief = within(_belief(rows, pool, guess, learner, rng), lower, upper).astype(np.float32)

    def settled(worth: np.ndarray) -> np.ndarray:
        """An answer of at least j settles that for all above the vector, and a lower one for all below it."""
        return (belief * (at_most @ worth) + (1 - belief) * (at_most.T @ worth)).sum(axis=1)

    chances = level_beliefs(belief) + 1e-9
    merit = (1 - (chances * np.log2(chances)).sum(axis=1)) / (1.05 - _needed(belief, open_, at_most))
    merit /= settled(open_) ** _SIZE_DISCOUNT
    unsettled, chosen, nearest = (open_ * mass[:, None]).astype(np.float32), [], np.full(len(pool), np.inf)
    for _ in range(min(count, len(pool))):
        far_enough = nearest > min(nearest.max() - 1, 1)  # Neighbours only when nothing else is left.
        chosen.append(best := int(np.where(far_enough, merit * settled(unsettled), -1).argmax()))
        answered = at_most[best, :, None] * belief[best] + at_most[:, best, None] * (1 - belief[best])
        unsettled *= 1 - np.minimum(answered, 1)
        nearest = np.minimum(nearest, np.abs(pool - pool[best]).sum(axis=1))
    return pool[chosen]


def _needed(belief: np.ndarray, open_: np.ndarray, at_most: np.ndarray) -> np.ndarray:
    """The belief that each vector is a minimal path vector or a minimal cut vector."""
    below = at_most - np.eye(len(at_most), dtype=np.float32)
    path, cut = np.zeros((2, len(at_most)))
    for reaches, is_open in zip(belief.T, open_.T):
        if is_open.any():
            path = np.maximum(path, is_open * (reaches - (below * reaches[:, None]).max(axis=0)))
            cut = np.maximum(cut, is_open * (1 - reaches - (below * (1 - reaches)).max(axis=1)))
    return np.minimum(path + cut, 1)


def _pool(sound: Points, p: np.ndarray, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The open vectors, or a sample that favours the probable ones, and each one's share of the probability."""
    sizes = sound.sizes
    if count_vectors(sizes) <= _MOST_LISTED:
        vectors = all_vectors(sizes)
    else:  # Most draws follow p; the rest are flatter, to reach beyond the vectors that are already settled.
        draws = [_draw(p**power * (p > 0), 2 * size, rng) for power in (1, 1, 0.5, 0)]
        vectors = (joined := np.concatenate(draws))[distinct_rows(joined)[0]]
    vectors = vectors[sound.lower(vectors) < sound.upper(vectors)]
    logs = np.log(np.maximum(p, 1e-30))[np.arange(len(p)), vectors].sum(axis=1)
    kept = np.sort(np.argsort(-logs - rng.gumbel(size=len(logs)))[:size])
    mass = np.exp(logs[kept] - logs.max(initial=-np.inf)) + 1e-12
    return vectors[kept], mass / mass.sum()


def _draw(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return np.column_stack([rng.choice(len(row), count, p=row / row.sum()) for row in weights]).astype(np.int16)


def _belief(
    rows: Rows, pool: np.ndarray, guess: np.ndarray, learner: CoherentLearner, rng: np.random.Generator
) -> np.ndarray:
    """[vector, j - 1]: the model's belief that phi >= j. It leans on the guess while the rows are few."""
    with collecting():  # How the model fell back is of no concern here.
        learned = learner.at_least(rows.take(np.sort(rng.permutation(len(rows))[:_MOST_ROWS])), pool)
    if learned is None:
        return guess
    seen = rows.hardened()[1]
    informed = len(rows) * ((seen.min() <= np.arange(rows.n_levels - 1)) & (np.arange(rows.n_levels - 1) < seen.max()))
    return (informed * learned + _GUESS_ROWS * guess) / (informed + _GUESS_ROWS)
