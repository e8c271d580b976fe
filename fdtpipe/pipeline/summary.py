"""Results as summary.json and the CSV tables, and back. No other module knows their keys.

A later record is an optional field: write its key only where it is present, and read it with `get`, so that an
older file still opens. What only feeds a warning is not stored, since the warning is.
"""

from collections.abc import Mapping
from dataclasses import asdict, replace
from math import inf, isfinite
from typing import Any

import pandas as pd

from fdtpipe.analysis.availability import Availability
from fdtpipe.analysis.importance import Importance, Skipped
from fdtpipe.analysis.minimal_vectors import MinimalVectors
from fdtpipe.analysis.monotonicity import Monotonicity
from fdtpipe.analysis.over_time import OverTime
from fdtpipe.decision.records import Decision, Plan
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.report.results import Independence, InputHash, Provenance, Results, Subsystems
from fdtpipe.repository.roles import Source
from fdtpipe.system import Component, System
from fdtpipe.trust.records import (
    Agreement,
    CrossValidation,
    Doubt,
    DoubtfulRow,
    Doubts,
    Hinge,
    Intervals,
    Orders,
    Precision,
    Question,
    RowBounds,
    SplitsMatter,
    TableStatus,
    Trust,
)

Summary = dict[str, Any]
Tables = Mapping[str, pd.DataFrame]  # By file name.

_STEADY_STATE = "steady state"


def to_tables(results: Results) -> dict[str, pd.DataFrame | None]:
    """Every table that an analysis can have, with None for those that this one lacks."""
    availability = results.availability
    over_time = results.over_time
    bounds = results.trust.bounds
    return {
        "availability.csv": availability.table if availability else None,
        "ranking.csv": results.ranking,
        "ranking_for_worst_level.csv": results.worst_ranking,
        "actions.csv": results.decision.actions_table() if results.decision else None,
        "plans.csv": results.decision.plans_table() if results.decision else None,
        "importance.csv": results.importance.measures,
        "cut_vectors.csv": results.cuts.table,
        "path_vectors.csv": results.paths.table,
        "availability_over_time.csv": over_time.availability if over_time else None,
        "birnbaum_over_time.csv": over_time.birnbaum if over_time else None,
        "frequency.csv": over_time.frequency if over_time else None,
        "contradictions.csv": bounds.contradictions if bounds else None,
        "bounds.csv": bounds.table if bounds else None,
        "intervals.csv": results.trust.intervals.table,
        "experts.csv": results.trust.agreement.experts if results.trust.agreement else None,
        "subsystems.csv": results.subsystems.figures if results.subsystems else None,
        "subsystem_tables.csv": results.trust.cells,
        "chances.csv": results.trust.chances,
        "expected_and_seen.csv": results.trust.cases,
    }


def to_summary(results: Results) -> Summary:
    provenance = results.provenance
    return {
        "name": provenance.name,
        "levels": list(results.system.levels),
        "monotone": results.monotonicity.monotone,
        **_availability_keys(results.availability),
        "skipped": [each._asdict() for each in results.importance.skipped],
        "cut_vector_counts": results.cuts.counts,
        "path_vector_counts": results.paths.counts,
        **_over_time_keys(results.over_time),
        **_present(data_problems=results.data_problems, sources=[each._asdict() for each in results.sources] or None),
        **_trust_keys(results),
        **_present(hierarchy=results.subsystems and results.subsystems.hierarchy.to_dict()),
        **_present(sampled_cases=results.sampled_cases),
        **_independence_keys(results.independence),
        **_present(level_utilities=results.utility, concern=results.concern),
        **_present(decision=results.decision and _decision_keys(results.decision)),
        "versions": provenance.versions,
        "config": provenance.config,
        "input_hashes": [each._asdict() for each in provenance.input_hashes],
        "seed": provenance.seed,
    }


def from_summary(summary: Summary, tables: Tables, system: System) -> Results:
    hashes = [InputHash(**each) for each in summary["input_hashes"]]
    ranking = tables["ranking.csv"].filter(["rank", "component", "label", "score", "standard_error"])
    hierarchy = Hierarchy.from_dict(summary["hierarchy"], system) if "hierarchy" in summary else None
    events = [Component.from_dict(each) for each in summary.get("common_cause_events", ())]
    return Results(
        independence=_read_independence(summary, events),
        system=replace(system, components=(*system.components, *events)),
        provenance=Provenance(summary["name"], summary["versions"], summary["config"], hashes, summary["seed"]),
        monotonicity=Monotonicity(summary["monotone"]),
        availability=_read_availability(summary, tables),
        utility_is_given="utility" in summary["config"].get("system", {}) and "concern" not in summary,
        importance=Importance(ranking, tables["importance.csv"], [Skipped(**each) for each in summary["skipped"]]),
        cuts=MinimalVectors(summary["cut_vector_counts"], tables.get("cut_vectors.csv")),
        paths=MinimalVectors(summary["path_vector_counts"], tables.get("path_vectors.csv")),
        over_time=_read_over_time(summary, tables),
        trust=_read_trust(summary, tables, hierarchy or Hierarchy.of_one_table(system)),
        data_problems=summary.get("data_problems"),
        warnings=summary["warnings"],
        sources=[Source(**each) for each in summary.get("sources", [])],
        subsystems=Subsystems(hierarchy, tables["subsystems.csv"]) if hierarchy else None,
        sampled_cases=summary.get("sampled_cases"),
        utility=summary.get("level_utilities"),
        concern=summary.get("concern"),
        worst_ranking=tables.get("ranking_for_worst_level.csv"),
        decision=_read_decision(summary["decision"]) if "decision" in summary else None,
    )


def _present(**keys: Any) -> Summary:
    return {key: value for key, value in keys.items() if value is not None}


def _decision_keys(decision: Decision) -> Summary:
    return {
        "actions": [each._asdict() for each in decision.actions],
        "plans": [each._asdict() for each in decision.plans],
        "rival": decision.rival and decision.rival._asdict(),
        "budget": decision.budget,
        "proved": decision.proved,
        "risk": decision.risk,
    }


def _read_decision(keys: Summary) -> Decision:
    return Decision(
        actions=[Plan(**each) for each in keys["actions"]],
        plans=[Plan(**each) for each in keys["plans"]],
        rival=keys["rival"] and Plan(**keys["rival"]),
        budget=keys["budget"],
        proved=keys["proved"],
        risk=keys["risk"],
    )


def _independence_keys(independence: Independence | None) -> Summary:
    if independence is None:
        return {}
    events = [each.to_dict() for each in independence.events]
    keys: Summary = {"common_cause_events": events, "availability_if_independent": independence.availability}
    if independence.parents:
        keys |= {"parents": independence.parents, "probabilities_by_parent": independence.variants}
    return keys | _present(given_probabilities=independence.given)


def _read_independence(summary: Summary, events: list[Component]) -> Independence | None:
    if "common_cause_events" not in summary:
        return None
    return Independence(
        events=events,
        availability=summary["availability_if_independent"],
        given=summary.get("given_probabilities"),
        parents=summary.get("parents"),
        variants=summary.get("probabilities_by_parent"),
    )


def _availability_keys(availability: Availability | None) -> Summary:
    if availability is None:
        return {"probabilities": None, "availability": None, "utility": None}
    return {
        "probabilities": availability.of_states,
        "availability": availability.of_levels,
        "utility": availability.utility,
        "best_case": availability.best_case,
        **(
            {"standard_errors": errors.tolist()}
            if (errors := availability.table.get("standard_error")) is not None
            else {}
        ),
    }


def _read_availability(summary: Summary, tables: Tables) -> Availability | None:
    if summary["availability"] is None:
        return None
    return Availability(
        of_states=summary["probabilities"],
        of_levels=summary["availability"],
        best_case=summary["best_case"],
        utility=summary["utility"],
        table=tables["availability.csv"],
    )


def _over_time_keys(over_time: OverTime | None) -> Summary:
    """JSON has no infinity, so it is written in words."""
    if over_time is None:
        return {}
    return _present(
        time=over_time.moment if isfinite(over_time.moment) else _STEADY_STATE,
        steady_state=over_time.steady_state,
        mttf=over_time.mttf and [mean if isfinite(mean) else "inf" for mean in over_time.mttf],
    )


def _read_over_time(summary: Summary, tables: Tables) -> OverTime | None:
    if "time" not in summary:
        return None
    return OverTime(
        moment=inf if summary["time"] == _STEADY_STATE else summary["time"],
        steady_state=summary.get("steady_state"),
        availability=tables.get("availability_over_time.csv"),
        mttf=list(map(float, summary["mttf"])) if "mttf" in summary else None,
        birnbaum=tables.get("birnbaum_over_time.csv"),
        frequency=tables.get("frequency.csv"),
    )


def _trust_keys(results: Results) -> Summary:
    trust = results.trust
    return _present(
        verdict=asdict(results.verdict),
        orders=trust.orders and asdict(trust.orders),
        bounds=trust.bounds and _bounds_keys(trust.bounds) | {"followed": trust.follows_rows},
        agreement=trust.agreement and _agreement_keys(trust.agreement, results.hierarchy),
        precision=trust.precision and asdict(trust.precision),
        answers_to_check=trust.hinges and [each._asdict() for each in trust.hinges],
        one_expert=trust.one_expert if trust.bounds else None,
        doubts=trust.doubts and _doubt_keys(trust.doubts),
        exact_probabilities=trust.n_exact_probabilities,
        has_splits=trust.has_splits or None,
        splits_matter=trust.splits_matter and trust.splits_matter._asdict(),
        resamples=trust.intervals.resamples,
        resampled=trust.intervals.resampled,
        cross_validation=trust.cross_validation and asdict(trust.cross_validation),
        learned_tables=trust.tables and [each._asdict() for each in trust.tables],
        **_question_keys(trust.questions, results.hierarchy),
        **_beta_keys(trust.chosen_betas, results.hierarchy),
    )


def _read_trust(summary: Summary, tables: Tables, hierarchy: Hierarchy) -> Trust:
    intervals = tables.get("intervals.csv")
    ranking = None if intervals is None else tables["ranking.csv"]
    return Trust(
        intervals=Intervals(summary["resamples"], summary.get("resampled"), intervals, ranking),
        bounds=_read_bounds(summary["bounds"], tables) if "bounds" in summary else None,
        cross_validation=CrossValidation(**summary["cross_validation"]) if "cross_validation" in summary else None,
        chosen_betas=_read_betas(summary, hierarchy),
        questions=_read_questions(summary, hierarchy),
        agreement=_read_agreement(summary["agreement"], tables, hierarchy) if "agreement" in summary else None,
        follows_rows=summary.get("bounds", {}).get("followed", False),
        orders=Orders(**summary["orders"]) if "orders" in summary else None,
        precision=Precision(**summary["precision"]) if "precision" in summary else None,
        hinges=[Hinge(**each) for each in summary.get("answers_to_check", [])],
        one_expert=summary.get("one_expert", False),
        doubts=_read_doubts(summary["doubts"]) if "doubts" in summary else None,
        n_exact_probabilities=summary.get("exact_probabilities", 0),
        has_splits=summary.get("has_splits", False),
        splits_matter=SplitsMatter(**summary["splits_matter"]) if "splits_matter" in summary else None,
        chances=tables.get("chances.csv"),
        cases=tables.get("expected_and_seen.csv"),
        stored_grade=None if "one_expert" in summary else summary.get("verdict", {}).get("grade"),
        tables=summary.get("learned_tables") and [TableStatus(**each) for each in summary["learned_tables"]],
        cells=tables.get("subsystem_tables.csv"),
    )


def _doubt_keys(doubts: Doubts) -> Summary:
    return {"level": doubts.level, "sources": [each._asdict() for each in doubts.sources]}


def _read_doubts(stored: Summary) -> Doubts:
    return Doubts(stored["level"], [Doubt(**each) for each in stored["sources"]])


# Where the system is one table, the keys below do not name it.


def _question_keys(questions: list[Question] | None, hierarchy: Hierarchy) -> Summary:
    if questions is None:
        return {}
    if not hierarchy.is_one_table:
        return {"table_questions": [question._asdict() for question in questions]}
    return {
        "questions": [question.vector for question in questions],
        "second_opinions": [place for place, question in enumerate(questions) if question.again],
    }


def _read_questions(summary: Summary, hierarchy: Hierarchy) -> list[Question] | None:
    if "table_questions" in summary:
        return [Question(**question) for question in summary["table_questions"]]
    if "questions" not in summary:
        return None
    again = summary.get("second_opinions", [])
    return [Question(hierarchy.top, vector, place in again) for place, vector in enumerate(summary["questions"])]


def _beta_keys(betas: dict[int, float], hierarchy: Hierarchy) -> Summary:
    if hierarchy.is_one_table:
        return {"chosen_beta": betas.get(hierarchy.top)}
    return {"chosen_betas": {hierarchy.parts[part].name: beta for part, beta in betas.items()} or None}


def _read_betas(summary: Summary, hierarchy: Hierarchy) -> dict[int, float]:
    if "chosen_beta" in summary:
        return {hierarchy.top: summary["chosen_beta"]}
    return {hierarchy.numbers[name]: beta for name, beta in summary.get("chosen_betas", {}).items()}


def _agreement_keys(agreement: Agreement, hierarchy: Hierarchy) -> Summary:
    second_look = [row._asdict() for row in agreement.second_look]
    if hierarchy.is_one_table:
        for row in second_look:
            del row["part"]
    return {"share": agreement.share, "monotone": agreement.monotone, "second_look": second_look}


def _read_agreement(keys: Summary, tables: Tables, hierarchy: Hierarchy) -> Agreement:
    second_look = [DoubtfulRow(**{"part": hierarchy.top, **row}) for row in keys["second_look"]]
    return Agreement(keys["share"], keys["monotone"], second_look, tables.get("experts.csv"))


def _bounds_keys(bounds: RowBounds) -> Summary:
    return {
        "assumption": "The system is monotone.",
        "sure": bounds.sure,
        "rows": bounds.rows,
        "rows_used": bounds.rows_used,
        _inferred_key(bounds.table): bounds.inferred,
        "complete": bounds.complete,
        "consistent": bounds.consistent,
        "certain": bounds.certain,
    }


def _read_bounds(keys: Summary, tables: Tables) -> RowBounds:
    table = tables.get("bounds.csv")
    return RowBounds(
        sure=keys["sure"],
        rows=keys["rows"],
        rows_used=keys["rows_used"],
        inferred=keys[_inferred_key(table)],
        complete=keys["complete"],
        table=table,
        contradictions=tables.get("contradictions.csv"),
        disputed=not keys.get("consistent", keys.get("certain", True)),  # In an older summary, the two are one.
        exact=keys.get("certain", False),
    )


def _inferred_key(bounds: pd.DataFrame | None) -> str:
    return "inferred_share" if bounds is None else "inferred_probability"
