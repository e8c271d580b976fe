"""What is settled and what is weak in each learned table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fdtpipe.models.hierarchical.model import LearnedHierarchy
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.system import count_vectors
from fdtpipe.trust.bounds import with_conflicts
from fdtpipe.trust.hierarchical.bounds import HierarchyBounds
from fdtpipe.trust.hierarchical.stakes import Stakes
from fdtpipe.trust.records import TableStatus

_MOST_CELLS = 1_024  # Of a wider table, the most probable are listed.


def review_tables(
    model: LearnedHierarchy, plausible: PlausibleTables, bounds: HierarchyBounds, stakes: Mapping[int, Stakes]
) -> tuple[list[TableStatus], pd.DataFrame]:
    """Each table's status, and all their cells as one table."""
    hierarchy = plausible.lessons.hierarchy
    statuses = []
    cells = []
    for part, (vectors, traffic, decides) in stakes.items():
        local = hierarchy.local(part)
        states = model.composition.tables[part].evaluate(vectors)
        marks = bounds.of_tables[part].marks(vectors)
        shown = np.sort(np.argsort(-traffic, kind="stable")[:_MOST_CELLS])
        steps = np.arange(1, len(local.levels))
        drawn = plausible.states(part, vectors[shown])
        differs = ((drawn[:, :, None] >= steps) != (states[shown, None] >= steps)).mean(axis=0)
        doubt = (differs * decides[shown]).sum(axis=1)
        settled = marks["lower"] == marks["upper"]
        statuses.append(
            TableStatus(
                part=part,
                rows=len(plausible.lessons.teaching(part)),
                cells=count_vectors(local.sizes),
                settled_cells=int(settled.sum()) if len(vectors) == local.n_vectors else None,
                settled=1.0 if settled.all() else round(float(traffic[settled].sum()), 4),
                doubt=round(float(min(doubt.sum() / max(traffic[shown].sum(), 1e-9), 1)), 6),
                jointly=part in plausible.jointly_learned,
            )
        )
        confidence = model.table_beliefs(part, vectors[shown])[np.arange(len(shown)), states[shown]]
        own = {"about": local.name, "situation": list(map(local.describe, vectors[shown])), "state": states[shown]}
        marked = {name: values[shown] for name, values in with_conflicts(marks, states).items()}
        weighed = {"probability": traffic[shown].round(6), "doubt": doubt.round(6)}
        cells.append(pd.DataFrame(own | {"confidence": confidence.round(4)} | marked | weighed))
    return statuses, pd.concat(cells, ignore_index=True)
