"""Whole interviews of simulated experts, about generated systems whose true figures are known by listing."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from fdtpipe.interview.conversation import Interview
from fdtpipe.pipeline.project import Project
from testbed.random_hierarchies import STYLES, Generated, random_hierarchy
from testbed.random_systems import KINDS, random_system

SHAPES = ("one table", "subsystems")
FAILURES = ("common", "uncommon", "rare")
_RARE = 1e-4
_MOST_CELLS = 260  # Of a system that is one table. Nobody sits through an interview about a larger one.

Expert = Callable[[int, int, np.random.Generator], int]  # From the true state and the best one, the state given.


def slipping(share: float) -> Expert:
    """An expert who is one state off in that share of the answers."""

    def answer(truth: int, best: int, rng: np.random.Generator) -> int:
        neighbours = [state for state in (truth - 1, truth + 1) if 0 <= state <= best]
        return int(rng.choice(neighbours)) if rng.random() < share else truth

    return answer


def optimist(truth: int, best: int, rng: np.random.Generator) -> int:
    return min(truth + (rng.random() < 0.5), best)


def generated(shape: str, failures: str, seed: int) -> Generated:
    """Bad states are `common` as in `Generated.p`, `uncommon`, or so `rare` that the worst level has 1 in 10,000."""
    rng = np.random.default_rng([seed, SHAPES.index(shape), FAILURES.index(failures)])
    while True:
        system = _one_table(rng) if shape == "one table" else _with_subsystems(rng)
        if failures == "common":
            return system
        odds = [rng.uniform(0.5, 1.5, size - 1) * 0.2 ** np.arange(size - 1)[::-1] for size in system.sizes[: system.n]]
        if failures == "uncommon":
            return _with_odds(system, odds, 0.15)
        for scale in np.geomspace(0.3, 0.02, 30):  # Below that, all but the best vector would hardly ever come up.
            reliable = _with_odds(system, odds, scale)
            if _RARE / 2 < 1 - true_figures(reliable)[0][1] < 2 * _RARE:
                return reliable


def _one_table(rng: np.random.Generator) -> Generated:
    while True:
        table = random_system(str(rng.choice(list(KINDS))), int(rng.integers(2**31)))
        if table.size <= _MOST_CELLS:
            return Generated(table.ndim, [*table.shape, int(table.max()) + 1], [list(range(table.ndim))], [table])


def _with_subsystems(rng: np.random.Generator) -> Generated:
    shared = int(rng.random() < 0.25)
    return random_hierarchy(int(rng.integers(6, 9)), int(rng.integers(2**31)), str(rng.choice(list(STYLES))), shared)


def _with_odds(system: Generated, odds: list[np.ndarray], scale: float) -> Generated:
    weights = [np.append(scale * own, 1) for own in odds]
    return system._replace(chances=[own / own.sum() for own in weights])


def true_figures(system: Generated) -> tuple[np.ndarray, np.ndarray]:
    """By listing: the chance of each level or better, and each component's score."""
    sizes = system.sizes[: system.n]
    top = system.sizes[-1] - 1
    vectors = np.indices(sizes).reshape(system.n, -1).T
    chance = np.prod([p[states] for p, states in zip(system.p, vectors.T)], axis=0)
    levels = system.levels(vectors)
    at_best = [np.average(levels, weights=chance * (states == size - 1)) for size, states in zip(sizes, vectors.T)]
    return np.array([chance[levels >= j].sum() for j in range(top + 1)]), (np.array(at_best) - chance @ levels) / top


def interview_of(system: Generated, name: str, folder: Path) -> Interview:
    config = system.write_config(folder / "system.toml", False, '[model]\nkind = "coherent"')
    return Interview(Project.load(config), folder / "system.interview.csv", name, folder / "results")


def answering(interview: Interview, system: Generated, expert: Expert, rng: np.random.Generator) -> Iterator[int]:
    """Gives one answer at a time, and counts them, until nothing is left to ask. Contradictions are kept."""
    count = 0
    while True:
        step = interview.step()
        if step.contradiction:
            interview.keep(step.version, step.contradiction.later.row)
            continue
        if step.question is None:
            return
        part = step.question.part
        vector = tuple(step.question.vector)
        size = system.sizes[part]
        said = expert(int(system.tables[part - system.n][vector]), size - 1, rng)
        interview.answer((part, vector), tuple(100 * (state == said) for state in range(size)), "")
        count += 1
        yield count
