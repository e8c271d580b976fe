"""Which rows teach which table of a system."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fdtpipe.analysis.circuits.kernels import FREE
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import NOT_CRISP, Rows, as_memberships, crisp_states
from fdtpipe.structure.chance_table import Table
from fdtpipe.structure.subsystems import Declared

ANY = -1  # What a row is about if it names no table.
_MOST_COUNTED = 1e9  # Ways from a part to the inputs under it, which shared inputs can multiply without end.


class Placed(NamedTuple):
    """Some of the rows, with just some of their columns."""

    places: np.ndarray  # Among all the rows.
    rows: Rows


class _Reach(NamedTuple):
    """Each is [row, part]."""

    derived: np.ndarray  # It is not stated, but something under it is.
    hidden: np.ndarray  # Its table needs a derived state that no known table can give.
    teaches: np.ndarray
    needs: np.ndarray


@dataclass(frozen=True, eq=False)
class RowsByTable:
    """`rows` have a column for every part. An empty cell has equal memberships."""

    declared: Declared
    rows: Rows
    about: np.ndarray  # For each row, the part whose table it is about, or ANY.
    sources: np.ndarray | None = None  # Rows of one source, such as an expert, are held out and resampled together.

    @staticmethod
    def of(declared: Declared, repository: Repository) -> "RowsByTable":
        about = np.array(repository.origin.get("about", np.full(len(repository.rows), ANY)), np.int64)
        return RowsByTable.of_rows(declared, repository.rows, about, repository.sources())

    @staticmethod
    def of_rows(declared: Declared, rows: Rows, about: np.ndarray, sources: np.ndarray | None = None) -> "RowsByTable":
        kind = _RowsOfOneTable if declared.hierarchy.is_one_plain_table else RowsByTable
        return kind(declared, rows, about, sources)

    @property
    def hierarchy(self) -> Hierarchy:
        return self.declared.hierarchy

    @cached_property
    def credited(self) -> Self:
        """With no weight on the rows that are discounted."""
        rows = self.rows.credited()
        return self if rows is self.rows else replace(self, rows=rows)

    def take(self, index: np.ndarray) -> Self:
        return replace(self, rows=self.rows.take(index), about=self.about[index], sources=self.sources_of(index))

    def sources_of(self, index: np.ndarray) -> np.ndarray | None:
        return None if self.sources is None else self.sources[index]

    @cached_property
    def stated(self) -> np.ndarray:
        """[row, part]: whether the row says anything of the part's state."""
        stated = np.column_stack([self.rows.states != NOT_CRISP, np.ptp(self.rows.targets, axis=1) > 0])
        if len(self.rows.memberships):
            for part in range(self.hierarchy.top):
                stated[:, part] = np.ptp(self.rows.group(part), axis=1) > 0
        return np.asfortranarray(stated)  # It is read by the column.

    @property
    def derived(self) -> np.ndarray:
        """[row, part]: whether its state is not stated, and follows from those under it."""
        return self._reach.derived

    @property
    def teaches(self) -> np.ndarray:
        """[row, part]: whether the row teaches the part's table, whatever the row's weight."""
        return self._reach.teaches

    @property
    def needs(self) -> np.ndarray:
        """[row, part]: whether a table that the row teaches rests on the part's state."""
        return self._reach.needs

    def teaching(self, part: int) -> np.ndarray:
        """The rows that teach the table, or those under it."""
        return self._teaching[part]

    def hidden(self, part: int) -> np.ndarray:
        """The rows that teach the table, but leave out the state of a subsystem that is learned."""
        index = self.teaching(part)
        return index[self._is_hidden(part, index)]

    def direct(self, part: int) -> np.ndarray:
        """The rows that teach the table, and speak of its own inputs."""
        index = self.teaching(part)
        return index[~self._is_hidden(part, index)]

    def _is_hidden(self, part: int, index: np.ndarray) -> np.ndarray:
        """A table of chances is learned on its own, after the tables under it: see `rows_through`."""
        return self._reach.hidden[index, part] & (part not in self.hierarchy.by_chance)

    @property
    def has_hidden_states(self) -> bool:
        return any(len(self.hidden(part)) for part in self.hierarchy.tables)

    def local_rows(self, part: int) -> Rows:
        """The direct rows, with only the table's own columns."""
        return self._local_rows[part]

    def rows_through(self, part: int, tables: Mapping[int, Table], index: np.ndarray | None = None) -> Rows:
        """The direct rows, or these, with the table's own columns. A state that they lack follows from `tables`."""
        index = self.direct(part) if index is None else index
        inputs = self.hierarchy.inputs[part]
        worked_out = self._worked_out(part, index, tables)
        columns = [worked_out[k] if k in worked_out else self.said(k, index) for k in inputs]
        rules = {i: self.rows.rules[k][index] for i, k in enumerate(inputs) if k in self.rows.rules}
        return replace(self.rows_with(index, columns, part), rules=rules)

    @cached_property
    def whole_rows(self) -> Placed:
        """The rows that give a sure outcome and all the components, with just those columns."""
        components = range(self.hierarchy.tables.start)
        complete = self.stated[:, components].all(axis=1) & (not self.hierarchy.by_chance)
        index = np.flatnonzero(complete & self.teaches[:, -1] & (self.rows.weights > 0))
        rows = self.rows_with(index, [self.said(i, index) for i in components], self.hierarchy.top)
        return Placed(index, replace(rows, unordered=self.hierarchy.system.unordered))

    def hidden_whole_rows(self) -> Rows:
        """Those of the whole rows that have hidden states. They are in no table, but can contradict each other."""
        whole = self.whole_rows
        is_hidden = np.isin(whole.places, self.hidden(self.hierarchy.top))
        return whole.rows.take(np.flatnonzero(is_hidden))

    def said(self, part: int, index: np.ndarray) -> np.ndarray:
        """[row, state]: the memberships as these rows have them."""
        if part == self.hierarchy.top:
            return self.rows.targets[index]
        if len(self.rows.memberships):
            return self.rows.group(part)[index]
        return as_memberships(self.rows.states[index, part], self.hierarchy.sizes[part])

    def passed_through(self, part: int, index: np.ndarray) -> dict[int, np.ndarray]:
        """For the part and each under it, which of these rows need its state, and leave that to its own table."""
        passed = {part: np.ones(len(index), bool)}
        for above in range(part, -1, -1):
            if above in passed and passed[above].any():
                for k in self.hierarchy.inputs[above]:
                    passed[k] = passed.get(k, False) | (passed[above] & self.derived[index, k])
        return passed

    def hardened(self, part: int, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """These rows' likeliest states under the table, and each row's least membership in those and in its answer.

        The states are [row, part], and FREE where a row leaves that to a table.
        """
        given = np.zeros((len(index), len(self.hierarchy.parts)), np.int16)
        sureness = self.said(part, index).max(axis=1)
        for k, passed in self.passed_through(part, index).items():
            said = self.said(k, index)
            given[:, k] = np.where(passed, FREE, said.argmax(axis=1))
            counts = self.needs[index, k] & ~passed
            sureness = np.minimum(sureness, np.where(counts, said.max(axis=1), 1))
        return given, sureness

    def rows_with(self, index: np.ndarray, columns: list[np.ndarray], part: int) -> Rows:
        """These rows, with the given memberships for the table's inputs, and what they say of the part."""
        sizes = np.array([column.shape[1] for column in columns])
        rows = Rows.of(sizes, list(map(_states_if_crisp, columns)), self.said(part, index), self.rows.weights[index])
        experts = None if self.rows.experts is None else self.rows.experts[index]
        standing = None if self.rows.standing is None else self.rows.standing[index]
        return replace(rows, experts=experts, unordered=self.hierarchy.unordered_inputs(part), standing=standing)

    @cached_property
    def _teaching(self) -> dict[int, np.ndarray]:
        has_weight = self.rows.weights > 0
        return {part: np.flatnonzero(self.teaches[:, part] & has_weight) for part in self.hierarchy.tables}

    @cached_property
    def _local_rows(self) -> dict[int, Rows]:
        return {part: self.rows_through(part, self.declared.known) for part in self.hierarchy.tables}

    def _worked_out(self, part: int, index: np.ndarray, tables: Mapping[int, Table]) -> dict[int, np.ndarray]:
        """The memberships of those subsystems under the part that have `tables`, where the rows leave them out."""
        needed = set[int]()
        waiting = list(self.hierarchy.inputs[part])
        while waiting:
            k = waiting.pop()
            if k in tables and k not in needed:
                needed.add(k)
                waiting += self.hierarchy.inputs[k]
        found = dict[int, np.ndarray]()
        for k in sorted(needed):
            inputs = [found[i] if i in found else self.said(i, index) for i in self.hierarchy.inputs[k]]
            chances = tables[k].chances(inputs, self.hierarchy.sizes[k])
            found[k] = np.where(self.derived[index, k, None], chances.round(12), self.said(k, index))
        return found

    @cached_property
    def _reach(self) -> _Reach:
        """A row teaches its topmost stated tables if it has any of their inputs. Any other table needs most of its own,
        since an input may be there only because the table above takes it too.
        """
        hierarchy = self.hierarchy
        stated = self.stated
        about_any = self.about == ANY
        reach = _Reach(
            derived=np.zeros_like(stated),
            hidden=np.zeros_like(stated),
            teaches=np.zeros_like(stated),
            needs=np.zeros_like(stated),
        )
        given = np.zeros_like(stated, np.float32)
        missing = np.zeros_like(stated, np.float32)
        for part in hierarchy.tables:
            inputs = list(hierarchy.inputs[part])
            through = reach.derived[:, inputs]
            learned = [k not in self.declared.known for k in inputs]
            given[:, part] = np.where(through, given[:, inputs], stated[:, inputs]).sum(axis=1)
            missing[:, part] = np.where(through, missing[:, inputs], ~stated[:, inputs]).sum(axis=1)
            for counts in (given, missing):
                counts[:, part] = np.minimum(counts[:, part], _MOST_COUNTED)
            reach.derived[:, part] = about_any & ~stated[:, part] & (given[:, part] > 0)
            reach.hidden[:, part] = (through & (reach.hidden[:, inputs] | learned)).any(axis=1)
        for part in reversed(hierarchy.tables):
            enough = given[:, part] > np.where(reach.needs[:, part], missing[:, part], 0)
            reach.teaches[:, part] = stated[:, part] & enough & (about_any | (self.about == part))
            passed = reach.teaches[:, part] | (reach.needs[:, part] & reach.derived[:, part])
            reach.needs[:, list(hierarchy.inputs[part])] |= passed[:, None]
        return reach


class _RowsOfOneTable(RowsByTable):
    """Every row teaches the one table as it stands, so nothing need be worked out or copied."""

    def teaching(self, part: int) -> np.ndarray:
        return np.arange(len(self.rows))

    def hidden(self, part: int) -> np.ndarray:
        return np.zeros(0, int)

    def direct(self, part: int) -> np.ndarray:
        return self.teaching(part)

    def local_rows(self, part: int) -> Rows:
        return self.rows

    @cached_property
    def whole_rows(self) -> Placed:
        return Placed(np.arange(len(self.rows)), self.rows)


def _states_if_crisp(memberships: np.ndarray) -> np.ndarray:
    states = crisp_states(memberships)
    return memberships if (states == NOT_CRISP).any() else states
