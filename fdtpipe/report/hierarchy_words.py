"""A hierarchy's results in words and small tables, and the advice on when to stop asking."""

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
    own = hierarchy.parts[asked.part]
    situation = hierarchy.local(asked.part).describe(asked.vector)
    subject = "the outcome" if asked.part == hierarchy.top else own.title
    return as_question(f"What is {subject} ({listed(own.states)}) when {situation}", asked)


def subsystems_sheet(results: Results) -> Sheet | None:
    """By falling improvement potential."""
    if results.subsystems is None or not len(figures := results.subsystems.figures):
        return None
    hierarchy = results.subsystems.hierarchy
    rows = []
    for name, own in figures.sort_values("potential", ascending=False, kind="stable").groupby("subsystem", sort=False):
        part = hierarchy.parts[hierarchy.numbers[name]]
        errors = own.get("standard_error", [None] * len(own))
        shown = (chance(value, error, results.sampled_cases) for value, error in zip(own["probability"], errors))
        chances = (f"{state} {text}" for state, text in zip(part.states, shown))
        first = own.iloc[0]
        rows.append([part.title, listed(chances), figure(first["potential"], first.get("potential_standard_error"))])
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
    return f"{table.rows:,}{' (hidden states)' * table.jointly}"


def _settled_cells(table: TableStatus) -> str:
    return "" if table.settled_cells is None else f"{table.settled_cells:,} of {table.cells:,}"


def status(table: TableStatus | None) -> str:
    """In a word or two."""
    if table is None:
        return "known"
    if not (table.rows or table.jointly):
        return "no rows"
    if table.settled == 1:
        return "settled"
    return f"{'weak, ' if table.doubt >= WEAK else ''}{min(table.settled, 0.99):.0%} settled"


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
