"""Ordinal logistic regression with steps that are never negative, and a prior whose strength the rows choose."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.levels import chances_of, logistic
from fdtpipe.models.dominance import thermometer

# Before any row is seen, as multiples of the mean: how far a component's steps lie from each other,
# the components' mean steps from each other, and the gaps between thresholds from each other.
_SPREADS = np.array([0.3, 0.7, 0.3])
_PRIOR_COUNT = 2.0  # Each of those guesses counts as this many observations.
_TO_CENTRE = 0.002  # How strongly every parameter is drawn to its first value.
_LEAST_GAP = 0.02
_MOST_STEPS = 40


def regress(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """The points of each step up, and the thresholds. Fisher scoring, with MacKay's updates of the prior."""
    fit = _Regression.of(evidence)
    d = fit.x.shape[1]
    k = evidence.n_levels - 1
    # The parameters are the steps, the mean threshold, and the gaps between thresholds.
    centre = np.concatenate([np.full(d, 2 * np.sqrt(k / max(d, 1))), [0], np.full(k - 1, 2.0)])
    least = np.concatenate([np.zeros(d), [-np.inf], np.full(k - 1, _LEAST_GAP)])
    groups = _groups(evidence.sizes, k)
    ranks = np.array([np.trace(group) for group in groups])
    theta = centre
    strengths = 1 / _expected_variances(theta, d)
    for _ in range(_MOST_STEPS):
        penalty = np.tensordot(strengths, groups, 1) + _TO_CENTRE * np.eye(len(theta))
        gradient, information = fit.slope(theta)
        gradient = gradient + penalty @ (theta - centre)
        information = information + penalty
        free = (theta > least) | (gradient < 0)
        step = np.zeros(len(theta))
        step[free] = np.linalg.solve(information[free][:, free], gradient[free])
        before = after = fit.loss(theta) + (theta - centre) @ penalty @ (theta - centre) / 2
        for _ in range(12):
            trial = np.maximum(theta - step, least)
            if (value := fit.loss(trial) + (trial - centre) @ penalty @ (trial - centre) / 2) <= before:
                theta = trial
                after = value
                break
            step /= 2
        settled = ranks - strengths * (groups * np.linalg.inv(information)).sum(axis=(1, 2))
        spread = theta @ groups @ theta + _PRIOR_COUNT * _expected_variances(theta, d)
        strengths, earlier = (settled + _PRIOR_COUNT) / spread, strengths
        if before - after < 0.02 + 1e-4 * after and np.allclose(strengths, earlier, rtol=0.2, atol=0):
            break
    return theta[:d], fit.thresholds @ theta[d:] + theta[:d].sum() / 2


@dataclass(frozen=True, eq=False)
class _Regression:
    x: np.ndarray  # [row, step]: 0.5 if the step is reached, else -0.5.
    thresholds: np.ndarray  # Gives the thresholds from their mean and their gaps.
    likelihood: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, evidence: Evidence) -> "_Regression":
        climb = np.tri(evidence.n_levels - 1)
        climb[:, 1:] -= climb[:, 1:].mean(axis=0)
        x = thermometer(evidence.vectors, evidence.sizes) - 0.5
        return cls(x, climb, evidence.likelihood, evidence.weights)

    def _at_least(self, theta: np.ndarray) -> np.ndarray:
        d = self.x.shape[1]
        return logistic((self.x @ theta[:d])[:, None] - self.thresholds @ theta[d:])

    def loss(self, theta: np.ndarray) -> float:
        return -float(self.weights @ np.log((chances_of(self._at_least(theta)) * self.likelihood).sum(axis=1) + 1e-12))

    def slope(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient of the loss, and the information that crisp rows would give."""
        at_least = self._at_least(theta)
        chances = chances_of(at_least) + 1e-12
        density = at_least * (1 - at_least)
        # By the margins: each row's score less each threshold. Only neighbouring margins act on each other.
        pull = density * np.diff(self.likelihood, axis=1)
        pull *= (self.weights / (chances * self.likelihood).sum(axis=1))[:, None]
        own = self.weights[:, None] * density**2 * (1 / chances[:, 1:] + 1 / chances[:, :-1])
        next_ = -self.weights[:, None] * density[:, 1:] * density[:, :-1] / chances[:, 1:-1]
        curve = own.copy()
        curve[:, 1:] += next_
        curve[:, :-1] += next_
        among = np.diag(own.sum(axis=0)) + np.diag(next_.sum(axis=0), 1) + np.diag(next_.sum(axis=0), -1)
        across = -self.x.T @ curve @ self.thresholds
        information = np.block(
            [[(self.x.T * curve.sum(axis=1)) @ self.x, across], [across.T, self.thresholds.T @ among @ self.thresholds]]
        )
        return np.append(-pull.sum(axis=1) @ self.x, pull.sum(axis=0) @ self.thresholds), information


def _groups(sizes: np.ndarray, n_thresholds: int) -> np.ndarray:
    """For each of the spreads, the projection onto the deviations that it measures."""
    component = np.repeat(np.arange(len(sizes)), sizes - 1)
    d = len(component)
    same = component[:, None] == component
    gaps = n_thresholds - 1
    mean = same / same.sum(axis=1, keepdims=True)
    groups = np.zeros((len(_SPREADS), d + n_thresholds, d + n_thresholds))
    groups[0, :d, :d] = np.eye(d) - mean
    groups[1, :d, :d] = mean - 1 / max(d, 1)
    groups[2, d + 1 :, d + 1 :] = np.eye(gaps) - 1 / max(gaps, 1)
    return groups


def _expected_variances(theta: np.ndarray, d: int) -> np.ndarray:
    steps = theta[:d]
    gaps = theta[d + 1 :]
    step, gap = (max(part.sum() / max(len(part), 1), 0.2) for part in (steps, gaps))
    return (_SPREADS * [step, step, gap]) ** 2
