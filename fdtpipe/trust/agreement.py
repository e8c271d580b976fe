"""How well the rows and their experts agree with the consensus, and whether they fit a monotone system at all."""

import numpy as np

from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.coherent.review import Review, experts_table, review
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import Rows
from fdtpipe.trust.records import Agreement, DoubtfulRow, Learned
from fdtpipe.trust.validation import Validation, cross_validate

SECOND_LOOKS = 10
_MOST_ROWS = 5_000


def check_agreement(plausible: Plausible, learned: Learned, validation: Validation | None, seed: int) -> Agreement:
    """`validation` is that of the learned model."""
    repository = learned.repository
    rows = learned.repository.rows
    found = review(plausible)
    share = float(np.average(found.agreement, weights=rows.weights * found.heard))
    monotone = True
    if not plausible.hearing.flawless:
        of_tree = (
            validation
            if validation and isinstance(learned.model, Tree)
            else plain_tree(rows, repository.sources(), seed)
        )
        monotone = of_tree is None or not clearly_below(of_tree, 1 - share)
    names = list(repository.expert_names)
    experts = None if rows.experts is None else experts_table(found, rows.weights, rows.experts, names)
    return Agreement(round(share, 9), monotone, _second_look(found, repository), experts)


def plain_tree(rows: Rows, groups: np.ndarray | None, seed: int) -> Validation | None:
    rows = rows.thinned(_MOST_ROWS, np.random.default_rng(seed))
    crisp = Rows.crisp(rows.sizes, rows.hardened()[0], rows.targets).weighted(rows.weights)
    return cross_validate(TreeLearner(min_weight=0), crisp, groups, seed)


def clearly_below(tree: Validation, error: float) -> bool:
    """Whether a tree misses fewer rows that it never saw than the monotone consensus misses of those that it did."""
    return bool(tree.error < error - 2 * np.sqrt(max(error * (1 - error), 0) / tree.rows))


def _second_look(found: Review, repository: Repository) -> list[DoubtfulRow]:
    """First the rows that are furthest from a consensus that is sure."""
    against = np.flatnonzero(found.heard & (found.agreement < 0.5))
    chosen = against[np.argsort(-(np.abs(found.shift) * found.confidence)[against], kind="stable")[:SECOND_LOOKS]]
    vectors, levels, _ = repository.rows.take(chosen).hardened()
    places = repository.origin[["file", "row", "expert"]].iloc[chosen].itertuples(index=False)
    rows = [
        DoubtfulRow(file, int(row), expert, vector.tolist(), int(level), int(consensus), round(float(confidence), 4))
        for (file, row, expert), vector, level, consensus, confidence in zip(
            places, vectors, levels, found.consensus[chosen], found.confidence[chosen]
        )
    ]
    return [row for row in rows if row.level != row.consensus]
