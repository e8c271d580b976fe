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
_MOST_HALVINGS = 12


def regress(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """The points of each step up, and the thresholds. Fisher scoring, with MacKay's updates of the prior."""
    fit = _Regression.of(evidence)
    n_steps = fit.x.shape[1]
    n_thresholds = evidence.n_levels - 1
    n_gaps = n_thresholds - 1
    # The parameters are the steps, the mean threshold, and the gaps between thresholds.
    first_step = 2 * np.sqrt(n_thresholds / max(n_steps, 1))
    centre = np.concatenate([np.full(n_steps, first_step), [0], np.full(n_gaps, 2.0)])
    least = np.concatenate([np.zeros(n_steps), [-np.inf], np.full(n_gaps, _LEAST_GAP)])
    groups = _groups(evidence.sizes, n_thresholds)
    ranks = np.array([np.trace(group) for group in groups])
    theta = centre
    precisions = 1 / _expected_variances(theta, n_steps)
    for _ in range(_MOST_STEPS):
        penalty = np.tensordot(precisions, groups, 1) + _TO_CENTRE * np.eye(len(theta))
        gradient, information = fit.slope(theta)
        gradient = gradient + penalty @ (theta - centre)
        information = information + penalty
        free = (theta > least) | (gradient < 0)
        step = np.zeros(len(theta))
        step[free] = np.linalg.solve(information[free][:, free], gradient[free])

        before = fit.penalised_loss(theta, centre, penalty)
        after = before
        for _ in range(_MOST_HALVINGS):
            trial = np.maximum(theta - step, least)
            loss = fit.penalised_loss(trial, centre, penalty)
            if loss <= before:
                theta = trial
                after = loss
                break
            step /= 2

        well_determined = ranks - precisions * (groups * np.linalg.inv(information)).sum(axis=(1, 2))
        squares = theta @ groups @ theta + _PRIOR_COUNT * _expected_variances(theta, n_steps)
        earlier = precisions
        precisions = (well_determined + _PRIOR_COUNT) / squares
        if before - after < 0.02 + 1e-4 * after and np.allclose(precisions, earlier, rtol=0.2, atol=0):
            break
    steps = theta[:n_steps]
    return steps, fit.thresholds @ theta[n_steps:] + steps.sum() / 2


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
        n_steps = self.x.shape[1]
        scores = self.x @ theta[:n_steps]
        return logistic(scores[:, None] - self.thresholds @ theta[n_steps:])

    def penalised_loss(self, theta: np.ndarray, centre: np.ndarray, penalty: np.ndarray) -> float:
        """The negative log of the posterior, under a normal prior with that centre and precision."""
        row_chances = (chances_of(self._at_least(theta)) * self.likelihood).sum(axis=1)
        loss = -float(self.weights @ np.log(row_chances + 1e-12))
        return float(loss + (theta - centre) @ penalty @ (theta - centre) / 2)

    def slope(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient of the loss, and the information that crisp rows would give."""
        at_least = self._at_least(theta)
        chances = chances_of(at_least) + 1e-12
        density = at_least * (1 - at_least)
        # By the margins: each row's score less each threshold. Only neighbouring margins act on each other.
        pull = density * np.diff(self.likelihood, axis=1)
        pull *= (self.weights / (chances * self.likelihood).sum(axis=1))[:, None]
        diagonal = self.weights[:, None] * density**2 * (1 / chances[:, 1:] + 1 / chances[:, :-1])
        off_diagonal = -self.weights[:, None] * density[:, 1:] * density[:, :-1] / chances[:, 1:-1]
        curvature = diagonal.copy()
        curvature[:, 1:] += off_diagonal
        curvature[:, :-1] += off_diagonal
        neighbours = off_diagonal.sum(axis=0)
        of_margins = np.diag(diagonal.sum(axis=0)) + np.diag(neighbours, 1) + np.diag(neighbours, -1)

        of_steps = (self.x.T * curvature.sum(axis=1)) @ self.x
        of_thresholds = self.thresholds.T @ of_margins @ self.thresholds
        across = -self.x.T @ curvature @ self.thresholds
        information = np.block([[of_steps, across], [across.T, of_thresholds]])
        gradient = np.append(-pull.sum(axis=1) @ self.x, pull.sum(axis=0) @ self.thresholds)
        return gradient, information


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


def _expected_variances(theta: np.ndarray, n_steps: int) -> np.ndarray:
    """The prior's guess at the variance of each group, which scales with the mean step or gap."""
    step = _typical(theta[:n_steps])
    gap = _typical(theta[n_steps + 1 :])
    return (_SPREADS * [step, step, gap]) ** 2


def _typical(values: np.ndarray) -> float:
    return max(values.sum() / max(len(values), 1), 0.2)
