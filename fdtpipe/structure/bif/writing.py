"""Writes a network in the form of BIF that the most programs read: plain names, and a row for each situation."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import product

from fdtpipe import limits
from fdtpipe.errors import InputError
from fdtpipe.structure.bif.network import BayesianNetwork, Node
from fdtpipe.structure.bif.notes import EQUAL, Note

_HEADING = "// Written by fdtpipe. Its comments hold the original names, and say where the worst state comes first."
_KEYWORDS = {"network", "variable", "probability", "property", "type", "discrete", "default", "table"}
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_STATE = re.compile(rf"{_NAME.pattern}|0|[1-9][0-9]{{0,8}}")


def to_text(network: BayesianNetwork, most_bytes: int = limits.MODEL_FILE_BYTES) -> str:
    names = dict(zip(network.nodes, _safe(list(network.nodes), _NAME)))
    states = {name: _safe(node.part.states, _STATE) for name, node in network.nodes.items()}
    # Long names can make a small table a huge text, so that is known before it is made.
    in_names = sum(_bytes_of_situations(node, states) for node in network.nodes.values())
    limits.check(in_names, most_bytes, "bytes of BIF")
    lines = [_HEADING, EQUAL] if network.structural else [_HEADING]
    lines += [f"network {names[network.top]} {{", "}"]
    for name, node in network.nodes.items():
        lines += _variable(node, names[name], states[name])
    for name, node in network.nodes.items():
        if node.parents:
            lines.append(f"probability ( {names[name]} | {', '.join(names[each] for each in node.parents)} ) {{")
            situations = map(", ".join, product(*(states[each] for each in node.parents)))
            lines += [f"  ({situation}) {row};" for situation, row in zip(situations, _rows(node))]
        else:
            lines += [f"probability ( {names[name]} ) {{", f"  table {next(_rows(node))};"]
        lines.append("}")
    text = "\n".join(lines) + "\n"
    limits.check(len(text), most_bytes, "bytes of BIF")
    return text


def _variable(node: Node, name: str, states: list[str]) -> list[str]:
    part = node.part
    if len(states) < 2:
        raise InputError(f"BIF needs two or more states for every node, and {part.name} has one.")
    note = Note(name, part.name, dict(zip(states, part.states)), part.label, part.ordered, node.worst_first)
    return [note.comment(), f"variable {name} {{", f"  type discrete [ {len(states)} ] {{ {', '.join(states)} }};", "}"]


def _rows(node: Node) -> Iterator[str]:
    """The numbers of each situation, in full precision."""
    size = len(node.part.states)
    cells = node.table.reshape(-1, size)
    if not node.is_sure:
        return (", ".join(map(repr, row)) for row in cells.tolist())
    states = cells.argmax(axis=1).tolist()
    rows = {state: "0.0, " * state + "1.0" + ", 0.0" * (size - state - 1) for state in set(states)}
    return map(rows.__getitem__, states)


def _bytes_of_situations(node: Node, states: dict[str, list[str]]) -> int:
    count = node.table.size // len(node.part.states)
    return sum(count // len(states[parent]) * len(", ".join(states[parent])) for parent in node.parents)


def _safe(names: Sequence[str], allowed: re.Pattern[str]) -> list[str]:
    """The names, changed where the format does not allow them, and still distinct."""
    kept = {name for name in names if allowed.fullmatch(name) and name.lower() not in _KEYWORDS}
    taken = set(kept)
    result = []
    for number, name in enumerate(names):
        if name not in kept:
            name = _identifier(name)
            while name in taken:
                name += f"_{number}"
            taken.add(name)
        result.append(name)
    return result


def _identifier(name: str) -> str:
    letters = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    word = re.sub(r"[^A-Za-z0-9]+", "_", letters).strip("_")
    return word if _NAME.fullmatch(word) and word.lower() not in _KEYWORDS else f"x_{word}"
