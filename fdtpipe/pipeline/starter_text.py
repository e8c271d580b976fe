"""The text of a first config, with a comment wherever the user should check a guess."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

from fdtpipe.errors import listed
from fdtpipe.sheets.column_guess import Guess
from fdtpipe.sheets.guess import Guessed
from fdtpipe.sheets.table import Reading
from fdtpipe.sheets.text import folded
from fdtpipe.structure.bif.network import BayesianNetwork
from fdtpipe.system import System

_CHECK = "# CHECK: this order is a guess; the worst must come first."
_UNCONFIRMED = "confirmed = false  # Once the order is right, delete this line."
_COHERENT = 'kind = "coherent"  # The rows fit a system in which a better state never harms.'
_TREE = 'kind = "fdt"  # The published tree. If a better state never harms, "coherent" is more accurate.'


def dexi_config(system: System, name: str, path: str, top: str | None) -> str:
    lines = [
        "# Written by `fdtpipe init`. The states and the tables come from the DEXi model.",
        "# CHECK: for availability, give every component its probabilities. Without them, the results are structural.",
        f"name = {_toml(name)}",
        "",
        "[structure]",
        f"path = {_toml(path)}",
        f"top = {_toml(top)}" if top else f"# top = {_toml(system.name)}",
    ]
    for component in system.components:
        lines += [
            "",
            "[[components]]",
            f"name = {_toml(component.name)}",
            f"states = {_toml(component.states)}",
            _equal_probabilities(len(component.states)),
        ]
    return "\n".join(lines) + "\n"


def bif_config(network: BayesianNetwork, columns: list[Guess], name: str, path: str) -> str:
    """`columns` are the roots and then the top, and the network has its states in their orders."""
    *components, outcome = columns
    lines = [
        "# Written by `fdtpipe init`. The tables and the probabilities come from the Bayesian network.",
        "# States and levels go from the worst to the best. To mend an order, list the same names in another.",
        f"name = {_toml(name)}",
        "",
        "[structure]",
        f"path = {_toml(path)}",
        f"top = {_toml(network.top)}",
        "",
        "[system]",
        *_node_order_lines("levels", outcome),
    ]
    for column in components:
        lines += ["", "[[components]]", f"name = {_toml(column.name)}", *_node_order_lines("states", column)]
        if column.loose and len(column.states) > 2:
            lines.append("# ordered = false  # If no state is better than another.")
        if network.structural:
            lines.append(_equal_probabilities(len(column.states)))
        else:
            probabilities = [float(f"{each:.9g}") for each in network.nodes[column.name].table]
            lines.append(f"# probabilities = {probabilities}  # The file's, for {_toml(column.states)}.")
    return "\n".join(lines) + "\n"


def _node_order_lines(key: str, column: Guess) -> list[str]:
    if column.basis == "rows":
        return [f"{key} = {_toml(column.states)}  # As the tables show."]
    lines = _order_lines(key, replace(column, turned=""))
    return [_comment(f"In doubt: {column.turned}."), *lines] if column.turned else lines


def rows_config(
    name: str, columns: list[Guess], outcome_is_guessed: bool, repository: list[str], monotone: bool
) -> str:
    """The config for a file of rows. `columns` end with the outcome, and `repository` holds that section's lines."""
    *components, outcome = columns
    outcome_line = f"name = {_toml(outcome.name)}"
    if outcome_is_guessed and folded(outcome.name) not in ("phi", "outcome"):
        outcome_line += "  # CHECK: this column was taken as the outcome."
    lines = [
        "# Written by `fdtpipe init`. States and levels go from the worst to the best.",
        f"name = {_toml(name)}",
        "",
        "[system]",
        outcome_line,
        *_order_lines("levels", outcome),
    ]
    if outcome.chance:
        lines.append("chance = true  # CHECK: its cells were taken to say how often each level occurs.")
    for column in components:
        lines += ["", *_component_lines(column)]
    lines += ["", *repository]
    lines += ["", "[model]", _COHERENT if monotone else _TREE]
    return "\n".join(lines) + "\n"


def _component_lines(column: Guess) -> list[str]:
    lines = ["[[components]]", f"name = {_toml(column.name)}"]
    if column.label:
        lines.append(f"label = {_toml(column.label)}")
    lines += _order_lines("states", column)
    if column.measured:
        peaks = "rising" if column.states[0] == "low" else "falling"
        lines.append(f'peaks = "{peaks}"  # A measurement. To reverse it, change this and the states.')
    lines.append(_equal_probabilities(len(column.states)))
    return lines


def _order_lines(key: str, column: Guess) -> list[str]:
    order = f"{key} = {_toml(column.states)}"
    if column.unordered:
        return [order, "ordered = false  # CHECK: no state was taken as better than another."]
    lines = []
    if column.turned:
        lines.append(_comment(f"The rows turned this order round: {column.turned}."))
    if not column.basis:
        lines += [f"{order}  {_CHECK}", _UNCONFIRMED]
    elif column.basis == "rows":
        lines.append(f"{order}  # As the rows show.")
    else:
        lines.append(order)
    return lines


def _equal_probabilities(size: int) -> str:
    probabilities = [round(1 / size, 9)] * size
    return f"# probabilities = {probabilities}  # Needed for availability."


def repository_lines(guessed: Guessed, path: str, reading: Reading, on_bad_sum: str) -> list[str]:
    lines = ["[repository]", f"path = {_toml(path)}"]
    if guessed.sheet:
        lines.append(f"sheet = {_toml(guessed.sheet)}  # CHECK: the workbook has others.")
    if reading.encoding:
        lines.append(f"encoding = {_toml(reading.encoding)}")
    if reading.decimal:
        lines.append(f"decimal = {_toml(reading.decimal)}")
    if on_bad_sum != "error":
        lines.append(f'on_bad_sum = "{on_bad_sum}"  # CHECK: some memberships do not sum to 1. "error" lists them.')
    if guessed.opinions:
        titles = _toml(guessed.opinions)
        lines.append(f"outcomes = {titles}  # CHECK: each of these was taken as one expert's outcome.")
    lines += _role_lines(guessed.roles)
    if guessed.ignored:
        lines.append(_comment(f"CHECK: these columns are not used: {listed(guessed.ignored, 100)}"))
    if words := {word: value for column in guessed.columns for word, value in column.words.items()}:
        lines += ["", "[repository.words]"]
        for word, value in words.items():
            why = "is this a typo?" if isinstance(value, str) else "the membership that a state keeps with this hedge."
            lines.append(f"{_toml(word)} = {_toml(value)}  # CHECK: {why}")
    return lines


def _role_lines(roles: dict[str, str]) -> list[str]:
    """The keys for the expert, the weight and the confidence. A column titled "expert" or "weight" needs none."""
    lines = []
    if "expert" in roles and folded(roles["expert"]) != "expert":
        lines.append(f"expert = {_toml(roles['expert'])}")
    if "weight" in roles:
        title = _toml(roles["weight"])
        if folded(roles["weight"]) == "weight":
            lines.append(f"# weight = false  # CHECK: the column {title} counts rows. This would stop that.")
        else:
            lines.append(f"weight = {title}  # CHECK: this column was taken to count rows.")
    if "confidence" in roles:
        lines.append(f"# confidence = {_toml(roles['confidence'])}  # To count an unsure row for less.")
    return lines


def _toml(value: str | float | Sequence[str]) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)
