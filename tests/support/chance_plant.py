"""A small plant with tables of chances, a shift and a common cause, and its figures by a listing of all its states."""

from itertools import product

import numpy as np
import pandas as pd

P = {"a": [0.1, 0.2, 0.7], "b": [0.3, 0.7], "c": [0.05, 0.95]}
LEVELS = ["harm", "delay", "fine"]
_RNG = np.random.default_rng(4)
TEAM = _RNG.dirichlet([1, 1], (3, 2))  # [a, b, state]
OUTCOME = _RNG.dirichlet([1, 1, 1], (2, 2, 2))  # [team, b, c, level]. Both tables take b, and neither is monotone.


def levels(p):
    return np.einsum("a,b,c,abt,tbcl->l", p["a"], p["b"], p["c"], TEAM, OUTCOME)


def held(p, name, state):
    return p | {name: np.eye(len(p[name]))[state]}


def rows_of(chances, inputs, name, states):
    """A complete table, with a column for each state."""
    rows = []
    for vector in product(*map(range, chances.shape[:-1])):
        rows.append(dict(zip(inputs, vector)) | {f"{name}:{s}": value for s, value in zip(states, chances[vector])})
    return pd.DataFrame(rows)


def write_plant(folder, components=None, more=""):
    """`components` has the keys of any that differ from bare probabilities."""
    rows_of(TEAM, "ab", "team", ["weak", "strong"]).to_csv(folder / "team.csv", index=False)
    rows_of(OUTCOME, ["team", "b", "c"], "phi", LEVELS).to_csv(folder / "outcome.csv", index=False)
    keys = {name: f"states = {len(p)}\nprobabilities = {p}" for name, p in P.items()} | (components or {})
    text = f'[system]\nlevels = {LEVELS}\nchance = true\n[structure]\npath = "outcome.csv"\n'
    text += '[[subsystems]]\nname = "team"\nstates = ["weak", "strong"]\nchance = true\npath = "team.csv"\n'
    text += "".join(f'[[components]]\nname = "{name}"\n{own}\n' for name, own in keys.items())
    (folder / "plant.toml").write_text(text + more, "utf-8")
    return folder / "plant.toml"
