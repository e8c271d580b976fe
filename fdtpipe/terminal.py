"""What the commands print. Results go to standard output, and progress to standard error."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from numba.core import event
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fdtpipe.errors import listed
from fdtpipe.quoting import printable
from fdtpipe.report import (
    chance_words,
    doubt_words,
    hierarchy_words,
    plan_words,
    ranking_words,
    trust_words,
    utility_words,
    verdict_words,
    wording,
)
from fdtpipe.report.results import Results
from fdtpipe.report.wording import Sheet

if TYPE_CHECKING:
    from fdtpipe.experiment.runner import Outcome
    from fdtpipe.pipeline.elicitation import Asked

_MOST_ROWS = 20


def _say(text: str = "") -> None:
    click.echo(printable(text))


def _print(sheet: Sheet, most: int | None = _MOST_ROWS) -> None:
    """Print up to `most` rows. Cells are Text objects, so that brackets in a label are not taken as markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for k, title in enumerate(sheet.header):
        is_text = k < sheet.text_columns
        table.add_column(Text(printable(title)), justify="left" if is_text else "right", overflow="fold")
    for row in sheet.rows[:most]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(highlight=False)
    if not console.is_terminal:  # In a file or a pipe, no row should be folded.
        console = Console(highlight=False, width=400)
    console.print(table)
    if most and len(sheet.rows) > most:
        _say(f"and {len(sheet.rows) - most:,} more")
    _say()


def print_results(results: Results) -> None:
    _say(f"{results.provenance.name}\n")
    for paragraph in (verdict_words.verdict(results), verdict_words.advice(results)):
        _say("\n".join(paragraph) + "\n")
    if availability := wording.availability_sheet(results, precise=True):
        _say(f"Availability{wording.moment(results.over_time)}")
        _print(availability)
    _say("\n".join(utility_words.what_counts(results)) + "\n")
    _print_decision(results)
    _print_rankings(results)
    further_sheets = {
        "Subsystems by improvement potential": hierarchy_words.subsystems_sheet(results),
        "The learned tables, the weakest first": hierarchy_words.tables_sheet(results),
        "What to measure next": doubt_words.doubts_sheet(results),
        "The logged cases": chance_words.cases_sheet(results),
        "The experts": trust_words.experts_sheet(results.trust),
    }
    for title, sheet in further_sheets.items():
        if sheet:
            _say(title)
            _print(sheet)
    if to_check := trust_words.answers_to_check(results):
        _say("The answers on which the result hangs most")
        _say("\n".join(f"{number:>3}. {line}" for number, line in enumerate(to_check, 1)) + "\n")
    trust = results.trust
    for sentence in [*wording.key_figures(results), *trust_words.bounds(results), *trust_words.intervals(trust)]:
        _say(sentence)
    _say()


def _print_decision(results: Results) -> None:
    if plans := plan_words.plans_sheet(results):
        _say("The best plan at each cost")
        _print(plans)
    if actions := plan_words.actions_sheet(results):
        _say("Each action alone")
        _print(actions)
    for scenarios in plan_words.scenario_sheets(results):
        _say("Scenarios")
        _print(scenarios, None)


def _print_rankings(results: Results) -> None:
    _say("Components by importance")
    _print(ranking_words.ranking_sheet(ranking_words.own_ranking(results), results.importance.measures))
    if worst := ranking_words.worst_ranking(results):
        _say(ranking_words.why_two_rankings(results))
        _say(f"\nComponents by importance for “{results.system.levels[0]}” alone")
        _print(ranking_words.ranking_sheet(worst, None))


def print_written(folder: Path, names: Sequence[str]) -> None:
    if not names:
        _say("This config states its [structure], so this stage has nothing to do.")
    elif "report.html" in names:
        _say(f"Results are in {folder}. Open {folder / 'report.html'}")
    else:
        _say(f"Wrote to {folder}: {listed(names, 20)}")


def print_questions(asked: "Asked") -> None:
    if asked.files is None:
        _say("There is nothing left to ask: if the system is monotone, further answers would add little.")
    else:
        _list_questions(asked)
        sheet, workbook = asked.files
        _say(f"\nFill in the column {asked.column} of {sheet}, and add that file to [repository] path.")
        for line in asked.how_to_write:
            _say(line)
        _say(f"Or send {workbook}, which has the questions in words, and add that instead.")
    if asked.when_to_stop:
        _say("\n".join(["", *asked.when_to_stop]))


def _list_questions(asked: "Asked") -> None:
    if asked.heading:
        _say(asked.heading)
    for number, question in enumerate(asked.questions, 1):
        _say(f"{number:>3}. {question}")
    if asked.descriptions:
        _say("\n  ".join(["\nWhat the states mean:", *asked.descriptions]))


def print_interview(address: str, answers: Path) -> None:
    _say(address)
    click.echo(printable(f"Each answer is saved at once in {answers}. Press Ctrl-C to end the interview."), err=True)


def print_study(outcome: "Outcome") -> None:
    for title, sheet in outcome.sheets.items():
        _say(title)
        _print(sheet, None)
    _say(f"Results are in {outcome.out}. Open {outcome.out / 'report.html'}")


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int, int], None]]:
    """A function of (trials done, of which resumed, all). The bar appears at its first call."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (TextColumn("Trials"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(), TextColumn("left"))
    bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4)

    def show(done: int, resumed: int, total: int) -> None:
        if not bar.tasks:
            if resumed:
                click.echo(f"Resuming after {resumed:,} of {total:,} trials.", err=True)
            bar.add_task("", total=total, completed=resumed)
            bar.start()
        bar.update(bar.task_ids[0], completed=done)

    try:
        yield show
    finally:
        if bar.tasks:
            bar.stop()


class _FirstCompile(event.Listener):
    told = False

    def on_start(self, _: Any) -> None:
        if not _FirstCompile.told:
            _FirstCompile.told = True
            click.echo("Compiling. This is done once, and later runs start faster.", err=True)

    def on_end(self, _: Any) -> None:
        """Nothing to add."""


def announce_compiling() -> None:
    event.register("numba:compile", _FirstCompile())
