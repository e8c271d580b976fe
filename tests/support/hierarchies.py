"""A random hierarchy as input for the package, and its truth by listing."""

import numpy as np
import pandas as pd

from fdtpipe import Subsystem
from tests.support.inputs import grid, rows_for


def declared(generated, known=True):
    """The states and the subsystems of a random hierarchy, for the Python API."""
    names, n = generated.names, generated.n
    subsystems = [
        Subsystem(names[n + k], generated.sizes[n + k], [names[i] for i in inputs], table=table if known else None)
        for k, (inputs, table) in enumerate(zip(generated.inputs, generated.tables))
    ]
    return dict(zip(names, generated.sizes[:n])), subsystems


def by_listing(generated, held=None):
    """For every vector of a random hierarchy: the states of all its nodes, and its probability."""
    vectors = grid(generated.sizes[: generated.n])
    return generated.states(vectors, held), np.prod([p[states] for p, states in zip(generated.p, vectors.T)], axis=0)


def rules(generated, share=1.0, seed=0):
    """That share of each table's cells, as rows about it."""
    tables = (generated.rules(k).sample(frac=share, random_state=seed) for k in range(len(generated.tables)))
    return pd.concat([table.assign(about=table.columns[-1]) for table in tables], ignore_index=True)


def whole_rows(generated, count, seed=0):
    return pd.DataFrame(generated.states(generated.cases(count, np.random.default_rng(seed))), columns=generated.names)


def hidden(generated, rows):
    return rows[[*generated.names[: generated.n], "phi"]]


def config_for(folder, generated, rows, kind="coherent", more=""):
    rows.to_csv(folder / "rows.csv", index=False)
    return generated.write_config(folder / "system.toml", False, rows_for(kind) + more)
