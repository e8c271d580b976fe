"""The figures of many versions of a hierarchy's tables, for the intervals."""

from collections.abc import Iterator, Mapping

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.circuits.effects import Effects
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.analysis.circuits.sampling import sampled_effects
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.structure.composed_figures import ComposedFigures
from fdtpipe.structure.composition import Composition
from fdtpipe.system import random_vectors
from fdtpipe.trust.intervals import BIRNBAUM_LEVELS, Estimate, Figures, drawn_probabilities, intervals_around
from fdtpipe.trust.records import Intervals

_TAIL = 0.01  # Draws from one chain are alike, and real tables stray from the prior. So the tails are thin.
_MOST_WORK = 1_500_000_000  # Products, over all the versions. Past this, they are sampled.
_SAMPLES = 10
_SAMPLED_CELLS = 400_000


def estimate_of(figures: ComposedFigures, structural: bool = False) -> Estimate:
    wanted = len(figures.level) <= BIRNBAUM_LEVELS and not figures.composition.not_monotone
    own = Figures(figures.p, figures.level, figures.net_fall, figures.birnbaum[0] if wanted else None)
    return Estimate(figures.system, own, figures.utility, structural)


def plausible_intervals(
    composition: Composition,
    estimate: Estimate,
    plausible: PlausibleTables,
    counts: Mapping[int, list[float]],
    rng: np.random.Generator,
) -> Intervals:
    monotone = not plausible.lessons.declared.not_monotone
    draws = drawn_figures(composition, estimate.figures, plausible.versions, monotone, counts, rng)
    return intervals_around(estimate, draws, "plausible functions", _TAIL)


def drawn_figures(
    composition: Composition,
    own: Figures,
    versions: Circuit,
    monotone: bool,
    counts: Mapping[int, list[float]],
    rng: np.random.Generator,
) -> Iterator[Figures]:
    """`own` are the composition's. `counts` are the observed states of some components, by position."""
    p = np.array([drawn_probabilities(own.p, counts, rng) for _ in versions.cells])
    (n, width) = own.p.shape
    plan = Elimination.plan(versions)
    if plan and plan.work * len(p) <= _MOST_WORK:
        found = [(each.level, each.net_fall[:n, :width]) for each in plan.effects(versions, p)]
    else:
        found = list(_sampled(composition.circuit, own, versions, p, int(rng.integers(2**62))))
    for drawn, (level, fall) in zip(p, found):
        birnbaum = np.clip(fall, 0, 1) if monotone and own.birnbaum is not None else None
        yield Figures(drawn, level, fall, birnbaum, monotone)


def _sampled(
    central: Circuit, own: Figures, versions: Circuit, p: np.ndarray, seed: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The same cases measure how a version differs from the estimate. Their own error widens the intervals."""
    n = len(own.p)
    cases = int(np.clip(_SAMPLED_CELLS // (len(central.parts) * own.p.shape[1]), 200, 4_000))

    def effects(circuit: Circuit, version: int, p: np.ndarray, sample: int) -> Effects:
        vectors = random_vectors(p, cases, np.random.default_rng([seed, sample]))
        return sampled_effects(circuit, vectors, range(n), version)

    bases = [effects(central, 0, own.p, sample) for sample in range(min(_SAMPLES, len(p)))]
    for version, drawn in enumerate(p):
        base = bases[version % _SAMPLES]
        theirs = effects(versions, version, drawn, version % _SAMPLES)
        level = np.maximum(own.level + theirs.level - base.level, 0)
        yield level / level.sum(), own.net_fall + (theirs.net_fall - base.net_fall)
