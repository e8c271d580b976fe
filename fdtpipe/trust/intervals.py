"""95% intervals for availability and importance, from the figures of many functions that could be the true one."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.importance import ranked
from fdtpipe.analysis.measures import score_of
from fdtpipe.errors import TooLargeError
from fdtpipe.structure.evaluation import Evaluation, Figures
from fdtpipe.structure.evaluation.evaluation import BIRNBAUM_LEVELS
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import TEXT, has_state
from fdtpipe.trust.records import Intervals, Source
from fdtpipe.trust.tolerance import OF_SURE_OUTCOMES

RESAMPLES = 200
_TAIL = 0.025
_COLUMNS = ["quantity", "component", "state", "level", "estimate"]


def intervals_around(
    estimate: Evaluation, utility: np.ndarray, draws: Iterable[Figures], source: Source | None
) -> Intervals:
    """Percentile intervals, widened where need be to hold the estimate."""
    try:
        drawn = Figures.stacked(list(draws))
        own = estimate.figures(with_birnbaum=drawn.birnbaum is not None)
    except TooLargeError as error:
        return Intervals(too_large=str(error))
    system = estimate.graph.system
    quantities = _Quantities(estimate.graph, utility)
    table = quantities.table(own)
    values = quantities.values(drawn)
    low, high = interval_ends(values)
    near = _near_values(table, values) if source == "plausible functions" else table["estimate"].to_numpy()[None]
    table["low"] = np.minimum(low, near.min(axis=0))
    table["high"] = np.maximum(high, near.max(axis=0))

    is_score = (table["quantity"] == "score").to_numpy()
    scores = table.loc[is_score, ["component", "low", "high"]].astype({"component": TEXT})
    scores["first"] = _ranks_first(values[:, is_score])
    ranking = ranked(system, quantities.scores(own)).merge(scores)
    intervals = Intervals(len(values), source, table, ranking)
    return as_structural(intervals) if estimate.distribution.structural else intervals


def interval_ends(values: np.ndarray) -> np.ndarray:
    """[low or high, quantity], from values[draw, quantity]."""
    return np.quantile(values, (_TAIL, 1 - _TAIL), axis=0, method="weibull")  # Unbiased in the share it holds.


def _near_values(table: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """The estimates, and the drawn chances that lie within the allowed error of them.

    No question is spent on an error that small, so many such remain. An interval holds them all.
    """
    estimates = table["estimate"].to_numpy()
    is_chance = table["quantity"].isin(["probability", "at_least"]).to_numpy()
    is_near = is_chance & (np.abs(values - estimates) <= OF_SURE_OUTCOMES.allowed_errors(estimates))
    return np.vstack([estimates, np.where(is_near, values, estimates)])


def as_structural(intervals: Intervals) -> Intervals:
    """Without the availability, which means nothing where equal probabilities only stand in."""
    assert intervals.table is not None
    table = intervals.table[intervals.table["quantity"].isin(["score", "birnbaum"])]
    return replace(intervals, table=table.replace({"quantity": {"birnbaum": "structural"}}))


class _Quantities:
    """Those that get an interval, in the order of the table."""

    def __init__(self, graph: SystemGraph, utility: np.ndarray):
        system = graph.system
        self._graph = graph
        self._system = system
        self._utility = utility
        is_step = has_state(system.sizes) & (np.arange(system.sizes.max()) > 0) & system.has_order[:, None]
        self._steps = is_step[:, :, None] & (np.arange(len(system.levels)) > 0)  # [component, state, level]

    def scores(self, figures: Figures) -> np.ndarray:
        causes = self._graph.causes
        scores = causes.summed(score_of(figures.net_fall, figures.p, self._utility), axis=-1)
        cannot_harm = figures.monotone and not causes.dependences and (np.diff(self._utility) >= 0).all()
        return np.maximum(scores, 0) if cannot_harm else scores

    def values(self, figures: Figures) -> np.ndarray:
        """[draw, quantity], from stacked figures."""
        return np.hstack(list(self._by_name(figures).values()))

    def table(self, figures: Figures) -> pd.DataFrame:
        names = np.array(self._system.names, object)
        levels = np.arange(len(self._system.levels))
        component, state, level = np.nonzero(self._steps)
        keys: dict[str, dict[str, np.ndarray]] = {
            "score": {"component": names[self._system.has_order]},
            "probability": {"level": levels},
            "at_least": {"level": levels},
            "utility": {},
            "birnbaum": {"component": names[component], "state": state, "level": level},
        }
        parts = [
            pd.DataFrame({"quantity": name, **keys[name], "estimate": values})
            for name, values in self._by_name(figures).items()
        ]
        table = pd.concat(parts, ignore_index=True).reindex(columns=_COLUMNS)
        return table.astype({"state": "Int64", "level": "Int64"})

    def _by_name(self, figures: Figures) -> dict[str, np.ndarray]:
        found = {
            "score": self.scores(figures)[..., self._system.has_order],
            "probability": figures.level,
            "at_least": at_least(figures.level),
            "utility": figures.level[..., None, :] @ self._utility,
        }
        birnbaum = figures.birnbaum
        if self._graph.has_luck and len(self._system.levels) <= BIRNBAUM_LEVELS:
            birnbaum = np.abs(self._graph.causes.summed(figures.net_fall, axis=-3))
        if birnbaum is not None:
            found["birnbaum"] = birnbaum[..., self._steps]
        return found


def _ranks_first(scores: np.ndarray) -> np.ndarray:
    """How often each component leads, from scores[draw, component]. A tie is shared."""
    leads = np.isclose(scores, scores.max(axis=1, keepdims=True), rtol=1e-9, atol=0)
    return (leads / leads.sum(axis=1, keepdims=True)).mean(axis=0)
