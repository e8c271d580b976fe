"""Gets the compiled code ready before the first question, and tells how far that has come."""

from typing import Any

import numpy as np
from numba.core import event

from fdtpipe.interview.conversation import Interview
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.repository.rows import Rows
from fdtpipe.system import System, all_vectors, equal_probabilities
from fdtpipe.trust.asking import WholeInquiry


class Compiling(event.Listener):
    """Counts the functions that Numba compiles, in any thread."""

    def __init__(self) -> None:
        self.begun = self.done = 0

    def on_start(self, _: Any) -> None:
        self.begun += 1

    def on_end(self, _: Any) -> None:
        self.done += 1


def warm_up(interview: Interview) -> None:
    """So that the wait comes before the first question, and not after the first answer."""
    project = interview.project
    inquiry = interview.step().inquiry
    if project.has_subsystems:
        inquiry.outlook(project.utility(project.system))
    else:  # With no rows, its own inquiry would use no model.
        _rehearse(project.config.model.effort, project.config.analysis.sure)


def _rehearse(effort: float, sure: float) -> None:
    system = System.of([3, 3, 3], 3)
    vectors = all_vectors(system.sizes)[::2]
    rows = Rows.crisp(system.sizes, vectors, np.eye(3)[vectors.sum(axis=1) // 3])
    inquiry = WholeInquiry(system, rows, CoherentLearner(0, min(effort, 1)), equal_probabilities(system.sizes), sure)
    inquiry.questions(1)
    inquiry.outlook(np.linspace(0, 1, 3))
