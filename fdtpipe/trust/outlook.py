"""When to stop asking: how much the remaining questions could still change the result."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.system import System
from fdtpipe.trust.bounds import Certainty, bounds
from fdtpipe.trust.intervals import RESAMPLES, intervals_of
from fdtpipe.trust.plausible_figures import plausible_figures
from fdtpipe.trust.records import Intervals

# It is enough once no chance can move by more than this, or by more than this share of itself or of its opposite,
_MOST_MOVE, _MOST_SHARE = 0.01, 0.1
_NEGLIGIBLE = 1e-9
# and the leader is this likely to stay first, or no rival can beat it by more than this share.
_STAYS_FIRST, _NEAR_TIE = 0.9, 0.1
_LIKELY_RIVAL = 0.02


@dataclass(frozen=True)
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


def outlook_of(intervals: Intervals, certain_gap: float | None, every_table_has_rows: bool = True) -> Outlook:
    """The intervals must cover the tables' doubt alone, and have the availability."""
    assert intervals.table is not None and intervals.ranking is not None
    estimate, low, high = intervals.table.query("quantity == 'at_least'")[["estimate", "low", "high"]].to_numpy().T
    move = np.maximum(high - estimate, estimate - low)
    steady = (move <= np.clip(_MOST_SHARE * np.minimum(estimate, 1 - estimate), _NEGLIGIBLE, _MOST_MOVE)).all()
    ranking, j = intervals.ranking, 1 + int(move[1:].argmax())
    leaders, others = ranking[ranking["rank"] == 1], ranking[ranking["rank"] > 1].sort_values("first", ascending=False)
    stays = float(leaders["first"].sum())
    ranked = stays >= _STAYS_FIRST or others["high"].max() <= (1 + _NEAR_TIE) * leaders["low"].min()
    rivals = others["label"][others["first"] >= _LIKELY_RIVAL].tolist()
    enough = bool(steady and ranked and every_table_has_rows)
    return Outlook(j, estimate[j], low[j], high[j], certain_gap, leaders["label"].iloc[0], stays, rivals, enough)


def look_ahead(
    system: System, model: CoherentModel, certainty: Certainty, p: np.ndarray, utility: np.ndarray, seed: int
) -> Outlook | None:
    """For a system with no subsystems. None if it passes a limit."""
    estimate = SystemLogic(system, model.diagram()).quantify(p)
    assert model.plausible is not None
    figures = plausible_figures(model.plausible, estimate, {}, RESAMPLES, np.random.default_rng(seed))
    intervals, found = intervals_of(estimate, utility, figures, "plausible functions"), bounds(certainty.sound, p)
    gap = None if certainty.contradicted.any() else float((found.upper - found.lower).max())
    return outlook_of(intervals, gap) if intervals.resamples else None
