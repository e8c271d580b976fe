"""A hierarchy's results in words and small tables."""

from collections.abc import Sequence

import pandas as pd

from fdtpipe.errors import counted, listed
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.report.results import Results
from fdtpipe.report.trust_words import as_question
from fdtpipe.report.wording import Sheet, chance, figure, percent
from fdtpipe.trust.records import Question, TableStatus

WEAK = 0.02  # A table is weak if it gives the wrong outcome this often.
_MOST_CELLS = 64


def question(hierarchy: Hierarchy, asked: Question) -> str:
    part = hierarchy.parts[asked.part]
    situation = hierarchy.local(asked.part).describe(asked.vector)
    subject = "the outcome" if asked.part == hierarchy.top else part.title
    if part.chance:
        return as_question(f"How often is {subject} in each state ({listed(part.states)}) when {situation}", asked)
    return as_question(f"What is {subject} ({listed(part.states)}) when {situation}", asked)


def subsystems_sheet(results: Results) -> Sheet | None:
    """The subsystems and the chances of their states, by falling improvement potential."""
    if results.subsystems is None or not len(results.subsystems.figures):
        return None
    hierarchy = results.subsystems.hierarchy
    figures = results.subsystems.figures.sort_values("potential", ascending=False, kind="stable")
    rows = []
    for name, states in figures.groupby("subsystem", sort=False):
        part = hierarchy.parts[hierarchy.numbers[name]]
        errors = states.get("standard_error", [None] * len(states))
        chances = [
            f"{state} {chance(value, error, results.sampled_cases)}"
            for state, value, error in zip(part.states, states["probability"], errors)
        ]
        first = states.iloc[0]
        potential = figure(first["potential"], first.get("potential_standard_error"))
        rows.append([part.title, listed(chances), potential])
    title = "Chance of each state" if results.availability else "Share of situations in each state"
    return Sheet(["Subsystem", title, "Improvement potential"], rows, 2)


def tables_sheet(results: Results) -> Sheet | None:
    """The learned tables, the weakest first."""
    if results.subsystems is None or not results.trust.tables:
        return None
    rows = []
    for table in sorted(results.trust.tables, key=lambda table: -table.doubt):
        settled = f"{table.settled:.0%}" if 0.005 < table.settled < 0.995 else percent(table.settled)
        title = results.subsystems.hierarchy.parts[table.part].title
        rows.append([title, _rows(table), _settled_cells(table), settled, f"{table.doubt:.1%}"])
    return Sheet(["Table", "Rows", "Situations settled", "By probability", "Doubt"], rows)


def _rows(table: TableStatus) -> str:
    return f"{table.rows:,} (hidden states)" if table.jointly else f"{table.rows:,}"


def _settled_cells(table: TableStatus) -> str:
    return "" if table.settled_cells is None else f"{table.settled_cells:,} of {table.cells:,}"


def status(table: TableStatus | None) -> str:
    """How far a table is known, in a word or two. None stands for one that was not learned."""
    if table is None:
        return "known"
    if not (table.rows or table.jointly):
        return "no rows"
    if table.settled == 1:
        return "settled"
    settled = f"{min(table.settled, 0.99):.0%} settled"
    return f"weak, {settled}" if table.doubt >= WEAK else settled


def cell_sheets(
    hierarchy: Hierarchy, tables: Sequence[TableStatus], cells: pd.DataFrame
) -> list[tuple[int, str, Sheet]]:
    """For each learned table: its part, a heading, and its situations, the most doubtful first."""
    sheets = []
    by_name = dict(list(cells.groupby("about", sort=False)))
    for table in tables:
        part = hierarchy.parts[table.part]
        shown = by_name[part.name].sort_values(["doubt", "probability"], ascending=False, kind="stable")[:_MOST_CELLS]
        rows = [
            [row.situation, part.states[row.state], row.source, f"{row.confidence:.0%}", f"{row.doubt:.2%}"]
            for row in shown.itertuples()
        ]
        cut = f"; the {len(rows)} most doubtful of {table.cells:,} situations" if len(rows) < table.cells else ""
        heading = f"{part.title}: {status(table)}, from {counted(table.rows, 'row')}{cut}"
        sheets.append((table.part, heading, Sheet(["When", "It is", "Source", "Confidence", "Doubt"], rows, 3)))
    return sheets
