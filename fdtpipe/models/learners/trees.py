"""The published method, table by table: each learned table is a fuzzy decision tree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import from_values
from fdtpipe.errors import InputError, TooLargeError, listed, located
from fdtpipe.models.learners.beta_search import BetaSearch
from fdtpipe.models.learners.cross_validation import ENOUGH_ROWS, HeldOut
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.cases import Cases
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.chance_table import ChanceTable, Table
from fdtpipe.structure.composition import Composition
from fdtpipe.system import System, all_vectors

_USE_COHERENT = 'use kind = "coherent"'
_MOST_NAMED = 5


@dataclass(frozen=True)
class TreesLearner:
    grow: TreeLearner | BetaSearch
    cases: Cases

    def fit(self, by_table: RowsByTable) -> FittedSystem:
        self.check(by_table)
        hierarchy = by_table.hierarchy
        tables = dict(by_table.declared.known)
        trees = {}
        betas = {}
        for part in by_table.declared.unknown:
            learner = self._learner_of(by_table, part)
            if isinstance(self.grow, BetaSearch):
                betas[part] = learner.beta
            trees[part] = learner(self._rows(by_table, part, tables))
            if not hierarchy.is_one_plain_table:
                with located(f"the table of {hierarchy.parts[part].name!r}"):
                    tables[part] = _table_of(trees[part], hierarchy.local(part))
        return FittedSystem(hierarchy, tables, trees, betas)

    def refit(self, fitted: FittedSystem, by_table: RowsByTable, weights: np.ndarray, ordered: bool) -> Composition:
        """The trees for other weights of the rows, with the betas as chosen. A table with no weight left stays.

        Unless the tables must be `ordered`, each keeps its tree's own shape, which is much quicker to get.
        """
        tables = dict(fitted.composition.tables)
        learner = self.grow.learner if isinstance(self.grow, BetaSearch) else self.grow
        for part in by_table.declared.unknown:
            own = weights[by_table.direct(part)]
            if own.any():
                tree = replace(learner, beta=fitted.betas.get(part, learner.beta))(
                    self._rows(by_table, part, tables, own)
                )
                tables[part] = (
                    _table_of(tree, by_table.hierarchy.local(part)) if ordered else tree.diagram(ordered=False)
                )
        return Composition(by_table.hierarchy, tables)

    def _rows(
        self, by_table: RowsByTable, part: int, tables: Mapping[int, Table], weights: np.ndarray | None = None
    ) -> Rows:
        """For a table of chances, each logged case is one more row."""
        is_plain = part not in by_table.hierarchy.by_chance
        rows = by_table.local_rows(part) if is_plain else by_table.rows_through(part, tables)
        if weights is not None:
            rows = rows.weighted(weights).take(np.flatnonzero(weights))
        if is_plain or not self.cases.count(part):
            return rows
        both = [rows.spread_out(), self.cases.teaching(part, tables)]
        columns = [np.vstack([each.group(i) for each in both]) for i in range(len(rows.sizes))]
        targets = np.vstack([each.targets for each in both])
        return Rows.of(rows.sizes, columns, targets, np.concatenate([each.weights for each in both]))

    def held_out(self, given: RowsByTable, held: RowsByTable) -> dict[int, HeldOut]:
        """A table whose rows are all held out knows nothing."""
        found = {}
        for part in given.declared.learned:
            if not len(rows := held.local_rows(part)):
                continue
            if len(given.direct(part)):
                beliefs = self._learner_of(given, part)(given.local_rows(part)).confidences(rows)
            else:
                beliefs = np.full(rows.targets.shape, 1 / rows.n_levels)
            found[part] = HeldOut(beliefs, rows.targets, rows.weights)
        return found

    def enough_held_out(self, by_table: RowsByTable) -> int:
        return ENOUGH_ROWS

    def _learner_of(self, by_table: RowsByTable, part: int) -> TreeLearner:
        if isinstance(self.grow, TreeLearner):
            return self.grow
        return self.grow.choose(by_table.local_rows(part), by_table.sources_of(by_table.direct(part)))

    def check(self, by_table: RowsByTable, places: Callable[[np.ndarray], list[str]] | None = None) -> None:
        """`places` names rows by their position."""
        hierarchy = by_table.hierarchy
        learned = by_table.declared.learned
        hidden = np.unique(np.concatenate([by_table.hidden(part) for part in hierarchy.tables]))
        if len(hidden):
            names = [hierarchy.parts[part].name for part in learned if by_table.derived[hidden, part].any()]
            more = " and more" if len(hidden) > _MOST_NAMED else ""
            rows = f" ({listed(places(hidden[:_MOST_NAMED]))}{more})" if places else ""
            raise InputError(
                f"some rows leave the state of {listed(names)} hidden{rows}, and a tree needs the states of its "
                f"inputs. Give them, or {_USE_COHERENT}, which learns hidden states."
            )
        empty = [
            hierarchy.parts[part].name for part in by_table.declared.unknown if not self._is_taught(by_table, part)
        ]
        if empty:
            raise InputError(
                f"no row teaches the table of {listed(empty)}, so no tree can grow. Add rows, or {_USE_COHERENT}."
            )

    def _is_taught(self, by_table: RowsByTable, part: int) -> bool:
        return len(by_table.direct(part)) > 0 or (part in by_table.hierarchy.by_chance and self.cases.count(part) > 0)


def _table_of(tree: Tree, local: System) -> Table:
    """In a table of chances, the leaves' memberships are the chances."""
    if not local.chance:
        return _ordered_diagram(tree)
    memberships = tree.confidences(Rows.crisp(local.sizes, all_vectors(local.sizes)))
    return ChanceTable.of_cells(local.sizes, memberships / memberships.sum(axis=1, keepdims=True))


def _ordered_diagram(tree: Tree) -> Diagram:
    """Only an ordered diagram can take other tables as its inputs."""
    diagram = tree.diagram()
    if diagram.ordered:
        return diagram
    try:
        return from_values(diagram.table())
    except TooLargeError:
        raise TooLargeError(
            "its tree is too tangled. Divide its inputs among subsystems, or set ordered = true."
        ) from None
