"""What `assess_trust` takes and returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdtpipe.models.model import Learner, Model
from fdtpipe.repository.repository import Repository
from fdtpipe.trust.bounds import Certainty


@dataclass(frozen=True, eq=False)
class Learned:
    """Where a learned structure function came from."""

    repository: Repository
    sure: float  # The least membership of the rows in `certainty`.
    certainty: Certainty
    learner: Learner
    model: Model
    chosen_beta: float | None


@dataclass(frozen=True, eq=False)
class CertainBounds:
    """What the sure rows alone settle, if the system is monotone."""

    sure: float
    rows: int
    rows_used: int
    inferred: float  # The probability that they leave open; without a table, the share of the state vectors.
    complete: bool
    table: pd.DataFrame | None  # None without the components' probabilities.
    contradictions: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Conflicts:
    """Where the sure rows disagree with each other or with the model."""

    pairs: np.ndarray  # [pair, 2]: rows that contradict each other, up to a limit.
    n_pairs: int
    missed_rows: np.ndarray  # The model gives them another level.
    outside_bounds: bool  # The model's availability is.


@dataclass(frozen=True, eq=False)
class Intervals:
    """Without resamples, there are no tables."""

    resamples: int = 0
    resampled: str | None = None  # "rows" or "experts"; None for the observed counts alone.
    table: pd.DataFrame | None = None
    ranking: pd.DataFrame | None = None  # With each score's interval, and how often it is the first.
    too_slow: bool = False
    too_large: str | None = None


@dataclass(frozen=True)
class CrossValidation:
    error: float
    folds: int


@dataclass(frozen=True, eq=False)
class Trust:
    """A known structure function has only the intervals."""

    intervals: Intervals
    bounds: CertainBounds | None = None
    conflicts: Conflicts | None = None
    cross_validation: CrossValidation | None = None
    chosen_beta: float | None = None
    questions: list[list[int]] | None = None  # State vectors.
