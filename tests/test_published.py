"""The papers' examples, each run from its bundled config. docs/published.md explains the misprints."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import run
from tests.support.commands import fdtpipe
from tests.support.paths import CONFIGS

FUNCTION = "000000111000000111000011111000122122"
RULES = [  # (x1, x2, x3, x4), with None for a component that is not tested, and the confidences of Fig. 3
    ((None, None, 0, None), (0.819, 0.147, 0.034)),
    ((0, None, 1, None), (0.756, 0.137, 0.107)),
    ((1, 0, 1, 0), (0.843, 0.136, 0.021)),
    ((1, 0, 1, 1), (0.376, 0.526, 0.098)),
    ((1, 0, 1, 2), (0.229, 0.663, 0.108)),
    ((1, 1, 1, 0), (0.035, 0.940, 0.025)),
    ((1, 1, 1, 1), (0.168, 0.268, 0.564)),
    ((1, 1, 1, 2), (0.030, 0.006, 0.964)),
    ((None, 0, 2, None), (0.080, 0.885, 0.035)),
    ((0, 1, 2, None), (0.047, 0.804, 0.149)),
    ((1, 1, 2, 0), (0.096, 0.769, 0.135)),
    ((1, 1, 2, 1), (0.000, 0.147, 0.853)),
    ((1, 1, 2, 2), (0.000, 0.326, 0.674)),
]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return cache(lambda name: run(CONFIGS / f"{name}.toml", out=tmp_path_factory.mktemp(name)))


def digits(result):
    return "".join(map(str, pd.read_csv(result.out / "structure.csv")["level"]))


def values(result, family, measure, **where):
    rows = result.importance.query("family == @family and measure == @measure")
    return [row.value for row in rows.itertuples() if all(getattr(row, key) == value for key, value in where.items())]


def conditions(result):
    rules = pd.read_csv(result.out / "rules.csv")[["x1", "x2", "x3", "x4"]]
    return [tuple(None if np.isnan(state) else state for state in row) for row in rules.to_numpy()]


def test_laparoscopy(result):
    found = result("laparoscopy")
    rules = pd.read_csv(found.out / "rules.csv")
    assert conditions(found) == [path for path, _ in RULES]
    assert rules.filter(like="confidence").to_numpy() == approx(np.array([c for _, c in RULES]), abs=0.001)
    assert digits(found) == FUNCTION
    assert found.summary["availability"] == approx([0.098258, 0.214343, 0.687399], abs=1e-6)
    assert found.summary["utility"] == approx(0.214343 / 2 + 0.687399, abs=1e-6)
    assert (
        "IF surgeon is sufficient AND device is failed THEN fatal error (0.756)\n"
        in (found.out / "rules.txt").read_text()
    )


def test_laparoscopy_root_confidences(result):
    stored = json.loads((result("laparoscopy").out / "model.json").read_text())
    assert stored["model"]["confidence"][0] == approx([0.387, 0.460, 0.153], abs=0.001)


def test_laparoscopy_as_printed_gives_the_same_tree_and_function(result):
    assert conditions(result("laparoscopy_as_printed")) == [path for path, _ in RULES]
    assert digits(result("laparoscopy_as_printed")) == FUNCTION


def test_the_command_prints_availability_and_the_ranking(tmp_path):
    shown = fdtpipe("run", CONFIGS / "laparoscopy.toml", "--out", tmp_path)
    assert all(text in shown.stdout for text in ("0.098258", "0.214343", "0.687399", "1      surgeon (x3)"))
    assert "sum 0.3" in shown.stderr and "sum 0.3" not in shown.stdout


def test_doctor_and_device(result):
    assert digits(result("diagnosis")) == "011222"
    assert result("diagnosis").availability is None
    assert set(result("diagnosis").importance["measure"]) == {"structural", "structural_inverse", "modified_structural"}


@pytest.mark.parametrize(
    ("name", "counts"), [("system1", [63, 78, 102]), ("system2", [46, 16, 32, 9, 5]), ("system3", [161, 150, 115, 86])]
)
def test_stand_ins(result, name, counts):
    assert np.bincount(result(name).structure.to_table().ravel()).tolist() == counts
    assert result(name).summary["monotone"] is True


@pytest.mark.parametrize(
    ("step", "structural", "birnbaum", "criticality", "diri"),
    [
        (
            (1, 0),
            [1, 0.5, 0, 0.4, 0.3333],
            [0.0621, 0.0441, 0, 0.0392, 0.0360],
            [0.2108, 0.5992, 0, 0.2663, 0.0489],
            0.1729,
        ),
        (
            (2, 1),
            [0.2857, 0.8333, 0.6, 0.6, 0.25],
            [0.7056, 0.2235, 0.2436, 0.2723, 0.1454],
            [0.3744, 0.4744, 0.3877, 0.2889, 0.0308],
            0.2672,
        ),
        ((2, 0), [0.7143, 0, 0, 0, 0], [0.2323, 0, 0, 0, 0], [0.7892, 0, 0, 0, 0], 0.0357),
    ],
)
def test_checkup(result, step, structural, birnbaum, criticality, diri):
    found = result("checkup")
    assert digits(found) == "00000000000100011111111211222222"
    assert found.summary["availability"] == approx([0.01472, 0.09424, 0.89104], abs=1e-5)
    expected = {"structural": structural, "birnbaum": birnbaum, "criticality": criticality, "diri": [diri]}
    for measure, numbers in expected.items():
        assert values(found, "transition", measure, level=step[0], to_level=step[1]) == approx(numbers, abs=1e-4)


def test_checkup_has_five_boundary_states_where_the_chapter_counts_two(result):
    assert len(result("checkup").structure.boundary_states("x1", 1, 0, "direct", 2, 0)) == 5


@pytest.mark.parametrize(
    ("j", "measure", "expected"),
    [
        (1, "modified_structural", [1, 0.588, 0.308, 0.308]),
        (2, "modified_structural", [1, 0.889, 0.4, 0.4]),
        (1, "cdri", [0.100, 0.059, 0.062, 0.062]),
        (2, "cdri", [0.200, 0.356, 0.160, 0.200]),
        (1, "structural", np.array([22, 10, 4, 4]) / 27),
        (2, "structural", np.array([11, 8, 2, 2]) / 27),
        (1, "birnbaum", [0.964, 0.324, 0.072, 0.072]),
        (2, "birnbaum", [0.560, 0.616, 0.105, 0.140]),
    ],
)
def test_oncology(result, j, measure, expected):
    assert result("oncology").summary["availability"] == approx([0.1324, 0.4756, 0.392])
    assert values(result("oncology"), "level", measure, state=j, level=j) == approx(expected, abs=5e-4)


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("structural", [0.5, 0.25, 0.25, 0.25]),
        ("birnbaum", [0.742, 0.368, 0.336, 0.368]),
        ("fussell_vesely_sum", [0.492, 0.517, 0.591, 0.517]),
        ("fussell_vesely", [0.492, 0.428, 0.502, 0.428]),
    ],
)
def test_human_error(result, measure, expected):
    assert result("human_error").availability["below"][1] == approx(0.4064)
    assert values(result("human_error"), "availability", measure) == approx(expected, abs=5e-4)


def test_human_error_cut_sets_come_most_probable_first(result):
    cuts = pd.read_csv(result("human_error").out / "cut_vectors.csv").drop(columns="level")
    sets = [" ".join(cuts.columns[row == 0]) for row in cuts.to_numpy()]
    assert (sets[0], set(sets[1:3]), sets[3]) == ("x1", {"x2 x3", "x3 x4"}, "x2 x4")
    assert result("human_error").summary["cut_vector_counts"] == [4]


def test_slides_noncoherent(result):
    found, (p1, p2, p3) = result("slides_noncoherent"), (0.9, 0.8, 0.7)
    assert found.summary["monotone"] is False
    assert values(found, "availability", "structural") == approx([0.5] * 3)
    assert values(found, "availability", "birnbaum") == approx([1 - p3, p3, p1 * (1 - p2) + (1 - p1) * p2])


def test_slides_multistate(result):
    found = result("slides_multistate")
    assert values(found, "level", "structural", component="x1") == approx([0.25] * 3)
    assert values(found, "level", "structural", component="x3") == approx([0.5, 0.25, 0, 0, 0, 0.25, 0, 0.5, 0])


def test_slides_cancer_rows_are_all_reproduced(result):
    rows = pd.read_csv(CONFIGS.parent / "data" / "cancer.csv").drop(columns="No.")
    phi = result("cancer").structure
    assert [phi.levels[phi(list(row[:-1]))] for row in rows.to_numpy()] == rows["Cancer"].tolist()


def test_slides_survivor_table(result):
    assert result("survivors").summary["availability"][1] == approx(0.3088, abs=1e-4)
    assert result("survivors").summary["mttf"] == approx([62.26], abs=0.005)
