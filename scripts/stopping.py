"""How good the figures are when an interview first says "enough". The expert is a random system, and never wrong.

python scripts/stopping.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from fdtpipe.interview.answers import whole_belief
from fdtpipe.interview.conversation import Interview
from fdtpipe.pipeline.project import Project
from testbed.random_hierarchies import STYLES, Generated, random_hierarchy
from testbed.random_systems import KINDS, random_system

SEEDS = range(1000, 1003)


def true_figures(system: Generated) -> tuple[np.ndarray, np.ndarray]:
    """By listing: the chance of each level or better, and each component's score."""
    sizes = system.sizes[: system.n]
    top = system.sizes[-1] - 1
    vectors = np.indices(sizes).reshape(system.n, -1).T
    chance = np.prod([p[states] for p, states in zip(system.p, vectors.T)], axis=0)
    levels = system.levels(vectors)
    at_best = [np.average(levels, weights=chance * (states == size - 1)) for size, states in zip(sizes, vectors.T)]
    return np.array([chance[levels >= j].sum() for j in range(top + 1)]), (np.array(at_best) - chance @ levels) / top


def trial(system: Generated) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as name:
        config = system.write_config((folder := Path(name)) / "system.toml", False, '[model]\nkind = "coherent"')
        interview = Interview(Project.load(config), folder / "answers.csv", "A", folder)
        first = None
        while question := interview.step().question:
            level = system.tables[question.part - system.n][vector := tuple(question.vector)]
            interview.answer((question.part, vector), whole_belief(level, system.sizes[question.part]), "")
            if first is None and (figures := interview.figures()).stopping.enough:
                first = figures
        everything = interview.step().n_rows
    at_least, scores = true_figures(system)
    error = np.abs(np.cumsum(first.stopping.chances[::-1, 1])[::-1] - at_least).max()
    return {
        "systems": "hierarchies" if len(system.tables) > 1 else "one table",
        "answers": first.n_rows,
        "answers to settle all": everything,
        "error": error,
        "off by over 0.01": error > 0.01,
        "leader within a tenth": scores[system.names.index(first.stopping.leader)] >= scores.max() / 1.1,
    }


def main() -> None:
    tables = [random_system(kind, seed) for kind in KINDS for seed in SEEDS]
    systems = [Generated(t.ndim, [*t.shape, int(t.max()) + 1], [list(range(t.ndim))], [t]) for t in tables]
    systems += [random_hierarchy(10, seed, style, shared) for style in STYLES for shared in (0, 2) for seed in SEEDS]
    table = pd.DataFrame(Parallel(-1)(map(delayed(trial), systems))).set_index("systems").astype(float)
    groups = table.groupby("systems")
    print(groups.mean().assign(count=groups.size(), worst=groups["error"].max()).round(4).to_string())


if __name__ == "__main__":
    main()
