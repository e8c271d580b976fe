"""Small configs, and the rows and names that go into them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from fdtpipe.examples import copy_example

NASTY = [
    '<script>alert(1)</script><img src=x onerror="alert(1)">',
    "=1+1",
    "[bold]x[/bold] [/oops]",
    'a"b\\ $x^$ {{7*7}} &lt;',
]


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


def rows_for(kind, exact=False):
    """The end of a config that learns from what `write_rows` wrote."""
    return f'[repository]\npath = "rows.csv"\n{"exact = true" if exact else ""}\n[model]\nkind = "{kind}"\n'


def write_rows(folder, vectors, levels, name="rows.csv", **more):
    table = pd.DataFrame(vectors, columns=[f"x{i + 1}" for i in range(np.shape(vectors)[1])])
    table.assign(phi=levels, **more).to_csv(Path(folder) / name, index=False)


def grid(shape):
    return np.indices(shape).reshape(len(shape), -1).T
