"""Writes a first config for a user's file."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fdtpipe.errors import InputError, listed, quoted, suggestion
from fdtpipe.models.coherent.learner import MOST_STEPS
from fdtpipe.notices import notice
from fdtpipe.pipeline.first_orders import settle_orders
from fdtpipe.pipeline.folder import drafting
from fdtpipe.pipeline.project import Project
from fdtpipe.sheets.column_guess import Guess
from fdtpipe.sheets.guess import Guessed, guess_columns
from fdtpipe.sheets.table import Reading
from fdtpipe.sheets.text import folded
from fdtpipe.structure.dexi import read_dexi
from fdtpipe.system import System

_CHECK = "# CHECK: this order is a guess; the worst must come first."
_UNCONFIRMED = "confirmed = false  # Once the order is right, delete this line."


def write_starter(data: Path, path: Path, outcome: str | None, reading: Reading) -> None:
    if path.exists():
        raise InputError(f"{path} exists. Remove it, or choose another name with --out.")
    relative = os.path.relpath(data.resolve(), path.parent.resolve())
    if data.suffix.lower() == ".dxi":
        if reading != Reading():
            raise InputError(f"{data}: --sheet, --encoding and --decimal do not apply to a DEXi model.")
        text = _dexi_text(read_dexi(data, outcome).hierarchy.system, data.stem, Path(relative).as_posix(), outcome)
        with drafting(path.parent) as folder:
            folder.write_text(path.name, text)
        return
    guessed = guess_columns(data, reading)
    target = _outcome(guessed, outcome, data)
    columns = [*(column for column in guessed.columns if column is not target), replace(target, unordered=False)]
    if all(column.unordered for column in columns[:-1]):
        columns = [replace(column, unordered=False) for column in columns]
    with drafting(path.parent) as folder:

        def write(columns: list[Guess], on_bad_sum: str, monotone: bool = False) -> None:
            rows = _repository_lines(guessed, Path(relative).as_posix(), reading, on_bad_sum)
            folder.write_text(path.name, _text(data.stem, columns, outcome is None, rows, monotone))

        for on_bad_sum in ("error", "normalize"):
            write(columns, on_bad_sum)
            try:  # Read the data with it, so that what is written is known to run.
                rows = Project.load(folder.draft / path.name, [data]).repository().rows
                if not rows.weights.any():
                    raise InputError(f"{data}: there are no rows to learn from.")
                break
            except InputError as error:
                if "on_bad_sum" not in str(error):
                    raise InputError(str(error).replace(str(folder.draft / path.name), str(data))) from None
        columns, monotone = settle_orders(columns, rows)
        write(columns, on_bad_sum, monotone and (rows.sizes - 1).sum() <= MOST_STEPS)
    _tell(guessed, columns)


def _outcome(guessed: Guessed, name: str | None, data: Path) -> Guess:
    if len(guessed.columns) < 2 or guessed.outcome is None:
        found = listed(column.name for column in guessed.columns) or "none"
        raise InputError(f"{data}: it needs a component, and an outcome with a few levels. Usable columns: {found}.")
    if name is None:
        return guessed.outcome
    candidates = {folded(title): c for c in guessed.columns if not c.measured for title in (c.label, c.name) if title}
    if folded(name) not in candidates:
        raise InputError(f"{data}: {quoted(name)} is not a column of a few levels.{suggestion(name, candidates)}")
    return candidates[folded(name)]


def _tell(guessed: Guessed, columns: list[Guess]) -> None:
    if doubtful := [column.name for column in columns if not (column.basis or column.unordered)]:
        notice(f"The order of {listed(doubtful, 30)} is a guess. Check it in the config.", serious=True)
    if reversals := [column.turned for column in columns if column.turned]:
        notice(f"Written the other way round, as the rows ask: {'; '.join(reversals)}.")
    for column in columns:
        if typos := [f"{word!r} for {right!r}" for word, right in column.words.items() if isinstance(right, str)]:
            notice(
                f"{column.name}: is {listed(typos)} a typo? It is read as one, through [repository.words].",
                serious=True,
            )
    if folded(weight := guessed.roles.get("weight", "weight")) != "weight":
        notice(f"The column {quoted(weight)} was taken to count rows.")
    if guessed.alike:
        notice(f"Are these one column, given twice? {'; '.join(f'{a!r} and {b!r}' for a, b in guessed.alike[:12])}.")
    if guessed.ignored:
        notice(f"Left out, as bookkeeping, remarks or constants: {listed(guessed.ignored, 100)}.")


def _toml(value: str | float | Sequence[str]) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _dexi_text(system: System, name: str, path: str, top: str | None) -> str:
    lines = [
        "# Written by `fdtpipe init`. The states and the tables come from the DEXi model.",
        "# CHECK: for availability, give every component its probabilities. Without them, the results are structural.",
        f"name = {_toml(name)}",
        "",
        "[structure]",
        f"path = {_toml(path)}",
        f"{'' if top else '# '}top = {_toml(top or system.name)}",
    ]
    for component in system.components:
        lines += ["", "[[components]]", f"name = {_toml(component.name)}", f"states = {_toml(component.states)}"]
        lines += [_equal_probabilities(len(component.states))]
    return "\n".join(lines) + "\n"


def _equal_probabilities(size: int) -> str:
    return f"# probabilities = {[round(1 / size, 9)] * size}  # Needed for availability."


def _text(name: str, columns: list[Guess], outcome_is_guessed: bool, rows: list[str], monotone: bool) -> str:
    *components, outcome = columns
    plainly = not outcome_is_guessed or folded(outcome.name) in ("phi", "outcome")
    lines = [
        "# Written by `fdtpipe init`. States and levels go from the worst to the best.",
        f"name = {_toml(name)}",
        "",
        "[system]",
        f"name = {_toml(outcome.name)}{'' if plainly else '  # CHECK: this column was taken as the outcome.'}",
        *_order_lines("levels", outcome),
    ]
    for column in components:
        lines += ["", "[[components]]", f"name = {_toml(column.name)}"]
        lines += [f"label = {_toml(column.label)}"] * bool(column.label) + _order_lines("states", column)
        if column.measured:
            peaks = "rising" if column.states[0] == "low" else "falling"
            lines += [f'peaks = "{peaks}"  # A measurement. To reverse it, change this and the states.']
        lines += [_equal_probabilities(len(column.states))]
    kind = 'kind = "coherent"  # The rows fit a system in which a better state never harms.'
    if not monotone:
        kind = 'kind = "fdt"  # The published tree. If a better state never harms, "coherent" is more accurate.'
    return "\n".join([*lines, "", *rows, "", "[model]", kind]) + "\n"


def _order_lines(key: str, column: Guess) -> list[str]:
    line = f"{key} = {_toml(column.states)}"
    if column.unordered:
        return [line, "ordered = false  # CHECK: no state was taken as better than another."]
    why = [_comment(f"The rows turned this order round: {column.turned}.")] if column.turned else []
    if not column.basis:
        return [*why, f"{line}  {_CHECK}", _UNCONFIRMED]
    return [*why, f"{line}  # As the rows show." if column.basis == "rows" else line]


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _repository_lines(guessed: Guessed, path: str, reading: Reading, on_bad_sum: str) -> list[str]:
    lines = ["[repository]", f"path = {_toml(path)}"]
    roles = guessed.roles
    lines += [f"sheet = {_toml(guessed.sheet)}  # CHECK: the workbook has others."] if guessed.sheet else []
    lines += [f"{key} = {_toml(value)}" for key in ("encoding", "decimal") if (value := getattr(reading, key))]
    if on_bad_sum != "error":
        lines += [f'on_bad_sum = "{on_bad_sum}"  # CHECK: some memberships do not sum to 1. "error" lists them.']
    if guessed.opinions:
        lines += [f"outcomes = {_toml(guessed.opinions)}  # CHECK: each of these was taken as one expert's outcome."]
    if folded(roles.get("expert", "expert")) != "expert":
        lines += [f"expert = {_toml(roles['expert'])}"]
    if folded(roles.get("weight", "")) == "weight":
        lines += [f"# weight = false  # CHECK: the column {_toml(roles['weight'])} counts rows. This would stop that."]
    elif "weight" in roles:
        lines += [f"weight = {_toml(roles['weight'])}  # CHECK: this column was taken to count rows."]
    if "confidence" in roles:
        lines += [f"# confidence = {_toml(roles['confidence'])}  # To count an unsure row for less."]
    if guessed.ignored:
        lines += [_comment(f"CHECK: these columns are not used: {listed(guessed.ignored, 100)}")]
    if words := {word: value for column in guessed.columns for word, value in column.words.items()}:
        lines += ["", "[repository.words]"]
        for word, value in words.items():
            why = "is this a typo?" if isinstance(value, str) else "the membership that a state keeps with this hedge."
            lines += [f"{_toml(word)} = {_toml(value)}  # CHECK: {why}"]
    return lines
