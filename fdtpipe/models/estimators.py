"""The two scikit-learn classifiers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from fdtpipe.errors import InputError, listed
from fdtpipe.models.base import RowsClassifier
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.review import experts_table, review
from fdtpipe.models.coherent.subsystems import as_config, subsystems
from fdtpipe.models.fuzzifier import Fuzzifier
from fdtpipe.models.tree import rules
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.notices import notice
from fdtpipe.repository.experts import numbered_experts
from fdtpipe.repository.rows import Rows


class FuzzyDecisionTreeClassifier(RowsClassifier):
    """A fuzzy decision tree, induced by cumulative information estimates (Levashenko et al. 2016).

    Parameters
    ----------
    n_states : int or list, optional
        Each component's number of states, or their names. X then holds state numbers, with NaN for unknown.
        Without it, continuous columns are fuzzified and the other columns' values are states.
    input : "auto" or "memberships"
        With "memberships", X holds every component's memberships side by side.
    alpha, beta, min_weight, max_depth
        A node is a leaf when its share of the weight is below `alpha`, its greatest confidence reaches
        `beta`, its weight is below `min_weight`, or it lies at `max_depth`.
    ordered : bool
        Use one component for each depth.
    fuzzifier : Fuzzifier, optional
        The partitions for continuous columns.

    Attributes
    ----------
    classes_ : array
    rules_ : DataFrame
        One row per leaf.
    feature_importances_ : array
        Each component's share of the information that the splits gave.
    """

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
    ):
        self.n_states = n_states
        self.input = input
        self.alpha = alpha
        self.beta = beta
        self.min_weight = min_weight
        self.max_depth = max_depth
        self.ordered = ordered
        self.fuzzifier = fuzzifier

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


class CoherentClassifier(RowsClassifier):
    """A monotone structure function, learned from rows that may be wrong.

    `predict` gives the consensus level, and `predict_proba` the chance of each level in a fresh judgement.
    Past about a million state vectors, `structure_function` only comes near `predict`, and a warning tells how near.
    A higher state or value must never be worse, and a higher label is the better level. Give text labels as an
    ordered pandas Categorical. Text columns without an order are ordered by their mean level.

    Parameters
    ----------
    n_states, input, fuzzifier
        As for FuzzyDecisionTreeClassifier.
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

    _model: CoherentModel
    _needs_order = True

    def __init__(
        self,
        n_states: Any = None,
        *,
        input: str = "auto",
        effort: float = 1.0,
        fuzzifier: Fuzzifier | None = None,
        random_state: Any = 0,
    ):
        self.n_states = n_states
        self.input = input
        self.effort = effort
        self.fuzzifier = fuzzifier
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None, experts: Any = None) -> Self:
        """`y` is labels, or a matrix of memberships. `experts` names each row's expert."""
        rows, names = self._training_rows(X, y, sample_weight), list[str]()
        if experts is not None:
            if np.ndim(experts) != 1 or len(experts) != len(rows):
                raise InputError(f"experts must have one name for each of the {len(rows):,} rows.")
            numbers, names = numbered_experts(pd.Series(experts))
            rows = replace(rows, experts=numbers)
        self._model, self.experts_ = self._learn(rows), None
        if rows.experts is not None and self._model.plausible:
            self.experts_ = experts_table(review(self._model.plausible), rows.weights, rows.experts, names)
        return self

    def _chances(self, rows: Rows) -> np.ndarray:
        return self._model.judgements(rows)

    def _targets(self, y: Any) -> tuple[np.ndarray, tuple[str, ...]]:
        targets, levels = super()._targets(y)
        if self.classes_.dtype.kind in "OUS" and not getattr(getattr(y, "dtype", None), "ordered", False):
            notice(
                f"The labels have no order, so they were taken alphabetically, worst first: {listed(levels)}. "
                "To set the order, pass y as an ordered pandas Categorical."
            )
        return targets, levels

    def _learn(self, rows: Rows) -> CoherentModel:
        if not 0 <= self.effort <= 1000:
            raise InputError(f"effort must be from 0 to 1000, not {self.effort!r}.")
        whole = isinstance(self.random_state, int | np.integer)
        seed = self.random_state if whole else check_random_state(self.random_state).randint(2**31)
        model = CoherentLearner(int(seed), self.effort)(rows)
        self.subsystems_ = subsystems(model.blocks, self._system)
        self.shares_ = model.shares
        self.contradictions_, self.overruled_ = (np.array(model.contradicted, int), np.array(model.overruled, int))
        return model

    def export_text(self) -> str:
        """The subsystems, each with its table."""
        check_is_fitted(self)
        return "\n\n".join(map(str, self.subsystems_)) or "The rows show no subsystems."

    def export_config(self) -> str:
        """The subsystems as `[[subsystems]]` tables, to append to a config. Empty if the rows show none."""
        check_is_fitted(self)
        return as_config(self._model.blocks, self._system)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # The checks' blobs are not monotone.
        return tags
