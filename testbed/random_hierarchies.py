"""Random hierarchies of small monotone tables, of any size. They share no code with the package."""

import json
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

STYLES = {  # How often each kind of table comes: weighted, edited, vetoed, gate, capacity, smooth, rough.
    "assessment": [5, 5, 2, 1, 0, 1, 1],
    "plant": [1, 1, 1, 6, 3, 0, 0],
    "mixed": [1, 1, 1, 1, 1, 1, 1],
}


class Generated(NamedTuple):
    """The first n nodes are the components. Each other node has a table, and the last is the outcome."""

    n: int
    sizes: list[int]
    inputs: list[list[int]]
    tables: list[np.ndarray]
    chances: list[np.ndarray] | None = None

    @property
    def names(self) -> list[str]:
        return [*(f"x{i + 1}" for i in range(self.n)), *(f"s{k + 1}" for k in range(len(self.tables) - 1)), "phi"]

    @property
    def p(self) -> list[np.ndarray]:
        """Unless `chances` are given, state s has a chance in proportion to s + 1."""
        return self.chances or [np.arange(1, size + 1) / (size * (size + 1) / 2) for size in self.sizes[: self.n]]

    def cases(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.column_stack([rng.choice(len(row), count, p=row) for row in self.p])

    def states(self, vectors: np.ndarray, held: tuple[int, int] | None = None) -> np.ndarray:
        """[vector, node]. `held` is a subsystem's node, and the state that it is kept in."""
        columns = list(vectors.T)
        for inputs, table in zip(self.inputs, self.tables):
            own = table[tuple(columns[k] for k in inputs)]
            columns.append(np.full_like(own, held[1]) if held and held[0] == len(columns) else own)
        return np.column_stack(columns)

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        return self.states(vectors)[:, -1]

    def rules(self, k: int) -> pd.DataFrame:
        """The k-th table as rows."""
        table = self.tables[k]
        names = self.names
        cells = pd.DataFrame(
            np.indices(table.shape).reshape(table.ndim, -1).T, None, [names[i] for i in self.inputs[k]]
        )
        return cells.assign(**{names[self.n + k]: table.ravel()})

    def write_config(self, path: Path, known: bool, rest: str = "") -> Path:
        """With `known`, the tables are written beside it."""
        names = self.names
        lines = []
        for name, size, p in zip(names, self.sizes, self.p):
            lines += ["[[components]]", f'name = "{name}"', f"states = {size}", f"probabilities = {p.tolist()}"]
        for k, inputs in enumerate(self.inputs):
            name = names[self.n + k]
            size = self.sizes[self.n + k]
            top = k == len(self.inputs) - 1
            lines += ["[system]", f"levels = {size}"] if top else ["[[subsystems]]", f"states = {size}"]
            lines += [f'name = "{name}"', f"inputs = {json.dumps([names[i] for i in inputs])}"]
            if known:
                self.rules(k).to_csv(path.parent / f"{path.stem}-{name}.csv", index=False)
                lines += ["[structure]"] * top + [f'path = "{path.stem}-{name}.csv"']
        path.write_text("\n".join([*lines, rest]), "utf-8")
        return path


def random_hierarchy(n: int, seed: int, style: str = "mixed", shared: int = 0) -> Generated:
    """`shared` inputs feed one more table each. In random cases, no table gives one state over 85% of the time."""
    rng = np.random.default_rng([seed, n, list(STYLES).index(style), shared])
    sizes = rng.choice([2, 3, 3, 3, 4], n).tolist()
    inputs = []
    tables = []
    columns = list(Generated(n, sizes, [], []).cases(500, rng).T)
    loose = rng.permutation(n).tolist()
    while len(loose) + shared > 1 or not tables:
        own = []
        for _ in range(rng.choice([2, 2, 3, 3, 3, 4])):
            spare = [node for node in range(len(sizes)) if node not in own and node not in loose]
            if spare and rng.random() < shared / max(shared + len(loose), 1):
                own.append(int(rng.choice(spare)))
                shared -= 1
            elif loose:
                own.append(loose.pop(rng.integers(min(len(loose), 4))))
        shape = [sizes[k] for k in own]
        top = not (loose or shared)
        size = min(rng.integers(3, 7) if top else rng.integers(3, 6), sum(shape) - len(shape) + 1)
        for _ in range(50):
            table = np.unique(_table(rng, shape, size, style), return_inverse=True)[1].reshape(shape)
            states = table[tuple(columns[k] for k in own)]
            if np.bincount(states).max() <= 425 and all(np.diff(table, axis=k).any() for k in range(table.ndim)):
                break
        loose.append(len(sizes))
        sizes.append(max(int(table.max()) + 1, 2))
        inputs.append(own)
        tables.append(table)
        columns.append(states)
    return Generated(n, sizes, inputs, tables)


def _table(rng, shape, size, style):
    kinds = [_weighted, _edited, _vetoed, _gate, _capacity, _smooth, _rough]
    return kinds[rng.choice(len(kinds), p=np.divide(STYLES[style], sum(STYLES[style])))](rng, shape, size)


def _marks(shape):
    """Each input's state, from 0 to 1."""
    return [states / (size - 1) for states, size in zip(np.indices(shape), shape)]


def _cut(rng, score, size, evenness):
    score = (score - score.min()) / (np.ptp(score) or 1)
    return np.searchsorted(np.cumsum(rng.dirichlet(np.full(size, evenness)))[:-1], score)


def _upward(table, accumulate):
    return reduce(lambda partial, axis: accumulate(partial, axis=axis), range(table.ndim), table)


def _weighted(rng, shape, size):
    weights = rng.dirichlet(np.full(len(shape), rng.choice([4, 30])))
    return _cut(rng, np.tensordot(weights, _marks(shape), 1), size, rng.choice([6, 40]))


def _edited(rng, shape, size):
    """A weighted table, in which a few rules were changed by hand."""
    table = _weighted(rng, shape, size)
    grid = np.indices(shape)
    for _ in range(rng.integers(1, 2 + table.size // 6)):
        cell = tuple(rng.integers(shape))
        if rng.random() < 0.4:
            above = np.all([axis >= state for axis, state in zip(grid, cell)], axis=0)
            table = np.maximum(table, above * min(table[cell] + 1, size - 1))
        else:
            below = np.all([axis <= state for axis, state in zip(grid, cell)], axis=0)
            table = np.where(below, np.minimum(table, max(table[cell] - 1, 0)), table)
    return table


def _vetoed(rng, shape, size):
    """A weighted table, in which some inputs' worst states cap the result."""
    table = _weighted(rng, shape, size)
    for states in np.indices(shape):
        if rng.random() < 0.6:
            table = np.where(states == 0, np.minimum(table, rng.choice([0, 0, 1])), table)
    return table


def _gate(rng, shape, size):
    """Series, parallel or k out of n."""
    rank = rng.choice([0, 0, len(shape) - 1, len(shape) // 2])
    return np.sort(np.indices(shape) if rng.random() < 0.5 else np.multiply(_marks(shape), size - 1), axis=0)[rank] // 1


def _capacity(rng, shape, size):
    total = sum(np.indices(shape))
    return np.clip(total - rng.choice([0, rng.integers(total.max() - size + 2)]), 0, size - 1)


def _smooth(rng, shape, size):
    return _cut(rng, np.sqrt(_upward(rng.exponential(size=shape) ** 2, np.cumsum)), size, 6)


def _rough(rng, shape, size):
    return _cut(rng, _upward(sum(np.indices(shape)) + rng.normal(0, 0.8, shape), np.maximum.accumulate), size, 6)
