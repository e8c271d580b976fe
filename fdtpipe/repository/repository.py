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

    @classmethod
    def of(cls, system: System, rows: Rows, origin: pd.DataFrame, read: Sequence[Source] = ()) -> "Repository":
        (experts, names) = numbered_experts(origin["expert"])
        rows = replace(rows, unordered=system.unordered)
        if set(names) <= {UNNAMED}:
            return cls(system, rows, origin, (), read)
        return cls(system, replace(rows, experts=experts), origin, names, read)

    @classmethod
    def empty(cls, system: System) -> "Repository":
        rows = Rows.crisp(system.sizes, np.zeros((0, len(system.sizes))), np.zeros((0, len(system.levels))))
        return cls(system, replace(rows, unordered=system.unordered), origin_of("", np.zeros(0, np.int64), ""))

    @property
    def n_rows(self) -> int:
        """As they were written: a rule counts once."""
        return self.count(np.arange(len(self.rows)))

    def count(self, index: np.ndarray) -> int:
        return len(self.origin.iloc[index].drop_duplicates()) if self.rows.rules else len(index)

    def places(self, index: Iterable[int]) -> list[str]:
        """'row 7', with the file's name where there are several."""
        several = self.origin["file"].nunique() > 1
        chosen = self.origin.iloc[list(index)]
        return [f"{file} row {row}" if several else f"row {row}" for file, row in zip(chosen["file"], chosen["row"])]

    @property
    def has_panel(self) -> bool:
        return sum(name != UNNAMED for name in self.expert_names) > 1

    def sources(self) -> np.ndarray | None:
        """A number for each row's expert if several are named, or else for the row as written. None if all differ."""
        named = np.array([name != UNNAMED for name in self.expert_names])
        if self.rows.experts is None or named.sum() < 2:
            return self.origin.groupby(["file", "row"], sort=False).ngroup().to_numpy() if self.rows.rules else None
        codes = pd.factorize(pd.Series(self.rows.experts).where(named[self.rows.experts]))[0]
        return np.where(codes >= 0, codes, named.sum() + np.cumsum(codes < 0) - 1)

    def to_frame(self) -> pd.DataFrame:
        """Columns are named by position, so that no name of the user's can clash: c0 or c0:0, c0:1, ..."""
        columns = {"weight": self.rows.weights}
        groups = [(f"c{i}", states, i) for i, states in enumerate(self.rows.states.T)]
        for name, states, i in [*groups, ("level", crisp_states(self.rows.targets), None)]:
            if (states != NOT_CRISP).all() or (i is not None and not len(self.rows.memberships)):
                columns[name] = states
            else:
                memberships = self.rows.targets if i is None else self.rows.group(i)
                columns |= {f"{name}:{state}": values for state, values in enumerate(memberships.T)}
        for i, named in self.rows.rules.items():
            columns |= {f"rule{i}:{state}": values for state, values in enumerate(named.T)}
        return pd.concat([self.origin, pd.DataFrame(columns)], axis=1)

    @classmethod
    def from_frame(cls, system: System, frame: pd.DataFrame, read: Sequence[Source] = ()) -> "Repository":
        def column(name: str, size: int) -> np.ndarray:
            return frame[name if name in frame else [f"{name}:{state}" for state in range(size)]].to_numpy()

        columns = [column(f"c{i}", size) for i, size in enumerate(system.sizes)]
        targets = as_memberships(column("level", len(system.levels)), len(system.levels))
        rows = Rows.of(system.sizes, columns, targets, frame["weight"].to_numpy())
        rules = {i: column(f"rule{i}", size) for i, size in enumerate(system.sizes) if f"rule{i}:0" in frame}
        return cls.of(system, replace(rows, rules=rules), frame.filter(["file", "row", "expert", "about"]), read)


def origin_of(file: str, rows: np.ndarray, experts: object) -> pd.DataFrame:
    return pd.DataFrame({"file": file, "row": rows, "expert": experts}).astype({"file": TEXT, "expert": TEXT})
