"""Gets the compiled code ready before the first question, and tells how far that has come."""

from typing import Any

import numpy as np
from numba.core import event

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.interview.conversation import Interview
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import ANY, RowsByTable
from fdtpipe.structure.subsystems import Declared
from fdtpipe.system import System, all_vectors
from fdtpipe.trust.inquiry import Inquiry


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
    step = interview.step()
    if project.hierarchy.is_one_plain_table:  # With few rows, its own inquiry would not use every model.
        _rehearse(project.config.model.effort, project.config.analysis.sure)
    elif step.n_rows:
        interview.figures()  # They are kept for the page.
    else:
        _ = step.inquiry.stopping_advice


def _rehearse(effort: float, sure: float) -> None:
    system = System.of([3, 3, 3], 3)
    declared = Declared(Hierarchy.of_one_table(system), {})
    vectors = all_vectors(system.sizes)[::2]
    rows = Rows.crisp(system.sizes, vectors, np.eye(3)[vectors.sum(axis=1) // 3])
    by_table = RowsByTable.of_rows(declared, rows, np.full(len(rows), ANY))
    learner = SystemLearner.of(declared, effort=min(effort, 1))
    inquiry = Inquiry.of(learner, by_table, Distribution.equal(Causes(system)), sure)
    inquiry.questions(1)
    _ = inquiry.stopping_advice
