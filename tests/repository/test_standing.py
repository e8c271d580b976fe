"""Which rows are exact, corrected or discounted."""

import itertools

import numpy as np
import pandas as pd
import pytest

from fdtpipe.notices import collecting
from fdtpipe.pipeline.project import Project
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import CORRECTED, DISCOUNTED, EXACT
from tests.support.commands import refusal

FLAT = """
components = [{name = "a", states = 3}, {name = "b", states = 3}, {name = "c", states = 3}]
system = {levels = ["down", "reduced", "full"]}
"""
NESTED = FLAT + 'subsystems = [{name = "pair", states = ["lost", "weak", "sound"], inputs = ["a", "b"]}]\n'
LEVELS = np.array(["down", "reduced", "full"])
VECTORS = pd.DataFrame(itertools.product(range(3), repeat=3), columns=list("abc"))
TRUTH = np.minimum(np.maximum(VECTORS.a, VECTORS.b), VECTORS.c).to_numpy()


def sheet(expert, levels=TRUTH, **more):
    return VECTORS.assign(phi=LEVELS[levels], expert=expert, **more)


def nested_sheet(expert, pair=np.maximum, top=np.minimum):
    first, second = np.array(list(itertools.product(range(3), repeat=2))).T
    below = pd.DataFrame({"about": "pair", "a": first, "b": second, "pair": pair(first, second)})
    above = pd.DataFrame({"about": "phi", "pair": first, "c": second, "phi": top(first, second)})
    return pd.concat([below, above]).assign(expert=expert)


@pytest.fixture
def read(here):
    def read(*files, config=FLAT, keys=""):
        """Each file is a list of sheets, one under another."""
        paths = [here / f"{k}.csv" for k in range(len(files))]
        for path, sheets in zip(paths, files):
            pd.concat(sheets).to_csv(path, index=False)
        (here / "c.toml").write_text(f"{config}[repository]\n{keys}")
        with collecting() as notices:
            repository = Project.load(here / "c.toml", paths).repository()
        return repository, " ".join(notices)

    return read


def standing_as(repository, standing):
    return np.flatnonzero(repository.rows.stand_as(standing)).tolist()


def test_exact_and_corrected_rows_are_marked_and_stored(read):
    status = {"interview status": [""] * 26 + ["changed after a contradiction"]}
    repository, told = read([sheet("A", **status), sheet("Gold rig")], keys='exact = ["gold  RIG", "Gold ring"]')
    stored = Repository.from_frame(repository.system, repository.to_frame())
    assert standing_as(stored, EXACT) == list(range(27, 54))
    assert standing_as(stored, CORRECTED) == [26]
    assert "exact names 'Gold ring', but no row is by that expert. Did you mean 'Gold rig'?" in told
    assert len(standing_as(read([sheet("")], keys="exact = true")[0], EXACT)) == 27
    assert "standing" not in read([sheet("A"), sheet("B")])[0].to_frame()


def test_exact_is_not_one_name(here):
    (here / "c.toml").write_text(FLAT + '[repository]\nexact = "A"')
    assert "true, false or a list of experts' names" in refusal("run", "c.toml")


@pytest.mark.parametrize(
    ("files", "copies", "named"),
    [
        ([[sheet("A"), *[sheet("C")] * 4]], range(54, 135), "'C' repeat .*: 0.csv rows 56 to 136"),
        ([[sheet("C"), sheet("A"), sheet("c")]], range(54, 81), "0.csv rows 56 to 82"),
        ([[sheet("C")], [sheet("C").iloc[:, ::-1]]], range(27, 54), "1.csv rows 2 to 28"),
        ([[sheet("C")[:9], sheet("C")[20:], sheet("C")[20:]]], range(16, 23), "rows 18 to 24"),
        ([[sheet("")], [sheet("")]], range(27, 54), "name no expert"),
    ],
)
def test_a_sheet_that_was_pasted_twice_counts_once(read, files, copies, named):
    repository, told = read(*files)
    assert standing_as(repository, DISCOUNTED) == list(copies)
    assert pd.Series([told]).str.contains(named).item()
    assert (repository.rows.weights == 1).all()


@pytest.mark.parametrize(
    "sheets",
    [
        [sheet("A"), sheet("B")],
        [sheet("A", **{"interview time": time}) for time in ("9:00", "9:30")],
        [sheet("A"), sheet("A", np.where(np.arange(27) == 13, 2, TRUTH))],
        [sheet("A"), sheet("A")[3:6]],
        [sheet("")[10:18]] * 2,
        [sheet("log").sample(20_000, replace=True, weights=0.7 ** np.arange(27), random_state=0)],
        [sheet("log").loc[np.repeat(np.arange(27), 30)]],
    ],
)
def test_other_repeats_are_no_copies(read, sheets):
    assert read(sheets)[0].rows.standing is None


def test_experts_who_always_give_one_answer_are_discounted(read):
    sheets = [sheet("A"), sheet("C", [2] * 27), sheet("D", [1] * 27), sheet("E", [0] * 27)]
    repository, told = read(sheets)
    assert standing_as(repository, DISCOUNTED) == list(range(27, 108))
    assert "'C' always answers 'full', where the other experts' rows show" in told and "rows 29 to 55" in told
    assert standing_as(read([*sheets[:2], sheets[1]], keys='exact = ["C"]')[0], DISCOUNTED) == []


def test_bad_situations_few_rows_and_a_lone_expert_are_not_discounted(read):
    slips = np.where(np.arange(27) == 0, 1, TRUTH)
    repository, told = read([sheet("A", slips), sheet("B")[TRUTH == 0], sheet("C", [2] * 27)[:5]])
    assert repository.rows.standing is None and "always" not in told
    repository, told = read([sheet("C", [2] * 27)])
    assert repository.rows.standing is None and "'C' always answers 'full', in good situations and in bad" in told


def test_a_hierarchy_has_copies_and_constant_experts_too(read):
    hopeful = nested_sheet("C", lambda *_: 2, lambda *_: 2)
    repository, told = read([nested_sheet("A"), hopeful, nested_sheet("B"), nested_sheet("A")], config=NESTED)
    assert standing_as(repository, DISCOUNTED) == [*range(18, 36), *range(54, 72)]
    assert "'C' always answers the best state" in told
    repository, _ = read([sheet("A"), sheet("C", [2] * 27)], config=NESTED)
    assert standing_as(repository, DISCOUNTED) == list(range(27, 54))
