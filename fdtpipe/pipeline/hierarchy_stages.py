"""The stages of a system with subsystems, where they differ from those of a plain one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import Availability
from fdtpipe.analysis.importance import Importance
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.minimal_vectors import MinimalVectors
from fdtpipe.analysis.monotonicity import Monotonicity
from fdtpipe.analysis.over_time import OverTime
from fdtpipe.errors import InputError, listed, located
from fdtpipe.models.hierarchical.learner import check_for_trees
from fdtpipe.models.tree import rules
from fdtpipe.notices import notice
from fdtpipe.pipeline import stages
from fdtpipe.pipeline.dependence import spread_of, with_causes
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.store import Store
from fdtpipe.report.results import Results, Subsystems
from fdtpipe.report.warnings import warn_of_no_diagram, warn_of_tables
from fdtpipe.report.what_if.evidence import hierarchy_evidence
from fdtpipe.repository.lessons import Lessons
from fdtpipe.structure.composed import composed_logic, diagram_of, importance_without_diagram
from fdtpipe.structure.composed_figures import ComposedFigures
from fdtpipe.structure.composition import Composition
from fdtpipe.system import equal_probabilities
from fdtpipe.trust.assessment import assess_trust
from fdtpipe.trust.hierarchical.assessment import LearnedTables, assess_known, assess_learned
from fdtpipe.trust.hierarchical.figures import estimate_of
from fdtpipe.trust.intervals import Estimate, Figures, has_birnbaum_intervals
from fdtpipe.trust.marked_table import marked_table
from fdtpipe.trust.records import Intervals, Trust


def induce(store: Store, warnings: list[str]) -> None:
    project = store.project
    store.folder.outdate(stages.MODEL_FILES)
    if not project.learns:
        return
    repository = store.repository()
    learner = project.hierarchy_learner
    lessons = Lessons.of(project.declared, repository)
    if learner.grow:
        with located(listed(project.sources)):
            check_for_trees(lessons, repository.places)
    model = learner(lessons)
    sections = []
    for part, tree in model.trees.items():
        local = lessons.hierarchy.local(part)
        sections.append("\n".join([f"{local.name}:", *rules.sentences(tree, local)]))
    if sections:
        store.folder.write_text("rules.txt", "\n\n".join(sections) + "\n")
    store.save_hierarchy(model, warnings)


def expand(store: Store, warnings: list[str]) -> None:
    project = store.project
    composition = store.hierarchy().composition if project.learns else project.declared.composition()
    logic = composed_logic(composition.hierarchy.system, composition.diagram)

    def table() -> pd.DataFrame:
        learned = _learned(store)
        return marked_table(logic, learned.model.beliefs, learned.bounds.marks)

    store.folder.outdate(stages.STRUCTURE_FILES)
    if composition.diagram:
        stages.export_structure(store.folder, logic, table if project.learns else None)
    store.save_structure(logic, warnings, composition)


def analyze(store: Store, warnings: list[str]) -> None:
    project = store.project
    logic = store.structure()
    composition = store.composition()
    seed = project.config.seed
    resamples = project.config.analysis.given_resamples
    counts = project.counts(logic.system)
    if project.config.common_causes and not diagram_of(logic):
        raise InputError(f"{project.path}: common causes need a decision diagram of the whole system, and none fits.")
    if diagram := diagram_of(logic):
        results, quantified, utility = stages.measure(store, logic)
        figures = ComposedFigures(composition, quantified.p, utility, seed)
        own = Figures.of(quantified, has_birnbaum_intervals(quantified) and not composition.not_monotone)
        estimate = Estimate(logic.system, own, utility, quantified.structural)
    else:
        store.folder.outdate(["structure.xml"])
        results, figures = _measure_without_diagram(project, composition)
        estimate = estimate_of(figures, structural=results.availability is None)

    learned = _learned(store) if project.learns else None
    if learned:
        trust = assess_learned(learned, estimate, counts, resamples, seed)
    elif diagram:
        trust = assess_trust(quantified, utility, None, counts, resamples, seed)
    else:
        trust = assess_known(composition, estimate, counts, resamples, seed)
    subsystems = Subsystems(composition.hierarchy, figures.subsystems_table(diagram))
    results = replace(results, subsystems=subsystems, sampled_cases=figures.cases_drawn)
    warn_of_tables(composition, trust.tables or [], results)
    if project.config.common_causes:
        logic = with_causes(project, logic)
        results, trust = _with_common_causes(store, logic, subsystems, trust)
    stages.finish(store, logic, results, trust, learned.repository if learned else None, warnings)


def _with_common_causes(store: Store, logic: SystemLogic, own: Subsystems, trust: Trust) -> tuple[Results, Trust]:
    """The tables' intervals and bounds hold only for independent components."""
    project = store.project
    (results, quantified, utility) = stages.measure(store, logic)
    notice("The subsystems' own figures leave the common causes out.")
    if trust.bounds is None:
        resamples = project.config.analysis.given_resamples
        trust = assess_trust(quantified, utility, None, spread_of(project, logic), resamples, project.config.seed)
    else:
        notice("With common causes, a learned hierarchy gets no intervals and no bounds on its availability.")
        trust = replace(trust, intervals=Intervals(), bounds=replace(trust.bounds, table=None))
    return replace(results, subsystems=own), trust


def report(store: Store, warnings: list[str]) -> None:
    from fdtpipe.report.page import run_page

    summary = store.summary()
    logic = store.structure()
    trees = store.hierarchy().trees if store.project.learns else {}
    results = store.results(summary, logic.system)
    what_if = stages.what_if(store, results, logic, lambda: hierarchy_evidence(_learned(store)))
    store.folder.write_text("report.html", run_page(results, what_if, None, trees))


HIERARCHY_STAGES: dict[str, Callable[[Store, list[str]], None]] = {
    stage.__name__: stage for stage in (stages.ingest, induce, expand, analyze, report)
}


def _learned(store: Store) -> LearnedTables:
    """The plausible set is not stored. It is drawn again from the rows and the seed, or remembered from before."""
    project = store.project
    repository = store.repository()
    model = store.hierarchy()
    lessons = Lessons.of(project.declared, repository)
    learner = project.hierarchy_learner
    if not learner.grow:
        model = replace(model, plausible=learner.inference.plausible(lessons))
    return LearnedTables(repository, lessons, learner, model, project.config.analysis.sure)


def _measure_without_diagram(project: Project, composition: Composition) -> tuple[Results, ComposedFigures]:
    system = composition.hierarchy.system
    config = project.config
    asked = project.config.analysis
    mission = project.mission(system)
    utility = project.utility(system)
    availability = None
    with located(project.path):
        p = mission.p if mission else equal_probabilities(system.sizes)
        figures = ComposedFigures(composition, p, utility, config.seed)
        measures, skipped = importance_without_diagram(figures, mission is None, asked.families, asked.measures)
    importance = Importance(figures.ranking_table(), measures, skipped)
    if mission:
        availability = Availability(
            of_states=[row[:size] for row, size in zip(p.tolist(), system.sizes)],
            of_levels=figures.level.tolist(),
            best_case=figures.level_if_best(system.index(importance.leader)).tolist(),
            utility=float(np.dot(figures.level, utility)),
            table=figures.availability_table(),
        )
    warn_of_no_diagram()
    results = Results(
        system=system,
        provenance=project.provenance(),
        monotonicity=Monotonicity(None if composition.not_monotone else True),
        availability=availability,
        utility_is_given=config.system.utility is not None,
        importance=importance,
        cuts=MinimalVectors(),
        paths=MinimalVectors(),
        over_time=OverTime(mission.moment, None, None, None, None) if mission and mission.times else None,
    )
    return results, figures
