"""How the estimators read y: its classes, and the level of each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.sheets.column_guess import ordered
from fdtpipe.system import level_names


@dataclass(frozen=True, eq=False)
class Labels:
    """The outcomes in y, with their order."""

    classes: np.ndarray
    levels: list[Any]  # Worst first. Some may be no class.
    targets: np.ndarray  # [row, level]
    alphabetical: bool = False  # Nothing told their order.

    @property
    def class_levels(self) -> np.ndarray:
        return np.array([self.levels.index(label) for label in self.classes.tolist()])

    @property
    def warning(self) -> str:
        return (
            f"The labels were taken alphabetically, worst first: {listed(self.levels)}. "
            "To set their order, pass `levels`, or y as an ordered pandas Categorical."
        )

    def by_alphabet(self) -> "Labels":
        return Labels(self.classes, self.classes.tolist(), self.targets[:, self.class_levels], alphabetical=True)


def read_labels(y: Any, stated: Any, numbered: bool, name: str) -> Labels:
    """Reads y, and puts its labels in order.

    `stated` are the levels, if the user gave them. With `numbered`, a whole number is always the level's own.
    `name` is that of y, which tells whether an amount is good or bad.
    """
    if stated is not None:
        names = level_names(stated)
        stated = list(range(len(names))) if np.isscalar(stated) else np.asarray(stated, object).tolist()
    if is_matrix(y):
        return _of_memberships(check_array(y, dtype=float, input_name="y"), stated)
    labels = column_or_1d(y, warn=True)
    if pd.isna(labels).any():
        raise InputError(f"Input y contains NaN, in row {pd.isna(labels).argmax()}.")
    check_classification_targets(check_array(labels, ensure_2d=False, dtype=None, input_name="y"))
    classes, codes = np.unique(labels, return_inverse=True)
    limits.check(len(classes), limits.LEVELS, "classes")
    levels = classes.tolist()
    alphabetical = False
    if stated is not None:
        _check_among(levels, stated)
        levels = stated
    elif getattr(getattr(y, "dtype", None), "ordered", False):
        levels = y.dtype.categories.tolist()
    elif classes.dtype.kind in "OUS" and isinstance(levels[0], str):
        guess = ordered(name, levels)
        alphabetical = guess.loose and len(levels) > 1
        levels = list(guess.states)
    elif classes.dtype.kind in "iuf" and 0 <= levels[0] <= levels[-1] < limits.LEVELS:
        from_zero = numbered or levels[0] == 0 or len(levels) == 1
        if from_zero:
            best = max(int(levels[-1]), 1)
            levels = list(range(best + 1))
    class_levels = np.array([levels.index(label) for label in classes.tolist()])
    targets = class_levels[codes, None] == np.arange(len(levels))
    return Labels(classes, levels, targets, alphabetical)


def _of_memberships(targets: np.ndarray, stated: list[Any] | None) -> Labels:
    out_of_range = ((targets < 0) | (targets > 1 + 1e-9)).any(axis=1)
    bad = out_of_range | ~targets.any(axis=1)
    if bad.any():
        raise InputError(f"row {bad.argmax()} of y must be memberships from 0 to 1, and not all 0.")
    levels = list(range(targets.shape[1])) if stated is None else stated
    if len(levels) != targets.shape[1]:
        raise InputError(f"y has {targets.shape[1]} columns of memberships, but there are {len(levels)} levels.")
    return Labels(np.array(levels), levels, targets)


def _check_among(classes: list[Any], levels: list[Any]) -> None:
    if strays := [label for label in classes if label not in levels]:
        hint = ""
        if all(isinstance(level, str) for level in levels) and set(classes) <= set(range(len(levels))):
            numbers = [sorted(levels).index(level) for level in levels]
            hint = f" If a wrapper has numbered the labels by the alphabet, pass levels={numbers}."
        raise InputError(f"the label {quoted(strays[0])} is none of the levels {listed(levels)}.{hint}")


def is_matrix(y: Any) -> bool:
    shape = y.shape if hasattr(y, "shape") else np.asarray(y).shape
    return len(shape) == 2 and shape[1] > 1
