"""HierarchyModel: what `[[subsystems]]` does in a config, for rows in a DataFrame."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError, listed
from fdtpipe.models.dominance import SURE
from fdtpipe.models.hierarchical.inference import Inference
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.models.hierarchical.learner import HierarchyLearner
from fdtpipe.models.hierarchical.model import LearnedHierarchy
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.pipeline.elicitation import questions_table
from fdtpipe.repository.hierarchy_rows import read_tables, tables_in
from fdtpipe.repository.lessons import Lessons
from fdtpipe.repository.repository import Repository
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.table import Reading
from fdtpipe.structure.composed import function_of
from fdtpipe.structure.function import StructureFunction
from fdtpipe.structure.subsystems import Subsystem, declare_all
from fdtpipe.system import Probabilities, States, equal_probabilities
from fdtpipe.trust.hierarchical.asking import TableInquiry


class HierarchyModel:
    """Learns the tables of those subsystems that have no formula and no table. The last is the whole system.

    `states` names the components, each with its states. With the kind "fdt", each table is a fuzzy decision tree.
    """

    def __init__(
        self,
        states: Mapping[str, States],
        subsystems: Sequence[Subsystem],
        *,
        kind: Literal["coherent", "fdt"] = "coherent",
        random_state: int = 0,
    ):
        if kind not in ("coherent", "fdt"):
            raise InputError(f'kind must be "coherent" or "fdt", not {kind!r}.')
        declared = declare_all(states, subsystems)
        if not declared.learned:
            raise InputError(
                "every table is known, so there is nothing to learn. Use StructureFunction.from_subsystems."
            )
        self._learner = HierarchyLearner(
            Inference(Layout(declared), random_state), TreeLearner() if kind == "fdt" else None
        )
        self._lessons = Lessons.of(declared, Repository.empty(declared.hierarchy.columns))
        self._system = declared.hierarchy.system
        self._model: LearnedHierarchy | None = None

    def fit(self, rows: pd.DataFrame | Sequence[pd.DataFrame]) -> Self:
        """From one table of rows or several, with the columns that a repository's file would have."""
        declared = self._lessons.declared
        frames = [rows] if isinstance(rows, pd.DataFrame) else list(rows)
        names = ["the rows"] if len(frames) == 1 else [f"table {k + 1}" for k in range(len(frames))]
        paths = [Path(name) for name in names]
        reading = Reading(decimal=".")
        books = [
            (path, tables_in(path, [_grid(each)], declared.hierarchy, reading)) for path, each in zip(paths, frames)
        ]
        lessons = Lessons.of(declared, read_tables(books, declared, "error", {}))
        self._lessons, self._model = lessons, self._learner(lessons)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The level of each row. X has a column for each component, with its states by name or by number."""
        return self._fitted().composition.evaluate(self._vectors(X))

    def predict_proba(self, X: Any) -> np.ndarray:
        """[row, level]: the belief in each level."""
        return self._fitted().beliefs(self._vectors(X))

    def structure_function(self) -> StructureFunction:
        return function_of(self._fitted().composition)

    def questions(self, p: Probabilities | None = None, n: int = 10) -> pd.DataFrame:
        """The n best, as rows that lack only their answer, in the column that `about` names. It needs no fit."""
        weights = equal_probabilities(self._system.sizes) if p is None else self._system.probabilities(p)
        asked = TableInquiry(self._learner.inference, self._lessons, weights, SURE).questions(n)
        return questions_table(self._lessons.hierarchy, asked, in_words=True)

    def _fitted(self) -> LearnedHierarchy:
        if self._model is None:
            raise InputError("this HierarchyModel is not fitted yet. Call fit first.")
        return self._model

    def _vectors(self, X: Any) -> np.ndarray:
        names = self._system.names
        if not isinstance(X, pd.DataFrame):
            if np.ndim(X) != 2 or np.shape(X)[1] != len(names):
                raise InputError(f"X must have a column for each of the {len(names)} components.")
            X = pd.DataFrame(X, columns=names)
        if missing := [name for name in names if name not in X]:
            raise InputError(f"X has no column for {listed(missing)}.")
        vectors = np.zeros((len(X), len(names)), np.int16)
        for i, component in enumerate(self._system.components):
            codes, values = pd.factorize(X[component.name])
            if (codes < 0).any():
                raise InputError(f"X has no state of {component.name} in some rows.")
            vectors[:, i] = np.array([component.state(value) for value in values], int)[codes]
        return vectors


def _grid(frame: pd.DataFrame) -> Grid:
    """As a spreadsheet would show it, so that one reader serves both."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError("rows must be a DataFrame, or a list of them.")
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid.of_rows([list(map(str, row)) for row in [frame.columns, *cells]])
