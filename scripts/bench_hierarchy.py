"""The speed of a learned hierarchy: the next question, a whole run, and growth with the number of tables.

python scripts/bench_hierarchy.py [DATA]   # DATA holds dexi/; without it, a random hierarchy stands in for MASC
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from timing import compare, in_new_process, seconds

from fdtpipe import HierarchyModel, Subsystem, run
from fdtpipe.structure.dexi import read_dexi
from testbed.random_hierarchies import Generated, random_hierarchy

MASC = "arborescence_MASC_2_0.dxi"
LEARN = '[repository]\npath = "rows.csv"\n[model]\nkind = "coherent"'


def from_dexi(path: Path) -> Generated:
    model = read_dexi(path)
    hierarchy = model.hierarchy
    inputs = [list(hierarchy.inputs[k]) for k in hierarchy.tables]
    tables = [model.tables[k].table() for k in hierarchy.tables]
    return Generated(hierarchy.tables.start, hierarchy.sizes.tolist(), inputs, tables)


def some_rules(system: Generated) -> pd.DataFrame:
    """A third of each table."""
    tables = (system.rules(k).sample(frac=1 / 3, random_state=0) for k in range(len(system.tables)))
    return pd.concat([table.assign(about=table.columns[-1]) for table in tables], ignore_index=True)


def whole_rows(system: Generated) -> pd.DataFrame:
    vectors = system.cases(300, np.random.default_rng(0))
    return pd.DataFrame(vectors, columns=system.names[: system.n]).assign(phi=system.levels(vectors))


def extra_trees(system: Generated) -> float:
    """The peer: to fit 300 whole rows, and to predict 20,000 cases."""
    rows = whole_rows(system).to_numpy()
    cases = system.cases(20_000, np.random.default_rng(1))
    return seconds(lambda: ExtraTreesRegressor().fit(rows[:, :-1], rows[:, -1]).predict(cases))


def next_question(system: Generated) -> float:
    """From a new answer to the next question, reading all the rows and fitting included."""
    names = system.names
    rows = some_rules(system)
    parts = [
        Subsystem(names[k], system.sizes[k], [names[i] for i in own]) for k, own in enumerate(system.inputs, system.n)
    ]
    model = HierarchyModel(dict(zip(names, system.sizes[: system.n])), parts)
    counts = iter(range(-6, 0))
    return seconds(lambda: model.fit(rows[: next(counts)]).questions(system.p, 1), repeats=6)


def whole_run(system: Generated, rows: pd.DataFrame | None) -> tuple[float, float]:
    """Seconds and peak MB, in a new process. Without rows, the tables are known."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = system.write_config(folder / "system.toml", rows is None, "" if rows is None else LEARN)
        if rows is not None:
            rows.to_csv(folder / "rows.csv", index=False)
        return in_new_process("timing", "", f"import fdtpipe; fdtpipe.run({str(config)!r}, {str(folder / 'out')!r})")[
            :2
        ]


def main(data: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as out:  # To compile.
        run(Path(__file__).parents[1] / "configs" / "theatre.toml", out)
    system = from_dexi(data / "dexi" / MASC) if data else random_hierarchy(39, 1000, "assessment")
    peer = extra_trees(system)
    tangled = random_hierarchy(60, 1000, shared=90)
    compare("The next question", next_question(system), "extra trees", peer)
    for what, own, rows in [
        ("A run, a third of the rules given", system, some_rules(system)),
        ("A run, 300 whole rows with hidden states", system, whole_rows(system)),
        (f"A run, 60 components and {len(tangled.tables)} known tables", tangled, None),
        ("The same, a third of the rules given", tangled, some_rules(tangled)),
    ]:
        time, peak = whole_run(own, rows)
        compare(f"{what} ({peak:.0f} MB)", time, "extra trees", peer)
    small, large = (random_hierarchy(n, 1000, "assessment") for n in (40, 400))
    growth = f"{len(large.tables)} tables"
    compare(f"The next question, {growth}", next_question(large), f"{len(small.tables)}", next_question(small))
    times = [whole_run(each, some_rules(each))[0] for each in (large, small)]
    compare(f"A run, {growth}", times[0], f"{len(small.tables)}", times[1])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
