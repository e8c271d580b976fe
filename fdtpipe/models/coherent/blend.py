"""Stacking: a weighted mean of monotone models, and the weights that held-out rows give them."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent.member import Member

SUBSYSTEMS = "subsystems"
PATHS = "path vectors"
CUTS = "cut vectors"
VOTE = "weighted vote"
SOFT = "soft subsystems"
# The prior of the shares: each member starts as if it had won this many rows.
_PRIOR_ROWS = {SUBSYSTEMS: 2.0, SOFT: 0.5, PATHS: 0.5, CUTS: 0.5, VOTE: 0.5}


@dataclass(frozen=True, eq=False)
class Blend:
    members: dict[str, Member]
    shares: dict[str, float]

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        return np.asarray(sum(self.shares[name] * member.at_least(vectors) for name, member in self.members.items()))


def best_shares(row_chances: dict[str, np.ndarray], weights: np.ndarray) -> dict[str, float]:
    """Each member's share, from the chances that it gave the rows while they were held out."""
    prior = np.array([_PRIOR_ROWS[name] for name in row_chances])
    shares = best_mixture(np.array(list(row_chances.values())), weights, prior)
    return dict(zip(row_chances, shares.tolist()))


def best_mixture(chances: np.ndarray, weights: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """The shares under which the rows are most likely, by expectation maximisation. `chances` are [part, row]."""
    informative = np.ptp(chances, axis=0) > 1e-6
    chances = chances[:, informative]
    weights = weights[informative]
    shares = prior / prior.sum()
    for _ in range(100):
        responsibility = shares[:, None] * chances
        responsibility /= responsibility.sum(axis=0)
        shares = responsibility @ weights + prior
        shares /= shares.sum()
    return shares
