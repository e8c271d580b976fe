"""Chooses questions when experts err. No answer settles anything then, so a vector may be worth asking again."""

import numpy as np

from fdtpipe.models.coherent.levels import chances_of
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.dominance import at_most_of


def most_telling(plausible: Plausible, pool: np.ndarray, mass: np.ndarray, count: int) -> np.ndarray:
    """The places in the pool of the answers that would remove the most doubt, with each vector weighed by its mass.

    The doubt at a vector is the variance of phi >= j, summed over the levels.
    """
    at_least = plausible.at_least(pool)
    at_most = at_most_of(pool, plausible.binding.sizes, plausible.binding.unordered)
    telling = _explained_by_an_answer(plausible, at_least).astype(np.float32)
    odds = np.clip(at_least / np.maximum(1 - at_least, 1e-9), 1e-9, 1e9).astype(np.float32)
    doubt = (at_least * (1 - at_least) * mass[:, None]).astype(np.float32)
    strictly = at_most - np.eye(len(pool), dtype=np.float32)

    # If a <= b, then phi(a) >= j implies phi(b) >= j, so their squared correlation is the ratio of their odds.
    chosen = list[int]()
    for _ in range(min(count, len(pool))):
        doubt_below = at_most.T @ (doubt * odds) / odds
        doubt_above = strictly @ (doubt / odds) * odds
        merit = (telling * (doubt_below + doubt_above)).sum(axis=1)
        merit[chosen] = -1
        best = int(merit.argmax())
        chosen.append(best)
        with_lower = at_most[:, best, None] * odds / odds[best]
        with_higher = strictly[best, :, None] * odds[best] / odds
        squared_correlation = np.minimum(with_lower + with_higher, 1)
        doubt *= 1 - telling[best] * squared_correlation
    return np.array(chosen, int)


def _explained_by_an_answer(plausible: Plausible, at_least: np.ndarray) -> np.ndarray:
    """[vector, j - 1]: the share of the variance of phi >= j that one expert's answer would remove."""
    chances = chances_of(at_least)
    confusion = plausible.confusion
    answers = chances @ confusion + 1e-12
    explained = np.zeros(at_least.shape)
    for j in range(1, plausible.n_levels):
        after = chances[:, j:] @ confusion[j:] / answers  # The belief in phi >= j, after each answer.
        explained[:, j - 1] = (answers * (after - at_least[:, [j - 1]]) ** 2).sum(axis=1)
    variance = np.maximum(at_least * (1 - at_least), 1e-9)
    return np.minimum(explained / variance, 1)
