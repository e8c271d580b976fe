"""The stages. Each works from the files of the ones before, so one at a time gives the same as all at once."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from fdtpipe.errors import InputError, listed, located
from fdtpipe.notices import ROUTINE, in_order, rank_of
from fdtpipe.pipeline import exports
from fdtpipe.pipeline.actions import catalogue_of
from fdtpipe.pipeline.deciding import decision_of
from fdtpipe.pipeline.folder import Folder
from fdtpipe.pipeline.measuring import measure
from fdtpipe.pipeline.order_check import check_orders
from fdtpipe.pipeline.probabilities import causes_of, probabilities_of
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.store import FILES, Store
from fdtpipe.pipeline.unoffered import precision_given, tell_of_unoffered, with_unoffered
from fdtpipe.report.results import Results
from fdtpipe.report.warnings import warn_of_trust
from fdtpipe.report.what_if.evidence import evidence_of
from fdtpipe.report.what_if.function import what_if_of
from fdtpipe.report.workbook import workbook_of
from fdtpipe.report.workbook_tables import tables_of
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.evaluation import evaluate
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.trust.assessment import assess_trust
from fdtpipe.trust.expected import expected_and_seen
from fdtpipe.trust.focus import Focus
from fdtpipe.trust.learned import Learned


class Run:
    """What the stages of one command share. Each piece is made from the stored files, when it is first needed."""

    def __init__(self, project: Project, folder: Folder):
        self.project = project
        self.folder = folder
        self.store = Store(project, folder)

    @cached_property
    def by_table(self) -> RowsByTable:
        return RowsByTable.of(self.project.declared, self.store.repository)

    @cached_property
    def learned(self) -> Learned | None:
        """None for a known system."""
        project = self.project
        if not project.learns:
            return None
        model = self.store.model
        by_table = self.by_table.credited
        sure = project.config.analysis.sure
        return Learned(self.store.repository, by_table, project.learner, model, sure, project.splits_unsaid)

    @cached_property
    def graph(self) -> SystemGraph:
        """With the config's common causes. They are not stored, so that a change to them needs only `analyze`."""
        stored = self.store.graph
        return replace(stored, causes=causes_of(self.project, stored.own_system, stored.causes.groups))

    @cached_property
    def results(self) -> Results:
        return self.store.results(self.store.summary, self.store.graph.own_system)


def ingest(run: Run, warnings: list[str]) -> None:
    project = run.project
    run.folder.outdate([FILES["ingest"]])
    if not project.learns:
        return
    repository = project.repository()
    taught_by_cases = any(map(project.cases.count, project.declared.learned_chances))
    if not (repository.rows.weights.any() or taught_by_cases):
        source = listed(project.inputs) or f"{project.path} has no [repository] path and no [structure]"
        raise InputError(
            f"{source}: there are no rows to learn from. Get some with `fdtpipe interview` or `fdtpipe ask`."
        )
    tell_of_unoffered(repository)
    run.store.save_repository(repository, warnings)


def induce(run: Run, warnings: list[str]) -> None:
    project = run.project
    run.folder.outdate([FILES["induce"], *exports.MODEL_FILES])
    if not project.learns:
        return
    by_table = run.by_table
    if project.learner.trees:
        with located(listed(project.sources)):
            project.learner.trees.check(by_table, run.store.repository.places)
    model = project.learner.fit(by_table)
    exports.export_model(run.folder, model)
    run.store.save_model(model, warnings)


def expand(run: Run, warnings: list[str]) -> None:
    learned = run.learned
    graph = run.project.declared.graph(learned.stored.composition if learned else None)
    exports.export_structure(run.folder, graph, learned)
    run.store.save_graph(graph, warnings)


def analyze(run: Run, warnings: list[str]) -> None:
    project = run.project
    graph = run.graph
    distribution, mission = probabilities_of(project, graph.causes, graph.lives)
    evaluation = evaluate(graph, distribution, project.config.seed)
    utility = project.utility(graph.system)
    catalogue = catalogue_of(project, mission)
    results = measure(project, evaluation, mission, utility)
    learned = run.learned
    run.folder.outdate(["structure.xml"])
    if learned:
        exports.export_fault_tree(run.folder, evaluation, results.monotonicity)

    resamples = project.config.analysis.given_resamples
    trust = assess_trust(evaluation, utility, learned, resamples, Focus(results.concern))
    if catalogue:
        decision = decision_of(catalogue, evaluation, utility, learned, trust.intervals, resamples)
        results = replace(results, decision=decision)
    if project.case_files:
        trust = replace(trust, cases=expected_and_seen(evaluation, project.cases, trust.intervals))
    if learned and trust.precision:
        precision = precision_given(learned.repository, trust.precision)
        questions = with_unoffered(learned.repository, graph.hierarchy, trust.questions or [])
        trust = replace(trust, precision=precision, questions=questions)
    orders = check_orders(project, graph, learned.by_table if learned else None, results.monotonicity.monotone)
    results = replace(results, trust=replace(trust, orders=orders))
    exports.export_network(run.folder, evaluation, orders, project.inputs)
    warn_of_trust(results, learned.repository if learned else None)
    if learned:
        problems = [each for each in in_order(run.store.warnings_of["ingest"]) if rank_of(each) != ROUTINE]
        results = replace(results, data_problems=problems, sources=list(learned.repository.sources_read))
    run.store.save_results(results, warnings)


def report(run: Run, warnings: list[str]) -> None:
    from fdtpipe.report.page import run_page  # Its libraries are slow to load, and only this stage needs them.

    results = run.results
    model = run.store.model if run.project.learns else None
    what_if = what_if_of(results, run.graph, run.project.utility(run.graph.system))
    if what_if.data and results.trust.bounds and not results.hierarchy.by_chance:
        has_rows = run.folder.find(FILES["ingest"]) is not None  # The rest of the report does without them.
        evidence = evidence_of(run.learned) if has_rows and run.learned else {}
        what_if.data["evidence"] = evidence | {"consistent": results.trust.bounds.consistent}
    run.folder.write_text("report.html", run_page(results, what_if, model))
    (run.folder.draft / "results.xlsx").write_bytes(workbook_of(tables_of(results)))


STAGES: dict[str, Callable[[Run, list[str]], None]] = {
    stage.__name__: stage for stage in (ingest, induce, expand, analyze, report)
}
