"""Results over time against closed forms."""

from math import gamma, inf

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.linalg import expm, null_space

from fdtpipe import InputError, Rates, StructureFunction, Survivors, Weibull, run
from tests.support.paths import CONFIGS

TIMES = np.array([0, 0.5, 3, 40, 1000])


def formula(text, names="ab"):
    return StructureFunction.from_formula(text, dict.fromkeys(names, 2))


def top(table):
    return table[table["level"] == table["level"].max()]


def test_a_repairable_pair():
    def up(failure, repair):
        return (repair + failure * np.exp(-(failure + repair) * TIMES)) / (failure + repair)

    phi, lives = formula("parallel(a, b)"), {"a": Rates(0.01, 0.5), "b": Rates(0.2, 0.1)}
    table = phi.availability_over_time(lives, TIMES)
    assert top(table)["at_least"].to_numpy() == approx(1 - (1 - up(0.01, 0.5)) * (1 - up(0.2, 0.1)))
    assert "reliability" not in table
    assert phi.birnbaum_over_time(lives, TIMES).query("component == 'a'")["value"].to_numpy() == approx(
        1 - up(0.2, 0.1)
    )
    assert top(phi.availability_over_time(lives, [inf]))["below"].item() == approx(0.01 / 0.51 * 0.2 / 0.3)
    with pytest.raises(InputError, match="needs constant rates"):
        phi.mttf(lives | {"b": Weibull(2, 10)})


def test_a_rare_failure_keeps_its_digits():
    table = formula("a", "a").availability_over_time([Rates(1e-14, 2.0)], [1, inf])
    assert top(table)["below"].tolist() == approx([5e-15 * -np.expm1(-2), 5e-15], rel=1e-9, abs=0)


def test_a_matrix_of_rates():
    rates = np.array([[0, 0.1, 0.3], [0.02, 0, 0.5], [0.001, 0.04, 0]])
    generator, phi = rates - np.diag(rates.sum(axis=1)), StructureFunction.from_table([0, 1, 2])
    steady = null_space(generator.T)[:, 0]
    for matrix in (rates, generator):
        table = phi.availability_over_time([Rates(matrix=matrix)], [*TIMES, inf])
        expected = [*(expm(generator * time)[-1] for time in TIMES), steady / steady.sum()]
        assert table["probability"].to_numpy() == approx(np.ravel(expected), abs=1e-12)


@pytest.mark.parametrize(
    ("text", "lives", "mean"),
    [
        ("series(a, b)", [Rates(0.01), Rates(0.03)], 25),
        ("parallel(a, b)", [Rates(1e-9), Rates(10)], 1e9 + 0.1 - 1 / (10 + 1e-9)),
        ("at_least(2, a, b, c)", [Rates(0.1)] * 3, 5 / 0.6),
        ("series(a, b)", [Weibull(2, 100), Weibull(2, 100)], 100 * gamma(1.5) / 2**0.5),
        ("a", [Weibull(0.3, 7)], 7 * gamma(1 + 1 / 0.3)),
        ("a", [Weibull(80, 7)], 7 * gamma(1 + 1 / 80)),
        ("a", [Survivors([0, 10, 30], [100, 50, 0])], 7.5 + 5),
        ("series(a, b)", [Rates(0.5), [0.2, 0.8]], 1.6),
        ("parallel(a, b)", [Rates(0.5), [0.2, 0.8]], inf),
    ],
)
def test_mean_time_to_failure(text, lives, mean):
    assert formula(text, "abc"[: len(lives)]).mttf(lives) == approx(mean, rel=1e-8)


def test_reliability_and_mttf_of_each_level():
    phi, life = StructureFunction.from_table([0, 1, 2]), Rates(matrix=[[0, 0, 0], [0.5, 0, 0], [0, 0.25, 0]])
    assert [phi.mttf([life], 1), phi.mttf([life], 2)] == approx([6, 4])
    assert top(phi.availability_over_time([life], TIMES))["reliability"].to_numpy() == approx(np.exp(-0.25 * TIMES))
    assert "reliability" not in formula("a != b").availability_over_time([Rates(1), Rates(1)], TIMES)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Rates(-1),
        lambda: Rates(matrix=[[0.9, 0.1], [0.2, 0.8]]),
        lambda: Rates(matrix=[[0, 1]]),
        lambda: Weibull(0, 1),
        lambda: Survivors([1, 2], [5, 3]),
        lambda: Survivors([0, 2], [5, 6]),
        lambda: StructureFunction.from_table([0, 1, 2]).mttf([Weibull(1, 1)]),
        lambda: formula("a", "a").availability_over_time([Rates(1)], [-1]),
    ],
)
def test_bad_lives(make):
    with pytest.raises(InputError):
        make()


def test_the_pumping_station_is_reported_in_its_steady_state(tmp_path):
    result = run(CONFIGS / "pumping_station.toml", tmp_path)
    pump = null_space(np.array([[-0.02, 0, 0.02], [0.002, -0.012, 0.01], [0.0002, 0.001, -0.0012]]).T)[:, 0]
    pump, power, spare = pump / pump.sum(), 4000 / 4006, 0.025 / 0.026
    assert result.summary["time"] == "steady state"
    assert result.summary["availability"][2] == approx(power * (pump[2] + pump[1] * spare))
    assert result.summary["steady_state"] == approx(result.summary["availability"])
    curve = top(pd.read_csv(tmp_path / "availability_over_time.csv"))["at_least"]
    assert [curve.iloc[0], curve.iloc[-1]] == approx([1, result.summary["availability"][2]], abs=1e-4)
    assert result.summary["mttf"][0] > result.summary["mttf"][1] > 0
