"""What a run took as given: the orders, the probabilities, and how the files were read."""

from fdtpipe.errors import counted, listed
from fdtpipe.report.results import Results
from fdtpipe.report.wording import Sheet, number

_MOST_ROWS = 500
_MOST_STATES = 30


def orders_sheet(results: Results) -> Sheet:
    """The outcome first."""
    system = results.system
    orders = results.trust.orders
    availability = results.availability
    doubts = {}
    if orders:
        doubts = dict.fromkeys(orders.unconfirmed, " (a guess)") | dict.fromkeys(orders.suspect, " (the rows disagree)")
    parts = [
        system.outcome,
        *system.components,
        *(results.subsystems.hierarchy.subsystems if results.subsystems else ()),
    ]
    chances = dict(zip(system.names, availability.of_states)) if availability else {}
    rows = []
    for k, part in enumerate(parts[:_MOST_ROWS]):
        states = (
            " < ".join(part.states) if len(part.states) <= _MOST_STATES else f"{part.states[0]} to {part.states[-1]}"
        )
        states = states if part.ordered else f"no order: {listed(part.states, _MOST_STATES)}"
        row = [f"{part.title}{' (the outcome)' * (k == 0)}", states + doubts.get(part.name, "")]
        rows.append(row + [listed(map(number, chances.get(part.name, []) if k else []), _MOST_STATES)] * bool(chances))
    header = ["", "From worst to best", *["Probabilities"] * bool(chances)]
    return Sheet(
        header, rows + [[f"and {len(parts) - len(rows):,} more", "", ""][: len(header)]] * (len(parts) > len(rows)), 3
    )


def sources(results: Results) -> list[str]:
    lines = [] if results.availability else ["No probabilities were given, so every state counts as equally likely."]
    for source in results.sources:
        roles = [
            f"Weight: {source.weight or 'none, so each row counts once'}.",
            f"Expert: {source.expert or 'not named'}.",
            *[f"Confidence: {source.confidence}."] * bool(source.confidence),
        ]
        lines.append(f"{source.name}: {counted(source.rows, 'row')}. {' '.join(roles)}")
    read = [each.file for each in results.provenance.input_hashes]
    if others := [file for file in read if not any(source.name.startswith(file) for source in results.sources)]:
        lines.append(f"Read: {listed(others, 100)}.")
    return lines or ["The structure is the config's formula."]
