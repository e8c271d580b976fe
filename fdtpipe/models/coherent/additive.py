"""A weighted vote: each state that a component reaches adds points, and thresholds turn points into levels."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.diagram.builder import ADD, GE, Builder
from fdtpipe.diagram.sums import add_all
from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.levels import logistic
from fdtpipe.models.coherent.ordinal import regress
from fdtpipe.system import has_state


@dataclass(frozen=True, eq=False)
class Additive:
    sizes: np.ndarray
    steps: np.ndarray  # The points of each step up, never negative.
    thresholds: np.ndarray

    @classmethod
    def fit(cls, evidence: Evidence) -> "Additive":
        steps, thresholds = regress(evidence)
        return cls(evidence.sizes, steps, thresholds)

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        total = sum(points[states] for points, states in zip(self._points(), vectors.T))
        return logistic(np.asarray(total, np.float32)[:, None] - self.thresholds.astype(np.float32))

    def build(self, limit: int) -> tuple[Builder, int]:
        """The median level as a diagram. The points are rounded, as finely as the node limit allows."""
        points = self._points()
        best = points.max(axis=1)
        finest = 32 / (best.max() or 1)
        affordable = limit / (8 * len(best) * (best.sum() or 1))
        scale = min(finest, affordable)
        builder = Builder(self.sizes, np.argsort(-best, kind="stable"), limit)
        terms = builder.lookups(np.arange(len(best)), np.round(points * scale))
        total = add_all(builder, terms.tolist())
        needed = builder.constants(np.clip(np.ceil(self.thresholds * scale), -1, 2**30))
        reached = builder.apply_each(GE, total, needed)
        return builder, builder.fold(ADD, reached.tolist())

    def _points(self) -> np.ndarray:
        """[component, state]: the points for being in that state."""
        steps = np.zeros((len(self.sizes), self.sizes.max()))
        steps[:, 1:][has_state(self.sizes)[:, 1:]] = self.steps
        return steps.cumsum(axis=1)
