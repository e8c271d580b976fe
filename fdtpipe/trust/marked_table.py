"""A learned function as a table, with how sure each of its levels is."""

import numpy as np
import pandas as pd

from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.models.model import Model
from fdtpipe.repository.rows import Rows
from fdtpipe.system import all_vectors
from fdtpipe.trust.bounds import Certainty


def marked_table(logic: SystemLogic, model: Model, certainty: Certainty) -> pd.DataFrame:
    """Every state vector with its level, the model's confidence in it, and what the sure rows say."""
    system, vectors = logic.system, all_vectors(logic.system.sizes)
    levels = logic.diagram.evaluate(vectors)
    confidence = model.confidences(Rows.crisp(system.sizes, vectors))[np.arange(len(vectors)), levels]
    return system.frame(vectors, after={"level": levels, "confidence": confidence, **certainty.marks(vectors)})
