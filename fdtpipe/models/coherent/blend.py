"""A weighted mean of monotone models, and the weights that held-out rows give them."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent.member import Member

SUBSYSTEMS = "subsystems"
PATHS = "path vectors"
CUTS = "cut vectors"
VOTE = "weighted vote"
SOFT = "soft subsystems"
# Each member starts as if it had won these.
_PRIOR_ROWS = {SUBSYSTEMS: 2.0, SOFT: 0.5, PATHS: 0.5, CUTS: 0.5, VOTE: 0.5}


@dataclass(frozen=True, eq=False)
class Blend:
    members: dict[str, Member]
    shares: dict[str, float]

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        return np.asarray(sum(self.shares[name] * member.at_least(vectors) for name, member in self.members.items()))


def best_shares(fits: dict[str, np.ndarray], weights: np.ndarray) -> dict[str, float]:
    """`fits` are the chances that each member gave the rows while they were held out."""
    shares = best_mixture(np.array(list(fits.values())), weights, np.array([_PRIOR_ROWS[name] for name in fits]))
    return dict(zip(fits, shares.tolist()))


def best_mixture(chances: np.ndarray, weights: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """The shares under which the rows are most likely, by expectation maximisation. `chances` are [part, row]."""
    telling = np.ptp(chances, axis=0) > 1e-6
    chances = chances[:, telling]
    weights = weights[telling]
    shares = prior / prior.sum()
    for _ in range(100):
        credit = shares[:, None] * chances
        shares = (credit / credit.sum(axis=0)) @ weights + prior
        shares /= shares.sum()
    return shares
