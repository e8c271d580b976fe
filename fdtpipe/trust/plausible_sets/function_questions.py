"""Chooses the state vectors that are most worth asking an expert about."""

import numpy as np

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.coherent.levels import chances_of, within
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.dominance import Points, at_most_of, distinct_rows
from fdtpipe.system import all_vectors, count_vectors
from fdtpipe.trust.plausible_sets.asked import Vectors, not_passed
from fdtpipe.trust.plausible_sets.second_opinions import most_telling

_MOST_LISTED = 2**18  # A system with more state vectors is sampled.
_POOL = 2_000  # Open vectors that serve as candidates, and as the measure of what an answer settles.
_GUESS_ROWS = 2.0  # The plain guess counts as much as this many rows.
_SIZE_DISCOUNT = 0.75  # At 1, only the probability of what is settled would count, and not how much it is.
_SURE_ENOUGH = 0.99  # When experts err, a vector whose level has this belief is not asked about.


def next_questions(
    plausible: Plausible | None, sound: Points, distribution: Distribution, count: int, seed: int, passed: Vectors = ()
) -> np.ndarray:
    """Up to `count` vectors, best first, and none of the `passed`. `sound` are the sure rows in no contradiction."""
    rng = np.random.default_rng(seed)
    size = max(_POOL, count)
    vectors = _candidates(distribution, size, rng)
    if plausible and plausible.has_contradictions:
        vectors = np.concatenate([vectors, plausible.judged_vectors])
        first, _ = distinct_rows(vectors)
        vectors = vectors[first]
        doubtful = chances_of(plausible.at_least(vectors)).max(axis=1) < _SURE_ENOUGH
        pool, mass = _pool(vectors[doubtful & not_passed(vectors, passed)], distribution, size, rng)
        return pool[most_telling(plausible, pool, mass, count)] if len(pool) else pool
    is_open = sound.lower(vectors) < sound.upper(vectors)
    pool, mass = _pool(vectors[is_open & not_passed(vectors, passed)], distribution, size, rng)
    return pool[_most_settling(plausible, sound, pool, mass, count)] if len(pool) else pool


def _most_settling(
    plausible: Plausible | None, sound: Points, pool: np.ndarray, mass: np.ndarray, count: int
) -> list[int]:
    """The places in the pool of the best questions for experts who are never wrong.

    Every minimal cut and path vector must be asked sooner or later, since no other answer settles it. So a
    question ranks high when it is likely to be one of those, when the model is unsure of its answer, and when
    the answer would settle probable vectors.
    """
    lower = sound.lower(pool)
    upper = sound.upper(pool)
    steps = np.arange(1, sound.n_levels)
    open_ = ((lower[:, None] < steps) & (steps <= upper[:, None])).astype(np.float32)
    at_most = at_most_of(pool, sound.sizes, sound.unordered)
    open_below = at_most.T @ open_
    open_comparable = (at_most + at_most.T) @ open_
    guess = open_below / np.maximum(open_comparable, 1)
    belief = within(_belief(plausible, pool, guess), lower, upper).astype(np.float32)

    def settled(worth: np.ndarray) -> np.ndarray:
        """The worth that each vector's answer is expected to settle.

        An answer of at least j settles that for all above the vector, and a lower one for all below it.
        """
        return (belief * (at_most @ worth) + (1 - belief) * (at_most.T @ worth)).sum(axis=1)

    chances = chances_of(belief) + 1e-9
    entropy = -(chances * np.log2(chances)).sum(axis=1)
    merit = (1 + entropy) / (1.05 - _needed(belief, open_, at_most))
    merit /= settled(open_) ** _SIZE_DISCOUNT
    unsettled = (open_ * mass[:, None]).astype(np.float32)
    chosen = []
    nearest = np.full(len(pool), np.inf)  # Each vector's distance from those that are chosen.
    for _ in range(min(count, len(pool))):
        far_enough = nearest > min(nearest.max() - 1, 1)  # Neighbours only when nothing else is left.
        best = int(np.where(far_enough, merit * settled(unsettled), -1).argmax())
        chosen.append(best)
        answered = at_most[best, :, None] * belief[best] + at_most[:, best, None] * (1 - belief[best])
        unsettled *= 1 - np.minimum(answered, 1)
        distance = np.abs(pool - pool[best]).sum(axis=1)
        nearest = np.minimum(nearest, distance)
    return chosen


def _needed(belief: np.ndarray, open_: np.ndarray, at_most: np.ndarray) -> np.ndarray:
    """The belief that each vector is a minimal path vector or a minimal cut vector."""
    below = at_most - np.eye(len(at_most), dtype=np.float32)
    path = np.zeros(len(at_most))
    cut = np.zeros(len(at_most))
    for reaches, is_open in zip(belief.T, open_.T):
        if is_open.any():
            fails = 1 - reaches
            lower_reaches = (below * reaches[:, None]).max(axis=0)
            higher_fails = (below * fails).max(axis=1)
            path = np.maximum(path, is_open * (reaches - lower_reaches))
            cut = np.maximum(cut, is_open * (fails - higher_fails))
    return np.minimum(path + cut, 1)


def _candidates(distribution: Distribution, size: int, rng: np.random.Generator) -> np.ndarray:
    """All the vectors, or a sample. Half of it is drawn with flatter probabilities, to reach beyond the settled."""
    sizes = distribution.causes.own.sizes
    if count_vectors(sizes) <= _MOST_LISTED:
        return all_vectors(sizes)
    drawn = np.concatenate([distribution.flattened(power).sample(2 * size, rng) for power in (1, 1, 0.5, 0)])
    first, _ = distinct_rows(drawn)
    return drawn[first]


def _pool(
    vectors: np.ndarray, distribution: Distribution, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The vectors, or a sample that favours the probable ones, and each one's share of the probability."""
    logs = distribution.log_probabilities(vectors)
    drawn_order = np.argsort(-logs - rng.gumbel(size=len(logs)))  # As if drawn one by one, by their probabilities.
    kept = np.sort(drawn_order[:size])
    mass = np.exp(logs[kept] - logs.max(initial=-np.inf)) + 1e-12
    return vectors[kept], mass / mass.sum()


def _belief(plausible: Plausible | None, pool: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """[vector, j - 1]: the belief that phi >= j. It leans on the guess while the rows are few."""
    if plausible is None:
        return guess
    steps = np.arange(1, plausible.n_levels)
    count = len(plausible.noise.judgements.weights)
    seen_on_both_sides = (plausible.seen[0] < steps) & (steps <= plausible.seen[-1])
    informed = np.where(seen_on_both_sides, count, 0)
    return (informed * plausible.at_least(pool) + _GUESS_ROWS * guess) / (informed + _GUESS_ROWS)
