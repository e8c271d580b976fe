"""A run's check of the orders in its config."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fdtpipe.pipeline.bayesian_networks import check_networks
from fdtpipe.pipeline.project import Project
from fdtpipe.report.warnings import warn_of_orders
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import all_vectors
from fdtpipe.trust.orders import find_mend
from fdtpipe.trust.records import Orders

Tables = list[tuple[Sequence[int], Rows]]  # Each with the parts that its columns are, the outcome last.
_MOST_LISTED = 2**18
_SAMPLED = 5_000


def check_orders(
    project: Project, graph: SystemGraph, by_table: RowsByTable | None, monotone: bool | None
) -> Orders | None:
    """Against the rows, or those of a known table that is not `monotone`. None if nothing is in doubt."""
    config = project.config
    parts = graph.hierarchy.parts
    outcome = graph.own_system.name
    tables: Tables = []
    if by_table:
        tables = _of_rows(by_table)
    elif monotone is False and config.structure and config.structure.kind == "table":
        tables = _of_function(graph)
    in_files = {each.name for each in config.subsystems if each.kind == "table"}
    if config.structure and config.structure.kind == "table":
        in_files.add(outcome)
    tables += [_of_chances(graph, part) for part in graph.hierarchy.by_chance if parts[part].name in in_files]

    confirmed = {each.name: each.confirmed for each in config.components}
    confirmed |= {each.name: each.confirmed for each in config.subsystems}
    confirmed[outcome] = config.system.confirmed
    unconfirmed = [part.name for part in parts if confirmed.get(part.name) is False]
    mend = find_mend(tables)
    suspect = []
    if mend and mend.strong:
        suspect = [parts[k].name for k in mend.columns if not confirmed.get(parts[k].name)]
    warn_of_orders(parts, unconfirmed, mend, bool(suspect))
    of_networks = check_networks(config, project.path, graph.hierarchy)
    unconfirmed = list(dict.fromkeys([*unconfirmed, *of_networks.guessed]))
    suspect = list(dict.fromkeys([*suspect, *of_networks.opposed]))
    if not (unconfirmed or suspect):
        return None
    upsetting = bool(suspect) or outcome in unconfirmed or of_networks.outcome_is_guessed
    return Orders(unconfirmed, suspect, upsetting)


def _of_rows(by_table: RowsByTable) -> Tables:
    hierarchy = by_table.hierarchy
    learned = by_table.declared.learned
    tables: Tables = [([*hierarchy.inputs[part], part], by_table.local_rows(part)) for part in learned]
    for part in by_table.declared.learned_chances:
        if len(rows := by_table.local_rows(part)):
            tables.append(([*hierarchy.inputs[part], part], _by_rank(rows)))
    if len(by_table.hidden(hierarchy.top)) and not by_table.declared.not_monotone:
        tables.append(([*range(hierarchy.tables.start), hierarchy.top], by_table.whole_rows.rows))
    return tables


def _of_chances(graph: SystemGraph, part: int) -> tuple[Sequence[int], Rows]:
    table = graph.composition.chances_of(part)
    chosen = np.random.default_rng(0).permutation(len(table.cells))[:_SAMPLED]
    rows = Rows.crisp(table.sizes, all_vectors(table.sizes)[chosen], table.cells[chosen])
    rows = replace(rows, unordered=graph.hierarchy.unordered_inputs(part))
    return [*graph.hierarchy.inputs[part], part], _by_rank(rows)


def _by_rank(rows: Rows) -> Rows:
    """Rows of chances as if they gave sure states: the better a row's chances rank among all, the better its state."""
    means = pd.Series(rows.targets @ np.arange(rows.n_levels)).round(12)
    shares = (means.rank().to_numpy() - 0.5) / len(rows)
    return replace(rows, targets=np.eye(rows.n_levels)[(shares * rows.n_levels).astype(int)])


def _of_function(graph: SystemGraph) -> Tables:
    """A sample of its vectors, if it is small enough to list."""
    system = graph.own_system
    if system.n_vectors > _MOST_LISTED:
        return []
    chosen = np.random.default_rng(0).permutation(system.n_vectors)[:_SAMPLED]
    vectors = all_vectors(system.sizes)[chosen]
    rows = Rows.crisp(system.sizes, vectors, np.eye(len(system.levels))[graph.composition.evaluate(vectors)])
    return [([*range(len(system.sizes)), graph.hierarchy.top], replace(rows, unordered=system.unordered))]
