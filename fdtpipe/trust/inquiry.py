"""An inquiry: given the rows so far, what to ask next, and whether to go on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from fdtpipe.analysis.availability import utilities
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.notices import collecting
from fdtpipe.repository.rows import EXACT
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import Evaluation, evaluate
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.focus import EVERYTHING, Focus
from fdtpipe.trust.plausible_sets import PlausibleSet, set_for_questions
from fdtpipe.trust.questions import ranked_questions
from fdtpipe.trust.records import Question, Ranked, Situation
from fdtpipe.trust.stopping import StoppingAdvice, stopping_advice

SECOND_OPINIONS = 10  # The answers that are wanted from each further expert, however sound the result is.
_SPACING = 4  # So many other answers lie between an answer and its check, where the system has that many situations.


@dataclass(frozen=True, eq=False)
class Inquiry:
    plausible: PlausibleSet
    utility: np.ndarray
    expert: int | None = None  # The number of the one who is asked. A newcomer has a number that no row has.

    @classmethod
    def of(
        cls,
        learner: SystemLearner,
        by_table: RowsByTable,
        distribution: Distribution,
        sure: float,
        utility: Sequence[float] | None = None,
        expert: int | None = None,
        focus: Focus = EVERYTHING,
    ) -> "Inquiry":
        """It rests on the coherent model, whichever kind a run would learn."""
        plausible = set_for_questions(learner, Bounds(by_table.credited, sure), distribution, focus)
        return cls(plausible, utilities(utility, by_table.rows.n_levels), expert)

    @property
    def bounds(self) -> Bounds:
        return self.plausible.bounds

    @property
    def by_table(self) -> RowsByTable:
        return self.bounds.by_table

    @property
    def sure(self) -> float:
        return self.bounds.sure

    def questions(self, count: int, passed: frozenset[Situation] = frozenset()) -> list[Question]:
        """Up to `count`, best first, and none of the `passed` situations.

        Unless some were passed or chances are learned, there are none only if the result is sound.
        """
        if self.bounds.are_exact and self.bounds.meet():
            return []
        recent = [] if self.expert is None else self._latest_situations()
        ranked = self._ranked(count, passed.union(recent)) or self._ranked(count, passed.union(recent[-1:]))
        if ranked and not ranked[0].is_worthwhile and self._is_over(passed):
            return []
        if self._second_opinions:
            return [each.question for each in ranked]
        # Idle checks do not fill up a list.
        return [each.question for each in ranked if each is ranked[0] or each.is_worthwhile or not each.question.again]

    @cached_property
    def stopping_advice(self) -> StoppingAdvice | None:
        """None if there is nothing to go by yet, or the system passes a limit."""
        with collecting():  # A run tells of the model's limits.
            if not self.plausible.exists:
                return None
            advice = stopping_advice(self.plausible, self.estimate, self.utility)
        return advice and replace(advice, second_opinions=self._second_opinions)

    @cached_property
    def estimate(self) -> Evaluation:
        return self.evaluated(self.plausible.consensus())

    def evaluated(self, composition: Composition) -> Evaluation:
        distribution = self.plausible.distribution.as_given()  # No answer can remove the doubt about the probabilities.
        return evaluate(SystemGraph.behind(distribution.causes, composition), distribution, self.plausible.seed)

    @cached_property
    def _own(self) -> np.ndarray:
        """Which rows are by the one who is asked. If nobody is named, that is the only expert, or a newcomer."""
        experts = self.by_table.rows.expert_numbers
        return np.full(len(experts), not experts.any()) if self.expert is None else experts == self.expert

    @property
    def _second_opinions(self) -> int:
        rows = self.by_table.rows
        may_be_wrong = (rows.weights > 0) & ~rows.stand_as(EXACT)
        if self.expert is None or not may_be_wrong[~self._own].any():
            return 0
        return max(SECOND_OPINIONS - int(self._own.sum()), 0)

    def _is_over(self, passed: frozenset[Situation]) -> bool:
        """Whether to end where no question is worth much: the result is sound, or waits on what others know."""
        can_settle_all = self.bounds.are_exact and self.bounds.consistent and not self.by_table.hierarchy.by_chance
        if self._second_opinions or can_settle_all:
            return False
        if self.by_table.declared.learned_chances:  # One person's chances may never be enough.
            return not any(each.is_worthwhile for each in self._ranked(SECOND_OPINIONS, passed))
        if passed and any(each.is_worthwhile for each in self._ranked(1, frozenset())):
            return True
        advice = self.stopping_advice
        return advice is not None and advice.enough

    def _ranked(self, count: int, passed: frozenset[Situation]) -> list[Ranked]:
        with collecting():
            return list(islice(ranked_questions(self.plausible, self._own, count, passed), count))

    def _latest_situations(self) -> list[Situation]:
        """Those of the expert's latest rows, in their order."""
        by_table = self.by_table
        hierarchy = by_table.hierarchy
        latest = by_table.take(np.flatnonzero(self._own)[-_SPACING:])
        return [
            (part, tuple(states[list(hierarchy.inputs[part])].tolist()))
            for states, teaches in zip(latest.rows.states, latest.teaches)
            for part in np.flatnonzero(teaches).tolist()
            if min(states[list(hierarchy.inputs[part])]) >= 0
        ]
