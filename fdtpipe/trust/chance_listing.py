"""Every table of chances of a system as one long table, with an interval for each chance."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fdtpipe.structure.composition import Composition
from fdtpipe.system import TEXT, System, all_vectors
from fdtpipe.trust.intervals import interval_ends


def list_chances(composition: Composition, draws: Mapping[int, np.ndarray | None]) -> pd.DataFrame | None:
    """`draws` has draws[draw, cell, state] of each learned table, or None for no intervals. The others are exact."""
    hierarchy = composition.hierarchy
    if not hierarchy.by_chance:
        return None
    pieces = []
    for part in hierarchy.by_chance:
        chances = composition.chances_of(part).cells
        low = high = chances
        if part in draws:
            drawn = draws[part]
            low, high = np.full((2, *chances.shape), np.nan) if drawn is None else interval_ends(drawn)
        cells = all_vectors(hierarchy.sizes[[*hierarchy.inputs[part], part]])
        piece = pd.DataFrame(cells, columns=[*hierarchy.inputs[part], "state"])
        piece["chance"] = chances.ravel()
        piece["low"] = np.minimum(low, chances).ravel()
        piece["high"] = np.maximum(high, chances).ravel()
        pieces.append(piece.assign(about=hierarchy.parts[part].name))
    joined = pd.concat(pieces, ignore_index=True)
    inputs = sorted({k for part in hierarchy.by_chance for k in hierarchy.inputs[part]})
    return System(tuple(hierarchy.parts[k] for k in inputs), ()).frame(
        joined[inputs].astype("Int64"),
        before={"about": joined["about"].astype(TEXT)},
        after={title: joined[title] for title in ("state", "chance", "low", "high")},
    )
