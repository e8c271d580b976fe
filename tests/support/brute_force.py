"""The definitions of docs/method.md, worked out by listing every state vector. It shares no code with fdtpipe."""

from itertools import product
from math import inf, isnan, nan, prod

import numpy as np


def vectors(shape):
    return list(product(*map(range, shape)))


def put(x, i, s):
    return (*x[:i], s, *x[i + 1 :])


def ratio(a, b):
    return a / b if b else inf if a else nan


def is_monotone(table):
    return all((np.diff(table, axis=axis) >= 0).all() for axis in range(table.ndim))


def random_table(rng, monotone, most=4):
    shape = rng.integers(2, 4, rng.integers(1, most + 1))
    if not monotone:
        return rng.integers(0, rng.integers(2, 5), shape)
    table = (
        np.floor(sum(np.indices(shape)) * rng.uniform(0.3, 0.8) + rng.normal(-0.3, 0.6, shape)).clip(0, 3).astype(int)
    )
    for axis in range(table.ndim):
        table = np.maximum.accumulate(table, axis=axis)
    return table


def random_probabilities(rng, shape, zeros=False):
    p = [rng.dirichlet(np.ones(size)) for size in shape]
    for row in p if zeros else []:
        row[rng.choice(len(row), rng.integers(len(row)), replace=False)] = 0
    return [row / row.sum() for row in p]


def chance(table, p, event, without=None):
    """Pr{event(x)}; with `without`, over the other components only."""
    xs = [x for x in vectors(table.shape) if without is None or x[without] == 0]
    return sum(prod(p[i][s] for i, s in enumerate(x) if i != without) for x in xs if event(x))


def cut_vectors(table, j):
    def raised(x):
        return [put(x, i, s + 1) for i, s in enumerate(x) if s + 1 < table.shape[i]]

    return [x for x in vectors(table.shape) if table[x] < j and all(table[y] >= j for y in raised(x))]


def path_vectors(table, j):
    def lowered(x):
        return [put(x, i, s - 1) for i, s in enumerate(x) if s > 0]

    return [x for x in vectors(table.shape) if table[x] >= j and all(table[y] < j for y in lowered(x))]


def bounds(shape, rows, levels, n_levels):
    xs, pairs = vectors(shape), list(zip(map(np.array, rows), levels))
    lower = [max((level for row, level in pairs if (row <= x).all()), default=0) for x in xs]
    upper = [min((level for row, level in pairs if (row >= x).all()), default=n_levels - 1) for x in xs]
    return np.reshape(lower, shape), np.reshape(upper, shape)


def score(table, p, utility, i):
    def expected(chances):
        return sum(worth * chance(table, chances, lambda x, j=j: table[x] == j) for j, worth in enumerate(utility))

    return expected([*p[:i], np.eye(table.shape[i])[-1], *p[i + 1 :]]) - expected(p)


def importance(table, p, n_levels):
    """{(family, measure, component, state, level, to_level): value}, with None where a column is empty."""
    values = {}
    for i, size in enumerate(table.shape):
        for s, j in product(range(1, size), range(1, n_levels)):
            for (family, h), measures in _step(table, p, i, s, j).items():
                values |= {(family, name, f"x{i + 1}", s, j, h): value for name, value in measures.items()}
    for family, name, _, s, j, h in list(values):
        if name == "cdri":
            c = [values.get((family, name, f"x{i + 1}", s, j, h), 0) for i in range(table.ndim)]
            c = [0 if isnan(value) else value for value in c]
            values[family, "diri", None, s, j, h] = sum(
                c[i] * prod(1 - c[q] for q in range(len(c)) if q != i) for i in range(len(c))
            )
    return values


def _step(table, p, i, s, j):
    equal = [[1 / size] * size for size in table.shape]

    def pr(change, chances=p):
        return chance(table, chances, lambda x: change(table[put(x, i, s)], table[put(x, i, s - 1)]), without=i)

    def share(change):
        return pr(change, equal)

    def falls(before, after):
        return before >= j > after

    def rises(before, after):
        return before < j <= after

    below, exactly = chance(table, p, lambda x: table[x] < j), chance(table, p, lambda x: table[x] == j)
    availability = {
        "structural": share(falls) + share(rises),
        "birnbaum": pr(falls) + pr(rises),
        "structural_inverse": share(rises),
        "birnbaum_inverse": pr(rises),
        "criticality": ratio(pr(falls) * p[i][s - 1], below),
        "diagnosis": ratio(chance(table, p, lambda x: x[i] < s and table[x] < j), below),
        "raw": ratio(pr(lambda _, after: after < j), below),
        "rrw": ratio(below, pr(lambda before, _: before < j)),
    }
    if is_monotone(table):
        cuts = [np.array(c) for c in cut_vectors(table, j) if c[i] == s - 1]
        availability["fussell_vesely"] = ratio(chance(table, p, lambda x: any((c >= x).all() for c in cuts)), below)
        total = sum(chance(table, p, lambda x, c=c: (c >= x).all()) for c in cuts)
        availability["fussell_vesely_sum"] = ratio(total, below)
    at_s, at_lower = pr(lambda before, _: before == j), pr(lambda _, after: after == j)
    leaves, at_level = share(lambda before, after: before == j > after), share(lambda before, _: before == j)
    change = abs(pr(lambda before, after: before == j != after) - pr(lambda before, after: before != j == after))
    level = {
        "structural": leaves,
        "modified_structural": ratio(leaves, at_level),
        "birnbaum": change,
        "criticality": ratio(change * p[i][s - 1], exactly),
        "fussell_vesely": 1 - ratio(p[i][s] * at_s, exactly),
        "raw": ratio(at_lower, exactly),
        "rrw": ratio(exactly, at_s),
        "cdri": ratio(leaves, at_level) * p[i][s - 1],
    }
    result = {("availability", None): availability, ("level", None): level}
    for h in range(j):

        def moves(before, after, h=h):
            return (before, after) == (j, h)

        result["transition", h] = {
            "structural": ratio(share(moves), at_level),
            "birnbaum": pr(moves),
            "criticality": ratio(pr(moves) * p[i][s - 1], chance(table, p, lambda x, h=h: table[x] == h)),
            "cdri": ratio(share(moves), at_level) * p[i][s - 1],
        }
    return result


def as_dict(table):
    """An importance table in the form that `importance` returns."""
    keys = table.drop(columns="value").astype(object).where(table.notna(), None)
    return dict(zip(keys.itertuples(index=False, name=None), table["value"]))
