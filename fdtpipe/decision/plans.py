"""The decision: each action's gain and the best set at each cost, with their intervals from paired draws."""

from collections.abc import Callable, Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fdtpipe.decision.actions import NOTHING, Catalogue, Chosen
from fdtpipe.decision.exhaustive import proved_frontier
from fdtpipe.decision.frontier import best_gains
from fdtpipe.decision.gains import Gains, neighbours
from fdtpipe.decision.records import Decision, Plan
from fdtpipe.structure.evaluation import Evaluation
from fdtpipe.structure.evaluation.reweighting import LevelsUnder

_DRAW_WORK = 4e9  # Products, for the rivals in all the draws.
_FEWEST_RIVALS = 10
_MOST_RIVALS = 300
_ALL_ARE_RIVALS = 9  # Actions. Of more, only the sets near the best plans are.
_NEAR_PLANS = 3
_AS_GOOD = 0.98  # A plan that gains this share of what the best does is as good.
_CLEAR = 0.8  # A plan is no toss-up if it is as good as the best in this share of the draws.
_ROUNDING = 1e-9  # As a share of the risk.
_LEAST_RISK = 1e-100


class Draws(NamedTuple):
    """The functions that could be the true one. `functions` is given the estimate's own way to evaluate."""

    n_draws: int
    functions: Callable[[LevelsUnder], Iterable[LevelsUnder]]
    ends: Callable[[np.ndarray], np.ndarray]  # From values[draw, k] to their intervals [low or high, k].
    with_probabilities: bool = True  # Whether those that are in doubt are drawn too.


def decide(catalogue: Catalogue, estimate: Evaluation, utility: np.ndarray, draws: Draws | None) -> Decision:
    """`draws` are None if the doubt is not to be measured. Where there is none, they are one draw of the estimate."""
    gains = Gains(catalogue, estimate, utility.max() - utility)
    proved = proved_frontier(catalogue, estimate.graph, gains.loss, gains.risk) if catalogue.for_sale else []
    best = gains.best_found() if proved is None else proved
    alone = [frozenset([k]) for k in range(len(catalogue.actions))]
    rivals = _rivals(gains, best, draws.n_draws) if draws and best else []
    sets = list(dict.fromkeys([NOTHING, *alone, *best, *rivals]))
    estimated = gains.of(sets)
    plans = {
        chosen: Plan(catalogue.names(chosen), catalogue.cost(chosen), gain, gains.levels[chosen].tolist())
        for chosen, gain in zip(sets, estimated.tolist())
    }
    rival = None
    if draws:
        losses = _drawn_losses(gains, sets, draws)
        risks = losses[:, :1]
        drawn = risks - losses
        ends = _ends(draws, drawn, estimated)
        shares = _ends(draws, drawn / np.maximum(risks, _LEAST_RISK), estimated / max(gains.risk, _LEAST_RISK))
        for chosen, (low, high), removes in zip(sets, ends, shares):
            plans[chosen] = plans[chosen]._replace(low=low, high=high, removes=removes)
        race = _Race(catalogue, sets, drawn, _ROUNDING * gains.risk)
        has_rivals = proved is not None or draws.n_draws > 1  # Otherwise nothing tells whether a plan is the best.
        for chosen in best if has_rivals else ():
            plans[chosen] = plans[chosen]._replace(best=race.chance(chosen, is_last=chosen == best[-1]))
        if other := race.rival_of(best[-1] if best else NOTHING):
            rival = plans[other]._replace(best=race.chance(other, is_last=True))
    return Decision(
        actions=[
            plans[chosen]._replace(cost=action.cost, best=None) for chosen, action in zip(alone, catalogue.actions)
        ],
        plans=[plans[chosen] for chosen in best],
        rival=rival,
        budget=catalogue.budget,
        proved=proved is not None,
        risk=gains.risk,
    )


def _ends(draws: Draws, drawn: np.ndarray, estimated: np.ndarray) -> list[list[float]]:
    """Each set's interval, widened where need be to hold its estimate."""
    low, high = draws.ends(drawn)
    return np.column_stack([np.minimum(low, estimated), np.maximum(high, estimated)]).tolist()


def _rivals(gains: Gains, best: list[Chosen], n_draws: int) -> list[Chosen]:
    """The sets that are likeliest to beat a best plan in some draw: those that come closest to it in the estimate."""
    if n_draws == 1:
        return []
    catalogue = gains.catalogue
    for_sale = catalogue.for_sale
    if len(for_sale) <= _ALL_ARE_RIVALS:
        every = (frozenset(each) for size in range(2, len(for_sale) + 1) for each in combinations(for_sale, size))
        pool = list(filter(catalogue.allows, every))
    else:
        near = (each for chosen in best[::-1][:_NEAR_PLANS] for each in neighbours(catalogue, chosen, with_swaps=True))
        pool = list(dict.fromkeys(near))
        pool += [each for chosen in [NOTHING, *best] for each in neighbours(catalogue, chosen, with_swaps=False)]
    pool = [chosen for chosen in dict.fromkeys(pool) if chosen not in best]
    costs = np.array([catalogue.cost(chosen) for chosen in pool])
    to_beat = best_gains(np.array([catalogue.cost(chosen) for chosen in best]), gains.of(best), costs)
    own = gains.of(pool)
    count = int(np.clip(_DRAW_WORK / (n_draws * gains.work), _FEWEST_RIVALS, _MOST_RIVALS))
    of_last = np.argsort(-own, kind="stable")[: count // 2]
    of_any = np.argsort(to_beat - own, kind="stable")[:count]
    return [pool[k] for k in dict.fromkeys([*of_last, *of_any])][:count]


def _drawn_losses(gains: Gains, sets: list[Chosen], draws: Draws) -> np.ndarray:
    """[draw, set]. In each draw, every set meets the same function and the same probabilities."""
    catalogue = gains.catalogue
    of_mission = np.random.default_rng(gains.estimate.seed)
    of_actions = np.random.default_rng([gains.estimate.seed, 1])
    estimated_p = catalogue.as_estimated().p(sets)
    estimated_levels = np.array([gains.levels[chosen] for chosen in sets])

    def of_estimate(p: np.ndarray) -> np.ndarray:
        return estimated_levels if p is estimated_p else gains.levels_under(p)

    drawn = []
    for levels_under in draws.functions(of_estimate):
        p = estimated_p
        if draws.with_probabilities and catalogue.is_in_doubt:
            p = catalogue.drawn(of_mission, of_actions).p(sets)
        drawn.append(levels_under(p) @ gains.loss)
    return np.array(drawn)


class _Race:
    """Which set is the best in each draw."""

    def __init__(self, catalogue: Catalogue, sets: list[Chosen], drawn: np.ndarray, slack: float):
        is_on_sale = [chosen.issubset(catalogue.for_sale) for chosen in sets]
        self._sets = [chosen for chosen, on_sale in zip(sets, is_on_sale) if on_sale]
        self._drawn = drawn[:, is_on_sale]
        self._costs = np.array([catalogue.cost(chosen) for chosen in self._sets])
        self._slack = slack

    def chance(self, chosen: Chosen, is_last: bool) -> float:
        """That no set which costs no more gains more. The last plan is held against all within the budget."""
        k = self._sets.index(chosen)
        others = self._drawn if is_last else self._drawn[:, self._costs <= self._costs[k]]
        return float((self._drawn[:, k] >= others.max(axis=1) - self._slack).mean())

    def rival_of(self, chosen: Chosen) -> Chosen | None:
        own = self._drawn[:, self._sets.index(chosen)]
        is_beaten = own < _AS_GOOD * self._drawn.max(axis=1) - self._slack
        if is_beaten.mean() <= 1 - _CLEAR:
            return None
        wins = self._drawn[is_beaten] >= self._drawn[is_beaten].max(axis=1, keepdims=True) - self._slack
        return self._sets[np.lexsort((self._costs, -wins.sum(axis=0)))[0]]
