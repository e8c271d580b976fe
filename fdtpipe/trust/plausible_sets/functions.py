"""The plausible set of a system that is one table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.coherent.draws import Draws
from fdtpipe.models.coherent.learner import MOST_STEPS, CoherentLearner
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.coherent.review import Review, review
from fdtpipe.models.error_rates import DRAWS, error_rates_of
from fdtpipe.models.learners.coherent import BlendLearner
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import ByDiagram, Evaluation, Figures
from fdtpipe.structure.evaluation.reweighting import LevelsUnder, Probes
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.focus import Focus
from fdtpipe.trust.plausible_sets.cell_importance import CellImportance
from fdtpipe.trust.plausible_sets.function_figures import MOST_LISTED, plausible_figures
from fdtpipe.trust.plausible_sets.vector_importance import vector_importance

# Beside a tree, the set must stay cheap.
_MOST_STEPS = 800
_MOST_LEVELS = 100
_MOST_ROWS = 20_000
_MOST_ROWS_IF_LARGE = 3_000

_PROBES = 20_000  # Vectors, on which a draw is compared with the estimate.


@dataclass(frozen=True, eq=False)
class SetOfFunctions:
    learner: BlendLearner
    bounds: Bounds
    distribution: Distribution
    focus: Focus
    rows: Rows  # Those that it is learned from.
    exists: bool

    @classmethod
    def of_model(cls, learner: BlendLearner, bounds: Bounds, distribution: Distribution, focus: Focus) -> Self:
        rows = bounds.by_table.rows
        return cls(learner, bounds, distribution, focus, rows, bool(rows.weights.any()))

    @classmethod
    def beside_a_tree(cls, seed: int, bounds: Bounds, distribution: Distribution, focus: Focus) -> Self:
        """It has no search for subsystems, which would take longer than all the rest of the run."""
        rows = bounds.by_table.rows
        fits = (rows.sizes - 1).sum() <= _MOST_STEPS and rows.targets.any(axis=0).sum() <= _MOST_LEVELS
        is_large = bounds.by_table.hierarchy.system.n_vectors > MOST_LISTED
        rows = rows.thinned(_MOST_ROWS_IF_LARGE if is_large else _MOST_ROWS, np.random.default_rng(seed))
        return cls(BlendLearner(CoherentLearner(seed, effort=0)), bounds, distribution, focus, rows, bool(fits))

    @classmethod
    def for_questions(cls, learner: BlendLearner, bounds: Bounds, distribution: Distribution, focus: Focus) -> Self:
        rows = bounds.by_table.rows.thinned(_MOST_ROWS, np.random.default_rng(learner.learner.seed))
        fits = (rows.sizes - 1).sum() <= MOST_STEPS
        return cls(learner, bounds, distribution, focus, rows, bool(fits and rows.weights.any()))

    @property
    def seed(self) -> int:
        return self.learner.learner.seed

    @cached_property
    def importance(self) -> dict[int, CellImportance]:
        rng = np.random.default_rng(self.seed)
        found = vector_importance(self._draws, self.rows.n_levels, self.distribution, self.focus, rng)
        return {self.bounds.by_table.hierarchy.top: found}

    @property
    def jointly_learned(self) -> set[int]:
        return set()

    def consensus(self) -> Composition:
        model = self.learner.learner.model_of(self._plausible, self.rows)
        return Composition.of_one_table(self.bounds.by_table.hierarchy.system, model.diagram())

    def review(self, part: int) -> Review:
        return review(self._plausible)

    def figures(self, estimate: Evaluation, count: int, rng: np.random.Generator) -> Iterator[Figures]:
        assert isinstance(estimate, ByDiagram)  # One table is its own diagram.
        draws = self._draws_of(count)
        return plausible_figures(draws, estimate, rng)

    def functions(self, estimate: Evaluation, of_estimate: LevelsUnder, count: int) -> Iterator[LevelsUnder]:
        probes = Probes.of(estimate.distribution, _PROBES, np.random.default_rng(self.seed))
        draws = self._draws_of(count)
        of_draws = draws.levels(estimate.graph.causes.acting(probes.vectors))
        return probes.by_difference(of_estimate, estimate.graph.levels(probes.vectors), of_draws, self.rows.n_levels)

    def states(self, part: int, vectors: np.ndarray) -> np.ndarray:
        return self._draws.levels(vectors)

    def chances(self, part: int) -> np.ndarray:
        raise KeyError(part)  # Its one table is plain.

    def table_review(self, model: FittedSystem) -> tuple[None, None]:
        return None, None

    @cached_property
    def _draws(self) -> Draws:
        return self._drawn(DRAWS)

    def _draws_of(self, count: int) -> Draws:
        """The usual number of them is drawn only once."""
        return self._draws if count == DRAWS else self._drawn(count)

    def _drawn(self, count: int) -> Draws:
        rng = np.random.default_rng(self.seed)
        if not self.exists:
            return Draws.guessed(self.rows, count, rng)
        return Draws.of(self._plausible, error_rates_of(self.bounds.by_table), count, rng)

    @cached_property
    def _plausible(self) -> Plausible:
        return self.learner.plausible(self.rows)
