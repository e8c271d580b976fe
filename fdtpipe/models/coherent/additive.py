"""A weighted vote: each state that a component reaches adds points, and thresholds turn points into levels."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.diagram.builder import ADD, GE, Builder
from fdtpipe.diagram.sums import add_all
from fdtpipe.models.dominance import Points, thermometer
from fdtpipe.system import has_state

_TO_ZERO, _TO_COMPONENT, _TO_ALL = 0.002, 0.05, 0.02  # How strongly a step is drawn to 0 and to those means.


@dataclass(frozen=True, eq=False)
class Additive:
    sizes: np.ndarray
    steps: np.ndarray  # The points of each step up, never negative.
    thresholds: np.ndarray

    @classmethod
    def fit(cls, points: Points, weights: np.ndarray) -> "Additive":
        """Ordinal logistic regression by Newton's method, with the steps held at 0 or above."""
        x = thermometer(points.vectors, points.sizes).astype(float)
        d, k = x.shape[1], points.n_levels - 1
        reached = points.levels[:, None] > np.arange(k)
        weights, penalty = weights / weights.mean(), _penalty(points.sizes, k)

        def loss(theta: np.ndarray) -> float:
            margin = (x @ theta[:d])[:, None] - theta[d:]
            return (
                weights @ np.logaddexp(0, np.where(reached, -margin, margin)).sum(axis=1) + theta @ penalty @ theta / 2
            )

        theta = np.zeros(d + k)
        value = loss(theta)
        for _ in range(30):
            p = _logistic((x @ theta[:d])[:, None] - theta[d:])
            error, curve = weights[:, None] * (p - reached), weights[:, None] * p * (1 - p)
            gradient = np.append(error.sum(axis=1) @ x, -error.sum(axis=0)) + penalty @ theta
            hessian = penalty.copy()
            hessian[:d, :d] += (x.T * curve.sum(axis=1)) @ x
            hessian[:d, d:] -= x.T @ curve
            hessian[d:, :d] = hessian[:d, d:].T
            hessian[d:, d:] += np.diag(curve.sum(axis=0))
            free = np.append((theta[:d] > 0) | (gradient[:d] < 0), np.ones(k, bool))
            step = np.zeros(d + k)
            step[free] = np.linalg.solve(hessian[free][:, free], gradient[free])
            for _ in range(20):
                trial = theta - step
                trial[:d] = np.maximum(trial[:d], 0)
                if (new_value := loss(trial)) <= value:
                    break
                step /= 2
            theta, value, gained = trial, new_value, value - new_value
            if gained < 1e-3 * value:
                break
        return cls(points.sizes, theta[:d], np.sort(theta[d:]))

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        total = sum(points[states] for points, states in zip(self._points(), vectors.T))
        return _logistic(np.asarray(total, np.float32)[:, None] - self.thresholds.astype(np.float32))

    def build(self, limit: int) -> tuple[Builder, int]:
        """With whole points, as finely as the node limit allows."""
        points = self._points()
        best = points.max(axis=1)
        scale = min(32 / (best.max() or 1), limit / (8 * len(best) * (best.sum() or 1)))
        builder = Builder(self.sizes, np.argsort(-best, kind="stable"), limit)
        total = add_all(builder, builder.lookups(np.arange(len(best)), np.round(points * scale)).tolist())
        needed = builder.constants(np.clip(np.ceil(self.thresholds * scale), -1, 2**30))
        return builder, builder.fold(ADD, builder.apply_each(GE, total, needed).tolist())

    def _points(self) -> np.ndarray:
        """[component, state]."""
        steps = np.zeros((len(self.sizes), self.sizes.max()))
        steps[:, 1:][has_state(self.sizes)[:, 1:]] = self.steps
        return steps.cumsum(axis=1)


def _logistic(margin: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(margin / 2)


def _penalty(sizes: np.ndarray, n_thresholds: int) -> np.ndarray:
    """Steps are drawn towards their component's mean, and those means towards each other."""
    component = np.repeat(np.arange(len(sizes)), sizes - 1)
    d, same = len(component), component[:, None] == component
    mean = same / same.sum(axis=1, keepdims=True)
    penalty = 1e-5 * np.eye(d + n_thresholds)
    penalty[:d, :d] += _TO_ZERO * np.eye(d) + _TO_COMPONENT * (np.eye(d) - mean) + _TO_ALL * (mean - 1 / max(d, 1))
    return penalty
