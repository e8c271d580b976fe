"""The judgements together with what is known so far of the experts, and what can be concluded from the two."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdtpipe.models.coherent import consensus
from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.judgements import Judgements, sums
from fdtpipe.models.coherent.levels import at_least_of, blind, chances_of, sharpened
from fdtpipe.models.coherent.panel import Panel

_BELIEF_POWERS = 2 ** np.arange(-1.5, 2.6, 0.25)
_POWER_SPREAD = 0.4  # Of the logarithm of that power, before any row is seen.
_MEMBERSHIP_POWERS = (1, 2, 4, 8, 16)
_AS_WRITTEN_NATS = 1.0  # What a higher power of the memberships must gain.
_MEMBERSHIP_FLOOR = 0.2  # High, or hedges would get the credit for covering the model's own misses.
_BLIND_SHARE = 0.3  # The experts are judged by a humble model, or they would get the blame for its mistakes.
_TELLING_NATS = 1.0  # A vector with less evidence is left to the models.
_DECISIVE_NATS = 8.0  # With this lead for one level, a vector's own rows overrule any model.
_CONSENSUS_CAUTION = 0.9  # A power of its odds. The model's beliefs at neighbouring vectors are not independent.
_MOST_READINGS = 8_000  # The members learn from a sample. The consensus hears every row.
_FLOOR = 1e-3
_TELLING_RATIO = 0.9  # A reading under which no level is less likely than this says nothing.
_MOST_MUTE = 0.25
_DOUBT = 0.1


class Consensus(NamedTuple):
    anchors: consensus.Anchors
    decided: consensus.Anchors  # Only the vectors whose own rows leave no doubt.
    without_own: np.ndarray  # [reading, level]: the chances of the true level if the row itself is left out.


@dataclass(frozen=True, eq=False)
class Hearing:
    """Throughout, `held_out` is some model's at_least[reading, j - 1], from a fit without the reading's row."""

    written: Judgements
    worth: np.ndarray  # Each row's weight for the models, to which repeats of one vector add little.
    panel: Panel
    flawless: bool
    membership_power: float = 1.0

    @cached_property
    def judgements(self) -> Judgements:
        return self.written.sharpened(self.membership_power)

    @cached_property
    def _of_rows(self) -> np.ndarray:
        return self.panel.likelihood(self.judgements)

    @property
    def error_rate(self) -> float:
        return self.panel.error_rate(self.judgements)

    @property
    def confusion(self) -> np.ndarray:
        """[true level, level]: the mean membership that an expert gives, through slips and hedges alike."""
        meant = self.judgements.weights[:, None] * self.judgements.outcomes
        hedges = meant.T @ self.written.outcomes + 1e-9 * np.eye(self.judgements.n_levels)
        return self.panel.confusion(self.judgements) @ (hedges / hedges.sum(axis=1, keepdims=True))

    def fits(self, held_out: np.ndarray) -> np.ndarray:
        """The chance of each row's outcome."""
        return (self.judgements.by_row(chances_of(held_out)) * self._of_rows).sum(axis=1)

    def log_fits(self, held_out: np.ndarray) -> np.ndarray:
        return np.log(self.fits(held_out) + _FLOOR)

    def log_likelihood(self, held_out: np.ndarray) -> float:
        return float(self.worth @ self.log_fits(held_out))

    def evidence(self, held_out: np.ndarray, seed: int) -> Evidence:
        judgements = self.judgements
        likelihood = judgements.likelihood(self._of_rows, chances_of(held_out))
        mute = np.bincount(judgements.row, likelihood.min(axis=1) < _TELLING_RATIO) == 0
        if np.average(mute, weights=self.worth) > _MOST_MUTE:
            # Over many fuzzy columns no one vector has much of a row. Then the likeliest must speak for it.
            own = self._of_rows[mute] / self._of_rows[mute].max(axis=1, keepdims=True)
            likelihood[judgements.likeliest_readings()[mute]] = _DOUBT + (1 - _DOUBT) * own
        strength = self.worth[judgements.row] * (1 - likelihood.min(axis=1))
        weights = self.worth[judgements.row] * (likelihood.min(axis=1) < _TELLING_RATIO)
        if np.count_nonzero(weights) > _MOST_READINGS:
            turn = np.random.default_rng(seed).exponential(size=len(weights)) / (strength + 1e-12)
            weights[np.argsort(turn)[_MOST_READINGS:]] = 0
        return Evidence(judgements.sizes, judgements.vectors[judgements.vector], likelihood, weights)

    def blaming_experts(self, held_out: np.ndarray) -> "Hearing":
        """With a panel that answers for all that the model, with its own doubt, cannot explain."""
        if self.flawless:
            return self
        return replace(self, panel=self.panel.refitted(self.judgements, self.judgements.by_row(chances_of(held_out))))

    def belief_power(self, held_out: np.ndarray) -> float:
        """The power of the model's odds that makes it as sure of the true level as it deserves to be."""
        fits = [self.log_likelihood(sharpened(held_out, power)) for power in _BELIEF_POWERS]
        return float(_BELIEF_POWERS[np.argmax(fits - (np.log(_BELIEF_POWERS) / _POWER_SPREAD) ** 2 / 2)])

    def settled(self, held_out: np.ndarray, rng: np.random.Generator) -> "Hearing":
        """With the experts' habits and the meaning of their memberships learned anew.

        A model's misses may be its own fault, but contradictions are the experts'. The consensus tells them apart.
        """
        hearing = self
        power = 1.0
        for _ in range(1 if self.flawless else 2):
            beliefs = sharpened(held_out, power)
            hearing = hearing._with_best_membership_power(beliefs)
            if not self.flawless:
                humble = (1 - _BLIND_SHARE) * beliefs + _BLIND_SHARE * blind(self.written.n_levels)
                without_own = hearing.judgements.by_row(hearing.consensus(humble, rng).without_own)
                hearing = replace(hearing, panel=hearing.panel.refitted(hearing.judgements, without_own))
                power = hearing.belief_power(held_out)
        return hearing

    def consensus(self, beliefs: np.ndarray, rng: np.random.Generator) -> Consensus:
        """From a model's at_least[reading, j - 1]."""
        judgements = self.judgements
        chances = chances_of(beliefs)
        count = len(judgements.vectors)
        weights = judgements.weights[judgements.row]
        likelihood = judgements.likelihood(self._of_rows, chances)
        logs = sums(judgements.vector, weights[:, None] * np.log(likelihood), count)
        posterior = sums(judgements.vector, (judgements.share[:, None] + 1e-12) * chances, count)
        posterior /= posterior.sum(axis=1, keepdims=True)
        telling = np.ptp(logs, axis=1) > _TELLING_NATS
        certain = self.flawless & self.written.is_crisp[judgements.row]
        telling[judgements.vector[certain]] = True
        if telling.any() and not certain.all():
            given = judgements.vectors[telling], posterior[telling], logs[telling]
            posterior[telling] = consensus.infer(judgements.sizes, *given, rng)
        without_own = posterior[judgements.vector] / likelihood ** np.minimum(weights, 1)[:, None]
        without_own /= without_own.sum(axis=1, keepdims=True)
        decisive = logs.max(axis=1) - np.sort(logs, axis=1)[:, -2] > _DECISIVE_NATS
        at_least = sharpened(at_least_of(posterior), _CONSENSUS_CAUTION)
        at_least[judgements.vector[certain]] = at_least_of(judgements.outcomes[judgements.row[certain]])
        anchors, decided = (
            consensus.Anchors.of(judgements.sizes, judgements.vectors[each], at_least[each])
            for each in (telling, decisive)
        )
        return Consensus(anchors, decided, without_own)

    def _with_best_membership_power(self, held_out: np.ndarray) -> "Hearing":
        """Some experts hedge more than they need to. Then their greater memberships deserve more belief."""
        if self.written.crisp:
            return self
        options = [replace(self, membership_power=power) for power in _MEMBERSHIP_POWERS]
        merits = np.array([self.worth @ np.log(each.fits(held_out) + _MEMBERSHIP_FLOOR) for each in options])
        merits[0] += _AS_WRITTEN_NATS
        return options[merits.argmax()]
