"""Draws without the plausible set: refits of the trees on resampled rows, and how many draws a run can afford."""

from collections.abc import Iterator

import numpy as np

from fdtpipe.errors import TooLargeError
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.chance_table import ChanceTable
from fdtpipe.structure.evaluation import Evaluation, Figures, evaluate
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.trust.intervals import RESAMPLES
from fdtpipe.trust.learned import Learned

# The default number is sized from an estimate of one draw's cost, not from a clock, so that runs repeat.
_SECONDS = 2.0
_MOST_SECONDS = 20.0
_FEWEST = 20
_BIRNBAUM_LEAVES = 500  # Past this, only the score of a component gets an interval.


def affordable(graph: SystemGraph, learned: Learned | None) -> int:
    """How many draws; 0 if even the fewest would be slow."""
    n = len(graph.system.sizes)
    trees = learned.stored.trees if learned else {}
    tables = graph.composition.tables.values() if trees or graph.diagram is None else [graph.diagram]
    nodes = sum(len(table.cells if isinstance(table, ChanceTable) else table.nodes) for table in tables)
    seconds = 2e-3 * max(len(trees), 1) + 5e-6 * n + 5e-8 * nodes * len(graph.system.levels)
    if learned:
        seconds += sum(_seconds_to_grow(tree, learned.by_table.local_rows(part)) for part, tree in trees.items())
    if _FEWEST * seconds > _MOST_SECONDS:
        return 0
    return int(np.clip(_SECONDS / seconds, _FEWEST, RESAMPLES))


def _seconds_to_grow(tree: Tree, rows: Rows) -> float:
    inner = tree.component >= 0
    # A crisp row passes one node at each depth, and a fuzzy one may pass every node.
    visits = inner.sum() * rows.n_levels if len(rows.memberships) else tree.frequency[inner].sum()
    return 1e-9 * len(rows) * rows.sizes.sum() * (visits + 10) + 1e-6 * inner.sum() * len(rows.sizes)


def refit_figures(learned: Learned, estimate: Evaluation, count: int, rng: np.random.Generator) -> Iterator[Figures]:
    few_leaves = sum(tree.n_leaves for tree in learned.stored.trees.values()) <= _BIRNBAUM_LEAVES
    for each in refits(learned, estimate, count, rng):
        yield each.figures(with_birnbaum=few_leaves and each.graph.diagram is not None and not each.graph.has_luck)


def refits(learned: Learned, estimate: Evaluation, count: int, rng: np.random.Generator) -> Iterator[Evaluation]:
    """Each is of trees that were learned from the rows drawn anew, with replacement."""
    assert learned.learner.trees is not None
    by_table = learned.by_table
    causes = estimate.graph.causes
    stands_alone = by_table.hierarchy.is_one_plain_table and not causes
    for _ in range(count):
        weights = drawn_weights(by_table.rows.weights, by_table.sources, rng)
        composition = learned.learner.trees.refit(learned.stored, by_table, weights, ordered=not stands_alone)
        graph = SystemGraph.behind(causes, composition)
        if graph.diagram is None and graph.elimination is None:
            raise TooLargeError("the trees are not monotone, and their inputs are too widely shared for refits.")
        yield evaluate(graph, estimate.distribution.drawn(rng))


def drawn_weights(weights: np.ndarray, sources: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
    """The bootstrap, as new weights. The rows of one source, such as an expert, come or go together."""
    count_rows = (weights == np.round(weights)).all() and weights.sum() < 2**53
    if sources is None and count_rows:
        return rng.multinomial(int(weights.sum()), weights / weights.sum()).astype(float)
    if sources is None:
        sources = np.arange(len(weights))
    present = np.bincount(sources, weights) > 0
    return weights * rng.multinomial(present.sum(), present / present.sum())[sources]
