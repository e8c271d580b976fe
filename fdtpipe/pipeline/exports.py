"""The files that show a model and its function to people and to other programs. No later stage reads them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from fdtpipe import limits
from fdtpipe.analysis.monotonicity import Monotonicity
from fdtpipe.errors import InputError, TooLargeError
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.subsystems import as_config, subsystems
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.models.tree import rules
from fdtpipe.models.tree.tree import Tree
from fdtpipe.notices import notice
from fdtpipe.pipeline.folder import Folder
from fdtpipe.repository.hierarchy_rows import ABOUT
from fdtpipe.structure import export
from fdtpipe.structure.bif.nodes import network_of
from fdtpipe.structure.bif.writing import to_text
from fdtpipe.structure.evaluation import Evaluation
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.trust.learned import Learned
from fdtpipe.trust.records import Orders

MODEL_FILES = ["rules.csv", "rules.txt", "tree.dot", "subsystems.txt", "subsystems.toml"]
_MOST_NODES = 20_000
_MOST_BIF_NUMBERS = 500_000
_MOST_BIF_BYTES = 16 * 2**20


def export_model(folder: Folder, fitted: FittedSystem) -> None:
    hierarchy = fitted.hierarchy
    if trees := fitted.trees:
        folder.write_table("rules.csv", _rules_table(hierarchy, trees))
        folder.write_text("rules.txt", _rules_text(hierarchy, trees))
        if _fits(sum(len(tree.component) for tree in trees.values()), "tree.dot"):
            folder.write_text("tree.dot", _dot(hierarchy, trees))
    model = fitted.models.get(hierarchy.top)
    if isinstance(model, CoherentModel) and model.blocks:
        found = subsystems(model.blocks, hierarchy.system)
        folder.write_text("subsystems.txt", "\n\n".join(map(str, found)) + "\n")
        if text := as_config(model.blocks, hierarchy.system):
            folder.write_text("subsystems.toml", text)


def export_structure(folder: Folder, graph: SystemGraph, learned: Learned | None) -> None:
    """The function of the system's own components, if it has a diagram."""
    folder.outdate(["structure.csv", "structure.dot"])
    system = graph.own_system
    if (diagram := graph.own_diagram) is None:
        return
    if system.n_vectors > limits.CSV_VECTORS:
        notice(
            f"structure.csv is left out, as there are more than {limits.CSV_VECTORS:,} combinations of states.",
            routine=True,
        )
    else:
        folder.write_table("structure.csv", learned.marked_table() if learned else export.to_frame(system, diagram))
    if _fits(len(diagram.nodes), "structure.dot"):
        folder.write_text("structure.dot", export.to_dot(system, diagram))


def export_fault_tree(folder: Folder, evaluation: Evaluation, monotonicity: Monotonicity) -> None:
    """A binary function, with its common causes and its probabilities."""
    graph = evaluation.graph
    inputs = graph.causes.inputs
    if graph.diagram and export.is_binary(inputs) and _fits(len(graph.diagram.nodes), "structure.xml"):
        monotone = bool(monotonicity.monotone) and graph.logic.monotone
        p = None if evaluation.distribution.structural else evaluation.distribution.p
        folder.write_text("structure.xml", export.to_open_psa(inputs, graph.diagram, monotone, p))


def export_network(folder: Folder, evaluation: Evaluation, orders: Orders | None, inputs: Sequence[Path]) -> None:
    """The system as a Bayesian network, with the probabilities of the run."""
    name = "structure.bif"
    folder.outdate([name])
    if (folder.path / name).resolve() in [each.resolve() for each in inputs]:
        return
    graph = evaluation.graph
    in_doubt = set[str]()
    if orders and orders.upsetting:
        in_doubt = {part.name for part in graph.hierarchy.parts}
    elif orders:
        in_doubt = set(orders.unconfirmed)
    try:
        network = network_of(graph, evaluation.distribution, in_doubt, _MOST_BIF_NUMBERS)
        folder.write_text(name, to_text(network, _MOST_BIF_BYTES))
    except TooLargeError:
        notice(f"{name} is left out, as the tables are too large.", routine=True)
    except InputError as error:
        notice(f"{name} is left out: {error}", routine=True)


def _rules_table(hierarchy: Hierarchy, trees: Mapping[int, Tree]) -> pd.DataFrame:
    """In a hierarchy, a rule fills only the inputs and the confidences of the table that it is `about`."""
    tables = {part: rules.rules_table(tree, hierarchy.local(part)) for part, tree in trees.items()}
    if hierarchy.is_one_table:
        return tables[hierarchy.top]
    pieces = []
    for part, table in tables.items():
        inputs = hierarchy.inputs[part]
        titles = ["rule", *inputs, *table.columns[1 + len(inputs) :]]  # Inputs go by number, since names may clash.
        pieces.append(table.set_axis(titles, axis=1).assign(**{ABOUT: hierarchy.parts[part].name}))
    joined = pd.concat(pieces, ignore_index=True)
    confidences = [f"confidence_{state}" for state in range(hierarchy.sizes[list(trees)].max())]
    return hierarchy.columns.frame(
        joined.reindex(columns=range(hierarchy.top)).astype("Int64"),
        before={title: joined[title] for title in (ABOUT, "rule")},
        after={title: joined[title] for title in ("level", *confidences, "frequency")},
    )


def _rules_text(hierarchy: Hierarchy, trees: Mapping[int, Tree]) -> str:
    sections = []
    for part, tree in trees.items():
        local = hierarchy.local(part)
        heading = [] if hierarchy.is_one_table else [f"{local.name}:"]
        sections.append("\n".join([*heading, *rules.sentences(tree, local)]))
    return "\n\n".join(sections) + "\n"


def _dot(hierarchy: Hierarchy, trees: Mapping[int, Tree]) -> str:
    if hierarchy.is_one_table:
        return rules.to_dot(trees[hierarchy.top], hierarchy.system)
    return rules.to_dot_of_several([(tree, hierarchy.local(part)) for part, tree in trees.items()])


def _fits(n_nodes: int, name: str) -> bool:
    if n_nodes > _MOST_NODES:
        notice(f"Left out {name}, past {_MOST_NODES:,} nodes. The Python API exports any size.", routine=True)
    return n_nodes <= _MOST_NODES
