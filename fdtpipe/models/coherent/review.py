"""Holds each row, and each expert, against the consensus."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.models.coherent.levels import chances_of
from fdtpipe.models.coherent.plausible import Plausible


class Review(NamedTuple):
    """One entry for each row. Those of a row that was not used mean nothing."""

    agreement: np.ndarray  # 1 if it gives the consensus level and 0 if not; for a fuzzy row, the chance of that.
    shift: np.ndarray  # Its level, less the consensus level.
    consensus: np.ndarray  # The level of its likeliest vector.
    confidence: np.ndarray  # The belief in that level.
    used: np.ndarray  # Whether the row was used, which takes a weight and an outcome.


def review(plausible: Plausible) -> Review:
    """Compare each row with the consensus."""
    judgements = plausible.noise.judgements
    modelled = plausible.modelled
    at_least = plausible.at_least(plausible.judged_vectors)
    consensus = plausible.consensus(plausible.judged_vectors, at_least)
    level = np.searchsorted(modelled, consensus)[judgements.vector]
    row = judgements.row
    # [reading, level]: the chance that the expert meant this vector and gave this level.
    meant = plausible.noise.panel.would_say(row, level) + 1e-9
    meant *= judgements.share[:, None] * judgements.outcomes[row]
    meant /= np.bincount(row, meant.sum(axis=1))[row, None]
    agreement = np.bincount(row, meant[np.arange(len(row)), level])
    shift = np.bincount(row, (meant * (modelled - modelled[level, None])).sum(axis=1))
    likeliest = judgements.likeliest_vectors()
    confidence = chances_of(at_least)[likeliest, consensus[likeliest]]
    number = judgements.number
    return Review(
        agreement=agreement[number],
        shift=shift[number],
        consensus=consensus[likeliest][number],
        confidence=confidence[number],
        used=number >= 0,
    )


def experts_table(found: Review, weights: np.ndarray, experts: np.ndarray, names: list[str]) -> pd.DataFrame:
    """The rows, agreement and bias of each expert who has a row that was used. `experts` numbers each row's."""
    rows = np.bincount(experts[weights > 0], minlength=len(names))
    weights = weights * found.used
    total = np.bincount(experts, weights, len(names))
    divisor = np.maximum(total, 1e-300)
    agreement = np.bincount(experts, weights * found.agreement, len(names)) / divisor
    bias = np.bincount(experts, weights * found.shift, len(names)) / divisor
    bias = bias.round(6) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
    table = pd.DataFrame({"expert": names, "rows": rows, "agreement": agreement.round(6), "bias": bias})
    return table[total > 0].reset_index(drop=True)
