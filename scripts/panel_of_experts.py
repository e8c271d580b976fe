"""What a biased and a careless expert cost, on random systems. Run: python scripts/panel_of_experts.py

Five experts share the rows. Three are one level off in 5% of theirs, the optimist is one level too high in 60%,
and the careless one gives any level in 50%. The error is the share of all vectors that come out wrong.
"""

from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from fdtpipe import CoherentClassifier
from testbed.random_systems import KINDS, random_system
from testbed.simulated_experts import NAMES, panel

SEEDS = range(1000, 1004)
DESIGNS = {"each their own 40 vectors": (40, False), "all the same 60 vectors": (60, True)}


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
