"""The importance engine beside relibmss and SCRAM. Run: python scripts/bench_engine.py [DATA]

DATA holds fault-trees/ and hard-trees/. Without it, or without the `scram` program, the fault trees are left out.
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
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow
from timing import compare, in_new_process, quietly, seconds

from fdtpipe import StructureFunction


def ours(formula: str, n: int, p: list[float]) -> np.ndarray:
    """Birnbaum importance [component, step, level]."""
    phi = StructureFunction.from_formula(formula, {f"x{i}": len(p) for i in range(n)})
    return phi.importance([p] * n, ["availability"], ["birnbaum"])["value"].to_numpy().reshape(n, len(p) - 1, -1)


def theirs(build: Callable, n: int, p: list[float], top: int) -> np.ndarray:
    import relibmss

    system = relibmss.MSS()
    names = [f"x{i}" for i in range(n)]
    diagram = system.getmdd(build(system, [system.defvar(name, len(p)) for name in names]))
    levels = [diagram.bmeas(dict.fromkeys(names, p), list(range(j, top + 1))) for j in range(1, top + 1)]
    return np.array([[level[name] for name in names] for level in levels]).transpose(1, 2, 0)


def beside_relibmss(what: str, formula: str, build: Callable, n: int, p: list[float], top: int) -> None:
    np.testing.assert_allclose(ours(formula, n, p), theirs(build, n, p, top), atol=1e-12)
    turns = [(seconds(lambda: ours(formula, n, p), 1), seconds(lambda: theirs(build, n, p, top), 1)) for _ in range(25)]
    own, peer = np.median(turns, axis=0)  # In turns, since a shared machine's speed drifts.
    compare(what, own, "relibmss", peer)


def probability(path: Path) -> float:
    with warnings.catch_warnings(action="ignore"):
        return StructureFunction.from_open_psa(path).availability()["below"][1]


def beside_scram(what: str, paths: list[Path], repeats: int) -> None:
    """The probability alone. With -l 1, SCRAM lists almost no cut sets. It runs as a program, and we in process."""
    with tempfile.TemporaryDirectory() as out:
        options = ["--bdd", "--probability", "true", "-l", "1", "-o", Path(out, "report.xml")]
        scram = seconds(lambda: [quietly("scram", path, *options) for path in paths], repeats)
    compare(what, seconds(lambda: list(map(probability, paths)), repeats), "SCRAM", scram)


def fault_trees(data: Path) -> None:
    hard = sorted(data.resolve().glob("hard-trees/*.xml"))
    probability(hard[-1])  # Loads the compiled code.
    beside_scram("The fifteen fault trees", sorted(data.glob("fault-trees/*.xml")), 3)
    for path in hard:
        beside_scram(path.stem, [path], 1 if path.stat().st_size > 300_000 else 3)
    for path in hard:
        work = f"StructureFunction.from_open_psa({str(path)!r}).importance(None, ['availability'], ['birnbaum'])"
        time, peak, _ = in_new_process("bench_engine", "", work)
        print(f"{path.stem} with Birnbaum importance: {time:.3g} s, {peak:.0f} MB", flush=True)


def grid_network() -> None:
    pairs = [(k, k + 1) for k in range(36) if k % 6 < 5] + [(k, k + 6) for k in range(30)]
    edges = {f"e{k}": pair for k, pair in enumerate(pairs)}
    (starts, ends) = np.array(pairs).T
    exact = seconds(lambda: StructureFunction.from_network(edges, 0, 35).availability([[0.1, 0.9]] * 60))

    def sampled() -> None:
        for works in np.random.default_rng(0).random((10_000, 60)) < 0.9:
            one_way = csr_array((works.astype(np.int32), (starts, ends)), (36, 36))
            maximum_flow(one_way + one_way.T, 0, 35)

    compare("A 6 x 6 grid, exactly", exact, "10,000 cases by SciPy", seconds(sampled, 1))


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
    grid_network()
    for data in sys.argv[1:] if shutil.which("scram") else ():
        fault_trees(Path(data))


if __name__ == "__main__":
    main()
