"""A learned hierarchy, of either kind."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdtpipe.models.coherent.levels import led_by
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.composition import Composition
from fdtpipe.system import System


@dataclass(frozen=True, eq=False)
class LearnedHierarchy:
    """With the kind `fdt` it has the trees, and otherwise the plausible set, which is not stored."""

    composition: Composition
    trees: Mapping[int, Tree] = field(default_factory=dict)
    plausible: PlausibleTables | None = None

    @classmethod
    def from_dict(cls, stored: dict[str, Any], system: System) -> "LearnedHierarchy":
        trees = {int(part): Tree.from_dict(tree) for part, tree in stored["trees"].items()}
        return cls(Composition.from_dict(stored, system), trees)

    def to_dict(self) -> dict[str, Any]:
        return self.composition.to_dict() | {"trees": {str(part): tree.to_dict() for part, tree in self.trees.items()}}

    def beliefs(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, level], with the function's own level in the lead."""
        chances = self.plausible.beliefs(vectors) if self.plausible else self._through_trees(vectors)
        return _led(chances, self.composition.evaluate(vectors))

    def table_beliefs(self, part: int, vectors: np.ndarray) -> np.ndarray:
        """[vector, state], for these states of the table's inputs."""
        if self.plausible is None:
            return self.trees[part].confidences(Rows.crisp(self.trees[part].sizes, vectors))
        return _led(self.plausible.table_beliefs(part, vectors), self.composition.tables[part].evaluate(vectors))

    def _through_trees(self, vectors: np.ndarray) -> np.ndarray:
        """Each tree takes the confidences of those under it as memberships."""
        hierarchy = self.composition.hierarchy
        chances = [np.eye(size)[states] for size, states in zip(hierarchy.sizes, vectors.T)]
        for part in hierarchy.tables:
            inputs = [chances[k] for k in hierarchy.inputs[part]]
            if tree := self.trees.get(part):
                chances.append(tree.confidences(Rows.of(tree.sizes, inputs)))
            else:
                chances.append(self.composition.tables[part].chances(inputs, hierarchy.sizes[part]))
        return chances[-1]


def _led(chances: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.where((chances.argmax(axis=1) == levels)[:, None], chances, led_by(chances, levels))
