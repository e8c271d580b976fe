"""Both estimators beside CART and monotone gradient boosting. Run: python scripts/ordinary_tables.py

It prints the balanced accuracy of five-fold cross-validation, with default parameters. The two monotone models get the
same constraints: the sign of each column's rank correlation with the label in the training rows, or 0 where that is
not clear. The boosting regresses on the label, since scikit-learn's has no constraints for more than two classes.
"""

import time
import warnings

import numpy as np
import pandas as pd
from sklearn import datasets
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import StratifiedKFold
from sklearn.tree import DecisionTreeClassifier

from fdtpipe import CoherentClassifier, FuzzyDecisionTreeClassifier
from testbed.random_tables import KINDS

SEEDS = range(1000, 1003)
BUNDLED = {"iris": datasets.load_iris, "wine": datasets.load_wine, "breast cancer": datasets.load_breast_cancer}


def directions(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    trend = pd.DataFrame(x).rank().corrwith(pd.Series(y).rank()).fillna(0).to_numpy() * np.sqrt(len(y))
    return np.where(np.abs(trend) > 2, np.sign(trend), 0).astype(int)


def scores(x: np.ndarray, y: np.ndarray, monotone: bool = True) -> pd.Series:
    folds = []
    for given, held in StratifiedKFold(5, shuffle=True, random_state=0).split(x, y):
        models = {"tree": FuzzyDecisionTreeClassifier(), "CART": DecisionTreeClassifier(random_state=0)}
        if monotone:
            signs = directions(x[given], y[given])
            boosting = HistGradientBoostingClassifier if y.max() == 1 else HistGradientBoostingRegressor
            models |= {"coherent": CoherentClassifier(monotonic_cst=signs), "boosting": boosting(monotonic_cst=signs)}
        folds.append({})
        for name, model in models.items():
            start = time.perf_counter()
            found = np.rint(model.fit(x[given], y[given]).predict(x[held])).clip(0, y.max())
            folds[-1] |= {name: balanced_accuracy_score(y[held], found), f"{name}, s": time.perf_counter() - start}
    return pd.DataFrame(folds).mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    results = {name: scores(*load(return_X_y=True)) for name, load in BUNDLED.items()}
    for name, kind in KINDS.items():
        results[name] = pd.DataFrame([scores(*kind(seed)) for seed in SEEDS]).mean()
    results["mean"] = pd.DataFrame(results).mean(axis=1)
    results["digits"] = scores(*datasets.load_digits(return_X_y=True), monotone=False)  # Its labels have no order.
    print(pd.DataFrame(results).T.round(3).to_string())
