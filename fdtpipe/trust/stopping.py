"""When to stop asking: how much the remaining questions could still change the result."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdtpipe.trust.bounds import AvailabilityBounds
from fdtpipe.trust.records import Intervals

# It is enough once no chance can move by more than this,
_MOST_MOVE = 0.01
# or by more than this share of itself or of its opposite,
_MOST_SHARE = 0.1
# and the leader is this likely to stay first,
_STAYS_FIRST = 0.9
# or no rival can beat it by more than this share.
_NEAR_TIE = 0.1
_NEGLIGIBLE = 1e-9
_LIKELY_RIVAL = 0.02


@dataclass(frozen=True, eq=False)
class StoppingAdvice:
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
    second_opinions: int = 0  # How many more answers are wanted from the one who is asked, however sound the result.


def stopping_advice(
    intervals: Intervals, certain: AvailabilityBounds | None, every_table_has_rows: bool = True
) -> StoppingAdvice:
    """The intervals must cover the tables' doubt alone, and have the availability."""
    assert intervals.table is not None and intervals.ranking is not None
    low, estimate, high = _ends(intervals.table, "at_least").T
    move = np.maximum(high - estimate, estimate - low)
    allowed = np.clip(_MOST_SHARE * np.minimum(estimate, 1 - estimate), _NEGLIGIBLE, _MOST_MOVE)
    level = 1 + int(move[1:].argmax())

    ranking = intervals.ranking
    leaders = ranking[ranking["rank"] == 1]
    others = ranking[ranking["rank"] > 1].sort_values("first", ascending=False)
    stays_first = float(leaders["first"].sum())
    near_tie = others["high"].max() <= (1 + _NEAR_TIE) * leaders["low"].min()

    inferred = certain.inferred if certain else None
    taught = every_table_has_rows or inferred == 0  # A table that cannot matter needs no rows.
    return StoppingAdvice(
        level=level,
        estimate=estimate[level],
        low=low[level],
        high=high[level],
        certain_gap=float((certain.upper - certain.lower).max()) if certain else None,
        leader=leaders["label"].iloc[0],
        stays_first=stays_first,
        rivals=others["label"][others["first"] >= _LIKELY_RIVAL].tolist(),
        enough=bool((move <= allowed).all() and (stays_first >= _STAYS_FIRST or near_tie) and taught),
        chances=_ends(intervals.table, "probability"),
        ranking=ranking,
        inferred=inferred,
    )


def _ends(table: pd.DataFrame, quantity: str) -> np.ndarray:
    return table.loc[table["quantity"] == quantity, ["low", "estimate", "high"]].to_numpy()
