"""The inquiry into a hierarchy, whose questions are each about one table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.hierarchical.consensus import consensus
from fdtpipe.models.hierarchical.inference import Inference
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.notices import collecting
from fdtpipe.repository.lessons import Lessons
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.composed_figures import ComposedFigures
from fdtpipe.trust.hierarchical.bounds import HierarchyBounds
from fdtpipe.trust.hierarchical.figures import estimate_of, plausible_intervals
from fdtpipe.trust.hierarchical.questions import next_questions
from fdtpipe.trust.hierarchical.stakes import stakes_of
from fdtpipe.trust.outlook import Outlook, outlook_of
from fdtpipe.trust.records import Situation, TableQuestion


@dataclass(frozen=True, eq=False)
class TableInquiry:
    inference: Inference
    lessons: Lessons
    p: np.ndarray
    sure: float

    @cached_property
    def _plausible(self) -> PlausibleTables:
        return self.inference.plausible(self.lessons)

    @cached_property
    def _bounds(self) -> HierarchyBounds:
        return HierarchyBounds(self.lessons, self.sure)

    def rows_of(self, part: int) -> tuple[np.ndarray, Rows]:
        return self.lessons.direct(part), self.lessons.local_rows(part)

    def contradicted(self) -> np.ndarray:
        rows = [index[certainty.rows(certainty.contradicted)] for index, certainty in self._bounds.certainties()]
        return np.unique(np.concatenate(rows))

    def questions(self, count: int, passed: frozenset[Situation] = frozenset()) -> list[TableQuestion]:
        if self._bounds.meet:
            return []
        lessons = self.lessons
        rng = np.random.default_rng([self.inference.seed, len(self.lessons.rows)])
        stakes = stakes_of(lessons.hierarchy, self._plausible.versions, lessons.declared.learned, self.p, rng)
        return next_questions(self._plausible, stakes, self.sure, count, passed)

    def outlook(self, utility: np.ndarray) -> Outlook:
        lessons = self.lessons
        plausible = self._plausible
        seed = self.inference.seed
        rng = np.random.default_rng(seed)
        with collecting():  # A run tells of the model's limits.
            composition = consensus(plausible, CoherentLearner(seed, self.inference.effort))
            estimate = estimate_of(ComposedFigures(composition, self.p, utility, seed))
            intervals = plausible_intervals(composition, estimate, plausible, {}, rng)
            bounds = self._bounds.on_availability(self.p, rng)[0] if self._bounds.certain else None
        taught = all(len(lessons.teaching(k)) or k in plausible.jointly_learned for k in lessons.declared.learned)
        return outlook_of(intervals, bounds, taught)
