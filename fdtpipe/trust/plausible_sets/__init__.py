"""The functions that could be the true one. This is all that the rest of `trust` knows of the two coherent learners."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
import pandas as pd

from fdtpipe.analysis.distribution import Distribution
from fdtpipe.models.coherent.review import Review
from fdtpipe.models.learners.coherent import TablesLearner
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import Evaluation, Figures
from fdtpipe.structure.evaluation.reweighting import LevelsUnder
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.focus import EVERYTHING, Focus
from fdtpipe.trust.plausible_sets.cell_importance import CellImportance
from fdtpipe.trust.plausible_sets.functions import SetOfFunctions
from fdtpipe.trust.plausible_sets.tables import SetOfTables
from fdtpipe.trust.records import TableStatus


class PlausibleSet(Protocol):
    @property
    def exists(self) -> bool:
        """False if there are no rows yet, or the system passes a limit. Then the draws only guide the questions."""

    @property
    def bounds(self) -> Bounds:
        """Those of the rows that it rests on."""

    @property
    def distribution(self) -> Distribution: ...

    @property
    def focus(self) -> Focus: ...

    @property
    def seed(self) -> int: ...

    @property
    def importance(self) -> dict[int, CellImportance]:
        """How much the cells of each learned table matter."""

    @property
    def jointly_learned(self) -> set[int]:
        """The tables that were learned together with others, through hidden states."""

    def consensus(self) -> Composition:
        """One function to stand for the set."""

    def review(self, part: int) -> Review:
        """The rows that teach the table, each against the consensus."""

    def figures(self, estimate: Evaluation, count: int, rng: np.random.Generator) -> Iterator[Figures]:
        """Those of so many functions, each under its own draw of the estimate's probabilities."""

    def functions(self, estimate: Evaluation, of_estimate: LevelsUnder, count: int) -> Iterator[LevelsUnder]:
        """The same functions, to be evaluated under any probabilities. `of_estimate` does that for the estimate."""

    def states(self, part: int, vectors: np.ndarray) -> np.ndarray:
        """[draw, vector]: the state that the table gives, in each of the `DRAWS`."""

    def chances(self, part: int) -> np.ndarray:
        """[draw, cell, state]: a learned table of chances, in each of the `DRAWS`."""

    def table_review(self, model: FittedSystem) -> tuple[list[TableStatus] | None, pd.DataFrame | None]:
        """Each learned table's status, and the plain ones' cells. Both are None for a system of one plain table."""


def set_of_model(
    learner: SystemLearner, bounds: Bounds, distribution: Distribution, focus: Focus = EVERYTHING
) -> PlausibleSet:
    """The set that a run's intervals come from."""
    if isinstance(learner.coherent, TablesLearner):
        return SetOfTables(learner.coherent, bounds, distribution, focus)
    if learner.trees:
        return SetOfFunctions.beside_a_tree(learner.seed, bounds, distribution, focus)
    return SetOfFunctions.of_model(learner.coherent, bounds, distribution, focus)


def set_for_questions(
    learner: SystemLearner, bounds: Bounds, distribution: Distribution, focus: Focus = EVERYTHING
) -> PlausibleSet:
    if isinstance(learner.coherent, TablesLearner):
        return SetOfTables(learner.coherent, bounds, distribution, focus)
    return SetOfFunctions.for_questions(learner.coherent, bounds, distribution, focus)
