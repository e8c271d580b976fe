"""Writes a first config for a user's file."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path

from fdtpipe.errors import InputError, listed, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.pipeline.folder import drafting
from fdtpipe.pipeline.project import Project
from fdtpipe.sheets.guess import Guess, Guessed, guess_columns
from fdtpipe.sheets.table import Reading
from fdtpipe.sheets.text import folded
from fdtpipe.structure.dexi import read_dexi
from fdtpipe.system import System

_OUTCOMES = ("phi", "outcome")
_CHECK = "# CHECK: this order is a guess; the worst must come first."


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
    with drafting(path.parent) as folder:
        for on_bad_sum in ("error", "normalize"):
            text = _text(guessed, target, data.stem, Path(relative).as_posix(), reading, on_bad_sum)
            folder.write_text(path.name, text)
            try:  # Read the data with it, so that what is written is known to run.
                rows = Project.load(folder.draft / path.name, [data]).repository().rows
                if not rows.weights.any():
                    raise InputError(f"{data}: there are no rows to learn from.")
                break
            except InputError as error:
                if "on_bad_sum" not in str(error):
                    raise InputError(str(error).replace(str(folder.draft / path.name), str(data))) from None
    if guessed.ignored:
        notice(f"Left out, as row numbers, remarks or constants: {listed(guessed.ignored, 100)}.")


def _outcome(guessed: Guessed, name: str | None, data: Path) -> Guess:
    candidates = {folded(column.name): column for column in guessed.columns if column.states}
    if len(guessed.columns) < 2 or not candidates:
        found = listed(column.name for column in guessed.columns) or "none"
        raise InputError(f"{data}: it needs a component, and an outcome with a few levels. Usable columns: {found}.")
    if name is not None and folded(name) not in candidates:
        raise InputError(f"{data}: {quoted(name)} is not a column of a few levels.{suggestion(name, candidates)}")
    wanted = [folded(name)] if name else _OUTCOMES
    return next((candidates[word] for word in wanted if word in candidates), list(candidates.values())[-1])


def _toml(value: str | Sequence[str]) -> str:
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


def _text(guessed: Guessed, outcome: Guess, name: str, path: str, reading: Reading, on_bad_sum: str) -> str:
    lines = [
        "# Written by `fdtpipe init`. It runs as it stands, but look at each line marked CHECK:",
        "# the data cannot tell which of two states is the worse one.",
        f"name = {_toml(name)}",
        "",
        "[system]",
        f"name = {_toml(outcome.name)}  # CHECK: this column was taken as the outcome.",
        f"levels = {_toml(outcome.states)}  {_CHECK}",
    ]
    for column in guessed.columns:
        if column is not outcome:
            size = len(column.states) or 3
            lines += ["", "[[components]]", f"name = {_toml(column.name)}"]
            lines += [f"states = {_toml(column.states or ['low', 'medium', 'high'])}  {_CHECK}"]
            if not column.states:
                lines += [
                    'peaks = "rising"  # CHECK: a measurement. If more is worse: "falling", and the states reversed.'
                ]
            lines += [_equal_probabilities(size)]
    lines += ["", "[repository]", f"path = {_toml(path)}"]
    lines += [f"sheet = {_toml(guessed.sheet)}  # CHECK: the workbook has others."] if guessed.sheet else []
    lines += [f"{key} = {_toml(value)}" for key, value in vars(reading).items() if value and key != "sheet"]
    if on_bad_sum != "error":
        lines += [f'on_bad_sum = "{on_bad_sum}"  # CHECK: some memberships do not sum to 1. "error" lists them.']
    if guessed.ignored:
        lines += [
            re.sub(r"[\x00-\x1f\x7f]", " ", f"# CHECK: these columns are not used: {listed(guessed.ignored, 100)}")
        ]
    lines += ["", "[model]", 'kind = "fdt"  # The published tree. "coherent" is more accurate, and always monotone.']
    return "\n".join(lines) + "\n"
