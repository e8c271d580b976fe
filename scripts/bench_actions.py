"""What 20 actions add to a run of MASC, as a share of the rest of that run.

    python scripts/bench_actions.py DATA   # DATA holds dexi/

Each action makes one component's worse states rarer. The budget is half of what they all cost. The whole command is
timed, in CPU seconds, with bare probabilities and with counts, under which every gain also gets an interval.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import COMMAND

from fdtpipe import StructureFunction

N_ACTIONS = 20


def config_of(model: Path, key: str, with_actions: bool) -> str:
    rng = np.random.default_rng(0)
    sizes = {name: len(states) for name, states in StructureFunction.from_dexi(model).states.items()}
    lines = ["[structure]", f"path = {json.dumps(str(model.resolve()))}"]
    for name, size in sizes.items():
        counts = 10 * np.arange(1, size + 1)
        values = counts if key == "counts" else counts / counts.sum()
        lines += ["[[components]]", f"name = {json.dumps(name)}", f"{key} = {values.tolist()}"]
    costs = rng.integers(5, 100, N_ACTIONS)
    for k, name in enumerate(rng.choice(list(sizes), N_ACTIONS, replace=False).tolist() if with_actions else ()):
        weights = np.arange(1, sizes[name] + 1) ** 3
        change = f"{json.dumps(name)} = {(weights / weights.sum()).tolist()}"
        lines += ["[[actions]]", f'name = "action {k}"', f"cost = {costs[k]}", f"probabilities = {{{change}}}"]
    return "\n".join([*lines, "[analysis]", f"budget = {costs.sum() // 2}"])


def seconds_of(text: str, folder: Path) -> float:
    (folder / "masc.toml").write_text(text, "utf-8")
    before = os.times()
    subprocess.run([*COMMAND, "run", folder / "masc.toml", "--out", folder / "out"], check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main(data: Path) -> None:
    model = data / "dexi" / "arborescence_MASC_2_0.dxi"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seconds_of(config_of(model, "probabilities", False), folder)  # It compiles what is not cached.
        for key in ("probabilities", "counts"):
            rest = seconds_of(config_of(model, key, False), folder)
            added = seconds_of(config_of(model, key, True), folder) - rest
            decision = json.loads((folder / "out" / "summary.json").read_text("utf-8"))["decision"]
            found = f"{len(decision['plans'])} plans, proved: {decision['proved']}"
            print(f"{key}: the rest {rest:.1f} s, the actions {added:.1f} s, ratio {added / rest:.2f}; {found}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
