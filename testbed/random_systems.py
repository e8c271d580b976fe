"""Random monotone systems of many kinds, as complete tables with one axis per component."""

from collections.abc import Callable
from functools import reduce
from itertools import combinations, product

import numpy as np

Maker = Callable[[np.random.Generator, list[np.ndarray]], np.ndarray]
KINDS: dict[str, Maker] = {}


def kind(maker: Maker) -> Maker:
    KINDS[maker.__name__] = maker
    return maker


def random_system(name: str, seed: int) -> np.ndarray:
    """A system of 100 to 2,500 vectors in which most components matter and no level holds over 80%."""
    rng = np.random.default_rng([seed, list(KINDS).index(name)])
    while True:
        sizes = np.full(rng.integers(8, 11), 2) if name == "fault_tree" else rng.integers(2, 5, rng.integers(4, 8))
        if not 100 <= sizes.prod() <= 2500:
            continue
        table = np.unique(KINDS[name](rng, list(np.indices(sizes))), return_inverse=True)[1].reshape(sizes)
        matter = sum(np.diff(table, axis=axis).any() for axis in range(table.ndim))
        if table.max() <= 5 and matter >= table.ndim - 1 and np.bincount(table.ravel()).max() <= 0.8 * table.size:
            return table


def _graded(rng, score, levels=None):
    shares = np.cumsum(rng.dirichlet(np.full(levels or rng.integers(2, 6), 4)))[:-1]
    return np.searchsorted(np.quantile(score, shares), score)


def _upward(table, accumulate):
    return reduce(lambda partial, axis: accumulate(partial, axis=axis), range(table.ndim), table)


def _nest(rng, parts, join):
    while len(parts) > 1:
        parts = [parts[k] for k in rng.permutation(len(parts))]
        count = min(len(parts), rng.choice([2, 2, 3]))
        parts = [*parts[count:], join(rng, parts[:count])]
    return parts[0]


def _gate(rng, inputs):
    if rng.random() < 0.3:
        return np.minimum(sum(inputs), rng.integers(2, 6))
    return np.sort(inputs, axis=0)[rng.integers(len(inputs))]


def _random_table(rng, inputs):
    shape = [values.max() + 1 for values in inputs]
    if rng.random() < 0.5:
        score = _upward(rng.exponential(size=shape) ** 2, np.cumsum)
    else:
        score = _upward(sum(np.indices(shape)) + rng.normal(0, 1, shape), np.maximum.accumulate)
    return _graded(rng, score, rng.integers(3, 6))[tuple(inputs)]


@kind
def block_diagram(rng, x):
    """Nested series, parallel, k-out-of-n and capacity blocks."""
    return _nest(rng, x, _gate)


@kind
def table_hierarchy(rng, x):
    """Nested random monotone tables of two or three inputs."""
    return _nest(rng, x, _random_table)


@kind
def shared_components(rng, x):
    """A block diagram in which some components serve two blocks."""
    return _nest(rng, x + [x[i] for i in rng.choice(len(x), 3, replace=False)], _gate)


@kind
def fault_tree(rng, x):
    """Binary gates with repeated events."""
    events = x + [x[i] for i in rng.choice(len(x), 5)]
    return _nest(rng, events, lambda rng, inputs: np.sort(inputs, axis=0)[rng.integers(len(inputs))])


@kind
def weighted_sum(rng, x):
    return _graded(rng, sum(np.cumsum(rng.gamma(2, size=v.max() + 1))[v] for v in x))


@kind
def interactions(rng, x):
    """A sum of products of pairs."""
    return _graded(rng, sum(x) * rng.random() + sum(rng.exponential() ** 2 * a * b for a, b in combinations(x, 2)))


@kind
def path_vectors(rng, x):
    """Each level is reached above a few random vectors."""
    levels = rng.integers(1, 4)
    cones = [
        level * np.all([v >= rng.binomial(v.max(), 0.25 + 0.3 * level / levels) for v in x], axis=0)
        for level in range(1, levels + 1)
        for _ in range(rng.integers(3, 9))
    ]
    return np.max(cones, axis=0)


@kind
def cut_vectors(rng, x):
    return -path_vectors(rng, [v.max() - v for v in x])


@kind
def flow_network(rng, x):
    """The greatest flow through a bridge-like network whose edges are the components."""
    edges = [(0, 1), (0, 2), (1, 3), (2, 3), (1, 2), (0, 3), (rng.integers(2), 2)][: len(x)]
    x = [x[k] for k in rng.permutation(len(x))]
    sides = [(0, *middle, 1) for middle in product((0, 1), repeat=2)]
    cuts = [sum(v for v, (a, b) in zip(x, edges) if side[a] != side[b]) for side in sides]
    return np.minimum(np.min(cuts, axis=0), rng.integers(3, 6))


@kind
def smooth_random(rng, x):
    """The distribution function of a random measure."""
    return _graded(rng, _upward(rng.exponential(size=x[0].shape) ** 3, np.cumsum))


@kind
def rough_random(rng, x):
    """A noisy trend, made monotone."""
    return _graded(rng, _upward(sum(x) + rng.normal(0, rng.uniform(1, 3), x[0].shape), np.maximum.accumulate))
