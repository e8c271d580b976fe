"""A round of questions for a hierarchy: what to ask, and whether to go on."""

import numpy as np

from fdtpipe.models.hierarchical.learner import HierarchyLearner
from fdtpipe.repository.lessons import Lessons
from fdtpipe.structure.composed_figures import ComposedFigures
from fdtpipe.trust.hierarchical.bounds import HierarchyBounds
from fdtpipe.trust.hierarchical.figures import estimate_of, plausible_intervals
from fdtpipe.trust.hierarchical.questions import next_questions
from fdtpipe.trust.hierarchical.stakes import stakes_of
from fdtpipe.trust.outlook import Outlook, outlook_of
from fdtpipe.trust.records import TableQuestion


def choose_questions(
    learner: HierarchyLearner, lessons: Lessons, p: np.ndarray, sure: float, count: int
) -> list[TableQuestion]:
    """Best first. They come from the plausible set, whichever kind of table the learner makes."""
    if HierarchyBounds(lessons, sure).meet:
        return []
    plausible = learner.inference.plausible(lessons)
    rng = np.random.default_rng([learner.inference.seed, len(lessons.rows)])
    stakes = stakes_of(lessons.hierarchy, plausible.versions, lessons.declared.learned, p, rng)
    return next_questions(plausible, stakes, sure, count)


def look_ahead(learner: HierarchyLearner, lessons: Lessons, p: np.ndarray, utility: np.ndarray, sure: float) -> Outlook:
    model, seed = HierarchyLearner(learner.inference)(lessons), learner.inference.seed
    plausible = learner.inference.plausible(lessons)
    estimate, rng = estimate_of(ComposedFigures(model.composition, p, utility, seed)), np.random.default_rng(seed)
    intervals = plausible_intervals(model.composition, estimate, plausible, {}, rng)
    bounds, gap = HierarchyBounds(lessons, sure), None
    if bounds.certain:
        found = bounds.on_availability(p, rng)[0]
        gap = float((found.upper - found.lower).max())
    taught = all(len(lessons.teaching(k)) or k in plausible.jointly_learned for k in lessons.declared.learned)
    return outlook_of(intervals, gap, taught)
