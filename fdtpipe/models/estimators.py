"""The two scikit-learn classifiers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_consistent_length, check_is_fitted

from fdtpipe.errors import InputError, listed
from fdtpipe.models.base import RowsClassifier
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.review import experts_table, review
from fdtpipe.models.coherent.subsystems import Subsystem, as_config, subsystems
from fdtpipe.models.encoding import falls
from fdtpipe.models.fuzzifier import Fuzzifier
from fdtpipe.models.labels import Labels, read_labels
from fdtpipe.models.refit import all_or_nothing
from fdtpipe.models.tree import rules
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.models.trends import falls_with_numbers, warn_of_trends
from fdtpipe.notices import notice
from fdtpipe.pickling import State
from fdtpipe.repository.experts import numbered_experts
from fdtpipe.repository.rows import Rows


class FuzzyDecisionTreeClassifier(RowsClassifier):
    """A fuzzy decision tree, induced by cumulative information estimates (Levashenko et al. 2016).

    Parameters
    ----------
    n_states : int or list, optional
        Each component's number of states, or their names. X then holds their numbers or names, with NaN for unknown.
        Without it, measurements are fuzzified and the other columns' values are states.
    input : "auto" or "memberships"
        With "memberships", X holds every component's memberships side by side.
    alpha, beta, min_weight, max_depth
        A node is a leaf when its share of the weight is below `alpha`, its greatest confidence reaches
        `beta`, its weight is below `min_weight`, or it lies at `max_depth`. For `min_weight`, a row weighs at least 1.
    ordered : bool
        Use one component for each depth.
    fuzzifier : Fuzzifier, optional
        The partitions for measurements. By default each gets as many peaks as it earns.
    levels : list or int, optional
        The labels from the worst to the best, or how many there are from 0.
    class_weight : dict or "balanced", optional

    Attributes
    ----------
    classes_ : array
    rules_ : DataFrame
        One row per leaf.
    feature_importances_ : array
        Each component's share of the information that the splits gave.
    """

    __module__ = "fdtpipe"
    _model: Tree

    def __init__(
        self,
        n_states: Any = None,
        *,
        input: str = "auto",
        alpha: float = 0.0,
        beta: float = 1.0,
        min_weight: float = 1.0,
        max_depth: int | None = None,
        ordered: bool = False,
        fuzzifier: Fuzzifier | None = None,
        levels: Any = None,
        class_weight: Any = None,
    ):
        self.n_states = n_states
        self.input = input
        self.alpha = alpha
        self.beta = beta
        self.min_weight = min_weight
        self.max_depth = max_depth
        self.ordered = ordered
        self.fuzzifier = fuzzifier
        self.levels = levels
        self.class_weight = class_weight

    def _learn(self, rows: Rows) -> Tree:
        return TreeLearner(self.alpha, self.beta, self.min_weight, self.max_depth, self.ordered)(rows)

    @property
    def rules_(self) -> pd.DataFrame:
        check_is_fitted(self)
        return rules.rules_table(self._model, self._system)

    @property
    def feature_importances_(self) -> np.ndarray:
        check_is_fitted(self)
        return self._model.information / (self._model.information.sum() or 1)

    @property
    def coef_(self) -> np.ndarray:
        """Only for memberships: each column has its component's importance. Feature selectors look here first."""
        if self.input != "memberships":
            raise AttributeError('coef_ exists only with input="memberships".')
        return np.repeat(self.feature_importances_, self._system.sizes)

    def export_text(self) -> str:
        """The rules as sentences, one on each line."""
        check_is_fitted(self)
        return "\n".join(rules.sentences(self._model, self._system))

    def export_dot(self) -> str:
        """The tree, for Graphviz."""
        check_is_fitted(self)
        return rules.to_dot(self._model, self._system)

    def explain(self, vector: Sequence[int | str] | Mapping[str, int | str]) -> str:
        """The path that gives one state vector its level. States are given by name or by number."""
        check_is_fitted(self)
        return rules.explanation(self._model, self._system, self._system.vector(vector))

    def _to_state(self) -> State:
        state = super()._to_state()
        if state["fitted"]:
            state["model"] = self._model.to_state()
        return state

    def _from_state(self, state: State) -> None:
        super()._from_state(state)
        if state["fitted"]:
            self._model = Tree.from_state(state["model"])


class CoherentClassifier(RowsClassifier):
    """A monotone structure function, learned from rows that may be wrong.

    `predict` gives the consensus level, and `predict_proba` the chance of each level in a fresh judgement.
    Past about a million state vectors, `structure_function` only comes near `predict`, and a warning tells how near.
    A higher state or value never gives a worse level, unless `monotonic_cst` says otherwise.

    Parameters
    ----------
    n_states, input, fuzzifier, levels, class_weight
        As for FuzzyDecisionTreeClassifier.
    monotonic_cst : list or dict, optional
        For each component, 1 if the level rises with it, -1 if it falls, and 0 if it has no order.
        In a dict, those left out are 0.
    effort : float
        Scales the search for subsystems; 0 leaves it out.
    random_state : int, RandomState or None

    Attributes
    ----------
    classes_ : array
    subsystems_ : list
        Each has a `name`, its `components`, a `summary` and a table of `rules`. Empty if the rows show none.
    shares_ : dict
        Each model's weight in the blend.
    contradictions_, overruled_ : arrays
        The rows that contradict other rows, and those that the function does not follow.
    experts_ : DataFrame or None
        Each `expert` with their number of `rows`, their `agreement` with the consensus, and their `bias` in levels.
    """

    __module__ = "fdtpipe"
    _inner_attributes = (*RowsClassifier._inner_attributes, "subsystems_")
    _model: CoherentModel
    _monotone = True
    monotonic_cst: Any = None

    def __init__(
        self,
        n_states: Any = None,
        *,
        input: str = "auto",
        effort: float = 1.0,
        fuzzifier: Fuzzifier | None = None,
        random_state: Any = 0,
        levels: Any = None,
        class_weight: Any = None,
        monotonic_cst: Any = None,
    ):
        self.n_states = n_states
        self.input = input
        self.effort = effort
        self.fuzzifier = fuzzifier
        self.random_state = random_state
        self.levels = levels
        self.class_weight = class_weight
        self.monotonic_cst = monotonic_cst

    def fit(self, X: Any, y: Any, sample_weight: Any = None, experts: Any = None) -> Self:
        """`y` is labels, or a matrix of memberships. `experts` names each row's expert."""
        with all_or_nothing(self):
            (rows, labels) = self._training_rows(X, y, sample_weight)
            names = list[str]()
            if experts is not None:
                if np.ndim(experts) != 1 or len(experts) != len(rows):
                    raise InputError(f"experts must have one name for each of the {len(rows):,} rows.")
                numbers, names = numbered_experts(pd.Series(experts))
                rows = replace(rows, experts=numbers)
            self._model = self._learn(rows)
            self.experts_ = None
            if rows.experts is not None and self._model.plausible:
                self.experts_ = experts_table(review(self._model.plausible), rows.weights, rows.experts, names)
            if labels.alphabetical:
                notice(labels.warning)
            directions = self._directions(self._system.names)
            if directions is None:
                directions = np.array([-1 if falls(coder) else 1 for coder in self._coders])
            warn_of_trends(self._model, rows, self._system.names, labels.levels, directions)
        return self

    def _chances(self, rows: Rows) -> np.ndarray:
        return self._model.judgements(rows)

    def _directions(self, names: list[str]) -> np.ndarray | None:
        if (stated := self.monotonic_cst) is None:
            return None
        if isinstance(stated, Mapping):
            if strays := [key for key in stated if key not in names]:
                raise InputError(f"monotonic_cst names {listed(strays)}, but the components are {listed(names)}.")
            stated = [stated.get(name, 0) for name in names]
        if np.shape(stated) != (len(names),) or not np.isin(stated, (-1, 0, 1)).all():
            raise InputError(f"monotonic_cst must be 1, 0 or -1 for each of {len(names)} components, not {stated!r}.")
        return np.array(stated, int)

    def _labels(self, y: Any, table: pd.DataFrame) -> Labels:
        """An amount rises with the columns, whatever its name. So may a worth: "sick" rises with the risks."""
        labels = read_labels(y, self.levels, self.n_states is not None, "")
        by_words = self.levels is None and not getattr(getattr(y, "dtype", None), "ordered", False)
        if by_words and self.monotonic_cst is None and labels.levels == labels.classes.tolist()[::-1]:
            check_consistent_length(table, labels.targets)
            if len(labels.levels) > 1 and falls_with_numbers(table, labels.targets.argmax(axis=1)):
                return labels.by_alphabet()
        return labels

    def _learn(self, rows: Rows) -> CoherentModel:
        if not 0 <= self.effort <= 1000:
            raise InputError(f"effort must be from 0 to 1000, not {self.effort!r}.")
        whole = isinstance(self.random_state, int | np.integer)
        seed = self.random_state if whole else check_random_state(self.random_state).randint(2**31)
        model = CoherentLearner(int(seed), self.effort)(rows)
        self.subsystems_ = subsystems(model.blocks, self._system)
        self.shares_ = model.shares
        self.contradictions_ = np.array(model.contradicted, int)
        self.overruled_ = np.array(model.overruled, int)
        return model

    def export_text(self) -> str:
        """The subsystems, each with its table."""
        check_is_fitted(self)
        return "\n\n".join(map(str, self.subsystems_)) or "The rows show no subsystems."

    def export_config(self) -> str:
        """The subsystems as `[[subsystems]]` tables, to append to a config. Empty if the rows show none."""
        check_is_fitted(self)
        return as_config(self._model.blocks, self._system)

    def _to_state(self) -> State:
        state = super()._to_state()
        if state["fitted"]:
            state["subsystems"] = [
                {"name": each.name, "components": each.components, "summary": each.summary, "rules": each.rules}
                for each in self.subsystems_
            ]
            state["model"] = self._model  # It has no plain state yet, so it passes as it is.
        return state

    def _from_state(self, state: State) -> None:
        super()._from_state(state)
        if state["fitted"]:
            self.subsystems_ = [Subsystem(**each) for each in state["subsystems"]]
            self._model = state["model"]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # The checks' blobs are not monotone.
        return tags
