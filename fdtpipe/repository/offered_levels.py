"""Finds the outcome's end levels that may have been added after all its answers were given."""

from collections.abc import Sequence

import numpy as np

from fdtpipe.repository.repository import Repository
from fdtpipe.sheets.interview_columns import ABOUT
from fdtpipe.sheets.revision import LEAST_TO_MISS_A_LEVEL
from fdtpipe.sheets.table import Table


def unoffered_levels(repository: Repository, tables: Sequence[Table]) -> tuple[int, ...]:
    """The worst or the best level, if many answers never give it, and no stamp shows that it was on offer.

    Only sheets of answers count. Cases that were seen may well lack a rare level.
    """
    of_answers = [table for table in tables if table.of_interview or table.optional(ABOUT) is not None]
    if not of_answers:
        return ()
    targets = repository.rows.targets
    is_given = targets > targets.min(axis=1, keepdims=True)
    if repository.system.chance:
        is_given = (targets > 0) & is_given.any(axis=1, keepdims=True)
    missing = tuple(level for level in (0, repository.rows.n_levels - 1) if not is_given[:, level].any())
    if not missing:
        return ()
    origin = repository.origin[is_given.any(axis=1)]
    n_answers = 0
    for table in of_answers:
        numbers = origin["row"][origin["file"] == table.name].unique()
        if np.isin(numbers, table.stamped_rows).any():
            return ()
        n_answers += len(numbers)
    return missing if n_answers >= LEAST_TO_MISS_A_LEVEL else ()
