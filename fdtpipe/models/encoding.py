"""How the estimators read X: as any table, as state numbers, or as memberships."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.errors import InputError, located, quoted
from fdtpipe.models.fuzzifier import Fuzzifier, peak_names
from fdtpipe.repository.partitions import fuzzify, learn_peaks
from fdtpipe.repository.rows import NOT_CRISP
from fdtpipe.system import state_names

_MOST_WHOLE_STATES = 10  # A column of whole numbers with more distinct values is a measurement.


class Coder(Protocol):
    """Reads one component from its column or columns of X."""

    @property
    def states(self) -> tuple[str, ...]: ...

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        """States, or memberships with NaN for unknown."""


@dataclass(frozen=True)
class Numbered:
    position: int
    states: tuple[str, ...]

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        values = _floats(X.iloc[:, self.position])
        known = ~np.isnan(values)
        bad = known & ((values < 0) | (values >= len(self.states)) | (values != np.round(values)))
        if bad.any():
            raise InputError(
                f"row {bad.argmax()} has {values[bad][0]:g}, but n_states allows 0 to {len(self.states) - 1}."
            )
        return np.where(known, values, NOT_CRISP).astype(np.int16)


@dataclass(frozen=True)
class Memberships:
    position: int
    states: tuple[str, ...]

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        values = np.column_stack([_floats(X.iloc[:, self.position + s]) for s in range(len(self.states))])
        missing = np.isnan(values)
        bad = ((values < 0) | (values > 1 + 1e-9) | (missing != missing[:, :1])).any(axis=1)
        if bad.any():
            raise InputError(
                f"row {bad.argmax()} has {values[bad][0].tolist()}. Memberships lie from 0 to 1, or are all NaN."
            )
        return values


@dataclass(frozen=True)
class Categories:
    """A value that training did not show counts as unknown."""

    position: int
    values: tuple[Any, ...]

    @property
    def states(self) -> tuple[str, ...]:
        names = tuple(f"{value:.15g}" if isinstance(value, float) else str(value) for value in self.values)
        return (names if len(set(names)) == len(names) else tuple(map(repr, self.values))) or ("unknown",)

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        codes, found = _factorized(X.iloc[:, self.position])
        numbers = {value: state for state, value in enumerate(self.values)}
        return np.array([*(numbers.get(value, NOT_CRISP) for value in found), NOT_CRISP], np.int16)[codes]


@dataclass(frozen=True, eq=False)
class Measured:
    position: int
    peaks: np.ndarray

    @property
    def states(self) -> tuple[str, ...]:
        return peak_names(self.peaks)

    def encode(self, X: pd.DataFrame) -> np.ndarray:
        return fuzzify(_floats(X.iloc[:, self.position]), self.peaks)


def declared_coders(n_columns: int, n_states: Any, memberships: bool) -> list[Coder]:
    """From n_states: one count for all components, or each one's count or names."""
    if np.isscalar(n_states):
        size = len(state_names(n_states))  # type: ignore[arg-type]
        n_states = [size] * (n_columns // size if memberships else n_columns)
    states = [state_names(each) for each in n_states]
    starts = np.cumsum([0, *(len(each) if memberships else 1 for each in states)]).tolist()
    if starts[-1] != n_columns:
        raise InputError(f"n_states needs {starts[-1]} columns, but X has {n_columns}.")
    return [(Memberships if memberships else Numbered)(start, each) for start, each in zip(starts, states)]


def learned_coders(
    X: pd.DataFrame, names: list[str], weights: np.ndarray, fuzzifier: Fuzzifier, worth: np.ndarray | None
) -> list[Coder]:
    """From the data. With `worth` for each row, categories without an order are ordered by their mean worth."""
    given, coders = fuzzifier._given(names, X.shape[1]), list[Coder]()
    for i, name in enumerate(names):
        column = X.iloc[:, i].infer_objects()
        with located(f"column {name!r}"):
            if i in given:
                coders.append(Measured(i, given[i]))
            elif _is_measured(column[weights > 0]):
                coders.append(Measured(i, learn_peaks(_floats(column), fuzzifier.n_states, weights)))
            else:
                coders.append(Categories(i, _categories(column, weights, worth)))
    return coders


def _is_measured(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf":
        return False
    values = pd.unique(_floats(column.dropna()))
    return len(values) > _MOST_WHOLE_STATES or bool((values != np.round(values)).any())


def _categories(column: pd.Series, weights: np.ndarray, worth: np.ndarray | None) -> tuple[Any, ...]:
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    codes, found = (column.cat.codes.to_numpy(), column.cat.categories.tolist()) if categorical else _factorized(column)
    limits.check(len(found), limits.STATES, "categories")
    mass = np.bincount(codes[codes >= 0], weights[codes >= 0], len(found))
    order = list(range(len(found)))
    if not categorical:
        order = sorted(np.flatnonzero(mass), key=lambda k: str(found[k]) if column.dtype.kind == "O" else found[k])
    if worth is not None and column.dtype.kind == "O" and not (categorical and column.cat.ordered):
        mean = np.bincount(codes[codes >= 0], (weights * worth)[codes >= 0], len(found)) / np.maximum(mass, 1e-300)
        order.sort(key=lambda k: mean[k])
    return tuple(found[k] for k in order)


def _factorized(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    try:
        codes, found = pd.factorize(column)
    except TypeError:  # Cells that cannot be hashed count by their text.
        codes, found = pd.factorize(column.map(str, na_action="ignore"))
    return codes, found.tolist()


def _floats(column: pd.Series) -> np.ndarray:
    try:
        values = column.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        bad = column[pd.to_numeric(column.astype(str), errors="coerce").isna() & column.notna()]
        raise InputError(f"{quoted(next(iter(bad), column.dtype))} is not a number.") from None
    if np.isinf(values).any():
        raise InputError(f"row {np.isinf(values).argmax()} holds infinity.")
    return values
