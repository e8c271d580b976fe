"""A run's figures, before it is asked how far to trust them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import Availability, utility_of_concern
from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.analysis.importance import Importance
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.minimal_vectors import MinimalVectors, list_minimal_vectors
from fdtpipe.analysis.mission import Mission
from fdtpipe.analysis.over_time import OverTime, analyze_over_time
from fdtpipe.errors import located
from fdtpipe.notices import notice
from fdtpipe.pipeline.config import AnalysisSection
from fdtpipe.pipeline.project import Project
from fdtpipe.report import warnings
from fdtpipe.report.results import Independence, Results, Subsystems
from fdtpipe.structure.evaluation import Evaluation, evaluate, evaluate_subsystems
from fdtpipe.structure.evaluation.in_time import evaluate_in_time

_LEADERS = 3


def measure(project: Project, evaluation: Evaluation, mission: Mission | None, utility: np.ndarray) -> Results:
    config = project.config
    asked = config.analysis
    graph = evaluation.graph
    with located(project.path):
        monotonicity = evaluation.monotonicity()
        ranking = evaluation.ranking_table(utility)
        importance = Importance(ranking, *evaluation.importance(asked.families, asked.measures, must_give_any=False))
    warnings.warn_of_monotonicity(monotonicity, graph.system, project.learns and config.model.kind == "fdt")

    over_time = _over_time(evaluation, mission) if mission else None
    cuts = paths = MinimalVectors()
    if graph.hierarchy.by_chance:
        warnings.warn_of_chances(importance)
    elif graph.diagram is None:
        warnings.warn_of_no_diagram()
    else:
        logic = graph.without_dependence.logic
        warnings.warn_of_importance(importance, logic)
        cuts, paths = _minimal_vectors(logic, evaluation.distribution.p[: len(logic.system.sizes)], asked)

    results = Results(
        system=graph.system,
        provenance=project.provenance(),
        monotonicity=monotonicity,
        availability=_availability(evaluation, utility, importance.leader) if mission else None,
        utility_is_given=config.system.utility is not None and asked.concern is None,
        utility=utility.tolist(),
        concern=project.concern(graph.system),
        worst_ranking=_worst_ranking(evaluation, ranking),
        importance=importance,
        cuts=cuts,
        paths=paths,
        over_time=over_time,
        independence=_independence(evaluation, mission),
        sampled_cases=evaluation.cases,
    )
    if not graph.hierarchy.is_one_table:
        results = _with_subsystems(results, evaluation, utility)
    warnings.warn_of_tables(graph.composition, results.sampled_cases)
    return results


def _worst_ranking(evaluation: Evaluation, ranking: pd.DataFrame) -> pd.DataFrame | None:
    """The ranking by the fall in the worst level's chance, if it has other leaders."""
    of_worst = evaluation.ranking_table(utility_of_concern(0, len(evaluation.graph.system.levels)))
    leaders = of_worst[(of_worst["rank"] <= _LEADERS) & (of_worst["score"] > 0)]
    ranks = ranking.set_index("component")["rank"][leaders["component"]].to_numpy()
    differs = (ranks > _LEADERS) | ((ranks > 1) & (leaders["rank"] == 1))
    return of_worst if differs.any() else None


def _availability(evaluation: Evaluation, utility: np.ndarray, leader: str) -> Availability:
    system = evaluation.graph.system
    level = evaluation.level.value
    return Availability(
        of_states=_as_lists(evaluation.distribution.p, system.sizes),
        of_levels=level.tolist(),
        best_case=evaluation.level_if_best(system.index(leader)).tolist(),
        utility=float(level @ utility),
        table=evaluation.availability_table(),
    )


def _minimal_vectors(
    logic: SystemLogic, p: np.ndarray, asked: AnalysisSection
) -> tuple[MinimalVectors, MinimalVectors]:
    if not asked.vectors:
        return MinimalVectors(), MinimalVectors()
    if logic.system.unordered:
        notice("Skipped the minimal cut and path vectors: they need an order for every component.", routine=True)
        return MinimalVectors(), MinimalVectors()
    if_cheap = asked.vectors == "auto"
    cuts = list_minimal_vectors(logic, p, "cut", asked.given_max_vectors, if_cheap)
    paths = list_minimal_vectors(logic, p, "path", asked.given_max_vectors, if_cheap)
    warnings.warn_of_vectors(cuts, paths)
    return cuts, paths


def _over_time(evaluation: Evaluation, mission: Mission) -> OverTime | None:
    graph = evaluation.graph
    if not mission.times:
        return None
    if graph.has_luck:
        is_exact = graph.diagram is not None or graph.elimination is not None
        warnings.warn_of_luck_in_time(is_exact)
        if is_exact:
            return evaluate_in_time(evaluation, mission)
    if graph.diagram is None:
        return OverTime(mission.moment, None, None, None, None)
    over_time = analyze_over_time(graph.logic, mission.lives, mission.moment, mission.times)
    warnings.warn_of_time(over_time)
    return over_time


def _independence(evaluation: Evaluation, mission: Mission | None) -> Independence | None:
    """The same system with the given probabilities, as it would seem if its components were independent."""
    graph = evaluation.graph
    causes = graph.causes
    if not causes:
        return None
    n_own = len(graph.own_system.components)
    events = list(graph.system.components[n_own:])
    if mission is None:
        return Independence(events, None, None)
    none = Causes(graph.own_system)
    own_p = mission.given_p[:n_own, : graph.own_system.sizes.max()]
    alone = evaluate(replace(graph, causes=none), Distribution(none, own_p), evaluation.seed)
    names = graph.system.names
    return Independence(
        events=events,
        availability=alone.level.value.tolist(),
        given=_as_lists(mission.given_p, causes.given.sizes),
        parents={names[child]: names[parent] for child, parent in causes.dependences},
        variants=_as_lists(evaluation.distribution.p, causes.inputs.sizes)[len(names) :],
    )


def _with_subsystems(results: Results, evaluation: Evaluation, utility: np.ndarray) -> Results:
    graph = evaluation.graph
    figures = evaluate_subsystems(evaluation)
    subsystems = Subsystems(graph.hierarchy, figures.table(utility))
    return replace(results, subsystems=subsystems, sampled_cases=evaluation.cases or figures.cases)


def _as_lists(p: np.ndarray, sizes: np.ndarray) -> list[list[float]]:
    return [row[:size] for row, size in zip(p.tolist(), sizes)]
