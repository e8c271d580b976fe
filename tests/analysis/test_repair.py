"""Frequencies and times to failure with repair, against textbook forms and the whole Markov chain."""

from math import gamma

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import Rates, StructureFunction, TooLargeError, Weibull, run
from tests.support.inputs import grid, write_config

PAIR = StructureFunction.from_formula("max(a, b)", {"a": 2, "b": 2})


@pytest.mark.parametrize(("fail", "mend"), [(1e-3, 0.1), (1e-12, 100)])
def test_a_parallel_pair_and_a_standby(fail, mend):
    assert PAIR.mttf([Rates(fail, mend)] * 2) == approx((3 * fail + mend) / (2 * fail**2), rel=1e-12)
    row = PAIR.failure_frequency([Rates(fail, mend)] * 2).iloc[0]
    assert row["frequency"] == approx(2 * fail**2 * mend / (fail + mend) ** 2, rel=1e-9, abs=0)
    assert row["mean_down_time"] == approx(1 / (2 * mend))
    standby = Rates(matrix=[[0, 0, 0], [fail, 0, mend], [0, fail, 0]])
    assert StructureFunction.from_formula("s >= 1", {"s": 3}).mttf([standby]) == approx((2 * fail + mend) / fail**2)


@pytest.mark.parametrize("seed", range(6))
def test_against_the_whole_chain(seed):
    rng, monotone = np.random.default_rng(seed), seed % 2 == 0
    shape = (3, 2, 3) if monotone else (2, 2, 2)
    table = np.minimum(grid(shape) @ rng.integers(1, 3, 3) // 2, 2) if monotone else rng.permutation(8) % 3
    table[-1], vectors = 2, grid(shape)
    rates, chain = [rng.random((size, size)) * (1 - np.eye(size)) for size in shape], np.zeros((len(table),) * 2)
    for a, b in np.argwhere((vectors[:, None] != vectors).sum(axis=2) == 1):
        i = (vectors[a] != vectors[b]).argmax()
        chain[a, b] = rates[i][vectors[a, i], vectors[b, i]]
    chain -= np.diag(chain.sum(axis=1))
    steady = np.linalg.lstsq(np.vstack([chain.T, np.ones(len(chain))]), np.eye(len(chain) + 1)[-1], rcond=None)[0]
    phi, lives = StructureFunction.from_table(table.reshape(shape)), [Rates(matrix=each) for each in rates]
    for row in phi.failure_frequency(lives).itertuples():
        up = table >= row.level
        assert row.frequency == approx(steady[up] @ chain[up][:, ~up].sum(axis=1))
        assert row.mean_up_time == approx(steady[up].sum() / row.frequency)
        assert phi.mttf(lives, row.level) == approx(np.linalg.solve(-chain[up][:, up], np.ones(up.sum()))[-1])


def test_what_never_fails_and_what_is_too_large():
    assert PAIR.mttf([Rates(1, 1), [0.5, 0.5]]) == np.inf
    names = [f"x{k}" for k in range(13)]
    with pytest.raises(TooLargeError, match=r"limit is 4,096.*mean up time"):
        StructureFunction.from_formula(f"max({', '.join(names)})", dict.fromkeys(names, 2)).mttf([Rates(1, 1)] * 13)


def test_a_run_gives_both(here):
    config = write_config(here, [2, 2], 2, '[structure]\nformula = "max(x1, x2)"')
    config.write_text(config.read_text().replace("states = 2", "states = 2\nmttf = 1000\nmttr = 10"))
    assert run(config, "out").summary["mttf"] == approx([51_500])
    assert pd.read_csv("out/frequency.csv")["frequency"].tolist() == approx([1.9606e-5], rel=1e-4)


@pytest.mark.parametrize("shape", [0.05, 0.06, 0.1, 0.5, 200, 1000])
@pytest.mark.parametrize("n", [1, 30])
def test_weibull_lives_in_series(shape, n):
    names = [f"x{k}" for k in range(n)]
    phi = StructureFunction.from_formula(f"min({', '.join(names)})", dict.fromkeys(names, 2))
    expected = 6000 * gamma(1 + 1 / shape) / n ** (1 / shape)
    assert phi.mttf([Weibull(shape, 6000)] * n) == approx(expected, rel=1e-7, abs=0)
