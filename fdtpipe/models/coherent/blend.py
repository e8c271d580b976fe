"""Fits each kind of monotone model, and lets held-out rows decide how much each is believed."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent import search
from fdtpipe.models.coherent.additive import Additive
from fdtpipe.models.coherent.completions import Completions
from fdtpipe.models.coherent.hierarchy import Population
from fdtpipe.models.coherent.member import Member
from fdtpipe.models.dominance import Points

SUBSYSTEMS, PATHS, CUTS, VOTE = "subsystems", "path vectors", "cut vectors", "weighted vote"
_PRIOR_ROWS = {SUBSYSTEMS: 2.0, PATHS: 0.5, CUTS: 0.5, VOTE: 0.5}  # Each member starts as if it had won these.
_FOLDS = 4
_FLOOR = 0.1  # Added to a member's belief in the true level, so that one sure mistake does not sink it.


@dataclass(frozen=True, eq=False)
class Blend:
    members: dict[str, Member]
    shares: dict[str, float]
    accuracy: dict[str, float]  # On held-out rows.

    @classmethod
    def fit(
        cls, points: Points, weights: np.ndarray, kept: np.ndarray, rng: np.random.Generator, effort: float
    ) -> "Blend":
        """`kept` marks points without contradictions. An effort of 0 leaves out the search for subsystems."""
        searching, populations, beliefs, worth = effort > 0 and search.can_search(points), [], [], []
        folds = rng.permutation(len(points)) % _FOLDS
        for fold in np.unique(folds):
            given, held = folds != fold, (folds == fold) & kept
            members = _cheap_members(points.take(given), weights[given], kept[given], rng)
            if searching:
                populations.append(search.search(points.take(given), weights[given], rng, effort))
                members[SUBSYSTEMS] = populations[-1]
            known, vectors = points.take(given & kept), points.vectors[held]
            lower, upper = known.lower(vectors), known.upper(vectors)
            open_ = np.flatnonzero(lower < upper)  # Where the rows settle the level, all members agree.
            masses = [level_beliefs(within(m.at_least(vectors), lower, upper)) for m in members.values()]
            beliefs.append(np.array(masses)[:, open_, points.levels[held][open_]])
            worth.append(weights[held][open_] / weights.mean())
        members = _cheap_members(points, weights, kept, rng)
        if searching:
            members[SUBSYSTEMS] = search.refine(populations, points, weights, rng, effort)
        belief, weight = np.hstack(beliefs), np.concatenate(worth)
        shares = _shares(belief, weight, np.array([_PRIOR_ROWS[name] for name in members]))
        accuracy = (belief @ weight + 1) / (weight.sum() + 2)
        return cls(members, dict(zip(members, shares.tolist())), dict(zip(members, accuracy.tolist())))

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        return np.asarray(sum(self.shares[name] * member.at_least(vectors) for name, member in self.members.items()))

    @property
    def population(self) -> Population | None:
        member = self.members.get(SUBSYSTEMS)
        return member if isinstance(member, Population) else None


def _cheap_members(
    points: Points, weights: np.ndarray, kept: np.ndarray, rng: np.random.Generator
) -> dict[str, Member]:
    return {
        PATHS: Completions.fit(points.take(kept), False, rng),
        CUTS: Completions.fit(points.take(kept), True, rng),
        VOTE: Additive.fit(points, weights),
    }


def _shares(belief: np.ndarray, weight: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """The mixture under which the held-out rows are most likely, by expectation maximisation."""
    shares = prior / prior.sum()
    for _ in range(50):
        credit = shares[:, None] * (belief + _FLOOR)
        shares = (credit / credit.sum(axis=0)) @ weight + prior
        shares /= shares.sum()
    return shares


def within(at_least: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The beliefs made certain where the bounds are, and never quite certain elsewhere."""
    levels = np.arange(1, at_least.shape[1] + 1)
    return np.where(levels <= lower[:, None], 1, np.clip(at_least, 0.01, 0.99) * (levels <= upper[:, None]))


def level_beliefs(at_least: np.ndarray) -> np.ndarray:
    """[vector, level] from [vector, j - 1]."""
    return np.maximum(-np.diff(at_least, axis=1, prepend=1, append=0), 0)
