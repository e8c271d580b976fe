"""An inquiry: given the rows so far, what to ask next, and whether to go on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.notices import collecting
from fdtpipe.repository.rows import Rows
from fdtpipe.system import System
from fdtpipe.trust.bounds import Certainty, bounds
from fdtpipe.trust.intervals import RESAMPLES, intervals_of
from fdtpipe.trust.outlook import Outlook, outlook_of
from fdtpipe.trust.plausible_figures import plausible_figures
from fdtpipe.trust.questions import asked_before, next_questions, rows_for_guide
from fdtpipe.trust.records import Situation, TableQuestion


class Inquiry(Protocol):
    """It rests on the plausible set, whichever kind of model a run would learn."""

    def rows_of(self, part: int) -> tuple[np.ndarray, Rows]:
        """The rows that speak of this table's own inputs: their places among all, and just those columns."""

    def contradicted(self) -> np.ndarray:
        """The places of the sure rows that contradict others."""

    def questions(self, count: int, passed: frozenset[Situation] = frozenset()) -> list[TableQuestion]:
        """Up to `count`, best first, and none of the `passed` situations."""

    def outlook(self, utility: np.ndarray) -> Outlook | None:
        """None if there is nothing to go by yet, or the system passes a limit."""


@dataclass(frozen=True, eq=False)
class WholeInquiry:
    """For a system with no subsystems. Its one table is numbered as in a hierarchy, after the components."""

    system: System
    rows: Rows
    learner: CoherentLearner
    p: np.ndarray
    sure: float

    @cached_property
    def _certainty(self) -> Certainty:
        return Certainty.of(self.rows, self.sure)

    @cached_property
    def _given(self) -> Rows | None:
        return rows_for_guide(self.rows, self.learner.seed)

    @cached_property
    def _plausible(self) -> Plausible | None:
        with collecting():  # A run tells of the model's limits.
            return self.learner.plausible(self._given) if self._given else None

    def rows_of(self, part: int) -> tuple[np.ndarray, Rows]:
        return np.arange(len(self.rows)), self.rows

    def contradicted(self) -> np.ndarray:
        return self._certainty.rows(self._certainty.contradicted)

    def questions(self, count: int, passed: frozenset[Situation] = frozenset()) -> list[TableQuestion]:
        top = len(self.system.components)
        sound = self._certainty.sound
        vectors = next_questions(self._plausible, sound, self.p, count, self.learner.seed, [v for _, v in passed])
        again = asked_before(vectors, self.rows)
        return [TableQuestion(top, vector, own) for vector, own in zip(vectors.tolist(), again.tolist())]

    def outlook(self, utility: np.ndarray) -> Outlook | None:
        if self._plausible is None or self._given is None:
            return None
        rng = np.random.default_rng(self.learner.seed)
        certainty = self._certainty
        with collecting():
            model = self.learner.model_of(self._plausible, self._given)
            estimate = SystemLogic(self.system, model.diagram()).quantify(self.p)
        figures = plausible_figures(self._plausible, estimate, {}, RESAMPLES, rng)
        intervals = intervals_of(estimate, utility, figures, "plausible functions")
        certain = None if certainty.contradicted.any() else bounds(certainty.sound, self.p)
        return outlook_of(intervals, certain) if intervals.resamples else None
