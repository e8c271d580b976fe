"""Rows to learn from and cases to be tested on, of each kind that some part of the coherent model was made for."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe import StructureFunction
from fdtpipe.experiment.simulated import unsure
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.function import graph_of
from fdtpipe.system import all_vectors
from testbed.expert_tables import load_table
from testbed.random_hierarchies import STYLES, random_hierarchy
from testbed.random_systems import KINDS, random_system
from testbed.simulated_experts import case, one_level_off, panel

ROWS = (30, 100, 300)
SLIPS = 0.15
LARGE_ROWS = 300
LARGE_CASES = 2000
DEXI = ["Employee2", "Skiers3", "IPSIM_PV_simulation1-1", "arborescence_MASC_2_0"]


class Problem(NamedTuple):
    family: str
    rows: Rows
    cases: np.ndarray
    levels: np.ndarray  # Of the cases.
    chances: np.ndarray  # Of the cases, with sum 1.
    levels_are_true: bool = True  # Otherwise they are fresh judgements.
    effort: float = 1.0


def problems(data: Path, seed: int) -> Iterator[Problem]:
    """One round. The number of rows, and which large systems come up, rotate with the seed."""
    rng = np.random.default_rng(seed)
    yield from _small_systems(seed, rng)
    yield from _real_rows(data, rng)
    yield from _large_systems(data, seed, rng)


def _small_systems(seed: int, rng: np.random.Generator) -> Iterator[Problem]:
    for turn, kind in enumerate(KINDS, seed):
        count = ROWS[turn % len(ROWS)]
        flawless = _of_random_system("flawless rows", kind, seed, count, 0)
        slipping = _of_random_system("slips", kind, seed, count, SLIPS)
        yield flawless
        yield slipping
        yield flawless._replace(family="no search, flawless rows", effort=0)
        yield slipping._replace(family="no search, slips", effort=0)
        yield flawless._replace(family="fuzzy rows", rows=unsure(flawless.rows, 0.4, 0.05, rng))

        table = random_system(kind, seed)
        vectors, levels, names = panel(table, 40, turn % 2 == 0, rng)
        experts = np.unique(names, return_inverse=True)[1]
        rows = replace(_rows(table.shape, table.max() + 1, vectors, levels), experts=experts)
        yield flawless._replace(family="panel", rows=rows)
    for kind in ("path_vectors", "cut_vectors"):
        for k in range(1, 4):
            yield _of_random_system(f"few {kind.replace('_', ' ')}", kind, seed + 1000 * k, 100, 0)


def _of_random_system(family: str, kind: str, seed: int, count: int, slips: float) -> Problem:
    table, p, vectors, levels = case(kind, seed, count, slips)
    cases = all_vectors(np.array(table.shape))
    chances = np.prod([np.take(own, states) for own, states in zip(p, cases.T)], axis=0)
    return Problem(family, _rows(table.shape, table.max() + 1, vectors, levels), cases, table.ravel(), chances)


def _real_rows(data: Path, rng: np.random.Generator) -> Iterator[Problem]:
    for name, count in [("car", 100), ("car", 300), ("nursery", 300)]:
        table = load_table(data, name)
        vectors = all_vectors(np.array(table.shape))
        levels = table.ravel()
        given = rng.permutation(table.size)[:count]
        asked = rng.permutation(table.size)[:LARGE_CASES]
        rows = _rows(table.shape, table.max() + 1, vectors[given], levels[given])
        yield Problem("car and nursery", rows, vectors[asked], levels[asked], _equal(len(asked)))
    for name in ("lev", "esl"):
        judged = pd.read_csv(data / "judgements" / f"{name}.csv").to_numpy()
        *sizes, n_levels = judged.max(axis=0) + 1
        for count in (50, 200):
            given, asked = np.split(rng.permutation(judged), [count])
            rows = _rows(sizes, n_levels, given[:, :-1], given[:, -1])
            yield Problem("people", rows, asked[:, :-1], asked[:, -1], _equal(len(asked)), levels_are_true=False)


def _large_systems(data: Path, seed: int, rng: np.random.Generator) -> Iterator[Problem]:
    style = list(STYLES)[seed % len(STYLES)]
    for n, shared, slips in [(14, 0, 0), (39, 0, 0), (20, 3, SLIPS)]:
        system = random_hierarchy(n, seed, style, shared)
        yield _sampled("large, generated", system.sizes[:n], system.sizes[-1], system.levels, slips, rng)
    for name in DEXI[seed % 2 :: 2]:
        phi = _dexi(data / "dexi" / f"{name}.dxi")
        sizes = [len(states) for states in phi.states.values()]
        yield _sampled("large, DEXi", sizes, len(phi.levels), graph_of(phi).diagram.evaluate, 0, rng)


@cache
def _dexi(path: Path) -> StructureFunction:
    return StructureFunction.from_dexi(path)


def _sampled(
    family: str, sizes: list[int], n_levels: int, truth: Callable, slips: float, rng: np.random.Generator
) -> Problem:
    """In the rows and the cases alike, state s has a chance in proportion to s + 1."""
    p = [np.arange(1, size + 1) / (size * (size + 1) / 2) for size in sizes]
    drawn = np.column_stack([rng.choice(len(own), LARGE_ROWS + LARGE_CASES, p=own) for own in p])
    vectors, cases = np.split(drawn, [LARGE_ROWS])
    levels = one_level_off(truth(vectors), slips, n_levels - 1, rng)
    return Problem(family, _rows(sizes, n_levels, vectors, levels), cases, truth(cases), _equal(len(cases)))


def _rows(sizes, n_levels: int, vectors: np.ndarray, levels: np.ndarray) -> Rows:
    return Rows.crisp(np.array(sizes), vectors, np.eye(n_levels)[levels])


def _equal(count: int) -> np.ndarray:
    return np.full(count, 1 / count)
