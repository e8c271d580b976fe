"""The figures of many versions of a system's tables at once."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.circuits.effects import Effects
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.analysis.circuits.sampling import Sample, sampled_effects
from fdtpipe.structure.evaluation.evaluation import Evaluation, Figures
from fdtpipe.structure.evaluation.reweighting import LevelsUnder, Probes

_MOST_WORK = 1_500_000_000  # Products, over all the versions. Past this, they are sampled.
_MOST_WORK_PER_PLAN = 100_000_000  # Likewise, where each is wanted under many probabilities,
_PROBES = 10_000  # and the cases that then serve.
_SAMPLES = 10
# The size of one sample:
_SAMPLED_CELLS = 400_000
_FEWEST_CASES = 200
_MOST_CASES = 4_000


def figures_of_versions(
    estimate: Evaluation, versions: Circuit, monotone: bool, rng: np.random.Generator
) -> Iterator[Figures]:
    """Each version, behind the estimate's common causes, and under its own draw of the probabilities."""
    versions = estimate.graph.causes.before_circuit(versions)
    p = np.array([estimate.distribution.drawn(rng).p for _ in versions.cells])
    plan = Elimination.plan(versions)
    if plan and plan.work * len(p) <= _MOST_WORK:
        n, width = p.shape[1:]
        found = [(effects.level, effects.net_fall[:n, :width]) for effects in plan.effects(versions, p)]
    else:
        found = list(_sampled(estimate, versions, p, int(rng.integers(2**62))))
    with_birnbaum = monotone and estimate.has_cheap_birnbaum and not estimate.graph.composition.not_monotone
    for drawn, (level, net_fall) in zip(p, found):
        birnbaum = np.clip(net_fall, 0, 1) if with_birnbaum else None
        yield Figures(drawn, level, net_fall, birnbaum, monotone)


def levels_of_versions(estimate: Evaluation, of_estimate: LevelsUnder, versions: Circuit) -> Iterator[LevelsUnder]:
    """Each version, behind the estimate's common causes, to be evaluated under any probabilities."""
    versions = estimate.graph.causes.before_circuit(versions)
    numbers = range(len(versions.cells))
    plan = Elimination.plan(versions)
    if plan and plan.work * len(numbers) <= _MOST_WORK_PER_PLAN:
        return (partial(plan.levels, versions.take(slice(k, k + 1))) for k in numbers)
    probes = Probes.sampled(estimate.distribution, _PROBES, np.random.default_rng(estimate.seed))
    estimated = probes.levels_of(estimate.graph.circuit, 0, estimate.seed)
    of_versions = (probes.levels_of(versions, k, estimate.seed) for k in numbers)
    return probes.by_difference(of_estimate, estimated, of_versions, versions.sizes[-1])


def _sampled(
    estimate: Evaluation, versions: Circuit, p: np.ndarray, seed: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The same cases measure how a version differs from the estimate. Their own error widens the intervals."""
    own = estimate.figures(with_birnbaum=False)
    central = estimate.graph.circuit
    n, width = own.p.shape
    cases = int(np.clip(_SAMPLED_CELLS // (len(central.parts) * width), _FEWEST_CASES, _MOST_CASES))

    def effects(circuit: Circuit, version: int, p: np.ndarray, sample: int) -> Effects:
        return sampled_effects(Sample.of(circuit, p, cases, np.random.default_rng([seed, sample]), version), range(n))

    bases = [effects(central, 0, own.p, sample) for sample in range(min(_SAMPLES, len(p)))]
    for version, drawn in enumerate(p):
        sample = version % _SAMPLES
        base = bases[sample]
        theirs = effects(versions, version, drawn, sample)
        level = np.maximum(own.level + theirs.level - base.level, 0)
        yield level / level.sum(), own.net_fall + (theirs.net_fall - base.net_fall)
