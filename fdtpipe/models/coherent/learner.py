"""Learns a monotone structure function: the consensus of the plausible set, as a diagram."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import TooLargeError
from fdtpipe.models.coherent import annealing
from fdtpipe.models.coherent.blend import SUBSYSTEMS, VOTE
from fdtpipe.models.coherent.pair_tree import Population
from fdtpipe.models.coherent.inference import clear_points, plausible_functions
from fdtpipe.models.coherent.levels import chances_of, led_by
from fdtpipe.models.coherent.member import Member
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.coherent.subsystems import blocks_of
from fdtpipe.models.dominance import SURE, Points
from fdtpipe.notices import notice
from fdtpipe.repository.rows import Rows
from fdtpipe.system import all_vectors, count_vectors

MOST_VECTORS = 2**20  # The consensus is made into a diagram from its table. Past this, one member stands in for it.
MOST_STEPS = 2_000
_FALLBACK_NODES = 1_000_000
_LEAST_SHARE_SHOWN = 0.25
_UNIT = 10_000  # A confidence is kept as a whole number of these parts.


@dataclass(frozen=True)
class CoherentLearner:
    """`effort` scales the search for subsystems, and 0 leaves it out."""

    seed: int = 0
    effort: float = 1.0

    def __call__(self, rows: Rows) -> CoherentModel:
        if rows.n_levels < 2:
            return CoherentModel(*_constant(rows.sizes))
        plausible = self.plausible(rows)
        if self.effort > 0 and len(rows.sizes) > 1 and SUBSYSTEMS not in plausible.shares:
            notice(
                f"The search for subsystems takes up to {annealing.MOST_COMPONENTS} components and "
                f"{annealing.SIDE} states or levels, so the coherent model fell back to cheaper models."
            )
        total = count_vectors(rows.sizes)
        listed = total <= MOST_VECTORS and total * rows.n_levels <= 8 * MOST_VECTORS and len(rows.sizes) < 32
        model = _tabulated(plausible, rows.sizes) if listed else _from_one_member(plausible)
        return _with_subsystems(_with_conflicts(model, rows), plausible, rows)

    def plausible(self, rows: Rows) -> Plausible:
        """The set alone, with no diagram."""
        limits.check(int((rows.sizes - 1).sum()), MOST_STEPS, "states for the coherent model", "Use the tree.")
        return plausible_functions(rows, self.effort, np.random.default_rng(self.seed))


def _constant(sizes: np.ndarray) -> tuple[Diagram, list[Diagram]]:
    builder = Builder(sizes)
    return replace(builder.diagram(builder.constant(0)), known_monotone=True), [builder.diagram(builder.constant(1))]


def _tabulated(plausible: Plausible, sizes: np.ndarray) -> CoherentModel:
    vectors = all_vectors(sizes)
    at_least = plausible.at_least(vectors)
    level = plausible.consensus(vectors, at_least)

    def diagram(values: np.ndarray) -> Diagram:
        builder = Builder(sizes)
        return builder.diagram(builder.table(values.reshape(sizes)))

    def diagrams(chances: np.ndarray) -> list[Diagram]:
        """Rounded up, so that what is possible stays so."""
        return [diagram(column) for column in np.ceil(_UNIT * led_by(chances, level)).astype(np.int64).T]

    model = CoherentModel(replace(diagram(level), known_monotone=True), [], plausible.shares, plausible=plausible)
    if len(vectors) > limits.CSV_VECTORS:
        return model
    belief = diagrams(chances_of(at_least))
    judgement = (
        belief
        if plausible.hearing.flawless and plausible.hearing.written.crisp
        else diagrams(plausible.judged(vectors))
    )
    return replace(model, belief=belief, judgement=judgement)


def _from_one_member(plausible: Plausible) -> CoherentModel:
    """The best member whose diagram fits, corrected to the consensus at the vectors that were judged."""
    judgements, members, shares = plausible.hearing.judgements, plausible.accounts[0].blend.members, plausible.shares
    judged = plausible.binding
    if not len(judged):
        vectors = judgements.vectors[np.unique(judgements.likeliest_vectors())]
        judged = replace(judged, vectors=vectors, levels=plausible.consensus(vectors, plausible.at_least(vectors)))
    nearest_seen = plausible.seen[np.abs(plausible.modelled[:, None] - plausible.seen).argmin(axis=1)]
    for name in sorted(members, key=lambda name: -shares[name]):
        with suppress(TooLargeError):
            diagram = _corrected(members[name], nearest_seen, judged)
            break
    else:
        name, diagram = VOTE, _corrected(members[VOTE], nearest_seen, judged.take(np.zeros(0, int)))
        notice("A diagram that agrees with every row would be too large, so some rows were overruled.")
    notice(f"The system is too large to blend several models, so the coherent model fell back to one: {name}.")
    return CoherentModel(replace(diagram, known_monotone=True), [], {name: 1.0}, plausible=plausible)


def _corrected(member: Member, levels: np.ndarray, judged: Points) -> Diagram:
    """`levels` has the system's level for each of the member's."""
    builder, function = member.build(_FALLBACK_NODES)
    own = builder.diagram(function)
    builder = Builder(own.sizes, own.order, _FALLBACK_NODES)
    function, fitted = int(builder.load(own, levels[own.values])[-1]), levels[own.evaluate(judged.vectors)]
    too_high, too_low = judged.take(fitted > judged.levels), judged.take(fitted < judged.levels)
    return builder.diagram(too_low.raised(builder, too_high.lowered(builder, function)))


def _with_conflicts(model: CoherentModel, rows: Rows) -> CoherentModel:
    sure, vectors, levels = rows.sure(SURE)
    points = clear_points(rows, SURE)
    contradicted = (points.lower(vectors) > levels) | (points.upper(vectors) < levels)
    overruled = model.level.evaluate(vectors) != levels
    return replace(model, contradicted=sure[contradicted].tolist(), overruled=sure[overruled].tolist())


def _with_subsystems(model: CoherentModel, plausible: Plausible, rows: Rows) -> CoherentModel:
    population = plausible.accounts[0].blend.members.get(SUBSYSTEMS)
    if not isinstance(population, Population) or model.shares.get(SUBSYSTEMS, 0) < _LEAST_SHARE_SHOWN:
        return model
    vectors, levels, _ = rows.hardened()
    fit = np.average(plausible.modelled[population.best.levels(vectors)] == levels, weights=rows.weights)
    return replace(model, blocks=blocks_of(population.best, plausible.modelled), blocks_fit=float(fit))
