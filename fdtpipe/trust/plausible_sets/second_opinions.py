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
    chosen = list[int]()

    def removed(odds_at: np.ndarray, below: np.ndarray, above: np.ndarray) -> np.ndarray:
        """If a <= b, then phi(a) >= j implies phi(b) >= j, so their squared correlation is the ratio of their odds."""
        return np.minimum(below * odds / odds_at + above * odds_at / odds, 1)

    strictly = at_most - np.eye(len(pool), dtype=np.float32)
    for _ in range(min(count, len(pool))):
        merit = (telling * (at_most.T @ (doubt * odds) / odds + strictly @ (doubt / odds) * odds)).sum(axis=1)
        merit[chosen] = -1
        chosen.append(best := int(merit.argmax()))
        doubt *= 1 - telling[best] * removed(odds[best], at_most[:, best, None], strictly[best, :, None])
    return np.array(chosen, int)


def _explained_by_an_answer(plausible: Plausible, at_least: np.ndarray) -> np.ndarray:
    """[vector, j - 1]: the share of the variance of phi >= j that one expert's answer would remove."""
    chances = chances_of(at_least)
    confusion = plausible.confusion
    answers = chances @ confusion + 1e-12
    explained = np.zeros(at_least.shape)
    for j in range(1, plausible.n_levels):
        after = chances[:, j:] @ confusion[j:] / answers
        explained[:, j - 1] = (answers * (after - at_least[:, [j - 1]]) ** 2).sum(axis=1)
    return np.minimum(explained / np.maximum(at_least * (1 - at_least), 1e-9), 1)
