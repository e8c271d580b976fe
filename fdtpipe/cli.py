"""The command line. It imports the rest only once a command runs, so that --help is instant."""

import atexit
import gc
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from fdtpipe import __version__
from fdtpipe.errors import InputError
from fdtpipe.notices import collecting, in_order
from fdtpipe.quoting import printable

_PATH = click.Path(path_type=Path)
_config = click.argument("config", type=_PATH)
_out = click.option("--out", type=_PATH, metavar="DIR", help="The output folder.  [default: results/<config's name>]")
_data = click.option("--data", type=_PATH, metavar="FILE", multiple=True, help="Rows to use in place of the config's.")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        if hasattr(sys.stdout, "reconfigure"):  # A label must not stop the run on a console that lacks its script.
            sys.stdout.reconfigure(errors="backslashreplace")
        gc.set_threshold(100_000)  # The libraries load so many objects that frequent collections slow the start.
        atexit.register(gc.freeze)  # And a last one would slow the end.
        with collecting() as warnings:
            try:
                return super().invoke(ctx)
            except InputError as error:
                failure = str(error)
            except MemoryError:
                failure = "there is not enough memory for input of this size."
            finally:
                _warn(warnings)
        click.echo(f"Error: {printable(failure)}", err=True)
        ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fdtpipe")
def main() -> None:
    """Reliability analysis from incomplete expert knowledge.

    To begin: `fdtpipe example laparoscopy demo`, then `fdtpipe run demo/laparoscopy.toml`.
    For a system of your own, write a config and start with `fdtpipe interview`.
    """


def _stage_command(name: str, stages: list[str], text: str) -> Callable[..., None]:
    @main.command(name, help=text)
    @_config
    @_out
    @_data
    def command(config: Path, out: Path | None, data: tuple[Path, ...]) -> None:
        from fdtpipe import terminal
        from fdtpipe.pipeline.project import Project, answers_beside
        from fdtpipe.pipeline.runs import out_folder, run_stages

        terminal.announce_compiling()
        project = Project.load(config, data)
        folder = out_folder(config, out)
        written, analyzed = run_stages(project, stages, folder)
        if analyzed:
            terminal.print_results(analyzed.results)
        answers = answers_beside(config)
        if answers in project.sources:
            click.echo(f"The rows include the interview's answers in {printable(str(answers))}.")
        terminal.print_written(folder, written)

    return command


_STAGES = {
    "ingest": "Read and check the experts' rows.",
    "induce": "Learn the model from the ingested rows.",
    "expand": "Build the complete structure function.",
    "analyze": "Compute availability, importance and how far to trust them.",
    "report": "Write report.html and results.xlsx from the analysis.",
}
_stage_command("run", list(_STAGES), "Run every stage, from the rows to the report.")
for _name, _text in _STAGES.items():
    _stage_command(_name, [_name], _text)


@main.command()
@_config
@click.option("--expert", default="interviewee", metavar="NAME", show_default=True, help="Who answers.")
@click.option("--answers", type=_PATH, metavar="FILE", help="[default: <config's name>.interview.csv, beside it]")
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: 0, for a free one]")
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
@_out
def interview(config: Path, expert: str, answers: Path | None, port: int, no_browser: bool, out: Path | None) -> None:
    """Put the questions to an expert in the browser, one at a time."""
    from fdtpipe import terminal
    from fdtpipe.interview.conversation import Interview
    from fdtpipe.interview.launch import serve
    from fdtpipe.pipeline.project import Project, answers_beside
    from fdtpipe.pipeline.runs import out_folder

    terminal.announce_compiling()
    with collecting() as warnings:  # They are wanted now, and not when the interview ends.
        project = Project.load(config)
        begun = Interview(project, answers or answers_beside(config), expert, out_folder(config, out))
        begun.check()
    _warn(warnings)
    with suppress(KeyboardInterrupt):
        serve(begun, port, not no_browser, lambda address: terminal.print_interview(address, begun.file.path))


@main.command()
@_config
@click.option("-n", "count", type=click.IntRange(1, 5000), default=10, show_default=True, help="How many questions.")
@click.option("--expert", metavar="NAME", help="Choose the questions for this expert, and fill in the name.")
@_out
@_data
def ask(config: Path, count: int, expert: str | None, out: Path | None, data: tuple[Path, ...]) -> None:
    """List the situations most worth asking an expert about, and tell when to stop."""
    from fdtpipe import terminal
    from fdtpipe.pipeline import elicitation
    from fdtpipe.pipeline.project import Project
    from fdtpipe.pipeline.runs import out_folder

    terminal.announce_compiling()
    project = Project.load(config, data)
    asked = elicitation.ask(project, count, out_folder(config, out), expert)
    terminal.print_questions(asked)


@main.command()
@_config
@_out
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Workers on this machine.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster in place of this machine.")
@click.option("--restart", is_flag=True, help="Discard the saved trials in the output folder, and start over.")
def experiment(config: Path, out: Path | None, jobs: int | None, scheduler: str | None, restart: bool) -> None:
    """Run a deletion study or a question study, or resume one."""
    from fdtpipe import terminal
    from fdtpipe.experiment.runner import run_study
    from fdtpipe.pipeline.runs import out_folder

    terminal.announce_compiling()
    with terminal.progress_bar() as progress:
        outcome = run_study(config, out_folder(config, out), jobs, scheduler, restart, progress)
    terminal.print_study(outcome)


@main.command()
@click.argument("data", type=_PATH)
@click.option("--out", type=_PATH, metavar="FILE", help="The config to write.  [default: beside DATA]")
@click.option(
    "--outcome",
    metavar="COLUMN",
    help="The outcome's column, or a model's top attribute or node.  [default: guessed]",
)
@click.option("--sheet", metavar="NAME", help="The workbook's sheet.  [default: the largest]")
@click.option("--encoding", metavar="NAME", help="Such as cp1250.  [default: detected]")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.  [default: detected]")
def init(data: Path, out: Path | None, outcome: str | None, **reading: Any) -> None:
    """Write a commented config for your rows, a DEXi model or a BIF file."""
    from fdtpipe.pipeline.starter import write_starter
    from fdtpipe.sheets.table import Reading

    path = out or data.parent / f"{data.stem}.toml"
    write_starter(data, path, outcome, Reading(**reading))
    click.echo(f"Wrote {path}\nLook at any lines marked CHECK. Then: fdtpipe run {_for_shell(path)}")


@main.command()
@_config
@click.argument("workbook", type=_PATH, required=False)
def template(config: Path, workbook: Path | None) -> None:
    """Write a blank workbook for the experts to fill in."""
    from fdtpipe.pipeline.project import Project
    from fdtpipe.pipeline.template import write_template

    path = workbook or Path(f"{config.stem}-experts.xlsx")
    write_template(Project.load(config), path)
    click.echo(f"Wrote {path}\nOnce it is filled in, add it to [repository] path.")


@main.command()
@click.argument("name", required=False)
@click.argument("folder", type=_PATH, required=False, metavar="[DIR]")
def example(name: str | None, folder: Path | None) -> None:
    """List the bundled examples, or copy one out with its data."""
    from fdtpipe.examples import catalogue, copy_example

    if name is None:
        for known, about in catalogue().items():
            click.echo(f"{known:<24}{about}")
        return
    path, command = copy_example(name, folder or Path(name))
    click.echo(f"Wrote {path}\nNext: fdtpipe {command} {_for_shell(path)}")


def _warn(warnings: list[str]) -> None:
    for warning in in_order(warnings):
        click.echo(f"Warning: {printable(warning)}", err=True)


def _for_shell(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
