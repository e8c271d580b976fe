"""Logged cases: what was seen to happen. They are no expert's opinion, so they are kept apart from the rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import ANY, RowsByTable
from fdtpipe.structure.chance_table import Table
from fdtpipe.structure.subsystems import Declared


@dataclass(frozen=True, eq=False)
class Cases:
    """Their rows have a column for every part, and a weight says how many times one was seen."""

    by_table: RowsByTable

    @classmethod
    def of(cls, declared: Declared, rows: Rows) -> "Cases":
        return cls(RowsByTable(declared, rows, np.full(len(rows), ANY)))

    @classmethod
    def none(cls, declared: Declared) -> "Cases":
        return cls.of(declared, Repository.empty(declared.hierarchy.columns).rows)

    def teaching(self, part: int, tables: Mapping[int, Table]) -> Rows:
        """Those that teach the table. A subsystem that they leave out follows from the `tables`."""
        return self.by_table.rows_through(part, tables, self.places(part))

    def count(self, part: int) -> float:
        """How many teach the table."""
        return float(self.by_table.rows.weights[self.places(part)].sum())

    def places(self, part: int) -> np.ndarray:
        """A case teaches a table if it gives its state, and all that its inputs rest on."""
        by_table = self.by_table
        has_inputs = self._is_told[:, list(by_table.hierarchy.inputs[part])].all(axis=1)
        return np.flatnonzero(by_table.stated[:, part] & has_inputs & (by_table.rows.weights > 0))

    @cached_property
    def _is_told(self) -> np.ndarray:
        """[case, part]: whether it gives the part's state, or all that this follows from."""
        hierarchy = self.by_table.hierarchy
        told = self.by_table.stated.copy()
        for part in hierarchy.tables:
            told[:, part] |= told[:, list(hierarchy.inputs[part])].all(axis=1)
        return told
