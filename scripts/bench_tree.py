"""The tree's speed and memory, and the command's start-up. Run: python scripts/bench_tree.py"""

import sys
import tempfile

import numpy as np
from sklearn.tree import DecisionTreeClassifier
from timing import COMMAND, ROOT, compare, in_new_process, quietly, seconds

from fdtpipe import FuzzyDecisionTreeClassifier


def crisp_rows(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Twenty three-state components, whose noisy sum gives three levels."""
    rng = np.random.default_rng(0)
    states = rng.integers(0, 3, (count, 20))
    return states, np.digitize(states.sum(axis=1) + rng.normal(size=count), [18.5, 21.5])


def fuzzy_rows(count: int, spread: bool) -> tuple[np.ndarray, np.ndarray]:
    """With `spread`, every membership is above 0. Otherwise a third of the cells are split over two states."""
    (states, levels) = crisp_rows(count)
    rng = np.random.default_rng(1)
    if spread:
        memberships = 0.7 * np.eye(3)[states] + 0.3 * rng.dirichlet([1, 1, 1], states.shape)
    else:
        moved = (rng.uniform(0, 0.5, states.shape) * (rng.random(states.shape) < 1 / 3))[..., None]
        memberships = (1 - moved) * np.eye(3)[states] + moved * np.eye(3)[np.where(states == 1, 2, 1)]
    return memberships.reshape(count, -1), 0.85 * np.eye(3)[levels] + 0.05


def fit_fuzzy(rows: tuple[np.ndarray, np.ndarray], max_depth: int | None) -> None:
    FuzzyDecisionTreeClassifier(3, input="memberships", max_depth=max_depth).fit(*rows)


def main() -> None:
    rows = crisp_rows(10**6)
    ours = seconds(lambda: FuzzyDecisionTreeClassifier([3] * 20).fit(*rows), 2)
    compare("A million crisp rows", ours, "scikit-learn", seconds(lambda: DecisionTreeClassifier().fit(*rows), 2))
    few = fuzzy_rows(10**4, True)
    many = fuzzy_rows(10**5, True)
    compare(
        "100,000 fuzzy rows, depth 5", seconds(lambda: fit_fuzzy(many, 5)), "10,000", seconds(lambda: fit_fuzzy(few, 5))
    )
    for spread, depth in ((True, 6), (False, None)):
        setup = f"fit_fuzzy(fuzzy_rows(99, True), 2); rows = fuzzy_rows(10**5, {spread})"
        time, peak, _ = in_new_process("bench_tree", setup, f"fit_fuzzy(rows, {depth})")
        print(f"100,000 fuzzy rows, spread={spread}, max_depth={depth}: {time:.3g} s, peak {peak:.0f} MB")
    with tempfile.TemporaryDirectory() as out:
        example = seconds(lambda: quietly(*COMMAND, "run", ROOT / "configs" / "laparoscopy.toml", "--out", out), 5)
    imports = seconds(lambda: quietly(sys.executable, "-c", "import pandas, pyarrow, numba"), 5)
    compare("The example, run again", example, "importing pandas, pyarrow and Numba", imports)
    compare(
        "--help",
        seconds(lambda: quietly(*COMMAND, "--help")),
        "import numpy",
        seconds(lambda: quietly(sys.executable, "-c", "import numpy")),
    )


if __name__ == "__main__":
    main()
