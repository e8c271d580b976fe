"""Cells as experts write them: rules, memberships, hedges, ticks, and yes or no."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from fdtpipe import FuzzyDecisionTreeClassifier, InputError, StructureFunction, run
from fdtpipe.sheets.cells import CellReader
from fdtpipe.system import Component, System
from tests.support.commands import refusal
from tests.support.inputs import grid, rows_for, write_config
from tests.support.sheet_files import read

STATES = ["poor", "fair", "good", "very good"]
SYSTEM = System.of({"pump": STATES}, ["bad", "so-so", "fine"])
WORDS = {"probably": 0.7, "?": 0.6, "OK": "fair or good", "meh": "Fair", "iffy": {"poor": 0.5, "fair": 0.5}}


def cell(tmp_path, text, system=SYSTEM, **reading):
    """The rows that one cell gives."""
    return read(tmp_path, f'{system.names[0]},phi\n"{text}",0\n', system, **reading)[0].rows


RULES = {
    (0, 1, 2, 3): ["any", "*", "ANY", "don't care", ">= poor"],
    (1, 2): [
        "good or fair",
        "fair/good",
        "fair | good",
        "fair; good",
        "fair, good",
        "fair to good",
        "fair-good",
        "1 or 2",
    ],
    (1, 2, 3): [
        ">= fair",
        "≥fair",
        "at least fair",
        "> poor",
        "fair or better",
        "better than poor",
        "not poor",
        "fair+",
    ],
    (0, 1): ["<= fair", "at most fair", "< good", "fair or worse", "worse than good", "poor or meh"],
    (0, 2, 3): ["poor, good, or very good"],
}


@pytest.mark.parametrize(("text", "states"), [(text, states) for states, texts in RULES.items() for text in texts])
def test_a_rule_is_its_worst_and_its_best_state(tmp_path, text, states):
    rows = cell(tmp_path, text, words=WORDS)
    assert rows.states.ravel().tolist() == [states[0], states[-1]]
    assert np.flatnonzero(rows.rules[0][0]).tolist() == list(states)


@pytest.mark.parametrize(
    ("text", "memberships"),
    [
        *((text, [0, 0.3, 0.7, 0]) for text in ["good 70%, fair 30%", "70 % good; 30 % fair", "good: 0,7; fair: 0,3"]),
        ("good (70%) / fair (30%)", [0, 0.3, 0.7, 0]),
        *((text, [0, 0.15, 0.7, 0.15]) for text in ["probably good", "Good (probably)", "good, probably"]),
        ("probably poor", [0.7, 0.3, 0, 0]),
        ("very good?", [0, 0, 0.4, 0.6]),
        ("iffy", [0.5, 0.5, 0, 0]),
        ("meh", [0, 1, 0, 0]),
        ("> good", [0, 0, 0, 1]),
        ("good*", [0, 0, 1, 0]),
    ],
)
def test_memberships_and_hedges(tmp_path, text, memberships):
    rows = cell(tmp_path, text, words=WORDS)
    assert rows.group(0).tolist() == [approx(memberships)] and not rows.rules


@pytest.mark.parametrize("name", ["any", "*", "fair/good", ">= fair", "yes", "probably good", "good 70%"])
def test_a_states_own_name_always_wins(tmp_path, name):
    rows = cell(tmp_path, name, System.of({"pump": [name, "fair", "good"]}, 2), words=WORDS | {name: "good"})
    assert rows.states.tolist() == [[0]]


@pytest.mark.parametrize(
    ("text", "states", "message"),
    [
        ("probably good", STATES, r'\[repository.words\], such as "probably" = 0.7'),
        ("goood", STATES, "Did you mean 'good'"),
        ("4", STATES, "numbered from 0"),
        ("> very good", STATES, "names no state"),
        ("good 70%, fair 20%", STATES, "0.2 . 0.7 . 0 = 0.9"),
        pytest.param(f"good {'9' * 400}%", STATES, "pump", id="a percentage past any float"),
        (">= medium", ["high", "medium", "low"], "two ways.*'medium or better'"),
        ("at least major", ["fatal", "major", "minor"], "two ways"),
        (">= 50", ["100", "50", "0"], "two ways"),
        ("yes", STATES, "is not a state"),
    ],
)
def test_what_has_no_one_meaning_is_refused(tmp_path, text, states, message):
    with pytest.raises(InputError, match=message):
        cell(tmp_path, text, System.of({"pump": states}, 2))


@pytest.mark.parametrize(
    "text",
    ["not fair", "very fair", "unfair", "fair!=", "good or bd", "1/2", "1,2", "good 70", "good-", "hood", "=good"],
)
def test_a_hint_never_changes_the_meaning(tmp_path, text):
    with pytest.raises(InputError) as error:
        cell(tmp_path, text)
    assert "Did you mean" not in str(error.value)


def test_in_the_outcome_a_range_is_doubt(tmp_path):
    rows = read(tmp_path, "pump,phi\ngood,so-so or fine\nfair,any\n", SYSTEM)[0].rows
    assert rows.targets == approx(np.array([[0, 0.5, 0.5], [1 / 3] * 3])) and len(rows.sure(0.8)[0]) == 0


def test_ticks(tmp_path):
    header = "pump:poor,pump:fair,pump:good,pump:very good,phi\n"
    rows = read(tmp_path, header + ",X,,,0\n,,,✓,0\nno,no,yes,no,0\n✔,✔,,,0\n,,,,0\n", SYSTEM)[0].rows
    assert rows.states.ravel().tolist() == [1, 3, 2, 0, 1, -1]
    for row in ("✗,✓,✗,✗,0", "x,0.5,,,0"):
        with pytest.raises(InputError, match="another kind of mark"):
            read(tmp_path, header + row, SYSTEM)


def test_yes_is_the_better_state_unless_the_name_says_otherwise(tmp_path):
    assert cell(tmp_path, "Yes", System.of({"valve": 2}, 2)).states.tolist() == [[1]]
    assert cell(tmp_path, "No", System.of({"valve": ["shut", "open"]}, 2)).states.tolist() == [[0]]
    assert cell(tmp_path, "Y", System.of({"leak": ["yes", "no"]}, 2)).states.tolist() == [[0]]
    with pytest.raises(InputError, match="may be the better state of leak, or the worse"):
        cell(tmp_path, "Yes", System.of({"leak": 2}, 2))


def test_a_measured_column_takes_rules_and_a_unit(here):
    config = write_config(here, {"age": ["old", "young"]}, 2, "peaks = [70, 30]\n" + rows_for("fdt"))
    (here / "rows.csv").write_text("age,phi\n40 years,1\nany,0\n")
    run(config, "out")
    assert pd.read_parquet("out/repository.parquet")["c0:1"].tolist() == [0.75, 0, 1]
    (here / "rows.csv").write_text("age,phi\n40 years,1\n6 months,0\n")
    assert "'6 months' is not a number" in refusal("run", config)


def random_rules(rng, table, count):
    """Boxes in which the table has one level, as text; and the vectors that they name."""
    written, named = [], []
    while len(written) < count:
        box = [sorted(set(rng.integers(size, size=rng.integers(1, 4)).tolist())) for size in table.shape]
        if np.ptp(table[np.ix_(*box)]) == 0:
            written.append([*(" or ".join(map(str, states)) for states in box), table[np.ix_(*box)].max()])
            named += [[*vector, written[-1][-1]] for vector in product(*box)]
    return pd.DataFrame(written, columns=["x1", "x2", "x3", "x4", "phi"]), np.array(named)


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_learns_from_rules_as_from_the_rows_that_they_name(here, seed):
    rng = np.random.default_rng(seed)
    rules, named = random_rules(rng, np.digitize(np.indices([3] * 4).prod(axis=0) % 7, [1, 3]), 25)
    rules.to_csv("rows.csv", index=False)
    result = run(write_config(here, [3] * 4, 3, rows_for("fdt") + "min_weight = 0"), "out")
    tree = FuzzyDecisionTreeClassifier(n_states=[3] * 4, min_weight=0).fit(named[:, :-1], named[:, -1])
    assert (result.structure.to_table().ravel() == tree.predict(grid([3] * 4))).all()
    assert result.summary["bounds"]["rows"] == 25


def test_rules_bound_a_monotone_system_as_the_rows_that_they_name(here):
    rules, named = random_rules(np.random.default_rng(0), np.indices([3] * 4).sum(axis=0) // 3, 12)
    rules.to_csv("rows.csv", index=False)
    result = run(write_config(here, [3] * 4, 3, rows_for("coherent")), "out")
    below = (grid([3] * 4)[:, None] >= named[:, :-1]).all(axis=2)
    assert (pd.read_csv("out/structure.csv")["lower"] == (below * named[:, -1]).max(axis=1)).all()
    assert [result.structure(row[:-1]) for row in named] == named[:, -1].tolist()


@pytest.mark.parametrize("kind", ["fdt", "coherent"])
def test_a_rule_costs_no_row_for_each_vector(here, kind):
    rows = [["0", *["any"] * 24, "0"], [">= 1", *["*"] * 24, "1"]]
    pd.DataFrame(rows, columns=[*(f"x{i + 1}" for i in range(25)), "phi"]).to_csv("rows.csv", index=False)
    rest = rows_for(kind, exact=True) + "[analysis]\nresamples = 0"
    result = run(write_config(here, [3] * 25, 2, rest, p=[[0.2, 0.3, 0.5]] * 25), "out")
    assert result.summary["availability"] == approx([0.2, 0.8]) and result.summary["verdict"]["grade"] == "settled"
    assert len(pd.read_parquet("out/repository.parquet")) == 4


def test_a_rule_in_a_hierarchy_is_doubt_only_in_its_own_table(here):
    rest = '[[subsystems]]\nname = "s"\nstates = 3\ninputs = ["x1"]\n' + rows_for("fdt")
    (here / "rows.csv").write_text(
        "about,x1,x2,s,phi\ns,0,,0,\ns,1,,1 or 2,\nphi,,any,0,0\nphi,,0,any,0\nphi,,1,>0,1\n"
    )
    assert run(write_config(here, [2, 2], 2, rest), "out").structure.to_table().tolist() == [[0, 0], [0, 1]]
    assert pd.read_csv("out/subsystem_tables.csv").query("about == 's'")["confidence"].tolist() == [1, 0.5]


def test_a_complete_table_may_be_rules(tmp_path):
    def table(text):
        (tmp_path / "table.csv").write_text("a,b,phi\n" + text)
        return StructureFunction.from_table_file(tmp_path / "table.csv", {"a": 3, "b": 2}, 2).to_table().tolist()

    assert table("any,0,0\n0,*,0\n>= 1,1,1\n") == [[0, 0], [0, 1], [0, 1]]
    for text, message in [
        ("any,0,0\n2,any,1\n", "rows 2 and 3 give different levels where a is 2, b is 0"),
        ("any,0,0\n>= 1,1,1\n", "incomplete.* a is 0, b is 1"),
        ("any,any,0 or 1\n", "does not give one sure state of phi"),
    ]:
        with pytest.raises(InputError, match=message):
            table(text)


PIECES = [*STATES, *WORDS, *"0123 ,;/|-+*()%<>=:.", " or ", " to ", "not ", "at least ", "70%", "0.3", "any", "yes"]
PIECES += [" 1 in 50", " 2%", "1e-6", ",000", " million", "; else ", " never"]


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(PIECES), min_size=1, max_size=6).map("".join), st.sampled_from([2, 4]), st.booleans())
def test_any_cell_gives_memberships_or_a_cause(text, size, chance):
    try:
        memberships, rule, *_ = CellReader(Component("pump", tuple(STATES[:size]), chance=chance), WORDS).read(text)
    except InputError:
        return
    assert memberships.shape == (size,) and ((memberships >= 0) & (memberships <= 1)).all()
    assert not chance or memberships.sum() == approx(1, abs=1e-12)
    assert not rule or (
        memberships.sum() == approx(1) and len(set(memberships) - {0}) == 1 < np.count_nonzero(memberships)
    )
