"""The two real expert tables of the UCI Machine Learning Repository, and a deletion study on them.

Car Evaluation is by M. Bohanec, and Nursery by V. Rajkovic and others; both were donated by M. Bohanec and
B. Zupan. They are not shipped: docs/accuracy.md says where to get them.

    python scripts/expert_tables.py DATA OUT   # DATA holds expert-tables/car.csv and nursery.csv
"""

import json
import subprocess
import sys
from pathlib import Path

from testbed.expert_tables import LEVELS, STATES

STUDY = """[experiment]
systems = ["car.toml", "nursery.toml"]
models = ["fdt", "coherent", "cart", "random_forest", "extra_trees"]
fractions = [0.5, 0.9]
repeats = 20
"""


def main(data: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for name, columns in STATES.items():
        lines = ["[system]", 'name = "evaluation"', f"levels = {json.dumps(LEVELS[name].split())}"]
        for column, words in columns.items():
            lines += ["[[components]]", f'name = "{column}"', f"states = {json.dumps(words.split())}"]
        lines += ["[structure]", f"path = {json.dumps(str(data.resolve() / 'expert-tables' / f'{name}.csv'))}"]
        (out / f"{name}.toml").write_text("\n".join(lines) + "\n")
    (out / "expert_tables.toml").write_text(STUDY)
    subprocess.run(
        [sys.executable, "-m", "fdtpipe", "experiment", out / "expert_tables.toml", "--out", out], check=True
    )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
