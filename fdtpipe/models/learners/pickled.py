"""The plain state of a learned hierarchy and its rows, as a HierarchyModel pickles it."""

from dataclasses import asdict

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.models.tree.tree import Tree
from fdtpipe.pickling import State
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.pickled import declared_from_state, declared_to_state, table_from_state, table_to_state


def rows_to_state(by_table: RowsByTable) -> State:
    return {
        "declared": declared_to_state(by_table.declared),
        "rows": asdict(by_table.rows),
        "about": by_table.about,
        "sources": by_table.sources,
    }


def rows_from_state(state: State) -> RowsByTable:
    declared = declared_from_state(state["declared"])
    return RowsByTable.of_rows(declared, Rows(**state["rows"]), state["about"], state["sources"])


def fitted_to_state(fitted: FittedSystem) -> State:
    draws = fitted.draws
    return {
        "tables": {part: table_to_state(table) for part, table in fitted.composition.tables.items()},
        "trees": {part: tree.to_state() for part, tree in fitted.trees.items()},
        "betas": dict(fitted.betas),
        "draws": None if draws is None else _draws_to_state(draws),
    }


def fitted_from_state(state: State, by_table: RowsByTable) -> FittedSystem:
    tables = {part: table_from_state(table) for part, table in state["tables"].items()}
    trees = {part: Tree.from_state(tree) for part, tree in state["trees"].items()}
    draws = None if state["draws"] is None else _draws_from_state(state["draws"], by_table)
    return FittedSystem(by_table.hierarchy, tables, trees, state["betas"], draws)


def _draws_to_state(draws: PlausibleTables) -> State:
    return {"versions": asdict(draws.versions), "fits": draws.fits}


def _draws_from_state(state: State, by_table: RowsByTable) -> PlausibleTables:
    versions = Circuit(**state["versions"])
    return PlausibleTables(Layout(by_table.declared), by_table, versions, state["fits"])
