"""How far to trust an analysis: bounds, intervals, cross-validation, the experts and the questions, as one record."""

import numpy as np

from fdtpipe.errors import TooLargeError
from fdtpipe.models.learners.cross_validation import Validation
from fdtpipe.notices import collecting
from fdtpipe.structure.evaluation import Evaluation
from fdtpipe.trust.agreement import check_agreement
from fdtpipe.trust.intervals import RESAMPLES, intervals_around
from fdtpipe.trust.learned import Learned
from fdtpipe.trust.plausible_sets import PlausibleSet, set_of_model
from fdtpipe.trust.records import Agreement, CrossValidation, Intervals, Trust
from fdtpipe.trust.refits import affordable, refit_figures
from fdtpipe.trust.sure_rows import check_sure_rows

_QUESTIONS = 5
_CLEAR_LEAD = 1.3  # In standard errors. A model that knows nothing gets this far less than one time in ten.


def assess_trust(estimate: Evaluation, utility: np.ndarray, learned: Learned | None, resamples: int | None) -> Trust:
    """`learned` is None for a known system, and `resamples` is None for the default."""
    if learned is None:
        return Trust(_intervals_of_known(estimate, utility, resamples))
    bounds, conflicts = check_sure_rows(learned, estimate)
    with collecting():  # Further fits would repeat the first one's notices.
        plausible = set_of_model(learned.learner, learned.bounds, estimate.distribution)
        validation, why_untested = _validation(estimate, learned, resamples)
        agreement = check_agreement(plausible, learned, validation) if plausible.exists else None
        intervals = _intervals_of_learned(estimate, utility, learned, plausible, agreement, resamples)
    tables, cells = plausible.table_review(learned.model)
    return Trust(
        intervals=intervals,
        bounds=bounds,
        conflicts=conflicts,
        cross_validation=validation and _record_of(validation),
        why_untested=why_untested,
        chosen_betas=dict(learned.stored.betas),
        questions=plausible.questions(_QUESTIONS),
        agreement=agreement,
        follows_rows=not (conflicts.outside_bounds or len(conflicts.missed_rows)),
        tables=tables,
        cells=cells,
    )


def _intervals_of_known(estimate: Evaluation, utility: np.ndarray, resamples: int | None) -> Intervals:
    """Only doubt about the probabilities makes a known system uncertain."""
    if estimate.distribution.posterior is None or resamples == 0:
        return Intervals()
    count = resamples or affordable(estimate.graph, None)
    if not count:
        return Intervals(too_slow=True)
    draws = estimate.figures_under_doubt(count, np.random.default_rng(estimate.seed))
    return intervals_around(estimate, utility, draws, None)


def _intervals_of_learned(
    estimate: Evaluation,
    utility: np.ndarray,
    learned: Learned,
    plausible: PlausibleSet,
    agreement: Agreement | None,
    resamples: int | None,
) -> Intervals:
    if resamples == 0:
        return Intervals()
    rng = np.random.default_rng(estimate.seed)
    # A tree can follow a system that is not monotone, and then the set says nothing about it.
    if agreement and (agreement.monotone or not learned.learner.trees):
        draws = plausible.figures(estimate, resamples or RESAMPLES, rng)
        return intervals_around(estimate, utility, draws, "plausible functions")
    count = resamples or affordable(estimate.graph, learned)
    if not count:
        return Intervals(too_slow=True)
    draws = refit_figures(learned, estimate, count, rng)
    return intervals_around(estimate, utility, draws, "experts" if learned.repository.has_panel else "rows")


def _validation(estimate: Evaluation, learned: Learned, resamples: int | None) -> tuple[Validation | None, str | None]:
    """The cross-validation, or else why there is none, unless the user turned it off."""
    if resamples == 0:
        return None, None
    if resamples is None and learned.learner.trees and not affordable(estimate.graph, learned):
        return None, "it is slow on input of this size. To get it, set resamples = 100 in [analysis]."
    try:
        validation = learned.learner.cross_validate(learned.by_table)
    except TooLargeError as error:
        return None, str(error)
    return validation, None if validation else "there are too few rows to hold any out."


def _record_of(validation: Validation) -> CrossValidation:
    score = validation.overall
    return CrossValidation(score.error, validation.folds, score.guess_error, score.lead > _CLEAR_LEAD)
