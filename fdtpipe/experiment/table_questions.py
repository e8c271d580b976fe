"""One interview of the question study, in which a known hierarchy answers questions about its own tables."""

import numpy as np

from fdtpipe.experiment.config import ExperimentSection
from fdtpipe.experiment.study import is_checkpoint
from fdtpipe.experiment.systems import LargeSystem
from fdtpipe.experiment.trials import entropy
from fdtpipe.models.dominance import SURE
from fdtpipe.models.hierarchical.inference import Inference
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.models.hierarchical.learner import HierarchyLearner
from fdtpipe.notices import collecting
from fdtpipe.repository.lessons import Lessons
from fdtpipe.repository.rows import NOT_CRISP, Rows, as_memberships
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.subsystems import Declared
from fdtpipe.system import equal_probabilities, random_vectors
from fdtpipe.trust.hierarchical.asking import TableInquiry
from fdtpipe.trust.hierarchical.bounds import HierarchyBounds
from fdtpipe.trust.hierarchical.stakes import stakes_of
from fdtpipe.trust.records import TableQuestion


def interview(study: ExperimentSection, system: LargeSystem, strategy: str, repeat: int) -> np.ndarray:
    """Rows of [questions, error, share still open], on fresh cases. It ends when none is open, or at `questions`.

    `guided` asks as `fdtpipe ask -n 1` does; `random` asks any open cell of any table.
    """
    truth = system.function
    rng = np.random.default_rng([*entropy(study.seed, system.name, 0), repeat])
    assert isinstance(truth, Composition)
    declared = Declared(truth.hierarchy, {})
    cases = random_vectors(system.p, study.cases, rng)
    learner = HierarchyLearner(Inference(Layout(declared), int(rng.integers(2**31))))
    levels = truth.evaluate(cases)
    met = stakes_of(truth.hierarchy, truth.circuit, declared.learned, equal_probabilities(system.sizes), rng)
    asked = list[TableQuestion]()
    curve = list[list[float]]()
    while True:
        lessons = answers(declared, truth, asked)
        bounds = HierarchyBounds(lessons, SURE)
        following = []
        open_ = np.less(*bounds.levels(cases)).mean()
        if len(asked) != study.questions and (open_ or not bounds.certain):
            if strategy == "guided":
                following = TableInquiry(learner.inference, lessons, system.p, SURE).questions(1)
            else:
                following = _any_open(bounds, {part: stakes.vectors for part, stakes in met.items()}, rng)
        if not following or (asked and is_checkpoint(len(asked))):
            with collecting():
                curve.append([len(asked), (learner(lessons).composition.evaluate(cases) != levels).mean(), open_])
        if not following:
            return np.array(curve, float)
        asked += following


def answers(declared: Declared, truth: Composition, asked: list[TableQuestion]) -> Lessons:
    hierarchy = declared.hierarchy
    states = np.full((len(asked), len(hierarchy.parts)), NOT_CRISP)
    for row, (part, vector, _) in zip(states, asked):
        row[list(hierarchy.inputs[part])] = vector
        row[part] = truth.tables[part].evaluate(np.array([vector]))[0]
    rows = Rows.crisp(hierarchy.sizes[:-1], states[:, :-1], as_memberships(states[:, -1], hierarchy.sizes[-1]))
    return Lessons(declared, rows, np.array([question.part for question in asked], np.int64))


def _any_open(bounds: HierarchyBounds, cells: dict[int, np.ndarray], rng: np.random.Generator) -> list[TableQuestion]:
    open_ = [
        (part, vector)
        for part, vectors in cells.items()
        for vector in vectors[bounds.of_tables[part].marks(vectors)["source"] == "inferred"]
    ]
    if not open_:
        return []
    part, vector = open_[rng.integers(len(open_))]
    return [TableQuestion(part, vector.tolist(), False)]
