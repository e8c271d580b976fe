"""What a learned function rests on, as the script takes it: the rows, the bounds and the model's belief.

The rows or the belief are None where they would make the page too large.
"""

import numpy as np

from fdtpipe import limits
from fdtpipe.models.coherent.model import CoherentModel
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.models.model import Model
from fdtpipe.models.tree.tree import Tree
from fdtpipe.report.what_if.function import Data, branches, diagram_data
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import Rows
from fdtpipe.trust.bounds import Certainty
from fdtpipe.trust.hierarchical.assessment import LearnedTables

_NUMBERS_OF_A_ROW = 20  # It takes about as much room as this many numbers, besides its states.


def whole_evidence(repository: Repository, sure: float, model: Model) -> Data:
    rows = repository.rows
    belief: Data | None = None
    if isinstance(model, Tree) and _fits(_numbers_of(model)):
        belief = {"tree": _tree_data(model)}
    elif isinstance(model, CoherentModel) and model.belief and _fits(sum(map(branches, model.belief))):
        belief = {"diagrams": [diagram_data(each) for each in model.belief]}
    if not _fits(_numbers_in(rows)):
        return {"belief": belief, "rows": None}
    return {
        "belief": belief,
        "rows": _rows_data(repository, np.arange(len(rows)), rows, sure, Certainty.of(rows, sure)),
    }


def hierarchy_evidence(learned: LearnedTables) -> Data:
    """`tableRows` are by the table's place among all, with None for a known one."""
    lessons = learned.lessons
    bounds = learned.bounds
    repository = learned.repository
    sure = learned.sure
    tables = lessons.hierarchy.tables
    belief = _hierarchy_belief(learned)
    if not _fits(sum(map(_numbers_in, [lessons.whole_rows[1], *map(lessons.local_rows, bounds.of_tables)]))):
        return {"belief": belief, "rows": None}
    of_tables = {
        part: _rows_data(repository, lessons.direct(part), lessons.local_rows(part), sure, certainty)
        for part, certainty in bounds.of_tables.items()
    }
    return {
        "belief": belief,
        "rows": _rows_data(repository, *lessons.whole_rows, sure, bounds.of_whole),
        "tableRows": [of_tables.get(part) for part in tables],
        "bounds": [[diagram_data(each.tables[part]) for part in tables] for each in bounds.composed[:2]],
    }


def _hierarchy_belief(learned: LearnedTables) -> Data | None:
    if learned.model.plausible is None:
        trees = learned.model.trees
        if not _fits(sum(map(_numbers_of, trees.values()))):
            return None
        return {"trees": [_tree_data(trees[k]) if k in trees else None for k in learned.lessons.hierarchy.tables]}
    versions = learned.model.plausible.versions
    if not _fits(versions.cells.size):
        return None
    return {"versions": {"sizes": versions.sizes.tolist(), "inputs": versions.inputs, "cells": versions.cells.tolist()}}


def _tree_data(tree: Tree) -> list[Data]:
    """The root first."""
    return [
        {"input": int(tree.component[node]), "first": children[0]}
        if (children := tree.children(node))
        else {"confidence": tree.confidence[node].round(12).tolist()}
        for node in range(len(tree.component))
    ]


def _rows_data(
    repository: Repository, index: np.ndarray, rows: Rows, sure: float, certainty: Certainty | None
) -> list[Data]:
    """Each with its likeliest states, and like ones together. Those that `certainty` finds sound bind their neighbours.

    `index` has their places in the repository.
    """
    used, vectors, levels = rows.sure(0)
    is_sure = np.isin(used, rows.sure(sure)[0])
    binds = np.isin(used, certainty.rows(~certainty.contradicted) if certainty else [])
    first, group = distinct_rows(np.column_stack([vectors, levels, is_sure]))
    counts = np.bincount(group)
    origin = repository.origin.iloc[index[used[first]]]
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
