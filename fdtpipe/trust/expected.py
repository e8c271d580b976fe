"""What the model expects of the logged cases, beside what was seen."""

import numpy as np
import pandas as pd

from fdtpipe.repository.cases import Cases
from fdtpipe.structure.evaluation import Evaluation
from fdtpipe.trust.records import Intervals

_MOST_SITUATIONS = 20_000  # Of more, a sample stands for all.
_NUMBERS_AT_ONCE = 4_000_000
_SURPRISE = 0.001  # A count is at odds with the model if one as far off would be rarer than this.


def expected_and_seen(estimate: Evaluation, cases: Cases, intervals: Intervals) -> pd.DataFrame | None:
    """For each `level`, the cases `seen`, those `expected` in their own situations, and whether the two `agree`."""
    by_table = cases.by_table
    places = np.flatnonzero(by_table.stated[:, -1] & (by_table.rows.weights > 0))
    if not len(places):
        return None
    seen = by_table.rows.weights[places] @ by_table.rows.targets[places]
    expected = _expected(estimate, cases, places)
    agree = _agree(seen, *_range_of(expected, intervals))
    return pd.DataFrame({"level": np.arange(len(seen)), "seen": seen, "expected": expected, "agree": agree})


def _expected(estimate: Evaluation, cases: Cases, places: np.ndarray) -> np.ndarray:
    rows = cases.by_table.rows
    n = len(estimate.graph.own_system.sizes)
    cells = rows.memberships[places] if len(rows.memberships) else rows.states[places, :n]
    situation = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(cells), index=False))[0]
    places_of_situations = places[np.unique(situation, return_index=True)[1]]
    counts = np.bincount(situation, rows.weights[places])
    if len(counts) > _MOST_SITUATIONS:
        total = counts.sum()
        counts = np.random.default_rng(estimate.seed).multinomial(_MOST_SITUATIONS, counts / total)
        counts = counts * total / _MOST_SITUATIONS
    kept = np.flatnonzero(counts)
    pieces = np.array_split(kept, min(len(kept), 1 + len(kept) * estimate.distribution.p.size // _NUMBERS_AT_ONCE))
    levels = [estimate.levels_under(_held(estimate, cases, places_of_situations[piece])) for piece in pieces]
    return counts[kept] @ np.concatenate(levels)


def _held(estimate: Evaluation, cases: Cases, places: np.ndarray) -> np.ndarray:
    """p[case, input, state], with each component as the case has it. One that it leaves out keeps its probabilities."""
    by_table = cases.by_table
    causes = estimate.graph.causes
    p = np.tile(estimate.distribution.p, (len(places), 1, 1))
    for i, size in enumerate(causes.own.sizes):
        is_stated = by_table.stated[places, i]
        for variant in causes.variants(i):
            p[is_stated, variant, :size] = by_table.said(i, places[is_stated])
    for effect in causes.effects:  # A member's state was logged with all that had struck it.
        p[by_table.stated[places, causes.owners[effect.member]], effect.switch, :2] = 0, 1
    return p


def _range_of(expected: np.ndarray, intervals: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """The fewest and the most that could be expected, going by the intervals of the levels' chances."""
    chances = intervals.of("probability")
    if chances is None:
        return expected, expected
    low, estimate, high = chances[["low", "estimate", "high"]].to_numpy().T
    ratio = np.divide(expected, estimate, out=np.full(len(expected), expected.sum()), where=expected * estimate > 0)
    return np.minimum(low * ratio, expected), np.maximum(high * ratio, expected)


def _agree(seen: np.ndarray, fewest: np.ndarray, most: np.ndarray) -> np.ndarray:
    """By the tails of Poisson counts."""
    from scipy.special import gammainc, gammaincc  # It is slow to load, and most runs have no cases.

    too_many = (seen > most) & (gammainc(np.maximum(seen, 1e-9), most) < _SURPRISE)
    too_few = gammaincc(seen + 1, fewest) < _SURPRISE
    return ~(too_many | too_few)
