"""The best set at every cost, proved by working out the gain of every set. Here a set is a bit mask of actions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np

from fdtpipe.decision.actions import NOTHING, Catalogue, Chosen, Cluster
from fdtpipe.decision.frontier import best_gains, frontier
from fdtpipe.structure.evaluation.halves import Half, Halves, ways_to_halve
from fdtpipe.structure.system_graph import SystemGraph

MOST_ACTIONS = 25
_MOST_WORK = 6e10  # Products.
_PER_SET = 20  # What it takes to hold one set against the frontier, in products.
_PER_PASS = 30_000  # And to write the probabilities for one pass.
_MOST_OF_A_CLUSTER = 5_000  # Sets of its actions.
_MOST_HELD = 100_000_000  # Numbers, in both halves.
_AT_ONCE = 1_000_000


class _Sets(NamedTuple):
    masks: np.ndarray
    excluded: np.ndarray
    costs: np.ndarray

    def take(self, index: np.ndarray | slice) -> "_Sets":
        return _Sets(*(each[index] for each in self))


class _Plan(NamedTuple):
    """The clusters of each half, by their places. Those that bear on both are gone through one set at a time."""

    work: float
    halves: Halves
    lower: list[int]
    upper: list[int]
    both: list[int]


def proved_frontier(catalogue: Catalogue, graph: SystemGraph, loss: np.ndarray, risk: float) -> list[Chosen] | None:
    """None if that would take too long. `loss` is that of each level, and `risk` its expectation with no action."""
    if len(catalogue.for_sale) > MOST_ACTIONS:
        return None
    clusters = [each for each in catalogue.clusters if not each.actions.isdisjoint(catalogue.for_sale)]
    options = [_sets_of(catalogue, cluster) for cluster in clusters]
    if any(len(each) > _MOST_OF_A_CLUSTER for each in options):
        return None
    inputs = [k for cluster in clusters for k in cluster.inputs]
    plans = [_plan(halves, clusters, options) for halves in ways_to_halve(graph, loss, inputs)]
    plan = min(plans, key=lambda each: each.work, default=None)
    if plan is None or plan.work > _MOST_WORK:
        return None
    return _Search(catalogue, options, risk).run(plan)


def _sets_of(catalogue: Catalogue, cluster: Cluster) -> list[Chosen]:
    """Those that can be carried out. It stops once they are too many."""
    on_sale = sorted(cluster.actions.intersection(catalogue.for_sale))
    found = {NOTHING: None}
    # Three may be allowed together where no two of them are.
    steps = [*(frozenset([k]) for k in on_sale), *(each for each in catalogue.together if each.issubset(on_sale))]
    for step in steps:
        found |= dict.fromkeys(chosen | step for chosen in found if catalogue.allows(chosen | step))
        if len(found) > _MOST_OF_A_CLUSTER:
            break
    return list(found)


def _plan(halves: Halves, clusters: list[Cluster], options: list[list[Chosen]]) -> _Plan:
    lower = [k for k, each in enumerate(clusters) if halves.is_lower[each.inputs].all()]
    upper = [k for k, each in enumerate(clusters) if not halves.is_lower[each.inputs].any()]
    both = [k for k in range(len(clusters)) if k not in lower + upper]
    n_lower, n_upper, n_both = (prod(len(options[k]) for k in side) for side in (lower, upper, both))
    passes = (n_lower + n_upper) * (halves.work + _PER_PASS)
    work = n_both * (passes + n_lower * n_upper * (_PER_SET + halves.width / 10))
    fits = (n_lower + n_upper) * halves.width <= _MOST_HELD
    return _Plan(work if fits else np.inf, halves, lower, upper, both)


@dataclass(frozen=True, eq=False)
class _Search:
    catalogue: Catalogue
    options: list[list[Chosen]]  # For each cluster.
    risk: float

    def run(self, plan: _Plan) -> list[Chosen]:
        lower, upper, both = (self._combined(side) for side in (plan.lower, plan.upper, plan.both))
        masks = np.zeros(0, np.int64)
        costs = np.zeros(0)
        gains = np.zeros(0)
        for k in range(len(both.masks)):
            fixed = both.take(slice(k, k + 1))
            for sets, more_gains in self._gains(plan.halves, self._paired(lower, fixed)[0], upper, fixed):
                promising = more_gains >= best_gains(costs, gains, sets.costs) - 1e-9 * self.risk
                masks = np.append(masks, sets.masks[promising])
                costs = np.append(costs, sets.costs[promising])
                gains = np.append(gains, more_gains[promising])
                kept = frontier(costs, gains, np.bitwise_count(masks), self.risk)
                masks, costs, gains = (each[kept] for each in (masks, costs, gains))
        return list(map(self._chosen, masks.tolist()))

    def _gains(self, halves: Halves, lower: _Sets, upper: _Sets, fixed: _Sets) -> Iterator[tuple[_Sets, np.ndarray]]:
        """Piece by piece, every set of a lower and an upper one that is allowed. The lower include the fixed one."""
        of_lower = self._half(halves.lower, lower.masks)
        of_upper = self._half(halves.upper, upper.masks | fixed.masks)
        step = max(1, _AT_ONCE // len(upper.masks))
        for start in range(0, len(lower.masks), step):
            piece = slice(start, start + step)
            sets, is_allowed = self._paired(lower.take(piece), upper)
            yield sets, self.risk - (of_lower[piece] @ of_upper.T)[is_allowed]

    def _half(self, half: Half, masks: np.ndarray) -> np.ndarray:
        prospects = self.catalogue.as_estimated()
        pieces = np.array_split(masks, 1 + len(masks) // max(1, _AT_ONCE // self.catalogue.mission.p.size))
        return np.concatenate(
            [half(prospects.p(list(map(self._chosen, each.tolist())))) for each in pieces if len(each)]
        )

    def _combined(self, clusters: list[int]) -> _Sets:
        sets = self._as_sets([NOTHING])
        for k in clusters:
            sets, _ = self._paired(sets, self._as_sets(self.options[k]))
        return sets

    def _paired(self, first: _Sets, second: _Sets) -> tuple[_Sets, np.ndarray]:
        """The unions that are allowed, and which pairs [first, second] those are."""
        costs = first.costs[:, None] + second.costs
        is_allowed = self.catalogue.affords(costs) & ((first.excluded[:, None] & second.masks) == 0)
        masks = first.masks[:, None] | second.masks
        excluded = first.excluded[:, None] | second.excluded
        return _Sets(masks[is_allowed], excluded[is_allowed], costs[is_allowed]), is_allowed

    def _as_sets(self, sets: Sequence[Chosen]) -> _Sets:
        actions = self.catalogue.actions
        excluded = [NOTHING.union(*(actions[k].excludes for k in chosen)) for chosen in sets]
        costs = np.array([self.catalogue.cost(chosen) for chosen in sets])
        return _Sets(self._masks(sets), self._masks(excluded), costs)

    def _masks(self, sets: Sequence[Chosen]) -> np.ndarray:
        for_sale = self.catalogue.for_sale
        return np.array([sum(1 << bit for bit, k in enumerate(for_sale) if k in chosen) for chosen in sets], np.int32)

    def _chosen(self, mask: int) -> Chosen:
        return frozenset(k for bit, k in enumerate(self.catalogue.for_sale) if mask >> bit & 1)
