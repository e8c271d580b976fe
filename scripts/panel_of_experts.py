"""What a biased and a careless expert cost, on random systems. Run: python scripts/panel_of_experts.py

Five experts share the rows. Three are one level off in 5% of theirs, the optimist is one level too high in 60%,
and the careless one gives any level in 50%. The error is the share of all vectors that come out wrong.
"""

from itertools import product

import numpy as np
import pandas as pd
from coverage_of_intervals import one_level_off
from joblib import Parallel, delayed
from random_systems import KINDS, random_system

from fdtpipe import CoherentClassifier

SEEDS = range(1000, 1004)
DESIGNS = {"each their own 40 vectors": (40, False), "all the same 60 vectors": (60, True)}
NAMES = ["a", "b", "c", "optimist", "careless"]


def panel(table: np.ndarray, each: int, shared: bool, rng: np.random.Generator, slips=0.05, hope=0.6, chance=0.5):
    """The rows of five experts: their vectors, their levels and their names."""
    chosen = [rng.permutation(table.size)[:each] for _ in NAMES]
    chosen = [chosen[0]] * len(NAMES) if shared else chosen
    top = table.max()
    truth = [table.ravel()[own] for own in chosen]
    levels = [one_level_off(own, slips, top, rng) for own in truth[:3]]
    levels.append(np.minimum(truth[3] + (rng.random(each) < hope), top))
    levels.append(np.where(rng.random(each) < chance, rng.integers(top + 1, size=each), truth[4]))
    vectors = np.column_stack(np.unravel_index(np.concatenate(chosen), table.shape))
    return vectors, np.concatenate(levels), np.repeat(NAMES, each)


def trial(design: str, kind: str, seed: int) -> dict:
    table = random_system(kind, seed)
    vectors, levels, experts = panel(table, *DESIGNS[design], np.random.default_rng([seed, list(KINDS).index(kind)]))
    good = np.isin(experts, NAMES[:3])
    fits = {
        "all five, named": CoherentClassifier(table.shape).fit(vectors, levels, experts=experts),
        "all five, unnamed": CoherentClassifier(table.shape).fit(vectors, levels),
        "the good three": CoherentClassifier(table.shape).fit(vectors[good], levels[good]),
    }
    errors = {name: 100 * np.mean(fit.structure_function().to_table() != table) for name, fit in fits.items()}
    found = fits["all five, named"].experts_.set_index("expert")
    return {"design": design, **errors, "optimist found": found["bias"].idxmax() == "optimist"}


if __name__ == "__main__":
    trials = pd.DataFrame(Parallel(-1)(delayed(trial)(*case) for case in product(DESIGNS, KINDS, SEEDS)))
    means = trials.groupby("design").mean()
    print(means.assign(ratio=means["all five, named"] / means["the good three"]).round(2).to_string())
