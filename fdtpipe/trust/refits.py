"""Intervals without the plausible set: from observed counts alone, or from refits of a tree on resampled rows."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, repeat

import numpy as np

from fdtpipe.analysis.common_causes import Causes
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.models.tree.tree import Tree
from fdtpipe.trust.intervals import (
    RESAMPLES,
    Figures,
    Spread,
    drawn_probabilities,
    has_birnbaum_intervals,
    intervals_of,
)
from fdtpipe.trust.records import Intervals, Learned, Source
from fdtpipe.trust.validation import BetaSearch

# The default number is sized from an estimate of one fit's cost, not from a clock, so that runs repeat.
_SECONDS = 2.0
_MOST_SECONDS = 20.0
_FEWEST = 20
_BIRNBAUM_LEAVES = 500  # Past this, only the score of a component gets an interval.


def intervals(
    estimate: Quantification,
    utility: np.ndarray,
    learned: Learned | None,
    counts: Spread,
    resamples: int | None,
    seed: int,
) -> Intervals:
    count = affordable(estimate.logic, learned) if resamples is None else resamples
    if not count:
        return Intervals(too_slow=resamples is None)
    rng = np.random.default_rng(seed)
    small = has_birnbaum_intervals(estimate)
    functions: Iterator[SystemLogic] = repeat(estimate.logic)
    source: Source | None = None
    if learned and isinstance(learned.model, Tree):
        functions = _refits(learned, estimate.logic.causes, rng)
        small = learned.model.n_leaves <= _BIRNBAUM_LEAVES
        source = "experts" if learned.repository.has_panel else "rows"
    draws = (Figures.of(each.quantify(drawn_probabilities(estimate.p, counts, rng)), small) for each in functions)
    return intervals_of(estimate, utility, islice(draws, count), source)


def affordable(logic: SystemLogic, learned: Learned | None) -> int:
    """How many resamples; 0 if even the fewest would be slow."""
    n = len(logic.system.sizes)
    seconds = 2e-3 + 5e-6 * n + 5e-8 * len(logic.diagram.nodes) * logic.n_levels
    if learned and isinstance(tree := learned.model, Tree):
        rows = learned.repository.rows
        inner = tree.component >= 0
        # A crisp row passes one node at each depth, and a fuzzy one may pass every node.
        visits = inner.sum() * rows.n_levels if len(rows.memberships) else tree.frequency[inner].sum()
        seconds += 1e-9 * len(rows) * rows.sizes.sum() * (visits + 10) + 1e-6 * inner.sum() * n
    return 0 if _FEWEST * seconds > _MOST_SECONDS else int(np.clip(_SECONDS / seconds, _FEWEST, RESAMPLES))


def _refits(learned: Learned, causes: Causes | None, rng: np.random.Generator) -> Iterator[SystemLogic]:
    """Trees without end, each learned from the rows drawn anew with replacement, and with the chosen beta."""
    learner = learned.learner
    rows = learned.repository.rows
    sources = learned.repository.sources()
    if isinstance(learner, BetaSearch):
        learner = replace(learner.learner, beta=learned.chosen_beta or 1.0)
    while True:
        weights = drawn_weights(rows.weights, sources, rng)
        tree = learner(rows.weighted(weights).take(np.flatnonzero(weights)))
        assert isinstance(tree, Tree)
        # The measures here need no ordered diagram, and the tree's own shape is much quicker to get.
        logic = SystemLogic(learned.repository.system, tree.diagram(ordered=bool(causes)))
        yield logic.with_causes(causes.groups) if causes else logic


def drawn_weights(weights: np.ndarray, sources: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
    if sources is None and (weights == np.round(weights)).all() and weights.sum() < 2**53:
        return rng.multinomial(int(weights.sum()), weights / weights.sum()).astype(float)  # They count rows.
    groups = np.arange(len(weights)) if sources is None else sources
    present = np.bincount(groups, weights) > 0
    return weights * rng.multinomial(present.sum(), present / present.sum())[groups]
