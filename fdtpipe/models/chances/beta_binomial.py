"""Beta-binomial regression: how often an event happens in each cell, from counts and several rival priors."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.chances.cumulative import normalised
from fdtpipe.models.chances.links import expit

_PROPOSALS = 600
_LEAST_PROPOSALS = 100
_PROPOSAL_WORK = 500_000  # Proposals times cells.
_NEWTON_STEPS = 30
_MOST_CONCENTRATION = 1e7  # Beyond this, differences of log gamma lose their digits.
_SLIP_CASES = 20  # What a prior is still worth, in cases, in a cell where it slipped.
_GROSS_SLIPS = 0.02  # The share of slips after which it is worth nothing.
_LEAST_SLIP = 0.05  # A slip that the cases make no likelier than this is not drawn, so "never" stays rare.


@dataclass(frozen=True, eq=False)
class Prior:
    """A cell's log odds are its centre, plus its loadings times standard normal factors, plus its own scatter."""

    centres: np.ndarray
    loadings: np.ndarray  # [cell, factor]
    scatter: np.ndarray
    slips: float  # The share of cells whose centre is far off.
    log_weight: float


@dataclass(frozen=True, eq=False)
class Counts:
    events: np.ndarray
    others: np.ndarray


@dataclass(frozen=True, eq=False)
class Posterior:
    """A weighted sample of priors and their factors. Given those, each cell has a beta posterior."""

    counts: Counts
    priors: list[Prior]
    prior_numbers: np.ndarray
    factors: list[np.ndarray]
    weights: np.ndarray

    def estimate(self, rng: np.random.Generator) -> np.ndarray:
        """Each cell's mean chance given the factors, averaged in log odds, since a rare event's tail is long."""
        alphas, betas = self._shapes(len(self.weights), rng)
        scores = np.log(alphas / betas).mean(axis=0)
        cases = self.counts.events + self.counts.others
        if not cases.any():
            return expit(scores)

        # Such averages add up to too few rare events, so they are moved to the usual number among the cases.
        totals = alphas + betas
        usual_odds = np.median((alphas / totals @ cases) / (betas / totals @ cases))
        odds = (expit(scores) @ cases) / (expit(-scores) @ cases)
        return expit(scores + np.log(usual_odds / odds) * (cases > 0))

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.beta(*self._shapes(count, rng))

    def _shapes(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The shapes [draw, cell] of the cells' beta posteriors."""
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        seen = _seen(self.counts)
        alphas = np.empty((count, len(self.counts.events)))
        betas = np.empty(alphas.shape)
        for number in np.unique(self.prior_numbers[chosen]):
            prior = self.priors[number]
            here = self.prior_numbers[chosen] == number
            scores = prior.centres + np.array([self.factors[each] for each in chosen[here]]) @ prior.loadings.T
            alpha, beta = _beta_shapes(scores, prior.scatter)
            if prior.slips:
                likelihood = _Likelihood(prior, self.counts)
                slip_chances = np.exp(likelihood.if_slipped - likelihood.at(scores[:, seen]))
                slipped = slip_chances > np.maximum(rng.random(slip_chances.shape), _LEAST_SLIP)
                alpha[:, seen] = np.where(slipped, likelihood.slip_alphas, alpha[:, seen])
                beta[:, seen] = np.where(slipped, likelihood.slip_betas, beta[:, seen])
            alphas[here] = alpha + self.counts.events
            betas[here] = beta + self.counts.others
        return alphas, betas


def fit_counts(counts: Counts, priors: list[Prior], rng: np.random.Generator) -> Posterior:
    """Importance sampling, from each prior's Laplace approximation."""
    likelihoods = [_Likelihood(prior, counts) for prior in priors]
    modes = [likelihood.mode() for likelihood in likelihoods]
    peaks = np.array([likelihood.log_posterior(mode) for likelihood, (mode, _) in zip(likelihoods, modes)])
    log_evidence = peaks + [prior.log_weight - np.log(root.diagonal()).sum() for prior, (_, root) in zip(priors, modes)]
    n_proposals = np.clip(_PROPOSAL_WORK // len(counts.events), _LEAST_PROPOSALS, _PROPOSALS)
    sizes = rng.multinomial(n_proposals, normalised(np.exp(log_evidence - log_evidence.max())))
    factors: list[np.ndarray] = []
    log_weights = []
    for likelihood, (mode, root), peak, size in zip(likelihoods, modes, peaks, sizes):
        normals = rng.standard_normal((size, len(mode)))
        proposals = mode + normals @ np.linalg.inv(root)
        factors.extend(proposals)
        log_weights.append(likelihood.log_posterior(proposals) - peak + np.square(normals).sum(axis=1) / 2)
    logs = np.concatenate(log_weights)
    logs = np.minimum(logs, np.quantile(logs, 0.98))  # So that no few proposals take all the weight.
    prior_numbers = np.repeat(np.arange(len(priors)), sizes)
    return Posterior(counts, priors, prior_numbers, factors, normalised(np.exp(logs - logs.max())))


class _Likelihood:
    """Of the cells that have cases, under one prior."""

    def __init__(self, prior: Prior, counts: Counts) -> None:
        seen = _seen(counts)
        self.events = counts.events[seen]
        self.others = counts.others[seen]
        self.centres = prior.centres[seen]
        self.loadings = prior.loadings[seen]
        self.scatter = prior.scatter[seen]
        self.slips = prior.slips

        # Of the two kinds of slip, each cell has the one that explains its cases better.
        worth = np.array([[_SLIP_CASES], [0]])
        alphas = 0.5 + worth * expit(self.centres)
        betas = 0.5 + worth * expit(-self.centres)
        each_kind = np.log([[1.0], [_GROSS_SLIPS]]) + self._log_chances(alphas, betas)
        self.slip_alphas = np.choose(each_kind.argmax(axis=0), alphas)
        self.slip_betas = np.choose(each_kind.argmax(axis=0), betas)
        self.if_slipped = each_kind.max(axis=0) + (np.log(prior.slips) if prior.slips else -np.inf)

    def at(self, scores: np.ndarray) -> np.ndarray:
        """Each cell's log likelihood, at log odds [..., cell]."""
        usual = self._log_chances(*_beta_shapes(scores, self.scatter))
        return np.logaddexp(usual, self.if_slipped) if self.slips else usual

    def log_posterior(self, factors: np.ndarray) -> np.ndarray:
        return self.at(self.centres + factors @ self.loadings.T).sum(axis=-1) - np.square(factors).sum(axis=-1) / 2

    def mode(self) -> tuple[np.ndarray, np.ndarray]:
        """The likeliest factors, by Newton's method, and the Cholesky factor of the precision there."""
        factors = np.zeros(self.loadings.shape[1])
        gap = 0.03
        for _ in range(_NEWTON_STEPS):
            below, here, above = self.at(self.centres + self.loadings @ factors + np.array([[-gap], [0], [gap]]))
            gradient = (above - below) / (2 * gap) @ self.loadings - factors
            curvatures = np.maximum(2 * here - above - below, 0) / gap**2
            precision = np.eye(len(factors)) + (self.loadings.T * curvatures) @ self.loadings
            step = np.linalg.solve(precision, gradient)
            if step @ gradient < 0.05:
                break
            trials = factors + 0.25 ** np.arange(4)[:, None] * step / max(np.abs(step).max() / 3, 1)
            factors = trials[self.log_posterior(trials).argmax()]
        return factors, np.linalg.cholesky(precision)

    def _log_chances(self, alphas: np.ndarray, betas: np.ndarray) -> np.ndarray:
        from scipy.special import gammaln

        totals = alphas + betas
        logs = gammaln(alphas + self.events) - gammaln(alphas) + gammaln(betas + self.others) - gammaln(betas)
        return logs - gammaln(totals + self.events + self.others) + gammaln(totals)


def _seen(counts: Counts) -> np.ndarray:
    return np.flatnonzero(counts.events + counts.others)


def _beta_shapes(scores: np.ndarray, scatter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beta distribution with this mean, in log odds, and roughly this spread in log odds."""
    scores = scores.clip(-40, 40)
    chances = expit(scores)
    complements = expit(-scores)
    concentrations = 1 / (scatter**2 * chances * complements + 1 / _MOST_CONCENTRATION)
    return concentrations * chances, concentrations * complements
