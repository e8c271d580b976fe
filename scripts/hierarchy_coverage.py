"""Whether a hierarchy's intervals hold the truth, and whether the advice to stop asking is sound.

    python scripts/hierarchy_coverage.py [FIRST_SEED] [SYSTEMS]

Each random system has 10 components that are mostly in their best state. It answers guided questions in rounds of
three, or gives whole rows with its subsystems' states hidden.
"""

import sys

import numpy as np
import pandas as pd

from fdtpipe import Subsystem
from fdtpipe.experiment.table_questions import answers
from fdtpipe.models.dominance import SURE
from fdtpipe.models.hierarchical.inference import Inference
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.models.hierarchical.learner import HierarchyLearner
from fdtpipe.repository.lessons import ANY, Lessons
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.composed_figures import ComposedFigures
from fdtpipe.structure.subsystems import Declared, declare_all
from fdtpipe.system import random_vectors
from fdtpipe.trust.hierarchical.asking import TableInquiry
from fdtpipe.trust.hierarchical.figures import estimate_of, plausible_intervals
from fdtpipe.trust.intervals import intervals_around
from fdtpipe.trust.outlook import outlook_of
from testbed.random_hierarchies import STYLES, random_hierarchy

ANSWERS = (12, 24, 36, 48)
WHOLE_ROWS = 100


def trial(learner, lessons, truth: ComposedFigures) -> dict[str, float]:
    model = learner(lessons)
    rng = np.random.default_rng(0)
    estimate = estimate_of(ComposedFigures(model.composition, truth.p, truth.utility))
    intervals = plausible_intervals(model.composition, estimate, model.plausible, {}, rng)
    own = intervals.table
    true = intervals_around(estimate_of(truth), [estimate_of(truth).figures], None).table["estimate"]
    held = true.between(own["low"] - 1e-9, own["high"] + 1e-9)
    chances = own.eval("quantity == 'at_least' and level > 0")
    chances = chances.fillna(False)
    scores = own["quantity"] == "score"
    enough = outlook_of(intervals, None).enough
    error = (own["estimate"] - true).abs()[chances].max()
    return {
        "availability held": held[chances].mean(),
        "score held": held[scores].mean(),
        "width": (own["high"] - own["low"])[chances].mean(),
        "error": error,
        "told to stop": enough,
        "then off by over 0.01": error > 0.01 if enough else np.nan,
    }


def trials(seed: int):
    system = random_hierarchy(10, seed, list(STYLES)[seed % 3], seed % 2 * 2)
    rng = np.random.default_rng(seed)
    names = system.names
    n = system.n
    parts = [
        Subsystem(names[k], system.sizes[k], [names[i] for i in inputs], table=table)
        for k, (inputs, table) in enumerate(zip(system.inputs, system.tables), n)
    ]
    known = declare_all(dict(zip(names, system.sizes[:n])), parts).composition()
    p = known.hierarchy.system.probabilities([rng.dirichlet(3 * 3.0 ** np.arange(size)) for size in system.sizes[:n]])
    truth = ComposedFigures(known, p, np.linspace(0, 1, system.sizes[-1]))
    declared = Declared(known.hierarchy, {})
    learner = HierarchyLearner(Inference(Layout(declared)))
    asked = []
    for count in range(3, ANSWERS[-1] + 1, 3):
        asked += TableInquiry(learner.inference, answers(declared, known, asked), p, SURE).questions(3)
        if count in ANSWERS:
            yield {"given": f"{count} answers"} | trial(learner, answers(declared, known, asked), truth)
    states = known.states(random_vectors(p, WHOLE_ROWS, rng))
    states[:, n:-1] = -1
    rows = Rows.crisp(known.hierarchy.sizes[:-1], states[:, :-1], np.eye(system.sizes[-1])[states[:, -1]])
    yield {"given": "whole rows"} | trial(learner, Lessons(declared, rows, np.full(len(rows), ANY)), truth)


def main(first: int = 1000, count: int = 60) -> None:
    table = pd.DataFrame([row for seed in range(first, first + count) for row in trials(seed)])
    print(table.set_index("given").astype(float).groupby("given").mean().round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
