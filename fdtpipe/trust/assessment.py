"""How far to trust an analysis: bounds, intervals, cross-validation, the experts and the questions, as one record."""

from dataclasses import replace

import numpy as np

from fdtpipe.errors import InputError, TooLargeError
from fdtpipe.models.error_rates import DRAWS
from fdtpipe.models.learners.cross_validation import Validation
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.notices import collecting
from fdtpipe.repository.rows import EXACT, Rows
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.evaluation import Evaluation, evaluate
from fdtpipe.trust.agreement import check_agreement
from fdtpipe.trust.chance_listing import list_chances
from fdtpipe.trust.doubts import doubts
from fdtpipe.trust.focus import Focus
from fdtpipe.trust.hinges import hinges
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.intervals import as_structural, intervals_around
from fdtpipe.trust.learned import Learned
from fdtpipe.trust.plausible_sets import PlausibleSet, set_of_model
from fdtpipe.trust.records import CrossValidation, Intervals, Trust
from fdtpipe.trust.refits import affordable, refit_figures
from fdtpipe.trust.splits import check_splits, tables_with_splits
from fdtpipe.trust.stopping import StoppingAdvice, stopping_advice
from fdtpipe.trust.sure_rows import check_sure_rows

_QUESTIONS = 5
_CLEAR_LEAD = 1.3  # In standard errors. A model that knows nothing gets this far less than one time in ten.


def assess_trust(
    estimate: Evaluation, utility: np.ndarray, learned: Learned | None, resamples: int | None, focus: Focus
) -> Trust:
    """`learned` is None for a known system, and `resamples` is None for the default."""
    if learned is None:
        intervals = _intervals_of_known(estimate, utility, resamples)
        n_exact = _count_exact_probabilities(estimate, intervals)
        chances = list_chances(estimate.graph.composition, {})
        return Trust(
            intervals, doubts=doubts(estimate, intervals, None), n_exact_probabilities=n_exact, chances=chances
        )
    bounds, conflicts = check_sure_rows(learned, estimate)
    with collecting():  # Further fits would repeat the first one's notices.
        plausible = set_of_model(learned.learner, learned.bounds, estimate.distribution, focus)
        validation, why_untested = _validation(estimate, learned, resamples)
        agreement = check_agreement(plausible, learned, validation) if plausible.exists else None
        # A tree can follow a system that is not monotone, and then the set says nothing about it.
        set_applies = agreement is not None and (agreement.monotone or not learned.learner.trees)
        advice = None
        if resamples == 0:
            intervals = Intervals()
        elif set_applies:
            advice = stopping_advice(plausible, _without_doubt(estimate), utility)
            intervals = _intervals_of_set(estimate, utility, plausible, advice, resamples)
        else:
            intervals = _intervals_of_refits(estimate, utility, learned, resamples)
        hanging = hinges(plausible, estimate, learned.repository) if advice else None
    tables, cells = plausible.table_review(learned.model)
    if tables and learned.by_table.hierarchy.by_chance:
        bounds = replace(bounds, inferred=round(1 - min(table.settled for table in tables), 4))
    of_levels = advice.intervals if advice and estimate.distribution.structural else intervals
    learned_chances = learned.by_table.declared.learned_chances
    chance_draws = {part: None if resamples == 0 else plausible.chances(part) for part in learned_chances}
    return Trust(
        intervals=intervals,
        bounds=bounds,
        conflicts=conflicts,
        cross_validation=validation and _record_of(validation),
        why_untested=why_untested,
        chosen_betas=dict(learned.stored.betas),
        questions=Inquiry(plausible, utility).questions(_QUESTIONS),
        agreement=agreement,
        follows_rows=not (conflicts.outside_bounds or len(conflicts.missed_rows)),
        precision=advice.precision if advice else None,
        hinges=hanging,
        one_expert=_has_one_expert(learned.by_table.rows),
        doubts=doubts(estimate, intervals, advice.intervals) if advice else None,
        n_exact_probabilities=_count_exact_probabilities(estimate, intervals),
        has_splits=bool(tables_with_splits(learned.by_table)),
        splits_matter=check_splits(learned.by_table, learned.splits_unsaid, estimate, of_levels),
        chances=list_chances(estimate.graph.composition, chance_draws),
        tables=tables,
        cells=cells,
    )


def tree_strays(learner: SystemLearner, by_table: RowsByTable, inquiry: Inquiry) -> bool:
    """Whether a run would learn a tree from the inquiry's rows that is too far from the draws to be trusted."""
    with collecting():  # A run tells of the model's limits.
        try:
            estimate = inquiry.evaluated(learner.fit(by_table).composition)
        except InputError:  # No tree can grow.
            return True
        plausible = set_of_model(learner, inquiry.bounds, estimate.distribution, inquiry.plausible.focus)
        advice = stopping_advice(plausible, estimate, inquiry.utility)
    return advice is None or not advice.enough


def _intervals_of_known(estimate: Evaluation, utility: np.ndarray, resamples: int | None) -> Intervals:
    """Only doubt about the probabilities makes a known system uncertain."""
    if estimate.distribution.posterior is None or resamples == 0:
        return Intervals()
    count = resamples or affordable(estimate.graph, None)
    if not count:
        return Intervals(too_slow=True)
    draws = estimate.figures_under_doubt(count, np.random.default_rng(estimate.seed))
    return intervals_around(estimate, utility, draws, None)


def _count_exact_probabilities(estimate: Evaluation, intervals: Intervals) -> int:
    distribution = estimate.distribution
    if distribution.structural:
        return 0
    n_doubted = len(distribution.vague) if intervals.resamples else 0
    return len(distribution.causes.given.sizes) - n_doubted


def _without_doubt(estimate: Evaluation) -> Evaluation:
    """No answer can remove the doubt about the probabilities."""
    given = estimate.distribution
    if given.posterior is None and not given.structural:
        return estimate
    return evaluate(estimate.graph, given.as_given(), estimate.seed)


def _intervals_of_set(
    estimate: Evaluation,
    utility: np.ndarray,
    plausible: PlausibleSet,
    advice: StoppingAdvice | None,
    resamples: int | None,
) -> Intervals:
    """They are the advice's own, unless the probabilities are drawn too or the config asks for another number."""
    count = resamples or DRAWS
    if advice and count == DRAWS and estimate.distribution.posterior is None:
        return as_structural(advice.intervals) if estimate.distribution.structural else advice.intervals
    draws = plausible.figures(estimate, count, np.random.default_rng(estimate.seed))
    return intervals_around(estimate, utility, draws, "plausible functions")


def _intervals_of_refits(
    estimate: Evaluation, utility: np.ndarray, learned: Learned, resamples: int | None
) -> Intervals:
    count = resamples or affordable(estimate.graph, learned)
    if not count:
        return Intervals(too_slow=True)
    draws = refit_figures(learned, estimate, count, np.random.default_rng(estimate.seed))
    return intervals_around(estimate, utility, draws, "experts" if learned.repository.has_panel else "rows")


def _validation(estimate: Evaluation, learned: Learned, resamples: int | None) -> tuple[Validation | None, str | None]:
    """The cross-validation, or else why there is none, unless the user turned it off. Only plain tables have one."""
    if resamples == 0 or not learned.by_table.declared.learned:
        return None, None
    if resamples is None and learned.learner.trees and not affordable(estimate.graph, learned):
        return None, "it is slow on input of this size. To get it, set resamples = 100 in [analysis]."
    try:
        validation = learned.learner.cross_validate(learned.by_table)
    except TooLargeError as error:
        return None, str(error)
    return validation, None if validation else "there are too few rows to hold any out."


def _has_one_expert(rows: Rows) -> bool:
    used = rows.weights > 0
    return len(np.unique(rows.expert_numbers[used])) == 1 and not rows.stand_as(EXACT).any()


def _record_of(validation: Validation) -> CrossValidation:
    score = validation.overall
    return CrossValidation(score.error, validation.folds, score.guess_error, score.lead > _CLEAR_LEAD)
