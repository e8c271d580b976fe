"""How well tables of chances are learned from a fifth of their rows or from logged cases, and how often the 95%
intervals hold the truth.

    python scripts/chance_accuracy.py generated   # random tables, against the peers
    python scripts/chance_accuracy.py experts     # the same, from experts who err
    python scripts/chance_accuracy.py cases       # the same, from logged cases
    python scripts/chance_accuracy.py rare        # from 5,000 cases, of which a few end in the worst state
    python scripts/chance_accuracy.py real DATA   # DATA holds chances/*.bif; needs pyAgrum
"""

import sys
from functools import reduce
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd

from fdtpipe.models.chances.learner import learn_chances
from testbed import chance_tables
from testbed.chance_tables import FAMILIES, PEERS, a_fifth, logged_cases, misjudged, no_rows, random_table, rows_at

DRAWS = 400
SEED = 2024
TOPS = {"gasifier": "GasifierFailure", "arcticwaters": "P_Collision", "oxygen": "OxygenLeakage"}


def distance(estimate, table):
    return np.abs(estimate - table).sum(axis=1).mean() / 2


def held(draws, truth):
    """The share of the true values that are within their 95% intervals, to rounding."""
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return np.mean((low - 1e-9 <= truth) & (truth <= high + 1e-9))


def cell_probabilities(sizes, rng):
    """From independent inputs whose better states are likelier."""
    inputs = [rng.dirichlet(3 * rng.choice([1, 3, 8]) ** np.linspace(0, 1, size)) for size in sizes]
    return reduce(np.multiply.outer, inputs).ravel()


def scores(beliefs, draws, table, probabilities, cells):
    """The distance and the coverage in those cells, and the coverage and the width of the worst state's chance."""
    outcomes = draws[:, :, 0] @ probabilities
    low, high = np.quantile(outcomes, [0.025, 0.975])
    return {
        "learner": distance(beliefs.estimate[cells], table[cells]),
        "cells held": held(draws[:, cells], table[cells]),
        "outcome held": held(outcomes, probabilities @ table[:, 0]),
        "high / low": high / max(low, 1e-12),
    }


def from_a_fifth(sizes, table, probabilities, rng):
    """The scores of the learner and the peers on the other cells, and the learner's draws."""
    asked = a_fifth(sizes, rng)
    rest = np.setdiff1d(np.arange(len(table)), asked)
    beliefs = learn_chances(rows_at(sizes, asked, table[asked]), no_rows(sizes, table.shape[1]), 0)
    draws = beliefs.draws(DRAWS, rng)
    peers = {name: distance(peer(sizes, asked, table[asked])[rest], table[rest]) for name, peer in PEERS.items()}
    return peers | scores(beliefs, draws, table, probabilities, rest), draws


def show(records, *keys):
    frame = pd.DataFrame(records)
    how = {name: "median" if name == "high / low" else "mean" for name in frame.select_dtypes(float)}
    for key in keys:
        print(frame.groupby(key, sort=False).agg(how).round(4).to_string(), end="\n\n")
    print(frame.agg(how).round(4).to_string())


def random_tables(repeats, rng):
    for family in FAMILIES:
        for by_hand in [False, True] * repeats:
            sizes, table = random_table(family, by_hand, rng)
            yield {"family": family.__name__, "by hand": by_hand}, sizes, table, cell_probabilities(sizes, rng)


def generated(rng):
    records = []
    for names, sizes, table, probabilities in random_tables(20, rng):
        records.append(names | from_a_fifth(sizes, table, probabilities, rng)[0])
    show(records, "family", "by hand")


def experts(rng):
    records = []
    for _, sizes, table, probabilities in random_tables(8, rng):
        for n_experts, spread in [(1, 0.5), (1, 1.0), (3, 0.2), (3, 0.5), (3, 1.0)]:
            asked = a_fifth(sizes, rng)
            said = np.vstack([misjudged(table[asked], spread, rng) for _ in range(n_experts)])
            rows = rows_at(sizes, np.tile(asked, n_experts), said, np.repeat(np.arange(n_experts), len(asked)))
            beliefs = learn_chances(rows, no_rows(sizes, table.shape[1]), 0)
            found = scores(beliefs, beliefs.draws(DRAWS, rng), table, probabilities, slice(None))
            records.append({"panel": f"{n_experts} off by {spread}"} | found)
    show(records, "panel")


def cases(rng):
    records = []
    for names, sizes, table, probabilities in random_tables(3, rng):
        asked = a_fifth(sizes, rng)
        sources = {
            "alone": no_rows(sizes, table.shape[1]),
            "with an expert": rows_at(sizes, asked, misjudged(table[asked], 0.5, rng)),
            "with a wrong one": rows_at(sizes, asked, misjudged(table[asked], 3, rng)),
        }
        for count in (10, 300, 5000):
            logged = logged_cases(sizes, table, probabilities, count, rng)
            for source, rows in sources.items():
                beliefs = learn_chances(rows, logged, 0)
                found = scores(beliefs, beliefs.draws(DRAWS, rng), table, probabilities, slice(None))
                records.append(names | {"cases": f"{count} {source}"} | found)
    show(records, "cases", "family")


def rare(rng):
    records = []
    for expected in [0.3, 1, 2, 5, 20] * 60:
        sizes, table = random_table(chance_tables.rare, True, rng)
        probabilities = cell_probabilities(sizes, rng)
        harm = np.minimum(table[:, 0] * expected / 5000 / (probabilities @ table[:, 0]), 0.9)
        table = np.column_stack([harm, 1 - harm])
        beliefs = learn_chances(no_rows(sizes, 2), logged_cases(sizes, table, probabilities, 5000, rng), 0)
        found = scores(beliefs, beliefs.draws(DRAWS, rng), table, probabilities, slice(None))
        records.append({"expected": f"{expected} in 5,000"} | found)
    show(records, "expected")


def orientation(table):
    """For each axis of the table [input, ..., state], its states from the worst to the best.

    The result keeps the source's order, since the learner and the peers treat both ends alike. An input's states are
    sorted by the mean result. With three results or more, the order is that in which the table is most nearly monotone.
    """

    def with_results(results):
        means = table[..., list(results)] @ np.arange(len(results))
        axes = range(means.ndim)
        orders = [np.moveaxis(means, i, 0).reshape(means.shape[i], -1).mean(axis=1).argsort() for i in axes]
        return [*orders, np.array(results)]

    def disorder(orders):
        cumulative = table[np.ix_(*orders)].cumsum(axis=-1)
        return round(sum(np.diff(cumulative, axis=i).clip(0).sum() for i in range(table.ndim - 1)), 6)

    return min(map(with_results, permutations(range(table.shape[-1]))), key=disorder)


def real(rng, data):
    import pyagrum

    def posterior(network, names):
        inference = pyagrum.LazyPropagation(network)
        if len(names) == 1:
            return inference.posterior(names[0]).toarray()
        inference.addJointTarget(set(names))
        return inference.jointPosterior(set(names)).reorganize(names[::-1]).toarray()

    records = []
    for name, top in TOPS.items():
        network = pyagrum.loadBN(str(Path(data) / "chances" / f"{name}.bif"))
        truth = posterior(network, [top])[0]
        large = []
        for node in sorted(network.names()):
            table = network.cpt(node).toarray()
            if table[..., 0].size >= 16:
                orders = orientation(table)
                inputs = list(network.cpt(node).names[:0:-1])
                probabilities = posterior(network, inputs)[np.ix_(*orders[:-1])].ravel()
                large.append((node, orders, table[np.ix_(*orders)], probabilities))
        tops = []
        for _ in range(20):
            drawn = {}
            for node, orders, table, probabilities in large:
                chances = table.reshape(-1, table.shape[-1])
                chances = chances / chances.sum(axis=1, keepdims=True)
                found, draws = from_a_fifth(np.array(table.shape[:-1]), chances, probabilities, rng)
                records.append({"network": name, "table": f"{name} {node[:20]} {table.shape}"} | found)
                drawn[node] = [draw.reshape(table.shape)[np.ix_(*map(np.argsort, orders))] for draw in draws]
            changed = pyagrum.BayesNet(network)
            values = []
            for k in range(DRAWS // 2):
                for node, draws in drawn.items():
                    changed.cpt(node).fillWith(draws[k].ravel().tolist())
                values.append(posterior(changed, [top])[0])
            tops.append(held(np.array(values), truth))
        print(f"{name}: {len(large)} tables; the top's interval held in {np.mean(tops):.0%} of {len(tops)} runs")
    show(records, "table", "network")
    best = pd.DataFrame(records).groupby("table")[list(PEERS)].mean().min(axis=1).mean()
    print(f"With the best peer for each table: {best:.4f}")


if __name__ == "__main__":
    study = {"generated": generated, "experts": experts, "cases": cases, "rare": rare, "real": real}[sys.argv[1]]
    study(np.random.default_rng(SEED), *sys.argv[2:])
