"""What each released format version stored must open in every later release. Never edit a file in tests/formats/."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe.pipeline.folder import Folder
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.store import Store
from fdtpipe.pipeline.summary import to_summary, to_tables
from tests.support.commands import fdtpipe
from tests.support.paths import ROOT

VERSIONS = sorted((ROOT / "tests" / "formats").iterdir())
RUNS = ["tree", "coherent", "fault_tree", "unordered", "subsystems", "groups", "mixed"]


@pytest.fixture(params=VERSIONS, ids=lambda folder: folder.name)
def stored(request, here):
    shutil.copytree(request.param, here, dirs_exist_ok=True)
    return here


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("stage", ["expand", "analyze", "report"])
def test_a_stage_works_from_stored_files(stored, name, stage):
    result = {"expand": "structure.csv", "analyze": "availability.csv", "report": "availability.csv"}[stage]
    before = pd.read_csv(f"{name}/{result}")
    fdtpipe(stage, f"{name}.toml", "--out", name)
    pd.testing.assert_frame_equal(pd.read_csv(f"{name}/{result}"), before)
    assert (stored / name / "report.html").exists() == (stage == "report")


def test_stored_rows_are_whole(stored):
    before = pd.read_csv("tree/rules.csv")
    fdtpipe("induce", "tree.toml", "--out", "tree")
    assert pd.read_csv("tree/rules.csv").to_numpy() == approx(before.to_numpy(), nan_ok=True)
    assert "2 plausible functions" in fdtpipe("analyze", "tree.toml", "--out", "tree").stdout


def test_a_stored_study_resumes(stored):
    before = pd.read_csv("study/errors.csv")
    assert "Resuming after 3 of 3" in fdtpipe("experiment", "study.toml", "--out", "study").stderr
    assert np.array_equal(pd.read_csv("study/errors.csv"), before)


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_summary_reads_into_records_without_loss(stored, name):
    store = Store(Project.load(stored / f"{name}.toml"), Folder(stored / name, stored / "no draft"))
    summary = store.summary
    results = store.results(summary, store.graph.own_system)
    stamps = {"format_version", "tables", "warnings", "made_from"}
    again = json.loads(json.dumps(to_summary(results)))
    for key in summary.keys() - stamps:  # A later release may add to a table of keys.
        assert again[key] == (again[key] | summary[key] if isinstance(summary[key], dict) else summary[key])
    assert [file for file, table in to_tables(results).items() if table is not None] == list(summary["tables"])
