"""An inquiry: given the rows so far, what to ask next, and whether to go on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.notices import collecting
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.evaluation import evaluate
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.intervals import RESAMPLES, intervals_around
from fdtpipe.trust.plausible_sets import PlausibleSet, set_for_questions
from fdtpipe.trust.records import Question, Situation
from fdtpipe.trust.stopping import StoppingAdvice, stopping_advice


@dataclass(frozen=True, eq=False)
class Inquiry:
    """It rests on the plausible set, whichever kind of model a run would learn."""

    learner: SystemLearner
    by_table: RowsByTable
    distribution: Distribution
    sure: float
    expert: int | None = None  # The number of the one who is asked. A newcomer has a number that no row has.

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds(self.by_table, self.sure)

    @cached_property
    def _plausible(self) -> PlausibleSet:
        with collecting():  # A run tells of the model's limits.
            return set_for_questions(self.learner, self.bounds, self.distribution)

    def questions(self, count: int, passed: frozenset[Situation] = frozenset()) -> list[Question]:
        """Up to `count`, best first, and none of the `passed` situations."""
        return self._plausible.questions(count, passed)

    def stopping_advice(self, utility: np.ndarray) -> StoppingAdvice | None:
        """None if there is nothing to go by yet, or the system passes a limit."""
        plausible = self._plausible
        if not plausible.exists:
            return None
        seed = self.learner.seed
        # No answer can remove the doubt about the probabilities, so they are taken as given, even equal ones.
        distribution = Distribution(self.distribution.causes, self.distribution.p)
        with collecting():
            composition = plausible.consensus()
            graph = SystemGraph(composition, composition.diagram_within(()), distribution.causes)
            estimate = evaluate(graph, distribution, seed)
            draws = plausible.figures(estimate, RESAMPLES, np.random.default_rng(seed))
            intervals = intervals_around(estimate, utility, draws, "plausible functions")
            certain = self.bounds.on_availability(distribution, seed) if self.bounds.certain else None
        if not intervals.resamples:
            return None
        learned = self.by_table.declared.learned
        taught = all(len(self.by_table.teaching(part)) or part in plausible.jointly_learned for part in learned)
        return stopping_advice(intervals, certain, taught)
