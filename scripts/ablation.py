"""What each part of the coherent model is worth: the same rows are learned with the part and without it.

    python scripts/ablation.py DATA TRIALS.csv [--rounds 4] [--problem NAME] [--part NAME]

DATA is the folder of outside data. Trials are added to TRIALS.csv, and those already there are not run again.
Parts are switched off by patching, so the package has no switches. No test and no other script uses these seeds.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd

from fdtpipe.models.coherent import draws, guided_search, inference, noise
from fdtpipe.models.coherent.blend import CUTS, PATHS, SOFT, SUBSYSTEMS
from fdtpipe.models.coherent.cross_fit import CrossFit
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.coherent.levels import chances_of
from fdtpipe.models.coherent.plausible import Plausible
from testbed.learning_problems import Problem, problems

FIRST_SEED = 7000
ROUNDS = 4
DRAWS = 200
FLOOR = 0.001  # Of a chance, in the log loss.
WHOLE = "nothing"
RELATIVE = ["error", "log loss", "width", "interval score"]


class Part(NamedTuple):
    """How to switch a part off, and whether it plays any role in a fit."""

    patches: Sequence[tuple[Any, str, Any]] = ()
    members: tuple[str, ...] = ()  # Those that the last blend leaves out.
    refits: bool = False  # Whether the part acts before the members' last fit is over.
    acts_in: Callable[[Plausible], bool] = lambda fit: True


def is_guided(fit: Plausible) -> bool:
    return SOFT in fit.shares


def has_errors(fit: Plausible) -> bool:
    return not fit.noise.flawless


def is_fuzzy(fit: Plausible) -> bool:
    return not fit.noise.written.crisp


def first_hypothesis_alone(*arguments: Any, hypotheses: Callable = inference._hypotheses) -> list:
    return [replace(hypotheses(*arguments)[0], weight=1.0, judged_weight=1.0)]


PARTS = {
    "guided search": Part([(guided_search, "is_needed", lambda *_: False)], refits=True, acts_in=is_guided),
    "soft trees": Part(members=(SOFT,), acts_in=is_guided),
    "path vectors": Part(members=(PATHS,)),
    "cut vectors": Part(members=(CUTS,)),
    "second fit": Part([(inference, "can_search", lambda *_: False)], refits=True, acts_in=is_fuzzy),
    "smooth hypothesis": Part([(inference, "_hypotheses", first_hypothesis_alone)], acts_in=has_errors),
    "its boldness": Part([(inference, "_SMOOTH_BOLDNESS", 1.0)], acts_in=has_errors),
    "its prior": Part([(inference, "_STEEPNESS", 0)], acts_in=has_errors),
    "flattened beliefs": Part([(noise, "_UNIFORM_SHARE", 0.0)], refits=True, acts_in=has_errors),
    "caution": Part([(inference, "_CAUTION", 1.0), (inference, "_CAUTION_WITHOUT_SEARCH", 1.0)]),
    "more caution without search": Part(
        [(inference, "_CAUTION_WITHOUT_SEARCH", inference._CAUTION)], acts_in=lambda fit: SUBSYSTEMS not in fit.shares
    ),
}


def fit_without(part: Part, problem: Problem, seed: int, remembered: dict[str, Any]) -> Plausible:
    """The whole model's members are `remembered`, so a part that acts after their fit is compared on the same ones."""
    fit_members = inference._fit

    def members(judgements: Any, flawless: bool, effort: float, rng: np.random.Generator) -> tuple[Any, CrossFit]:
        if part.refits:
            return fit_members(judgements, flawless, effort, rng)
        if not remembered:
            remembered["fit"] = fit_members(judgements, flawless, effort, rng)
            remembered["stream"] = rng.bit_generator.state
        rng.bit_generator.state = remembered["stream"]
        noise_model, fitted = remembered["fit"]
        kept = [name for name in fitted.members if name not in part.members]
        held_out = {name: fitted.held_out[name] for name in kept}
        return noise_model, CrossFit({name: fitted.members[name] for name in kept}, held_out)

    with ExitStack() as stack:
        for owner, name, value in [(inference, "_fit", members), *part.patches]:
            stack.enter_context(patch.object(owner, name, value))
        return CoherentLearner(seed, problem.effort).plausible(problem.rows)


def measure(fit: Plausible, problem: Problem, seed: int) -> dict[str, float]:
    at_least = fit.at_least(problem.cases)
    predicted = fit.consensus(problem.cases, at_least)
    chances = chances_of(at_least) if problem.levels_are_true else fit.judged(problem.cases)
    chance_given = chances[np.arange(len(chances)), problem.levels]
    low, high = availability_intervals(at_least, predicted, problem, seed)
    measures = {
        "error": np.mean(predicted != problem.levels),
        "log loss": -np.log(np.maximum(chance_given, FLOOR)).mean(),
        "width": np.mean(high - low),
    }
    if problem.levels_are_true:
        truth = availability(problem.levels, problem)
        missed_by = np.abs(truth - np.clip(truth, low, high))
        measures["coverage"] = np.mean(missed_by < 1e-9)
        measures["interval score"] = np.mean(high - low + 2 / 0.05 * missed_by)
    return measures


def availability(levels: np.ndarray, problem: Problem) -> np.ndarray:
    """Pr{phi >= j} for each j from 1, over the problem's cases."""
    return problem.chances @ (levels[:, None] >= np.arange(1, problem.rows.n_levels))


def availability_intervals(
    at_least: np.ndarray, predicted: np.ndarray, problem: Problem, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper ends of the 95% intervals, widened to hold the estimate as in a run."""
    sizes = problem.rows.sizes
    margins = draws.margins(at_least)
    directions = draws.directions(sizes, problem.cases)
    leans = draws.leans(len(sizes), DRAWS, np.random.default_rng(seed))
    reached = (directions @ leans.T)[:, :, None] < margins[:, None, :]
    drawn = np.tensordot(problem.chances, reached, 1)
    low, high = np.quantile(drawn, (0.025, 0.975), axis=0, method="weibull")
    estimate = availability(predicted, problem)
    return np.minimum(low, estimate), np.maximum(high, estimate)


def trials(problem: Problem, seed: int, parts: list[str]) -> Iterator[dict]:
    """The measures of the whole model, and of the model without each of the parts that act in it."""
    remembered: dict[str, Any] = {}
    whole = fit_without(Part(), problem, seed, remembered)
    yield {"without": WHOLE, **measure(whole, problem, seed)}
    for name in parts:
        if PARTS[name].acts_in(whole):
            fit = fit_without(PARTS[name], problem, seed, remembered)
            yield {"without": name, **measure(fit, problem, seed)}


def cost(without: pd.DataFrame, whole: pd.DataFrame) -> dict[str, Any]:
    """Each mean's rise in percent, with the standard error of that ratio. Coverage is in percent, with and without."""
    row: dict[str, Any] = {"trials": len(whole)}
    for name in RELATIVE:
        if whole[name].mean() > 0:
            ratio = without[name].mean() / whole[name].mean()
            error = (without[name] - ratio * whole[name]).sem() / whole[name].mean()
            row[name] = f"{100 * (ratio - 1):+.1f} ± {100 * error:.1f}"
    if whole["coverage"].notna().any():
        change = without["coverage"] - whole["coverage"]
        row["coverage"] = f"{100 * whole['coverage'].mean():.1f}"
        row["its change"] = f"{100 * change.mean():+.1f} ± {100 * change.sem():.1f}"
    return row


def summary(results: pd.DataFrame) -> pd.DataFrame:
    results = results.set_index(["seed", "number"])
    whole = results[results["without"] == WHOLE]
    rows = {}
    for name in PARTS:
        for family, without in results[results["without"] == name].groupby("problem", sort=False):
            rows[name, family] = cost(without, whole.loc[without.index])
    return pd.DataFrame.from_dict(rows, orient="index").fillna("")


def main(data: Path, path: Path, rounds: int, family: str | None, part: str | None) -> None:
    warnings.simplefilter("ignore")
    rows = pd.read_csv(path).to_dict("records") if path.exists() else []
    done = {(row["seed"], row["number"]) for row in rows}
    for seed in range(FIRST_SEED, FIRST_SEED + rounds):
        for number, problem in enumerate(problems(data, seed)):
            if (seed, number) in done or family not in (None, problem.family):
                continue
            for trial in trials(problem, seed, [part] if part else list(PARTS)):
                rows.append({"problem": problem.family, "seed": seed, "number": number, **trial})
            pd.DataFrame(rows).to_csv(path, index=False)
    results = pd.DataFrame(rows)
    means = results[results["without"] == WHOLE].groupby("problem", sort=False)[[*RELATIVE, "coverage"]].mean()
    print("The whole model", means.round(3).to_string(), sep="\n")
    print("\nThe cost of leaving a part out", summary(results).to_string(), sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("trials", type=Path)
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    parser.add_argument("--problem", help="run only this family of problems")
    parser.add_argument("--part", choices=list(PARTS), help="switch off only this part")
    given = parser.parse_args()
    main(given.data, given.trials, given.rounds, given.problem, given.part)
