"""The plausible set of a system that is one table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.coherent.learner import MOST_STEPS, CoherentLearner
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.coherent.review import Review, review
from fdtpipe.models.learners.coherent import BlendLearner
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import ByDiagram, Evaluation, Figures
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.plausible_sets.asked import asked_before
from fdtpipe.trust.plausible_sets.function_figures import MOST_LISTED, plausible_figures
from fdtpipe.trust.plausible_sets.function_questions import next_questions
from fdtpipe.trust.records import Question, Situation

_MOST_ROWS_FOR_QUESTIONS = 5_000
# Beside a tree, the set must stay cheap.
_MOST_STEPS = 800
_MOST_LEVELS = 100
_MOST_ROWS = 20_000
_MOST_ROWS_IF_LARGE = 3_000


@dataclass(frozen=True, eq=False)
class SetOfFunctions:
    learner: CoherentLearner
    bounds: Bounds
    distribution: Distribution
    rows: Rows  # Those that it was learned from.
    plausible: Plausible | None

    @classmethod
    def of_model(cls, learner: BlendLearner, bounds: Bounds, distribution: Distribution) -> Self:
        rows = bounds.by_table.rows
        return cls(learner.learner, bounds, distribution, rows, learner.plausible(rows))

    @classmethod
    def beside_a_tree(cls, seed: int, bounds: Bounds, distribution: Distribution) -> Self:
        """It has no search for subsystems, which would take longer than all the rest of the run."""
        rows = bounds.by_table.rows
        learner = CoherentLearner(seed, effort=0)
        if (rows.sizes - 1).sum() > _MOST_STEPS or rows.targets.any(axis=0).sum() > _MOST_LEVELS:
            return cls(learner, bounds, distribution, rows, None)
        is_large = bounds.by_table.hierarchy.system.n_vectors > MOST_LISTED
        rows = rows.thinned(_MOST_ROWS_IF_LARGE if is_large else _MOST_ROWS, np.random.default_rng(seed))
        return cls(learner, bounds, distribution, rows, learner.plausible(rows))

    @classmethod
    def for_questions(cls, learner: CoherentLearner, bounds: Bounds, distribution: Distribution) -> Self:
        rows = bounds.by_table.rows
        if not rows.weights.any() or (rows.sizes - 1).sum() > MOST_STEPS:
            return cls(learner, bounds, distribution, rows, None)
        rows = rows.thinned(_MOST_ROWS_FOR_QUESTIONS, np.random.default_rng(learner.seed))
        return cls(learner, bounds, distribution, rows, learner.plausible(rows))

    @property
    def exists(self) -> bool:
        return self.plausible is not None

    @property
    def flawless(self) -> bool:
        return self._existing.noise.flawless

    @property
    def jointly_learned(self) -> set[int]:
        return set()

    def consensus(self) -> Composition:
        model = self.learner.model_of(self._existing, self.rows)
        return Composition.of_one_table(self.bounds.by_table.hierarchy.system, model.diagram())

    def review(self, part: int) -> Review:
        return review(self._existing)

    def figures(self, estimate: Evaluation, count: int, rng: np.random.Generator) -> Iterator[Figures]:
        assert isinstance(estimate, ByDiagram)  # One table is its own diagram.
        return plausible_figures(self._existing, estimate, count, rng)

    def questions(self, count: int, passed: frozenset[Situation] = frozenset()) -> list[Question]:
        by_table = self.bounds.by_table
        top = by_table.hierarchy.top
        sound = self.bounds.of_tables[top].sound
        passed_vectors = [vector for _, vector in passed]
        vectors = next_questions(self.plausible, sound, self.distribution, count, self.learner.seed, passed_vectors)
        again = asked_before(vectors, by_table.rows)
        return [Question(top, *asked) for asked in zip(vectors.tolist(), again.tolist())]

    def table_review(self, model: FittedSystem) -> tuple[None, None]:
        return None, None

    @property
    def _existing(self) -> Plausible:
        assert self.plausible is not None
        return self.plausible
