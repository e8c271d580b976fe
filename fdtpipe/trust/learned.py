"""A learned system, with all that it came from."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.system import all_vectors
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.certainty import with_conflicts


@dataclass(frozen=True, eq=False)
class Learned:
    repository: Repository
    by_table: RowsByTable
    learner: SystemLearner
    stored: FittedSystem
    sure: float  # The least membership of the rows that count for the bounds.
    splits_unsaid: Collection[int] = ()  # The tables in which a split outcome may have been meant as chances.

    @cached_property
    def model(self) -> FittedSystem:
        return self.learner.restored(self.stored, self.by_table)

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds(self.by_table, self.sure)

    def marked_table(self) -> pd.DataFrame:
        """Every state vector with its level, the model's belief in it, and the marks of what the sure rows say."""
        system = self.by_table.hierarchy.system
        vectors = all_vectors(system.sizes)
        levels = self.model.composition.evaluate(vectors)
        confidence = self.model.beliefs(vectors)[np.arange(len(vectors)), levels]
        marks = with_conflicts(self.bounds.marks(vectors), levels)
        return system.frame(vectors, after={"level": levels, "confidence": confidence, **marks})
