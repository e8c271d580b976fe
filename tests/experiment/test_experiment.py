import signal
import sqlite3
import subprocess
import time
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from fdtpipe import FuzzyDecisionTreeClassifier, StructureFunction
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.experiment.config import ExperimentSection, SimulatedExpert, StudyModel
from fdtpipe.experiment.models import MODELS, Entry
from fdtpipe.experiment.simulated import by_panel, unsure
from fdtpipe.experiment.systems import KnownSystem
from fdtpipe.experiment.trials import deletions, run_trials
from fdtpipe.pipeline.project import Project
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.function import graph_of
from testbed.expert_tables import load_table
from tests.support import brute_force as brute
from tests.support.commands import COMMAND, fdtpipe, files, refusal
from tests.support.inputs import edit, grid, write_config
from tests.support.paths import CONFIGS

SETTINGS = ExperimentSection(systems=["any"])


def study(folder, rest, systems=("system2",)):
    paths = [name if name.endswith(".toml") else (CONFIGS / f"{name}.toml").as_posix() for name in systems]
    (folder / "study.toml").write_text(f"[experiment]\nsystems = {paths}\n{rest}\n")
    return folder / "study.toml"


def known(name):
    return KnownSystem.of(Project.load(CONFIGS / f"{name}.toml"), ExperimentSection(systems=[name]))


def test_the_papers_study_at_half_deleted(here):
    shown = fdtpipe("experiment", study(here, "repeats = 200", ["system1", "system2", "system3"]), "--out", "out")
    errors, trials = pd.read_csv("out/errors.csv"), pd.read_parquet("out/trials.parquet")
    assert list(errors) == ["system", "model", "fraction", "error", "low", "high", "error_of_all"]
    assert list(trials)[:6] == ["system", "model", "fraction", "repeat", "deleted", "wrong"]
    assert (len(errors), len(trials)) == (3 * 18, 3 * 18 * 200)
    assert errors.query("fraction == 0.5")["error"].tolist() == approx([0.13, 0.31, 0.20], abs=0.015)
    cell, row = (trials.query("system == 'system1' and fraction == 0.5"), errors.query("fraction == 0.5").iloc[0])
    rates = cell["wrong"] / cell["deleted"]
    assert set(cell["deleted"]) == {122}
    assert [row["low"], row["high"]] == approx(stats.t.interval(0.95, 199, rates.mean(), stats.sem(rates)))
    assert row["error_of_all"] == approx(cell["wrong"].mean() / 243)
    assert files("out")["errors.png"].startswith(b"\x89PNG") and b"system3" in files("out")["errors.svg"]
    assert "left" in shown.stderr and "50%" in shown.stdout


@pytest.mark.parametrize("settings", [{}, {"beta": 0.7, "min_weight": 3.0}, {"ordered": True, "max_depth": 3}])
def test_the_fast_path_is_the_estimators_and_the_costs_are_right(settings):
    system = known("system2")
    vectors = grid(system.sizes)
    table = system.levels.reshape(system.sizes)
    p = [row[:size] for row, size in zip(system.distribution.p, system.sizes)]
    results = run_trials(SETTINGS, system, StudyModel(**settings), 0.8, range(3, 15))

    def reached(levels):
        return np.array([brute.chance(levels, p, lambda x, j=j: levels[x] >= j) for j in range(5)])

    def scores(levels):
        return np.round([brute.score(levels, p, system.utility, i) for i in range(4)], 11)

    for deleted, result in zip(deletions(0, system, 0.8, range(15))[3:], results):
        tree = FuzzyDecisionTreeClassifier(system.sizes, **settings).fit(vectors[~deleted], system.levels[~deleted])
        learned = tree.predict(vectors).reshape(table.shape)
        found = np.mean(scores(table)[scores(learned) == scores(learned).max()] == scores(table).max())
        counts = [86, (learned != table).ravel()[deleted].sum(), (learned > table).ravel()[deleted].sum()]
        chances = np.zeros((86, 5))
        chances[:, tree.classes_] = tree.predict_proba(vectors[deleted])
        log_loss = -np.log(chances[range(86), system.levels[deleted]].clip(0.001)).mean()
        costs = [np.abs(reached(learned) - reached(table)).max(), found, chances.max(axis=1).mean(), log_loss]
        assert result.tolist() == approx([*counts, *costs])


def test_a_constant_guess_gets_no_more_than_chance_for_the_top_component():
    assert (
        run_trials(SETTINGS, known("system2"), StudyModel(kind="majority"), 0.5, range(3))[:, 4].tolist() == [1 / 4] * 3
    )


def test_deletions_are_uniform_and_never_none_or_all():
    system = known("diagnosis")
    assert [deletions(0, system, fraction, range(1)).sum() for fraction in (0.001, 0.5, 0.999)] == [1, 3, 5]
    assert deletions(0, system, 0.5, range(4000)).mean(axis=0) == approx(0.5, abs=0.03)


def test_a_model_is_one_entry_and_all_see_the_same_rows(here, monkeypatch):
    seen = {"a": [], "b": []}

    def spy(settings, rows, vectors, seed):
        seen[settings.kind].append((rows.memberships.tolist(), rows.targets.tolist()))
        return np.zeros(len(vectors))

    monkeypatch.setitem(MODELS, "a", Entry(spy, 2))
    monkeypatch.setitem(MODELS, "b", Entry(spy, 5))
    fdtpipe(
        "experiment",
        study(here, 'models = ["a", "b"]\nrepeats = 5\nfractions = [0.5]\nblur = 0.3\nmislabel = 0.1'),
        "--jobs",
        1,
    )
    assert seen["a"] == seen["b"] and len(seen["a"]) == 5


def test_blur_and_wrong_labels():
    vectors = grid([3, 3, 3, 4])
    clean = Rows.crisp(np.array([3, 3, 3, 4]), vectors, np.eye(3)[vectors[:, 0]])
    rows = unsure(clean, 0.4, 0.25, np.random.default_rng(0))
    states, levels, sureness = rows.hardened()
    assert (states == vectors).all() and (levels != vectors[:, 0]).sum() == 27
    assert 0.6 <= sureness.min() < 0.62 and rows.memberships.sum(axis=1) == approx(4)


def test_a_simulated_panel():
    clean = Rows.crisp(np.array([4000]), np.arange(4000)[:, None], np.eye(5)[[2] * 4000])
    habits = [{}, {"slip": 0.2}, {"bias": -0.6}, {"careless": 0.5}]
    rows = by_panel(clean, [SimulatedExpert(**each) for each in habits], 2, np.random.default_rng(0))
    expected = [[0, 0, 1, 0, 0], [0, 0.1, 0.8, 0.1, 0], [0, 0.6, 0.4, 0, 0], [0.1, 0.1, 0.6, 0.1, 0.1]]
    assert pd.DataFrame(rows.targets).groupby(rows.experts).mean().to_numpy() == approx(np.array(expected), abs=0.03)
    assert len(set(zip(rows.states[:, 0], rows.experts))) == len(rows) == 8000


def test_a_study_with_a_panel_reports_calibration(here):
    rest = 'models = ["coherent", "cart", "extra_trees"]\nrepeats = 6\nfractions = [0.5]\n'
    config = study(here, rest + "experts = [{}, {}, {}, {bias = 0.6}, {careless = 0.5}]", ["system3"])
    assert "Mean confidence" in fdtpipe("experiment", config, "--out", "out", "--jobs", 1).stdout
    costs = pd.read_csv("out/costs.csv").set_index("model")
    assert costs["error"]["coherent"] < 0.05 and costs["error"]["cart"] > 0.15
    assert costs["confidence"]["coherent"] == approx(1 - costs["error"]["coherent"], abs=0.05)
    assert costs["confidence"]["cart"] == 1 and np.isnan(costs["confidence"]["extra_trees"])
    assert costs["log_loss"]["cart"] == approx(-np.log(0.001) * costs["error"]["cart"])


def test_the_result_does_not_depend_on_workers_or_order(here):
    config = study(here, 'models = ["fdt", "cart", "coherent", "majority"]\nrepeats = 5\nfractions = [0.3, 0.7]')
    fdtpipe("experiment", config, "--out", "one", "--jobs", 1)
    fdtpipe("experiment", config, "--out", "two", "--jobs", 2)
    assert files("one")["errors.csv"] == files("two")["errors.csv"]
    errors = pd.read_csv("one/errors.csv").query("fraction == 0.7").set_index("model")["error"]
    assert errors["coherent"] < errors["cart"] < errors["majority"]
    fdtpipe(
        "experiment", study(here, 'models = ["cart"]\nrepeats = 5\nfractions = [0.7]'), "--out", "alone", "--jobs", 1
    )
    assert pd.read_csv("alone/errors.csv")["error"].item() == errors["cart"]


def saved_pieces(folder):
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{folder}/journal.sqlite?mode=ro", uri=True)) as journal,
    ):
        return journal.execute("SELECT count(*) FROM pieces").fetchone()[0]
    return 0


def start(config, out, *options):
    """A study in its own process, once it has saved some pieces."""
    command = [*COMMAND, "experiment", config, "--out", out, *options]
    process, deadline = subprocess.Popen(command, stdout=subprocess.DEVNULL), time.monotonic() + 240
    while saved_pieces(out) < 2:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)
    return process


LONG = "repeats = 500"
PIECES = 36  # Two for each fraction.


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    fdtpipe("experiment", study(folder, LONG), "--out", folder / "out", "--jobs", 1)
    assert saved_pieces(folder / "out") == PIECES
    return (folder / "out" / "errors.csv").read_bytes()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_study_resumes_to_the_same_result(here, undisturbed, stop):
    config = study(here, LONG)
    process = start(config, "out", "--jobs", "1")
    process.send_signal(stop)
    assert process.wait(60) != 0 and saved_pieces("out") < PIECES
    edit(config, LONG, f"{LONG}\nseed = 1")
    assert "another config" in refusal("experiment", config, "--out", "out")
    edit(config, "\nseed = 1", "")
    assert "Resuming after" in fdtpipe("experiment", config, "--out", "out", "--jobs", 1).stderr
    assert files("out")["errors.csv"] == undisturbed


def test_a_changed_system_is_refused_until_restart(here):
    system = write_config(here, [2, 2], 2, '[structure]\nformula = "min(x1, x2)"')
    config = study(here, "repeats = 2", ["system.toml"])
    fdtpipe("experiment", config)
    edit(system, "min", "max")
    assert "--restart" in refusal("experiment", config)
    assert "Resuming" not in fdtpipe("experiment", config, "--restart").stderr


def test_a_dask_cluster_that_loses_a_worker(here, undisturbed):
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victim = next(iter(cluster.workers.values())).pid
        process = start(study(here, LONG), "out", "--scheduler", cluster.scheduler_address)
        psutil.Process(victim).kill()
        assert saved_pieces("out") < PIECES
        assert process.wait(240) == 0
    assert files("out")["errors.csv"] == undisturbed


@pytest.mark.parametrize(
    ("rest", "system", "message"),
    [
        ('models = ["cort"]', "system1", "Did you mean 'cart'"),
        ('models = [{kind = "cart", beta = 0.5}]', "system1", "beta does not apply to cart"),
        ('models = [{kind = "fdt", betta = 0.5}]', "system1", "Did you mean 'beta'"),
        ('models = ["fdt", "fdt"]', "system1", "two of the models are the same"),
        ("fractions = [50]", "system1", "less than 1"),
        ("experts = [{slips = 0.1}]", "system1", "Did you mean 'slip'"),
        ("experts = [{}]\nopinions = 2", "system1", "opinions = 2 needs as many experts, and there are 1"),
        ("repeat = 5", "system1", "Did you mean 'repeats'"),
        ("", "laparoscopy", "needs a known system"),
        ("", "large.toml", "state vectors for a study: about 1e19, and the limit is 1,000,000"),
        ('mode = "questions"', "slides_noncoherent", "needs a monotone system"),
    ],
)
def test_refusals(here, rest, system, message):
    write_config(here, [3] * 40, 3, '[structure]\nformula = "x1"', name="large")
    assert message in refusal("experiment", study(here, rest, [system]))


@pytest.mark.trial
def test_guided_questions_settle_a_system_sooner_than_random_ones(here):
    fdtpipe("experiment", study(here, 'mode = "questions"\nrepeats = 1', ["oncology"]), "--out", "out", "--jobs", 1)
    table = known("oncology").levels.reshape([3] * 4)
    least = len(
        {vector for j in (1, 2) for find in (brute.cut_vectors, brute.path_vectors) for vector in find(table, j)}
    )
    guided, blind = pd.read_csv("out/question_counts.csv")["questions"]
    assert least <= guided < blind
    assert pd.read_csv("out/learning.csv").groupby("strategy")[["error", "open"]].last().to_numpy().max() == 0


@pytest.mark.parametrize(("name", "expected"), [("car", 0.095), ("nursery", 0.031)])
def test_the_expert_tables_at_half_deleted(reference_data, name, expected):
    table = load_table(reference_data, name)
    graph = graph_of(StructureFunction.from_table(table))
    system = KnownSystem(name, graph.composition, Distribution.equal(graph.causes), np.linspace(0, 1, table.max() + 1))
    deleted, wrong = run_trials(SETTINGS, system, StudyModel(), 0.5, range(50)).T[:2]
    assert (wrong / deleted).mean() == approx(expected, rel=0.06)
