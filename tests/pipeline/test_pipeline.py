"""The stages, their files, and the config."""

import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import InputError, run
from fdtpipe.pipeline import stages
from tests.support.commands import fdtpipe, files, refusal
from tests.support.inputs import edit, example, write_config

STAGES = ["ingest", "induce", "expand", "analyze", "report"]
QUICK = ("[model]", "[analysis]\nresamples = 10\n[model]")


@pytest.fixture
def config(here):
    return example("laparoscopy", here, QUICK)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first_run")
    return run(example("laparoscopy", folder, QUICK), folder / "out").out


@pytest.fixture
def ran(first_run, here):
    """The folder `out` holds the results of `config`."""
    shutil.copytree(first_run, here / "out")


@pytest.mark.parametrize("name", ["laparoscopy", "cooling"])
def test_stage_by_stage_gives_the_same_files_as_run(here, name):
    config = example(name, here)
    fdtpipe("run", config, "--out", "all")
    for stage in STAGES:
        fdtpipe(stage, config, "--out", "each")
    assert files("each") == files("all")


def test_the_files_and_their_columns(config):
    out = run(config).out
    assert out.as_posix() == "results/laparoscopy"
    headers = {path.name: path.read_text().partition("\n")[0] for path in out.glob("*.csv")}
    assert headers == {
        "rules.csv": "rule,x1,x2,x3,x4,level,confidence_0,confidence_1,confidence_2,frequency",
        "structure.csv": "x1,x2,x3,x4,level,confidence,source,lower,upper",
        "availability.csv": "level,probability,at_least,below",
        "importance.csv": "family,measure,component,state,level,to_level,value",
        "ranking.csv": "rank,component,label,score,low,high,first",
        "ranking_for_worst_level.csv": "rank,component,label,score",
        "cut_vectors.csv": "level,x1,x2,x3,x4",
        "path_vectors.csv": "level,x1,x2,x3,x4",
        "bounds.csv": "level,lower,upper",
        "intervals.csv": "quantity,component,state,level,estimate,low,high",
    }
    summary = json.loads((out / "summary.json").read_text())
    assert {
        "monotone",
        "availability",
        "cut_vector_counts",
        "warnings",
        "versions",
        "config",
        "input_hashes",
        "seed",
    } < set(summary)
    assert [json.loads((out / name).read_text())["format_version"] for name in ("model.json", "structure.json")] == [
        1,
        1,
    ]


@pytest.mark.parametrize("stage", STAGES[1:])
def test_a_stage_refuses_missing_or_foreign_files(config, ran, here, stage):
    assert "first" in refusal(stage, config, "--out", "new")
    assert not (here / "new").exists()
    before = files("out")
    assert "another config" in refusal(stage, example("cancer", here), "--out", "out")
    edit(here / "laparoscopy.csv", "0.6,0.4", "0.4,0.6")
    assert "other data" in refusal(stage, config, "--out", "out")
    assert files("out") == before


def test_only_the_stages_that_a_change_touches_must_run_again(config):
    fdtpipe("run", config, "--out", "out")
    edit(config, "[0.02, 0.98]", "[0.5, 0.5]")
    assert "another config" in refusal("report", config, "--out", "out")
    assert "0.687399" not in fdtpipe("analyze", config, "--out", "out").stdout
    edit(config, "0.75", "0.8")
    assert "Run `fdtpipe induce` again" in refusal("expand", config, "--out", "out")
    fdtpipe("induce", config, "--out", "out")


@pytest.mark.parametrize(
    ("name", "stage", "change", "message"),
    [
        (
            "model.json",
            "expand",
            lambda data: data.replace(b'"format_version": 1', b'"format_version": 2'),
            "version 2",
        ),
        ("model.json", "expand", lambda data: data.replace(b'"first": [1', b'"first": [99'), "damaged or was edited"),
        ("structure.json", "analyze", lambda data: data[:100], "damaged"),
        ("structure.json", "analyze", lambda data: b"[]", "damaged"),
        ("repository.parquet", "induce", lambda data: data[:100], "damaged"),
        ("ranking.csv", "report", lambda data: b"a,b\n1,2\n", "damaged or was edited"),
    ],
)
def test_damaged_files(config, ran, here, name, stage, change, message):
    (here / "out" / name).write_bytes(change((here / "out" / name).read_bytes()))
    assert message in refusal(stage, config, "--out", "out")


@pytest.mark.parametrize("fault", [KeyboardInterrupt, RuntimeError])
def test_an_interrupted_run_leaves_the_earlier_results_whole(config, ran, monkeypatch, fault):
    def fail(*_):
        raise fault

    before = files("out")
    edit(config, "0.75", "0.5")
    monkeypatch.setitem(stages.STAGES, "report", fail)
    with pytest.raises(fault):
        run(config, "out")
    assert files("out") == before


def test_a_new_run_leaves_no_stale_results_and_keeps_other_files(config, here):
    run(config, "out")
    (here / "out" / "notes.txt").write_text("mine")
    run(example("diagnosis", here), "out")
    assert not {"rules.csv", "bounds.csv", "availability.csv", "model.json"} & set(files("out"))
    assert files("out")["notes.txt"] == b"mine"


def test_a_result_never_replaces_an_input(config, here):
    (here / "laparoscopy.csv").rename(here / "rules.csv")
    before = files(here)
    assert "is an input" in refusal("run", config, "--data", "rules.csv", "--out", here)
    assert files(here) == before
    assert "cannot be written" in refusal("run", config, "--data", "rules.csv", "--out", "rules.csv")


def test_data_replaces_the_path_and_paths_are_relative_to_the_config(here):
    config = example("laparoscopy", here / "a" / "b", QUICK)
    (here / "one.csv").write_text("x1,x2,x3,x4,phi\n1,1,2,2,2\n")
    assert run(os.path.relpath(config), "out").summary["availability"][2] == approx(0.687399, abs=1e-6)
    assert run(config, "out", data="one.csv").summary["availability"] == [0, 0, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("beta", "betta", "[model] betta: unknown key. Did you mean 'beta'?"),
        ("[model]", "[modle]", "modle: unknown key. Did you mean 'model'?"),
        ('label = "device"', 'lable = "device"', "components 'x1' lable: unknown key. Did you mean 'label'?"),
        ("[0.02, 0.98]", "[0.2, 0.98]", "components 'x1': probabilities 0.2, 0.98 sum to 1.18"),
        ("[0.02, 0.98]", "[0.02, 0.9, 0.08]", "probabilities must be 2 numbers"),
        ("[0.02, 0.98]", "[nan, 1]", "finite"),
        ("probabilities = [0.02, 0.98]", "", "no probabilities for x1"),
        ("probabilities = [0.02, 0.98]", "probabilities = [0.02, 0.98]\nmttf = 3", "only one of probabilities, mttf"),
        ("probabilities = [0.09, 0.27, 0.64]", "mttf = 3", "it has 3 states, but its life has 2"),
        ("0.75", "75", '[model] beta: it must be from 0 to 1, or "auto", not 75'),
        ("0.75", "0,75", "not valid TOML"),
        ('"fdt"', '"tree"', "[model] kind: it must be 'fdt' or 'coherent', not 'tree'"),
        (
            '"laparoscopy.csv"',
            '"laproscopy.csv"',
            "laproscopy.csv: the file does not exist. Did you mean 'laparoscopy.csv'?",
        ),
        ('"laparoscopy.csv"', '"C:\\Users\\x.csv"', "Windows path"),
        ('"laparoscopy.csv"', '"data\\table.csv"', "backslash escape"),
        ('"laparoscopy.csv"', '["laparoscopy.csv", "./laparoscopy.csv"]', "listed twice"),
        ('name = "x2"', 'name = "x1"', "two components are named 'x1'"),
        ('["failed", "working"]', '["failed", "failed"]', "two states are named 'failed'"),
        ('["failed", "working"]', "1000", "the limit is 256"),
        ("[0, 0.5, 1]", "[0, 1]", "utility must be 3 numbers"),
        ("resamples = 10", 'families = ["levle"]', "Did you mean 'level'?"),
        ("[model]", '[structure]\nformula = "x1"\n[model]', "cannot go with [repository]"),
    ],
)
def test_a_bad_config_gets_one_clear_message(config, old, new, message):
    edit(config, old, new)
    text = refusal("run", config)
    assert message in text
    assert text.count("Error:") == 1


def test_a_missing_config(here):
    assert "nothing.toml: the file does not exist" in refusal("run", "nothing.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_configs_saved_by_windows_editors(config, here, encoding):
    (here / "rows").mkdir()
    (here / "laparoscopy.csv").rename(here / "rows" / "laparoscopy.csv")
    text = (
        config.read_text().replace('"laparoscopy.csv"', "'rows\\laparoscopy.csv'").replace('"surgeon"', '"opérateur"')
    )
    config.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert run(config).ranking["label"][0] == "opérateur"


def test_a_measured_column_becomes_fuzzy_states(here):
    config = write_config(here, {"age": ["old", "young"]}, 2, 'peaks = [70, 30]\n[repository]\npath = "rows.csv"')
    (here / "rows.csv").write_text("age,phi\n20,1\n40,1\n60,0\nold,0\n?,0\n")
    run(config, "out")
    assert pd.read_parquet("out/repository.parquet")["c0:0"].tolist() == [0, 0.25, 0.75, 1, 0.5]
    edit(config, "[70, 30]", '"falling"')
    assert any("learned as: age 55, 25" in warning for warning in run(config, "out").summary["warnings"])


def test_a_learned_function_that_is_not_monotone_is_shown(here):
    config = write_config(
        here, {"surgeon": ["poor", "good"], "kit": 2}, ["bad", "fine"], '[repository]\npath = "rows.csv"'
    )
    (here / "rows.csv").write_text("surgeon,kit,phi\npoor,0,bad\ngood,0,bad\npoor,1,fine\ngood,1,bad\n")
    shown = fdtpipe("run", config).stderr
    assert "where kit is 1, improving surgeon from poor to good lowers the outcome from fine to bad" in shown


def test_a_component_may_share_its_name_with_a_result_column(here):
    config = write_config(here, {"level": 2, "NA": 2, "source": 2}, 2, '[repository]\npath = "rows.csv"')
    (here / "rows.csv").write_text("level,NA,source,phi\n0,0,0,0\n0,1,0,1\n")
    result = run(config)
    structure = pd.read_csv(result.out / "structure.csv")
    assert structure["level"].tolist() == structure["NA"].tolist() != structure["level (component)"].tolist()
    assert result.ranking["component"][0] == "NA"


def test_structure_tables(here):
    config = example("diagnosis", here)
    first = run(config, "out")
    edit(config, "diagnosis.csv", "out/structure.csv")
    assert np.array_equal(run(config, "again").structure.to_table(), first.structure.to_table())
    edit(config, "out/structure.csv", "diagnosis.csv")
    edit(here / "diagnosis.csv", "1,1,2\n", "")
    with pytest.raises(InputError, match=r"incomplete.*doctor is wrong, device is working.*\[repository\]"):
        run(config)
    edit(here / "diagnosis.csv", "2,1,2\n", "2,1,2\n1,1,2\n0,0,1\n")
    with pytest.raises(InputError, match="rows 2 and 8 give different levels"):
        run(config)


def test_listing_is_capped_and_the_count_is_true(here):
    config = example("human_error", here, ("[structure]", "[analysis]\nmax_vectors = 1\n[structure]"))
    result = run(config)
    assert (result.out / "cut_vectors.csv").read_text().splitlines()[1:] == ["1,0,1,1,1"]
    assert result.summary["cut_vector_counts"] == [4]
