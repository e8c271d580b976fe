"""The coherent model beside ordinal regression, on real people's judgements.

    python scripts/human_judgements.py DATA   # DATA holds judgements/*.csv

Each file has states numbered from 0, worst first, and the level last. Some rows are given, and the rest held out.
"""

import sys
from itertools import product
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from testbed.judgement_trial import trial

GIVEN = (50, 200)
SEEDS = range(1000, 1100)


if __name__ == "__main__":
    cases = product(sorted(Path(sys.argv[1], "judgements").glob("*.csv")), GIVEN, SEEDS)
    means = pd.DataFrame(Parallel(-1)(delayed(trial)(*case) for case in cases)).groupby(["set", "rows"]).mean()
    ratios = {f"{key} ratio": means[key] / means[f"peer's {key}"] for key in ("error", "log loss")}
    print(means.assign(**ratios).round(3).to_string())
