"""The stages. Each works from the files of the ones before, so one at a time gives the same as all at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.analysis.availability import analyze_availability
from fdtpipe.analysis.importance import analyze_importance
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.minimal_vectors import MinimalVectors, list_minimal_vectors
from fdtpipe.analysis.monotonicity import check_monotonicity
from fdtpipe.analysis.over_time import analyze_over_time
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.errors import InputError, listed, located
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.subsystems import as_config, subsystems
from fdtpipe.models.tree import rules
from fdtpipe.models.tree.tree import Tree
from fdtpipe.notices import ROUTINE, in_order, notice, rank_of
from fdtpipe.pipeline.dependence import independence, mission_of, spread_of, with_causes
from fdtpipe.pipeline.folder import Folder
from fdtpipe.pipeline.order_check import check_orders
from fdtpipe.pipeline.store import FILES, Fitted, Store
from fdtpipe.report.results import Results
from fdtpipe.report.warnings import (
    warn_of_importance,
    warn_of_intervals,
    warn_of_monotonicity,
    warn_of_rows,
    warn_of_time,
    warn_of_vectors,
)
from fdtpipe.report.what_if.evidence import whole_evidence
from fdtpipe.report.what_if.function import Data, WhatIf, function_data, why_left_out
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import Rows
from fdtpipe.structure import export
from fdtpipe.trust.assessment import assess_trust
from fdtpipe.trust.bounds import Certainty
from fdtpipe.trust.marked_table import marked_table
from fdtpipe.trust.records import Learned, Trust
from fdtpipe.trust.validation import BetaSearch

MODEL_FILES = [FILES["induce"], "rules.csv", "rules.txt", "tree.dot", "subsystems.txt", "subsystems.toml"]
STRUCTURE_FILES = ["structure.csv", "structure.dot"]
_MOST_EXPORTED_NODES = 20_000


def ingest(store: Store, warnings: list[str]) -> None:
    project = store.project
    store.folder.outdate([FILES["ingest"]])
    if project.learns:
        repository = project.repository()
        if not repository.rows.weights.any():
            source = listed(project.inputs) or f"{project.path} has no [repository] path and no [structure]"
            raise InputError(
                f"{source}: there are no rows to learn from. Get some with `fdtpipe interview` or `fdtpipe ask`."
            )
        store.save_repository(repository, warnings)


def induce(store: Store, warnings: list[str]) -> None:
    folder = store.folder
    folder.outdate(MODEL_FILES)
    if not store.project.learns:
        return
    repository = store.repository()
    learner = store.project.learner()
    beta = None
    if isinstance(learner, BetaSearch):
        learner = learner.choose(repository.rows, repository.sources())
        beta = learner.beta
    model = learner(repository.rows)
    system = repository.system
    if isinstance(model, Tree):
        folder.write_table("rules.csv", rules.rules_table(model, system))
        folder.write_text("rules.txt", "\n".join(rules.sentences(model, system)) + "\n")
        if exportable(len(model.component), "tree.dot"):
            folder.write_text("tree.dot", rules.to_dot(model, system))
    elif isinstance(model, CoherentModel) and model.blocks:
        folder.write_text("subsystems.txt", "\n\n".join(map(str, subsystems(model.blocks, system))) + "\n")
        if declared := as_config(model.blocks, system):
            folder.write_text("subsystems.toml", declared)
    store.save_model(Fitted(model, beta), warnings)


def expand(store: Store, warnings: list[str]) -> None:
    project = store.project
    if project.learns:
        model = store.model().model
        sure = project.config.analysis.sure
        logic = SystemLogic(project.system, model.diagram())

        def table() -> pd.DataFrame:
            def beliefs(vectors: np.ndarray) -> np.ndarray:
                return model.confidences(Rows.crisp(logic.system.sizes, vectors))

            return marked_table(logic, beliefs, Certainty.of(store.repository().rows, sure).marks)

        export_structure(store.folder, logic, table)
    else:
        export_structure(store.folder, logic := project.known_logic())
    store.save_structure(logic, warnings)


def export_structure(folder: Folder, logic: SystemLogic, marked: Callable[[], pd.DataFrame] | None = None) -> None:
    """`marked` makes the table of a learned function."""
    folder.outdate(STRUCTURE_FILES)
    if logic.system.n_vectors > limits.CSV_VECTORS:
        notice(
            f"structure.csv is left out, as there are more than {limits.CSV_VECTORS:,} combinations of states.",
            routine=True,
        )
    else:
        folder.write_table("structure.csv", marked() if marked else export.to_frame(logic.system, logic.diagram))
    if exportable(len(logic.diagram.nodes), "structure.dot"):
        folder.write_text("structure.dot", export.to_dot(logic.system, logic.diagram))


def analyze(store: Store, warnings: list[str]) -> None:
    project = store.project
    logic = with_causes(store.project, store.structure())
    results, quantified, utility = measure(store, logic)
    learned = _learned(store) if project.learns else None
    resamples = project.config.analysis.given_resamples
    trust = assess_trust(quantified, utility, learned, spread_of(project, logic), resamples, project.config.seed)
    finish(store, logic, results, trust, learned.repository if learned else None, warnings)


def measure(store: Store, logic: SystemLogic) -> tuple[Results, Quantification, np.ndarray]:
    """All that the diagram tells, without how far to trust it; and the probabilities and the utility it rests on."""
    project = store.project
    config = store.project.config
    asked = store.project.config.analysis
    store.folder.outdate(["structure.xml"])
    system = logic.system
    mission = mission_of(project, logic)
    p = mission.p if mission else None
    quantified = logic.quantify(p)

    utility = project.utility(system)
    with located(project.path):
        monotonicity = check_monotonicity(logic)
        importance = analyze_importance(quantified, utility, asked.families, asked.measures)
    leader = system.index(importance.leader)
    availability = None if p is None else analyze_availability(logic.diagram, p, utility, leader)
    warn_of_monotonicity(monotonicity, system, project.learns and config.model.kind == "fdt")
    warn_of_importance(importance, logic)

    cuts = paths = MinimalVectors()
    if asked.vectors and system.unordered:
        notice("Skipped the minimal cut and path vectors: they need an order for every component.", routine=True)
    elif asked.vectors:
        cuts = list_minimal_vectors(logic, quantified.p, "cut", asked.given_max_vectors, asked.vectors == "auto")
        paths = list_minimal_vectors(logic, quantified.p, "path", asked.given_max_vectors, asked.vectors == "auto")
        warn_of_vectors(cuts, paths)

    over_time = None
    if mission and mission.times:
        over_time = analyze_over_time(logic, mission.lives, mission.moment, mission.times)
        warn_of_time(over_time)

    if project.learns and export.is_binary(system) and exportable(len(logic.diagram.nodes), "structure.xml"):
        fault_tree = export.to_open_psa(system, logic.diagram, bool(monotonicity.monotone) and logic.monotone, p)
        store.folder.write_text("structure.xml", fault_tree)
    results = Results(
        system=system,
        provenance=project.provenance(),
        monotonicity=monotonicity,
        availability=availability,
        utility_is_given=config.system.utility is not None,
        importance=importance,
        cuts=cuts,
        paths=paths,
        over_time=over_time,
        independence=independence(project, logic),
    )
    return results, quantified, utility


def finish(
    store: Store, logic: SystemLogic, results: Results, trust: Trust, repository: Repository | None, warnings: list[str]
) -> None:
    """`repository` is None for a known structure function."""
    trust = replace(trust, orders=check_orders(store.project, logic.own, repository, results.monotonicity.monotone))
    if repository:
        warn_of_rows(trust, repository)
    warn_of_intervals(trust.intervals)
    problems = None
    sources = list(repository.sources_read) if repository else []
    if repository:
        problems = [each for each in in_order(store.warnings_of["ingest"]) if rank_of(each) != ROUTINE]
    store.save_results(replace(results, trust=trust, data_problems=problems, sources=sources), warnings)


def report(store: Store, warnings: list[str]) -> None:
    from fdtpipe.report.page import run_page

    summary = store.summary()
    logic = store.structure()
    model = store.model().model if store.project.learns else None

    def evidence() -> Data:
        assert model is not None
        return whole_evidence(store.repository(), store.project.config.analysis.sure, model)

    results = store.results(summary, logic.system)
    store.folder.write_text("report.html", run_page(results, what_if(store, results, logic, evidence), model))


def what_if(store: Store, results: Results, own: SystemLogic, evidence: Callable[[], Data]) -> WhatIf:
    """`evidence` is asked for only if the function was learned, and the page has room for it."""
    logic = with_causes(store.project, own)
    if reason := why_left_out(logic):
        return WhatIf(None, reason)
    composition = store.composition() if store.project.has_subsystems else None
    data = function_data(results, logic, store.project.utility(logic.system), composition)
    if bounds := results.trust.bounds:
        has_rows = store.folder.find(FILES["ingest"]) is not None  # The rest of the report does without them.
        data["evidence"] = (evidence() if has_rows else {}) | {"certain": bounds.certain}
    return WhatIf(data)


STAGES: dict[str, Callable[[Store, list[str]], None]] = {
    stage.__name__: stage for stage in (ingest, induce, expand, analyze, report)
}


def exportable(n_nodes: int, names: str) -> bool:
    if n_nodes > _MOST_EXPORTED_NODES:
        notice(f"Left out {names}, past {_MOST_EXPORTED_NODES:,} nodes. The Python API exports any size.", routine=True)
    return n_nodes <= _MOST_EXPORTED_NODES


def _learned(store: Store) -> Learned:
    repository = store.repository()
    sure = store.project.config.analysis.sure
    certainty = Certainty.of(repository.rows, sure)
    fitted = store.model()
    return Learned(repository, sure, certainty, store.project.learner(), fitted.model, fitted.beta)
