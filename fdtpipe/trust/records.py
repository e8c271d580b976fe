"""The records that `assess_trust` returns."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

# What the intervals were drawn from, besides vague probabilities: the plausible set, or refits of the tree.
Source = Literal["plausible functions", "rows", "experts"]


@dataclass(frozen=True, eq=False)
class RowBounds:
    """What the sure rows alone settle, if they are right and the system is monotone."""

    sure: float
    rows: int
    rows_used: int
    inferred: float  # The probability that they leave open; without a table, the share of the state vectors.
    complete: bool
    table: pd.DataFrame | None  # None without the components' probabilities.
    contradictions: pd.DataFrame | None
    disputed: bool = False  # In a hierarchy: some rows of the whole go against those of its tables.
    sampled: bool = False
    exact: bool = False  # Every row is marked so.

    @property
    def consistent(self) -> bool:
        return self.contradictions is None and not self.disputed

    @property
    def certain(self) -> bool:
        """Any other row may be a slip, even if it contradicts none."""
        return self.consistent and self.exact


@dataclass(frozen=True, eq=False)
class Conflicts:
    """Where the sure rows disagree with each other or with the model."""

    pairs: np.ndarray  # [pair, 2]: rows that contradict each other, up to a limit.
    n_pairs: int
    disputed_rows: np.ndarray  # Rows of the whole that the tables' own rows rule out.
    missed_rows: np.ndarray  # The model gives them another level.
    outside_bounds: bool  # The model's availability is.


@dataclass(frozen=True, eq=False)
class Intervals:
    """Without resamples, there are no tables."""

    resamples: int = 0
    resampled: Source | None = None  # None for vague probabilities alone.
    table: pd.DataFrame | None = None
    ranking: pd.DataFrame | None = None  # With each score's interval, and how often it is the first.
    too_slow: bool = False
    too_large: str | None = None

    def of(self, quantity: str) -> pd.DataFrame | None:
        """The rows of the table for one quantity, or None if it has none."""
        if self.table is None:
            return None
        rows = self.table[self.table["quantity"] == quantity]
        return rows.reset_index(drop=True) if len(rows) else None


@dataclass(frozen=True)
class Precision:
    """How closely the draws keep to the estimate, for the doubt about the tables alone."""

    enough: bool
    risk: float  # The share of them in which some chance is off by more than is allowed.
    level: int  # The level j for which Pr{phi >= j} is off most often.
    low: float  # With `high`, its 95% interval.
    estimate: float
    high: float
    widest: float  # The width of the widest such interval.
    unoffered: list[int] | None = None  # End levels that no expert may have been offered. Then nothing is enough.
    of_chances: bool = False  # Some table of chances is learned, so more error is allowed.
    concern: int | None = None  # If given, all but `widest` is only about the chance of this level or worse.


class SplitsMatter(NamedTuple):
    """What would change if the split outcomes of some tables were read as chances, and not as doubt."""

    parts: list[int]
    level: int  # Whose chance would move most, for its size,
    before: float  # from this
    after: float  # to about this.


class Doubt(NamedTuple):
    """A 95% interval of one level's chance, if only one thing were in doubt."""

    component: str | None  # Whose probabilities. None for the learned tables.
    low: float
    high: float

    @property
    def width(self) -> float:
        return self.high - self.low


class Doubts(NamedTuple):
    level: int  # The one whose interval is the widest for its size.
    sources: list[Doubt]  # The widest first.


@dataclass(frozen=True)
class CrossValidation:
    error: float
    folds: int
    guess_error: float | None = None  # Of always guessing the commonest level. An older summary lacks these two.
    beats_guessing: bool | None = None


Situation = tuple[int, tuple[int, ...]]  # A table's part, and the states of its inputs.


class Question(NamedTuple):
    """About one situation of one table."""

    part: int
    vector: list[int]  # The states of its inputs.
    again: bool  # Whether it asks for a second opinion.


class Ranked(NamedTuple):
    merit: float
    question: Question
    removed: float  # The doubt that an answer would remove, in units of the allowed errors.

    @property
    def is_worthwhile(self) -> bool:
        """Whether to ask it even if the result is sound."""
        return self.removed > 0.01


class DoubtfulRow(NamedTuple):
    """A row that gives another level than the consensus."""

    file: str
    row: int
    expert: str
    vector: list[int]  # The states of the table's inputs. It is empty if some are hidden.
    level: int
    consensus: int
    confidence: float  # In the consensus.
    part: int  # The table.


class Hinge(NamedTuple):
    """An answer on which the result hangs."""

    file: str
    row: int
    expert: str
    part: int  # The table.
    vector: list[int]  # The states of its inputs.
    state: int
    answers: int  # How many rows give it.
    other: int  # The state that is one off.
    chance: float  # That the true state is that one, or further off.
    level: int  # Whose chance would then move most, for its size,
    before: float  # from this
    after: float  # to this.


class TableStatus(NamedTuple):
    """Of one learned table of a hierarchy."""

    part: int
    rows: int
    cells: int
    settled_cells: int | None  # None if the table is too wide to count them.
    settled: float  # The probability of its settled cells.
    doubt: float  # The chance that one of its cells is wrong, and that this changes the outcome.
    jointly: bool  # It was learned together with others, through hidden states.


@dataclass(frozen=True, eq=False)
class Agreement:
    """The rows against their consensus."""

    share: float  # Of the rows that give the consensus level.
    monotone: bool  # False if a model without that assumption predicts the rows clearly better.
    second_look: list[DoubtfulRow]
    experts: pd.DataFrame | None  # None if no row names its expert.


@dataclass(frozen=True)
class Orders:
    """The columns whose order of states is in doubt, by name."""

    unconfirmed: list[str]  # The config marks them as guesses.
    suspect: list[str]  # The rows speak strongly against them.
    upsetting: bool  # The results may be upside down, so they give no advice.


@dataclass(frozen=True, eq=False)
class Trust:
    """A known structure function has only the intervals, and what they owe to the probabilities."""

    intervals: Intervals
    bounds: RowBounds | None = None
    conflicts: Conflicts | None = None
    cross_validation: CrossValidation | None = None
    why_untested: str | None = None
    chosen_betas: dict[int, float] = field(default_factory=dict)  # By table.
    questions: list[Question] | None = None
    agreement: Agreement | None = None
    follows_rows: bool = True  # Whether the function keeps within the bounds.
    orders: Orders | None = None
    precision: Precision | None = None  # None unless the intervals come from the plausible set.
    hinges: list[Hinge] | None = None
    one_expert: bool = False  # All the rows that may be slips are by one person, or name nobody.
    doubts: Doubts | None = None
    n_exact_probabilities: int = 0  # The components whose probabilities the intervals do not doubt.
    has_splits: bool = False  # Some row of a plain table has a split outcome.
    splits_matter: SplitsMatter | None = None
    chances: pd.DataFrame | None = None  # The cells of every table of chances.
    cases: pd.DataFrame | None = None  # By level, the logged cases that were seen and those that are expected.
    stored_grade: str | None = None  # That of a summary from before `precision`, which cannot be judged again.
    # The status and the cells of each learned table, if there are subsystems:
    tables: list[TableStatus] | None = None
    cells: pd.DataFrame | None = None
