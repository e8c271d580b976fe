"""Counts the minimal cut or path vectors of every level, and lists the most probable."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from fdtpipe.analysis import importance, vectors
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.errors import TooLargeError

MOST_LISTED = 1000  # Vectors of each level, by default.
_MOST_LISTED_CELLS = 2_000_000  # In the whole table, by default.


@dataclass(frozen=True, eq=False)
class MinimalVectors:
    """The minimal cut or path vectors. The record is empty if they were not asked for, or passed a limit."""

    counts: list[int] | None = None  # For each level from 1.
    table: pd.DataFrame | None = None
    too_large: str | None = None
    over_budget: bool = False  # The limit was only the default budget.


def list_minimal_vectors(
    logic: SystemLogic, p: np.ndarray, kind: Literal["cut", "path"], most: int | None, within_budget: bool
) -> MinimalVectors:
    """Count the vectors of each level, and list `most` of them; if that is None, as many as keep the table small."""
    diagram = logic.diagram
    levels = range(1, logic.n_levels)
    if most is None:
        fitting = _MOST_LISTED_CELLS // (len(levels) * len(p))
        most = min(MOST_LISTED, max(1, fitting))
    budget = importance.MOST_CUT_NODES if within_budget else None
    try:
        if within_budget and len(diagram.nodes) * len(levels) > importance.MOST_CUT_WORK:
            raise TooLargeError
        if kind == "cut":
            sets = [logic.cuts(level, budget) for level in levels]
        else:
            sets = [vectors.mirrored_path_vectors(diagram, level, budget) for level in levels]
    except TooLargeError as error:
        return MinimalVectors(too_large=str(error), over_budget=within_budget and diagram.ordered)
    likeliest = vectors.likeliest_cuts if kind == "cut" else vectors.likeliest_paths
    rows = [likeliest(each, p, most) for each in sets]
    before = {"level": np.repeat(levels, [len(part) for part in rows])}
    counts = [each.count for each in sets]
    table = logic.system.frame(np.concatenate(rows), before)
    return MinimalVectors(counts, table)
