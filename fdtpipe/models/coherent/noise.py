"""The noise model: the rows with what is known so far of the experts' errors, and what follows from the two."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdtpipe.models.coherent import consensus
from fdtpipe.models.coherent.consensus import Anchors
from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.judgements import Judgements, sums
from fdtpipe.models.coherent.levels import (
    at_least_of,
    chances_of,
    lead_of_best,
    never_certain,
    sharpened,
    uniform_belief,
)
from fdtpipe.models.coherent.panel import Panel

_BELIEF_POWERS = 2 ** np.arange(-1.5, 2.6, 0.25)
_POWER_SPREAD = 0.4  # The prior's standard deviation for the logarithm of that power. Its mean is 0.
_MEMBERSHIP_POWERS = (1, 2, 4, 8, 16)
_AS_WRITTEN_NATS = 1.0  # What a higher power of the memberships must gain.
_MEMBERSHIP_FLOOR = 0.2  # High, or hedges would get the credit for covering the model's own misses.
_UNIFORM_SHARE = 0.3  # Mixed into the beliefs that the experts are held against, which may be wrong themselves.
_INFORMATIVE_NATS = 1.0  # A vector with less evidence is left to the models.
_DECISIVE_NATS = 8.0  # With this lead for one level, a vector's own rows overrule any model.
_MOST_READINGS = 8_000  # The members learn from a sample. The consensus takes every row.
_FLOOR = 1e-3  # Added to a row's chance before its logarithm is taken.
_INFORMATIVE_RATIO = 0.9  # A reading under which no level is less likely than this says nothing.
_MOST_UNINFORMATIVE = 0.25  # If a greater share of the rows say nothing, their likeliest readings speak for them.
_LEAST_LIKELIHOOD = 0.1  # Of any level, at such a reading.


class Consensus(NamedTuple):
    """The posterior at the judged vectors."""

    anchors: Anchors
    decided: Anchors  # Only the vectors whose own rows leave no doubt.
    leave_one_out: np.ndarray  # [reading, level]: the chances of the true level if the row itself is left out.


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """How the rows come from the true levels: through the experts' errors, and their hedged memberships.

    Throughout, `held_out` is some model's at_least[reading, j - 1], from a fit without the reading's row.
    """

    written: Judgements  # With the memberships as they were given.
    effective_weights: np.ndarray  # Each row's weight for the models, to which repeats of one vector add little.
    panel: Panel
    flawless: bool  # No rows contradict each other, so the estimate takes them at their word. The draws never do.
    membership_power: float = 1.0

    @cached_property
    def judgements(self) -> Judgements:
        """The rows with their memberships as they were meant."""
        return self.written.sharpened(self.membership_power)

    @cached_property
    def _row_likelihood(self) -> np.ndarray:
        return self.panel.likelihood(self.judgements)

    @property
    def error_rate(self) -> float:
        return self.panel.error_rate(self.judgements)

    @property
    def confusion(self) -> np.ndarray:
        """[true level, level]: the mean membership that an expert gives, through slips and hedges alike."""
        meant = self.judgements.weights[:, None] * self.judgements.outcomes
        hedges = meant.T @ self.written.outcomes + 1e-9 * np.eye(self.judgements.n_levels)
        hedges /= hedges.sum(axis=1, keepdims=True)
        return self.panel.confusion(self.judgements) @ hedges

    def row_chances(self, held_out: np.ndarray) -> np.ndarray:
        """The chance of each row's outcome."""
        true_level = self.judgements.by_row(chances_of(held_out))
        return (true_level * self._row_likelihood).sum(axis=1)

    def log_row_chances(self, held_out: np.ndarray) -> np.ndarray:
        return np.log(self.row_chances(held_out) + _FLOOR)

    def log_likelihood(self, held_out: np.ndarray) -> float:
        return float(self.effective_weights @ self.log_row_chances(held_out))

    def evidence(self, held_out: np.ndarray, seed: int) -> Evidence:
        """What the members learn from. `seed` picks the sample, if there are too many readings."""
        judgements = self.judgements
        likelihood = judgements.likelihood(self._row_likelihood, chances_of(held_out))
        says_nothing = np.bincount(judgements.row, likelihood.min(axis=1) < _INFORMATIVE_RATIO) == 0
        if np.average(says_nothing, weights=self.effective_weights) > _MOST_UNINFORMATIVE:
            # Over many fuzzy columns no one vector has much of a row.
            own = self._row_likelihood[says_nothing]
            own = own / own.max(axis=1, keepdims=True)
            likeliest = judgements.likeliest_readings()[says_nothing]
            likelihood[likeliest] = _LEAST_LIKELIHOOD + (1 - _LEAST_LIKELIHOOD) * own
        least = likelihood.min(axis=1)
        row_weights = self.effective_weights[judgements.row]
        weights = row_weights * (least < _INFORMATIVE_RATIO)
        if np.count_nonzero(weights) > _MOST_READINGS:
            strength = row_weights * (1 - least)
            keys = np.random.default_rng(seed).exponential(size=len(weights)) / (strength + 1e-12)
            weights[np.argsort(keys)[_MOST_READINGS:]] = 0  # This leaves a sample in proportion to the strength.
        return Evidence(judgements.sizes, judgements.vectors[judgements.vector], likelihood, weights)

    def given_beliefs(self, held_out: np.ndarray) -> "NoiseModel":
        """The noise model whose error rates explain all that these beliefs, with their own doubt, do not."""
        if self.flawless:
            return self
        true_level = self.judgements.by_row(chances_of(held_out))
        return replace(self, panel=self.panel.refitted(self.judgements, true_level))

    def belief_power(self, held_out: np.ndarray) -> float:
        """The power of a model's odds that calibrates it: the posterior mode of its inverse temperature."""
        log_likelihoods = np.array([self.log_likelihood(sharpened(held_out, power)) for power in _BELIEF_POWERS])
        log_prior = -((np.log(_BELIEF_POWERS) / _POWER_SPREAD) ** 2) / 2
        return float(_BELIEF_POWERS[np.argmax(log_likelihoods + log_prior)])

    def refitted(self, held_out: np.ndarray, rng: np.random.Generator) -> "NoiseModel":
        """The noise model with the error rates and the power of the memberships learned anew.

        A model's misses may be its own fault, but contradictions are the experts'. The consensus tells them apart.
        """
        if self.flawless:
            return self._with_best_membership_power(never_certain(held_out))
        noise = self._refitted_once(never_certain(held_out), rng)
        return noise._refitted_once(sharpened(held_out, noise.belief_power(held_out)), rng)

    def _refitted_once(self, beliefs: np.ndarray, rng: np.random.Generator) -> "NoiseModel":
        noise = self._with_best_membership_power(beliefs)
        flattened = (1 - _UNIFORM_SHARE) * beliefs + _UNIFORM_SHARE * uniform_belief(self.written.n_levels)
        true_level = noise.judgements.by_row(noise.consensus(flattened, rng).leave_one_out)
        return replace(noise, panel=noise.panel.refitted(noise.judgements, true_level))

    def consensus(self, beliefs: np.ndarray, rng: np.random.Generator) -> Consensus:
        """The posterior over monotone levels at the judged vectors. Its prior is a model's at_least[reading, j - 1]."""
        judgements = self.judgements
        chances = chances_of(beliefs)
        weights = judgements.weights[judgements.row]
        likelihood = judgements.likelihood(self._row_likelihood, chances)
        posterior, log_likelihood = self._by_vector(chances, likelihood)

        # A vector that the rows say little about keeps its prior.
        informative = np.ptp(log_likelihood, axis=1) > _INFORMATIVE_NATS
        certain = ((self.flawless | judgements.exact) & self.written.is_crisp)[judgements.row]
        informative[judgements.vector[certain]] = True
        if informative.any() and not certain.all():
            vectors = judgements.vectors[informative]
            prior = posterior[informative]
            posterior[informative] = consensus.infer(judgements.sizes, vectors, prior, log_likelihood[informative], rng)

        leave_one_out = posterior[judgements.vector] / likelihood ** np.minimum(weights, 1)[:, None]
        leave_one_out /= leave_one_out.sum(axis=1, keepdims=True)

        at_least = never_certain(at_least_of(posterior))
        at_least[judgements.vector[certain]] = at_least_of(judgements.outcomes[judgements.row[certain]])
        decisive = lead_of_best(log_likelihood) > _DECISIVE_NATS
        anchors = Anchors.of(judgements.sizes, judgements.vectors[informative], at_least[informative])
        decided = Anchors.of(judgements.sizes, judgements.vectors[decisive], at_least[decisive])
        return Consensus(anchors, decided, leave_one_out)

    def drawn_levels(self, chances: np.ndarray, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The vectors that the rows say much about, and their true levels[draw, vector], drawn together.

        chances[reading, level] is the prior, which must not rest on the reading's row.
        """
        judgements = self.judgements
        prior, log_likelihood = self._by_vector(chances, judgements.likelihood(self._row_likelihood, chances))
        informative = np.ptp(log_likelihood, axis=1) > _INFORMATIVE_NATS
        vectors = judgements.vectors[informative]
        if not len(vectors):
            return vectors, np.zeros((count, 0), np.int16)
        odds = consensus.odds_of(log_likelihood + np.log(prior))[informative]
        return vectors, consensus.Chain(judgements.sizes, vectors, prior[informative], odds, rng).draws(odds, count)

    def _by_vector(self, chances: np.ndarray, likelihood: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each judged vector's prior and log-likelihood by level, from those of its readings."""
        judgements = self.judgements
        n_vectors = len(judgements.vectors)
        prior = sums(judgements.vector, (judgements.share[:, None] + 1e-12) * chances, n_vectors)
        logs = judgements.weights[judgements.row, None] * np.log(likelihood)
        return prior / prior.sum(axis=1, keepdims=True), sums(judgements.vector, logs, n_vectors)

    def _with_best_membership_power(self, held_out: np.ndarray) -> "NoiseModel":
        """Some experts hedge more than they need to. Then their greater memberships deserve more belief."""
        if self.written.crisp:
            return self
        options = [replace(self, membership_power=power) for power in _MEMBERSHIP_POWERS]
        merits = np.array(
            [self.effective_weights @ np.log(each.row_chances(held_out) + _MEMBERSHIP_FLOOR) for each in options]
        )
        merits[0] += _AS_WRITTEN_NATS
        return options[merits.argmax()]
