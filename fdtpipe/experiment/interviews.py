"""One interview of the question study, in which a known system answers questions about its own tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.experiment.config import ExperimentSection
from fdtpipe.experiment.study import is_checkpoint
from fdtpipe.experiment.systems import KnownSystem
from fdtpipe.experiment.trials import entropy
from fdtpipe.models.dominance import SURE
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.notices import collecting
from fdtpipe.repository.rows import NOT_CRISP, Rows, as_memberships
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.subsystems import Declared
from fdtpipe.system import all_vectors
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.certainty import INFERRED
from fdtpipe.trust.focus import EVERYTHING
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.plausible_sets.cell_importance import cell_importance
from fdtpipe.trust.records import Question


def interview(study: ExperimentSection, system: KnownSystem, strategy: str, repeat: int) -> np.ndarray:
    """Rows of [questions, the coherent model's error, the share still open]. It ends when none is, or at `questions`.

    `guided` asks as `fdtpipe ask -n 1` does; `random` asks any open cell of any table. A listed system is judged on
    all its vectors alike, so it is asked as if it had no probabilities.
    """
    rng = np.random.default_rng([*entropy(study.seed, system.name, 0), repeat])
    truth = system.function
    declared = Declared(truth.hierarchy, {})
    if system.is_listed:
        distribution = Distribution.equal(system.distribution.causes)
        cases = all_vectors(system.sizes)
    else:
        distribution = system.distribution
        cases = distribution.sample(study.cases, rng)
    levels = truth.evaluate(cases)
    learner = SystemLearner.of(declared, seed=int(rng.integers(2**31)))
    cells = {truth.hierarchy.top: cases} if system.is_listed else _cells_that_occur(truth, rng)

    asked = list[Question]()
    curve = list[list[float]]()
    while True:
        inquiry = Inquiry.of(learner, answers(declared, truth, asked), distribution, SURE)
        open_share = inquiry.bounds.is_open(cases).mean()
        following = []
        if len(asked) != study.questions and (open_share or not inquiry.bounds.consistent):
            following = inquiry.questions(1) if strategy == "guided" else _any_open(inquiry.bounds, cells, rng)
        if not following or (asked and is_checkpoint(len(asked))):
            with collecting():
                learned = learner.fit(inquiry.by_table).composition
            curve.append([len(asked), (learned.evaluate(cases) != levels).mean(), open_share])
        if not following:
            return np.array(curve, float)
        asked += following


def answers(declared: Declared, truth: Composition, asked: Sequence[Question]) -> RowsByTable:
    hierarchy = declared.hierarchy
    states = np.full((len(asked), len(hierarchy.parts)), NOT_CRISP)
    for row, question in zip(states, asked):
        row[list(hierarchy.inputs[question.part])] = question.vector
        row[question.part] = truth.tables[question.part].evaluate(np.array([question.vector]))[0]
    rows = Rows.crisp(hierarchy.sizes[:-1], states[:, :-1], as_memberships(states[:, -1], hierarchy.sizes[-1]))
    about = np.array([question.part for question in asked], np.int64)
    rows = replace(rows, unordered=hierarchy.system.unordered).as_exact()
    return RowsByTable.of_rows(declared, rows, about)


def _cells_that_occur(truth: Composition, rng: np.random.Generator) -> dict[int, np.ndarray]:
    """Every cell of a small table, and a sample of those of a wide one."""
    hierarchy = truth.hierarchy
    anywhere = Distribution.equal(Causes(hierarchy.system))
    found = cell_importance(Declared(hierarchy, {}), truth.circuit, anywhere, EVERYTHING, rng)
    return {part: importance.vectors for part, importance in found.items()}


def _any_open(bounds: Bounds, cells: dict[int, np.ndarray], rng: np.random.Generator) -> list[Question]:
    still_open = [
        (part, vector)
        for part, vectors in cells.items()
        for vector in vectors[bounds.of_tables[part].marks(vectors)["source"] == INFERRED]
    ]
    if not still_open:
        return []
    part, vector = still_open[rng.integers(len(still_open))]
    return [Question(part, vector.tolist(), False)]
