"""The gains of sets of actions under the estimate, and a search among them that proves nothing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fdtpipe.decision.actions import NOTHING, Catalogue, Chosen
from fdtpipe.decision.frontier import frontier
from fdtpipe.structure.evaluation import Evaluation
from fdtpipe.structure.evaluation.halves import work_of_a_pass
from fdtpipe.structure.evaluation.reweighting import LevelsUnder, Probes

_CASES = 50_000  # Where the system can only be sampled.
_NUMBERS_AT_ONCE = 1_000_000
_SEARCH_WORK = 1e10  # Products.
_PER_SET = 100_000  # What it takes to check a set and to write its probabilities, in products.


@dataclass(frozen=True, eq=False)
class Gains:
    """It remembers the levels' chances under every set that it was asked about."""

    catalogue: Catalogue
    estimate: Evaluation
    loss: np.ndarray  # Of each level, against the best. Small chances keep their digits in that, unlike in a utility.
    levels: dict[Chosen, np.ndarray] = field(default_factory=dict)

    @cached_property
    def levels_under(self) -> LevelsUnder:
        estimate = self.estimate
        if self.is_exact:
            return estimate.levels_under
        probes = Probes.sampled(estimate.distribution, _CASES, np.random.default_rng(estimate.seed))
        has_level = np.eye(len(self.loss))[probes.levels_of(estimate.graph.circuit, 0, estimate.seed)]

        def shares(p: np.ndarray) -> np.ndarray:
            totals = probes.totals(has_level, p)
            return totals / totals.sum(axis=1, keepdims=True)

        return shares

    @property
    def is_exact(self) -> bool:
        return work_of_a_pass(self.estimate.graph) is not None

    @property
    def work(self) -> int:
        """The products that one set takes."""
        return work_of_a_pass(self.estimate.graph) or _CASES * len(self.catalogue.actions)

    @cached_property
    def risk(self) -> float:
        self._work_out([NOTHING])
        return float(self.levels[NOTHING] @ self.loss)

    def of(self, sets: list[Chosen]) -> np.ndarray:
        self._work_out(sets)
        return self.risk - np.array([self.levels[chosen] @ self.loss for chosen in sets])

    def _work_out(self, sets: Iterable[Chosen]) -> None:
        new = [chosen for chosen in sets if chosen not in self.levels]
        prospects = self.catalogue.as_estimated()
        step = max(1, _NUMBERS_AT_ONCE // self.catalogue.mission.p.size)
        for start in range(0, len(new), step):
            piece = new[start : start + step]
            self.levels.update(zip(piece, self.levels_under(prospects.p(piece))))

    def best_of(self, sets: list[Chosen]) -> list[Chosen]:
        costs = np.array([self.catalogue.cost(chosen) for chosen in sets])
        kept = frontier(costs, self.of(sets), np.array(list(map(len, sets))), self.risk)
        return [sets[k] for k in kept]

    def best_found(self) -> list[Chosen]:
        """The frontier grows by one action at a time, and then by swaps too, until no neighbour improves it."""
        best = self._improved([], with_swaps=False)
        best = self._grown(best)
        return self._improved(best, with_swaps=True)

    def _improved(self, best: list[Chosen], with_swaps: bool) -> list[Chosen]:
        """Try the neighbours of each plan, as far as the work allows. Swaps start from the dearest."""
        most_sets = _SEARCH_WORK / (self.work + _PER_SET)
        explored = set[Chosen]()
        while len(self.levels) <= most_sets:
            waiting = [chosen for chosen in [NOTHING, *best] if chosen not in explored]
            if not waiting:
                break
            chosen = waiting[-1 if with_swaps else 0]
            explored.add(chosen)
            best = self.best_of([*best, *neighbours(self.catalogue, chosen, with_swaps)])
        return best

    def _grown(self, best: list[Chosen]) -> list[Chosen]:
        """Add to the dearest plan while that helps, so that the search reaches the budget even if it was cut short."""
        while True:
            dearest = best[-1] if best else NOTHING
            best = self.best_of([*best, *neighbours(self.catalogue, dearest, with_swaps=False)])
            if not best or best[-1] == dearest:
                return best


def neighbours(catalogue: Catalogue, chosen: Chosen, with_swaps: bool) -> Iterator[Chosen]:
    """The sets that are allowed, with one action more. With swaps, also with one less, or one in place of another."""
    starts = [chosen, *(chosen - {k} for k in sorted(chosen))] if with_swaps else [chosen]
    additions = [NOTHING, *(frozenset([k]) for k in catalogue.for_sale if k not in chosen)]
    additions += [each for each in catalogue.together if each.issubset(catalogue.for_sale)]
    near = dict.fromkeys(start | more for start in starts for more in additions)
    return (each for each in near if each and each != chosen and catalogue.allows(each))
