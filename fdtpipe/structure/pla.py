"""Reads one output of a two-level circuit in the Berkeley PLA format."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import EQ, MAX, MIN, ZERO, Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError, TooLargeError, listed, located, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.sheets.text import decode, read_bytes
from fdtpipe.structure.boolean import diagram_of_graph
from fdtpipe.structure.boolean.graph import Graph
from fdtpipe.structure.table import LEARN_INSTEAD
from fdtpipe.system import Component, System

_SYNONYMS = str.maketrans("243", "-1~", " \t|")
_SMALL_NODES = 20_000
_MOST_LITERALS = 2_000_000


@dataclass
class _Circuit:
    counts: dict[str, int] = field(default_factory=dict)  # .i, .o and .p
    names: dict[str, list[str]] = field(default_factory=dict)  # .ilb and .ob
    type: str = "fd"
    cubes: list[str] = field(default_factory=list)
    begun: str = ""  # A cube may go on over several lines.
    begun_at: int = 0


def read_pla(path: Path, output: int | str = 0, dont_care: int | None = None) -> tuple[System, Diagram]:
    """The output of that number or name. An input's 1 is the component's state 1."""
    with located(path):
        if dont_care not in (None, 0, 1):
            raise InputError(f"dont_care must be 0 or 1, not {quoted(dont_care)}.")
        circuit = _parse(decode(read_bytes(path, limits.MODEL_FILE_BYTES), path))
        n = circuit.counts[".i"]
        outputs = circuit.names.get(".ob", [])
        column = outputs.index(output) if isinstance(output, str) and output in outputs else output
        if not isinstance(column, int) or not 0 <= column < circuit.counts[".o"]:
            known = f"0 to {circuit.counts['.o'] - 1}" + (f", named {listed(outputs)}" if outputs else "")
            raise InputError(f"there is no output {quoted(output)}. The outputs are {known}.")
        names = circuit.names.get(".ilb") or [f"x{i + 1}" for i in range(n)]
        components = tuple(Component(name, ("0", "1")) for name in names)
        system = System(components, ("0", "1"), outputs[column] if outputs else "phi")
        return system, _diagram(circuit, n, column, dont_care)


def _parse(text: str) -> _Circuit:
    circuit = _Circuit()
    ended = False
    for number, line in enumerate(text.splitlines(), 1):
        has_names = line.lstrip().lower().startswith((".ilb", ".ob"))  # A name may hold a #, though not at its start.
        if not (words := re.split(r"\s#" if has_names else "#", line, maxsplit=1)[0].split()):
            continue
        with located(f"line {circuit.begun_at if circuit.begun else number}"):
            if ended:
                raise InputError(f"{quoted(line)} comes after the end mark .e. Move it up or remove it.")
            if not words[0].startswith("."):
                circuit.begun_at = circuit.begun_at if circuit.begun else number
                _cube(circuit, circuit.begun + "".join(words))
            elif circuit.begun:
                raise _no_cube(circuit, circuit.begun)
            elif not (ended := words[0].lower() in (".e", ".end")):
                _keyword(circuit, words[0].lower(), words[1:])
    if circuit.begun:
        raise InputError(f"line {circuit.begun_at}: {_no_cube(circuit, circuit.begun)}")
    if not {".i", ".o"} <= circuit.counts.keys():
        raise InputError("the file must state its inputs with .i and its outputs with .o.")
    for key, names in circuit.names.items():
        if len(names) != circuit.counts[key[:2]]:
            raise InputError(f"{key[:2]} says {circuit.counts[key[:2]]}, but there are {len(names)} names in {key}.")
    if (stated := circuit.counts.get(".p", len(circuit.cubes))) != len(circuit.cubes):
        notice(f".p says {stated}, but there are {len(circuit.cubes)} cubes. Is the PLA file whole?", serious=True)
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
    elif key == ".type" and values in (["f"], ["r"], ["fd"], ["fr"], ["dr"], ["fdr"]):
        circuit.type = values[0]
    elif key not in (".phase", ".pair"):  # These only tell a minimiser how to lay the function out.
        hint = suggestion(key, {".ilb", ".ob", ".type"} - {key})
        raise InputError(f"{quoted(' '.join([key, *values]))} is not supported.{hint}")


def _cube(circuit: _Circuit, text: str) -> None:
    if not {".i", ".o"} <= circuit.counts.keys():
        raise InputError(f"{quoted(text)} comes before .i and .o. A remark must start with #.")
    n = circuit.counts[".i"]
    m = circuit.counts[".o"]
    cube = text.translate(_SYNONYMS)
    if len(cube) > n + m or cube[:n].strip("01-") or cube[n:].strip("01-~"):
        raise _no_cube(circuit, text)
    circuit.begun = cube if len(cube) < n + m else ""
    circuit.cubes += [] if circuit.begun or not cube else [cube]


def _no_cube(circuit: _Circuit, text: str) -> InputError:
    n = circuit.counts[".i"]
    m = circuit.counts[".o"]
    return InputError(f"{quoted(text)} is not {n} inputs of 0, 1 or -, and then {m} outputs of 0, 1, - or ~.")


def _diagram(circuit: _Circuit, n: int, column: int, dont_care: int | None) -> Diagram:
    """The inputs stay in their order if that is good enough. Else the cubes, as gates, give a better one."""
    marks = {mark for letter, mark in zip("fdr", "1-0") if letter in circuit.type}
    covers = {mark: sorted(cube[:n] for cube in circuit.cubes if cube[n + column] == mark) for mark in marks}
    cubes = [cube for mark in sorted(covers) for cube in covers[mark]]
    with suppress(TooLargeError):
        budget = min(_SMALL_NODES + 4 * n * len(cubes), limits.DIAGRAM_NODES)
        return _function(Builder(np.full(n, 2), None, budget), covers, column, dont_care)
    graph = Graph(n)
    with suppress(TooLargeError):
        limits.check(n * len(cubes), _MOST_LITERALS, "literals")
        largest = max(covers.values(), key=len)
        terms = [graph.all(2 * i + (mark == "0") for i, mark in enumerate(cube, 1) if mark != "-") for cube in largest]
        order = diagram_of_graph(graph, graph.any(terms)).order
        return _function(Builder(np.full(n, 2), order), covers, column, dont_care)
    return _function(Builder(np.full(n, 2)), covers, column, dont_care)


def _function(builder: Builder, covers: dict[str, list[str]], column: int, dont_care: int | None) -> Diagram:
    """A vector that is in the don't-care set is a don't-care, whatever else it is in."""

    def cover(mark: str) -> int:
        cubes = np.frombuffer("".join(covers.get(mark, [])).encode(), np.uint8).reshape(-1, builder.end, 1)
        return builder.fold(MAX, [ZERO, *builder.cubes(cubes != np.array([ord("1"), ord("0")])).tolist()])

    def outside(function: int) -> int:
        return builder.apply(EQ, ZERO, function)

    on, open_, off = map(cover, "1-0")
    if {"1", "0"} <= covers.keys():
        if builder.fold(MIN, [on, off, outside(open_)]) != ZERO:
            raise InputError(f"output {column} is both 1 and 0 for some inputs.")
        open_ = builder.apply(MAX, open_, outside(builder.apply(MAX, on, off)))
    if open_ != ZERO and dont_care is None:
        raise InputError(
            f"output {column} is left open for some inputs, so the function is incomplete. "
            f"To read those as 0 or as 1, set dont_care. {LEARN_INSTEAD}"
        )
    on = on if "1" in covers else outside(off)
    return builder.diagram(builder.apply(MAX, on, open_) if dont_care else builder.apply(MIN, on, outside(open_)))
