"""Flawless rows as real experts might give them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdtpipe.experiment.config import SimulatedExpert
from fdtpipe.repository.rows import Rows


def by_panel(rows: Rows, panel: Sequence[SimulatedExpert], opinions: int, rng: np.random.Generator) -> Rows:
    """The crisp rows are dealt out evenly at random, each to `opinions` different experts."""
    if not panel:
        return rows
    seats = rng.permutation(len(rows))[:, None] + np.arange(opinions)
    experts = seats.ravel() % len(panel)
    rows = rows.take(np.repeat(np.arange(len(rows)), opinions))
    slip = np.array([expert.slip for expert in panel])[experts]
    bias = np.array([expert.bias for expert in panel])[experts]
    careless = np.array([expert.careless for expert in panel])[experts]
    slips = rng.random(len(rows)) < slip
    leans = rng.random(len(rows)) < np.abs(bias)
    guesses = rng.random(len(rows)) < careless
    levels = rows.targets.argmax(axis=1)
    levels = np.where(slips, neighbours(levels, rows.n_levels, rng), levels)
    levels = np.where(leans, levels + np.sign(bias).astype(int), levels)
    levels = np.clip(levels, 0, rows.n_levels - 1)
    levels = np.where(guesses, rng.integers(rows.n_levels, size=len(rows)), levels)
    return replace(rows, targets=np.eye(rows.n_levels)[levels], experts=experts)


def unsure(rows: Rows, blur: float, mislabel: float, rng: np.random.Generator) -> Rows:
    """A share `mislabel` of the crisp rows get another level at random.

    Then each state and each level gives a random part of its membership, from 0 to `blur`, to one of its neighbours.
    """
    if not (blur or mislabel):
        return rows
    levels = rows.targets.argmax(axis=1)
    wrong = rng.permutation(len(rows))[: round(mislabel * len(rows))]
    levels[wrong] = (levels[wrong] + rng.integers(1, rows.n_levels, len(wrong))) % rows.n_levels

    def blurred(states: np.ndarray, size: int) -> np.ndarray:
        others = neighbours(states, size, rng)
        moved = rng.uniform(0, blur, (len(states), 1))
        return (1 - moved) * np.eye(size)[states] + moved * np.eye(size)[others]

    columns = [blurred(states, size) for states, size in zip(rows.states.T, rows.sizes)]
    targets = blurred(levels, rows.n_levels)
    return replace(Rows.of(rows.sizes, columns, targets), experts=rows.experts, unordered=rows.unordered)


def neighbours(states: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """For each state, the one above or the one below it, at random where there are both."""
    steps = rng.choice([-1, 1], len(states))
    steps[states == size - 1] = -1
    steps[states == 0] = 1
    return states + steps
