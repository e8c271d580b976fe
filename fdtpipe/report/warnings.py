"""The warnings that the records call for."""

from collections.abc import Iterable, Sequence

from fdtpipe.analysis.importance import Importance, tell_skipped
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.minimal_vectors import MinimalVectors
from fdtpipe.analysis.mission import Mission
from fdtpipe.analysis.monotonicity import Monotonicity
from fdtpipe.analysis.over_time import OverTime
from fdtpipe.errors import counted, listed
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import GRAVE, Notice, notice
from fdtpipe.report.results import Results
from fdtpipe.repository.repository import Repository
from fdtpipe.structure.composition import Composition
from fdtpipe.system import Component, System
from fdtpipe.trust.orders import Mend
from fdtpipe.trust.records import TableStatus, Trust

_MOST_EXAMPLES = 12


def warn_of_mission(mission: Mission, times_are_given: bool) -> None:
    if times_are_given and not mission.times:
        notice("mission_time and times have no effect, since no component changes with time.")
    if mission.moment_is_assumed:
        notice(
            f"The probabilities change with time, and the results are for time {mission.moment:g}. "
            "Set mission_time in [analysis] to choose."
        )


def warn_of_monotonicity(monotonicity: Monotonicity, system: System, learned: bool) -> None:
    if monotonicity.too_large is not None:
        notice(f"Skipped the check for monotonicity: {monotonicity.too_large}")
    if violation := monotonicity.violation:
        i = system.index(violation.component)
        component = system.components[i]
        state = violation.better[i]
        others = [k for k in range(len(system.sizes)) if k != i]
        lowered = [k for k in others if violation.better[k] < system.sizes[k] - 1]
        where = system.describe(violation.better, others if len(others) <= 8 else lowered)
        where += "" if len(others) <= 8 else f"{' and ' if lowered else ''}all else is at its best"
        before = system.levels[violation.worse_level]
        after = system.levels[violation.better_level]
        notice(
            f"The function is not monotone. For example, {f'where {where}, ' if where else ''}"
            f"improving {component.title} from {component.states[state - 1]} to {component.states[state]} "
            f"lowers the outcome from {before} to {after}."
            + (' If that cannot be so, set kind = "coherent" in [model].' if learned else ""),
            serious=learned,
        )


def warn_of_importance(importance: Importance, logic: SystemLogic) -> None:
    tell_skipped(importance.skipped)
    if never := logic.unreached_levels:
        notice(f"No combination of states gives the level {listed(never)}.")


def warn_of_vectors(cuts: MinimalVectors, paths: MinimalVectors) -> None:
    costly = "they are costly on a system of this size. To get them, set vectors = true in [analysis]."
    for kind, found in (("cut", cuts), ("path", paths)):
        if found.too_large is not None:
            notice(
                f"Skipped the minimal {kind} vectors: {costly if found.over_budget else found.too_large}", routine=True
            )


def warn_of_time(over_time: OverTime) -> None:
    if over_time.availability is not None and over_time.mttf is None:
        notice(
            "The MTTF is left out: it needs constant rates and few states, or a monotone system without repair.",
            routine=True,
        )
    if over_time.too_large is not None:
        notice(f"Skipped some results over time: {over_time.too_large}")


def warn_of_orders(parts: Sequence[Component], unconfirmed: list[str], mend: Mend | None, holds_back: bool) -> None:
    """The last part is the outcome. `holds_back` is whether the mend keeps the run from giving advice."""
    if mend:
        names = " and ".join(f"`{parts[k].name}`" for k in mend.columns[:12])
        change = f"reversing {names}"
        if mend.swapped is not None:
            first, second = parts[mend.columns[0]].states[mend.swapped :][:2]
            change = f"swapping {first!r} and {second!r} in {names}"
        gain = f"removes {mend.removed:,} of {counted(mend.total, 'contradiction')}"
        gain += " in a sample of the rows" * mend.sampled
        way_out = " If it is right as it stands, set confirmed = true beside it." * holds_back
        message = (
            f"An order may be wrong: {change} {gain if mend.total else 'would make the outcome rise with the states'}. "
            f"The worst state must come first.{way_out}"
        )
        notice(Notice.of(message, GRAVE))
    if unconfirmed:
        orders = "; ".join(
            f"{part.name}: {listed(part.states)}" for part in parts if part.name in unconfirmed[:12] + unconfirmed[-1:]
        )
        message = (
            f"The order of {counted(len(unconfirmed), 'column')} is a guess that is not confirmed ({orders}). "
            "See that the worst comes first, and then delete `confirmed = false` from the config."
        )
        notice(Notice.of(message, GRAVE))


def warn_of_trust(results: Results, repository: Repository | None) -> None:
    """`repository` is None for a known system."""
    trust = results.trust
    _warn_of_tables(results.hierarchy, trust.tables or [])
    if repository:
        _warn_of_rows(trust, repository)
    _warn_of_skipped(trust)


def _warn_of_rows(trust: Trust, repository: Repository) -> None:
    conflicts = trust.conflicts
    if trust.bounds is None or conflicts is None:
        return
    if trust.bounds.sampled:
        notice("No diagram of the bounds fits, so they were sampled, and widened by four standard errors.")
    if len(conflicts.disputed_rows):
        places = ", ".join(repository.places(conflicts.disputed_rows[:_MOST_EXAMPLES]))
        notice(
            f"These rows give an outcome that the tables' own rows rule out, so the bounds are no proof: {places}.",
            serious=True,
        )
    if count := conflicts.n_pairs:
        examples = [f"{a} against {b}" for a, b in zip(*map(repository.places, conflicts.pairs[:_MOST_EXAMPLES].T))]
        notice(
            f"The rows hold {counted(count, 'contradiction')}, where states that are no better give a better outcome: "
            f"{'; '.join(examples)}{' and more' if count > len(examples) else ''} (see contradictions.csv). "
            "These rows were left out of the bounds. Others may be wrong too, so the bounds are no proof.",
            serious=True,
        )
    if len(rows := conflicts.missed_rows):
        places = listed(dict.fromkeys(repository.places(rows[:_MOST_EXAMPLES]))) + (
            " and more" if len(rows) > _MOST_EXAMPLES else ""
        )
        notice(f"The learned function differs from {counted(repository.count(rows), 'sure row')}: {places}.")
    if not trust.bounds.complete:
        notice("The bounds' diagrams had no room for every row, so the bounds may be wider than need be.", routine=True)
    if conflicts.outside_bounds and trust.bounds.certain:
        notice(
            "The model's availability lies outside the bounds that the sure rows give a monotone system.", serious=True
        )


def _warn_of_skipped(trust: Trust) -> None:
    intervals = trust.intervals
    if intervals.too_slow:
        notice(
            "Skipped the intervals and the cross-validation: they are slow on input of this size. "
            "To get them, set resamples = 100 in [analysis]."
        )
    if intervals.too_large is not None:
        notice(f"Skipped the intervals: {intervals.too_large}")
    if trust.why_untested and not intervals.too_slow:
        notice(f"Skipped the cross-validation: {trust.why_untested}")


def warn_of_no_diagram() -> None:
    notice(
        "No decision diagram of the whole system fits. So there are availability, the score and Birnbaum importance, "
        "but no other measures, no cut or path vectors, and no results over time."
    )


def warn_of_subsystems(composition: Composition, sampled_cases: int | None) -> None:
    if composition.not_monotone:
        names = _names(composition.hierarchy, sorted(composition.not_monotone))
        notice(f"In the table of {names}, a better input can give a worse state.")
    if sampled_cases:
        notice(
            f"The inputs are too widely shared for exact figures. Those with a standard error (\u00b1) are estimates "
            f"from {sampled_cases:,} random cases."
        )


def _warn_of_tables(hierarchy: Hierarchy, learned: Sequence[TableStatus]) -> None:
    untaught = [table.part for table in learned if not (table.rows or table.jointly)]
    if untaught:
        notice(
            f"No row teaches the table of {_names(hierarchy, untaught)}, so it is a guess. "
            "`fdtpipe ask` tells what to ask.",
            serious=True,
        )
    hidden = [table.part for table in learned if table.jointly and not table.rows]
    if hidden:
        notice(
            f"No row gives the state of {_names(hierarchy, hidden)}. The rows tell how the inputs act together, "
            "but not which state has which name, so take the chances of those states as a guess."
        )


def _names(hierarchy: Hierarchy, parts: Iterable[int]) -> str:
    return listed(hierarchy.parts[part].name for part in parts)
