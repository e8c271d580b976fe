"""The intervals of an analysis, and how many resamples they can afford."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, repeat

import numpy as np

from fdtpipe.analysis.importance import ranking_table
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.models.coherent.learner import MOST_VECTORS, CoherentLearner
from fdtpipe.models.model import Learner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.trust import resampling
from fdtpipe.trust.records import Intervals, Learned
from fdtpipe.trust.validation import BetaSearch

# The default resampling is sized from an estimate of one fit's cost, not from a clock, so that runs repeat.
_SECONDS, _MOST_SECONDS = 2.0, 20.0
_FEWEST, _MOST = 20, 200
_RESAMPLING_EFFORT = 0.3
_BIRNBAUM_LEAVES, _BIRNBAUM_LEVELS = 500, 20  # Past these, only the score of a component gets an interval.


def resampled_intervals(
    estimate: Quantification,
    utility: np.ndarray,
    learned: Learned | None,
    counts: Mapping[int, list[float]],
    resamples: int,
    seed: int,
) -> Intervals:
    logic, rng = estimate.logic, np.random.default_rng(seed)
    functions: Iterator[SystemLogic] = repeat(logic)
    if learned:
        rows, experts = learned.repository.rows, learned.repository.experts()
        functions = resampling.refits(logic.system, _quicker(learned), rows, experts, rng)
    draws = (each.quantify(resampling.drawn_probabilities(estimate.p, counts, rng)) for each in functions)
    model = learned and learned.model
    small = model.n_leaves <= _BIRNBAUM_LEAVES if isinstance(model, Tree) else logic.n_levels <= _BIRNBAUM_LEVELS
    stability = resampling.stability(logic.system, estimate, islice(draws, resamples), utility, small)
    table = stability.intervals
    if estimate.structural:
        table = table[table["quantity"].isin(["score", "birnbaum"])].replace({"quantity": {"birnbaum": "structural"}})
    scores = table[table["quantity"] == "score"].assign(first=stability.first).astype({"component": "str"})
    ranking = ranking_table(estimate, utility).merge(scores[["component", "low", "high", "first"]])
    return Intervals(resamples, resampled_unit(learned), table, ranking)


def resampled_unit(learned: Learned | None) -> str | None:
    if learned is None:
        return None
    return "rows" if learned.repository.experts() is None else "experts"


def affordable_resamples(logic: SystemLogic, learned: Learned | None) -> int:
    """0 if even the fewest would be slow."""
    seconds = _seconds_each(logic, learned)
    return 0 if _FEWEST * seconds > _MOST_SECONDS else int(np.clip(_SECONDS / seconds, _FEWEST, _MOST))


def _seconds_each(logic: SystemLogic, learned: Learned | None) -> float:
    """A rough cost of one resample, from the sizes of what the first fit made."""
    system, n = logic.system, len(logic.system.sizes)
    passes = 2e-3 + 5e-6 * n + 5e-8 * len(logic.diagram.nodes) * logic.n_levels
    if learned is None:
        return passes
    rows, model = learned.repository.rows, learned.model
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
        return replace(learner.learner, beta=learned.chosen_beta or 1.0)
    if isinstance(learner, CoherentLearner):
        return replace(learner, effort=learner.effort * _RESAMPLING_EFFORT)
    return learner
