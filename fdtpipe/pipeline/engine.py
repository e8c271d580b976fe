"""The part of the analysis that needs only the structure function: measures, monotonicity and vectors."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fdtpipe.analysis import importance, vectors
from fdtpipe.analysis.availability import availability_table
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.monotonicity import find_violation
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.errors import TooLargeError, listed
from fdtpipe.notices import notice
from fdtpipe.pipeline.config import AnalysisSection
from fdtpipe.system import held_in

_MOST_LISTED_CELLS = 2_000_000


@dataclass
class Findings:
    """Tables by file name, and the entries of summary.json."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)


def measure(
    found: Findings, logic: SystemLogic, p: np.ndarray | None, utility: np.ndarray, asked: AnalysisSection
) -> Quantification:
    """Availability, importance and the ranking. Returns the facts that the ranking rests on."""
    quantified = logic.shares if p is None else Quantification(logic, p)
    found.summary |= {"probabilities": None, "availability": None, "utility": None}
    if p is not None:
        found.summary["probabilities"] = [row[:size] for row, size in zip(p.tolist(), logic.system.sizes)]
        found.tables["availability.csv"] = availability_table(quantified.level)
        found.summary |= {"availability": quantified.level.tolist(), "utility": float(quantified.level @ utility)}
    found.tables["ranking.csv"] = importance.ranking_table(quantified, utility)
    if p is not None:
        leader = logic.system.index(found.tables["ranking.csv"]["component"][0])
        improved = held_in(p, leader, logic.system.sizes[leader] - 1)
        found.summary["best_case"] = Quantification(logic, improved).level.tolist()
    table, skipped = importance.importance_table(logic, p, asked.families, asked.measures)
    importance.tell_skipped(skipped)
    found.tables["importance.csv"], found.summary["skipped"] = table, [each._asdict() for each in skipped]
    if never := np.delete(np.array(logic.system.levels, object), logic.diagram.values).tolist():
        notice(f"No state vector gives the level {listed(never)}.")
    return quantified


def check_monotone(found: Findings, logic: SystemLogic, learned: bool) -> None:
    try:
        violation = find_violation(logic)
    except TooLargeError as error:
        found.summary["monotone"] = None
        notice(f"Skipped the check for monotonicity: {error}")
        return
    found.summary["monotone"] = violation is None
    if violation:
        system, i = logic.system, logic.system.index(violation.component)
        component, state = system.components[i], violation.better[i]
        others = [k for k in range(len(system.sizes)) if k != i]
        lowered = [k for k in others if violation.better[k] < system.sizes[k] - 1]
        where = system.describe(violation.better, others if len(others) <= 8 else lowered)
        where += "" if len(others) <= 8 else f"{' and ' if lowered else ''}all else is at its best"
        notice(
            f"The function is not monotone. For example, {f'where {where}, ' if where else ''}"
            f"improving {component.title} from {component.states[state - 1]} to {component.states[state]} "
            f"lowers the outcome from {logic.system.levels[violation.worse_level]} to {logic.system.levels[violation.better_level]}."
            + (' If that cannot be so, set kind = "coherent" in [model].' if learned else "")
        )


def list_vectors(found: Findings, logic: SystemLogic, p: np.ndarray, asked: AnalysisSection) -> None:
    """Count the minimal cut and path vectors of every level, and list the most probable."""
    structure, levels = logic, range(1, len(logic.system.levels))
    most = asked.max_vectors
    if "max_vectors" not in asked.model_fields_set:
        most = min(most, max(1, _MOST_LISTED_CELLS // (len(levels) * len(p))))
    budget = None if asked.vectors is True else importance.MOST_CUT_NODES
    kinds = {
        "cut": (lambda j: structure.cuts(j, budget), vectors.likeliest_cuts),
        "path": (lambda j: vectors.mirrored_path_vectors(structure.diagram, j, budget), vectors.likeliest_paths),
    }
    found.summary |= {f"{kind}_vector_counts": None for kind in kinds}
    for kind, (find, likeliest) in kinds.items() if asked.vectors else ():
        try:
            if budget and len(structure.diagram.nodes) * len(levels) > importance.MOST_CUT_WORK:
                raise TooLargeError
            sets = [find(level) for level in levels]
        except TooLargeError as error:
            costly = "they are costly on a system of this size. To get them, set vectors = true in [analysis]."
            notice(f"Skipped the minimal {kind} vectors: {costly if budget and structure.diagram.ordered else error}")
            continue
        rows = [likeliest(each, p, most) for each in sets]
        before = {"level": np.repeat(levels, [len(part) for part in rows])}
        found.tables[f"{kind}_vectors.csv"] = logic.system.frame(np.concatenate(rows), before)
        found.summary[f"{kind}_vector_counts"] = [each.count for each in sets]
