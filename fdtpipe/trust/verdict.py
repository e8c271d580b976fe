"""How far to trust a result, in one word, and whether its first rank is clear."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from fdtpipe.trust.records import RowBounds, Trust

Grade = Literal[
    "known",
    "settled",
    "good",
    "rough",
    "untested",
    "not monotone",
    "incomplete",
    "unconfirmed",
    "unproven",
    "guesswork",
]

_SETTLED_GAP = 0.1  # Between the bounds on a chance, as a share of that chance or of its opposite.
_MOSTLY_SETTLED = 0.2  # Rows settle most of a system if at most this share is inferred.
_GOOD_ERROR = 0.15  # The greatest held-out error of a good result.
_GOOD_WIDTH = 0.1  # The widest interval of availability of a good result.


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    toss_up: bool


def judge(trust: Trust) -> Verdict:
    grade = _grade(trust)
    orders = trust.orders
    if orders and orders.upsetting and (orders.suspect or grade not in ("unproven", "guesswork")):
        grade = "unconfirmed"
    ranking = trust.intervals.ranking
    toss_up = ranking is not None and _is_toss_up(ranking)
    return Verdict(grade, toss_up)


def _grade(trust: Trust) -> Grade:
    bounds = trust.bounds
    check = trust.cross_validation
    if bounds is None:
        return "known"
    if bounds.certain and _settle_the_figures(bounds):
        return "settled" if trust.follows_rows else "rough"
    if any(not (table.rows or table.jointly) for table in trust.tables or ()):
        return "incomplete"
    if check is None or check.guess_error is None:
        return "untested"
    # Rows that settle most of a system are each needed, so none can be told from the others.
    mostly_settled = bounds.certain and bounds.inferred <= _MOSTLY_SETTLED
    if not (check.beats_guessing or mostly_settled):
        return "unproven" if check.error < check.guess_error - 1e-9 else "guesswork"
    if trust.agreement and not trust.agreement.monotone:
        return "not monotone"
    covers_model_error = trust.intervals.resampled == "plausible functions"  # Refits leave that error out.
    accurate = check.error <= _GOOD_ERROR or rests_on_bounds(trust)
    return "good" if covers_model_error and accurate and _are_narrow(trust.intervals.table) else "rough"


def _are_narrow(intervals: pd.DataFrame | None) -> bool:
    if intervals is None:
        return False
    availability = intervals[intervals["quantity"].isin(["at_least", "score"])]
    widths = availability["high"] - availability["low"]
    return bool(widths.max() <= _GOOD_WIDTH)


def rests_on_bounds(trust: Trust) -> bool:
    """Whether a hierarchy's rows leave so little open that its held-out error does not matter.

    That error is of single tables, and mostly on questions that were chosen for being hard.
    """
    bounds = trust.bounds
    return bool(trust.tables and trust.follows_rows and bounds and bounds.certain and bounds.inferred <= _GOOD_ERROR)


def _settle_the_figures(bounds: RowBounds) -> bool:
    """Whether the rows leave nothing to infer, or their bounds on every chance nearly meet."""
    if bounds.inferred == 0:
        return True
    if bounds.table is None:
        return False
    lower = bounds.table["lower"]
    upper = bounds.table["upper"]
    allowed_gap = _SETTLED_GAP * np.minimum(lower, 1 - upper)
    return bool((upper - lower <= allowed_gap).all())


def _is_toss_up(ranking: pd.DataFrame) -> bool:
    """A ranking is a toss-up unless its leaders are more likely first than not, and twice as likely as any other."""
    leads = ranking["rank"] == 1
    leaders_chance = ranking["first"][leads].sum()
    rival_chance = ranking["first"][~leads].to_numpy().max(initial=0)
    return bool(leaders_chance < max(0.5, 2 * rival_chance))
