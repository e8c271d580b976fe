"""The plain state of a system's graph, as the public classes pickle it."""

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.common_causes import Group
from fdtpipe.analysis.lifetimes import lives_from_state, lives_to_state
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.pickling import State, diagram_from_state, diagram_to_state
from fdtpipe.structure.chance_table import ChanceTable, Table
from fdtpipe.structure.subsystems import Declared
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import System


def table_to_state(table: Table) -> State:
    return {"chances": table.array} if isinstance(table, ChanceTable) else diagram_to_state(table)


def table_from_state(state: State) -> Table:
    return ChanceTable(state["chances"]) if "chances" in state else diagram_from_state(state)


def declared_to_state(declared: Declared) -> State:
    hierarchy = declared.hierarchy
    return {
        "system": hierarchy.system.to_dict(),
        "hierarchy": None if hierarchy.is_one_table else hierarchy.to_dict(),
        "tables": {part: table_to_state(table) for part, table in declared.known.items()},
        "groups": [tuple(group) for group in declared.groups],
        "lives": lives_to_state(declared.lives),
    }


def declared_from_state(state: State) -> Declared:
    system = System.from_dict(state["system"])
    if state["hierarchy"] is None:
        hierarchy = Hierarchy.of_one_table(system)
    else:
        hierarchy = Hierarchy.from_dict(state["hierarchy"], system)
    tables = {part: table_from_state(table) for part, table in state["tables"].items()}
    groups = [Group(*group) for group in state["groups"]]
    return Declared(hierarchy, tables, groups, lives_from_state(state["lives"]))


def graph_to_state(graph: SystemGraph) -> State:
    """A declaration in which every table is known, and the diagram of the whole, which may take long to build."""
    declared = Declared(graph.hierarchy, dict(graph.composition.tables), graph.causes.groups, graph.lives)
    diagram = None if graph.own_diagram is None else diagram_to_state(graph.own_diagram)
    return declared_to_state(declared) | {"diagram": diagram}


def graph_from_state(state: State) -> SystemGraph:
    declared = declared_from_state(state)
    diagram = None if state["diagram"] is None else diagram_from_state(state["diagram"])
    causes = Causes(declared.hierarchy.system, declared.groups)
    return SystemGraph(declared.composition(), diagram, causes, declared.lives)
