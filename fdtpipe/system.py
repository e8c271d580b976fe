"""The shared words: components, their states, and the system's levels. State and level 0 are the worst."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain
from math import prod
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.errors import InputError, listed, located, quoted, suggestion

States = int | Sequence[str]
Probabilities = Sequence[Sequence[float]] | Mapping[str, Sequence[float]] | np.ndarray
SUM_TOLERANCE = 1e-6  # How far from 1 a component's probabilities may sum.
# What pandas 3 calls "str". Before that, the name gave Python objects, and turned a missing cell into "nan".
TEXT = pd.StringDtype("pyarrow_numpy") if pd.__version__.startswith("2.2") else pd.StringDtype("pyarrow", np.nan)


@cache
def _numbered(count: int, what: str, limit: int) -> tuple[str, ...]:
    if count < 1:
        raise InputError(f"the number of {what} must be positive, not {count}.")
    limits.check(count, limit, what)
    return tuple(map(str, range(count)))


def state_names(states: States, what: str = "states", limit: int = limits.STATES) -> tuple[str, ...]:
    """Names for states or levels that are given by name or as a count."""
    if isinstance(states, (int, Integral)):
        return _numbered(int(states), what, limit)
    if isinstance(states, str) or not isinstance(states, Iterable):
        raise InputError(f"{what} must be a count or a list of names, not {quoted(states)}.")
    names = tuple(map(str, states))
    limits.check(len(names), limit, what)
    _check_distinct(names, what)
    return names


def level_names(levels: States) -> tuple[str, ...]:
    return state_names(levels, "levels", limits.LEVELS)


def _check_distinct(names: Sequence[str], what: str) -> None:
    if len(set(names)) < len(names):
        twice = next(name for name, count in Counter(names).items() if count > 1)
        raise InputError(f"two {what} are named {twice!r}. Give each its own name.")


def _if_true(**flags: bool) -> dict[str, Any]:
    """Optional fields are stored only where they are in use."""
    return {name: True for name, flag in flags.items() if flag}


@dataclass(frozen=True)
class Component:
    name: str
    states: tuple[str, ...]
    label: str = ""
    ordered: bool = True  # False for a circumstance such as the site, where no state is better than another.
    chance: bool = False  # True for a subsystem or the outcome, if its table gives a chance of each state.

    def to_dict(self) -> dict[str, Any]:
        stored = {"name": self.name, "states": self.states, "label": self.label, "ordered": self.ordered}
        return stored | _if_true(chance=self.chance)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Component":
        fields: dict[str, Any] = stored | {"states": tuple(stored["states"])}
        return cls(**fields)

    @property
    def title(self) -> str:
        """What a reader sees."""
        return self.label or self.name

    def state(self, state: int | str) -> int:
        """The number of a state that is given by name or by number."""
        if isinstance(state, str) and state in self.states:
            return self.states.index(state)
        if not isinstance(state, str) and state in range(len(self.states)):
            return int(state)
        raise InputError(f"{self.name} has no state {quoted(state)}. It has {listed(self.states)}.")


@dataclass(frozen=True)
class System:
    components: tuple[Component, ...]
    levels: tuple[str, ...]
    name: str = "phi"
    chance: bool = False  # As for a Component.

    def __post_init__(self) -> None:
        if not self.components:
            raise InputError("a system needs at least one component.")
        limits.check(len(self.components), limits.COMPONENTS, "components")
        _check_distinct(self.names, "components")

    @classmethod
    def of(cls, states: Mapping[str, States] | Iterable[States], levels: States) -> "System":
        """A system from each component's states, by name or else as x1, x2, ..."""
        if not isinstance(states, Mapping):
            states = {f"x{number}": given for number, given in enumerate(states, 1)}
        components = tuple(Component(str(name), state_names(given)) for name, given in states.items())
        return cls(components, level_names(levels))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "System":
        components = tuple(map(Component.from_dict, stored["components"]))
        return cls(components, tuple(stored["levels"]), stored["name"], stored.get("chance", False))

    def to_dict(self) -> dict[str, Any]:
        components = [component.to_dict() for component in self.components]
        return {"components": components, "levels": self.levels, "name": self.name} | _if_true(chance=self.chance)

    @cached_property
    def names(self) -> list[str]:
        return [component.name for component in self.components]

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of states of each component."""
        return np.array([len(component.states) for component in self.components], dtype=np.int64)

    @cached_property
    def has_order(self) -> np.ndarray:
        return np.array([component.ordered for component in self.components])

    @property
    def unordered(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(~self.has_order).tolist())

    @property
    def n_vectors(self) -> int:
        return count_vectors(self.sizes)

    @property
    def outcome(self) -> Component:
        """The system's level, seen as one more column of a table."""
        return Component(self.name, self.levels, chance=self.chance)

    def index(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"there is no component {quoted(name)}.{suggestion(str(name), self.names)}")
        return self.names.index(name)

    def in_order(self, values: Any, what: str) -> list[Any]:
        """One value per component, from a list or from a mapping by name."""
        if isinstance(values, Mapping):
            for name in values.keys() - set(self.names):
                self.index(name)  # It refuses the name, and suggests another.
            if missing := [name for name in self.names if name not in values]:
                raise InputError(f"{what} are missing for {listed(missing)}.")
            return [values[name] for name in self.names]
        if len(values) != len(self.components):
            raise InputError(f"{what} are given for {len(values)} components, not {len(self.components)}.")
        return list(values)

    def vector(self, states: Sequence[int | str] | Mapping[str, int | str]) -> np.ndarray:
        """State numbers from names or numbers."""
        given = self.in_order(states, "states")
        return np.array([component.state(state) for component, state in zip(self.components, given)])

    def probabilities(self, p: Probabilities) -> np.ndarray:
        """The checked matrix p[component, state], padded with zeros."""
        lists = self.in_order(p, "probabilities")
        matrix = np.zeros((len(lists), self.sizes.max()))
        try:  # All the rows are checked at once. Only if that fails is each checked alone, to name the bad one.
            matrix[has_state(self.sizes)] = np.fromiter(chain.from_iterable(lists), float)
            sound = [len(row) for row in lists] == self.sizes.tolist() and matrix.min() >= 0
        except (TypeError, ValueError):
            sound = False
        if not (sound and np.abs(matrix.sum(axis=1) - 1).max() <= SUM_TOLERANCE):
            for component, row in zip(self.components, lists):
                with located(component.name):
                    check_probabilities(row, len(component.states))
        return matrix / matrix.sum(axis=1, keepdims=True)

    def frame(self, states: Any, before: Any = None, after: Any = None) -> pd.DataFrame:
        """A table with a column per component, between the columns in `before` and those in `after`."""
        before = before or {}
        after = after or {}
        names = [f"{name} (component)" if name in before or name in after else name for name in self.names]
        middle = pd.DataFrame(states).set_axis(names, axis=1)
        if not (before or after):
            return middle
        left = pd.DataFrame(before, index=middle.index)
        right = pd.DataFrame(after, index=middle.index)
        return pd.concat([left, middle, right], axis=1)

    def describe(self, vector: Iterable[int], only: Iterable[int] | None = None) -> str:
        """A state vector in the user's words, or just the components in `only`."""
        pairs = list(zip(self.components, vector))
        chosen = pairs if only is None else [pairs[i] for i in only]
        return ", ".join(f"{component.title} is {component.states[state]}" for component, state in chosen)


def check_probabilities(row: Any, size: int) -> None:
    """Refuse anything but one probability per state, with sum 1."""
    if np.ndim(row) != 1 or len(row) != size or np.asarray(row).dtype.kind not in "iuf":
        raise InputError(f"probabilities must be {size} numbers, one per state, not {quoted(row)}.")
    if not all(value >= 0 for value in row):
        raise InputError(f"probabilities must lie between 0 and 1, not {listed(row)}.")
    if not abs(sum(row) - 1) <= SUM_TOLERANCE:
        raise InputError(f"probabilities {listed(row)} sum to {sum(row):.8g}. They must sum to 1.")


def has_state(sizes: np.ndarray) -> np.ndarray:
    """Which cells of a padded [component, state] matrix are real."""
    return np.arange(sizes.max()) < sizes[:, None]


def equal_probabilities(sizes: np.ndarray) -> np.ndarray:
    """The matrix under which a probability is a share of the state vectors."""
    return has_state(sizes) / sizes[:, None]


def as_shares(amounts: np.ndarray) -> np.ndarray:
    """Each amount as a share of the sum along the last axis. A line of zeros stays so."""
    return amounts / np.maximum(amounts.sum(axis=-1, keepdims=True), 1e-300)


def held_in(p: np.ndarray, component: int, state: int) -> np.ndarray:
    """A copy of p in which the component is sure to be in the state."""
    held = p.copy()
    held[component] = np.arange(p.shape[1]) == state
    return held


def count_vectors(sizes: np.ndarray) -> int:
    return prod(map(int, sizes))


def all_vectors(sizes: np.ndarray, start: int = 0, stop: int | None = None) -> np.ndarray:
    """The state vectors, one per row, with the last component changing fastest."""
    total = count_vectors(sizes)
    stop = total if stop is None else min(stop, total)
    index = np.arange(start, stop)
    vectors = np.empty((len(index), len(sizes)), dtype=np.int16)
    for i in reversed(range(len(sizes))):
        index, vectors[:, i] = np.divmod(index, sizes[i])
    return vectors


def random_vectors(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Random state vectors, with each component's states drawn in proportion to weights[component]."""
    columns = [rng.choice(len(row), count, p=row / row.sum()) for row in weights]
    return np.column_stack(columns).astype(np.int16)


def vector_probabilities(vectors: np.ndarray, p: np.ndarray) -> np.ndarray:
    return p[np.arange(len(p)), vectors].prod(axis=1)
