"""What a learned function rests on, as the script takes it: the rows, the bounds and the model's belief.

The rows or the belief are None where they would make the page too large.
"""

import numpy as np

from fdtpipe import limits
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.models.tree.tree import Tree
from fdtpipe.report.what_if.function import Data, branches, diagram_data
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import Placed
from fdtpipe.trust.certainty import Certainty
from fdtpipe.trust.learned import Learned

_NUMBERS_OF_A_ROW = 20  # It takes about as much room as this many numbers, besides its states.


def evidence_of(learned: Learned) -> Data:
    """`rows` are those of the whole system. `tableRows` are by the table's place among all; a known one has None."""
    by_table = learned.by_table
    bounds = learned.bounds
    hierarchy = by_table.hierarchy
    of_tables = {} if hierarchy.is_one_table else bounds.of_tables
    evidence: Data = {"belief": _belief(learned.model), "rows": None}
    shown = [by_table.whole_rows.rows, *map(by_table.local_rows, of_tables)]
    if not _fits(sum(map(_numbers_in, shown))):
        return evidence
    if hierarchy.is_one_table:
        return evidence | {"rows": _rows_data(learned, by_table.whole_rows, bounds.of_tables[hierarchy.top])}
    table_rows = {
        part: _rows_data(learned, Placed(by_table.direct(part), by_table.local_rows(part)), certainty)
        for part, certainty in of_tables.items()
    }
    return evidence | {
        "rows": _rows_data(learned, by_table.whole_rows, bounds.of_whole),
        "tableRows": [table_rows.get(part) for part in hierarchy.tables],
        "bounds": [[diagram_data(end.diagram_of(part)) for part in hierarchy.tables] for end in bounds.extremes],
    }


def _belief(model: FittedSystem) -> Data | None:
    hierarchy = model.hierarchy
    if model.draws:
        versions = model.draws.versions
        if not _fits(versions.cells.size):
            return None
        cells = versions.cells.tolist()
        return {"versions": {"sizes": versions.sizes.tolist(), "inputs": versions.inputs, "cells": cells}}
    if trees := model.trees:
        if not _fits(sum(map(_numbers_of, trees.values()))):
            return None
        if hierarchy.is_one_table:
            return {"tree": _tree_data(trees[hierarchy.top])}
        return {"trees": [_tree_data(trees[part]) if part in trees else None for part in hierarchy.tables]}
    coherent = model.models[hierarchy.top]
    if isinstance(coherent, CoherentModel) and coherent.belief and _fits(sum(map(branches, coherent.belief))):
        return {"diagrams": [diagram_data(each) for each in coherent.belief]}
    return None


def _tree_data(tree: Tree) -> list[Data]:
    """The root first."""
    return [
        {"input": int(tree.component[node]), "first": children[0]}
        if (children := tree.children(node))
        else {"confidence": tree.confidence[node].round(12).tolist()}
        for node in range(len(tree.component))
    ]


def _rows_data(learned: Learned, placed: Placed, certainty: Certainty | None) -> list[Data]:
    """Each with its likeliest states, and like ones together. Those that `certainty` finds sound bind others."""
    index, rows = placed
    used, vectors, levels = rows.sure(0)
    is_sure = np.isin(used, rows.sure(learned.sure)[0])
    binds = np.isin(used, certainty.rows(~certainty.contradicted) if certainty else [])
    first, group = distinct_rows(np.column_stack([vectors, levels, is_sure]))
    counts = np.bincount(group)
    origin = learned.repository.origin.iloc[index[used[first]]]
    return [
        {
            "vector": vectors[k].tolist(),
            "level": int(levels[k]),
            "sure": bool(is_sure[k]),
            "binds": bool(binds[k]),
            "place": f"{place.file}, row {place.row}{f' ({place.expert})' if place.expert else ''}",
            "more": int(count) - 1,
        }
        for k, count, place in zip(first, counts, origin.itertuples())
    ]


def _numbers_of(tree: Tree) -> int:
    return tree.confidence.size * 4  # A confidence has many digits.


def _numbers_in(rows: Rows) -> int:
    return len(distinct_rows(np.column_stack(rows.sure(0)[1:]))[0]) * (len(rows.sizes) + _NUMBERS_OF_A_ROW)


def _fits(numbers: int) -> bool:
    return numbers <= limits.WHAT_IF_NUMBERS
