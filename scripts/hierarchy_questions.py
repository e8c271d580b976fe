"""The question study on hierarchies: three real DEXi models, and random ones.

    python scripts/hierarchy_questions.py OUT [DATA]   # DATA holds dexi/; without it, only the random ones

State s of a component has a chance in proportion to s + 1.
"""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
from timing import COMMAND

from fdtpipe import StructureFunction
from testbed.random_hierarchies import random_hierarchy

MODELS = {"Skiers3": [50, 100], "Employee2": [150, 300], "arborescence_MASC_2_0": [300, 600]}  # Answers to show.
RANDOM = range(1000, 1004)
RANDOM_ANSWERS = [50, 100]


def dexi_config(model: Path, out: Path) -> Path:
    lines = ["[structure]", f"path = {json.dumps(str(model.resolve()))}"]
    for name, states in StructureFunction.from_dexi(model).states.items():
        lines += ["[[components]]", f"name = {json.dumps(name)}", f"counts = {list(range(1, len(states) + 1))}"]
    (out / f"{model.stem}.toml").write_text("\n".join(lines) + "\n")
    return out / f"{model.stem}.toml"


def study(name: str, systems: list[Path], answers: list[int], repeats: int) -> None:
    config = systems[0].parent / f"{name}-study.toml"
    names = json.dumps([system.name for system in systems])
    keys = f'mode = "questions"\nquestions = {max(answers)}\nrepeats = {repeats}\ncases = 20000'
    config.write_text(f"[experiment]\nsystems = {names}\n{keys}\n")
    subprocess.run([*COMMAND, "experiment", config, "--out", config.parent / name], check=True, capture_output=True)
    curves = pd.read_csv(config.parent / name / "learning.csv")
    for count in answers:
        reached = curves[curves["questions"] <= count].groupby(["system", "strategy"]).last()
        percent = 100 * reached.groupby("strategy")[["error", "low", "high"]].mean()
        print(f"{name}, percent wrong after {count} answers\n{percent.round(2).to_string()}", flush=True)


def main(out: Path, data: Path | None = None) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for name, answers in MODELS.items() if data else ():
        study(name, [dexi_config(data / "dexi" / f"{name}.dxi", out)], answers, repeats=2)
    for style in ("assessment", "plant"):
        systems = [
            random_hierarchy(20, seed, style, 3).write_config(out / f"{style}{seed}.toml", True) for seed in RANDOM
        ]
        study(style, systems, RANDOM_ANSWERS, repeats=1)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
