"""The coherent model beside general learners, on random systems. Run: python scripts/compare_learners.py

The model's settings were chosen on systems with seeds below 100. This reports on seeds from 1000.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from lightgbm import LGBMRegressor
from scipy.stats import t
from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor
from sklearn.tree import DecisionTreeClassifier

from fdtpipe import CoherentClassifier, FuzzyDecisionTreeClassifier
from fdtpipe.experiment.simulated import unsure
from fdtpipe.repository.rows import Rows
from fdtpipe.system import all_vectors
from testbed.random_systems import KINDS, random_system

SEEDS = {False: range(1000, 1020), True: range(1000, 1006)}  # By whether the rows are noisy.
GENERAL = ["cart", "random_forest", "extra_trees", "lightgbm"]


def trial(kind: str, seed: int, fraction: float, noisy: bool) -> dict:
    """Each model's error, in percent of the deleted vectors."""
    table = random_system(kind, seed)
    rng = np.random.default_rng([seed, round(100 * fraction)])
    sizes = np.array(table.shape)
    levels = table.ravel()
    complete = Rows.crisp(sizes, all_vectors(sizes), np.eye(levels.max() + 1)[levels])
    deleted, kept = np.split(rng.permutation(table.size), [round(fraction * table.size)])
    rows = unsure(complete.take(kept), 0.4 * noisy, 0.05 * noisy, rng)
    asked = complete.take(deleted)
    monotone = {"monotone_constraints": [1] * len(sizes), "min_child_samples": 2, "min_data_in_bin": 1}
    general = [
        DecisionTreeClassifier(random_state=0),
        RandomForestRegressor(random_state=0),
        ExtraTreesRegressor(random_state=0),
        LGBMRegressor(n_estimators=300, verbose=-1, n_jobs=1, **monotone),
    ]
    with warnings.catch_warnings(action="ignore"):
        found = {name: m.fit(*rows.hardened()[:2]).predict(asked.states) for name, m in zip(GENERAL, general)}
    given, wanted = (np.hstack([part.group(i) for i in range(len(sizes))]) for part in (rows, asked))
    for name, Model in (("fdt", FuzzyDecisionTreeClassifier), ("coherent", CoherentClassifier)):
        found[name] = Model(table.shape, input="memberships").fit(given, rows.targets).predict(wanted)
    errors = {name: 100 * np.mean(np.rint(v).clip(0, levels.max()) != levels[deleted]) for name, v in found.items()}
    return {"noisy": noisy, "kind": kind, "deleted": fraction, **errors}


def summary(errors: pd.DataFrame) -> pd.Series:
    best = errors[GENERAL].mean().idxmin()
    gain = errors[best] - errors["coherent"]
    means = errors[["fdt", "cart", "coherent"]].mean()
    rest = {"best general": errors[best].mean(), "gain": gain.mean(), "95%": t.ppf(0.975, len(gain) - 1) * gain.sem()}
    return pd.Series({**means, **rest, "ratio": means["coherent"] / errors[best].mean()})


if __name__ == "__main__":
    for noisy in (False, True):
        cases = [(kind, seed, fraction, noisy) for kind in KINDS for fraction in (0.5, 0.8) for seed in SEEDS[noisy]]
        errors = pd.DataFrame(Parallel(-1)(delayed(trial)(*case) for case in cases))
        table = errors.groupby(["kind", "deleted"], sort=False).apply(summary)
        print("Blurred, with 5% wrong labels" if noisy else "Crisp and right", table.round(2).to_string(), sep="\n")
        print(table.groupby("deleted").mean().round(2).to_string(), flush=True)
