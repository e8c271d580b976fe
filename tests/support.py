"""Runs the command, and writes small configs."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

from fdtpipe import Subsystem
from fdtpipe.cli import main
from fdtpipe.examples import copy_example

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
COMMAND = [sys.executable, "-m", "fdtpipe"]
NASTY = [
    '<script>alert(1)</script><img src=x onerror="alert(1)">',
    "=1+1",
    "[bold]x[/bold] [/oops]",
    'a"b\\ $x^$ {{7*7}} &lt;',
]


def fdtpipe(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result


def refusal(*arguments):
    """The message of a command that must end with status 2."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 2, result.output
    assert result.stdout == ""
    return result.stderr


def python(code, **options):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def example(name, folder, *changes):
    """A copy of a bundled example, with each (old, new) text replaced."""
    path = copy_example(name, Path(folder))[0]
    for old, new in changes:
        edit(path, old, new)
    return path


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def write_config(folder, states, levels, rest, p=None, name="system"):
    """`states` maps names to states, or lists them for x1, x2, ..."""
    states = states if isinstance(states, dict) else {f"x{i + 1}": s for i, s in enumerate(states)}
    lines = ["[system]", f"levels = {json.dumps(levels)}"]
    for i, (component, own) in enumerate(states.items()):
        lines += ["[[components]]", f"name = {json.dumps(component)}", f"states = {json.dumps(own)}"]
        lines += [f"probabilities = {list(map(float, p[i]))}"] if p is not None else []
    path = Path(folder) / f"{name}.toml"
    path.write_text("\n".join([*lines, rest]), "utf-8")
    return path


def rows_for(kind):
    """The end of a config that learns from what `write_rows` wrote."""
    return f'[repository]\npath = "rows.csv"\n[model]\nkind = "{kind}"\n'


def write_rows(folder, vectors, levels, name="rows.csv", **more):
    table = pd.DataFrame(vectors, columns=[f"x{i + 1}" for i in range(np.shape(vectors)[1])])
    table.assign(phi=levels, **more).to_csv(Path(folder) / name, index=False)


def grid(shape):
    return np.indices(shape).reshape(len(shape), -1).T


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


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
