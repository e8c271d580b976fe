"""The warnings that the records call for."""

from collections.abc import Iterable, Sequence

from fdtpipe.analysis.importance import BY_CHANCE, Importance, tell_skipped
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.minimal_vectors import MinimalVectors
from fdtpipe.analysis.mission import Mission
from fdtpipe.analysis.monotonicity import Monotonicity, Violation
from fdtpipe.analysis.over_time import OverTime
from fdtpipe.errors import counted, listed
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import GRAVE, Notice, notice
from fdtpipe.report import chance_words
from fdtpipe.report.results import Results
from fdtpipe.repository.repository import Repository
from fdtpipe.structure.composition import Composition
from fdtpipe.system import Component, System
from fdtpipe.trust.orders import Mend
from fdtpipe.trust.records import TableStatus, Trust

_MOST_EXAMPLES = 12
_MOST_NAMED = 8  # With more other components, only those below their best state are named.


def warn_of_mission(mission: Mission, times_are_given: bool) -> None:
    if times_are_given and not mission.times:
        notice("mission_time and times have no effect, since no component changes with time.")
    if mission.moment_is_assumed:
        notice(
            f"The probabilities change with time, and the results are for time {mission.moment:g}. "
            "Set mission_time in [analysis] to choose."
        )


def warn_of_circumstances(circumstances: Sequence[Component]) -> None:
    notice(
        f"No row has a column for {listed(each.name for each in circumstances)}, so that acts only through the "
        "components that are given it. If it also bears on the outcome by itself, list it in [system] inputs.",
        routine=True,
    )


def warn_of_monotonicity(monotonicity: Monotonicity, system: System, learned: bool) -> None:
    if monotonicity.too_large is not None:
        notice(f"Skipped the check for monotonicity: {monotonicity.too_large}")
    if monotonicity.violation:
        message = f"The function is not monotone. For example, {_in_words(monotonicity.violation, system)}."
        if learned:
            message += ' If that cannot be so, set kind = "coherent" in [model].'
        notice(message, serious=learned)


def _in_words(violation: Violation, system: System) -> str:
    i = system.index(violation.component)
    component = system.components[i]
    state = violation.better[i]
    before = system.levels[violation.worse_level]
    after = system.levels[violation.better_level]
    change = (
        f"improving {component.title} from {component.states[state - 1]} to {component.states[state]} "
        f"lowers the outcome from {before} to {after}"
    )
    others = [k for k in range(len(system.sizes)) if k != i]
    lowered = [k for k in others if violation.better[k] < system.sizes[k] - 1]
    if not others:
        return change
    if len(others) <= _MOST_NAMED:
        return f"where {system.describe(violation.better, others)}, {change}"
    if lowered:
        return f"where {system.describe(violation.better, lowered)} and all else is at its best, {change}"
    return f"where all else is at its best, {change}"


def warn_of_importance(importance: Importance, logic: SystemLogic) -> None:
    tell_skipped(importance.skipped)
    if never := logic.unreached_levels:
        notice(f"No combination of states gives the level {listed(never)}.")


def warn_of_vectors(cuts: MinimalVectors, paths: MinimalVectors) -> None:
    costly = "they are costly on a system of this size. To get them, set vectors = true in [analysis]."
    for kind, found in (("cut", cuts), ("path", paths)):
        if found.too_large is not None:
            why = costly if found.over_budget else found.too_large
            notice(f"Skipped the minimal {kind} vectors: {why}", routine=True)


def warn_of_time(over_time: OverTime) -> None:
    if over_time.availability is not None and over_time.mttf is None:
        notice(
            "The MTTF is left out: it needs constant rates and few states, or a monotone system without repair.",
            routine=True,
        )
    if over_time.too_large is not None:
        notice(f"Skipped some results over time: {over_time.too_large}")


def warn_of_orders(parts: Sequence[Component], unconfirmed: list[str], mend: Mend | None, holds_back: bool) -> None:
    """Warn of orders of states that may be wrong.

    The last part is the outcome. `holds_back` is whether the mend keeps the run from giving advice.
    """
    if mend:
        message = f"An order may be wrong: {_change(mend, parts)} {_gain(mend)}. The worst state must come first."
        if holds_back:
            message += " If it is right as it stands, set confirmed = true beside it."
        notice(Notice.of(message, GRAVE))
    if unconfirmed:
        shown = unconfirmed[:_MOST_EXAMPLES] + unconfirmed[-1:]  # The last may be the outcome.
        orders = "; ".join(f"{part.name}: {listed(part.states)}" for part in parts if part.name in shown)
        message = (
            f"The order of {counted(len(unconfirmed), 'column')} is a guess that is not confirmed ({orders}). "
            "See that the worst comes first, and then delete `confirmed = false` from the config."
        )
        notice(Notice.of(message, GRAVE))


def _change(mend: Mend, parts: Sequence[Component]) -> str:
    names = " and ".join(f"`{parts[k].name}`" for k in mend.columns[:_MOST_EXAMPLES])
    if mend.swapped is None:
        return f"reversing {names}"
    states = parts[mend.columns[0]].states
    return f"swapping {states[mend.swapped]!r} and {states[mend.swapped + 1]!r} in {names}"


def _gain(mend: Mend) -> str:
    if not mend.total:
        return "would make the outcome rise with the states"
    gain = f"removes {mend.removed:,} of {counted(mend.total, 'contradiction')}"
    return f"{gain} in a sample of the rows" if mend.sampled else gain


def warn_of_trust(results: Results, repository: Repository | None) -> None:
    """Warn of weak tables and rows, and of what was skipped. `repository` is None for a known system."""
    trust = results.trust
    _warn_of_untaught(results.hierarchy, trust.tables or [])
    if repository:
        _warn_of_rows(trust, repository)
    if trust.splits_matter:
        notice(chance_words.splits_warning(results, trust.splits_matter), serious=True)
    for sentence in chance_words.cases_at_odds(results):
        notice(
            f"{sentence} Check that the log has all cases, and not only those that went wrong. If the same situation "
            "does not always end alike, its table needs chance = true.",
            serious=True,
        )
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
        firsts, seconds = conflicts.pairs[:_MOST_EXAMPLES].T
        pairs = zip(repository.places(firsts), repository.places(seconds))
        examples = "; ".join(f"{first} against {second}" for first, second in pairs)
        if count > len(firsts):
            examples += " and more"
        notice(
            f"The rows hold {counted(count, 'contradiction')}, where states that are no better give a better outcome: "
            f"{examples} (see contradictions.csv). "
            "These rows were left out of the bounds. Others may be wrong too, so the bounds are no proof.",
            serious=True,
        )
    rows = conflicts.missed_rows
    if len(rows):
        places = listed(dict.fromkeys(repository.places(rows[:_MOST_EXAMPLES])))
        if len(rows) > _MOST_EXAMPLES:
            places += " and more"
        notice(f"The learned function differs from {counted(repository.count(rows), 'sure row')}: {places}.")
    if not trust.bounds.complete:
        notice("The bounds' diagrams had no room for every row, so the bounds may be wider than need be.", routine=True)
    if conflicts.outside_bounds and trust.bounds.consistent:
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


def warn_of_chances(importance: Importance) -> None:
    tell_skipped(importance.skipped)
    notice(f"Skipped the minimal cut and path vectors, and any bounds: {BY_CHANCE}", routine=True)


def warn_of_luck_in_time(is_exact: bool) -> None:
    if is_exact:
        notice(
            "Skipped the MTTF and the frequency of failures: they need sure outcomes of independent components.",
            routine=True,
        )
    else:
        notice("Skipped the results over time: the inputs are too widely shared.")


def warn_of_tables(composition: Composition, sampled_cases: int | None) -> None:
    hierarchy = composition.hierarchy
    not_monotone = [] if hierarchy.is_one_plain_table else sorted(composition.not_monotone)
    if plain := [part for part in not_monotone if part not in hierarchy.by_chance]:
        notice(f"In the table of {_names(hierarchy, plain)}, a better input can give a worse state.")
    if by_chance := [part for part in not_monotone if part in hierarchy.by_chance]:
        notice(f"In the table of {_names(hierarchy, by_chance)}, a better input can make a worse state likelier.")
    if sampled_cases:
        notice(
            f"The inputs are too widely shared for exact figures. Those with a standard error (\u00b1) are estimates "
            f"from {sampled_cases:,} random cases."
        )


def _warn_of_untaught(hierarchy: Hierarchy, learned: Sequence[TableStatus]) -> None:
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
