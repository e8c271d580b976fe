"""The part of the analysis that asks how far to trust it: bounds, cross-validation and intervals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, repeat

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.errors import TooLargeError, counted, listed
from fdtpipe.models.coherent.learner import MOST_VECTORS, CoherentLearner
from fdtpipe.models.model import Learner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.notices import collecting, notice
from fdtpipe.pipeline.engine import Findings
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.store import Fitted, Store
from fdtpipe.repository.repository import Repository
from fdtpipe.trust import resampling
from fdtpipe.trust.bounds import Certainty, bounds
from fdtpipe.trust.questions import next_questions
from fdtpipe.trust.validation import BetaSearch, cross_validate

# The default resampling is sized from an estimate of one fit's cost, not from a clock, so that runs repeat.
_SECONDS, _MOST_SECONDS = 2.0, 20.0
_FEWEST, _MOST = 20, 200
_RESAMPLING_EFFORT = 0.3
_BIRNBAUM_LEAVES, _BIRNBAUM_LEVELS = 500, 20  # Past these, only the score of a component gets an interval.
_QUESTIONS = 5


@dataclass(frozen=True)
class Learned:
    repository: Repository
    fitted: Fitted
    learner: Learner
    certainty: Certainty

    @classmethod
    def of(cls, store: Store) -> "Learned":
        repository, project = store.repository(), store.project
        certainty = Certainty.of(repository.rows, project.config.analysis.sure)
        return cls(repository, store.model(), project.learner(), certainty)


def certify(found: Findings, learned: Learned, logic: SystemLogic, p: np.ndarray | None, sure: float) -> None:
    """What the rows alone settle, and where they contradict each other or the model."""
    repository, certainty = learned.repository, learned.certainty
    used = certainty.rows(~certainty.contradicted)
    about = {
        "assumption": "The system is monotone.",
        "sure": sure,
        "rows": len(repository.rows),
        "rows_used": len(used),
    }
    found.summary["bounds"] = about
    if certainty.contradicted.any():
        pairs, count = certainty.contradictions()
        origin = repository.origin[["file", "row"]]
        sides = [origin.iloc[side].reset_index(drop=True) for side in pairs.T]
        found.tables["contradictions.csv"] = pd.concat([sides[0], sides[1].add_prefix("against_")], axis=1)
        examples = [f"{a} against {b}" for a, b in zip(*map(repository.places, pairs[:12].T))]
        notice(
            f"The rows hold {counted(count, 'contradiction')}, where states that are no better give a better outcome: "
            f"{'; '.join(examples)}{' and more' if count > len(examples) else ''} (see contradictions.csv). "
            "These rows were left out of the bounds."
        )
    sound = certainty.sound
    if (missed := logic.diagram.evaluate(certainty.points.vectors) != certainty.points.levels).any():
        rows = certainty.rows(missed)
        places = listed(repository.places(rows[:12])) + (" and more" if len(rows) > 12 else "")
        notice(f"The learned function differs from {counted(len(rows), 'sure row')}: {places}.")
    result = bounds(sound, logic.shares.p if p is None else p)
    about |= {"inferred_share" if p is None else "inferred_probability": result.inferred, "complete": result.complete}
    if not result.complete:
        notice("The bounds' diagrams had no room for every row, so the bounds hold but may be wider than need be.")
    if p is not None:
        levels = np.arange(len(logic.system.levels))
        found.tables["bounds.csv"] = pd.DataFrame({"level": levels, "lower": result.lower, "upper": result.upper})
        estimate = at_least(np.array(found.summary["availability"]))
        if ((estimate < result.lower - 1e-9) | (estimate > result.upper + 1e-9)).any():
            notice("The model's availability lies outside the bounds that the sure rows give a monotone system.")


def suggest_questions(found: Findings, learned: Learned, p: np.ndarray, seed: int) -> None:
    """After a tree, the search for subsystems is left to `ask`: it would take longer than all the rest."""
    guide = learned.learner if isinstance(learned.learner, CoherentLearner) else CoherentLearner(seed, effort=0)
    vectors = next_questions(learned.repository.rows, learned.certainty.sound, p, _QUESTIONS, guide)
    found.summary["questions"] = vectors.tolist()


def resample(
    found: Findings,
    project: Project,
    learned: Learned | None,
    logic: SystemLogic,
    estimate: Quantification,
    utility: np.ndarray,
) -> None:
    """Intervals, how often each component ranks first, and the cross-validated error."""
    config, system = project.config, logic.system
    counts = {system.index(each.name): each.counts for each in config.components if each.counts}
    count = _count(config.analysis.resamples, _seconds_each(learned, logic)) if learned or counts else 0
    found.summary["resamples"] = count
    if learned and learned.fitted.beta:
        found.summary["chosen_beta"] = learned.fitted.beta
    if not count:
        return
    rng = np.random.default_rng(config.seed)
    structures: Iterator[SystemLogic] = repeat(logic)
    if learned:
        rows, experts = learned.repository.rows, learned.repository.experts()
        found.summary["resampled"] = "rows" if experts is None else "experts"
        structures = resampling.refits(system, _quicker(learned), rows, experts, rng)
    draws = (Quantification(each, resampling.drawn_probabilities(estimate.p, counts, rng)) for each in structures)
    model = learned and learned.fitted.model
    small = (
        model.n_leaves <= _BIRNBAUM_LEAVES if isinstance(model, Tree) else len(logic.system.levels) <= _BIRNBAUM_LEVELS
    )
    try:
        with collecting():  # The refits would repeat the first fit's notices.
            result = resampling.stability(system, estimate, islice(draws, count), utility, small)
            check = learned and cross_validate(learned.learner, rows, experts, config.seed)
    except TooLargeError as error:
        found.summary["resamples"] = 0
        notice(f"Skipped the resampling: {error}")
        return
    intervals, ranking = result.intervals, found.tables["ranking.csv"]
    if found.summary["availability"] is None:
        intervals = intervals[intervals["quantity"].isin(["score", "birnbaum"])].replace(
            {"quantity": {"birnbaum": "structural"}}
        )
    found.tables["intervals.csv"] = intervals
    scores = intervals[intervals["quantity"] == "score"].assign(first=result.first)
    found.tables["ranking.csv"] = ranking.merge(
        scores[["component", "low", "high", "first"]].astype({"component": "str"})
    )
    if check:
        found.summary["cross_validation"] = {"error": check.error, "folds": check.folds}


def _count(asked: int | str, seconds_each: float) -> int:
    if not isinstance(asked, str):
        return int(asked)
    if _FEWEST * seconds_each > _MOST_SECONDS:
        notice(
            "Skipped the intervals and the cross-validation: they are slow on input of this size. "
            "To get them, set resamples = 100 in [analysis]."
        )
        return 0
    return int(np.clip(_SECONDS / seconds_each, _FEWEST, _MOST))


def _seconds_each(learned: Learned | None, logic: SystemLogic) -> float:
    """A rough cost of one resample, from the sizes of what the first fit made."""
    system, n = logic.system, len(logic.system.sizes)
    passes = 2e-3 + 5e-6 * n + 5e-8 * len(logic.diagram.nodes) * len(logic.system.levels)
    if learned is None:
        return passes
    rows, model = learned.repository.rows, learned.fitted.model
    if not isinstance(model, Tree):
        table = 3e-6 * system.n_vectors if system.n_vectors <= MOST_VECTORS else 0.5
        return passes + table + 0.03 * n + 2e-4 * len(rows)
    inner = model.component >= 0
    # A crisp row passes one node at each depth, and a fuzzy one may pass every node.
    visits = inner.sum() * rows.n_levels if len(rows.memberships) else model.frequency[inner].sum()
    return float(passes + 1e-9 * len(rows) * rows.sizes.sum() * (visits + 10) + 1e-6 * inner.sum() * n)


def _quicker(learned: Learned) -> Learner:
    """For the many refits: the chosen beta as it is, and a shorter search for subsystems."""
    learner = learned.learner
    if isinstance(learner, BetaSearch):
        return replace(learner.learner, beta=learned.fitted.beta or 1.0)
    return (
        replace(learner, effort=learner.effort * _RESAMPLING_EFFORT)
        if isinstance(learner, CoherentLearner)
        else learner
    )
