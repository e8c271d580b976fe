"""Intervals for availability and importance, from resampled rows and from uncertain probabilities."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fdtpipe.analysis import measures
from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.models.model import Learner
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.rows import Rows
from fdtpipe.system import System, has_state

_TAILS = (0.025, 0.975)


def refits(
    system: System, learner: Learner, rows: Rows, experts: np.ndarray | None, rng: np.random.Generator
) -> Iterator[SystemLogic]:
    """Structure functions without end, each learned from the rows drawn anew with replacement."""
    while True:
        weights = _drawn_weights(rows.weights, experts, rng)
        drawn = rows.weighted(weights).take(np.flatnonzero(weights))
        model = learner(drawn)
        # The measures here need no ordered diagram, and the tree's own shape is much quicker to get.
        yield SystemLogic(system, model.diagram(ordered=False) if isinstance(model, Tree) else model.diagram())


def _drawn_weights(weights: np.ndarray, experts: np.ndarray | None, rng: np.random.Generator) -> np.ndarray:
    if experts is None and (weights == np.round(weights)).all() and weights.sum() < 2**53:
        return rng.multinomial(int(weights.sum()), weights / weights.sum()).astype(float)  # They count rows.
    groups = np.arange(len(weights)) if experts is None else experts
    present = np.bincount(groups, weights) > 0
    return weights * rng.multinomial(present.sum(), present / present.sum())[groups]


def drawn_probabilities(p: np.ndarray, counts: Mapping[int, list[float]], rng: np.random.Generator) -> np.ndarray:
    """p, with each counted component drawn from its Dirichlet posterior under Jeffreys' prior."""
    drawn = p.copy()
    for component, observed in counts.items():
        drawn[component, : len(observed)] = rng.dirichlet(np.array(observed) + 0.5)
    return drawn


@dataclass(frozen=True, eq=False)
class Stability:
    intervals: pd.DataFrame
    first: np.ndarray  # How often each component ranks first; a tie is shared.


def stability(
    system: System, estimate: Quantification, draws: Iterable[Quantification], utility: np.ndarray, with_birnbaum: bool
) -> Stability:
    """95% percentile intervals, widened where need be to hold the estimate."""
    levels, names = np.arange(len(system.levels)), np.array(system.names, object)
    steps = has_state(system.sizes)[:, :, None] & (np.arange(system.sizes.max())[:, None] * levels > 0)
    component, state, level = np.nonzero(steps & with_birnbaum)
    quantities: dict[str, tuple[dict[str, np.ndarray], Callable[[Quantification], np.ndarray]]] = {
        "score": ({"component": names}, lambda c: measures.score(c, utility)),
        "probability": ({"level": levels}, lambda c: c.level),
        "at_least": ({"level": levels}, lambda c: at_least(c.level)),
        "utility": ({}, lambda c: c.level[None] @ utility),
    }
    if with_birnbaum:
        keys = {"component": names[component], "state": state, "level": level}
        quantities["birnbaum"] = keys, lambda c: measures.birnbaum(c)[steps]
    values = np.array([np.concatenate([of(draw) for _, of in quantities.values()]) for draw in draws])
    table = pd.concat(
        [pd.DataFrame({"quantity": name, **keys, "estimate": of(estimate)}) for name, (keys, of) in quantities.items()],
        ignore_index=True,
    ).reindex(columns=["quantity", "component", "state", "level", "estimate"])
    low, high = np.quantile(values, _TAILS, axis=0)
    table = table.assign(low=np.minimum(low, table["estimate"]), high=np.maximum(high, table["estimate"]))
    scores = values[:, : len(names)]
    leads = np.isclose(scores, scores.max(axis=1, keepdims=True), rtol=1e-9, atol=0)
    first = (leads / leads.sum(axis=1, keepdims=True)).mean(axis=0)
    return Stability(table.astype({"state": "Int64", "level": "Int64"}), first)
