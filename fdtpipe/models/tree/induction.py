"""Induces the tree: its settings, the buffers that it grows in, and the depth-by-depth ordered variant."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from fdtpipe import limits
from fdtpipe.errors import InputError
from fdtpipe.models.model import TIE, most_confident
from fdtpipe.models.tree import kernels
from fdtpipe.models.tree.tree import Tree, kernel_data
from fdtpipe.repository.rows import Rows

_LOGS = np.log2(np.maximum(np.arange(4096), 1))  # Crisp rows give whole counts, whose logarithms are looked up.
_NO_ORDER = np.zeros(0, np.int64)  # Each node chooses its own component.


@dataclass(frozen=True)
class TreeLearner:
    """Grows a tree from rows.

    A node is a leaf when its greatest confidence reaches `beta`, its share of the weight is below `alpha`,
    its weight is below `min_weight`, or it lies at `max_depth`. An `ordered` tree has one component per depth.
    """

    alpha: float = 0.0
    beta: float = 1.0
    min_weight: float = 1.0
    max_depth: int | None = None
    ordered: bool = False

    def __post_init__(self) -> None:
        for name, most in (("alpha", 1), ("beta", 1), ("min_weight", np.inf)):
            value = getattr(self, name)
            if not (isinstance(value, Real) and 0 <= float(value) <= most):
                raise InputError(f"{name} must be a number from 0 to {most}, not {value!r}.")
        if self.max_depth is not None and not (isinstance(self.max_depth, Integral) and self.max_depth >= 0):
            raise InputError(f"max_depth must be None or a whole number from 0, not {self.max_depth!r}.")
        if not isinstance(self.ordered, bool | np.bool_):
            raise InputError(f"ordered must be true or false, not {self.ordered!r}.")

    def __call__(self, rows: Rows) -> Tree:
        rows = rows.spread_out()
        grower = _Grower(rows, self)
        order = list[int]()
        information = np.zeros(len(rows.sizes))
        while True:
            count = grower.run(kernels.grow, rows.weights, grower.stops, bool(self.ordered), np.array(order, np.int64))
            gained, entropy = grower.work.gain.T
            if not (self.ordered and entropy.any()):
                break
            ratio = np.divide(gained, entropy, out=np.full(len(gained), -np.inf), where=entropy > 0)
            chosen = int(np.argmax(ratio >= ratio.max() - TIE))
            order.append(chosen)
            information[chosen] = gained[chosen]
        nodes = grower.nodes
        total_weight = nodes.weight[0] or 1
        return Tree(
            sizes=rows.sizes,
            component=nodes.component[:count].copy(),
            first=nodes.first[:count].copy(),
            confidence=nodes.confidence[:count].copy(),
            frequency=nodes.weight[:count] / total_weight,
            information=np.maximum(information if self.ordered else gained, 0),
        )

    def predict_from_subsets(self, rows: Rows, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The level[trial, row] of each crisp row, by a tree grown on the rows that the trial keeps.

        It also returns beliefs[2, trial, row]: the confidence in that level, and in the row's own.
        """
        levels = np.empty(kept.shape, np.int16)
        beliefs = np.empty((2, *kept.shape))
        if self.ordered:
            for trial, mask in enumerate(kept):
                found = self(rows.weighted(mask)).confidences(rows)
                levels[trial] = most_confident(found)
                beliefs[0, trial] = found.max(axis=1)
                beliefs[1, trial] = (found * rows.targets).sum(axis=1)
        else:
            grower = _Grower(rows, self)
            grower.run(kernels.grow_and_predict, kept.astype(float), grower.stops, _NO_ORDER, after=(levels, beliefs))
        return levels, beliefs


class _Grower:
    """Calls a kernel, and again with larger buffers if they were too small. Unused room costs no memory."""

    def __init__(self, rows: Rows, learner: TreeLearner):
        n = len(rows.sizes)
        depth = n if learner.max_depth is None else min(n, int(learner.max_depth))
        self.data = kernel_data(rows)
        self.depth = depth
        self.stops = kernels.Stops(float(learner.alpha), float(learner.beta), float(learner.min_weight), depth)
        self.most_nodes = min(limits.TREE_NODES, limits.CELLS // rows.n_levels)
        self.node_room = min(1024 + 4 * len(rows) * int(rows.sizes.max()), self.most_nodes)
        self.row_room = len(rows) * (min(depth, 24) + 1) + 1

    def run(self, kernel: Callable[..., int], *arguments: object, after: tuple[object, ...] = ()) -> int:
        while True:
            self._allocate()
            count = kernel(self.data, *arguments, self.nodes, self.work, *after)
            if count >= 0:
                return count
            if count == kernels.NO_ROWS:
                self.row_room *= 4
                continue
            advice = "Stop the tree earlier, with min_weight, alpha, beta or max_depth."
            limits.check(self.node_room + 1, self.most_nodes, "nodes in the tree", advice)
            self.node_room = min(8 * self.node_room, self.most_nodes)

    def _allocate(self) -> None:
        room = self.node_room
        n = len(self.data.sizes)
        n_levels = self.data.targets.shape[1]
        self.nodes = kernels.Nodes(
            component=np.empty(room, np.int64),
            first=np.empty(room, np.int64),
            confidence=np.empty((room, n_levels)),
            weight=np.empty(room),
        )
        self.work = kernels.Work(
            row=np.empty(self.row_room, np.uint32),
            share=np.empty(self.row_room),
            path=np.zeros((self.depth + 1, kernels.PATH_COLUMNS), np.int64),
            used=np.zeros(n, bool),
            joint=np.zeros((n_levels, self.data.sizes.sum())),
            gain=np.zeros((n, 2)),
            logs=_LOGS,
        )
