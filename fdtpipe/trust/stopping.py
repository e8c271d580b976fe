"""Whether the rows are enough. The interview, `ask` and a run's grade all go by this, and by the same draws."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import at_least
from fdtpipe.errors import TooLargeError
from fdtpipe.models.error_rates import DRAWS
from fdtpipe.structure.evaluation import Evaluation, Figures
from fdtpipe.trust.intervals import intervals_around
from fdtpipe.trust.plausible_sets import PlausibleSet
from fdtpipe.trust.records import Intervals, Precision
from fdtpipe.trust.tolerance import MOST_RISK, Tolerance

_STAYS_FIRST = 0.9  # The leader is clear if it is this likely to stay first,
_NEAR_TIE = 0.1  # or if no rival can beat it by more than this share.
_LIKELY_RIVAL = 0.02
_ROUNDING = 1e-9
# What to say in place of "enough" or "go on", where that alone would mislead.
Caveat = Literal["the tree strays", "splits matter", "plans are a toss-up", "others must help"]


@dataclass(frozen=True, eq=False)
class StoppingAdvice:
    precision: Precision
    intervals: Intervals  # For the doubt about the tables alone.
    ranking: pd.DataFrame
    chances: np.ndarray  # [level]: the probability of just that level, as (low, estimate, high).
    leader: str  # The label of the component that ranks first.
    stays_first: float
    rivals: list[str]  # Those that could take its place, the likeliest first.
    second_opinions: int = 0  # How many more answers are wanted from the one who is asked, however sound the result.
    caveat: Caveat | None = None

    @property
    def enough(self) -> bool:
        return self.precision.enough and not self.second_opinions


def stopping_advice(plausible: PlausibleSet, estimate: Evaluation, utility: np.ndarray) -> StoppingAdvice | None:
    """The estimate's probabilities must be in no doubt. None if the system passes a limit."""
    try:
        drawn = list(plausible.figures(estimate, DRAWS, np.random.default_rng(estimate.seed)))
    except TooLargeError:
        return None
    intervals = intervals_around(estimate, utility, drawn, "plausible functions")
    ranking = intervals.ranking
    if ranking is None:
        return None
    leaders = ranking[ranking["rank"] == 1]
    others = ranking[ranking["rank"] > 1].sort_values("first", ascending=False)
    stays_first = float(leaders["first"].sum())
    near_tie = others["high"].max() <= (1 + _NEAR_TIE) * leaders["low"].min()
    leader_is_clear = bool(stays_first >= _STAYS_FIRST or near_tie)
    return StoppingAdvice(
        precision=_precision(intervals, drawn, leader_is_clear, plausible),
        intervals=intervals,
        ranking=ranking,
        chances=_ends(intervals, "probability"),
        leader=leaders["label"].iloc[0],
        stays_first=stays_first,
        rivals=others["label"][others["first"] >= _LIKELY_RIVAL].tolist(),
    )


def _precision(intervals: Intervals, drawn: list[Figures], leader_is_clear: bool, plausible: PlausibleSet) -> Precision:
    low, estimate, high = _ends(intervals, "at_least")[1:].T
    of_chances = bool(plausible.bounds.by_table.declared.learned_chances)
    tolerance = Tolerance.of(of_chances, plausible.focus.concern)
    counts = tolerance.counts(len(estimate) + 1)
    allowed = tolerance.allowed_errors(estimate)
    reached = at_least(np.array([each.level for each in drawn]))[:, 1:]
    errors = np.abs(reached - estimate) * counts
    is_off = errors > allowed
    risk = float(is_off.any(axis=1).mean())
    reach = np.maximum(high - estimate, estimate - low) / allowed * counts
    worst = int(np.lexsort((reach, is_off.sum(axis=0), counts))[-1])
    mean_error = errors.max(axis=1).mean()  # An unlikely slip that would overturn everything shows only here.
    is_close = risk <= MOST_RISK and reach.max() <= 1 + _ROUNDING and mean_error <= tolerance.most_error
    return Precision(
        enough=bool(is_close and leader_is_clear),
        risk=risk,
        level=worst + 1,
        low=float(low[worst]),
        estimate=float(estimate[worst]),
        high=float(high[worst]),
        widest=float((high - low).max()),
        of_chances=of_chances,
        concern=None if counts.all() else tolerance.concern,
    )


def _ends(intervals: Intervals, quantity: str) -> np.ndarray:
    rows = intervals.of(quantity)
    assert rows is not None
    return rows[["low", "estimate", "high"]].to_numpy()
