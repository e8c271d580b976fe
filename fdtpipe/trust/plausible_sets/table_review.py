"""What is settled and what is weak in each learned table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.trust.bounds import Bounds
from fdtpipe.trust.certainty import with_conflicts
from fdtpipe.trust.plausible_sets.cell_importance import CellImportance
from fdtpipe.trust.records import TableStatus

_MOST_CELLS = 1_024  # Of a wider table, the most probable are listed.


def review_tables(
    model: FittedSystem, draws: PlausibleTables, bounds: Bounds, importance: Mapping[int, CellImportance]
) -> tuple[list[TableStatus], pd.DataFrame | None]:
    """Each plain table's status, and all their cells as one table."""
    reviews = [_review(model, draws, bounds, part, importance[part]) for part in bounds.by_table.declared.learned]
    statuses = [status for status, _ in reviews]
    return statuses, pd.concat([cells for _, cells in reviews], ignore_index=True) if reviews else None


def _review(
    model: FittedSystem, draws: PlausibleTables, bounds: Bounds, part: int, importance: CellImportance
) -> tuple[TableStatus, pd.DataFrame]:
    vectors, probability, decides, _ = importance
    local = bounds.by_table.hierarchy.local(part)
    states = model.composition.tables[part].evaluate(vectors)
    marks = with_conflicts(bounds.of_tables[part].marks(vectors), states)
    settled = marks["lower"] == marks["upper"]

    shown = np.sort(np.argsort(-probability, kind="stable")[:_MOST_CELLS])
    steps = np.arange(1, len(local.levels))
    drawn = draws.states(part, vectors[shown])
    differs = ((drawn[:, :, None] >= steps) != (states[shown, None] >= steps)).mean(axis=0)
    doubt = (differs * decides[shown]).sum(axis=1)
    confidence = model.table_beliefs(part, vectors[shown])[np.arange(len(shown)), states[shown]]

    status = TableStatus(
        part=part,
        rows=len(bounds.by_table.teaching(part)),
        cells=local.n_vectors,
        settled_cells=int(settled.sum()) if len(vectors) == local.n_vectors else None,
        settled=1.0 if settled.all() else round(float(probability[settled].sum()), 4),
        doubt=round(float(min(doubt.sum() / max(probability[shown].sum(), 1e-9), 1)), 6),
        jointly=part in draws.jointly_learned,
    )
    cells = pd.DataFrame(
        {
            "about": local.name,
            "situation": list(map(local.describe, vectors[shown])),
            "state": states[shown],
            "confidence": confidence.round(4),
            **{name: values[shown] for name, values in marks.items()},
            "probability": probability[shown].round(6),
            "doubt": doubt.round(6),
        }
    )
    return status, cells
