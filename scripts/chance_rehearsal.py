"""Whole studies of an outcome that is a chance, with simulated experts who err, and then a run of their answers.

    python scripts/chance_rehearsal.py [FIRST_SEED] [SYSTEMS]

Each system has a plain subsystem of two components that depend on the shift, and three more components, one with a
range. Both tables are learned. One expert answers, and then a second, until the answers are enough, nothing is left
to ask them, or they have given 30. A plain answer is a slip one time in 20, and a chance is misjudged as in
`testbed/chance_tables.py`. Four actions compete for a budget.
"""

import sys
import tempfile
from collections.abc import Collection
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from fdtpipe import run
from fdtpipe.notices import collecting
from fdtpipe.pipeline.inquiries import advice_for, inquiry_of, questions_for
from fdtpipe.pipeline.probabilities import declared_distribution
from fdtpipe.pipeline.project import Project
from fdtpipe.system import all_vectors
from testbed import chance_tables
from testbed.rehearsal import slipping

FAMILIES = [chance_tables.rare, chance_tables.noisy_or, chance_tables.rare, chance_tables.interactions]
INPUTS = {"team": ["a", "b"], "phi": ["team", "c", "d", "e"]}
SIZES = {"a": 3, "b": 3, "c": 3, "d": 2, "e": 2, "team": 3}
SHIFT = np.array([0.3, 0.7])
RANGE_OF_E = np.array([0.005, 0.05])
MOST_ANSWERS = 30
ROUND = 2
BUDGET = 8
SPREAD = 0.4  # Of an expert's chances, in log odds.


class Truth:
    def __init__(self, seed: int):
        rng = np.random.default_rng(seed)
        self.p = {name: rng.dirichlet(2 * 3.0 ** np.arange(SIZES[name])) for name in "cd"}
        self.p |= {name: np.array([rng.dirichlet([2, 4, 4]), rng.dirichlet([1, 4, 20])]) for name in "ab"}
        low, high = np.log(RANGE_OF_E / (1 - RANGE_OF_E))
        odds = np.exp(rng.normal((low + high) / 2, (high - low) / 3.29))
        self.p["e"] = np.array([odds, 1]) / (1 + odds)
        self.team = np.digitize(all_vectors(np.array([3, 3])) @ rng.dirichlet([4, 4]), [0.7, 1.4]).reshape(3, 3)
        sizes = np.array([SIZES[name] for name in INPUTS["phi"]])
        self.outcome = FAMILIES[seed % len(FAMILIES)](sizes, 2, rng).reshape(*sizes, 2)
        self.costs = dict(zip("abcd", rng.integers(2, 6, 4).tolist()))

    def improved(self, name: str) -> np.ndarray:
        """What the action on this component gives: half of each worse state's chance goes to the best."""
        return (self.p[name] + np.eye(SIZES[name])[-1]) / 2

    def gain(self, bought: Collection[str]) -> float:
        return self.harm() - self.harm(bought)

    def best_gain(self) -> float:
        sets = (each for size in range(5) for each in combinations(self.costs, size))
        return max(self.gain(each) for each in sets if sum(map(self.costs.get, each)) <= BUDGET)

    def harm(self, bought: Collection[str] = ()) -> float:
        p = [self.improved(name) if name in bought else self.p[name] for name in "abcde"]
        return float(np.einsum("s,sa,sb,c,d,e,abt,tcde->", SHIFT, *p, np.eye(3)[self.team], self.outcome[..., 0]))

    def config(self) -> str:
        lines = ["[system]", 'levels = ["harm", "safe"]', "chance = true", f"inputs = {INPUTS['phi']}"]
        lines += ["[model]", 'kind = "coherent"']
        lines += ["[repository]", 'path = "rows.csv"', "[[subsystems]]", 'name = "team"', "states = 3"]
        lines += ['inputs = ["a", "b"]', "[[components]]", 'name = "shift"', "states = 2", "ordered = false"]
        lines.append(f"probabilities = {SHIFT.tolist()}")
        for name in "abcde":
            lines += ["[[components]]", f'name = "{name}"', f"states = {SIZES[name]}"]
            p = self.p[name].tolist()
            if name in "ab":
                lines += ['given = "shift"', f"probabilities = {{0 = {p[0]}, 1 = {p[1]}}}"]
            else:
                lines.append(f"ranges = {{0 = {RANGE_OF_E.tolist()}}}" if name == "e" else f"probabilities = {p}")
        for name, cost in self.costs.items():
            p = self.improved(name).tolist()
            value = f"{{0 = {p[0]}, 1 = {p[1]}}}" if name in "ab" else p
            lines += ["[[actions]]", f'name = "{name}"', f"cost = {cost}", f"probabilities = {{{name} = {value}}}"]
        return "\n".join([*lines, "[analysis]", f"budget = {BUDGET}"])


def study(seed: int, folder: Path) -> dict[str, object]:
    truth = Truth(seed)
    rng = np.random.default_rng([seed, 1])
    config = folder / "system.toml"
    config.write_text(truth.config(), "utf-8")
    rows = []

    def save() -> None:
        table = pd.DataFrame(rows, columns=["expert", "about", *SIZES, "phi"], dtype=object)
        table.to_csv(folder / "rows.csv", index=False)

    save()
    project = Project.load(config)
    distribution = declared_distribution(project)
    for expert in "AB":
        believed = chance_tables.misjudged(truth.outcome.reshape(-1, 2), SPREAD, rng).reshape(truth.outcome.shape)
        for _ in range(MOST_ANSWERS // ROUND):
            repository = project.repository()
            inquiry = inquiry_of(project, repository, distribution, expert)
            advice = advice_for(project, repository, inquiry) if rows else None
            questions = questions_for(inquiry, repository, ROUND)
            if not questions or (advice and advice.enough):
                break
            for question in questions:
                name = project.hierarchy.parts[question.part].name
                vector = tuple(question.vector)
                if name == "team":
                    answer = slipping(0.05)(int(truth.team[vector]), 2, rng)
                else:
                    answer = f"harm {100 * believed[vector][0]:.9f}%"
                rows.append({"expert": expert, "about": name, name: answer} | dict(zip(INPUTS[name], vector)))
            save()
    result = run(config, folder / "out")
    harm = result.intervals.query("quantity == 'probability'").iloc[0]
    plan = result.summary["decision"]["plans"][-1]
    gain = truth.gain(plan["actions"])
    return {
        "seed": seed,
        "answers": len(rows),
        "chances": sum(row["about"] == "phi" for row in rows),
        "trusted": result.summary["verdict"]["grade"] in ("good", "settled"),
        "holds": harm["low"] <= truth.harm() <= harm["high"],
        "factor off": np.exp(abs(np.log(harm["estimate"] / truth.harm()))),
        "high / low": harm["high"] / harm["low"],
        "gain holds": plan["low"] <= gain <= plan["high"],
        "said best": plan["best"],
        "is best": gain >= truth.best_gain() * (1 - 1e-9),
        "gain lost": 1 - gain / truth.best_gain(),
        "toss-up": result.summary["decision"]["rival"] is not None,
        "truth": truth.harm(),
    }


def main(first_seed: int = 1000, count: int = 24) -> None:
    records = []
    for seed in range(first_seed, first_seed + count):
        with tempfile.TemporaryDirectory() as folder, collecting():
            records.append(study(seed, Path(folder)))
        print(*(f"{key}: {value:.4g}" for key, value in records[-1].items()), flush=True)
    table = pd.DataFrame(records).drop(columns=["seed", "truth"]).astype(float)
    print(table.agg(["mean", "median", "max"]).round(2).to_string())
    print(table.groupby("toss-up").agg({"is best": ["count", "sum"], "gain lost": ["mean", "max"]}).round(2))
    print(table.groupby("trusted").agg({"holds": ["count", "sum"], "factor off": ["median", "max"]}).round(2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
