"""A system as a list of small tables, each of which takes components or earlier tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod

import numpy as np

from fdtpipe.analysis.circuits import kernels
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.system import count_vectors

_MOST_CELLS = 4_096  # A larger table becomes a chain of small ones.
_MOST_REALIZED = 10_000_000  # Cells, over all the versions that luck makes.


@dataclass(frozen=True, eq=False)
class Circuit:
    """The first n nodes are the components. Each other node has a table, and the last gives the level.

    It may hold several versions of its tables.
    """

    n: int
    sizes: np.ndarray
    inputs: list[tuple[int, ...]]
    parts: list[int]  # The node of each part of the hierarchy. Any other node is a step inside a wide table.
    cells: np.ndarray  # [version, cell]: all the tables end to end, each with its last input changing fastest.
    # By node, [version, cell, state] for each table of chances. Its `cells` mean nothing until it is `realized`.
    chances: Mapping[int, np.ndarray] = field(default_factory=dict)

    @cached_property
    def wiring(self) -> kernels.Wiring:
        edges = np.array([(k, node) for node, inputs in enumerate(self.inputs) for k in inputs], np.int64)
        sources = edges[:, 0].copy()
        targets = edges[:, 1]
        n_cells = [prod(self.shape(node)) if inputs else 0 for node, inputs in enumerate(self.inputs)]
        n_users = np.bincount(sources, minlength=len(self.sizes))
        return kernels.Wiring(
            sizes=self.sizes,
            first_cell=np.cumsum([0, *n_cells]),
            first_input=np.cumsum([0, *map(len, self.inputs)]),
            inputs=sources,
            first_user=np.cumsum([0, *n_users]),
            users=targets[np.argsort(sources, kind="stable")],
        )

    def shape(self, node: int) -> tuple[int, ...]:
        return tuple(self.sizes[list(self.inputs[node])].tolist())

    def span(self, node: int) -> slice:
        """Where the node's table lies in `cells`."""
        return slice(*self.wiring.first_cell[node : node + 2])

    def table(self, node: int, version: int = 0) -> np.ndarray:
        return self.cells[version, self.span(node)].reshape(self.shape(node))

    def with_cells(self, cells: np.ndarray) -> "Circuit":
        return replace(self, cells=np.ascontiguousarray(cells, np.int32))

    def take(self, versions: np.ndarray | slice) -> "Circuit":
        chances = {node: each[versions] for node, each in self.chances.items()}
        return replace(self, cells=self.cells[versions], chances=chances)

    def repeated(self, count: int) -> "Circuit":
        """So many versions, all like the first."""
        chances = {node: np.broadcast_to(each[0], (count, *each.shape[1:])) for node, each in self.chances.items()}
        return replace(self, cells=self.cells[:1].repeat(count, axis=0), chances=chances)

    def n_realizations(self, n_cases: int) -> int:
        """How many draws of the luck so many cases can afford. Each has its own, unless the tables are large."""
        return int(np.clip(_MOST_REALIZED // self.cells.shape[1], 1, n_cases))

    def realized(self, versions: np.ndarray, luck: np.ndarray) -> "Circuit":
        """Plain tables in place of those of chances, with a version for each of these, under its luck[version, table].

        Luck runs from 0, which gives the worst state that can occur, to 1.
        """
        cells = self.cells[versions]
        for own_luck, (node, chances) in zip(luck.T, self.chances.items()):
            passed = np.zeros((len(versions), chances.shape[1]))
            states = np.zeros(passed.shape, np.int32)
            for state in range(chances.shape[2] - 1):
                passed += chances[versions, :, state]
                states += passed <= own_luck[:, None]
            cells[:, self.span(node)] = states
        return replace(self, cells=cells, chances={})

    def only(self, nodes: Sequence[int]) -> tuple["Circuit", dict[int, int]]:
        """These tables alone, with their other inputs as components, and the new number of each node."""
        outside = sorted({k for node in nodes for k in self.inputs[node]} - set(nodes))
        numbers = {node: k for k, node in enumerate([*outside, *nodes])}
        inputs: list[tuple[int, ...]] = [()] * len(outside)
        inputs += [tuple(numbers[k] for k in self.inputs[node]) for node in nodes]
        cells = np.hstack([self.cells[:, self.span(node)] for node in nodes])
        sizes = self.sizes[list(numbers)]
        parts = list(numbers.values())
        return Circuit(len(outside), sizes, inputs, parts, cells), numbers

    def after(self, front: "Circuit", outputs: Sequence[int]) -> "Circuit":
        """These tables behind those of another circuit, whose node outputs[i] takes the place of component i.

        The parts are the front's components, and then this circuit's subsystems and outcome.
        """
        first = len(front.sizes)
        numbers = [*outputs, *range(first, first + len(self.sizes) - self.n)]
        inputs = [tuple(numbers[k] for k in own) for own in self.inputs[self.n :]]
        front_cells = np.repeat(front.cells, len(self.cells), axis=0)
        return Circuit(
            n=front.n,
            sizes=np.concatenate([front.sizes, self.sizes[self.n :]]),
            inputs=front.inputs + inputs,
            parts=[*range(front.n), *(numbers[node] for node in self.parts[self.n :])],
            cells=np.hstack([front_cells, self.cells]),
            chances={numbers[node]: each for node, each in self.chances.items()},
        )

    def states(self, vectors: np.ndarray, versions: np.ndarray | int = 0) -> np.ndarray:
        """[case, node]: the state of every node, from each case's components and version."""
        given = np.full((len(vectors), len(self.sizes)), kernels.FREE, np.int32)
        given[:, : self.n] = vectors
        return self.completed(given, versions)

    def completed(self, given: np.ndarray, versions: np.ndarray | int = 0) -> np.ndarray:
        """[case, node]: the given states, with a state from its table for each node that is FREE."""
        states = np.array(given, np.int32, order="C")
        kernels.complete(self.wiring, self.cells, _for_each(versions, states), states)
        return states

    def levels_if_held(self, states: np.ndarray, nodes: Sequence[int], versions: np.ndarray | int = 0) -> np.ndarray:
        """[case, k, s]: the level if nodes[k] were held in state s. Its best state stands in for those it lacks."""
        held = np.array(nodes, np.int64)
        work = np.zeros((3, len(self.sizes)), np.int64)
        levels = np.empty((len(states), len(held), self.sizes[held].max()), np.int16)
        free = np.full(len(self.sizes), kernels.FREE, np.int32)
        kernels.hold(self.wiring, self.cells, _for_each(versions, states), free, states, held, work, levels)
        return levels


def _for_each(versions: np.ndarray | int, cases: np.ndarray) -> np.ndarray:
    """The version of each case."""
    return np.array(np.broadcast_to(versions, len(cases)), np.int64)


class CircuitBuilder:
    def __init__(self, sizes: np.ndarray):
        self.n = len(sizes)
        self.sizes = sizes.tolist()
        self.inputs: list[tuple[int, ...]] = [()] * self.n
        self.tables: list[np.ndarray] = []
        self.chances: dict[int, np.ndarray] = {}

    def add(self, inputs: Sequence[int], size: int, table: np.ndarray | int = 0) -> int:
        """Add a table whose result has `size` states, and return its node."""
        self.tables.append(np.broadcast_to(table, [self.sizes[k] for k in inputs]).ravel())
        self.inputs.append(tuple(inputs))
        self.sizes.append(int(size))
        return len(self.sizes) - 1

    def add_chances(self, inputs: Sequence[int], chances: np.ndarray) -> int:
        """Add a table of chances[cell, state], and return its node."""
        node = self.add(inputs, chances.shape[1])
        self.chances[node] = chances[None]
        return node

    def add_diagram(self, inputs: Sequence[int], size: int, diagram: Diagram) -> int:
        """Add a table that is given as a diagram, and return its node.

        A wide table becomes a chain of steps, each of which takes one more input. The state of a step is the
        diagram's node that it has reached.
        """
        if count_vectors(diagram.sizes) <= _MOST_CELLS:
            return self.add(inputs, size, diagram.table())
        nodes = diagram.nodes
        reached = np.array([len(nodes) - 1])
        previous = list[int]()  # The step before, if there is one.
        for rank, i in enumerate(diagram.order):
            tests_it = nodes[reached, :1] == rank
            children = nodes[reached, 1 : diagram.sizes[i] + 1]
            onward = np.where(tests_it, children, reached[:, None])
            reached, table = np.unique(onward, return_inverse=True)
            table = table.reshape(onward.shape if previous else -1)
            if rank < len(inputs) - 1:
                previous = [self.add([*previous, inputs[i]], len(reached), table)]
        values = nodes[reached, 1]
        return self.add([*previous, inputs[i]], size, values[table])

    def circuit(self, parts: list[int]) -> Circuit:
        cells = np.concatenate(self.tables).astype(np.int32)[None]
        return Circuit(self.n, np.array(self.sizes, np.int64), self.inputs, parts, cells, self.chances)
