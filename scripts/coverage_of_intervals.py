"""How often the 95% intervals hold the truth, and how wide they are, on random systems of every kind.

    python scripts/coverage_of_intervals.py [TRIALS.csv]

Each trial is a whole default run. The model's settings were chosen on systems with seeds below 100, and this
reports on seeds from 1000. It uses the public API alone, so it measures any release.
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from random_systems import KINDS, random_system

from fdtpipe import StructureFunction, run

SEEDS = range(1000, 1004)
ROWS = (30, 100, 300)
SLIPS = (0, 0.15)


def one_level_off(levels: np.ndarray, share: float, top: int, rng: np.random.Generator) -> np.ndarray:
    """The levels, with that share of them moved one up or one down."""
    step = np.where(levels == 0, 1, np.where(levels == top, -1, rng.choice([-1, 1], len(levels))))
    return levels + step * (rng.permutation(len(levels)) < round(share * len(levels)))


def case(kind: str, seed: int, count: int, slips: float) -> tuple[np.ndarray, list, np.ndarray, np.ndarray]:
    """A system's table, probabilities that favour the better states, and rows for at most 80% of its vectors."""
    table = random_system(kind, seed)
    rng = np.random.default_rng([seed, list(KINDS).index(kind), count])
    p = [rng.dirichlet(2 * np.arange(1, size + 1) ** rng.uniform(0.5, 2)).tolist() for size in table.shape]
    kept = rng.permutation(table.size)[: min(count, int(0.8 * table.size))]
    vectors = np.column_stack(np.unravel_index(kept, table.shape))
    return table, p, vectors, one_level_off(table.ravel()[kept], slips, table.max(), rng)


def trial(model: str, seed: int, kind: str, count: int, slips: float) -> dict:
    table, p, vectors, levels = case(kind, seed, count, slips)
    truth = StructureFunction.from_table(table)
    lines = ["[system]", f"levels = {table.max() + 1}", "[repository]", 'path = "rows.csv"']
    lines += ["[model]", f'kind = "{model}"']
    for name, own in zip(truth.states, p):
        lines += ["[[components]]", f'name = "{name}"', f"states = {len(own)}", f"probabilities = {own}"]
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(vectors, columns=list(truth.states)).assign(phi=levels).to_csv(f"{folder}/rows.csv", index=False)
        Path(folder, "system.toml").write_text("\n".join(lines))
        learned = run(Path(folder, "system.toml"), Path(folder, "out"))
    ranking = truth.ranking(p)
    checks = {
        "availability": (
            truth.availability(p)["at_least"][1:],
            learned.intervals.query("quantity == 'at_least' and level > 0"),
        ),
        "score": (ranking["score"], learned.ranking.set_index("component").loc[ranking["component"]]),
    }
    result = {"model": model, "seed": seed, "kind": kind, "rows": count, "slips": slips}
    for name, (values, interval) in checks.items():
        low = interval["low"].to_numpy()
        high = interval["high"].to_numpy()
        held = (low - 1e-9 <= values.to_numpy()) & (values.to_numpy() <= high + 1e-9)
        result |= {name: held.mean(), f"{name} width": (high - low).mean()}
    return result


if __name__ == "__main__":
    cases = product(("fdt", "coherent"), SEEDS, KINDS, ROWS, SLIPS)
    trials = pd.DataFrame(Parallel(-1)(delayed(trial)(*each) for each in cases))
    for path in sys.argv[1:]:
        trials.to_csv(path, index=False)
    for keys in (["model", "slips", "rows"], ["model", "kind"], ["model"]):
        print(trials.groupby(keys).mean(numeric_only=True).loc[:, "availability":].round(3).to_string(), end="\n\n")
