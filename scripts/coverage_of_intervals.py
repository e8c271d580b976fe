"""How often the 95% intervals hold the truth, and how wide they are, on random systems of every kind.

    python scripts/coverage_of_intervals.py [TRIALS.csv]

Each trial is a whole default run. The model's settings were chosen on systems with seeds below 100, and this
reports on seeds from 1000. It uses the public API alone, so it measures any release.
"""

import sys
from itertools import product

import pandas as pd
from joblib import Parallel, delayed

from testbed.interval_trial import trial
from testbed.random_systems import KINDS

SEEDS = range(1000, 1002)
ROWS = (30, 100, 300)
SLIPS = (0, 0.15)


if __name__ == "__main__":
    cases = product(("fdt", "coherent"), SEEDS, KINDS, ROWS, SLIPS)
    trials = pd.DataFrame(Parallel(-1)(delayed(trial)(*each) for each in cases))
    for path in sys.argv[1:]:
        trials.to_csv(path, index=False)
    for keys in (["model", "slips", "rows"], ["model", "kind"], ["model"]):
        print(trials.groupby(keys).mean(numeric_only=True).loc[:, "availability":].round(3).to_string(), end="\n\n")
