"""95% intervals for availability and importance, from the figures of many functions that could be the true one."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.analysis import measures
from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.importance import ranked
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.errors import TooLargeError
from fdtpipe.system import TEXT, System, has_state
from fdtpipe.trust.records import Intervals, Source

RESAMPLES = 200
_TAIL = 0.025
_MANY_NODES = 500_000
BIRNBAUM_LEVELS = 20  # Past this, only the score of a component gets an interval.
# The doubt about the probabilities: the observed states of some components, by position, or a way to draw them all.
Spread = Mapping[int, list[float]] | Callable[[np.random.Generator], np.ndarray]


class Figures(NamedTuple):
    """Those of one function, named as in Quantification."""

    p: np.ndarray
    level: np.ndarray
    net_fall: np.ndarray
    birnbaum: np.ndarray | None
    monotone: bool = False  # Whether it stands for a monotone function, which no improvement can harm.

    @classmethod
    def of(cls, quantified: Quantification, with_birnbaum: bool) -> "Figures":
        birnbaum = measures.birnbaum(quantified) if with_birnbaum else None
        return cls(quantified.p, quantified.level, quantified.net_fall, birnbaum)


def drawn_probabilities(p: np.ndarray, counts: Spread, rng: np.random.Generator) -> np.ndarray:
    """p, with each counted component drawn from its Dirichlet posterior under Jeffreys' prior."""
    if callable(counts):
        return counts(rng)
    drawn = p.copy()
    for component, observed in counts.items():
        drawn[component, : len(observed)] = rng.dirichlet(np.array(observed) + 0.5)
    return drawn


def has_birnbaum_intervals(estimate: Quantification) -> bool:
    cheap = estimate.diagram.known_monotone or len(estimate.diagram.nodes) < _MANY_NODES
    return estimate.logic.n_levels <= BIRNBAUM_LEVELS and estimate.diagram.ordered and cheap


class Estimate(NamedTuple):
    """The function that the intervals are for."""

    system: System
    figures: Figures
    utility: np.ndarray
    structural: bool  # No probabilities were given.


def intervals_of(
    estimate: Quantification, utility: np.ndarray, draws: Iterable[Figures], source: Source | None
) -> Intervals:
    try:
        drawn = list(draws)
        own = Figures.of(estimate, with_birnbaum=drawn[0].birnbaum is not None)
    except TooLargeError as error:
        return Intervals(too_large=str(error))
    return intervals_around(Estimate(estimate.logic.system, own, utility, estimate.structural), drawn, source)


def intervals_around(
    estimate: Estimate, draws: Iterable[Figures], source: Source | None, tail: float = _TAIL
) -> Intervals:
    """Percentile intervals, widened where need be to hold the estimate."""
    system = estimate.system
    utility = estimate.utility
    levels = np.arange(len(estimate.system.levels))
    steps = has_state(system.sizes)[:, :, None] & (np.arange(system.sizes.max())[:, None] * levels > 0)
    steps[~system.has_order] = False
    component, state, level = np.nonzero(steps)
    names = np.array(system.names, object)
    has_order = system.has_order
    keys: dict[str, dict[str, np.ndarray]] = {
        "score": {"component": names[has_order]},
        "probability": {"level": levels},
        "at_least": {"level": levels},
        "utility": {},
        "birnbaum": {"component": names[component], "state": state, "level": level},
    }

    def quantities(figures: Figures) -> list[np.ndarray]:
        """In the order of the keys."""
        score = measures.score_of(figures.net_fall, figures.p, utility)[has_order]
        if figures.monotone and (np.diff(utility) >= 0).all():
            score = np.maximum(score, 0)
        found = [score, figures.level, at_least(figures.level)]
        return [*found, figures.level[None] @ utility, *([] if figures.birnbaum is None else [figures.birnbaum[steps]])]

    try:
        drawn = [quantities(each) for each in draws]
    except TooLargeError as error:
        return Intervals(too_large=str(error))
    own = quantities(estimate.figures)[: len(drawn[0])]
    values = np.array([np.concatenate(each) for each in drawn])
    parts = [pd.DataFrame({"quantity": name, **keys[name], "estimate": each}) for name, each in zip(keys, own)]
    table = pd.concat(parts, ignore_index=True).reindex(columns=["quantity", "component", "state", "level", "estimate"])
    low, high = np.quantile(values, (tail, 1 - tail), axis=0, method="weibull")  # Unbiased in the share that it holds.
    table = table.assign(low=np.minimum(low, table["estimate"]), high=np.maximum(high, table["estimate"]))
    table = table.astype({"state": "Int64", "level": "Int64"})
    scores = table[table["quantity"] == "score"].assign(first=_ranks_first(values[:, : has_order.sum()]))
    ranking = ranked(system, own[0]).merge(scores[["component", "low", "high", "first"]].astype({"component": TEXT}))
    if estimate.structural:
        table = table[table["quantity"].isin(["score", "birnbaum"])].replace({"quantity": {"birnbaum": "structural"}})
    return Intervals(len(drawn), source, table, ranking)


def _ranks_first(scores: np.ndarray) -> np.ndarray:
    """From [draw, component]. A tie is shared."""
    leads = np.isclose(scores, scores.max(axis=1, keepdims=True), rtol=1e-9, atol=0)
    return (leads / leads.sum(axis=1, keepdims=True)).mean(axis=0)
