"""Learns a monotone structure function: the consensus of the plausible set, as a diagram."""

from dataclasses import dataclass, replace

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.models.coherent import annealing
from fdtpipe.models.coherent.blend import SOFT, SUBSYSTEMS
from fdtpipe.models.coherent.inference import plausible_functions
from fdtpipe.models.coherent.levels import chances_of, led_by
from fdtpipe.models.coherent.listing import Listing, consensus_diagram, table_diagram
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.pair_tree import PairTrees
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.coherent.subsystems import blocks_of
from fdtpipe.models.coherent.surrogate import Surrogate
from fdtpipe.models.dominance import SURE
from fdtpipe.models.exact import clear_points
from fdtpipe.notices import notice
from fdtpipe.repository.rows import Rows
from fdtpipe.system import all_vectors, count_vectors

MOST_VECTORS = 2**20  # The consensus is made into a diagram from its table. Past this, it gets a surrogate.
MOST_STEPS = 2_000
_LEAST_SHARE_SHOWN = 0.25
_UNIT = 10_000  # A confidence is kept as a whole number of these parts.


@dataclass(frozen=True)
class CoherentLearner:
    """`effort` scales the search for subsystems, and 0 leaves it out."""

    seed: int = 0
    effort: float = 1.0

    def __call__(self, rows: Rows) -> CoherentModel:
        if rows.n_levels < 2:
            return _constant_model(rows.sizes)
        return self.model_of(self.plausible(rows), rows)

    def model_of(self, plausible: Plausible, rows: Rows) -> CoherentModel:
        """The model of the plausible set that these rows gave."""
        if self.effort > 0 and len(rows.sizes) > 1 and SUBSYSTEMS not in plausible.shares:
            notice(
                f"The search for subsystems takes up to {annealing.MOST_COMPONENTS} components and "
                f"{annealing.SIDE} states or levels, so the coherent model fell back to cheaper models."
            )
        model = _consensus_model(plausible, rows.sizes, self.seed)
        model = replace(model, shares=plausible.shares, plausible=plausible)
        model = _with_conflicts(model, rows)
        return _with_subsystems(model, plausible, rows)

    def plausible(self, rows: Rows) -> Plausible:
        """The plausible set alone, with no diagram."""
        limits.check(int((rows.sizes - 1).sum()), MOST_STEPS, "states for the coherent model", "Use the tree.")
        return plausible_functions(rows, self.effort, np.random.default_rng(self.seed))


def _constant_model(sizes: np.ndarray) -> CoherentModel:
    builder = Builder(sizes)
    level = replace(builder.diagram(builder.constant(0)), known_monotone=True)
    return CoherentModel(level, [builder.diagram(builder.constant(1))])


def _consensus_model(plausible: Plausible, sizes: np.ndarray, seed: int) -> CoherentModel:
    total = count_vectors(sizes)
    if total > MOST_VECTORS or total * plausible.n_levels > 8 * MOST_VECTORS or len(sizes) >= 32:
        return CoherentModel(Surrogate.of(plausible, seed), [])
    if total > limits.CSV_VECTORS:
        return CoherentModel(Listing(plausible), [])
    vectors = all_vectors(sizes)
    at_least = plausible.at_least(vectors)
    levels = plausible.consensus(vectors, at_least)
    belief = _chance_diagrams(chances_of(at_least), levels, sizes)
    judgement = []
    if not (plausible.noise.flawless and plausible.noise.written.crisp):
        judgement = _chance_diagrams(plausible.judged(vectors), levels, sizes)
    return CoherentModel(consensus_diagram(plausible, levels), belief, judgement=judgement)


def _chance_diagrams(chances: np.ndarray, levels: np.ndarray, sizes: np.ndarray) -> list[Diagram]:
    """A diagram of each level's chance at every vector. It is rounded up, so that what is possible stays so."""
    parts = np.ceil(_UNIT * led_by(chances, levels)).astype(np.int64)
    return [table_diagram(column, sizes) for column in parts.T]


def _with_conflicts(model: CoherentModel, rows: Rows) -> CoherentModel:
    sure, vectors, levels = rows.sure(SURE)
    points = clear_points(rows, SURE)
    contradicted = (points.lower(vectors) > levels) | (points.upper(vectors) < levels)
    overruled = model.levels(vectors) != levels
    return replace(model, contradicted=sure[contradicted].tolist(), overruled=sure[overruled].tolist())


def _with_subsystems(model: CoherentModel, plausible: Plausible, rows: Rows) -> CoherentModel:
    population = plausible.blend.members.get(SUBSYSTEMS)
    share = model.shares.get(SUBSYSTEMS, 0) + model.shares.get(SOFT, 0)  # The one has the other's shape.
    if not isinstance(population, PairTrees) or share < _LEAST_SHARE_SHOWN:
        return model
    if rows.unordered:  # Their mirrors would stand in the subsystems as components.
        return model
    vectors, levels, _ = rows.hardened()
    fitted = plausible.modelled[population.best.levels(vectors)]
    fit = np.average(fitted == levels, weights=rows.weights)
    return replace(model, blocks=blocks_of(population.best, plausible.modelled), blocks_fit=float(fit))
