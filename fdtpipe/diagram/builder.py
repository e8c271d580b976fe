"""Builds reduced, ordered diagrams by combining smaller ones. A function is the number of its node."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram import build_kernels as kernels
from fdtpipe.diagram.build_kernels import ADD, EQ, GE, KEEP, MAX, MIN, MUL, PAIR, SUB
from fdtpipe.diagram.diagram import Diagram, reachable
from fdtpipe.errors import InputError, TooLargeError

__all__ = ["ADD", "EQ", "GE", "KEEP", "MAX", "MIN", "MUL", "ONE", "PAIR", "SUB", "ZERO", "Builder"]

ZERO = 0  # The function that is always 0.
ONE = 1  # The function that is always 1.
_FIRST_ROOM = 2**11  # Nodes in a new store.


class Builder:
    """A store of shared nodes over components of the given sizes, tested in the given order."""

    def __init__(self, sizes: np.ndarray, order: Any = None, limit: int | None = None):
        self.sizes = np.asarray(sizes, dtype=np.int64)
        self.order = np.arange(len(sizes)) if order is None else np.asarray(order, dtype=np.int64)
        self.ranks = np.argsort(self.order)
        self.end = len(sizes)  # The rank of the terminals.
        self.width = int(self.sizes.max())
        self.limit = min(limit or limits.DIAGRAM_NODES, limits.DIAGRAM_EDGES // self.width)
        room = min(max(_FIRST_ROOM, 32 * self.end), self.limit)
        self.store = kernels.Store(
            sizes=self.sizes[self.order],
            nodes=np.empty((room, self.width + 1), np.int32),
            span=np.empty((room, 3), np.int32),
            unique=np.full(_slots(room), -1, np.int32),
            memo=np.zeros((_slots(room), 2), np.int64),
            used=np.zeros(2, np.int64),
            rows=np.zeros((self.end + 2, self.width + 1), np.int32),
            frames=np.zeros((self.end + 2, 3), np.int64),
        )
        self.constants([0, 1])

    def constants(self, values: Any) -> np.ndarray:
        """The constant function of each value."""
        if np.abs(values).max(initial=0) > kernels.LARGEST:
            raise _overflow()
        return self.make(self.end, np.reshape(values, (-1, 1)))

    def constant(self, value: int) -> int:
        return int(self.constants([value])[0])

    def lookups(self, components: Any, values: Any) -> np.ndarray:
        """For each component k, the function that is values[k][state]."""
        components = np.asarray(components, dtype=np.int64)
        values = np.broadcast_to(values, (len(components), self.width))
        return self.make(self.ranks[components], self.constants(values).reshape(values.shape))

    def variables(self) -> list[int]:
        """Each component's own state, as a function."""
        return self.lookups(np.arange(self.end), np.arange(self.width)).tolist()

    def make(self, rank: Any, children: np.ndarray, sparse: bool = False) -> np.ndarray:
        """A node for each row of children, all of which lie below `rank`."""
        out = np.full(len(children), -1, np.int64)
        ranks = np.full(len(children), rank, np.int64)
        self._call(kernels.make_each, ranks, np.array(children, np.int64, order="C"), sparse, out)
        return out

    def make_copies(self, rank: int, children: np.ndarray) -> np.ndarray:
        """[node, copy]: a node for each of children[node, state, copy]."""
        rows = children.transpose(0, 2, 1).reshape(-1, children.shape[1])
        return self.make(rank, rows).reshape(len(children), -1)

    def apply(self, op: int, a: int, b: int) -> int:
        """The function `a op b`."""
        result = kernels.apply(self.store, op, a, b)
        return result if result >= 0 else self._call(kernels.apply, op, a, b)

    def apply_each(self, op: int, a: Any, b: Any) -> np.ndarray:
        """`apply` over two arrays of functions, which are broadcast."""
        a, b = np.broadcast_arrays(a, b)
        out = np.full(a.size, -1, np.int64)
        self._call(kernels.apply_each, op, a.astype(np.int64).ravel(), b.astype(np.int64).ravel(), out)
        return out.reshape(a.shape)

    def fold(self, op: int, functions: Sequence[int]) -> int:
        """`op` over all the functions."""
        items = np.array(functions, np.int64)
        return self._call(kernels.fold, op, items.copy(), items)

    def at_least(self, k: int, functions: Sequence[int]) -> int:
        """The k-th greatest of the functions."""
        best = np.empty(0, np.int64)  # best[j] is the (j + 1)-th greatest so far.
        for function in sorted(functions, key=lambda each: -self.store.nodes[each, 0]):
            # As in an insertion sort, the new best[j] is max(best[j], min(best[j - 1], function)).
            capped = np.append(function, self.apply_each(MIN, best[: k - 1], function))
            raised = self.apply_each(MAX, best, capped[: len(best)])
            best = np.append(raised, capped[len(best) :])
        return int(best[k - 1])

    def cubes(self, allowed: np.ndarray) -> np.ndarray:
        """For each allowed[k, component, state], the function that is 1 where every state is allowed."""
        functions = np.full(len(allowed), ONE)
        for rank in reversed(range(self.end)):
            functions = self.make(rank, allowed[:, self.order[rank]] * functions[:, None])
        return functions

    def table(self, values: np.ndarray) -> int:
        """The function with the given value on each vector; one axis per component."""
        functions = self.constants(values.transpose(self.order))
        for rank in reversed(range(self.end)):
            functions = self.make(rank, functions.reshape(-1, self.store.sizes[rank]))
        return int(functions[0])

    def load(self, diagram: Diagram, values: Any = None, hold: tuple[int, int] | None = None) -> np.ndarray:
        """Copy in a diagram of this order, and return the new number of each of its nodes.

        `values` replace the terminals' values, and `hold` fixes one (component, state).
        """
        copies = np.zeros(len(diagram.nodes), np.int64)
        copies[diagram.terminals] = self.constants(diagram.values if values is None else values)
        held_component, held_state = hold or (None, None)
        for rank, nodes, children in diagram.layers:
            if self.order[rank] == held_component:
                copies[nodes] = copies[children[:, held_state]]
            else:
                copies[nodes] = self.make(rank, copies[children])
        return copies

    def extract(self, roots: Any) -> tuple[Diagram, np.ndarray]:
        """The nodes under the roots as one diagram, and the roots' numbers in it."""
        last = np.max(roots, initial=0)
        nodes, numbers = reachable(self.store.nodes[: last + 1], self.store.sizes, roots)
        return Diagram(self.sizes, self.order, nodes), numbers

    def diagram(self, function: int) -> Diagram:
        diagram, _ = self.extract([function])
        return diagram

    def _call(self, kernel: Callable[..., int], *arguments: Any) -> int:
        """Call a kernel until it finishes, and make room each time that it runs out."""
        wipes = 0
        while (result := kernel(self.store, *arguments)) < 0:
            if result == kernels.OVERFLOW:
                raise _overflow()
            if result == kernels.NO_NODES:
                self._grow()
                continue
            slots = len(self.store.memo)
            if slots < 2 * self.limit:
                slots *= 4
            else:  # The memo may grow no more, so it is only emptied.
                wipes += 1
                if wipes > 2:
                    raise self.too_large()
            self.store = self.store._replace(memo=np.zeros((slots, 2), np.int64))
            self.store.used[kernels.MEMO_ENTRIES] = 0
        return result

    def _grow(self) -> None:
        old = self.store
        if len(old.nodes) >= self.limit:
            raise self.too_large()
        room = min(4 * len(old.nodes), self.limit)
        nodes = np.empty((room, self.width + 1), np.int32)
        span = np.empty((room, 3), np.int32)
        nodes[: len(old.nodes)] = old.nodes
        span[: len(old.span)] = old.span
        unique = np.full(_slots(room), -1, np.int32)
        self.store = old._replace(nodes=nodes, span=span, unique=unique)
        kernels.rehash(self.store)

    def too_large(self) -> TooLargeError:
        return too_many_nodes(self.limit)


def too_many_nodes(limit: int) -> TooLargeError:
    return TooLargeError(
        f"the decision diagram passed the limit of {limit:,} nodes. "
        "Analyse independent subsystems on their own, or simplify the system."
    )


def _slots(entries: int) -> int:
    """A hash table's size: a power of 2, at most half full."""
    return 2 ** (2 * entries - 1).bit_length()


def _overflow() -> InputError:
    return InputError(f"a value passes the limit of {kernels.LARGEST:,}. Use smaller numbers.")
