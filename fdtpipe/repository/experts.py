"""Who gave each row."""

import numpy as np
import pandas as pd

from fdtpipe.sheets.text import folded

UNNAMED = "(unnamed)"


def numbered_experts(written: pd.Series) -> tuple[np.ndarray, list[str]]:
    """A number for each row's expert, and their names as first written. Case and spacing do not count.

    The rows without a name count as one more expert. The numbers follow the names' order, not the rows'.
    """
    spelling, spellings = pd.factorize(written, use_na_sentinel=False)
    names = [UNNAMED if pd.isna(name) or not str(name).strip() else str(name).strip() for name in spellings]
    _, first, numbers = np.unique([folded(name) for name in names], return_index=True, return_inverse=True)
    return numbers[spelling], [names[k] for k in first]
