"""The subsystems of a hierarchy, without its idle inputs and states, and in the user's words."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.models.coherent.pair_tree import PairTree
from fdtpipe.pickling import Versioned
from fdtpipe.system import Component, System

_NUMBERS = {2: "two", 3: "three", 4: "four", 5: "five", 6: "six", 7: "seven", 8: "eight", 9: "nine"}
_MOST_MERGED_INPUTS = 4


class Block(NamedTuple):
    """A table with one axis per input. An input is a component, or n + k for the k-th block."""

    inputs: list[int]
    table: np.ndarray


@dataclass(frozen=True, eq=False)
class FoundSubsystem(Versioned):
    """A subsystem that the rows show, as `CoherentClassifier.subsystems_` lists them. It prints as a grid.

    Parameters
    ----------
    name : str
        "block 1", "block 2" and so on, or for the last one the outcome's name.
    components : list of str
        All the components under it.
    summary : str
        A sentence that tells what its inputs are.
    rules : DataFrame
        A column for each input, and a last one for the state that they give.
    """

    __module__ = "fdtpipe"

    name: str
    components: list[str]
    summary: str
    rules: pd.DataFrame

    def grid(self) -> pd.DataFrame:
        """The rules as a table of two ways.

        Returns
        -------
        DataFrame
            The first input's states go down the side, and the second's along the top.
        """
        first = self.rules.iloc[:, 0]
        result = self.rules.iloc[:, -1]
        index = pd.Index(first.unique(), name=first.name)
        columns = pd.Index([result.name])
        if self.rules.shape[1] > 2:
            second = self.rules.iloc[:, 1]
            columns = pd.Index(second.unique(), name=second.name)
        return pd.DataFrame(result.to_numpy().reshape(len(index), -1), index, columns)

    def __str__(self) -> str:
        return f"{self.summary}\n{self.grid().to_string()}"


def blocks_of(tree: PairTree, level_numbers: np.ndarray) -> list[Block]:
    """The same function in the fewest blocks and states. The last block gives the level."""
    root = len(tree.link) - 1
    n = tree.n_components
    parts = dict(enumerate(tree.components.tolist()))
    blocks = {
        node: Block([parts.get(left, left), parts.get(right, right)], table.astype(int))
        for node, left, right, table in tree.blocks()
    }
    blocks[root] = Block(blocks[root].inputs, level_numbers[blocks[root].table])
    before = None
    while before != _outline(blocks):  # Each round carries a simplification one step further.
        before = _outline(blocks)
        for node in list(blocks):
            blocks[node] = _simplified(blocks[node], blocks)
    needed = {root}
    for node in reversed(blocks):
        if node in needed:
            needed.update(blocks[node].inputs)
    nodes = [node for node in blocks if node in needed]
    numbers = {node: number for number, node in enumerate(nodes, n)}
    kept = [Block([numbers.get(k, k) for k in blocks[node].inputs], blocks[node].table) for node in nodes]
    return kept if kept[-1].inputs else []


def _outline(blocks: dict[int, Block]) -> list[tuple[list[int], tuple[int, ...]]]:
    return [(block.inputs, block.table.shape) for block in blocks.values()]


def _simplified(block: Block, blocks: dict[int, Block]) -> Block:
    """The block without idle inputs and states. Its inputs in `blocks` are renumbered to match."""
    inputs = list(block.inputs)
    table = block.table
    if len(set(inputs)) < len(inputs):  # Two leaves of one component.
        inputs = inputs[:1]
        table = table.diagonal()
    for axis in reversed(range(len(inputs))):
        child = blocks.get(inputs[axis])
        if child and len(child.inputs) == 1:
            inputs[axis] = child.inputs[0]
            table = table.take(child.table, axis)
        elif child:  # Keep the states that occur, and that make a difference here.
            states, places = np.unique(child.table, return_inverse=True)
            slices = np.moveaxis(table.take(states, axis), axis, 0).reshape(len(states), -1)
            new = np.append(True, (slices[1:] != slices[:-1]).any(axis=1))
            blocks[inputs[axis]] = Block(child.inputs, np.asarray((np.cumsum(new) - 1)[places]))
            table = table.take(states[new], axis)
        if not np.diff(table, axis=axis).any():
            table = np.asarray(table.take(0, axis))
            del inputs[axis]
    return Block(inputs, table)


def subsystems(blocks: list[Block], system: System) -> list[FoundSubsystem]:
    """The blocks in the words of the system."""
    parts = list(system.components)
    members = [[name] for name in system.names]
    found = []
    for number, block in enumerate(blocks, 1):
        inputs = [parts[k] for k in block.inputs]
        size = int(block.table.max()) + 1
        subject = " and ".join(part.title for part in inputs)
        if number == len(blocks):
            own = system.outcome
            summary = f"{subject} {'give' if len(inputs) > 1 else 'gives'} the outcome."
        else:
            own = Component(f"block {number}", tuple(map(str, range(size))))
            summary = f"{subject} act as one {_NUMBERS.get(size, size)}-state block: {own.name}."
        parts.append(own)
        members.append(list(dict.fromkeys(name for k in block.inputs for name in members[k])))
        found.append(FoundSubsystem(own.name, members[-1], summary, _rules(block.table, [*inputs, own])))
    return found


def _rules(table: np.ndarray, parts: list[Component]) -> pd.DataFrame:
    """The table as rows of state names. `parts` are its inputs and then its result."""
    input_states = np.indices(table.shape).reshape(table.ndim, -1)
    columns = [np.array(part.states)[states] for part, states in zip(parts, [*input_states, table.ravel()])]
    rules = pd.DataFrame(dict(enumerate(columns)))  # By number, since two titles may be the same.
    return rules.set_axis([part.title for part in parts], axis=1)


def as_config(blocks: list[Block], system: System) -> str:
    """TOML that declares the subsystems, to append to a config. It is empty if there are none."""
    n = len(system.components)
    inputs = _merged(blocks, len(system.components))
    if len(inputs) < 2:
        return ""
    top = inputs.pop(n + len(blocks) - 1)
    taken = {
        text.strip().casefold() for part in [*system.components, system.outcome] for text in (part.name, part.title)
    }
    names = dict(enumerate(system.names))
    for k in inputs:
        names[k] = f"block {k - n + 1}"
        while names[k] in taken:
            names[k] += "_"

    def listing(parts: Iterable[int]) -> str:
        return f"[{', '.join(_toml_string(names[k]) for k in parts)}]"

    lines = [
        "# Subsystems that the rows suggest. Keep those that make sense, name them, and append them to the config.",
        "# Their tables are learned again from the rows. The system's own table takes all that no subsystem takes.",
    ]
    used = {k for own in inputs.values() for k in own}
    idle = [i for i in range(n) if i not in used and i not in top]
    if idle:
        lines.append(f"# The rows showed no part for {listing(idle)}.")
    if used.intersection(top):
        lines.append(
            f"# The outcome also takes a shared component. To allow that, give [system] inputs = {listing(top)}"
        )
    for k, own in inputs.items():
        states = max(int(blocks[k - n].table.max()) + 1, 2)
        lines += ["", "[[subsystems]]", f'name = "{names[k]}"', f"states = {states}", f"inputs = {listing(own)}"]
    return "\n".join(lines) + "\n"


def _merged(blocks: list[Block], n: int) -> dict[int, list[int]]:
    """The inputs of each block that is left, once a gate has taken in those of its own kind that feed it."""
    inputs = dict[int, list[int]]()
    kinds = dict[int, set[str]]()
    for k, block in enumerate(blocks, n):
        inputs[k] = list(block.inputs)
        kinds[k] = _kinds(block.table)
        for child in block.inputs:
            if child < n:
                continue
            joined = []
            for own in inputs[k]:
                joined += inputs[child] if own == child else [own]
            joined = list(dict.fromkeys(joined))
            if kinds[k] & kinds[child] and len(joined) <= _MOST_MERGED_INPUTS:
                inputs[k] = joined
                kinds[k] = kinds[k] & kinds[child]
                del inputs[child]
    return inputs


def _kinds(table: np.ndarray) -> set[str]:
    """The gates that a table is. A sum may be cut into fewer states."""
    if table.ndim != 2:
        return set()
    totals = np.add.outer(*map(np.arange, table.shape))
    gates = {
        "series": np.minimum.outer(table[:, -1], table[-1]),
        "parallel": np.maximum.outer(table[:, 0], table[0]),
        "sum": np.append(table[0], table[1:, -1])[totals],
    }
    kinds = {kind for kind, gate in gates.items() if (gate == table).all()}
    return kinds - {"sum"} or kinds  # Of two-state inputs, series and parallel are both sums, but are not alike.


def _toml_string(text: str) -> str:
    """The text in quotes, on one line and with no control character, so that it is safe in a comment too."""
    quoted = json.dumps(text, ensure_ascii=False)
    return re.sub("[\x7f-\x9f\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04x}", quoted)
