"""Whether a hierarchy's intervals hold the truth.

    python scripts/hierarchy_coverage.py [FIRST_SEED] [SYSTEMS]

Each random system has 10 components that are mostly in their best state. It answers guided questions exactly, in
rounds of three, or gives whole rows with its subsystems' states hidden.
"""

import sys

import numpy as np
import pandas as pd

from fdtpipe import Subsystem
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.experiment.interviews import answers
from fdtpipe.models.dominance import SURE
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import ANY, RowsByTable
from fdtpipe.structure.evaluation import Evaluation, evaluate
from fdtpipe.structure.function import components_of, declare_all
from fdtpipe.structure.subsystems import Declared
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.intervals import intervals_around
from fdtpipe.trust.plausible_sets import set_of_model
from fdtpipe.trust.stopping import stopping_advice
from testbed.random_hierarchies import STYLES, random_hierarchy

ANSWERS = (12, 24, 36, 48)
WHOLE_ROWS = 100


def trial(learner: SystemLearner, by_table: RowsByTable, truth: Evaluation) -> dict[str, float]:
    distribution = truth.distribution
    utility = np.linspace(0, 1, len(truth.graph.system.levels))
    plausible = set_of_model(learner, Bounds(by_table, SURE), distribution)
    estimate = evaluate(SystemGraph.of(plausible.consensus(), budgets=()), distribution)
    intervals = stopping_advice(plausible, estimate, utility).intervals
    own = intervals.table
    true = intervals_around(truth, utility, [truth.figures(with_birnbaum=True)], None).table["estimate"]
    held = true.between(own["low"] - 1e-9, own["high"] + 1e-9)
    chances = own.eval("quantity == 'at_least' and level > 0").fillna(False)
    scores = own["quantity"] == "score"
    error = (own["estimate"] - true).abs()[chances].max()
    return {
        "availability held": held[chances].mean(),
        "score held": held[scores].mean(),
        "width": (own["high"] - own["low"])[chances].mean(),
        "error": error,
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
    known = declare_all(components_of(dict(zip(names, system.sizes[:n]))), parts).composition()
    p = known.hierarchy.system.probabilities([rng.dirichlet(3 * 3.0 ** np.arange(size)) for size in system.sizes[:n]])
    graph = SystemGraph.of(known, budgets=())
    distribution = Distribution(graph.causes, p)
    truth = evaluate(graph, distribution)
    declared = Declared(known.hierarchy, {})
    learner = SystemLearner.of(declared)
    asked = []
    for count in range(3, ANSWERS[-1] + 1, 3):
        asked += Inquiry.of(learner, answers(declared, known, asked), distribution, SURE).questions(3)
        if count in ANSWERS:
            yield {"given": f"{count} answers"} | trial(learner, answers(declared, known, asked), truth)
    states = known.states(distribution.sample(WHOLE_ROWS, rng))
    states[:, n:-1] = -1
    rows = Rows.crisp(known.hierarchy.sizes[:-1], states[:, :-1], np.eye(system.sizes[-1])[states[:, -1]])
    yield {"given": "whole rows"} | trial(learner, RowsByTable(declared, rows, np.full(len(rows), ANY)), truth)


def main(first: int = 1000, count: int = 60) -> None:
    table = pd.DataFrame([row for seed in range(first, first + count) for row in trials(seed)])
    print(table.set_index("given").astype(float).groupby("given").mean().round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
