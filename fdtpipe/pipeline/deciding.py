"""A run's decision, from the same draws as its intervals; and for `ask`, the toss-up that answers could settle."""

from collections.abc import Iterable
from itertools import repeat

import numpy as np

from fdtpipe.decision.actions import Catalogue
from fdtpipe.decision.plans import Draws, decide
from fdtpipe.decision.records import Decision, Plan
from fdtpipe.models.error_rates import DRAWS
from fdtpipe.notices import collecting
from fdtpipe.structure.evaluation import Evaluation
from fdtpipe.structure.evaluation.halves import work_of_a_pass
from fdtpipe.structure.evaluation.reweighting import LevelsUnder
from fdtpipe.trust.focus import Contest
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.intervals import RESAMPLES, interval_ends
from fdtpipe.trust.learned import Learned
from fdtpipe.trust.plausible_sets import set_of_model
from fdtpipe.trust.records import Intervals
from fdtpipe.trust.refits import refits


def decision_of(
    catalogue: Catalogue,
    estimate: Evaluation,
    utility: np.ndarray,
    learned: Learned | None,
    intervals: Intervals,
    resamples: int | None,
) -> Decision:
    count = intervals.resamples
    if learned is None and not count and resamples != 0 and not intervals.too_slow and catalogue.is_in_doubt:
        count = resamples or RESAMPLES  # Only what the actions give is in doubt.
    if learned is None and not catalogue.is_in_doubt and work_of_a_pass(estimate.graph):
        count = 1

    def functions(of_estimate: LevelsUnder) -> Iterable[LevelsUnder]:
        if learned is None:
            return repeat(of_estimate, count)
        if intervals.resampled == "plausible functions":
            plausible = set_of_model(learned.learner, learned.bounds, estimate.distribution)
            return plausible.functions(estimate, of_estimate, count)
        return (each.levels_under for each in refits(learned, estimate, count, np.random.default_rng(estimate.seed)))

    with collecting():  # Further fits would repeat the first one's notices.
        return decide(catalogue, estimate, utility, Draws(count, functions, interval_ends) if count else None)


def decision_so_far(catalogue: Catalogue, inquiry: Inquiry) -> Decision | None:
    """For the doubt about the tables alone, which is all that answers can remove. None before the first answer."""
    if not (inquiry.plausible.exists and inquiry.by_table.rows.weights.any() and catalogue.for_sale):
        return None

    def functions(of_estimate: LevelsUnder) -> Iterable[LevelsUnder]:
        return inquiry.plausible.functions(inquiry.estimate, of_estimate, DRAWS)

    with collecting():
        draws = Draws(DRAWS, functions, interval_ends, with_probabilities=False)
        return decide(catalogue, inquiry.estimate, inquiry.utility, draws)


def contest_of(catalogue: Catalogue, decision: Decision | None, utility: np.ndarray) -> Contest | None:
    if decision is None or decision.rival is None:
        return None
    leader = decision.plans[-1] if decision.plans else Plan([], 0, 0, [])
    numbers = {action.name: k for k, action in enumerate(catalogue.actions)}
    sets = [frozenset(numbers[name] for name in plan.actions) for plan in (leader, decision.rival)]
    return Contest.of(catalogue.as_estimated().p(sets), utility, max(leader.gain, decision.rival.high or 0))
