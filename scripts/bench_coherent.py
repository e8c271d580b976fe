"""The coherent model's time to fit, beside 100 extra trees. Run: python scripts/bench_coherent.py [DATA]"""

import sys
from pathlib import Path

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor
from timing import ROOT, compare, seconds

from fdtpipe import CoherentClassifier
from fdtpipe.pipeline.project import Project
from fdtpipe.system import all_vectors
from testbed.expert_tables import load_table


def measure(name: str, table: np.ndarray) -> None:
    kept = np.random.default_rng(0).permutation(table.size)[: table.size // 2]
    rows = all_vectors(np.array(table.shape))[kept], table.ravel()[kept]
    ours = seconds(lambda: CoherentClassifier(table.shape).fit(*rows), 5)
    compare(f"{name}, half deleted", ours, "extra trees", seconds(lambda: ExtraTreesRegressor().fit(*rows), 5))


if __name__ == "__main__":
    for name in ("system1", "system2", "system3"):
        measure(name, Project.load(ROOT / "configs" / f"{name}.toml").declared.graph().diagram.table())
    for data in sys.argv[1:]:
        for name in ("car", "nursery"):
            measure(name, load_table(Path(data), name))
