"""Learning from rows that may be wrong: the experts' error rates, soft evidence, and how sure the model is."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import CoherentClassifier, InputError, run
from fdtpipe.models.coherent import consensus, draws
from fdtpipe.models.coherent.readings import readings
from fdtpipe.repository.rows import Rows
from testbed.judgement_trial import trial as judge_a_set
from testbed.ordinal_regression import ordinal_regression
from testbed.random_systems import KINDS, random_system
from testbed.simulated_experts import case, one_level_off, panel
from tests.support import brute_force as brute
from tests.support.inputs import grid, write_config, write_rows

COHERENT = '[repository]\npath = "rows.csv"\n[model]\nkind = "coherent"\n[analysis]\nresamples = 0'


@pytest.mark.parametrize("most_sampled", [3000, 5])
def test_the_consensus_is_the_posterior_over_monotone_levels(monkeypatch, most_sampled):
    monkeypatch.setattr(consensus, "_SWEEPS", 20_000)
    monkeypatch.setattr(consensus, "_MOST_SAMPLED", most_sampled)
    rng, vectors = np.random.default_rng(0), grid([2, 3])
    prior, logs = rng.dirichlet([3] * 3, 6), rng.normal(size=(6, 3))
    logs[1] = [0, 30, 0]  # Beyond doubt, so it is the one that is left out of the sampling.
    expected = np.zeros((6, 3))
    for levels in product(range(3), repeat=6):
        if brute.is_monotone(np.reshape(levels, (2, 3))):
            expected[range(6), levels] += np.prod((prior * np.exp(logs))[range(6), levels])
    found = consensus.infer(np.array([2, 3]), vectors, prior, logs, rng)
    assert found == approx(expected / expected[0].sum(), abs=0.015)


def test_readings_are_exact_if_few_and_else_even():
    groups = [np.array([[0.3, 0.7]] * 2), np.array([[0, 0.5, 0.5], [0.2, 0.3, 0.5]]), np.array([1, -1])]
    found = readings(Rows.of(np.array([2, 3, 10]), groups), 50)
    assert found.vectors[found.row == 0].tolist() == [[0, 1, 1], [0, 2, 1], [1, 1, 1], [1, 2, 1]]
    assert found.share[found.row == 0] == approx([0.15, 0.15, 0.35, 0.35])
    sampled = found.row == 1
    assert np.bincount(found.vectors[sampled, 1], found.share[sampled]) == approx([0.2, 0.3, 0.5], abs=0.03)


def test_draws_fall_as_the_beliefs_say():
    sizes, rng = np.array([2, 3]), np.random.default_rng(0)
    at_least = np.array([[0, 0], [0.3, 0], [0.6, 0.1], [0.5, 0.5], [0.97, 0.6], [1, 1]])
    margins, directions = draws.margins(at_least), draws.directions(sizes, grid(sizes))
    levels = ((draws.leans(2, 10_000, rng) @ directions.T)[:, :, None] < margins).sum(axis=2)
    assert (levels[:, :, None] >= [1, 2]).mean(axis=0) == approx(at_least, abs=0.015)
    assert (levels[:, 0] == 0).all() and (levels[:, -1] == 2).all()


@pytest.mark.parametrize("rate", [0.05, 0.15, 0.3])
def test_the_error_rate_is_learned_and_near_misses_are_likelier(rate):
    rng, states = np.random.default_rng(0), np.tile(grid([5, 5, 2]), (20, 1))
    truth = np.minimum(states[:, 0], states[:, 1] + states[:, 2])
    model = CoherentClassifier([5, 5, 2]).fit(states, one_level_off(truth, rate, 4, rng))
    assert (model.predict(states) == truth).all()
    chances = model.predict_proba(states)
    off = np.abs(np.arange(5) - truth[:, None])
    assert (chances * (off == 1)).sum(axis=1).mean() == approx(rate, abs=0.025)
    assert chances[off > 1].min() > 0 and chances[off > 1].max() < 0.01


@pytest.mark.parametrize("slips", [0, 0.2])
def test_confidence_is_in_the_consensus_and_proba_in_a_fresh_judgement(here, slips):
    states = np.tile(grid([3, 3, 3])[::2], (10, 1))
    levels = one_level_off(np.sort(states)[:, 1], slips, 2, np.random.default_rng(0))
    write_rows(here, states, levels)
    structure = pd.read_csv(run(write_config(here, [3] * 3, 3, COHERENT)).out / "structure.csv")
    chances = CoherentClassifier([3] * 3).fit(states, levels).predict_proba(grid([3] * 3)).max(axis=1)
    assert structure["confidence"][::2].min() > 0.9
    assert chances[::2].mean() == approx(1 - slips, abs=0.04)
    if not slips:
        assert structure["confidence"].to_numpy() == approx(chances)
        assert ((structure["confidence"] == 1) == (structure["source"] != "inferred")).all()


def test_a_stronger_membership_gives_more_belief():
    def belief(membership):
        outcomes = [[1, 0], [1 - membership, membership], [0, 1]]
        return CoherentClassifier([3]).fit([[0], [1], [2]], outcomes).predict_proba([[1]])[0, 1]

    beliefs = [belief(membership) for membership in (0.25, 0.45, 0.55, 0.75, 0.95, 1)]
    assert (np.diff(beliefs) > 0).all() and beliefs[2] < 0.75 and beliefs[-1] == 1


def test_the_second_likeliest_level_and_state_count():
    """Rounded to their likeliest, these rows would give level 0 or 2 and never 1, and say nothing of state 1."""
    outcomes = [[1, 0, 0], [0, 0, 1]] + [[0.55, 0.45, 0], [0, 0.45, 0.55]] * 4
    assert CoherentClassifier([3]).fit([[0], [2]] + [[1]] * 8, outcomes).predict([[1]]).tolist() == [1]
    for level, state in ((1, 0), (0, 2)):
        states = [[1, 0, 0], [0, 0, 1]] * 3 + [0.6 * np.eye(3)[state] + [0, 0.4, 0]]
        model = CoherentClassifier([3], input="memberships").fit(np.array(states), [0, 1] * 3 + [level])
        assert model.predict([[0, 1, 0]]).tolist() == [level]


@pytest.mark.parametrize("kind", KINDS)
def test_one_slip_overrules_one_row(kind):
    table, _, states, levels = case(kind, 500, 100, 0)
    slip = levels[0] + (1 if levels[0] < table.max() else -1)
    model = CoherentClassifier(table.shape).fit(np.vstack([states, states[0]]), np.append(levels, slip))
    assert model.overruled_.tolist() in ([0], [len(levels)])


@pytest.mark.trial
def test_confidence_matches_accuracy_with_and_without_slips():
    for slips in (0, 0.15):
        gaps = []
        for kind in KINDS:
            table, _, states, levels = case(kind, 500, 60, slips)
            model, everything = CoherentClassifier(table.shape).fit(states, levels), grid(table.shape)
            fresh = one_level_off(table.ravel(), slips, table.max(), np.random.default_rng(0))
            gaps.append(model.predict_proba(everything).max(axis=1).mean() - model.score(everything, fresh))
        assert abs(np.mean(gaps)) < 0.05


def test_on_smooth_noisy_judgements_it_matches_ordinal_regression():
    rng, losses = np.random.default_rng(0), np.zeros(2)
    for _ in range(6):
        states = rng.integers(0, 5, (1100, 4))
        levels = np.digitize(states @ [0.5, 1, 0.3, 0.6] + rng.logistic(size=1100), [2, 4, 6, 7.5])
        ours = CoherentClassifier([5] * 4).fit(states[:100], levels[:100]).predict_proba(states[100:])
        peer = ordinal_regression(states[:100], levels[:100], 5, states[100:])
        losses -= [np.log(chances[range(1000), levels[100:]]).mean() for chances in (ours, peer)]
    assert losses[0] < 1.02 * losses[1]


@pytest.mark.parametrize(("name", "splits"), [("lev", 8), ("esl", 4)])
@pytest.mark.trial
def test_real_judgements(reference_data, name, splits):
    path = reference_data / "judgements" / f"{name}.csv"
    means = pd.DataFrame(judge_a_set(path, 200, seed) for seed in range(splits)).mean(numeric_only=True)
    assert means["error"] < 1.04 * means["peer's error"] and means["log loss"] < 1.04 * means["peer's log loss"]
    assert means["confidence"] == approx(means["accuracy"], abs=0.05)


@pytest.mark.trial
def test_an_optimist_and_a_careless_expert_do_no_harm():
    errors = np.zeros(3)
    for kind in KINDS:
        table = random_system(kind, 500)
        states, levels, experts = panel(table, 40, False, np.random.default_rng(0))
        fits = [
            CoherentClassifier(table.shape).fit(states, levels, experts=experts),
            CoherentClassifier(table.shape).fit(states, levels),
            CoherentClassifier(table.shape).fit(states[:120], levels[:120]),
        ]
        errors += [np.mean(fit.structure_function().to_table() != table) for fit in fits]
    assert errors[0] < errors[1] and errors[0] < 1.2 * errors[2]


@pytest.mark.parametrize("kind", ["fdt", "coherent"])
def test_the_table_of_experts(here, kind):
    table = np.indices((3, 3, 3, 3)).sum(axis=0) // 2
    states, levels, experts = panel(table, 81, True, np.random.default_rng(0))
    write_rows(here, states, levels, expert=experts)
    config = write_config(here, table.shape, 5, COHERENT.replace("coherent", kind))
    found = pd.read_csv(run(config).out / "experts.csv")
    shift = pd.Series(levels - table[tuple(states.T)])
    assert list(found) == ["expert", "rows", "agreement", "bias"] and set(found["rows"]) == {81}
    assert found["agreement"].to_numpy() == approx((shift == 0).groupby(experts).mean()[found["expert"]], abs=0.02)
    assert found["bias"].to_numpy() == approx(shift.groupby(experts).mean()[found["expert"]], abs=0.02)
    write_rows(here, states, levels)
    assert not (run(config).out / "experts.csv").exists()


def test_experts_by_any_name():
    states, levels = [[0], [1], [0], [1], [1]], [0, 1, 0, 1, 1]
    model = CoherentClassifier().fit(states, levels, [1, 1, 1, 1, 0], experts=["Bo", " bo", None, 7, "idle"])
    assert model.experts_.to_numpy().tolist() == [["(unnamed)", 1, 1, 0], ["7", 1, 1, 0], ["Bo", 2, 1, 0]]
    assert model.fit(states, levels).experts_ is None
    with pytest.raises(InputError, match="one name for each of the 5 rows"):
        model.fit(states, levels, experts=["Bo"])


def test_a_large_system_has_a_confidence_for_each_vector():
    states = np.random.default_rng(0).integers(0, 3, (1200, 20))
    margin = (states - 1) @ np.linspace(0.2, 1.8, 20)
    levels = (margin > 0).astype(int)
    model = CoherentClassifier([3] * 20, effort=0).fit(states[:200], levels[:200])
    confidence, close = model.predict_proba(states[200:]).max(axis=1), np.abs(margin[200:]) < 1
    assert confidence[close].mean() < confidence[~close].mean() - 0.05


def test_huge_weights_leave_no_room_for_error():
    model = CoherentClassifier([3]).fit([[0], [1], [2], [2]], [0, 1, 1, 0], [1e15, 1e15, 1e15, 1e-9])
    assert model.predict([[0], [1], [2]]).tolist() == [0, 1, 1] and model.overruled_.tolist() == [3]


def test_only_crisp_rows_give_certainty():
    outcomes = [[1, 0], [0.001, 0.999], [0.001, 0.999], [0, 1]]
    chances = CoherentClassifier([4]).fit([[0], [2], [2], [3]], outcomes)._model.plausible.at_least(grid([4]))[:, 0]
    assert chances[0] == 0 and 0.99 < chances[2] < 1 and chances[3] == 1
