"""How far to trust an analysis: bounds, questions, intervals and cross-validation, as one record."""

from collections.abc import Mapping

import numpy as np

from fdtpipe.analysis.quantification import Quantification
from fdtpipe.errors import TooLargeError
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.notices import collecting
from fdtpipe.trust.intervals import affordable_resamples, resampled_intervals, resampled_unit
from fdtpipe.trust.questions import next_questions
from fdtpipe.trust.records import CrossValidation, Intervals, Learned, Trust
from fdtpipe.trust.sure_rows import check_sure_rows
from fdtpipe.trust.validation import cross_validate

_QUESTIONS = 5


def assess_trust(
    estimate: Quantification,
    utility: np.ndarray,
    learned: Learned | None,
    counts: Mapping[int, list[float]],
    resamples: int | None,
    seed: int,
) -> Trust:
    """`counts` are the observed states of some components, by position. `resamples` is None for the default."""
    if learned is None and not counts:
        return Trust(Intervals())
    intervals, validation = _resample(estimate, utility, learned, counts, resamples, seed)
    if learned is None:
        return Trust(intervals)
    bounds, conflicts = check_sure_rows(estimate, learned)
    questions = _questions(learned, estimate.p, seed)
    return Trust(intervals, bounds, conflicts, validation, learned.chosen_beta, questions)


def _resample(
    estimate: Quantification,
    utility: np.ndarray,
    learned: Learned | None,
    counts: Mapping[int, list[float]],
    resamples: int | None,
    seed: int,
) -> tuple[Intervals, CrossValidation | None]:
    """Both need refits, so they are done or skipped together."""
    count = affordable_resamples(estimate.logic, learned) if resamples is None else resamples
    if not count:
        return Intervals(too_slow=resamples is None), None
    try:
        with collecting():  # The refits would repeat the first fit's notices.
            intervals = resampled_intervals(estimate, utility, learned, counts, count, seed)
            return intervals, _cross_validation(learned, seed) if learned else None
    except TooLargeError as error:
        return Intervals(resampled=resampled_unit(learned), too_large=str(error)), None


def _cross_validation(learned: Learned, seed: int) -> CrossValidation | None:
    result = cross_validate(learned.learner, learned.repository.rows, learned.repository.experts(), seed)
    return CrossValidation(result.error, result.folds) if result else None


def _questions(learned: Learned, p: np.ndarray, seed: int) -> list[list[int]]:
    """After a tree, the search for subsystems is left to `ask`: it would take longer than all the rest."""
    guide = learned.learner if isinstance(learned.learner, CoherentLearner) else CoherentLearner(seed, effort=0)
    return next_questions(learned.repository.rows, learned.certainty.sound, p, _QUESTIONS, guide).tolist()
