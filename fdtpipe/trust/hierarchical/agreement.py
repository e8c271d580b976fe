"""How well the rows and their experts agree with the consensus, over all the tables."""

import numpy as np

from fdtpipe.models.coherent.levels import at_least_of, median
from fdtpipe.models.coherent.review import Review, experts_table
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.repository.repository import Repository
from fdtpipe.trust.agreement import SECOND_LOOKS, clearly_below, plain_tree
from fdtpipe.trust.records import Agreement, DoubtfulRow


def check_agreement(plausible: PlausibleTables, repository: Repository, seed: int) -> Agreement:
    """A row counts once for each table that it teaches."""
    lessons = plausible.lessons
    pieces = []
    monotone = True
    for part in lessons.hierarchy.tables:
        index = lessons.teaching(part)
        beliefs = plausible.row_beliefs(lessons, part)
        said = lessons.said(part, index).argmax(axis=1)
        consensus = median(at_least_of(beliefs))
        pieces.append((index, np.full(len(index), part), said, consensus, beliefs[np.arange(len(index)), consensus]))
        missed = (said != consensus)[np.isin(index, lessons.direct(part))]
        if part in lessons.declared.learned and not plausible.flawless and missed.any():
            tree = plain_tree(lessons.local_rows(part), None, seed)
            monotone &= tree is None or not clearly_below(tree, float(missed.mean()))
    index, parts, said, consensus, confidence = map(np.concatenate, zip(*pieces))
    found = Review((said == consensus).astype(float), said - consensus, consensus, confidence, np.ones(len(said), bool))
    rows = lessons.rows
    experts = None
    if rows.experts is not None:
        names = list(repository.expert_names)
        experts = experts_table(found, rows.weights[index], rows.experts[index], names)
        counts = dict(zip(names, np.bincount(rows.experts[np.unique(index)], minlength=len(names))))
        experts["rows"] = experts["expert"].map(counts)

    second_look = []
    for k in np.argsort(-np.abs(found.shift) * confidence, kind="stable")[
        : min(SECOND_LOOKS, (said != consensus).sum())
    ]:
        part = int(parts[k])
        place = np.flatnonzero(lessons.direct(parts[k]) == index[k])
        vector = lessons.local_rows(part).take(place).hardened()[0].ravel().tolist()
        file, row, expert = repository.origin[["file", "row", "expert"]].iloc[index[k]]
        judged = int(said[k]), int(consensus[k]), round(float(confidence[k]), 4)
        second_look.append(DoubtfulRow(file, int(row), expert, vector, *judged, part))
    share = float(np.average(found.agreement, weights=rows.weights[index]))
    return Agreement(round(share, 9), monotone, second_look, experts)
