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
_MOSTLY_SETTLED = 0.2  # The most that is inferred.
_GOOD_ERROR, _GOOD_WIDTH = 0.15, 0.1  # The most of each: the held-out error, and an interval of availability.


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    toss_up: bool


def judge(trust: Trust) -> Verdict:
    ranking = trust.intervals.ranking
    grade = _grade(trust)
    if trust.orders and trust.orders.upsetting and (trust.orders.suspect or grade not in ("unproven", "guesswork")):
        grade = "unconfirmed"
    return Verdict(grade, ranking is not None and _is_toss_up(ranking))


def _grade(trust: Trust) -> Grade:
    bounds = trust.bounds
    check = trust.cross_validation
    intervals = trust.intervals.table
    if bounds is None:
        return "known"
    if bounds.certain and _settle_the_figures(bounds):
        return "settled" if trust.follows_rows else "rough"
    if any(not (table.rows or table.jointly) for table in trust.tables or ()):
        return "incomplete"
    if check is None or check.guess_error is None:
        return "untested"
    # Rows that settle most of a system are each needed, so none can be told from the others.
    if not (check.beats_guessing or (bounds.certain and bounds.inferred <= _MOSTLY_SETTLED)):
        return "unproven" if check.error < check.guess_error - 1e-9 else "guesswork"
    if trust.agreement and not trust.agreement.monotone:
        return "not monotone"
    spread = None if intervals is None else intervals[intervals["quantity"].isin(["at_least", "score"])]
    narrow = spread is not None and (spread["high"] - spread["low"]).max() <= _GOOD_WIDTH
    whole = trust.intervals.resampled == "plausible functions"  # Refits leave out the model's own error.
    return "good" if whole and narrow and (check.error <= _GOOD_ERROR or rests_on_bounds(trust)) else "rough"


def rests_on_bounds(trust: Trust) -> bool:
    """Whether a hierarchy's rows leave so little open that its held-out error does not matter.

    That error is of single tables, and mostly on questions that were chosen for being hard.
    """
    bounds = trust.bounds
    return bool(trust.tables and trust.follows_rows and bounds and bounds.certain and bounds.inferred <= _GOOD_ERROR)


def _settle_the_figures(bounds: RowBounds) -> bool:
    if bounds.table is None:
        return bounds.inferred == 0
    lower = bounds.table["lower"]
    upper = bounds.table["upper"]
    return bounds.inferred == 0 or bool((upper - lower <= _SETTLED_GAP * np.minimum(lower, 1 - upper)).all())


def _is_toss_up(ranking: pd.DataFrame) -> bool:
    """Unless the leaders are more likely first than not, and twice as likely as any other component."""
    leads = ranking["rank"] == 1
    own = ranking["first"][leads].sum()
    rival = ranking["first"][~leads].to_numpy().max(initial=0)
    return bool(own < max(0.5, 2 * rival))
