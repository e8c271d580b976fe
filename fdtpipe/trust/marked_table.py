"""A learned function as a table, with how sure each of its levels is."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.system import all_vectors


def marked_table(
    logic: SystemLogic,
    beliefs: Callable[[np.ndarray], np.ndarray],
    marks: Callable[[np.ndarray], dict[str, np.ndarray]],
) -> pd.DataFrame:
    """Every state vector with its level, the model's belief in it, and the marks of what the sure rows say."""
    vectors = all_vectors(logic.system.sizes)
    levels = logic.diagram.evaluate(vectors)
    confidence = beliefs(vectors)[np.arange(len(vectors)), levels]
    return logic.system.frame(vectors, after={"level": levels, "confidence": confidence, **marks(vectors)})
