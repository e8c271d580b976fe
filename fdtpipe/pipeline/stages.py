"""The stages. Each works from the files of the ones before, so one at a time gives the same as all at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.availability import utilities
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.errors import InputError, listed, located
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.subsystems import subsystems
from fdtpipe.models.tree import rules
from fdtpipe.models.tree.tree import Tree
from fdtpipe.notices import notice
from fdtpipe.pipeline import assurance, engine
from fdtpipe.pipeline.project import Project, versions
from fdtpipe.pipeline.store import FILES, Fitted, Store
from fdtpipe.pipeline.timing import Timing
from fdtpipe.repository.rows import Rows
from fdtpipe.structure import export
from fdtpipe.system import all_vectors
from fdtpipe.trust.bounds import Certainty
from fdtpipe.trust.validation import BetaSearch

_MOST_EXPORTED_NODES = 20_000
_TABLES = ["availability", "importance", "ranking", "cut_vectors", "path_vectors", "bounds", "intervals"]
_TABLES += ["contradictions", "availability_over_time", "birnbaum_over_time"]


def ingest(store: Store, warnings: list[str]) -> None:
    project = store.project
    store.folder.outdate([FILES["ingest"]])
    if project.learns:
        repository = project.repository()
        if not repository.rows.weights.any():
            source = listed(project.inputs) or f"{project.path} has no [repository] path and no [structure]"
            raise InputError(f"{source}: there are no rows to learn from. `fdtpipe ask` tells what to ask first.")
        store.save_repository(repository, warnings)


def induce(store: Store, warnings: list[str]) -> None:
    folder = store.folder
    folder.outdate([FILES["induce"], "rules.csv", "rules.txt", "tree.dot", "subsystems.txt"])
    if not store.project.learns:
        return
    repository, learner, beta = store.repository(), store.project.learner(), None
    if isinstance(learner, BetaSearch):
        learner = learner.choose(repository.rows, repository.experts())
        beta = learner.beta
    model, system = learner(repository.rows), repository.system
    if isinstance(model, Tree):
        folder.write_table("rules.csv", rules.rules_table(model, system))
        folder.write_text("rules.txt", "\n".join(rules.sentences(model, system)) + "\n")
        if _exportable(len(model.component), "tree.dot"):
            folder.write_text("tree.dot", rules.to_dot(model, system))
    elif isinstance(model, CoherentModel) and model.blocks:
        folder.write_text("subsystems.txt", "\n\n".join(map(str, subsystems(model.blocks, system))) + "\n")
    store.save_model(Fitted(model, beta), warnings)


def expand(store: Store, warnings: list[str]) -> None:
    project, folder = store.project, store.folder
    folder.outdate(["structure.csv", "structure.dot"])
    model = store.model().model if project.learns else None
    logic = SystemLogic(project.system, model.diagram()) if model else project.known_logic()
    system = logic.system
    if system.n_vectors > limits.CSV_VECTORS:
        notice(f"structure.csv is left out, as there are more than {limits.CSV_VECTORS:,} state vectors.")
    else:
        vectors = all_vectors(system.sizes)
        columns = {"level": logic.diagram.evaluate(vectors)}
        if model:
            confidences = model.confidences(Rows.crisp(system.sizes, vectors))
            columns["confidence"] = confidences[np.arange(len(vectors)), columns["level"]]
            columns |= Certainty.of(store.repository().rows, project.config.analysis.sure).marks(vectors)
        folder.write_table("structure.csv", system.frame(vectors, after=columns))
    if _exportable(len(logic.diagram.nodes), "structure.dot"):
        folder.write_text("structure.dot", export.to_dot(system, logic.diagram))
    store.save_structure(logic, warnings)


def analyze(store: Store, warnings: list[str]) -> None:
    project, folder, asked = store.project, store.folder, store.project.config.analysis
    folder.outdate([*(f"{name}.csv" for name in _TABLES), "structure.xml"])
    logic = store.structure()
    timing = Timing.of(project, logic.system, logic.lives)
    p = timing.p if timing else None
    found = engine.Findings(summary={"name": project.name, "levels": list(logic.system.levels)})
    with located(project.path):
        utility = utilities(project.config.system.utility, len(logic.system.levels))
        engine.check_monotone(found, logic, project.learns)
        chances = engine.measure(found, logic, p, utility, asked)
    engine.list_vectors(found, logic, chances.p, asked)
    if timing:
        timing.follow(found, logic)
    learned = assurance.Learned.of(store) if project.learns else None
    if learned:
        found.summary["data_problems"] = store.warnings_of["ingest"]
        assurance.certify(found, learned, logic, p, asked.sure)
        assurance.suggest_questions(found, learned, chances.p, project.config.seed)
        if export.is_binary(logic.system) and _exportable(len(logic.diagram.nodes), "structure.xml"):
            monotone = bool(found.summary["monotone"])
            folder.write_text("structure.xml", export.to_open_psa(logic.system, logic.diagram, monotone, p))
    assurance.resample(found, project, learned, logic, chances, utility)
    store.save_analysis(found.tables, found.summary | _reproduction(project), warnings)


def report(store: Store, warnings: list[str]) -> None:
    from fdtpipe.report.page import run_page

    summary, system = store.summary(), store.structure().system
    model = store.model().model if store.project.learns else None
    store.folder.write_text("report.html", run_page(system, summary, store.tables(summary), model))


STAGES: dict[str, Callable[[Store, list[str]], None]] = {
    stage.__name__: stage for stage in (ingest, induce, expand, analyze, report)
}


def _exportable(n_nodes: int, names: str) -> bool:
    if n_nodes > _MOST_EXPORTED_NODES:
        notice(f"Left out {names}, past {_MOST_EXPORTED_NODES:,} nodes. The Python API exports any size.")
    return n_nodes <= _MOST_EXPORTED_NODES


def _reproduction(project: Project) -> dict[str, Any]:
    return {
        "versions": versions("numpy", "pandas", "numba"),
        "config": project.raw,
        "input_hashes": project.hashes,
        "seed": project.config.seed,
    }
