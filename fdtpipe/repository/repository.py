"""The repository: experts' rows from one or more files, each with the place that it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fdtpipe.repository.experts import UNNAMED, numbered_experts
from fdtpipe.repository.roles import Source
from fdtpipe.repository.rows import NOT_CRISP, Rows, as_memberships, crisp_states
from fdtpipe.system import TEXT, System


@dataclass(frozen=True, eq=False)
class Repository:
    """`origin` has each row's `file`, its `row` there, and its `expert`, which may be ''.

    For a hierarchy, the subsystems count as components, and `origin` also has the part that each row is `about`.
    """

    system: System
    rows: Rows
    origin: pd.DataFrame
    expert_names: Sequence[str] = ()  # Empty if no row names its expert.
    sources_read: Sequence[Source] = ()
    unoffered_levels: tuple[int, ...] = ()  # The end levels that may have been added after the answers.

    @classmethod
    def of(cls, system: System, rows: Rows, origin: pd.DataFrame, read: Sequence[Source] = ()) -> "Repository":
        experts, names = numbered_experts(origin["expert"])
        rows = replace(rows, unordered=system.unordered)
        if set(names) <= {UNNAMED}:
            return cls(system, rows, origin, (), read)
        return cls(system, replace(rows, experts=experts), origin, names, read)

    @classmethod
    def empty(cls, system: System) -> "Repository":
        vectors = np.zeros((0, len(system.sizes)))
        targets = np.zeros((0, len(system.levels)))
        rows = replace(Rows.crisp(system.sizes, vectors, targets), unordered=system.unordered)
        origin = origin_of("", np.zeros(0, np.int64), "")
        return cls(system, rows, origin)

    @property
    def n_rows(self) -> int:
        """The number of rows as they were written, so that a rule counts once."""
        return self.count(np.arange(len(self.rows)))

    def count(self, index: np.ndarray) -> int:
        """How many written rows these rows come from."""
        if not self.rows.rules:
            return len(index)
        return len(self.origin.iloc[index].drop_duplicates())

    def places(self, index: Iterable[int]) -> list[str]:
        """The place of each of these rows, such as 'row 7', with the file's name where there are several."""
        several = self.origin["file"].nunique() > 1
        chosen = self.origin.iloc[list(index)]
        return [f"{file} row {row}" if several else f"row {row}" for file, row in zip(chosen["file"], chosen["row"])]

    @property
    def has_panel(self) -> bool:
        """Whether the rows name more than one expert."""
        return sum(name != UNNAMED for name in self.expert_names) > 1

    def sources(self) -> np.ndarray | None:
        """A number for each row's expert if several are named, or else for the row as written. None if all differ."""
        if self.rows.experts is not None and self.has_panel:
            return self._number_experts(self.rows.experts)
        if self.rows.rules:
            return self.origin.groupby(["file", "row"], sort=False).ngroup().to_numpy()
        return None

    def _number_experts(self, experts: np.ndarray) -> np.ndarray:
        """The named experts are numbered as they first appear. Each row that names none has a later number."""
        is_named = np.array([name != UNNAMED for name in self.expert_names])
        codes, _ = pd.factorize(pd.Series(experts).where(is_named[experts]))
        unnamed = codes < 0
        later = is_named.sum() + np.cumsum(unnamed) - 1
        return np.where(unnamed, later, codes)

    def to_frame(self) -> pd.DataFrame:
        """The rows as they are stored.

        Columns are named by position, so that no name of the user's can clash: c0 or c0:0, c0:1, ...
        """
        rows = self.rows
        columns = {"weight": rows.weights}
        for i, states in enumerate(rows.states.T):
            if len(rows.memberships) and (states == NOT_CRISP).any():
                columns |= _by_state(f"c{i}", rows.group(i))
            else:
                columns[f"c{i}"] = states
        levels = crisp_states(rows.targets)
        if (levels == NOT_CRISP).any():
            columns |= _by_state("level", rows.targets)
        else:
            columns["level"] = levels
        for i, named in rows.rules.items():
            columns |= _by_state(f"rule{i}", named)
        if rows.standing is not None:
            columns["standing"] = rows.standing
        return pd.concat([self.origin, pd.DataFrame(columns)], axis=1)

    @classmethod
    def from_frame(cls, system: System, frame: pd.DataFrame, read: Sequence[Source] = ()) -> "Repository":
        def column(name: str, size: int) -> np.ndarray:
            if name in frame:
                return frame[name].to_numpy()
            return frame[[f"{name}:{state}" for state in range(size)]].to_numpy()

        n_levels = len(system.levels)
        columns = [column(f"c{i}", size) for i, size in enumerate(system.sizes)]
        targets = as_memberships(column("level", n_levels), n_levels)
        rows = Rows.of(system.sizes, columns, targets, frame["weight"].to_numpy())
        rules = {i: column(f"rule{i}", size) for i, size in enumerate(system.sizes) if f"rule{i}:0" in frame}
        origin = frame.filter(["file", "row", "expert", "about"])
        standing = frame["standing"].to_numpy() if "standing" in frame else None
        return cls.of(system, replace(rows, rules=rules, standing=standing), origin, read)


def _by_state(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """A stored column for each state of values[row, state]."""
    return {f"{name}:{state}": column for state, column in enumerate(values.T)}


def origin_of(file: str, rows: np.ndarray, experts: object) -> pd.DataFrame:
    """`experts` has each row's name, or is one name for all."""
    index = pd.RangeIndex(len(rows))
    files = pd.Series(file, index, TEXT)
    names = pd.Series(experts, index, TEXT)
    return pd.DataFrame({"file": files.array, "row": rows, "expert": names.array})
