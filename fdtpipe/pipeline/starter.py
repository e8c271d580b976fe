"""Writes a first config for a user's file."""

import os
from dataclasses import replace
from pathlib import Path

from fdtpipe.errors import InputError, listed, quoted, suggestion
from fdtpipe.models.coherent.learner import MOST_STEPS
from fdtpipe.notices import notice
from fdtpipe.pipeline.first_orders import settle_orders
from fdtpipe.pipeline.folder import drafting
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.starter_text import bif_config, dexi_config, repository_lines, rows_config
from fdtpipe.sheets.column_guess import Guess
from fdtpipe.sheets.guess import Guessed, guess_columns
from fdtpipe.sheets.table import Reading
from fdtpipe.sheets.text import folded
from fdtpipe.structure.bif.orders import guess_orders
from fdtpipe.structure.bif.reading import read_bif
from fdtpipe.structure.dexi import read_dexi


def write_starter(data: Path, path: Path, outcome: str | None, reading: Reading) -> None:
    if path.exists():
        raise InputError(f"{path} exists. Remove it, or choose another name with --out.")
    relative = Path(os.path.relpath(data.resolve(), path.parent.resolve())).as_posix()
    if data.suffix.lower() == ".dxi":
        _write_for_dexi(data, path, relative, outcome, reading)
    elif data.suffix.lower() == ".bif":
        _write_for_bif(data, path, relative, outcome, reading)
    else:
        _write_for_rows(data, path, relative, outcome, reading)


def _write_for_dexi(data: Path, path: Path, relative: str, top: str | None, reading: Reading) -> None:
    if reading != Reading():
        raise InputError(f"{data}: --sheet, --encoding and --decimal do not apply to a DEXi model.")
    system = read_dexi(data, top).hierarchy.system
    text = dexi_config(system, data.stem, relative, top)
    with drafting(path.parent) as folder:
        folder.write_text(path.name, text)


def _write_for_bif(data: Path, path: Path, relative: str, top: str | None, reading: Reading) -> None:
    if reading != Reading():
        raise InputError(f"{data}: --sheet, --encoding and --decimal do not apply to a Bayesian network.")
    network = read_bif(data, top)
    guesses = guess_orders(network)
    columns = [guesses[name] for name in [*network.roots, network.top]]
    network = network.reordered({column.name: column.states for column in columns})
    with drafting(path.parent) as folder:
        folder.write_text(path.name, bif_config(network, columns, data.stem, relative))
    _tell_of_doubtful(columns)


def _write_for_rows(data: Path, path: Path, relative: str, outcome: str | None, reading: Reading) -> None:
    guessed = guess_columns(data, reading)
    target = _outcome(guessed, outcome, data)
    components = [column for column in guessed.columns if column is not target]
    if all(column.unordered for column in components):
        components = [replace(column, unordered=False) for column in components]
    columns = [*components, replace(target, unordered=False)]
    with drafting(path.parent) as folder:

        def write(columns: list[Guess], on_bad_sum: str, monotone: bool = False) -> None:
            repository = repository_lines(guessed, relative, reading, on_bad_sum)
            text = rows_config(data.stem, columns, outcome is None, repository, monotone)
            folder.write_text(path.name, text)

        draft = folder.draft / path.name
        for on_bad_sum in ("error", "normalize"):
            write(columns, on_bad_sum)
            try:  # Read the data with it, so that what is written is known to run.
                rows = Project.load(draft, [data]).repository().rows
                if not rows.weights.any():
                    raise InputError(f"{data}: there are no rows to learn from.")
                break
            except InputError as error:
                if "on_bad_sum" not in str(error):
                    raise InputError(str(error).replace(str(draft), str(data))) from None
        columns, monotone = settle_orders(columns, rows)
        small_enough = (rows.sizes - 1).sum() <= MOST_STEPS
        write(columns, on_bad_sum, monotone and small_enough)
    _tell_of_guesses(guessed, columns)


def _outcome(guessed: Guessed, name: str | None, data: Path) -> Guess:
    if len(guessed.columns) < 2 or guessed.outcome is None:
        found = listed(column.name for column in guessed.columns) or "none"
        raise InputError(f"{data}: it needs a component, and an outcome with a few levels. Usable columns: {found}.")
    if name is None:
        return guessed.outcome
    with_levels = [column for column in guessed.columns if not column.measured]
    candidates = {folded(title): column for column in with_levels for title in (column.label, column.name) if title}
    if folded(name) not in candidates:
        raise InputError(f"{data}: {quoted(name)} is not a column of a few levels.{suggestion(name, candidates)}")
    return candidates[folded(name)]


def _tell_of_doubtful(columns: list[Guess]) -> None:
    if doubtful := [column.name for column in columns if not (column.basis or column.unordered)]:
        notice(f"The order of {listed(doubtful, 30)} is a guess. Check it in the config.", serious=True)


def _tell_of_guesses(guessed: Guessed, columns: list[Guess]) -> None:
    _tell_of_doubtful(columns)
    if reversals := [column.turned for column in columns if column.turned]:
        notice(f"Written the other way round, as the rows ask: {'; '.join(reversals)}.")
    for column in columns:
        if typos := [f"{word!r} for {right!r}" for word, right in column.words.items() if isinstance(right, str)]:
            notice(
                f"{column.name}: is {listed(typos)} a typo? It is read as one, through [repository.words].",
                serious=True,
            )
    weight = guessed.roles.get("weight", "weight")
    if folded(weight) != "weight":
        notice(f"The column {quoted(weight)} was taken to count rows.")
    if guessed.alike:
        pairs = [f"{first!r} and {second!r}" for first, second in guessed.alike[:12]]
        notice(f"Are these one column, given twice? {'; '.join(pairs)}.")
    if guessed.ignored:
        notice(f"Left out, as bookkeeping, remarks or constants: {listed(guessed.ignored, 100)}.")
