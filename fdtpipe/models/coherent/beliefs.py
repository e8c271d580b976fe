"""The posterior beliefs about a system's levels. They answer for any state vectors, so they need no table."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent.blend import Blend
from fdtpipe.models.coherent.consensus import Anchors
from fdtpipe.models.coherent.levels import chances_of, median, sharpened
from fdtpipe.models.dominance import Points, with_mirrors

Limits = tuple[np.ndarray | float, np.ndarray | float]  # The least and the most belief in any level, by vector.

_UNSEEN_BELIEF = 0.4  # In a best or worst level that no row shows, at the best or worst vector.
_UNSEEN_FALL = 4  # How steeply that belief falls with the distance from there.


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One way to explain the rows: a model of the true function, and how the experts stray from it."""

    blend: Blend
    power: float  # Of the blend's odds.
    last_power: float  # Of the odds once the anchors have bounded them.
    anchors: Anchors
    confusion: np.ndarray  # [level before the slips, level given]
    close_calls: bool  # Whether the experts share the blend's doubt about close cases, on top of their slips.
    weight: float = 1.0
    judged_weight: float = 1.0  # Its weight for a fresh judgement.

    def at_least(self, vectors: np.ndarray, limits: Limits) -> np.ndarray:
        """[vector, j - 1]: the belief that phi >= j."""
        beliefs = sharpened(self.blend.at_least(vectors), self.power)
        beliefs = self.anchors.clip(np.clip(beliefs, *limits), vectors)
        certain = (beliefs == 0) | (beliefs == 1)
        return np.where(certain, beliefs, sharpened(beliefs, self.last_power))

    def judged(self, vectors: np.ndarray, limits: Limits) -> np.ndarray:
        """[vector, level]: the chance of each level in a fresh judgement."""
        before_slips = self.blend.at_least(vectors) if self.close_calls else self.at_least(vectors, limits)
        return chances_of(before_slips) @ self.confusion


@dataclass(frozen=True, eq=False)
class Beliefs:
    """A weighted mean of hypotheses. It is all that a prediction needs."""

    hypotheses: list[Hypothesis]  # The first has every member.
    modelled: np.ndarray  # The system's levels that the hypotheses count.
    seen: np.ndarray  # The levels that some row gives.
    binding: Points  # The sure rows if none contradicts another, and otherwise the exact ones.

    @property
    def n_levels(self) -> int:
        return self.binding.n_levels

    @property
    def blend(self) -> Blend:
        """The blend of all the members."""
        return self.hypotheses[0].blend

    @property
    def shares(self) -> dict[str, float]:
        """Each member's weight, over all the hypotheses."""
        return {
            name: sum(each.weight * each.blend.shares.get(name, 0) for each in self.hypotheses)
            for name in self.blend.members
        }

    def mirrored(self, vectors: np.ndarray) -> np.ndarray:
        """The vectors as the hypotheses take them, with a mirror of each component that has no order."""
        return with_mirrors(vectors, self.binding.sizes, self.binding.unordered)[0]

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, j - 1]: the belief that phi >= j. It never falls when a component improves."""
        limits = self._limits(vectors)
        mirrored = self.mirrored(vectors)
        beliefs = sum(each.weight * each.at_least(mirrored, limits) for each in self.hypotheses)
        # The lowest modelled level is always reached, and none above the highest ever is.
        padded = np.pad(np.minimum(beliefs, 1), ((0, 0), (1, 1)), constant_values=((0, 0), (1, 0)))
        return padded[:, np.searchsorted(self.modelled, np.arange(1, self.n_levels))]

    def judged(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, level]: the chance of each level in a fresh judgement."""
        chances = np.zeros((len(vectors), self.n_levels))
        limits = self._limits(vectors)
        mirrored = self.mirrored(vectors)
        for each in self.hypotheses:
            chances[:, self.modelled] += each.judged_weight * each.judged(mirrored, limits)
        return chances

    def consensus(self, vectors: np.ndarray, at_least: np.ndarray) -> np.ndarray:
        """The median level, among those seen, kept within the binding rows. `at_least` is that of the vectors."""
        between_seen = (self.seen[:-1] + self.seen[1:]) // 2
        levels = self.seen[median(at_least[:, between_seen])]
        return np.clip(levels, self.binding.lower(vectors), self.binding.upper(vectors))

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        """The consensus level of each vector."""
        return self.consensus(vectors, self.at_least(vectors))

    def _limits(self, vectors: np.ndarray) -> Limits:
        near_best, near_worst = self.near_unseen_ends(vectors)
        return _UNSEEN_BELIEF * near_best, 1 - _UNSEEN_BELIEF * near_worst

    def near_unseen_ends(self, vectors: np.ndarray) -> Limits:
        """How near each vector is to the best one and to the worst, up to 1, if no row shows the level at that end.

        Such a level was declared for a reason, so it is likely there.
        """
        unordered = list(self.binding.unordered)
        sizes = np.delete(self.binding.sizes, unordered)
        states = np.delete(vectors, unordered, axis=1)
        near_best = _nearness_to_best(states, sizes) if self.seen[-1] < self.modelled[-1] else 0.0
        near_worst = _nearness_to_best(sizes - 1 - states, sizes) if self.seen[0] > self.modelled[0] else 0.0
        return near_best, near_worst


def _nearness_to_best(states: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    share_at_or_below = np.prod((states + 1) / sizes, axis=1, keepdims=True)
    return share_at_or_below**_UNSEEN_FALL
