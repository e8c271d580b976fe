"""The estimators on everyday input. The right values are those of the rule that made each table."""

import warnings
from datetime import date, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.ensemble import AdaBoostClassifier, BaggingClassifier
from sklearn.feature_selection import SelectFromModel
from sklearn.multiclass import OneVsRestClassifier

from fdtpipe import CoherentClassifier, Fuzzifier, FuzzyDecisionTreeClassifier, InputError
from tests.support.inputs import grid

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
Tree, Coherent = FuzzyDecisionTreeClassifier, CoherentClassifier
BOTH = pytest.mark.parametrize("Classifier", [Tree, Coherent])
# Two parallel pairs in series, with every vector three times.
X = np.random.default_rng(0).permutation(np.tile(grid([3] * 4), (3, 1)))
Y = np.minimum(X[:, :2].max(axis=1), X[:, 2:].max(axis=1))
TABLE, WORDS, EVEN = pd.DataFrame(X, columns=list("abcd")), np.array(["low", "medium", "high"]), [[1 / 3] * 3] * 4
LINE = np.linspace(0, 1, 1000)[:, None]


@BOTH
@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("cuts", [[0.1], [0.01], [0.4], [0.05, 0.97]])
def test_a_threshold_is_found_wherever_it_lies(Classifier, fixed, cuts):
    y = np.digitize(LINE[:, 0], cuts)
    assert Classifier(fuzzifier=Fuzzifier(len(cuts) + 2) if fixed else None).fit(LINE, y).score(LINE, y) == 1


@BOTH
def test_a_rare_corner_is_found(Classifier):
    x = np.random.default_rng(0).random((4000, 4))
    y = ~((x[:, 0] < 0.2) & (x[:, 1] < 0.15))
    found = Classifier().fit(x[:2000], y[:2000]).predict(x[2000:])
    assert (~found[~y[2000:]]).mean() > 0.9 and found[y[2000:]].mean() > 0.99


@pytest.mark.parametrize(("n_columns", "n_states"), [(2, 3), (3, 4), (14, 3)])
def test_the_coherent_prediction_never_falls(n_columns, n_states):
    rng = np.random.default_rng(n_columns)
    x = rng.random((300, n_columns))
    y = np.where(x[:, 0] < 0.5, 0, np.where(x[:, 1:].mean(axis=1) + rng.normal(0, 0.05, 300) < 0.5, 1, 3))
    measured = Coherent(effort=0.03, fuzzifier=Fuzzifier(n_states)).fit(x, y)
    low = rng.uniform(-0.1, 1.1, (400, n_columns))
    high = low + rng.exponential(0.1, low.shape) * (rng.random(low.shape) < 0.5)
    low[rng.random(low.shape) < 0.02] = np.nan
    high[np.isnan(low)] = np.nan
    assert (measured.predict(low) <= measured.predict(high)).all()

    with warnings.catch_warnings(action="ignore"):  # Even peaks blur the rule.
        fuzzy = Coherent(n_states, input="memberships", effort=0.03).fit(Fuzzifier(n_states).fit_transform(x), y)
    at_most = np.sort(rng.random((2, 400, n_columns, n_states - 1)), axis=-1)
    worse, better = (np.diff(each, prepend=0, append=1).reshape(400, -1) for each in (at_most.max(0), at_most.min(0)))
    of_worse = fuzzy.predict(worse)
    assert (of_worse <= fuzzy.predict(better)).all() and len(set(of_worse)) > 1


def test_the_median_leads_where_the_mode_would_fall():
    model = Coherent(fuzzifier=Fuzzifier(peaks={0: [0, 1], 1: [0, 1]})).fit(grid([2, 2]), [0, 0, 1, 2])
    assert model.predict([[0.6, b] for b in (0, 0.25, 0.5, 0.75, 1)]).tolist() == [1, 1, 1, 1, 2]


@BOTH
def test_numbers_keep_their_order_between_and_beyond_those_seen(Classifier):
    spares = np.tile([0, 1, 2, 3, 4, 5, 7, 8], 10)[:, None]
    asked = np.array([[-3], [0], [4.2], [4.8], [6], [9], [500]])
    assert Classifier().fit(spares, spares[:, 0] >= 5).predict(asked).tolist() == (asked[:, 0] > 4.5).tolist()


@pytest.mark.parametrize("scale", [1e-15, 1 / len(Y), 1])
def test_small_weights_do_not_prune(scale):
    weights = scale * np.random.default_rng(0).random(len(Y)) ** 4
    assert Tree().fit(X, Y, weights).score(X, Y) == 1
    assert len(Tree().fit(X, Y, np.full(len(Y), scale)).rules_) == len(Tree().fit(X, Y).rules_)


def test_whole_weights_count_rows_and_boosting_works():
    assert [len(Tree(2, min_weight=4).fit([[0], [1]], [0, 1], [w, w]).rules_) for w in (1, 2)] == [1, 2]
    assert AdaBoostClassifier(Tree(max_depth=3), random_state=0).fit(X, Y).score(X, Y) > 0.95


DAYS = pd.date_range("2020-01-01", periods=400)
ORDERED = {
    "dates": DAYS,
    "with a time zone": DAYS.tz_localize("Europe/Prague"),
    "date objects": [date(2020, 1, 1) + timedelta(k) for k in range(400)],
    "periods": DAYS.to_period("D"),
    "dates as text": DAYS.strftime("%Y-%m-%d"),
    "durations": pd.to_timedelta(np.arange(400), unit="h"),
    "times of day": [time(k // 60, k % 60) for k in range(400)],
    "decimals": [Decimal(k) / 10 for k in range(400)],
    "numbers as text": [str(k / 10) for k in range(400)],
}


@pytest.mark.parametrize("name", ORDERED)
def test_dates_durations_and_decimals_are_measurements(name):
    table, y = pd.DataFrame({"t": ORDERED[name]}), np.arange(400) >= 100
    table.loc[[0, 399], "t"] = None
    for model in (Tree(), Coherent()):
        assert model.fit(table[::2], y[::2]).score(table[1::2], y[1::2]) >= 0.99
    assert Fuzzifier().fit_transform(table)[[1, 398]].tolist() == [[1, 0, 0], [0, 0, 1]]


def test_a_date_is_the_same_in_any_unit_and_is_no_number():
    model = Tree().fit(pd.DataFrame({"t": DAYS.as_unit("ns")}), np.arange(400) >= 100)
    for days in (DAYS.as_unit("s"), DAYS.strftime("%Y-%m-%d")):
        assert model.predict(pd.DataFrame({"t": days})).sum() == 300
    with pytest.raises(InputError, match=r"t: '?5'? is a number, where a date is needed"):
        model.predict(pd.DataFrame({"t": [5]}))


@BOTH
def test_digits_are_the_same_as_text_and_as_numbers(Classifier):
    for given, asked in ((TABLE, TABLE.astype(str)), (TABLE.astype(str), TABLE), (TABLE > 0, (TABLE > 0).astype(str))):
        model = Classifier().fit(given, Y)
        assert (model.predict(asked) == model.predict(given)).all()
    with pytest.raises(InputError, match="a: 'two' is not a number"):
        Classifier().fit(TABLE, Y).predict(TABLE.astype(str).replace("2", "two"))


def test_a_column_that_is_much_unknown_is_named():
    model = Tree().fit(TABLE.assign(a=WORDS[X[:, 0]]), Y)
    with pytest.warns(UserWarning, match="a: 100% of the cells count as unknown, since training did not show 'lo'"):
        model.predict(TABLE.assign(a="lo"))
    with pytest.warns(UserWarning, match="b: 100% of the cells are unknown"):
        model.predict(TABLE.assign(a="low", b=np.nan))


@BOTH
@pytest.mark.parametrize(
    "values",
    [[f"r{k}" for k in range(243)], pd.Categorical([f"p{k % 70}" for k in range(243)]), np.arange(243) * 7],
    ids=["text", "repeated", "numbers"],
)
def test_an_id_column_is_passed_over_and_named(Classifier, values):
    table = TABLE.assign(case_id=values)
    with pytest.warns(UserWarning, match="Passed over 'case_id'"):
        model = Classifier().fit(table[:180], Y[:180])
    assert model.score(table[180:], Y[180:]) == 1


def test_many_categories_stay_if_they_tell_the_outcome():
    codes = np.tile(np.arange(40), 5)
    table = pd.DataFrame({"part": [f"p{k}" for k in codes]})
    assert Tree().fit(table, codes % 2).score(table, codes % 2) == 1


@BOTH
@pytest.mark.parametrize("labels", [WORDS[Y], Y + 1, Y - 1, 10 * Y + 10, np.array(["failed", "degraded", "ok"])[Y]])
def test_states_and_labels_come_in_their_order(Classifier, labels):
    phi = Classifier().fit(pd.DataFrame(WORDS[X]), labels).structure_function()
    assert phi.states["x1"] == tuple(WORDS) and phi.is_monotone() and phi.utility(EVEN) == approx(Y.mean() / 2)


@BOTH
def test_stated_names_are_cells_and_levels(Classifier):
    names = np.array(["x", "b", "m"])
    model = Classifier([names] * 4, levels=["x", "b", "m"]).fit(names[X], names[Y])
    assert model.structure_function().utility(EVEN) == approx(Y.mean() / 2)
    assert model.predict(X).tolist() == model.predict(names[X]).tolist() == names[Y].tolist()
    assert Classifier(levels=4).fit(X, Y + 1).structure_function().to_table().min() == 1
    with pytest.raises(InputError, match="'b' is none of the levels x, m"):
        Classifier(levels=["x", "m"]).fit(X, names[Y])


def test_an_order_that_is_a_guess_is_told_before_any_analysis():
    names = np.array(["x", "b", "m"])
    for model, message in [
        (Tree().fit(names[X], Y), "order of the states of x1, x2, x3, x4 is a guess"),
        (Tree().fit(X, names[Y]), "alphabetically, worst first: b, m, x"),
        (Tree(3).fit(X, Y + 1), "No row has the label 0"),
    ]:
        with pytest.warns(UserWarning, match=message):
            model.structure_function()


def test_labels_that_rise_with_the_risks_keep_doing_so():
    y = np.where(Y > 0, "sick", "healthy")
    with pytest.warns(UserWarning, match="alphabetically, worst first: healthy, sick"):
        assert Coherent().fit(X, y).score(X, y) == 1


def test_rows_that_run_against_the_order_name_the_mend():
    y = pd.Series(pd.Categorical(WORDS[Y], WORDS, ordered=True))
    with pytest.warns(UserWarning, match=r"against the order of the labels.*levels=\[1, 2, 0\]"):
        BaggingClassifier(Coherent(), 2, random_state=0).fit(X, y)
    assert BaggingClassifier(Coherent(levels=[1, 2, 0]), 3, random_state=0).fit(X, y).score(X, y) == 1
    with pytest.raises(InputError, match=r"pass levels=\[1, 2, 0\]"):
        BaggingClassifier(Coherent(levels=list(WORDS)), 2).fit(X, y)
    with pytest.warns(UserWarning, match=r"order of b: .*monotonic_cst=\[1, -1, 1, 1\]\.$"):
        Coherent().fit(TABLE.assign(b=-TABLE["b"]), Y)
    with warnings.catch_warnings(record=True, action="always") as caught:
        OneVsRestClassifier(Coherent()).fit(X, Y)
    assert len(caught) == 2 and "in reverse, pass levels=[1, 0]" in str(caught[0].message)


@pytest.mark.parametrize(
    "settings",
    [
        {"monotonic_cst": [-1, 0]},
        {"monotonic_cst": {"x1": -1}},
        {"fuzzifier": Fuzzifier("auto", {"x1": "falling"})},
        {"fuzzifier": Fuzzifier("auto", "falling")},
        {"fuzzifier": Fuzzifier("auto", "falling"), "monotonic_cst": [-1, 1]},
    ],
)
def test_a_falling_column(settings):
    x = np.random.default_rng(0).random((600, 2))
    model = Coherent(**settings).fit(x, x[:, 0] < 0.5)
    assert model.score(x, x[:, 0] < 0.5) == 1 and model.structure_function().is_monotone()
    assert (np.diff(model.predict_proba(np.column_stack([LINE, np.full(1000, 0.3)]))[:, 1]) < 2e-4).all()


@pytest.mark.parametrize("model", [Tree(), Coherent(), Tree(2), Coherent(2), Fuzzifier()], ids=repr)
def test_a_failed_refit_leaves_the_old_model(model):
    use = "transform" if isinstance(model, Fuzzifier) else "predict"
    before = getattr(model.fit([[0], [1]], ["down", "up"]), use)([[0], [1]])
    with pytest.raises(ValueError, match="inf"):
        model.fit([[0, 1], [np.inf, 1]], ["bad", "good"])
    assert (getattr(model, use)([[0], [1]]) == before).all()


def test_feature_selection_keeps_whole_components():
    memberships = np.eye(3)[X].reshape(len(X), -1)
    selector = SelectFromModel(Tree(3, input="memberships")).fit(memberships, X[:, 1])
    assert selector.get_support(indices=True).tolist() == [3, 4, 5]
    assert selector.estimator_.feature_importances_.tolist() == [0, 1, 0, 0]


@BOTH
def test_class_weight_is_a_weight_for_each_row(Classifier):
    x, y = np.repeat([[0], [1]], [30, 70], axis=0), np.repeat([0, 1], [12, 88])
    assert Classifier().fit(x, y).predict([[0], [1]]).tolist() == [1, 1]
    for class_weight, weights in (({0: 9}, [9, 1]), ("balanced", [50 / 12, 50 / 88])):
        model = Classifier(class_weight=class_weight).fit(x, y)
        assert model.predict([[0], [1]]).tolist() == [0, 1]
        assert model.predict_proba(x) == approx(Classifier().fit(x, y, np.take(weights, y)).predict_proba(x))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"class_weight": "even"}, 'class_weight must be "balanced"'),
        ({"class_weight": {7: 2}}, "names 7, but the classes are 0, 1, 2"),
        ({"monotonic_cst": [1, 2, 1, 1]}, "1, 0 or -1 for each of 4"),
        ({"monotonic_cst": {"e": 1}}, "names e, but the components are a, b, c, d"),
        ({"fuzzifier": Fuzzifier(peaks={"a": "down"})}, '"rising" or "falling", not \'down\''),
        ({"fuzzifier": Fuzzifier(peaks=[1, 2])}, "peaks must be a dict"),
    ],
)
def test_bad_parameters(settings, message):
    with pytest.raises(InputError, match=message):
        Coherent(**settings).fit(TABLE, Y)


@pytest.mark.trial
def test_rows_that_are_fuzzy_in_many_columns_still_teach():
    rng = np.random.default_rng(3)
    hidden = rng.normal(size=(900, 1))
    memberships, y = Fuzzifier(5).fit_transform(hidden + rng.normal(size=(900, 20))), hidden[:, 0] > -0.4
    model = Coherent(5, input="memberships", effort=0.05).fit(memberships[:300], y[:300])
    assert model.score(memberships[300:600], y[300:600]) > 0.88
