"""The subsystems of a hierarchy, without its idle inputs and states, and in the user's words."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.models.coherent.pair_tree import PairTree
from fdtpipe.system import Component, System

_NUMBERS = {2: "two", 3: "three", 4: "four", 5: "five", 6: "six", 7: "seven", 8: "eight", 9: "nine"}


class Block(NamedTuple):
    """A table with one axis per input. An input is a component, or n + k for the k-th block."""

    inputs: list[int]
    table: np.ndarray


@dataclass(frozen=True, eq=False)
class Subsystem:
    """`rules` has a column for each input, and a last one for the state that they give."""

    name: str
    components: list[str]
    summary: str
    rules: pd.DataFrame

    def grid(self) -> pd.DataFrame:
        """The rules with the first input's states down the side, and the second's along the top."""
        first, *second, own = (self.rules.iloc[:, k] for k in range(self.rules.shape[1]))
        index = pd.Index(first.unique(), name=first.name)
        columns = pd.Index(second[0].unique(), name=second[0].name) if second else [own.name]
        return pd.DataFrame(own.to_numpy().reshape(len(index), -1), index, columns)

    def __str__(self) -> str:
        return f"{self.summary}\n{self.grid().to_string()}"


def blocks_of(hierarchy: PairTree, level_numbers: np.ndarray) -> list[Block]:
    """The same function in the fewest blocks and states. The last block gives the level."""
    root, n = len(hierarchy.link) - 1, (len(hierarchy.link) + 1) // 2
    blocks = {node: Block([left, right], table.astype(int)) for node, left, right, table in hierarchy.blocks()}
    blocks[root] = Block(blocks[root].inputs, level_numbers[blocks[root].table])
    for _ in range(len(blocks) + 1):  # Each round carries a simplification one step further.
        for node in list(blocks):
            blocks[node] = _simplified(blocks[node], blocks)
    needed = {root}
    for node in reversed(blocks):
        needed |= set(blocks[node].inputs) if node in needed else set()
    numbers = {node: n + k for k, node in enumerate(node for node in blocks if node in needed)}
    kept = [Block([numbers.get(k, k) for k in blocks[node].inputs], blocks[node].table) for node in numbers]
    return kept if kept[-1].inputs else []


def _simplified(block: Block, blocks: dict[int, Block]) -> Block:
    inputs, table = list(block.inputs), block.table
    for axis in reversed(range(len(inputs))):
        if (child := blocks.get(inputs[axis])) and len(child.inputs) == 1:
            inputs[axis], table = child.inputs[0], table.take(child.table, axis)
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


def subsystems(blocks: list[Block], system: System) -> list[Subsystem]:
    parts, members, found = list(system.components), [[name] for name in system.names], []
    for number, block in enumerate(blocks, 1):
        inputs, size = [parts[k] for k in block.inputs], int(block.table.max()) + 1
        subject = " and ".join(part.title for part in inputs)
        if number == len(blocks):
            own, summary = system.outcome, f"{subject} {'give' if len(inputs) > 1 else 'gives'} the outcome."
        else:
            own = Component(f"block {number}", tuple(map(str, range(size))))
            summary = f"{subject} act as one {_NUMBERS.get(size, size)}-state block: {own.name}."
        cells = [*np.indices(block.table.shape).reshape(len(inputs), -1), block.table.ravel()]
        rules = pd.DataFrame(
            {k: np.array(part.states)[states] for k, (part, states) in enumerate(zip([*inputs, own], cells))}
        )
        parts.append(own)
        members.append([name for k in block.inputs for name in members[k]])
        found.append(
            Subsystem(own.name, members[-1], summary, rules.set_axis([p.title for p in [*inputs, own]], axis=1))
        )
    return found
