"""How far to trust a result, in one word, and whether its first rank is clear."""

from dataclasses import dataclass
from typing import Literal, cast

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
# Questions are chosen for being hard, so a model may fail held-out ones and yet be right. The held-out error counts
_LEAST_AGREEMENT = 0.85  # only if fewer rows than this give the consensus,
_MOST_WIDTH = 0.4  # or some chance has a wider interval than this.


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    toss_up: bool


def judge(trust: Trust) -> Verdict:
    grade = _grade(trust)
    cases_disagree = trust.cases is not None and not trust.cases["agree"].all()
    if grade in ("settled", "good") and (trust.splits_matter or cases_disagree):
        grade = "rough"
    orders = trust.orders
    if orders and orders.upsetting and (orders.suspect or grade not in ("unproven", "guesswork")):
        grade = "unconfirmed"
    ranking = trust.intervals.ranking
    toss_up = ranking is not None and _is_toss_up(ranking)
    return Verdict(grade, toss_up)


def _grade(trust: Trust) -> Grade:
    """Only rows that are enough, by the draws, give `settled` or `good`. Any other grade says what is most amiss."""
    bounds = trust.bounds
    check = trust.cross_validation
    precision = trust.precision
    if bounds is None:
        return "known"
    if trust.stored_grade:
        return cast(Grade, trust.stored_grade)
    monotone = trust.agreement is None or trust.agreement.monotone
    settles = bounds.consistent and trust.follows_rows and _settle_the_figures(bounds)
    if precision is None and settles and bounds.certain:
        return "settled"
    if precision and precision.enough and monotone:
        return "settled" if settles else "good"
    if any(not (table.rows or table.jointly) for table in trust.tables or ()):
        return "incomplete"
    if needs_testing(trust):
        if check is None or check.guess_error is None:
            return "untested"
        if not check.beats_guessing:
            return "unproven" if check.error < check.guess_error - 1e-9 else "guesswork"
    return "rough" if monotone else "not monotone"


def needs_testing(trust: Trust) -> bool:
    """Whether the draws say so little, or the rows agree so poorly, that the grade goes by the held-out error."""
    if trust.precision is None or trust.agreement is None:
        return True
    rows_settle_little = trust.bounds is not None and trust.bounds.inferred > _MOST_WIDTH
    return trust.agreement.share < _LEAST_AGREEMENT or (trust.precision.widest > _MOST_WIDTH and rows_settle_little)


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
