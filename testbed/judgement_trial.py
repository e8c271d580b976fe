"""The coherent model beside ordinal regression, on one random split of a file of people's judgements."""

from pathlib import Path

import numpy as np
import pandas as pd

from fdtpipe import CoherentClassifier
from testbed.ordinal_regression import ordinal_regression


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
