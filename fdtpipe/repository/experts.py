"""Who gave each row."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fdtpipe.sheets.text import folded

UNNAMED = "(unnamed)"


def numbered_experts(written: pd.Series) -> tuple[np.ndarray, list[str]]:
    """A number for each row's expert, and their names as first written. Case and spacing do not count.

    The rows without a name count as one more expert. The numbers follow the names' order, not the rows'.
    """
    spelling_of_row, spellings = pd.factorize(written, use_na_sentinel=False)
    names = [_name(spelling) for spelling in spellings]
    keys = [folded(name) for name in names]
    _, first_spellings, expert_of_spelling = np.unique(keys, return_index=True, return_inverse=True)
    return expert_of_spelling[spelling_of_row], [names[k] for k in first_spellings]


def expert_number(names: Sequence[str], name: str | None) -> int | None:
    """The number of the expert of this name. A newcomer gets one that no row has; without names, all rows have 0."""
    if name is None:
        return None
    keys = [folded(each) for each in names]
    return keys.index(folded(name)) if folded(name) in keys else max(len(keys), 1)


def _name(spelling: object) -> str:
    if pd.isna(spelling):
        return UNNAMED
    return str(spelling).strip() or UNNAMED
