"""The tables of chances of a system, each from the rows and the logged cases that teach it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fdtpipe.models.chances.learner import ChanceBeliefs, learn_chances
from fdtpipe.repository.cases import Cases
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.chance_table import ChanceTable, Table


@dataclass(frozen=True, eq=False)
class ChancesLearner:
    """It remembers each table's latest beliefs, so that after one more answer only that table is learned again."""

    cases: Cases
    seed: int
    _latest: dict[int, tuple[bytes, ChanceBeliefs]] = field(default_factory=dict)

    def beliefs(self, by_table: RowsByTable, plain: Mapping[int, Table]) -> dict[int, ChanceBeliefs]:
        """By part. Where a row leaves out a subsystem, its state follows from the estimated tables under it."""
        tables = dict(plain)
        found = {}
        for part in by_table.declared.learned_chances:
            rows = by_table.rows_through(part, tables)
            found[part] = self._remembered(part, rows, self.cases.teaching(part, tables))
            tables[part] = ChanceTable.of_cells(rows.sizes, found[part].estimate)
        return found

    def tables(self, by_table: RowsByTable, plain: Mapping[int, Table]) -> dict[int, Table]:
        """The plain tables, and the estimates of the others."""
        tables = dict(plain)
        for part, beliefs in self.beliefs(by_table, plain).items():
            tables[part] = ChanceTable.of_cells(by_table.hierarchy.local(part).sizes, beliefs.estimate)
        return tables

    def _remembered(self, part: int, rows: Rows, cases: Rows) -> ChanceBeliefs:
        key = _hash(rows) + _hash(cases)
        latest = self._latest.get(part)
        if latest is None or latest[0] != key:
            latest = key, learn_chances(rows, cases, self.seed)
            self._latest[part] = latest
        return latest[1]


def _hash(rows: Rows) -> bytes:
    arrays = [rows.states, rows.memberships, rows.targets, rows.weights, rows.expert_numbers, *rows.rules.values()]
    arrays.append(np.zeros(len(rows), np.int8) if rows.standing is None else rows.standing)
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
