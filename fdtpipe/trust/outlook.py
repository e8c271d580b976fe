"""When to stop asking: how much the remaining questions could still change the result."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.records import Intervals

# It is enough once no chance can move by more than this, or by more than this share of itself or of its opposite,
_MOST_MOVE = 0.01
_MOST_SHARE = 0.1
_NEGLIGIBLE = 1e-9
# and the leader is this likely to stay first, or no rival can beat it by more than this share.
_STAYS_FIRST = 0.9
_NEAR_TIE = 0.1
_LIKELY_RIVAL = 0.02


@dataclass(frozen=True, eq=False)
class Outlook:
    level: int  # The level j for which Pr{phi >= j} could move most.
    estimate: float
    low: float  # With `high`, its 95% interval.
    high: float
    certain_gap: float | None  # The widest gap between the bounds on any such chance, if they are certain.
    leader: str  # The label of the component that ranks first.
    stays_first: float
    rivals: list[str]  # Those that could take its place, the likeliest first.
    enough: bool
    chances: np.ndarray  # [level]: the probability of just that level, as (low, estimate, high).
    ranking: pd.DataFrame
    inferred: float | None  # The probability that the bounds leave open, if they are certain.


def outlook_of(intervals: Intervals, certain: Bounds | None, every_table_has_rows: bool = True) -> Outlook:
    """The intervals must cover the tables' doubt alone, and have the availability."""
    assert intervals.table is not None and intervals.ranking is not None
    estimate, low, high = intervals.table.query("quantity == 'at_least'")[["estimate", "low", "high"]].to_numpy().T
    move = np.maximum(high - estimate, estimate - low)
    steady = (move <= np.clip(_MOST_SHARE * np.minimum(estimate, 1 - estimate), _NEGLIGIBLE, _MOST_MOVE)).all()
    ranking = intervals.ranking
    j = 1 + int(move[1:].argmax())
    leaders = ranking[ranking["rank"] == 1]
    others = ranking[ranking["rank"] > 1].sort_values("first", ascending=False)
    stays = float(leaders["first"].sum())
    ranked = stays >= _STAYS_FIRST or others["high"].max() <= (1 + _NEAR_TIE) * leaders["low"].min()
    rivals = others["label"][others["first"] >= _LIKELY_RIVAL].tolist()
    gap, inferred = (float((certain.upper - certain.lower).max()), certain.inferred) if certain else (None, None)
    chances = intervals.table.query("quantity == 'probability'")[["low", "estimate", "high"]].to_numpy()
    taught = every_table_has_rows or inferred == 0  # A table that cannot matter needs none.
    enough = bool(steady and ranked and taught)
    leader = leaders["label"].iloc[0]
    return Outlook(j, estimate[j], low[j], high[j], gap, leader, stays, rivals, enough, chances, ranking, inferred)
