"""What a trend may depend on: the steps between each input's states, and a few terms of several inputs together."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.system import all_vectors

_MOST_STEPS = 6  # An input with more has its effect interpolated.


@dataclass(frozen=True, eq=False)
class Features:
    """An input's badness runs from 0 in its best state to 1 in its worst. An unordered input has none."""

    steps: np.ndarray  # [cell, step]: whether the input is below the step, or is in the state if unordered. Centred.
    inputs: np.ndarray  # Each step's input.
    is_ordered: np.ndarray  # For each step.
    badness: np.ndarray  # Each cell's mean badness.
    extremes: np.ndarray  # [cell, 2]: the greatest badness and the least. Centred.
    corners: np.ndarray  # [cell, 2]: whether all inputs are at their worst, and whether all are at their best.

    @property
    def joint(self) -> np.ndarray:
        """All the terms of several inputs."""
        return np.hstack([self.extremes, self.corners])


def features_of(sizes: np.ndarray, unordered: tuple[int, ...]) -> Features:
    vectors = all_vectors(sizes)
    columns = []
    ordered = []
    for i, size in enumerate(sizes):
        if i in unordered or size == 1:
            columns.append(np.eye(size)[vectors[:, i]])
        else:
            n_steps = min(size - 1, _MOST_STEPS)
            ordered.append(1 - vectors[:, i] / (size - 1))
            columns.append((ordered[-1][:, None] * n_steps - np.arange(n_steps)).clip(0, 1))
    inputs = np.repeat(np.arange(len(sizes)), [column.shape[1] for column in columns])
    steps = np.hstack(columns)
    badness = np.column_stack(ordered or [np.full(len(vectors), 0.5)])
    extremes = np.column_stack([badness.max(axis=1), badness.min(axis=1)])
    return Features(
        steps=steps - steps.mean(axis=0),
        inputs=inputs,
        is_ordered=~np.isin(inputs, unordered),
        badness=badness.mean(axis=1),
        extremes=extremes - extremes.mean(axis=0),
        corners=np.column_stack([extremes[:, 1] == 1, extremes[:, 0] == 0]).astype(float),
    )
