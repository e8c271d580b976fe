"""A learned system, of any kind."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.models.coherent.levels import led_by
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.models.model import Model
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.chance_table import Table
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import evaluate
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import System


@dataclass(frozen=True, eq=False)
class FittedSystem:
    """Its beliefs come from a model of each learned table, or else from the draws of all the tables together."""

    hierarchy: Hierarchy
    tables: Mapping[int, Table]  # By part. One that is left out follows from its model, when it is first needed.
    models: Mapping[int, Model] = field(default_factory=dict)  # By part.
    betas: Mapping[int, float] = field(default_factory=dict)  # By part, where cross-validation chose them.
    draws: PlausibleTables | None = None  # They are not stored.

    @cached_property
    def composition(self) -> Composition:
        of_models = {part: model.diagram() for part, model in self.models.items() if part not in self.tables}
        return Composition(self.hierarchy, {**self.tables, **of_models})

    @property
    def trees(self) -> dict[int, Tree]:
        return {part: model for part, model in self.models.items() if isinstance(model, Tree)}

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        """With tables of chances, the likeliest."""
        return self._chances(vectors).argmax(axis=1) if self.hierarchy.by_chance else self.composition.evaluate(vectors)

    def beliefs(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, level], with the function's own level in the lead. With tables of chances, those are the beliefs."""
        hierarchy = self.hierarchy
        if hierarchy.by_chance:
            return self._chances(vectors)
        if hierarchy.is_one_table:
            return self.table_beliefs(hierarchy.top, vectors)
        chances = self.draws.beliefs(vectors) if self.draws else self._through_models(vectors)
        return _led(chances, self.composition.evaluate(vectors))

    def table_beliefs(self, part: int, vectors: np.ndarray) -> np.ndarray:
        """[vector, state], for these states of the table's inputs."""
        table = self.composition.tables[part]
        if self.draws is None:
            return self.models[part].confidences(Rows.crisp(table.sizes, vectors))
        return _led(self.draws.table_beliefs(part, vectors), table.evaluate(vectors))

    def _chances(self, vectors: np.ndarray) -> np.ndarray:
        causes = Causes(self.hierarchy.system)
        evaluation = evaluate(SystemGraph.behind(causes, self.composition), Distribution.equal(causes))
        return evaluation.levels_under(np.eye(causes.own.sizes.max())[vectors])

    def _through_models(self, vectors: np.ndarray) -> np.ndarray:
        """Each model takes the confidences of those under it as memberships."""
        hierarchy = self.hierarchy
        chances = [np.eye(size)[states] for size, states in zip(hierarchy.sizes, vectors.T)]
        for part in hierarchy.tables:
            table = self.composition.tables[part]
            inputs = [chances[k] for k in hierarchy.inputs[part]]
            if part in self.models:
                chances.append(self.models[part].confidences(Rows.of(table.sizes, inputs)))
            else:
                chances.append(table.chances(inputs, hierarchy.sizes[part]))
        return chances[-1]

    def to_dict(self) -> dict[str, Any]:
        """One table is stored as its model alone, from which its diagram follows."""
        hierarchy = self.hierarchy
        stored = {"system": hierarchy.system.to_dict(), "kind": "fdt" if self.trees else "coherent"}
        if hierarchy.is_one_plain_table:
            return stored | {"beta": self.betas.get(hierarchy.top), "model": self.models[hierarchy.top].to_dict()}
        tables = self.composition.to_dict()
        tables["trees"] = {str(part): tree.to_dict() for part, tree in self.trees.items()}
        if self.betas:
            tables["betas"] = {str(part): beta for part, beta in self.betas.items()}
        return stored | {"hierarchy": tables}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "FittedSystem":
        system = System.from_dict(stored["system"])
        if tables := stored.get("hierarchy"):
            trees = {int(part): Tree.from_dict(tree) for part, tree in tables["trees"].items()}
            betas = {int(part): beta for part, beta in tables.get("betas", {}).items()}
            composition = Composition.from_dict(tables, system)
            return cls(composition.hierarchy, composition.tables, trees, betas)
        model: Model
        if stored["kind"] == "fdt":
            model = Tree.from_dict(stored["model"])
        else:
            model = CoherentModel.from_dict(stored["model"], system.sizes)
        hierarchy = Hierarchy.of_one_table(system)
        betas = {} if stored["beta"] is None else {hierarchy.top: stored["beta"]}
        return cls(hierarchy, {}, {hierarchy.top: model}, betas)


def _led(chances: np.ndarray, levels: np.ndarray) -> np.ndarray:
    leads = chances.argmax(axis=1) == levels
    return np.where(leads[:, None], chances, led_by(chances, levels))
