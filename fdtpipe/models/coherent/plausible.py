"""The set of plausible structure functions. Confidences, intervals and questions all come from it.

It is never listed. It answers for any state vectors that it is asked about, so it needs no table.
"""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent.blend import Blend
from fdtpipe.models.coherent.consensus import Anchors
from fdtpipe.models.coherent.hearing import Hearing
from fdtpipe.models.coherent.levels import chances_of, median, sharpened
from fdtpipe.models.dominance import Points, with_mirrors

Ends = tuple[np.ndarray | float, np.ndarray | float]  # The least and the most belief in any level, by vector.

_UNSEEN_BELIEF, _UNSEEN_FALL = 0.4, 4  # At the very end, and how steeply it falls from there.


@dataclass(frozen=True, eq=False)
class Account:
    """One way to explain the rows: a model of the true function, and how the experts stray from it."""

    blend: Blend
    power: float  # Of the blend's odds.
    last_power: float  # Of the odds once the anchors have bounded them.
    anchors: Anchors
    confusion: np.ndarray  # [level before the slips, level given]
    close_calls: bool  # Whether the experts share the blend's doubt about close cases, on top of their slips.
    weight: float = 1.0
    judged_weight: float = 1.0  # Its weight for a fresh judgement.

    def at_least(self, vectors: np.ndarray, ends: Ends) -> np.ndarray:
        beliefs = self.anchors.clip(np.clip(sharpened(self.blend.at_least(vectors), self.power), *ends), vectors)
        return np.where((beliefs == 0) | (beliefs == 1), beliefs, sharpened(beliefs, self.last_power))

    def judged(self, vectors: np.ndarray, ends: Ends) -> np.ndarray:
        before_slips = self.blend.at_least(vectors) if self.close_calls else self.at_least(vectors, ends)
        return chances_of(before_slips) @ self.confusion


@dataclass(frozen=True, eq=False)
class Plausible:
    accounts: list[Account]  # The first has every member.
    hearing: Hearing
    modelled: np.ndarray  # The system's levels that the accounts count.
    seen: np.ndarray  # The levels that some row gives.
    binding: Points  # The sure rows if none contradicts another, and otherwise none.

    @property
    def n_levels(self) -> int:
        return self.binding.n_levels

    @property
    def shares(self) -> dict[str, float]:
        """Each member's weight in all."""
        names = self.accounts[0].blend.members
        return {name: sum(a.weight * a.blend.shares.get(name, 0) for a in self.accounts) for name in names}

    @property
    def confusion(self) -> np.ndarray:
        """[true level, level given], for an expert of the panel."""
        confusion = np.eye(self.n_levels)
        confusion[np.ix_(self.modelled, self.modelled)] = self.hearing.panel.confusion(self.hearing.judgements)
        return confusion

    @property
    def has_contradictions(self) -> bool:
        """Whether rows contradict each other, and no sure rows are left to rely on."""
        return not (self.hearing.flawless or len(self.binding))

    @property
    def vectors_heard(self) -> np.ndarray:
        """Those of the judgements, without their mirrors."""
        return self.hearing.judgements.vectors[:, : len(self.binding.sizes)]

    def mirrored(self, vectors: np.ndarray) -> np.ndarray:
        """As the accounts take them."""
        return with_mirrors(vectors, self.binding.sizes, self.binding.unordered)[0]

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, j - 1]: the share of the set in which phi >= j. It never falls when a component improves."""
        ends = self._ends(vectors)
        vectors = self.mirrored(vectors)
        beliefs = sum(account.weight * account.at_least(vectors, ends) for account in self.accounts)
        padded = np.pad(np.minimum(beliefs, 1), ((0, 0), (1, 1)), constant_values=((0, 0), (1, 0)))
        return padded[:, np.searchsorted(self.modelled, np.arange(1, self.n_levels))]

    def judged(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, level]: the chance of each level in a fresh judgement."""
        chances = np.zeros((len(vectors), self.n_levels))
        ends = self._ends(vectors)
        mirrored = self.mirrored(vectors)
        for account in self.accounts:
            chances[:, self.modelled] += account.judged_weight * account.judged(mirrored, ends)
        return chances

    def consensus(self, vectors: np.ndarray, at_least: np.ndarray) -> np.ndarray:
        """The median level, among those seen, kept within the binding rows. `at_least` is that of the vectors."""
        levels = self.seen[median(at_least[:, (self.seen[:-1] + self.seen[1:]) // 2])]
        return np.clip(levels, self.binding.lower(vectors), self.binding.upper(vectors))

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        """The consensus."""
        return self.consensus(vectors, self.at_least(vectors))

    def _ends(self, vectors: np.ndarray) -> Ends:
        """A best or worst level that no row shows was declared for a reason. It is likely near that end."""
        sizes, vectors = (np.delete(each, [*self.binding.unordered], -1) for each in (self.binding.sizes, vectors))

        def near(states: np.ndarray) -> np.ndarray:
            return _UNSEEN_BELIEF * np.prod((states + 1) / sizes, axis=1, keepdims=True) ** _UNSEEN_FALL

        least = near(vectors) if self.seen[-1] < self.modelled[-1] else 0.0
        return least, 1 - near(sizes - 1 - vectors) if self.seen[0] > self.modelled[0] else 1.0
