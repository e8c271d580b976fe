"""How often the 95% intervals hold the truth, on the stand-in systems. Run: python scripts/coverage_of_intervals.py"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from timing import ROOT

from fdtpipe import run

REPEATS = {"fdt": 40, "coherent": 15}


def trial(name: str, kind: str, fraction: float, repeat: int) -> dict:
    """A whole default run on the rows that a deletion leaves."""
    known = ROOT / "configs" / f"{name}.toml"
    with tempfile.TemporaryDirectory() as folder:
        truth, config = run(known, Path(folder, "truth")), Path(folder, "learned.toml")
        rows = pd.read_csv(truth.out / "structure.csv").sample(frac=1 - fraction, random_state=repeat)
        rows.to_csv(Path(folder, "rows.csv"), index=False)
        source = f'[repository]\npath = "rows.csv"\n[model]\nkind = "{kind}"'
        config.write_text(known.read_text().partition("[structure]")[0] + source)
        learned = run(config, Path(folder, "learned"))
    levels = learned.intervals.query("quantity == 'at_least' and level > 0")
    scores = learned.ranking.set_index("component").loc[truth.ranking["component"]]
    reached = truth.availability["at_least"][1:]

    def held(values: pd.Series, low: pd.Series, high: pd.Series) -> float:
        return np.mean((low.to_numpy() - 1e-9 <= values.to_numpy()) & (values.to_numpy() <= high.to_numpy() + 1e-9))

    return {"system": name, "model": kind, "deleted": fraction} | {
        "availability": held(reached, levels["low"], levels["high"]),
        "width": (levels["high"] - levels["low"]).mean(),
        "score": held(truth.ranking["score"], scores["low"], scores["high"]),
        "bounds": held(reached, learned.bounds["lower"][1:], learned.bounds["upper"][1:]),
    }


if __name__ == "__main__":
    for kind, repeats in REPEATS.items():
        cases = [(f"system{k}", kind, f, r) for k in (1, 2, 3) for f in (0.5, 0.8) for r in range(repeats)]
        results = pd.DataFrame(Parallel(-1)(delayed(trial)(*case) for case in cases))
        print(results.groupby(["model", "system", "deleted"]).mean().round(3).to_string(), flush=True)
