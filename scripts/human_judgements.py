"""The coherent model beside ordinal regression, on real people's judgements.

    python scripts/human_judgements.py DATA   # DATA holds judgements/*.csv

Each file has states numbered from 0, worst first, and the level last. Some rows are given, and the rest held out.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from ordinal_regression import ordinal_regression

from fdtpipe import CoherentClassifier

GIVEN = (50, 200)
SEEDS = range(1000, 1100)


def scores(chances: np.ndarray, predicted: np.ndarray, levels: np.ndarray) -> dict:
    return {
        "error": np.abs(predicted - levels).mean(),
        "log loss": -np.log(np.maximum(chances[np.arange(len(levels)), levels], 0.001)).mean(),
        "confidence": chances.max(axis=1).mean(),
        "accuracy": np.mean(predicted == levels),
    }


def trial(path: Path, count: int, seed: int) -> dict:
    """Both models predict their median level, which is best for the error in levels."""
    table = np.random.default_rng(seed).permutation(pd.read_csv(path).to_numpy())
    (states, levels), (asked, answers) = ((part[:, :-1], part[:, -1]) for part in np.split(table, [count]))
    *sizes, n_levels = (table.max(axis=0) + 1).tolist()
    model = CoherentClassifier(sizes).fit(states, levels)
    chances = np.zeros((len(asked), n_levels))
    chances[:, model.classes_] = model.predict_proba(asked)
    peer = ordinal_regression(states, levels, n_levels, asked)
    theirs = scores(peer, (peer.cumsum(axis=1) < 0.5).sum(axis=1), answers)
    ours = scores(chances, model.predict(asked), answers)
    return {"set": path.stem, "rows": count, **ours, **{f"peer's {key}": theirs[key] for key in ("error", "log loss")}}


if __name__ == "__main__":
    cases = product(sorted(Path(sys.argv[1], "judgements").glob("*.csv")), GIVEN, SEEDS)
    means = pd.DataFrame(Parallel(-1)(delayed(trial)(*case) for case in cases)).groupby(["set", "rows"]).mean()
    ratios = {f"{key} ratio": means[key] / means[f"peer's {key}"] for key in ("error", "log loss")}
    print(means.assign(**ratios).round(3).to_string())
