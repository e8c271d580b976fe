"""Whole interviews with simulated experts, each until the page first says "enough", and then a run of the answers.

    python scripts/rehearsal.py TRIALS.csv [MOST_BASELINE] [STUDY ...]

`rehearsal_baseline.csv` has the systems: one table or subsystems, with common, uncommon or rare failures. Its baseline
is the answers that a flawless expert needed in the release c11f0ea, which allowed no slips and five times the error.
The shortest go first, and all take several hours. Trials are added to the file as they end, and are not run again.
docs/accuracy.md tells what the method was tuned on.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from fdtpipe import run
from fdtpipe.interview.conversation import Interview
from testbed.random_hierarchies import Generated
from testbed.rehearsal import (
    FAILURES,
    SHAPES,
    Expert,
    answering,
    generated,
    interview_of,
    optimist,
    slipping,
    true_figures,
)

BASELINE = Path(__file__).with_name("rehearsal_baseline.csv")
MOST_ANSWERS = 600  # Of one expert.
FAR_RISK = 0.3
STUDIES = {  # Each is named for its last stage.
    "panel": {"flawless": [slipping(0)], "panel": [slipping(0.1), optimist]},
    "5% slips": {"5% slips": [slipping(0.05)]},
    "10% slips": {"10% slips": [slipping(0.1)]},
}
KEYS = ["seed", "shape", "failures", "experts"]


def until_enough(interview: Interview, system: Generated, expert: Expert, rng: np.random.Generator) -> int:
    """How many answers that takes. The figures are slow, so while the end is far they are seldom looked at."""
    count = 0
    risk = 1.0
    for count in answering(interview, system, expert, rng):
        if risk < FAR_RISK or count % 5 == 0:
            advice = interview.figures().stopping
            risk = advice.precision.risk
            if advice.enough or count >= MOST_ANSWERS:
                break
    return count


def trials(seed: int, shape: str, failures: str, study: str) -> list[dict[str, object]]:
    """A record for each of the study's stages. Their experts answer in turn, into one file."""
    system = generated(shape, failures, seed)
    rng = np.random.default_rng([seed, SHAPES.index(shape), FAILURES.index(failures), *study.encode()])
    names = iter("ABC")
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for stage, experts in STUDIES[study].items():
            answers = []
            for expert in experts:
                interview = interview_of(system, next(names), Path(folder))
                answers.append(until_enough(interview, system, expert, rng))
            keys = dict(zip(KEYS, (seed, shape, failures, stage)))
            counts = {"answers": sum(answers), "fewest of any expert": min(answers)}
            found.append(keys | counts | judged(interview, system))
    return found


def judged(interview: Interview, system: Generated) -> dict[str, object]:
    """A run of the answers so far, against the truth."""
    enough = interview.figures().stopping.enough
    result = run(interview.project.path, interview.out)
    truth, scores = true_figures(system)
    found = result.intervals.query("quantity == 'at_least'")
    leader = system.names.index(result.ranking["component"][0])
    trusted = result.summary["verdict"]["grade"] in ("settled", "good")
    error = np.abs(found["estimate"] - truth).max()
    return {
        "trusted": trusted,
        "grade agrees": trusted == enough,
        "all intervals hold": ((found["low"] - 1e-11 <= truth) & (truth <= found["high"] + 1e-11)).all(),
        "error": error,
        "trusted and off": trusted and error > 0.002,
        "leader within a tenth": scores[leader] >= scores.max() / 1.1,
    }


def summary(records: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    records = records.merge(pd.read_csv(BASELINE))
    ratio = records["answers"] / records["baseline"]
    groups = records.assign(**{"within 2 times": ratio <= 2, "within 3 times": ratio <= 3}).groupby(keys)
    means = groups.mean(numeric_only=True).drop(columns="seed")
    means["fewest of any expert"] = groups["fewest of any expert"].min()
    return means.assign(worst=groups["error"].max(), interviews=groups.size()).round(4).T


def main(path: Path, most_baseline: int, studies: list[str]) -> None:
    done = set(pd.read_csv(path)[KEYS].itertuples(index=False, name=None)) if path.exists() else set()
    systems = pd.read_csv(BASELINE).sort_values("baseline", kind="stable").query(f"baseline <= {most_baseline}")
    wanted = [(*system, study) for system in systems[KEYS[:3]].itertuples(index=False) for study in studies]
    jobs = [delayed(trials)(*each) for each in wanted if each not in done]
    for found in Parallel(-1, return_as="generator_unordered")(jobs):
        pd.DataFrame(found).to_csv(path, mode="a", header=not path.exists(), index=False)
    for keys in (["experts"], ["experts", "shape"]):
        print(summary(pd.read_csv(path), keys).to_string(), end="\n\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else MOST_ANSWERS, sys.argv[3:] or list(STUDIES))
