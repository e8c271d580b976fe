"""Whether one default run's 95% intervals hold the truth. It uses the public API alone."""

import tempfile
from pathlib import Path

import pandas as pd

from fdtpipe import StructureFunction, run
from testbed.simulated_experts import case


def trial(model: str, seed: int, kind: str, count: int, slips: float) -> dict:
    table, p, vectors, levels = case(kind, seed, count, slips)
    truth = StructureFunction.from_table(table)
    lines = ["[system]", f"levels = {table.max() + 1}", "[repository]", 'path = "rows.csv"']
    lines += ["[model]", f'kind = "{model}"']
    for name, own in zip(truth.states, p):
        lines += ["[[components]]", f'name = "{name}"', f"states = {len(own)}", f"probabilities = {own}"]
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(vectors, columns=list(truth.states)).assign(phi=levels).to_csv(f"{folder}/rows.csv", index=False)
        Path(folder, "system.toml").write_text("\n".join(lines))
        learned = run(Path(folder, "system.toml"), Path(folder, "out"))
    ranking = truth.ranking(p)
    checks = {
        "availability": (
            truth.availability(p)["at_least"][1:],
            learned.intervals.query("quantity == 'at_least' and level > 0"),
        ),
        "score": (ranking["score"], learned.ranking.set_index("component").loc[ranking["component"]]),
    }
    result = {"model": model, "seed": seed, "kind": kind, "rows": count, "slips": slips}
    for name, (values, interval) in checks.items():
        low = interval["low"].to_numpy()
        high = interval["high"].to_numpy()
        held = (low - 1e-9 <= values.to_numpy()) & (values.to_numpy() <= high + 1e-9)
        result |= {name: held.mean(), f"{name} width": (high - low).mean()}
    return result
