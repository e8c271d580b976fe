"""A builder for Boolean functions alone. Negation is free and dead nodes are dropped, so it gets much further."""

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram import binary_kernels as kernels
from fdtpipe.diagram.builder import too_many_nodes
from fdtpipe.errors import TooLargeError

_FIRST_ROOM = 2**8  # Nodes in a new store.
_LEAST_TIDIED = 2**22  # A store with fewer nodes keeps its dead ones.


def most_nodes() -> int:
    """The limit on a finished diagram's nodes. These nodes are small, and making them takes no great table."""
    return 4 * limits.DIAGRAM_NODES


class OutOfSteps(Exception):
    """The work may be taken up again with a greater allowance."""


class BinaryBuilder:
    """A store of shared nodes over n variables. Functions are numbered as in `binary_kernels`."""

    def __init__(self, n: int):
        self.n = n
        self.limit = 2 * most_nodes()
        self.store = self._store(max(_FIRST_ROOM, 4 * n), np.array([1, 0]))
        self.store.nodes[0] = (n, 0, 0, 0)
        self._tidy_at = _LEAST_TIDIED

    @property
    def steps(self) -> int:
        return int(self.store.used[kernels.STEPS])

    def variables(self) -> list[int]:
        return [kernels.variable(self.store, rank) for rank in range(self.n)]

    def rank(self, function: int) -> int:
        return int(self.store.nodes[function >> 1, kernels.RANK])

    def both(self, a: int, b: int, most_steps: int) -> int:
        """The function "a and b"."""
        while (result := kernels.both(self.store, a, b, most_steps)) == kernels.FULL:
            if self.steps > most_steps:
                raise OutOfSteps
            self._grow()
        return result

    def tidy(self, functions: dict[int, int]) -> None:
        """If there are many nodes, drop those that none of these functions has, and renumber the functions."""
        if self.store.used[kernels.NODES] <= self._tidy_at:
            return
        renumbered = self._keep(list(functions.values()))
        functions.update(zip(functions, renumbered))
        self.store.memo[:] = 0
        alive = self.store.used[kernels.NODES]
        halfway_to_limit = (self.limit + alive) // 2
        self._tidy_at = max(_LEAST_TIDIED, min(3 * alive, halfway_to_limit))

    def plain(self, function: int) -> tuple[np.ndarray, int]:
        """The function's nodes with no negation, and the number of its root.

        A node is a row [rank, child if 0, child if 1]. The first two are the constants 0 and 1.
        """
        numbers = np.zeros(2 * self.store.used[kernels.NODES], np.int32)
        count = kernels.number(self.store.nodes, function, numbers)
        if count > most_nodes():
            raise self.too_large()
        rows = np.empty((count, 3), np.int32)
        kernels.spell_out(self.store.nodes, numbers, rows)
        return rows, int(numbers[function])

    def too_large(self) -> TooLargeError:
        return too_many_nodes(most_nodes())

    def _keep(self, functions: list[int]) -> list[int]:
        numbers = np.array(functions)
        kernels.keep(self.store, numbers)
        kernels.rehash(self.store)
        return numbers.tolist()

    def _grow(self) -> None:
        old = self.store
        if len(old.nodes) >= self.limit:
            raise self.too_large()
        self.store = self._store(min(4 * len(old.nodes), self.limit), old.used)
        self.store.nodes[: len(old.nodes)] = old.nodes
        kernels.rehash(self.store)
        kernels.remember(self.store, old.memo)

    def _store(self, room: int, used: np.ndarray) -> kernels.Store:
        slots = 2 ** (room.bit_length() - 1)
        return kernels.Store(
            nodes=np.empty((room, 4), np.int32),
            heads=np.zeros(slots, np.int32),
            memo=np.zeros((slots // 2, 3), np.int32),
            used=used,
            frames=np.zeros((self.n + 2, 4), np.int64),
        )
