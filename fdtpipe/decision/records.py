"""What a run finds out about its actions."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from fdtpipe.system import TEXT


class Plan(NamedTuple):
    """A set of actions, or just one."""

    actions: list[str]  # In the config's order.
    cost: float | None  # None for a scenario, which is only compared.
    gain: float  # In expected utility. With a concern, that is the fall in its chance.
    levels: list[float]  # The chance of each level, once it is carried out.
    low: float | None = None  # With `high`, the gain's 95% interval. They equal it if nothing is in doubt,
    high: float | None = None  # and are None if the doubt was not measured.
    best: float | None = None  # The chance that no other set gains more for the same money or less.
    removes: list[float] | None = None  # The 95% interval of the gain, as a share of the risk in the same draw.


@dataclass(frozen=True)
class Decision:
    actions: list[Plan]  # Each alone, with the scenarios.
    plans: list[Plan]  # The best at each cost up to the budget, by rising cost and gain. The last is the one to buy.
    rival: Plan | None  # A set within the budget, if it is a toss-up with the last plan, or with buying nothing.
    budget: float | None
    proved: bool  # False if the plans are only the best that were found.
    risk: float  # How far the expected utility now is below that of the best level. With a concern, its chance.

    def actions_table(self) -> pd.DataFrame:
        return _table(self.actions).rename(columns={"actions": "action"})[["action", "cost", "gain", "low", "high"]]

    def plans_table(self) -> pd.DataFrame | None:
        """None if all the actions are scenarios."""
        if all(action.cost is None for action in self.actions):
            return None
        return _table(self.plans)[["cost", "actions", "gain", "low", "high", "best"]]


def _table(plans: list[Plan]) -> pd.DataFrame:
    figures = [[plan.cost, plan.gain, plan.low, plan.high, plan.best] for plan in plans]
    table = pd.DataFrame(figures, columns=["cost", "gain", "low", "high", "best"], dtype=float)
    return table.assign(actions=pd.array(["; ".join(plan.actions) for plan in plans], TEXT))
