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
from fdtpipe.models.coherent.subsystems import as_config, subsystems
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

    It is a scikit-learn estimator, and passes every check of `check_estimator`.

    Parameters
    ----------
    n_states : int or list, optional
        Each component's number of states, or the list of their names, worst first. One count serves all components.
        X then holds states, by number or by name. Without it, X is any table: see Notes.
    input : {"auto", "memberships"}, default "auto"
        With "memberships", X holds every component's memberships side by side, and `n_states` tells the components
        apart. The memberships are used as given, whatever their sum. Columns with names such as "surgeon:tired"
        name the components and their states.
    alpha : float, default 0.0
        A node with a smaller share of the weight is a leaf.
    beta : float, default 1.0
        A node whose greatest confidence reaches this is a leaf. Choose it with `GridSearchCV`.
    min_weight : float, default 1.0
        A node with less weight is a leaf. A row that weighs less than 1 counts as 1 here.
    max_depth : int, optional
        A node at this depth is a leaf. Set it, or `alpha`, for many rows whose memberships are all above 0:
        each such row reaches every node.
    ordered : bool, default False
        Whether to test one component at each depth.
    fuzzifier : Fuzzifier, optional
        The peaks of the measured columns, or their number. By default each column gets as many as it earns.
    levels : list or int, optional
        The labels from the worst to the best, or how many levels there are from 0. Without it, the order comes from
        an ordered `pandas.Categorical`, from the numbers, or from what the words mean. If none of those tells, it is
        the alphabet's, with a warning. With `n_states`, or if some label is 0, a whole number is the level of that
        number, even where one is skipped.
    class_weight : dict or "balanced", optional
        A weight for each label, which multiplies `sample_weight`. With "balanced", every class weighs the same in all.
        A fuzzy outcome gets the mean of the weights, by its memberships.

    Attributes
    ----------
    classes_ : ndarray
        The labels, in the order of the columns of `predict_proba`.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray
        The names of the columns, if X had names that are all text.
    rules_ : DataFrame
        One row for each leaf.
    feature_importances_ : ndarray
        Each component's share of the information that the splits gave.
    coef_ : ndarray
        Only with memberships: each column has its component's share.

    See Also
    --------
    CoherentClassifier : Learns a monotone function from rows that may be wrong.
    plot_tree : Draws the tree.

    Notes
    -----
    Without `n_states`, each column of X is read by what it holds:

    - Numbers, dates, durations or decimals, also as text, are a measurement, with peaks that the outcome places.
    - Up to 10 whole numbers are states. Any other number belongs to those on either side of it.
    - Words or categories are states, in the order of an ordered `pandas.Categorical`, or by what the words mean.
      Failing that, they keep their categories' order or the alphabet's, and `structure_function` warns.
      A word that training did not show is unknown.
    - Names or numbers that identify the rows are passed over, and a warning names the column.

    NaN is an unknown cell in every form of X. A warning names a column of which much is unknown.

    Examples
    --------
    >>> import pandas as pd
    >>> from fdtpipe import FuzzyDecisionTreeClassifier
    >>> rows = pd.DataFrame({"pump": [0, 0, 1, 1], "valve": [0, 1, 0, 1]})
    >>> tree = FuzzyDecisionTreeClassifier(n_states=2).fit(rows, [0, 0, 0, 1])
    >>> print(tree.export_text())
    IF pump is 0 THEN 0 (1.000)
    IF pump is 1 AND valve is 0 THEN 0 (1.000)
    IF pump is 1 AND valve is 1 THEN 1 (1.000)
    >>> tree.predict_proba(pd.DataFrame({"pump": [1], "valve": [float("nan")]}))
    array([[0.5, 0.5]])
    >>> tree.structure_function().is_monotone()
    True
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
        """The tree as a table of rules.

        Returns
        -------
        DataFrame
            One row for each leaf: its `rule` number, the state of each component that it tests, its `level`,
            `confidence_0`, `confidence_1`, ... and its `frequency`, which is its share of the weight.
        """
        check_is_fitted(self)
        return rules.rules_table(self._model, self._system)

    @property
    def feature_importances_(self) -> np.ndarray:
        """Each component's share of the information that the splits gave.

        Returns
        -------
        ndarray of shape (n_components,)
            The shares. They sum to 1, unless no split gave any information.
        """
        check_is_fitted(self)
        return self._model.information / (self._model.information.sum() or 1)

    @property
    def coef_(self) -> np.ndarray:
        """The importances by column. They exist only with `input="memberships"`.

        Feature selectors look here first, so `SelectFromModel` keeps whole components.

        Returns
        -------
        ndarray of shape (n_columns,)
            For each column, its component's share in `feature_importances_`.
        """
        if self.input != "memberships":
            raise AttributeError('coef_ exists only with input="memberships".')
        return np.repeat(self.feature_importances_, self._system.sizes)

    def export_text(self) -> str:
        """The rules as sentences.

        Returns
        -------
        str
            One line for each leaf, such as "IF x3 is 1 AND x1 is 0 THEN 0 (0.756)". The last number is the confidence.
        """
        check_is_fitted(self)
        return "\n".join(rules.sentences(self._model, self._system))

    def export_dot(self) -> str:
        """The tree, for Graphviz.

        Returns
        -------
        str
            Text in the DOT language.
        """
        check_is_fitted(self)
        return rules.to_dot(self._model, self._system)

    def explain(self, vector: Sequence[int | str] | Mapping[str, int | str]) -> str:
        """The path that gives one state vector its level.

        Parameters
        ----------
        vector : list or dict
            A state for each component, in order or by the component's name. A state is given by name or by number.

        Returns
        -------
        str
            The leading level and its confidence after each step of the path, and then the rule.

        Examples
        --------
        >>> from fdtpipe import FuzzyDecisionTreeClassifier
        >>> tree = FuzzyDecisionTreeClassifier(2).fit([[0, 0], [0, 1], [1, 0], [1, 1]], [0, 0, 0, 1])
        >>> print(tree.explain([0, 1]))
        At the root: 0 (0.750)
          x1 is 0: 0 (1.000)
        IF x1 is 0 THEN 0 (1.000)
        """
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
    The level never falls as a column rises, be it crisp, fuzzy or measured, unless `monotonic_cst` says otherwise.
    Past about a million state vectors, `structure_function` only comes near `predict`, and a warning tells how near.

    Parameters
    ----------
    n_states : int or list, optional
        Each component's number of states, or the list of their names, worst first. One count serves all components.
        X then holds states, by number or by name. Without it, X is any table: see Notes.
    input : {"auto", "memberships"}, default "auto"
        With "memberships", X holds every component's memberships side by side, and `n_states` tells the components
        apart. The memberships are used as given, whatever their sum. Columns with names such as "surgeon:tired"
        name the components and their states.
    effort : float, default 1.0
        Scales the search for subsystems, from 0 to 1000. At 0 it is left out.
    fuzzifier : Fuzzifier, optional
        The peaks of the measured columns, or their number. By default each column gets as many as it earns.
    random_state : int, RandomState or None, default 0
        The seed of the search.
    levels : list or int, optional
        The labels from the worst to the best, or how many levels there are from 0. Without it, the order comes from
        an ordered `pandas.Categorical`, from the numbers, or from what the words mean. If none of those tells, it is
        the alphabet's, with a warning. With `n_states`, or if some label is 0, a whole number is the level of that
        number, even where one is skipped.
    class_weight : dict or "balanced", optional
        A weight for each label, which multiplies `sample_weight`. With "balanced", every class weighs the same in all.
        A fuzzy outcome gets the mean of the weights, by its memberships.
    monotonic_cst : list or dict, optional
        For each component, 1 if the level rises with it, -1 if the level falls with it, and 0 if it has no order.
        In a dict by name, those left out are 0.

    Attributes
    ----------
    classes_ : ndarray
        The labels, in the order of the columns of `predict_proba`.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray
        The names of the columns, if X had names that are all text.
    subsystems_ : list
        The subsystems that the rows show, if any. Each has a `name`, its `components`, a `summary` and a table of
        `rules`, and prints as a grid.
    shares_ : dict
        Each model's weight in the blend.
    contradictions_ : ndarray
        The positions of the rows that contradict other rows.
    overruled_ : ndarray
        The positions of the rows that the function does not follow.
    experts_ : DataFrame or None
        Each `expert` with their number of `rows`, their `agreement` with the consensus, and their `bias` in levels.
        It is None unless `fit` was given `experts`.

    See Also
    --------
    FuzzyDecisionTreeClassifier : The published tree, which need not be monotone.

    Notes
    -----
    Without `n_states`, each column of X is read by what it holds:

    - Numbers, dates, durations or decimals, also as text, are a measurement, with peaks that the outcome places.
    - Up to 10 whole numbers are states. Any other number belongs to those on either side of it.
    - Words or categories are states, in the order of an ordered `pandas.Categorical`, or by what the words mean.
      Failing that, they are ordered by their mean level, and `structure_function` warns.
      A word that training did not show is unknown.
    - Names or numbers that identify the rows are passed over, and a warning names the column.

    NaN is an unknown cell in every form of X. A warning names a column of which much is unknown.

    Where the rows run against an order, a warning names the mend. That also catches wrappers such as
    `BaggingClassifier`, which number the labels by the alphabet.

    It passes every check of scikit-learn's `check_estimator`. It sets the tag `poor_score`, which waives one
    assertion: `check_classifiers_train` wants 83% accuracy on blobs whose labels are not monotone.

    Examples
    --------
    >>> import numpy as np
    >>> from fdtpipe import CoherentClassifier
    >>> states = np.random.default_rng(0).integers(0, 3, (60, 3))
    >>> levels = np.minimum(np.maximum(states[:, 0], states[:, 1]), states[:, 2])
    >>> model = CoherentClassifier(n_states=3).fit(states, levels)
    >>> model.predict([[2, 0, 1], [0, 0, 2]]).tolist()
    [1, 0]
    >>> model.subsystems_[0].components
    ['x1', 'x2']

    With `experts`, it learns each one's error rates. The third of these is too hopeful:

    >>> hopeful = np.minimum(levels + 1, 2)
    >>> names = ["A"] * 60 + ["B"] * 60 + ["C"] * 60
    >>> model = model.fit(np.tile(states, (3, 1)), np.concatenate([levels, levels, hopeful]), experts=names)
    >>> model.experts_.round(2)
      expert  rows  agreement  bias
    0      A    60        1.0   0.0
    1      B    60        1.0   0.0
    2      C    60        0.2   0.8
    """

    __module__ = "fdtpipe"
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
        """Learn from the rows, and learn the error rates of the experts who gave them.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_rows, n_columns)
            Any table, states or memberships, as `n_states` and `input` say. NaN is an unknown cell.
        y : array-like of shape (n_rows,) or (n_rows, n_levels)
            Labels, or memberships with one column per level, worst first.
        sample_weight : array-like of shape (n_rows,), optional
            Each row's weight. By default it is 1.
        experts : array-like of shape (n_rows,), optional
            The name of each row's expert. Case and spacing do not count, and rows without a name are one more expert's.

        Returns
        -------
        self
            The fitted classifier. A fit that fails leaves it as it was.
        """
        with all_or_nothing(self):
            rows, labels = self._training_rows(X, y, sample_weight)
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
        stated = self.monotonic_cst
        if stated is None:
            return None
        if isinstance(stated, Mapping):
            strays = [key for key in stated if key not in names]
            if strays:
                raise InputError(f"monotonic_cst names {listed(strays)}, but the components are {listed(names)}.")
            stated = [stated.get(name, 0) for name in names]
        if np.shape(stated) != (len(names),) or not np.isin(stated, (-1, 0, 1)).all():
            raise InputError(f"monotonic_cst must be 1, 0 or -1 for each of {len(names)} components, not {stated!r}.")
        return np.array(stated, int)

    def _labels(self, y: Any, table: pd.DataFrame) -> Labels:
        """Reads y without its name, since an amount rises with the columns whatever it is called.

        So may a worth: "sick" rises with the risks. Then the order that the words gave is taken back.
        """
        labels = read_labels(y, self.levels, self.n_states is not None, "")
        by_words = self.levels is None and not getattr(getattr(y, "dtype", None), "ordered", False)
        against_alphabet = labels.levels == labels.classes.tolist()[::-1]
        if by_words and against_alphabet and self.monotonic_cst is None:
            check_consistent_length(table, labels.targets)
            if len(labels.levels) > 1 and falls_with_numbers(table, labels.targets.argmax(axis=1)):
                return labels.by_alphabet()
        return labels

    def _learn(self, rows: Rows) -> CoherentModel:
        if not 0 <= self.effort <= 1000:
            raise InputError(f"effort must be from 0 to 1000, not {self.effort!r}.")
        seed = self.random_state
        if not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31)
        model = CoherentLearner(int(seed), self.effort)(rows)
        self.subsystems_ = subsystems(model.blocks, self._system)
        self.shares_ = model.shares
        self.contradictions_ = np.array(model.contradicted, int)
        self.overruled_ = np.array(model.overruled, int)
        return model

    def export_text(self) -> str:
        """The subsystems that the rows show, in words.

        Returns
        -------
        str
            A sentence and a table for each of `subsystems_`, or a sentence that there are none.
        """
        check_is_fitted(self)
        return "\n\n".join(map(str, self.subsystems_)) or "The rows show no subsystems."

    def export_config(self) -> str:
        """The subsystems that the rows show, as text for a config.

        Returns
        -------
        str
            `[[subsystems]]` tables, to append to a config. It is empty if the rows show none.
        """
        check_is_fitted(self)
        return as_config(self._model.blocks, self._system)

    def _to_state(self) -> State:
        state = super()._to_state()
        if state["fitted"]:
            state["model"] = self._model.to_state()
        return state

    def _from_state(self, state: State) -> None:
        super()._from_state(state)
        if state["fitted"]:
            self._model = CoherentModel.from_state(state["model"])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # The checks' blobs are not monotone.
        return tags
