"""The coherent model on systems of 6 to 100 components. Run: python scripts/large_systems.py [DATA]

Each model learns from 300 crisp rows, and is asked about fresh cases. In both, state s has a chance in proportion to
s + 1. The settings were chosen on generated hierarchies with seeds below 100. This reports on seeds from 1000, and
on the DEXi models in DATA.
"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor
from sklearn.ensemble import ExtraTreesRegressor

from fdtpipe import CoherentClassifier, StructureFunction
from fdtpipe.structure.function import graph_of
from testbed.ordinal_regression import ordinal_regression
from testbed.random_hierarchies import STYLES, random_hierarchy

ROWS = 300
CASES = 4000
GENERATED = [(10, 4), (14, 0), (24, 3), (39, 0), (100, 0)]  # Components, and shared inputs.
DEXI = ["Car", "Model_B", "Employee2", "Skiers3", "IPSIM_PV_simulation1-1", "arborescence_MASC_2_0"]
PEERS = ["extra trees", "lightgbm", "ordinal"]
SEEDS = range(1000, 1003)


def trial(sizes: list[int], n_levels: int, truth: Callable[[np.ndarray], np.ndarray], seed: int) -> dict:
    """Percent wrong for each model, and the seconds that a fit takes."""
    rng = np.random.default_rng(seed)
    chances = [np.arange(1, size + 1) / (size * (size + 1) / 2) for size in sizes]
    rows, cases = np.split(np.column_stack([rng.choice(len(p), ROWS + CASES, p=p) for p in chances]), [ROWS])
    levels = truth(rows)
    found = {}
    seconds = {}
    monotone = {"monotone_constraints": [1] * len(sizes), "min_child_samples": 2, "min_data_in_bin": 1}
    models = {
        "coherent": CoherentClassifier(sizes),
        "extra trees": ExtraTreesRegressor(random_state=0),
        "lightgbm": LGBMRegressor(n_estimators=300, verbose=-1, n_jobs=1, **monotone),
    }
    for name, model in models.items():
        start = time.perf_counter()
        model.fit(rows, levels)
        seconds[name] = time.perf_counter() - start
        found[name] = np.rint(model.predict(cases)).clip(0, n_levels - 1)
    found["ordinal"] = ordinal_regression(rows, levels, n_levels, cases).argmax(axis=1)
    start = time.perf_counter()
    diagram = graph_of(models["coherent"].structure_function()).diagram
    diagram_seconds = time.perf_counter() - start
    found["diagram"] = diagram.evaluate(cases)
    return {
        **{name: 100 * np.mean(each != truth(cases)) for name, each in found.items()},
        "differ": 100 * np.mean(found["diagram"] != found["coherent"]),
        "nodes": len(diagram.nodes),
        "fit, s": seconds["coherent"],
        "diagram, s": diagram_seconds,
        "fit / extra trees": seconds["coherent"] / seconds["extra trees"],
    }


def generated(n: int, shared: int) -> pd.Series:
    systems = [(random_hierarchy(n, seed, style, shared), seed) for style in STYLES for seed in SEEDS[:2]]
    return pd.DataFrame([trial(s.sizes[:n], s.sizes[-1], s.levels, seed) for s, seed in systems]).mean()


def dexi(path: Path) -> pd.Series:
    phi = StructureFunction.from_dexi(path)
    sizes = [len(states) for states in phi.states.values()]
    truth = graph_of(phi).diagram.evaluate
    return pd.DataFrame([trial(sizes, len(phi.levels), truth, seed) for seed in SEEDS]).mean()


def show(results: dict[str, pd.Series]) -> None:
    table = pd.DataFrame(results).T
    table["over best peer"] = table["coherent"] / table[PEERS].min(axis=1)
    print(
        table.round(2).to_string(), f"Mean over best peer: {table['over best peer'].mean():.2f}", sep="\n", flush=True
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    small = random_hierarchy(14, 0)
    trial(small.sizes[:14], small.sizes[-1], small.levels, 0)  # Loads the compiled code.
    for data in sys.argv[1:]:
        show({name: dexi(Path(data) / "dexi" / f"{name}.dxi") for name in DEXI})
    show({f"{n} components, {shared} shared": generated(n, shared) for n, shared in GENERATED})
