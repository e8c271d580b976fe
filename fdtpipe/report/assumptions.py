"""What a run took as given: the orders, the probabilities, and how the files were read."""

from math import log10

from fdtpipe.errors import counted, listed
from fdtpipe.report.results import Results
from fdtpipe.report.wording import Sheet, number
from fdtpipe.system import Component

_MOST_ROWS = 500
_MOST_STATES = 30


def orders_sheet(results: Results) -> Sheet:
    """The order of each part's states, the outcome's first, and any probabilities that were given."""
    system = results.system
    parts = [system.outcome, *system.components]
    if results.subsystems:
        parts += results.subsystems.hierarchy.subsystems
    doubts = {}
    if orders := results.trust.orders:
        doubts = dict.fromkeys(orders.unconfirmed, " (a guess)")
        evidence = "rows" if results.trust.bounds else "tables"
        doubts |= dict.fromkeys(orders.suspect, f" (the {evidence} disagree)")
    chances = dict(zip(system.names, results.availability.of_states)) if results.availability else {}
    if results.independence and results.independence.given:  # A member shows all its failures, as they were given.
        chances |= zip(system.names, results.independence.given)
    header = ["", "From worst to best"]
    if chances:
        header.append("Probabilities")
    rows = []
    for k, part in enumerate(parts[:_MOST_ROWS]):
        is_outcome = k == 0
        title = f"{part.title} (the outcome)" if is_outcome else part.title
        row = [title, _order_in_words(part) + doubts.get(part.name, "")]
        if chances:
            probabilities = [] if is_outcome else chances.get(part.name, [])
            row.append(listed(map(_as_given, probabilities), _MOST_STATES))
        rows.append(row)
    if len(parts) > len(rows):
        blanks = [""] * (len(header) - 1)
        rows.append([f"and {len(parts) - len(rows):,} more", *blanks])
    return Sheet(header, rows, text_columns=3)


def _as_given(probability: float) -> str:
    """Four digits. Close to 1, it takes more to show how close."""
    nines = int(-log10(1 - probability)) if 0.9 < probability < 1 - 1e-12 else 0
    return number(probability, max(4, nines + 2))


def _order_in_words(part: Component) -> str:
    if not part.ordered:
        return f"no order: {listed(part.states, _MOST_STATES)}"
    if len(part.states) > _MOST_STATES:
        return f"{part.states[0]} to {part.states[-1]}"
    return " < ".join(part.states)


def dependences(results: Results) -> list[str]:
    parents = results.independence.parents if results.independence else None
    titles = {component.name: component.title for component in results.system.components}
    return [
        f"{titles[child]} depends on {titles[parent]}. Its probabilities above are over all the states of that."
        for child, parent in (parents or {}).items()
    ][:_MOST_ROWS]


def sources(results: Results) -> list[str]:
    """A sentence on each table that was read, and one on the other files."""
    lines = []
    if not results.availability:
        lines.append("No probabilities were given, so every state counts as equally likely.")
    for source in results.sources:
        roles = [
            f"Weight: {source.weight or 'none, so each row counts once'}.",
            f"Expert: {source.expert or 'not named'}.",
        ]
        if source.confidence:
            roles.append(f"Confidence: {source.confidence}.")
        lines.append(f"{source.name}: {counted(source.rows, 'row')}. {' '.join(roles)}")
    read = [each.file for each in results.provenance.input_hashes]
    if others := [file for file in read if not any(source.name.startswith(file) for source in results.sources)]:
        lines.append(f"Read: {listed(others, 100)}.")
    return lines or ["The structure is the config's formula."]
