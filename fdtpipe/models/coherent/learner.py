"""Learns a monotone structure function that agrees with the rows wherever they agree with each other."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import TooLargeError
from fdtpipe.models.coherent import annealing as hierarchy_kernels
from fdtpipe.models.coherent import search
from fdtpipe.models.coherent.additive import Additive
from fdtpipe.models.coherent.blend import SUBSYSTEMS, VOTE, Blend, level_beliefs, within
from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.member import Member
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.coherent.repair import consistent
from fdtpipe.models.coherent.subsystems import blocks_of
from fdtpipe.models.dominance import Points
from fdtpipe.notices import collecting, notice
from fdtpipe.repository.rows import Rows
from fdtpipe.system import all_vectors, count_vectors

MOST_VECTORS = 2**20  # The blend is a table, so past this size a single member stands in for it.
_MOST_POINTS = 8_000  # The members learn from a sample; the result still agrees with every row.
_MOST_STEPS = 2_000
_FALLBACK_NODES = 1_000_000
_LEAST_SHARE_SHOWN = 0.25


@dataclass(frozen=True)
class CoherentLearner:
    """`effort` scales the search for subsystems, and 0 leaves it out."""

    seed: int = 0
    effort: float = 1.0

    def __call__(self, rows: Rows) -> CoherentModel:
        limits.check(int((rows.sizes - 1).sum()), _MOST_STEPS, "states for the coherent model", "Use the tree.")
        rng = np.random.default_rng(self.seed)
        evidence = Evidence.of(rows, rng)
        points, seen = _seen_only(evidence.points)
        if len(seen) < 2:
            builder = Builder(rows.sizes)
            return _single(builder.diagram(builder.constant(int(seen.sum()))), 1.0, seen, rows.n_levels)
        blend = self._blend(points, evidence.weights, rng)
        sure = np.flatnonzero(evidence.sure_weights > 0)
        certain = points.take(sure)
        certain = certain.take(_kept(certain, evidence.sure_weights[sure], blend))
        total = count_vectors(rows.sizes)
        if total <= MOST_VECTORS and total * len(seen) <= 8 * MOST_VECTORS and len(rows.sizes) < 32:
            model = _tabulated(blend, certain, seen, rows.n_levels)
        else:
            model = _from_one_member(blend, certain, seen, rows.n_levels)
        contradicted, overruled = np.zeros((2, len(points) + 1), bool)  # The last stands for rows that are not sure.
        contradicted[sure] = points.take(sure).contradicted()
        overruled[:-1] = model.level.evaluate(points.vectors) != evidence.points.levels
        model = replace(
            model,
            contradicted=np.flatnonzero(contradicted[evidence.point_of_row]).tolist(),
            overruled=np.flatnonzero(overruled[evidence.point_of_row]).tolist(),
        )
        if not blend.population or model.shares.get(SUBSYSTEMS, 0) < _LEAST_SHARE_SHOWN:
            return model
        best = blend.population.best
        fit = float(np.average(best.levels(points.vectors) == points.levels, weights=evidence.weights))
        return replace(model, blocks=blocks_of(best, seen), blocks_fit=fit)

    def at_least(self, rows: Rows, vectors: np.ndarray) -> np.ndarray | None:
        """[vector, j - 1]: the blend's belief that phi >= j, with no diagram. None if it has nothing to go on."""
        rng = np.random.default_rng(self.seed)
        evidence = Evidence.of(rows, rng)
        points, seen = _seen_only(evidence.points)
        if len(seen) < 2 or (rows.sizes - 1).sum() > _MOST_STEPS:
            return None
        belief = np.pad(self._blend(points, evidence.weights, rng).at_least(vectors), ((0, 0), (1, 1)))
        belief[:, 0] = 1
        return belief[:, np.searchsorted(seen, np.arange(1, rows.n_levels))]

    def _blend(self, points: Points, weights: np.ndarray, rng: np.random.Generator) -> Blend:
        if self.effort > 0 and len(points.sizes) > 1 and not search.can_search(points):
            notice(
                f"The search for subsystems takes up to {hierarchy_kernels.MOST_COMPONENTS} components and "
                f"{hierarchy_kernels.SIDE} states or levels, so the coherent model fell back to cheaper models."
            )
        if len(points) > _MOST_POINTS:
            sample = np.argsort(rng.exponential(size=len(points)) / weights)[:_MOST_POINTS]
            points, weights = points.take(sample), weights[sample]
        with collecting():  # Only the last repair, of the sure rows, concerns the user.
            kept = _kept(points, weights, Additive.fit(points, weights))
        return Blend.fit(points, weights, kept, rng, self.effort)


def _seen_only(points: Points) -> tuple[Points, np.ndarray]:
    """A level that no row shows is never predicted, so the members count only the others."""
    seen, levels = np.unique(points.levels, return_inverse=True)
    return replace(points, n_levels=len(seen), levels=levels), seen


def _kept(points: Points, weights: np.ndarray, judge: Member | Blend) -> np.ndarray:
    at_least = judge.at_least(points.vectors)
    belief = level_beliefs(at_least)[np.arange(len(points)), points.levels]
    return consistent(points, weights, (at_least > 0.5).sum(axis=1), belief)


def _tabulated(blend: Blend, certain: Points, seen: np.ndarray, n_levels: int) -> CoherentModel:
    """The median of the blend, which unlike its mode is sure to be monotone."""
    sizes, vectors = certain.sizes, all_vectors(certain.sizes)
    lower, upper = certain.lower(vectors), certain.upper(vectors)
    at_least, open_ = np.zeros((len(vectors), len(seen) - 1), np.float32), lower < upper
    at_least[open_] = blend.at_least(vectors[open_])
    at_least = within(at_least, lower, upper)
    level = (at_least > 0.5).sum(axis=1)
    percent, own = np.round(100 * level_beliefs(at_least)).astype(np.int16), (np.arange(len(level)), level)
    held, percent[own] = percent[own], 0
    percent[own] = np.maximum(held, percent.max(axis=1) + 1)  # The level must also be the most confident one.

    def diagram(values: np.ndarray) -> Diagram:
        builder = Builder(sizes)
        return builder.diagram(builder.table(values.reshape(sizes)))

    columns = dict(zip(seen.tolist(), percent.T))
    belief = [diagram(columns.get(j, 0 * level)) for j in range(n_levels)]
    return CoherentModel(replace(diagram(seen[level]), known_monotone=True), belief, blend.shares)


def _from_one_member(blend: Blend, certain: Points, seen: np.ndarray, n_levels: int) -> CoherentModel:
    """The best member whose diagram fits, corrected wherever it disagrees with the rows."""
    for name in sorted(blend.members, key=lambda name: -blend.accuracy[name]):
        with suppress(TooLargeError):
            diagram = _corrected(blend.members[name], certain)
            break
    else:
        name, diagram = VOTE, _corrected(blend.members[VOTE], certain.take(np.zeros(0, int)))
        notice("A diagram that agrees with every row would be too large, so some rows were overruled.")
    notice(f"The system is too large to blend several models, so the coherent model fell back to one: {name}.")
    diagram = _mapped(diagram, seen)
    return replace(_single(diagram, blend.accuracy[name], seen, n_levels), shares={name: 1.0})


def _corrected(member: Member, certain: Points) -> Diagram:
    builder, function = member.build(_FALLBACK_NODES)
    fitted = builder.diagram(function).evaluate(certain.vectors)
    too_high, too_low = certain.take(fitted > certain.levels), certain.take(fitted < certain.levels)
    return builder.diagram(too_low.raised(builder, too_high.lowered(builder, function)))


def _mapped(diagram: Diagram, values: np.ndarray) -> Diagram:
    builder = Builder(diagram.sizes, diagram.order)
    return builder.diagram(int(builder.load(diagram, values[diagram.values])[-1]))


def _single(level: Diagram, confidence: float, seen: np.ndarray, n_levels: int) -> CoherentModel:
    """A model with the same confidence everywhere."""
    own = max(round(1000 * confidence), 1000 // max(len(seen), 1) + 2)
    others = (1000 - min(own, 1000)) // max(len(seen) - 1, 1)
    belief = [_mapped(level, np.where(np.arange(n_levels) == j, own, others * (j in seen))) for j in range(n_levels)]
    return CoherentModel(replace(level, known_monotone=True), belief)
