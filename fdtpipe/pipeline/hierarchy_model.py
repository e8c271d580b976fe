"""HierarchyModel: what `[[subsystems]]` does in a config, as a scikit-learn classifier."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import joblib
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import check_random_state

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.errors import InputError, listed
from fdtpipe.models.dominance import SURE
from fdtpipe.models.exact import contradict
from fdtpipe.models.learners.beta_search import BetaSearch
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.models.learners.pickled import fitted_from_state, fitted_to_state, rows_from_state, rows_to_state
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.notices import notice
from fdtpipe.pickling import State, Versioned
from fdtpipe.pipeline.question_frames import questions_in_words
from fdtpipe.repository.hierarchy_rows import read_tables, tables_in
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.table import Reading
from fdtpipe.structure.function import StructureFunction, components_of, declare_all, distribution_of
from fdtpipe.structure.pickled import declared_to_state
from fdtpipe.structure.subsystems import Declared, Subsystem
from fdtpipe.system import Component, Probabilities, States
from fdtpipe.trust.inquiry import Inquiry

_DEFAULTS_OF_TREES = {"alpha": 0.0, "beta": 1.0, "min_weight": 1.0, "max_depth": None, "ordered": False}


class _NotFittedError(InputError, NotFittedError):
    """Both the package's own error and scikit-learn's."""


class HierarchyModel(Versioned, ClassifierMixin, BaseEstimator):
    """Learns the tables of those subsystems that have no formula and no table.

    Parameters
    ----------
    states : dict
        For each component's name, how many states it has, or their names from the worst to the best.
    subsystems : list of Subsystem
        The last is the whole system.
    kind : {"coherent", "fdt"}, default "coherent"
        With "coherent", every table is monotone, and rows may leave the states of subsystems hidden. With "fdt",
        each table is a fuzzy decision tree, and needs rows of its own.
    random_state : int, RandomState or None, default 0
        Seeds the draws of the tables, the questions and the choice of `beta`.
    effort : float, default 1
        Scales the search where states are hidden.
    alpha : float, default 0
        Trees: a node with a smaller share of the weight is a leaf.
    beta : float or "auto", default 1
        Trees: a node with this confidence is a leaf. "auto" chooses it for each table by cross-validation.
    min_weight : float, default 1
        Trees: a node with less weight is a leaf.
    max_depth : int, optional
        Trees: a node at this depth is a leaf.
    ordered : bool, default False
        Trees: use one input for each depth.
    monotonic_cst : list or dict, optional
        For each component, 1 if its states have an order, and 0 if they have none, as with the shift or the site.
        In a dict, those left out are 0. By default all have one.

    Attributes
    ----------
    classes_ : ndarray
        The levels, as `predict` gives them: their names in the alphabet's order if `y` had names, else their numbers.

    Examples
    --------
    >>> import pandas as pd
    >>> from fdtpipe import HierarchyModel, Subsystem
    >>> parts = [Subsystem("pumps", 2, formula="max(b, c)"), Subsystem("plant", 2, inputs=["a", "pumps"])]
    >>> plant = HierarchyModel({"a": 2, "b": 2, "c": 2}, parts)
    >>> plant = plant.fit(pd.DataFrame({"a": [1, 0], "pumps": [1, 1], "plant": [1, 0]}))
    >>> plant.predict([[1, 0, 1]]).tolist()
    [1]
    >>> plant.questions(n=1)[["about", "a", "pumps"]]
       about  a pumps
    0  plant  1     0
    """

    __module__ = "fdtpipe"
    _inner_attributes = ("_model", "_learner", "_by_table")

    def __init__(
        self,
        states: Mapping[str, States],
        subsystems: Sequence[Subsystem],
        *,
        kind: Literal["coherent", "fdt"] = "coherent",
        random_state: Any = 0,
        effort: float = 1.0,
        alpha: float = 0.0,
        beta: float | Literal["auto"] = 1.0,
        min_weight: float = 1.0,
        max_depth: int | None = None,
        ordered: bool = False,
        monotonic_cst: Any = None,
    ):
        self.states = states
        self.subsystems = subsystems
        self.kind = kind
        self.random_state = random_state
        self.effort = effort
        self.alpha = alpha
        self.beta = beta
        self.min_weight = min_weight
        self.max_depth = max_depth
        self.ordered = ordered
        self.monotonic_cst = monotonic_cst
        self._check_kind()
        self._declare()  # So that a wrong declaration is refused at once.

    def fit(self, rows: Any, y: Any = None, sample_weight: Any = None, experts: Any = None) -> Self:
        """Learn the tables.

        Parameters
        ----------
        rows : DataFrame, list of DataFrames, or array
            Rows with the columns that a repository's file would have: components and subsystems, and any of `about`,
            `expert` and `weight`. An array has a column for each component, and needs `y`.
        y : array, optional
            Each row's level, by number or by name, in place of a column for the outcome.
        sample_weight : array, optional
            Each row's weight, in place of a column `weight`.
        experts : array, optional
            Each row's expert, in place of a column `expert`.

        Returns
        -------
        HierarchyModel
            The model itself.
        """
        declared = self._declare()
        system = declared.hierarchy.system
        learner = self._learner_of(declared)
        beside = {system.name: y, "weight": sample_weight, "expert": experts}
        given = {title: values for title, values in beside.items() if values is not None}
        if given:
            rows = _with_columns(_as_frame(rows, system.names), given, system.outcome)
        by_table = _read(rows, declared)
        self._model = learner.fit(by_table)
        self._learner = learner
        self._by_table = by_table
        has_names = y is not None and any(isinstance(level, str) for level in np.asarray(y).tolist())
        self.classes_ = np.sort(system.levels) if has_names else np.arange(len(system.levels))
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Give the level of each row.

        Parameters
        ----------
        X : DataFrame or array
            A column for each component, with its states by name or by number.

        Returns
        -------
        ndarray
            One of `classes_` for each row.
        """
        levels = self._fitted().levels(self._vectors(X))
        return self.classes_[np.argsort(self._class_levels())[levels]]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Give the belief in each level.

        Parameters
        ----------
        X : DataFrame or array
            A column for each component, with its states by name or by number.

        Returns
        -------
        ndarray
            A row for each row of X, and a column for each of `classes_`.
        """
        return self._fitted().beliefs(self._vectors(X))[:, self._class_levels()]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Give the share of the answers that the model reproduces.

        Parameters
        ----------
        X : DataFrame or array
            With `y`, a column for each component. Without it, rows as for `fit`. Each of those counts once for every
            table that it teaches, with its likeliest states.
        y : array, optional
            Each row's level, by number or by name.
        sample_weight : array, optional
            Each row's weight.

        Returns
        -------
        float
            The weighted share, from 0 to 1.
        """
        model = self._fitted()
        system = model.hierarchy.system
        if y is not None:
            right = model.levels(self._vectors(X)) == _numbers(pd.Series(y), system.outcome, "y")
            return float(np.average(right, weights=sample_weight))
        if sample_weight is not None:
            X = _with_columns(_as_frame(X, system.names), {"weight": sample_weight}, system.outcome)
        return _accuracy(model, _read(X, self._by_table.declared))

    def structure_function(self) -> StructureFunction:
        """Give the function of the whole system.

        Returns
        -------
        StructureFunction
            It knows its subsystems, and has the common causes and the lives of any fault trees among them.
        """
        composition = self._fitted().composition
        return StructureFunction(self._by_table.declared.graph(composition))

    def questions(self, p: Probabilities | None = None, n: int = 10, checks: bool = False) -> pd.DataFrame:
        """Choose the situations that are most worth asking an expert about. It needs no fit.

        Parameters
        ----------
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. By default all are equal.
        n : int, default 10
            The most questions to give.
        checks : bool, default False
            Whether to check rows for slips, as an interview does. Otherwise they are right unless some contradict.

        Returns
        -------
        DataFrame
            Rows for `fit`, the best first, that lack only their answer in the column that `about` names.
        """
        if self.__sklearn_is_fitted__():
            by_table = self._by_table
            learner = self._learner
        else:
            declared = self._declare()
            by_table = RowsByTable.of(declared, Repository.empty(declared.hierarchy.columns))
            learner = self._learner_of(declared)
        if not checks and not contradict(by_table, 0):
            by_table = replace(by_table, rows=by_table.rows.as_exact())
        asked = Inquiry.of(learner, by_table, _distribution(by_table.declared, p), SURE).questions(n)
        return questions_in_words(by_table.hierarchy, asked)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def _to_state(self) -> State:
        if not self.__sklearn_is_fitted__():
            return {"fitted": False}
        return {
            "fitted": True,
            "rows": rows_to_state(self._by_table),
            "model": fitted_to_state(self._model),
            "seed": self._learner.seed,
            "effort": self._learner.effort,
        }

    def _from_state(self, state: State) -> None:
        if state["fitted"]:
            self._by_table = rows_from_state(state["rows"])
            self._model = fitted_from_state(state["model"], self._by_table)
            # It serves only the questions, which no tree chooses.
            self._learner = SystemLearner.of(self._by_table.declared, None, state["seed"], state["effort"])

    def _check_kind(self) -> None:
        if self.kind not in ("coherent", "fdt"):
            raise InputError(f'kind must be "coherent" or "fdt", not {self.kind!r}.')

    def _declare(self) -> Declared:
        components = components_of(self.states)
        if self.monotonic_cst is not None:
            has_order = _has_order(self.monotonic_cst, [component.name for component in components])
            components = tuple(replace(each, ordered=ordered) for each, ordered in zip(components, has_order))
        declared = declare_all(components, self.subsystems)
        if not declared.unknown:
            raise InputError(
                "every table is known, so there is nothing to learn. Use StructureFunction.from_subsystems."
            )
        return declared

    def _learner_of(self, declared: Declared) -> SystemLearner:
        self._check_kind()
        if not 0 <= self.effort <= 1000:
            raise InputError(f"effort must be from 0 to 1000, not {self.effort!r}.")
        is_seed = isinstance(self.random_state, int | np.integer)
        seed = int(self.random_state if is_seed else check_random_state(self.random_state).randint(2**31))
        grow: TreeLearner | BetaSearch | None = None
        of_trees = [name for name, default in _DEFAULTS_OF_TREES.items() if getattr(self, name) != default]
        if of_trees and self.kind != "fdt":
            notice(f"{listed(of_trees)}: not used by the kind {self.kind!r}.")
        if self.kind == "fdt":
            beta = 1.0 if self.beta == "auto" else self.beta
            tree = TreeLearner(self.alpha, beta, self.min_weight, self.max_depth, self.ordered)
            grow = BetaSearch(tree, seed) if self.beta == "auto" else tree
        learner = SystemLearner.of(declared, grow, seed, self.effort)
        if self._draws_alike(declared, seed):  # Then only the tables whose rows have changed are drawn again.
            return replace(learner, coherent=self._learner.coherent)
        return learner

    def _draws_alike(self, declared: Declared, seed: int) -> bool:
        """Whether the last fit would have drawn the same tables from the same rows."""
        if not self.__sklearn_is_fitted__() or (self._learner.seed, self._learner.effort) != (seed, self.effort):
            return False
        return joblib.hash(declared_to_state(self._by_table.declared)) == joblib.hash(declared_to_state(declared))

    def _fitted(self) -> FittedSystem:
        if not self.__sklearn_is_fitted__():
            raise _NotFittedError("this HierarchyModel is not fitted yet. Call fit first.")
        return self._model

    def _class_levels(self) -> np.ndarray:
        outcome = self._model.hierarchy.system.outcome
        return np.array([outcome.state(label) for label in self.classes_.tolist()])

    def _vectors(self, X: Any) -> np.ndarray:
        system = self._model.hierarchy.system
        table = _as_frame(X, system.names)
        if missing := [name for name in system.names if name not in table]:
            raise InputError(f"X has no column for {listed(missing)}.")
        columns = [_numbers(table[component.name], component, "X") for component in system.components]
        return np.column_stack(columns).astype(np.int16)


def _has_order(stated: Any, names: list[str]) -> list[bool]:
    if isinstance(stated, Mapping):
        if strays := [key for key in stated if key not in names]:
            raise InputError(f"monotonic_cst names {listed(strays)}, but the components are {listed(names)}.")
        stated = [stated.get(name, 0) for name in names]
    if np.shape(stated) != (len(names),) or not np.isin(stated, (0, 1)).all():
        raise InputError(
            f"monotonic_cst must be 1 or 0 for each of {len(names)} components, not {stated!r}. "
            "In place of -1, list the component's states from the worst to the best."
        )
    return [bool(value) for value in stated]


def _distribution(declared: Declared, p: Probabilities | None) -> Distribution:
    return distribution_of(Causes(declared.hierarchy.system, declared.groups), declared.lives, p)


def _as_frame(X: Any, names: list[str]) -> pd.DataFrame:
    if isinstance(X, pd.DataFrame):
        return X
    if np.ndim(X) != 2 or np.shape(X)[1] != len(names):
        raise InputError(f"X must have a column for each of the {len(names)} components.")
    return pd.DataFrame(X, columns=names)


def _with_columns(rows: pd.DataFrame, columns: dict[str, Any], outcome: Component) -> pd.DataFrame:
    """With what was given beside the rows, as further columns."""
    rows = rows.copy()
    for title, values in columns.items():
        if np.ndim(values) != 1 or len(values) != len(rows):
            raise InputError(f"the {title} must be given once for each of the {len(rows):,} rows.")
        if title == outcome.name:  # By name, so that a level's number is not taken for another's name.
            values = np.array(outcome.states)[_numbers(pd.Series(values), outcome, "y")]
        elif title in rows:
            raise InputError(f"the rows have a column {title!r} already. Give it in just one way.")
        rows[title] = np.asarray(values)
    return rows


def _numbers(cells: pd.Series, part: Component, what: str) -> np.ndarray:
    """The states' numbers, from their names or numbers."""
    codes, values = pd.factorize(cells)
    if (codes < 0).any():
        raise InputError(f"{what} has no state of {part.name} in some rows.")
    return np.array([part.state(value) for value in values], int)[codes]


def _read(rows: pd.DataFrame | Sequence[pd.DataFrame], declared: Declared) -> RowsByTable:
    frames = [rows] if isinstance(rows, pd.DataFrame) else list(rows)
    books = []
    for number, frame in enumerate(frames, 1):
        place = Path("the rows" if len(frames) == 1 else f"table {number}")
        books.append((place, tables_in(place, [_grid(frame)], declared.hierarchy, Reading(decimal="."))))
    return RowsByTable.of(declared, read_tables(books, declared, "error", {}))


def _grid(frame: pd.DataFrame) -> Grid:
    """As a spreadsheet would show it, so that one reader serves both."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError("rows must be a DataFrame, or a list of them. An array needs y.")
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid.of_rows([list(map(str, row)) for row in [frame.columns, *cells]])


def _accuracy(model: FittedSystem, by_table: RowsByTable) -> float:
    right = []
    weights = []
    for part in by_table.hierarchy.tables:
        index = by_table.teaching(part)
        given, _ = by_table.hardened(part, index)
        right.append(model.composition.completed(given)[:, part] == by_table.said(part, index).argmax(axis=1))
        weights.append(by_table.rows.weights[index])
    if not np.concatenate(weights).any():
        raise InputError("no row has an answer to score.")
    return float(np.average(np.concatenate(right), weights=np.concatenate(weights)))
