"""What each row teaches about each table of a hierarchy."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.circuits.kernels import FREE
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import NOT_CRISP, Rows, as_memberships, crisp_states
from fdtpipe.structure.subsystems import Declared

ANY = -1  # What a row is about if it names no table.


class _Reach(NamedTuple):
    """Each is [row, part]."""

    derived: np.ndarray  # It is not stated, but something under it is.
    hidden: np.ndarray  # Its table needs a derived state that no known table can give.
    teaches: np.ndarray
    needs: np.ndarray


@dataclass(frozen=True, eq=False)
class Lessons:
    """`rows` have a column for every part. An empty cell has equal memberships."""

    declared: Declared
    rows: Rows
    about: np.ndarray  # For each row, the part whose table it is about, or ANY.

    @classmethod
    def of(cls, declared: Declared, repository: Repository) -> "Lessons":
        about = repository.origin["about"] if len(repository.origin) else []
        return cls(declared, repository.rows, np.array(about, np.int64))

    @property
    def hierarchy(self) -> Hierarchy:
        return self.declared.hierarchy

    def take(self, index: np.ndarray) -> "Lessons":
        return Lessons(self.declared, self.rows.take(index), self.about[index])

    @cached_property
    def stated(self) -> np.ndarray:
        """[row, part]."""
        stated = np.column_stack([self.rows.states != NOT_CRISP, np.ptp(self.rows.targets, axis=1) > 0])
        for part in range(self.hierarchy.top) if len(self.rows.memberships) else ():
            stated[:, part] = np.ptp(self.rows.group(part), axis=1) > 0
        return np.asfortranarray(stated)  # It is read by the column.

    @property
    def derived(self) -> np.ndarray:
        """[row, part]: whether its state is not stated, and follows from those under it."""
        return self._reach.derived

    def teaching(self, part: int) -> np.ndarray:
        """The rows that teach the table, or those under it."""
        return self._teaching[part]

    def hidden(self, part: int) -> np.ndarray:
        """Those of them that leave out the state of a subsystem that is learned."""
        return (index := self.teaching(part))[self._reach.hidden[index, part]]

    def direct(self, part: int) -> np.ndarray:
        """The others, which speak of the table's own inputs."""
        return (index := self.teaching(part))[~self._reach.hidden[index, part]]

    @property
    def teaches(self) -> np.ndarray:
        """[row, part], whatever the row's weight."""
        return self._reach.teaches

    @property
    def needs(self) -> np.ndarray:
        """[row, part]: whether a table that the row teaches rests on the part's state."""
        return self._reach.needs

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
        for k in range(part, -1, -1):
            for i in self.hierarchy.inputs[k] if k in passed and passed[k].any() else ():
                passed[i] = passed.get(i, False) | (passed[k] & self.derived[index, i])
        return passed

    def hardened(self, part: int, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[row, part]: these rows' likeliest states under the table, and FREE where they leave that to a table.

        Also each row's least membership among those, and in its own answer.
        """
        given = np.zeros((len(index), len(self.hierarchy.parts)), np.int16)
        sureness = self.said(part, index).max(axis=1)
        for k, passed in self.passed_through(part, index).items():
            said = self.said(k, index)
            given[:, k] = np.where(passed, FREE, said.argmax(axis=1))
            sureness = np.minimum(sureness, np.where(passed | ~self.needs[index, k], 1, said.max(axis=1)))
        return given, sureness

    def local_rows(self, part: int) -> Rows:
        """The direct rows, with only the table's own columns."""
        return self._local_rows[part]

    @cached_property
    def whole_rows(self) -> tuple[np.ndarray, Rows]:
        """The rows that give the outcome and all the components: their places, and just those columns."""
        n = len(self.hierarchy.system.sizes)
        index = np.flatnonzero(self.stated[:, :n].all(axis=1) & self._reach.teaches[:, -1] & (self.rows.weights > 0))
        return index, self.rows_with(index, [self.said(i, index) for i in range(n)], self.hierarchy.top)

    @cached_property
    def _teaching(self) -> dict[int, np.ndarray]:
        return {k: np.flatnonzero(self._reach.teaches[:, k] & (self.rows.weights > 0)) for k in self.hierarchy.tables}

    @cached_property
    def _local_rows(self) -> dict[int, Rows]:
        found = {}
        for part in self.hierarchy.tables:
            index = self.direct(part)
            worked_out = self._worked_out(part, index)
            columns = [worked_out[k] if k in worked_out else self.said(k, index) for k in self.hierarchy.inputs[part]]
            inputs = enumerate(self.hierarchy.inputs[part])
            rules = {i: self.rows.rules[k][index] for i, k in inputs if k in self.rows.rules}
            found[part] = replace(self.rows_with(index, columns, part), rules=rules)
        return found

    def _worked_out(self, part: int, index: np.ndarray) -> dict[int, np.ndarray]:
        """The memberships of the known subsystems under the table, from their inputs where the rows leave them out."""
        needed = set[int]()
        waiting = list(self.hierarchy.inputs[part])
        found = dict[int, np.ndarray]()
        while waiting:
            if (k := waiting.pop()) in self.declared.known and k not in needed:
                needed.add(k)
                waiting += self.hierarchy.inputs[k]
        for k in sorted(needed):
            inputs = [found[i] if i in found else self.said(i, index) for i in self.hierarchy.inputs[k]]
            chances = self.declared.known[k].chances(inputs, self.hierarchy.sizes[k])
            found[k] = np.where(self.derived[index, k, None], chances.round(12), self.said(k, index))
        return found

    def rows_with(self, index: np.ndarray, columns: list[np.ndarray], part: int) -> Rows:
        """These rows, with the given memberships for inputs, and what they say of the part for an outcome."""
        sizes = np.array([column.shape[1] for column in columns])
        columns = [states if (states := crisp_states(column)).min(initial=0) >= 0 else column for column in columns]
        rows = Rows.of(sizes, columns, self.said(part, index), self.rows.weights[index])
        return replace(rows, experts=None if self.rows.experts is None else self.rows.experts[index])

    @cached_property
    def _reach(self) -> _Reach:
        """A row teaches its topmost stated tables if it has any of their inputs. Any other table needs most of its own,
        since an input may be there only because the table above takes it too.
        """
        hierarchy = self.hierarchy
        stated = self.stated
        free = self.about == ANY
        derived, hidden, teaches, needs = (np.zeros_like(stated) for _ in range(4))
        given, missing = (np.zeros_like(stated, np.float32) for _ in range(2))
        for part in hierarchy.tables:
            inputs = list(hierarchy.inputs[part])
            through = derived[:, inputs]
            learned = [k not in self.declared.known for k in inputs]
            given[:, part] = np.where(through, given[:, inputs], stated[:, inputs]).sum(axis=1).clip(0, 1e9)
            missing[:, part] = np.where(through, missing[:, inputs], ~stated[:, inputs]).sum(axis=1).clip(0, 1e9)
            derived[:, part] = free & ~stated[:, part] & (given[:, part] > 0)
            hidden[:, part] = (through & (hidden[:, inputs] | learned)).any(axis=1)
        for part in reversed(hierarchy.tables):
            enough = given[:, part] > np.where(needs[:, part], missing[:, part], 0)
            teaches[:, part] = stated[:, part] & enough & (free | (self.about == part))
            passed = teaches[:, part] | (needs[:, part] & derived[:, part])
            needs[:, list(hierarchy.inputs[part])] |= passed[:, None]
        return _Reach(derived, hidden, teaches, needs)
