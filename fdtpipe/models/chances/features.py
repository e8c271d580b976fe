"""What a trend may depend on: the steps between each input's states, and a few shapes of all the inputs together."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.system import all_vectors

_MOST_STEPS = 6  # An input with more states than this allows has its effect interpolated.


@dataclass(frozen=True, eq=False)
class Features:
    steps: np.ndarray  # [cell, step]: whether the input is below the step, centred. Or in the state, if unordered.
    inputs: np.ndarray  # Each step's input.
    is_ordered: np.ndarray  # For each step.
    shapes: np.ndarray  # [cell, shape]: the worst input, the best, and whether the cell is the worst or the best.
    badness: np.ndarray  # Each cell's mean over the ordered inputs, from 0 at the best to 1 at the worst.


def features_of(sizes: np.ndarray, unordered: tuple[int, ...]) -> Features:
    vectors = all_vectors(sizes)
    columns = []
    badness = []
    for i, size in enumerate(sizes):
        if i in unordered:
            columns.append(np.eye(size)[vectors[:, i]])
            continue
        n_steps = min(size - 1, _MOST_STEPS)
        bad = 1 - vectors[:, i] / max(size - 1, 1)
        columns.append((bad[:, None] * n_steps - np.arange(n_steps)).clip(0, 1))
        badness.append(bad)
    inputs = np.repeat(np.arange(len(sizes)), [column.shape[1] for column in columns])
    steps = np.hstack(columns)
    each = np.array(badness or [np.zeros(len(vectors))])
    worst = each.max(axis=0)
    best = each.min(axis=0)
    shapes = np.column_stack([worst - worst.mean(), best - best.mean(), best == 1, worst == 0])
    return Features(steps - steps.mean(axis=0), inputs, ~np.isin(inputs, unordered), shapes, each.mean(axis=0))
