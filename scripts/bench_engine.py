"""The importance engine beside relibmss and SCRAM. Run: python scripts/bench_engine.py [DATA]

DATA holds fault-trees/*.xml. Without it, or without the `scram` program, the fault trees are left out.
"""

import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np
from timing import compare, in_new_process, quietly, seconds

from fdtpipe import StructureFunction


def ours(formula: str, n: int, p: list[float]) -> np.ndarray:
    """Birnbaum importance [component, step, level]."""
    phi = StructureFunction.from_formula(formula, {f"x{i}": len(p) for i in range(n)})
    return phi.importance([p] * n, ["availability"], ["birnbaum"])["value"].to_numpy().reshape(n, len(p) - 1, -1)


def theirs(build: Callable, n: int, p: list[float], top: int) -> np.ndarray:
    import relibmss

    system, names = relibmss.MSS(), [f"x{i}" for i in range(n)]
    diagram = system.getmdd(build(system, [system.defvar(name, len(p)) for name in names]))
    levels = [diagram.bmeas(dict.fromkeys(names, p), list(range(j, top + 1))) for j in range(1, top + 1)]
    return np.array([[level[name] for name in names] for level in levels]).transpose(1, 2, 0)


def beside_relibmss(what: str, formula: str, build: Callable, n: int, p: list[float], top: int) -> None:
    np.testing.assert_allclose(ours(formula, n, p), theirs(build, n, p, top), atol=1e-12)
    turns = [(seconds(lambda: ours(formula, n, p), 1), seconds(lambda: theirs(build, n, p, top), 1)) for _ in range(25)]
    own, peer = np.median(turns, axis=0)  # In turns, since a shared machine's speed drifts.
    compare(what, own, "relibmss", peer)


def fault_trees(paths: list[str]) -> None:
    with warnings.catch_warnings(action="ignore"):
        for path in paths:
            phi = StructureFunction.from_open_psa(path)
            phi.availability(), phi.importance(families=["availability"]), phi.count_minimal_cut_vectors()


def main() -> None:
    groups = ", ".join(f"max({', '.join(f'x{i}' for i in range(k, k + 5))})" for k in range(0, 1000, 5))
    beside_relibmss(
        "1,000 components in 200 parallel groups",
        f"min({groups})",
        lambda system, x: system.Min([system.Max(x[k : k + 5]) for k in range(0, 1000, 5)]),
        *(1000, [0.1, 0.2, 0.7], 2),
    )
    beside_relibmss(
        "A capacity sum of 200 components against a demand",
        " + ".join(f"x{i}" for i in range(200)) + " >= 400",
        lambda system, x: system.ifelse(reduce(add, x) >= 400, 1, 0),
        *(200, [0.1, 0.2, 0.3, 0.4], 1),
    )
    paths = [str(path.resolve()) for data in sys.argv[1:] for path in sorted(Path(data, "fault-trees").glob("*.xml"))]
    if paths and shutil.which("scram"):
        fault_trees(paths)  # Fills the cache of compiled code.
        whole = seconds(lambda: in_new_process("bench_engine", "", f"fault_trees({paths})"))
        with tempfile.TemporaryDirectory() as out:
            options = ["--bdd", "--probability", "true", "--importance", "true", "-o", Path(out, "report.xml")]
            scram = seconds(lambda: [quietly("scram", path, *options) for path in paths])
        compare(f"{len(paths)} fault trees, start-up included", whole, "SCRAM", scram)
        print(f"Peak memory: {in_new_process('bench_engine', '', f'fault_trees({paths})')[1]:.0f} MB")


if __name__ == "__main__":
    main()
