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

_SYNONYMS = str.maketrans("243", "-1~", " \t|")  # Other ways to write a cube's marks, and what may part them.
_MARKS = {"f": "1", "d": "-", "r": "0"}  # The output's mark for each letter of .type: on, don't-care and off.
_COUNTED_BY = {".ilb": ".i", ".ob": ".o"}
_SMALL_NODES = 20_000  # A diagram that needs more gets a better order of the inputs.
_MOST_LITERALS = 2_000_000  # With more, no such order is sought.


@dataclass
class _Circuit:
    counts: dict[str, int] = field(default_factory=dict)  # .i, .o and .p
    names: dict[str, list[str]] = field(default_factory=dict)  # .ilb and .ob
    type: str = "fd"
    cubes: list[str] = field(default_factory=list)
    begun: str = ""  # A cube may go on over several lines.
    begun_at: int = 0  # The line on which it began.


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
            known = f"0 to {circuit.counts['.o'] - 1}"
            if outputs:
                known += f", named {listed(outputs)}"
            raise InputError(f"there is no output {quoted(output)}. The outputs are {known}.")
        names = circuit.names.get(".ilb") or [f"x{i + 1}" for i in range(n)]
        components = tuple(Component(name, ("0", "1")) for name in names)
        system = System(components, ("0", "1"), outputs[column] if outputs else "phi")
        return system, _diagram(circuit, n, column, dont_care)


def _parse(text: str) -> _Circuit:
    circuit = _Circuit()
    ended = False
    for number, line in enumerate(text.splitlines(), 1):
        words = _words(line)
        if not words:
            continue
        if not circuit.begun:
            circuit.begun_at = number
        with located(f"line {circuit.begun_at}"):
            if ended:
                raise InputError(f"{quoted(line)} comes after the end mark .e. Move it up or remove it.")
            if not words[0].startswith("."):
                _cube(circuit, circuit.begun + "".join(words))
            elif circuit.begun:
                raise _no_cube(circuit, circuit.begun)
            elif words[0].lower() in (".e", ".end"):
                ended = True
            else:
                _keyword(circuit, words[0].lower(), words[1:])
    _check_whole(circuit)
    return circuit


def _words(line: str) -> list[str]:
    """The words of a line, without its remark."""
    has_names = line.lstrip().lower().startswith((".ilb", ".ob"))
    remark = r"\s#" if has_names else "#"  # A name may hold a #, though not at its start.
    return re.split(remark, line, maxsplit=1)[0].split()


def _check_whole(circuit: _Circuit) -> None:
    if circuit.begun:
        raise InputError(f"line {circuit.begun_at}: {_no_cube(circuit, circuit.begun)}")
    if not {".i", ".o"} <= circuit.counts.keys():
        raise InputError("the file must state its inputs with .i and its outputs with .o.")
    for key, names in circuit.names.items():
        count = circuit.counts[_COUNTED_BY[key]]
        if len(names) != count:
            raise InputError(f"{_COUNTED_BY[key]} says {count}, but there are {len(names)} names in {key}.")
    stated = circuit.counts.get(".p", len(circuit.cubes))
    if stated != len(circuit.cubes):
        notice(f".p says {stated}, but there are {len(circuit.cubes)} cubes. Is the PLA file whole?", serious=True)


def _keyword(circuit: _Circuit, key: str, values: list[str]) -> None:
    if key in circuit.counts or key in circuit.names:
        raise InputError(f"{key} is given twice.")
    if key in (".i", ".o", ".p"):
        text = " ".join(values)
        is_number = text.isascii() and text.isdigit() and len(text) < 10
        if not is_number or (int(text) == 0 and key != ".p"):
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
    if len(cube) < n + m:
        circuit.begun = cube
    else:
        circuit.begun = ""
        circuit.cubes.append(cube)


def _no_cube(circuit: _Circuit, text: str) -> InputError:
    n = circuit.counts[".i"]
    m = circuit.counts[".o"]
    return InputError(f"{quoted(text)} is not {n} inputs of 0, 1 or -, and then {m} outputs of 0, 1, - or ~.")


def _diagram(circuit: _Circuit, n: int, column: int, dont_care: int | None) -> Diagram:
    """One output's diagram. The inputs stay in their order if that is good enough."""
    covers = {}
    for letter in circuit.type:
        mark = _MARKS[letter]
        covers[mark] = sorted(cube[:n] for cube in circuit.cubes if cube[n + column] == mark)
    n_literals = n * sum(map(len, covers.values()))
    sizes = np.full(n, 2)
    with suppress(TooLargeError):
        budget = min(_SMALL_NODES + 4 * n_literals, limits.DIAGRAM_NODES)
        return _function(Builder(sizes, None, budget), covers, column, dont_care)
    with suppress(TooLargeError):
        limits.check(n_literals, _MOST_LITERALS, "literals")
        order = _order_for(max(covers.values(), key=len), n)
        return _function(Builder(sizes, order), covers, column, dont_care)
    return _function(Builder(sizes), covers, column, dont_care)


def _order_for(cubes: list[str], n: int) -> np.ndarray:
    """The order of the inputs that the Boolean builder finds for the cubes, taken as gates."""
    graph = Graph(n)
    terms = []
    for cube in cubes:
        literals = [2 * node + (mark == "0") for node, mark in enumerate(cube, 1) if mark != "-"]
        terms.append(graph.all(literals))
    return diagram_of_graph(graph, graph.any(terms)).order


def _function(builder: Builder, covers: dict[str, list[str]], column: int, dont_care: int | None) -> Diagram:
    """The diagram, from the cubes of each mark. A vector in the don't-care set is one, whatever else it is in."""

    def cover(mark: str) -> int:
        text = "".join(covers.get(mark, []))
        cubes = np.frombuffer(text.encode(), np.uint8).reshape(-1, builder.end, 1)
        allowed = cubes != np.array([ord("1"), ord("0")])  # A 1 rules out state 0, and a 0 rules out state 1.
        return builder.fold(MAX, [ZERO, *builder.cubes(allowed).tolist()])

    def outside(function: int) -> int:
        return builder.apply(EQ, ZERO, function)

    on = cover("1")
    open_ = cover("-")
    off = cover("0")
    if {"1", "0"} <= covers.keys():
        if builder.fold(MIN, [on, off, outside(open_)]) != ZERO:
            raise InputError(f"output {column} is both 1 and 0 for some inputs.")
        unlisted = outside(builder.apply(MAX, on, off))
        open_ = builder.apply(MAX, open_, unlisted)
    if open_ != ZERO and dont_care is None:
        raise InputError(
            f"output {column} is left open for some inputs, so the function is incomplete. "
            f"To read those as 0 or as 1, set dont_care. {LEARN_INSTEAD}"
        )
    if "1" not in covers:
        on = outside(off)
    if dont_care:
        return builder.diagram(builder.apply(MAX, on, open_))
    return builder.diagram(builder.apply(MIN, on, outside(open_)))
