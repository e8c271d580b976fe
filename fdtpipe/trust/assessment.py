"""How far to trust an analysis: bounds, intervals, cross-validation, the experts and the questions, as one record."""

import numpy as np

from fdtpipe.analysis.quantification import Quantification
from fdtpipe.errors import TooLargeError
from fdtpipe.models.coherent.learner import MOST_VECTORS, CoherentLearner
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.notices import collecting
from fdtpipe.trust import refits
from fdtpipe.trust.agreement import check_agreement
from fdtpipe.trust.intervals import RESAMPLES, Spread, intervals_of
from fdtpipe.trust.plausible_figures import MOST_LISTED, plausible_figures
from fdtpipe.trust.questions import asked_before, next_questions
from fdtpipe.trust.records import Intervals, Learned, Trust
from fdtpipe.trust.sure_rows import check_sure_rows
from fdtpipe.trust.validation import Validation, cross_validate

_QUESTIONS = 5
_ENOUGH_ROWS_IF_LARGE = 100  # To hold out, where each fit of the coherent model takes many seconds.
# Beside a tree, the plausible set must stay cheap.
_MOST_STEPS = 800
_MOST_LEVELS = 100
_MOST_ROWS = 20_000
_MOST_ROWS_IF_LARGE = 3_000


def assess_trust(
    estimate: Quantification,
    utility: np.ndarray,
    learned: Learned | None,
    counts: Spread,
    resamples: int | None,
    seed: int,
) -> Trust:
    """`resamples` is None for the default."""
    if learned is None:
        return Trust(refits.intervals(estimate, utility, None, counts, resamples if counts else 0, seed))
    rows = learned.repository.rows
    bounds, conflicts = check_sure_rows(estimate, learned)
    with collecting():  # Further fits would repeat the first one's notices.
        plausible = _plausible(learned, seed)
        validation = _validation(estimate, learned, resamples, seed)
        agreement = check_agreement(plausible, learned, validation, seed) if plausible else None
        # A tree can follow a system that is not monotone, and then the set says nothing about it.
        if plausible and agreement and (agreement.monotone or isinstance(learned.learner, CoherentLearner)):
            count = RESAMPLES if resamples is None else resamples
            figures = plausible_figures(plausible, estimate, counts, count, np.random.default_rng(seed))
            intervals = intervals_of(estimate, utility, figures, "plausible functions") if count else Intervals()
        else:
            intervals = refits.intervals(estimate, utility, learned, counts, resamples, seed)
    questions = next_questions(
        plausible, learned.certainty.sound, estimate.p[: len(rows.sizes), : rows.sizes.max()], _QUESTIONS, seed
    )
    return Trust(
        intervals=intervals,
        bounds=bounds,
        conflicts=conflicts,
        cross_validation=validation.record if validation else None,
        chosen_beta=learned.chosen_beta,
        questions=questions.tolist(),
        second_opinions=np.flatnonzero(asked_before(questions, rows)).tolist(),
        agreement=agreement,
        follows_rows=not (conflicts.outside_bounds or len(conflicts.missed_rows)),
    )


def _plausible(learned: Learned, seed: int) -> Plausible | None:
    """The coherent model's own set. Beside a tree, a quicker one that has no search for subsystems."""
    rows = learned.repository.rows
    if isinstance(learned.learner, CoherentLearner):
        return learned.learner.plausible(rows)
    if (rows.sizes - 1).sum() > _MOST_STEPS or rows.targets.any(axis=0).sum() > _MOST_LEVELS:
        return None
    most = _MOST_ROWS if learned.repository.system.n_vectors <= MOST_LISTED else _MOST_ROWS_IF_LARGE
    return CoherentLearner(seed, effort=0).plausible(rows.thinned(most, np.random.default_rng(seed)))


def _validation(estimate: Quantification, learned: Learned, resamples: int | None, seed: int) -> Validation | None:
    repository = learned.repository
    coherent = isinstance(learned.learner, CoherentLearner)
    if resamples == 0 or (resamples is None and not coherent and not refits.affordable(estimate.logic, learned)):
        return None
    options = {"enough": _ENOUGH_ROWS_IF_LARGE} if coherent and repository.system.n_vectors > MOST_VECTORS else {}
    try:
        return cross_validate(learned.learner, repository.rows, repository.sources(), seed, **options)
    except TooLargeError:
        return None
