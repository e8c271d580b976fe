"""A table of chances: each situation gives a chance of each state, where a plain table gives one state."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.availability import below
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError
from fdtpipe.system import SUM_TOLERANCE, System, as_shares

_ROUNDING = 1e-9
_NUMBERS_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class ChanceTable:
    """Each table has its own luck, which is independent of all else. It answers to the same calls as a Diagram."""

    array: np.ndarray  # An axis for each input, and the last for the state.

    @classmethod
    def of_cells(cls, sizes: np.ndarray, cells: np.ndarray) -> "ChanceTable":
        """From cells[cell, state], with the last input changing fastest."""
        return cls(cells.reshape(*sizes, -1))

    @classmethod
    def checked(cls, given: Any, local: System) -> "ChanceTable":
        """From a user's array."""
        check_size(local)
        try:
            array = np.array(given, float)
        except (TypeError, ValueError):
            raise InputError("a table of chances must be a regular array of numbers.") from None
        shape = (*local.sizes.tolist(), len(local.levels))
        if array.shape != shape:
            raise InputError(
                f"a table of chances needs an axis for each input and one for its own states, so the shape {shape}, "
                f"not {array.shape}."
            )
        totals = array.sum(axis=-1)
        is_sound = (array >= 0).all(axis=-1) & (np.abs(totals - 1) <= SUM_TOLERANCE)
        if not is_sound.all():
            vector = tuple(np.argwhere(~is_sound)[0])
            raise InputError(
                f"the chances must lie between 0 and 1, and sum to 1. "
                f"Where {local.describe(vector)}, they are {array[vector].tolist()}."
            )
        return cls(array / totals[..., None])

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.array(self.array.shape[:-1], np.int64)

    @property
    def cells(self) -> np.ndarray:
        """[cell, state]."""
        return self.array.reshape(-1, self.array.shape[-1])

    @cached_property
    def values(self) -> np.ndarray:
        """The states that can occur."""
        return np.flatnonzero(self.cells.any(axis=0))

    def at(self, vectors: np.ndarray) -> np.ndarray:
        """[vector, state]."""
        return self.array[tuple(vectors.T)]

    def evaluate(self, vectors: np.ndarray) -> np.ndarray:
        """The likeliest states."""
        return self.at(vectors).argmax(axis=1)

    def chances(self, memberships: Sequence[np.ndarray], n_values: int) -> np.ndarray:
        """[row, state], if each input takes its states in proportion to its memberships[row, state]."""
        p = [as_shares(each) for each in memberships]
        chances = np.zeros((len(p[0]), n_values))
        step = max(1, _NUMBERS_AT_ONCE // self.array.size)
        for start in range(0, len(chances), step):
            rows = slice(start, start + step)
            left = np.tensordot(p[0][rows], self.array, 1)
            for each in p[1:]:
                left = np.einsum("rs,rs...->r...", each[rows], left)
            chances[rows] = left
        return chances

    def is_monotone(self, unordered: Sequence[int] = ()) -> bool:
        """Whether a better input never makes it likelier to fall short of any state."""
        short = below(self.array)
        ordered = [axis for axis in range(len(self.sizes)) if axis not in unordered]
        return all((np.diff(short, axis=axis) <= _ROUNDING * np.delete(short, 0, axis)).all() for axis in ordered)

    def to_dict(self) -> dict[str, Any]:
        return {"chances": self.cells.tolist()}


Table = Diagram | ChanceTable


def table_from_dict(stored: dict[str, Any], sizes: np.ndarray) -> Table:
    if "chances" in stored:
        return ChanceTable.of_cells(sizes, np.array(stored["chances"], float))
    return Diagram.from_dict(stored, sizes)


def check_size(local: System, most: int = limits.CHANCE_CELLS) -> None:
    what = f"situations for the table of chances of {local.name!r}"
    limits.check(local.n_vectors, most, what, "Divide its inputs among subsystems.")
