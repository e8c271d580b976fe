import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn import datasets
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from fdtpipe import CoherentClassifier, Fuzzifier, FuzzyDecisionTreeClassifier, InputError

BOTH = pytest.mark.parametrize("Classifier", [FuzzyDecisionTreeClassifier, CoherentClassifier])


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks([FuzzyDecisionTreeClassifier(), CoherentClassifier(effort=0.1), Fuzzifier()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_accuracy_with_defaults():
    loaders = datasets.load_iris, datasets.load_wine, datasets.load_breast_cancer
    assert np.mean([cross_val_score(FuzzyDecisionTreeClassifier(), *load(return_X_y=True)) for load in loaders]) >= 0.96


@pytest.fixture
def patients():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "fitness": rng.uniform(20, 90, 120),
            "ward": rng.choice(["poor", "good", None], 120),
            "skill": pd.Categorical(rng.choice(["low", "high"], 120), ["low", "mid", "high"], ordered=True),
            "staff": pd.array(rng.choice([1, 2, 5, None], 120), "Int64"),
            "rested": rng.random(120) < 0.5,
        }
    )
    X.loc[::9, "fitness"] = np.nan
    return X, ((X["skill"] == "high") & (X["ward"] != "poor")).astype(int)


@pytest.mark.filterwarnings("ignore:.*unknown")
@BOTH
def test_a_mixed_table_and_values_never_seen(Classifier, patients):
    X, y = patients
    model = pickle.loads(pickle.dumps(Classifier().fit(X, y)))
    states = model.structure_function().states
    assert (states["skill"], states["staff"]) == (("low", "mid", "high"), ("1", "2", "5"))
    assert states["ward"] == ("poor", "good")
    assert model.score(X[X["ward"].notna()], y[X["ward"].notna()]) > 0.95
    strange = X.head(3).assign(fitness=[-1e9, 1e9, np.nan], ward=["new", None, "good"], skill="mid", staff=7)
    assert model.predict_proba(strange).sum(axis=1) == approx(1)
    assert model.predict_proba(strange.assign(ward="new")) == approx(model.predict_proba(strange.assign(ward=None)))


def test_pipeline_and_grid_search():
    X, y = datasets.load_iris(return_X_y=True, as_frame=True)
    tree = FuzzyDecisionTreeClassifier(3, input="memberships")
    pipeline = make_pipeline(Fuzzifier().set_output(transform="pandas"), tree)
    search = GridSearchCV(pipeline, {"fuzzydecisiontreeclassifier__max_depth": [0, 3]}).fit(X, y)
    assert search.best_params_ == {"fuzzydecisiontreeclassifier__max_depth": 3}
    direct = FuzzyDecisionTreeClassifier(max_depth=3, fuzzifier=Fuzzifier()).fit(X, y)
    assert search.predict_proba(X) == approx(direct.predict_proba(X))
    assert search.best_estimator_[-1].export_text() == direct.export_text()


def test_fuzzy_targets_in_cross_validation():
    X = np.tile([[0], [1]], (10, 1))
    assert cross_val_score(FuzzyDecisionTreeClassifier(), X, np.where(X, [0.2, 0.8], [0.7, 0.3])).tolist() == [1] * 5


def test_given_and_learned_partitions():
    ages = pd.DataFrame({"age": [10, 30, 45, 80, np.nan], "dose": [1, 2, 3, 4, np.nan]})
    fuzzifier = Fuzzifier(2, peaks={"age": [70, 50, 30]}).fit(ages)
    expected = [[0, 0, 1], [0, 0, 1], [0, 0.75, 0.25], [1, 0, 0], [1 / 3] * 3]
    assert fuzzifier.transform(ages)[:, :3] == approx(np.array(expected))
    assert fuzzifier.peaks_[1].tolist() == [1.5, 3.5]
    assert fuzzifier.get_feature_names_out().tolist() == ["age:high", "age:medium", "age:low", "dose:low", "dose:high"]
    tree = FuzzyDecisionTreeClassifier(fuzzifier=fuzzifier).fit(ages, [1, 1, 1, 0, 0])
    assert tree.structure_function().states["age"] == ("high", "medium", "low")
    with pytest.raises(InputError, match="no such column"):
        Fuzzifier(peaks={"aeg": [1, 2]}).fit(ages)


@BOTH
def test_an_integer_label_is_its_level_even_when_one_is_skipped(Classifier):
    model = Classifier([3]).fit([[0], [1], [2]], [0, 3, 3])
    assert model.structure_function().to_table().tolist() == model.predict([[0], [1], [2]]).tolist() == [0, 3, 3]
    assert model.predict_proba([[0]]).tolist() == [[1, 0]]


@BOTH
def test_ordered_labels_give_the_levels(Classifier):
    y = pd.Series(pd.Categorical(["lost", "fine"], ["lost", "hurt", "fine"], ordered=True))
    model = Classifier([2]).fit([[0], [1]], y)
    assert model.structure_function().to_table().tolist() == [0, 2]
    assert model.predict([[0], [1]]).tolist() == ["lost", "fine"]
    assert model.classes_[model.predict_proba([[0]]).argmax()] == "lost"


def test_a_tie_goes_to_the_lower_level():
    model = FuzzyDecisionTreeClassifier([2]).fit([[0]] * 3, [1, 1, 0], [0.1, 0.2, 0.3])
    assert model.predict([[0]]).tolist() == [0]


@pytest.mark.parametrize(
    ("settings", "X", "message"),
    [
        ({"n_states": [2]}, [[0], [2]], "x1: row 1 has 2, but n_states allows 0 to 1"),
        ({"n_states": [2]}, [[0], [-1]], "row 1 has -1"),
        ({"n_states": [2]}, [[0], [0.5]], "row 1 has 0.5"),
        ({"n_states": [2]}, [["a"], ["b"]], "'a' is not a number"),
        ({"n_states": [2, 2]}, [[0], [1]], "needs 2 columns, but X has 1"),
        ({"n_states": [2], "input": "memberships"}, [[0, 1], [60, 40]], "row 1 has .*from 0 to 1"),
        ({"input": "memberships"}, [[0, 1], [1, 0]], "needs n_states"),
        ({"beta": 75}, [[0], [1]], "beta must be a number from 0 to 1"),
        ({}, [[0.5], [np.inf]], "infinity"),
    ],
)
def test_bad_input(settings, X, message):
    with pytest.raises(InputError, match=message):
        FuzzyDecisionTreeClassifier(**settings).fit(X, [0, 1])
