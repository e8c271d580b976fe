"""How the estimators read one component from X: as state numbers, memberships, categories or a measurement."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.models.fuzzifier import peak_names
from fdtpipe.models.measurements import Kind, as_numbers
from fdtpipe.pickling import State
from fdtpipe.repository.partitions import fuzzify
from fdtpipe.repository.rows import NOT_CRISP
from fdtpipe.sheets.header import Names
from fdtpipe.system import state_names


class Coder(Protocol):
    """Reads one component from its column or columns of X."""

    @property
    def position(self) -> int: ...

    @property
    def states(self) -> tuple[str, ...]: ...

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        """States, or memberships with NaN for unknown."""


@dataclass(frozen=True)
class Numbered:
    """A column of declared states, by number or by name. A name wins over a number."""

    position: int
    states: tuple[str, ...]

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        column = X.iloc[:, self.position]
        if column.dtype.kind == "O":
            codes, found = factorized(column)
            names = _names(self.states)
            numbers = [self._number(value, names) for value in found]
            column = pd.Series(np.array([*numbers, np.nan])[codes])  # A missing cell has the code -1.
        values = as_numbers(column)
        known = ~np.isnan(values)
        bad = known & ((values < 0) | (values >= len(self.states)) | (values != np.round(values)))
        if bad.any():
            raise InputError(
                f"row {bad.argmax()} has {values[bad][0]:g}, but n_states allows 0 to {len(self.states) - 1}."
            )
        return np.where(known, values, NOT_CRISP).astype(np.int16)

    def _number(self, value: Any, names: Names) -> float:
        named = names.find(value) if isinstance(value, str) else None
        try:
            return float(value if named is None else named)
        except (TypeError, ValueError):
            raise InputError(f"{quoted(value)} is not a number, nor one of {listed(self.states)}.") from None


@dataclass(frozen=True)
class Memberships:
    """One column of memberships for each state, from `position` on."""

    position: int
    states: tuple[str, ...]

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        values = np.column_stack([as_numbers(X.iloc[:, self.position + s]) for s in range(len(self.states))])
        missing = np.isnan(values)
        bad = ((values < 0) | (values > 1 + 1e-9) | (missing != missing[:, :1])).any(axis=1)
        if bad.any():
            raise InputError(
                f"row {bad.argmax()} has {values[bad][0].tolist()}. Memberships lie from 0 to 1, or are all NaN."
            )
        return values


@dataclass(frozen=True)
class Categories:
    """A column whose values are states, found as they are or by their text. A value not in training is unknown."""

    position: int
    values: tuple[Any, ...]

    @property
    def states(self) -> tuple[str, ...]:
        if not self.values:
            return ("unknown",)
        names = tuple(map(_text, self.values))
        if len(set(names)) < len(names):
            return tuple(map(repr, self.values))
        return names

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        codes, found = factorized(X.iloc[:, self.position])
        numbers = {value: state for state, value in enumerate(self.values)}
        names = _names(self.states)
        states = []
        for value in found:
            state = numbers[value] if value in numbers else names.find(_text(value))
            states.append(NOT_CRISP if state is None else state)
        return np.array([*states, NOT_CRISP], np.int16)[codes]  # A missing cell has the code -1.


@dataclass(frozen=True, eq=False)
class Measured:
    """A measurement, which belongs to the states whose peaks lie on either side of it."""

    position: int
    peaks: np.ndarray
    kind: Kind = "number"

    @property
    def states(self) -> tuple[str, ...]:
        return peak_names(self.peaks, self.kind)

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        return fuzzify(as_numbers(X.iloc[:, self.position], self.kind), self.peaks)


@dataclass(frozen=True, eq=False)
class Counted:
    """A few whole numbers, each a state. Any other number belongs to those on either side of it."""

    position: int
    values: np.ndarray

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(f"{value:.0f}" for value in self.values)

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        values = as_numbers(X.iloc[:, self.position]).clip(self.values[0], self.values[-1])
        states = np.searchsorted(self.values, values).clip(0, len(self.values) - 1)
        if ((self.values[states] == values) | np.isnan(values)).all():
            return np.where(np.isnan(values), NOT_CRISP, states).astype(np.int16)
        return fuzzify(values, self.values)


@dataclass(frozen=True)
class PassedOver:
    """A column that only identifies the rows. It has one state."""

    position: int
    states: tuple[str, ...] = ("any",)

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        return np.zeros(len(X), np.int16)


@dataclass(frozen=True)
class Reversed:
    """A column in which less is better."""

    coder: Coder

    @property
    def position(self) -> int:
        return self.coder.position

    @property
    def states(self) -> tuple[str, ...]:
        return self.coder.states[::-1]

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        column = self.coder.encode(X)
        if column.ndim == 2:
            return column[:, ::-1]
        return np.where(column == NOT_CRISP, NOT_CRISP, len(self.states) - 1 - column).astype(np.int16)


def falls(coder: Coder) -> bool:
    """Whether the coder's later states are the lower values."""
    if isinstance(coder, Reversed):
        return not falls(coder.coder)
    return isinstance(coder, Measured) and bool(coder.peaks[0] > coder.peaks[-1])


def declared_coders(n_columns: int, n_states: Any, memberships: bool) -> list[Coder]:
    """The coders for n_states, which is one count for all components, or each one's count or names."""
    if np.isscalar(n_states):
        size = len(state_names(n_states))  # type: ignore[arg-type]
        n_states = [size] * (n_columns // size if memberships else n_columns)
    states = [state_names(each) for each in n_states]
    widths = [len(each) if memberships else 1 for each in states]
    starts = np.cumsum([0, *widths]).tolist()
    if starts[-1] != n_columns:
        raise InputError(f"n_states needs {starts[-1]} columns, but X has {n_columns}.")
    make_coder = Memberships if memberships else Numbered
    return [make_coder(start, each) for start, each in zip(starts, states)]


def coder_to_state(coder: Coder) -> State:
    """What a pickle holds of the coder."""
    match coder:
        case Numbered():
            return {"type": "numbered", "position": coder.position, "states": coder.states}
        case Memberships():
            return {"type": "memberships", "position": coder.position, "states": coder.states}
        case Categories():
            return {"type": "categories", "position": coder.position, "values": coder.values}
        case Counted():
            return {"type": "counted", "position": coder.position, "values": coder.values}
        case Measured():
            return {"type": "measured", "position": coder.position, "peaks": coder.peaks, "kind": coder.kind}
        case PassedOver():
            return {"type": "passed over", "position": coder.position}
        case Reversed():
            return {"type": "reversed", "coder": coder_to_state(coder.coder)}
    raise TypeError(f"{type(coder).__name__} has no plain state.")


def coder_from_state(state: State) -> Coder:
    match state["type"]:
        case "numbered":
            return Numbered(state["position"], state["states"])
        case "memberships":
            return Memberships(state["position"], state["states"])
        case "categories":
            return Categories(state["position"], state["values"])
        case "counted":
            return Counted(state["position"], state["values"])
        case "measured":
            return Measured(state["position"], state["peaks"], state["kind"])
        case "passed over":
            return PassedOver(state["position"])
        case "reversed":
            return Reversed(coder_from_state(state["coder"]))
    raise InputError(f"the pickle has an unknown type of column, {quoted(state['type'])}.")


def factorized(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Each cell's number among the distinct values, or -1 if it is missing, and those values."""
    try:
        codes, found = pd.factorize(column)
    except TypeError:  # Cells that cannot be hashed count by their text.
        codes, found = pd.factorize(column.map(str, na_action="ignore"))
    return codes, found.tolist()


def _names(states: tuple[str, ...]) -> Names:
    return Names((name, state) for state, name in enumerate(states))


def _text(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
