"""A run's check of the orders in its config."""

from collections.abc import Sequence

import numpy as np

from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.pipeline.project import Project
from fdtpipe.report.warnings import warn_of_orders
from fdtpipe.repository.lessons import Lessons
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import Rows
from fdtpipe.system import Component, all_vectors
from fdtpipe.trust.orders import find_mend
from fdtpipe.trust.records import Orders

Tables = list[tuple[Sequence[int], Rows]]
_MOST_LISTED = 2**18


def check_orders(
    project: Project, logic: SystemLogic, repository: Repository | None, monotone: bool | None
) -> Orders | None:
    """Against the rows, or those of a known table that is not `monotone`. None if nothing is in doubt."""
    system = logic.system
    config = project.config
    parts: Sequence[Component] = [*system.components, system.outcome]
    tables: Tables = []
    if repository and project.has_subsystems:
        parts = project.declared.hierarchy.parts
        tables = _of_hierarchy(Lessons.of(project.declared, repository))
    elif repository:
        tables = [(range(len(parts)), repository.rows)]
    elif (
        monotone is False and config.structure and config.structure.kind == "table" and system.n_vectors <= _MOST_LISTED
    ):
        vectors = all_vectors(system.sizes)[np.random.default_rng(0).permutation(system.n_vectors)[:5_000]]
        tables = [
            (
                range(len(parts)),
                Rows.crisp(system.sizes, vectors, np.eye(logic.n_levels)[logic.diagram.evaluate(vectors)]),
            )
        ]

    confirmed = {each.name: each.confirmed for each in config.components}
    confirmed |= {each.name: each.confirmed for each in config.subsystems}
    confirmed[system.name] = config.system.confirmed
    unconfirmed = [part.name for part in parts if confirmed.get(part.name) is False]
    mend = find_mend(tables)
    named = [parts[k].name for k in mend.columns] if mend else []
    suspect = [name for name in named if not confirmed.get(name)] if mend and mend.strong else []
    warn_of_orders(parts, unconfirmed, mend, bool(suspect))
    return Orders(unconfirmed, suspect, bool(suspect) or system.name in unconfirmed) if unconfirmed or suspect else None


def _of_hierarchy(lessons: Lessons) -> Tables:
    hierarchy = lessons.hierarchy
    tables: Tables = [([*hierarchy.inputs[part], part], lessons.local_rows(part)) for part in lessons.declared.learned]
    if len(lessons.hidden(hierarchy.top)) and not lessons.declared.not_monotone:
        tables.append(([*range(hierarchy.tables.start), hierarchy.top], lessons.whole_rows[1]))
    return tables
