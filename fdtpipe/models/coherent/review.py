"""Holds each row, and each expert, against the consensus."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.models.coherent.levels import chances_of
from fdtpipe.models.coherent.plausible import Plausible


class Review(NamedTuple):
    """One entry for each row. Those of a row that was not heard mean nothing."""

    agreement: np.ndarray  # 1 if it gives the consensus level and 0 if not; for a fuzzy row, the chance of that.
    shift: np.ndarray  # Its level, less the consensus level.
    consensus: np.ndarray  # The level of its likeliest vector.
    confidence: np.ndarray  # The belief in that level.
    heard: np.ndarray


def review(plausible: Plausible) -> Review:
    judgements = plausible.hearing.judgements
    modelled = plausible.modelled
    at_least = plausible.at_least(plausible.vectors_heard)
    consensus = plausible.consensus(plausible.vectors_heard, at_least)
    level = np.searchsorted(modelled, consensus)[judgements.vector]
    row = judgements.row
    # [reading, level]: the chance that the expert meant this vector and gave this level.
    meant = plausible.hearing.panel.would_say(row, level) + 1e-9
    meant *= judgements.share[:, None] * judgements.outcomes[row]
    meant /= np.bincount(row, meant.sum(axis=1))[row, None]
    agreement = np.bincount(row, meant[np.arange(len(row)), level])
    shift = np.bincount(row, (meant * (modelled - modelled[level, None])).sum(axis=1))
    likeliest = judgements.likeliest_vectors()
    confidence = chances_of(at_least)[likeliest, consensus[likeliest]]
    number = judgements.number
    return Review(agreement[number], shift[number], consensus[likeliest][number], confidence[number], number >= 0)


def experts_table(found: Review, weights: np.ndarray, experts: np.ndarray, names: list[str]) -> pd.DataFrame:
    """`experts` numbers each row's expert. Those with no row that was heard are left out."""
    rows = np.bincount(experts[weights > 0], minlength=len(names))
    weights = weights * found.heard
    total = np.bincount(experts, weights, len(names))
    agreement, bias = (
        np.bincount(experts, weights * each, len(names)) / np.maximum(total, 1e-300) for each in found[:2]
    )
    table = pd.DataFrame({"expert": names, "rows": rows, "agreement": agreement.round(6), "bias": bias.round(6) + 0.0})
    return table[total > 0].reset_index(drop=True)
