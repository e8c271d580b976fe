"""Reads one output of a two-level circuit in the Berkeley PLA format."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import GE, MAX, MIN, ONE, ZERO, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.sheets.text import decode, read_bytes
from fdtpipe.structure.table import LEARN_INSTEAD
from fdtpipe.system import Component, System

_SYNONYMS = str.maketrans("243", "-1~", " \t|")


@dataclass
class _Circuit:
    counts: dict[str, int] = field(default_factory=dict)  # .i, .o and .p
    names: dict[str, list[str]] = field(default_factory=dict)  # .ilb and .ob
    type: str = "fd"
    cubes: list[str] = field(default_factory=list)


def read_pla(path: Path, output: int | str = 0) -> tuple[System, Diagram]:
    """The output of that number or name. An input's 1 is the component's state 1."""
    with located(path):
        circuit = _parse(decode(read_bytes(path, limits.MODEL_FILE_BYTES), path))
        n, outputs = circuit.counts[".i"], circuit.names.get(".ob", [])
        column = outputs.index(output) if isinstance(output, str) and output in outputs else output
        if not isinstance(column, int) or not 0 <= column < circuit.counts[".o"]:
            known = f"0 to {circuit.counts['.o'] - 1}" + (f", named {listed(outputs)}" if outputs else "")
            raise InputError(f"there is no output {quoted(output)}. The outputs are {known}.")
        names = circuit.names.get(".ilb") or [f"x{i + 1}" for i in range(n)]
        components = tuple(Component(name, ("0", "1")) for name in names)
        system = System(components, ("0", "1"), outputs[column] if outputs else "phi")
        return system, _diagram(circuit, n, column)


def _parse(text: str) -> _Circuit:
    circuit, ended = _Circuit(), False
    for number, line in enumerate(text.splitlines(), 1):
        if not (words := line.partition("#")[0].split()):
            continue
        with located(f"line {number}"):
            if ended:
                raise InputError(f"{quoted(line)} comes after the end mark .e. Move it up or remove it.")
            if words[0].lower() in (".e", ".end"):
                ended = True
            elif words[0].startswith("."):
                _keyword(circuit, words[0].lower(), words[1:])
            else:
                circuit.cubes.append(_cube(circuit, "".join(words)))
    if not {".i", ".o"} <= circuit.counts.keys():
        raise InputError("the file must state its inputs with .i and its outputs with .o.")
    found = {".p": len(circuit.cubes)} | {key[:2]: len(names) for key, names in circuit.names.items()}
    for key, what in ((".p", "cubes"), (".i", "names in .ilb"), (".o", "names in .ob")):
        if key in found and circuit.counts.get(key, found[key]) != found[key]:
            raise InputError(f"{key} says {circuit.counts[key]}, but there are {found[key]} {what}.")
    return circuit


def _keyword(circuit: _Circuit, key: str, values: list[str]) -> None:
    if key in circuit.counts or key in circuit.names:
        raise InputError(f"{key} is given twice.")
    if key in (".i", ".o", ".p"):
        text = " ".join(values)
        if not (text.isascii() and text.isdigit() and len(text) < 10) or (int(text) == 0 and key != ".p"):
            raise InputError(f"{key} needs one positive number, not {quoted(text)}.")
        limits.check(int(text), limits.COMPONENTS if key == ".i" else limits.ROWS, f"in {key}")
        circuit.counts[key] = int(text)
    elif key in (".ilb", ".ob"):
        circuit.names[key] = values
    elif key == ".type" and values in (["f"], ["fd"], ["fr"], ["fdr"]):
        circuit.type = values[0]
    else:
        hint = suggestion(key, {".ilb", ".ob", ".type"} - {key})
        raise InputError(f"{quoted(' '.join([key, *values]))} is not supported.{hint}")


def _cube(circuit: _Circuit, text: str) -> str:
    if not {".i", ".o"} <= circuit.counts.keys():
        raise InputError(f"{quoted(text)} comes before .i and .o. A remark must start with #.")
    n, m, cube = circuit.counts[".i"], circuit.counts[".o"], text.translate(_SYNONYMS)
    if len(cube) != n + m or cube[:n].strip("01-") or cube[n:].strip("01-~"):
        raise InputError(f"{quoted(text)} is not {n} inputs of 0, 1 or -, and then {m} outputs of 0, 1, - or ~.")
    return cube


def _diagram(circuit: _Circuit, n: int, column: int) -> Diagram:
    builder = Builder(np.full(n, 2))

    def cover(mark: str) -> int:
        inputs = "".join(sorted(cube[:n] for cube in circuit.cubes if cube[n + column] == mark))
        marks = np.frombuffer(inputs.encode(), np.uint8).reshape(-1, n, 1)
        return builder.fold(MAX, [ZERO, *builder.cubes(marks != np.array([ord("1"), ord("0")])).tolist()])

    on = cover("1")
    complete = "d" not in circuit.type or builder.apply(GE, on, cover("-")) == ONE
    if "r" in circuit.type:
        off = cover("0")
        if builder.apply(MIN, on, off) != ZERO:
            raise InputError(f"output {column} is both 1 and 0 for some inputs.")
        complete = builder.apply(MAX, on, off) == ONE
    if not complete:
        raise InputError(
            f"output {column} is left open for some inputs, so the function is incomplete. "
            f"To read those as 0, state .type f. {LEARN_INSTEAD}"
        )
    return builder.diagram(on)
