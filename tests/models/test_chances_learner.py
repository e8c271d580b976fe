"""The learner of one table of chances."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

from fdtpipe.models.chances.learner import ANSWER_SPREAD, learn_chances
from fdtpipe.models.chances.regression import regress
from fdtpipe.repository.rows import EXACT, ORDINARY, Rows
from fdtpipe.repository.rules import rules_as_rows
from fdtpipe.system import all_vectors
from testbed.chance_tables import FAMILIES, PEERS, a_fifth, logged_cases, no_rows, random_table, rows_at


def two_states(harm):
    return np.column_stack([harm, 1 - np.asarray(harm, float)])


def said(sizes, cells, harm, experts=None):
    return rows_at(sizes, cells, two_states(harm), None if experts is None else np.array(experts))


def seen(sizes, cell, harms, count):
    return said(sizes, [cell, cell], [1, 0]).weighted([harms, count - harms])


def learn(rows, cases=None):
    return learn_chances(rows, no_rows(rows.sizes, rows.n_levels) if cases is None else cases, 0)


def draws(beliefs, count=400):
    return beliefs.draws(count, np.random.default_rng(1))


def interval(values):
    return np.quantile(values, [0.025, 0.975], axis=0)


def spread_at(beliefs, cell):
    """The standard deviation in log odds, by the quartiles."""
    return stats.iqr(logit(draws(beliefs, 2000)[:, cell, 0]), scale="normal")


def with_rules(sizes, named, harm):
    """Rows whose first input is a rule where it names several states."""
    columns = [np.array(column, float) for column in named]
    origin, rules = rules_as_rows({0: columns[0].sum(axis=1) > 1}, columns, ())
    return replace(Rows.of(sizes, columns, two_states(harm)[origin]), rules=rules)


def test_a_complete_table_comes_back_as_it_is():
    table = np.random.default_rng(0).dirichlet([0.3] * 3, 24)
    table[3] = [0, 1, 0]
    table[7] = [1e-9, 0, 1 - 1e-9]
    beliefs = learn(rows_at([2, 3, 4], np.arange(24), table))
    np.testing.assert_allclose(beliefs.estimate, table, rtol=1e-9)


@pytest.mark.parametrize("sizes", [[12], [2, 3, 1]])
@pytest.mark.parametrize("n_states", [2, 5])
@pytest.mark.parametrize(("n_rows", "n_cases"), [(0, 0), (1, 0), (0, 1), (4, 3)])
def test_any_rows_give_tables_of_chances(sizes, n_states, n_rows, n_cases):
    rng = np.random.default_rng(2)

    def sure_rows(count):
        columns = [rng.integers(-1, size, count) for size in sizes]
        return Rows.of(sizes, columns, np.eye(n_states)[rng.integers(n_states, size=count)])

    beliefs = learn(sure_rows(n_rows), sure_rows(n_cases))
    tables = np.concatenate([beliefs.estimate[None], draws(beliefs, 20)])
    assert tables.shape == (21, np.prod(sizes), n_states)
    assert tables.min() >= 0
    np.testing.assert_allclose(tables.sum(axis=2), 1)


def test_the_same_seed_gives_the_same_tables():
    rows = said([3, 3], [0, 4, 8], [0.9, 0.3, 0.01])
    first, second = (learn(rows, seen([3, 3], 2, 4, 30)) for _ in range(2))
    np.testing.assert_array_equal(first.estimate, second.estimate)
    np.testing.assert_array_equal(draws(first), draws(second))


def test_experts_are_pooled_in_log_odds():
    beliefs = learn(said([2], [0, 0], [1e-2, 1e-4], experts=[0, 1]))
    assert beliefs.estimate[0, 0] == pytest.approx(expit(logit([1e-2, 1e-4]).mean()))


def test_one_experts_zero_is_no_veto():
    assert 0.05 < learn(said([2], [0, 0, 0], [0.3, 0.3, 0], experts=[0, 1, 2])).estimate[0, 0] < 0.3


def test_a_repeat_counts_for_less_than_a_second_expert():
    harm = [1e-2, 1e-2, 1e-4]
    repeated = learn(said([2], [0, 0, 0], harm, experts=[0, 0, 1])).estimate[0, 0]
    seconded = learn(said([2], [0, 0, 0], harm, experts=[0, 2, 1])).estimate[0, 0]
    assert 1.1e-3 < repeated < 0.8 * seconded


def test_a_row_without_weight_is_absent():
    with_it = learn(said([4], [0, 3, 1], [0.5, 0.1, 0.99]).weighted([1, 1, 0]))
    np.testing.assert_array_equal(with_it.estimate, learn(said([4], [0, 3], [0.5, 0.1])).estimate)


@pytest.mark.parametrize("n_cases", [0, 5000])
def test_an_exact_row_is_beyond_doubt(n_cases):
    rows = replace(said([3], [0, 0, 2], [0.25, 0.9, 0.5]), standing=np.array([EXACT, ORDINARY, ORDINARY]))
    tables = draws(learn(rows, seen([3], 0, 0, n_cases)))
    np.testing.assert_allclose(tables[:, 0, 0], 0.25)
    assert tables[:, 2, 0].std() > 0.05


def test_an_answers_error_is_learned_from_disagreement():
    harm = np.linspace(0.8, 0.1, 12)

    def panel(gap):
        """Two experts, who differ by the gap except in cell 0, where only one answered."""
        other = expit(logit(harm[1:]) + gap * (-1) ** np.arange(11))
        return learn(said([12], [*range(12), *range(1, 12)], [*harm, *other], experts=[0] * 12 + [1] * 11))

    assert spread_at(learn(said([12], range(12), harm)), 0) == pytest.approx(ANSWER_SPREAD, rel=0.15)
    assert spread_at(panel(0), 0) < 0.6 * ANSWER_SPREAD
    assert spread_at(panel(2), 0) > 2 * ANSWER_SPREAD


def test_never_does_not_swamp_a_tiny_chance():
    beliefs = learn(said([3, 3], [0, 4, 5, 7], [0.5, 1e-5, 0, 0]))
    assert not beliefs.estimate[[5, 7, 8], 0].any()
    assert not draws(beliefs)[:, [5, 7, 8], 0].any()


def test_an_answer_that_is_out_of_order_by_a_state_may_be_a_slip():
    harm = 1.0 * (all_vectors([4, 4]).sum(axis=1) < 4)
    harm[1] = 0
    beliefs = learn(said([4, 4], range(16), harm))
    assert beliefs.estimate[1, 0] == 0
    assert 0.05 < draws(beliefs)[:, 1, 0].mean() < 0.5


def test_a_sure_answer_that_nothing_else_vouches_for_may_be_a_slip_until_it_is_checked():
    once = draws(learn(said([4], [0, 1, 2, 3], [1, 1, 0, 0])), 4000)[:, :, 0].mean(axis=0)
    assert once == pytest.approx([1, 0.975, 0.025, 0], abs=0.008)  # Half of the 5% of slips go each way.
    checked = draws(learn(said([4], [0, 1, 2, 2, 3], [1, 1, 0, 0, 0])), 4000)[:, :, 0].mean(axis=0)
    assert checked[2] < 0.004


FORMULAS = {
    "factors": lambda bad: 1e-6 * np.prod([10, 30, 5, 8] ** bad, axis=1),
    "linear": lambda bad: bad @ [0.1, 0.2, 0.3, 0.4],
    "noisy-OR": lambda bad: 1 - 0.99 * np.prod([0.3, 0.5, 0.8, 0.6] ** bad, axis=1),
    "logit": lambda bad: expit(bad @ [1, 2, 1.5, 2.5] - 4),
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_is_found_from_half_of_its_table(formula):
    harm = FORMULAS[formula](1 - all_vectors([2] * 4))
    cells = [0, 15, 14, 13, 11, 3, 6, 8]
    np.testing.assert_allclose(learn(said([2] * 4, cells, harm[cells])).estimate[:, 0], harm, rtol=0.03)


def test_small_chances_are_interpolated_on_a_log_scale():
    estimate = learn(said([5], [0, 2, 4], [1e-2, 1e-4, 1e-6])).estimate[:, 0]
    np.testing.assert_allclose(estimate, [1e-2, 1e-3, 1e-4, 1e-5, 1e-6], rtol=0.15)


def test_sure_rows_settle_a_monotone_table_and_one_chance_stays_in_its_cell():
    vectors = all_vectors([4, 4])
    table = np.eye(3)[np.digitize(vectors.sum(axis=1), [2, 5])]
    cells = np.flatnonzero(np.isin(vectors.sum(axis=1), [1, 2, 4, 5]))
    np.testing.assert_allclose(draws(learn(rows_at([4, 4], cells, table[cells]).as_exact())) - table, 0, atol=1e-12)
    table[10] = [0.02, 0.98, 0]
    estimate = learn(rows_at([4, 4], cells, table[cells])).estimate
    np.testing.assert_allclose(estimate[10:], table[10:], atol=1e-12)
    np.testing.assert_allclose(estimate, table, atol=0.0201)


def test_an_unordered_input_may_matter_in_any_way():
    harm = expit(np.add.outer([-1, 1, -2], [1, 0, -1, -2])).ravel()
    cells = [0, 1, 2, 3, 4, 7, 8, 10]
    rows = replace(said([3, 4], cells, harm[cells]), unordered=(0,))
    np.testing.assert_allclose(learn(rows).estimate[:, 0], harm, atol=0.02)


def test_a_rule_holds_in_every_cell_that_it_names_and_counts_once():
    rule = [[[1, 1, 0, 1]], [[1, 0]]]
    beliefs = learn(with_rules([4, 2], rule, [0.2]))
    np.testing.assert_allclose(beliefs.estimate[[0, 2, 6], 0], 0.2)
    np.testing.assert_allclose(np.ptp(draws(beliefs)[:, [0, 2, 6], 0], axis=1), 0, atol=1e-12)
    rows = with_rules([4, 2], [[[1, 1, 0, 1], [1, 0, 0, 0]], [[1, 0], [1, 0]]], [1e-2, 1e-4])
    assert learn(rows).estimate[0, 0] == pytest.approx(expit(logit([1e-2, 1e-4]).mean()))


@pytest.mark.parametrize("shares", [[np.nan, np.nan], [0.2, 0.8]])
def test_an_answer_with_a_vague_input_is_about_the_mixture(shares):
    columns = [np.array([shares, [0, 1]]), np.array([0, 1])]
    estimate = learn(Rows.of([2, 2], columns, two_states([0.01, 1e-5]))).estimate[:, 0]
    assert np.nan_to_num(shares, nan=0.5) @ estimate[[0, 2]] == pytest.approx(0.01, rel=0.03)
    assert estimate[0] > estimate[2]


@pytest.mark.parametrize(("claim", "rate"), [(0, 0.01), (1e-4, 0.2), (0.9, 0.01), (0.02, 0.005)])
def test_thousands_of_cases_outweigh_an_expert(claim, rate):
    beliefs = learn(said([3], [0, 1, 2], [0.95, claim, 0]), seen([3], 1, 5000 * rate, 5000))
    assert beliefs.estimate[1, 0] == pytest.approx(rate, rel=0.15)
    assert beliefs.estimate[0, 0] > 0.8


def test_a_handful_of_cases_does_not():
    rows = said([3], [0, 1, 2], [0.5, 0.02, 0])
    assert 0.02 < learn(rows, seen([3], 1, 1, 5)).estimate[1, 0] < 0.04
    assert draws(learn(rows, seen([3], 2, 0, 5)))[:, 2, 0].max() < 1e-5


@pytest.mark.parametrize("harms", [0, 2, 40])
def test_cases_alone_give_about_jeffreys_interval(harms):
    cells = [*range(20), *np.arange(harms) % 10]
    cases = said([4, 5], cells, [0] * 20 + [1] * harms).weighted([250] * 20 + [1] * harms)
    low, high = interval(draws(learn(no_rows([4, 5], 2), cases), 1000)[:, :, 0].mean(axis=1))
    expected = stats.beta(harms + 0.5, 5000.5).ppf([0.025, 0.975])
    assert low == pytest.approx(expected[0], abs=0.2 / 5000, rel=0.15)
    assert high == pytest.approx(expected[1], rel=0.3)


def test_many_cases_teach_any_table():
    rng = np.random.default_rng(3)
    table = rng.dirichlet([1, 1, 1], 12)
    beliefs = learn(no_rows([3, 4], 3), logged_cases([3, 4], table, np.ones(12), 1_000_000, rng))
    np.testing.assert_allclose(beliefs.estimate, table, atol=0.006)
    low, high = interval(draws(beliefs))
    assert np.mean((low < table) & (table < high)) > 0.85


def test_cases_with_an_unknown_input_do_not_blur_the_others():
    """One case in ten is in the worse cell, whether that was noted or not."""
    columns = [np.array([0, 0, 1, 1, -1, -1])]
    cases = Rows.of([2], columns, two_states([1, 0] * 3), [500, 500, 90, 8910, 590, 9410])
    np.testing.assert_allclose(learn(no_rows([2], 2), cases).estimate[:, 0], [0.5, 0.01], rtol=0.1)


def test_a_censored_regression_agrees_with_integration():
    slopes = np.array([1.0, 2, -1])
    values = np.array([0.3, 1, -0.2])
    noises = np.array([0.5, 1.5])
    variances = np.outer(noises**2, np.ones(3))
    found = regress(slopes[:, None], np.array([0, 1, -1]), np.tile(values, (2, 1)), variances, np.ones((2, 1, 1)), 0)
    grid = np.linspace(-6, 6, 2001)[:, None]
    density = stats.norm.pdf(grid) * stats.norm.pdf(0.3, grid, noises)
    density *= stats.norm.sf(1, 2 * grid, noises) * stats.norm.cdf(-0.2, -grid, noises)
    np.testing.assert_allclose(found.means[:, 0], (grid * density).sum(axis=0) / density.sum(axis=0), atol=0.01)
    np.testing.assert_allclose(np.diff(found.log_evidence), np.diff(np.log(density.sum(axis=0))), atol=0.01)


def test_a_fifth_of_the_rows_gives_a_better_table_than_the_peers_do():
    rng = np.random.default_rng(4)
    distances = []
    for family in FAMILIES:
        sizes, table = random_table(family, True, rng)
        cells = a_fifth(sizes, rng)
        estimates = [peer(sizes, cells, table[cells]) for peer in PEERS.values()]
        estimates.append(learn(rows_at(sizes, cells, table[cells])).estimate)
        distances.append(np.delete(np.abs(estimates - table).sum(axis=2), cells, axis=1).mean(axis=1))
    *peers, ours = np.mean(distances, axis=0)
    assert ours < 0.8 * min(peers)
